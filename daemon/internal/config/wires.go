package config

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// The values of an output's signal.
const (
	SignalHarpSlow = "harp-slow"
	SignalIRIGB    = "irig-b"
	SignalPulses   = "pulses"
)

// The values of an input's edges.
const (
	EdgesRising  = "rising"
	EdgesFalling = "falling"
	EdgesBoth    = "both"
)

// Output is one [[output]] section. Only pulses have a rate and a width.
type Output struct {
	Name, Signal string
	Pin, RateHz  int
	Width        time.Duration
	WidthAuto    bool // Width is the default, and may be shortened to fit
}

// Input is one [[input]] section.
type Input struct {
	Name, Edges string
	Pin         int
}

// A list is a section that may be repeated. It makes room for n entries, and returns the setters of each.
type list func(n int) []map[string]setter

func lists(c *Config, m Machine) map[string]list {
	return map[string]list{
		"output": listOf(&c.Outputs, func(o *Output) map[string]setter {
			return map[string]setter{
				"name": wireName(&o.Name), "pin": gpioNumber(&o.Pin, m),
				"signal":  choice(&o.Signal, SignalHarpSlow, SignalIRIGB, SignalPulses),
				"rate_hz": integer(&o.RateHz, 1, 500, "a whole number"),
				"width":   duration(&o.Width, shortestLevel, time.Second-shortestLevel),
			}
		}),
		"input": listOf(&c.Inputs, func(in *Input) map[string]setter {
			in.Edges = EdgesBoth
			return map[string]setter{
				"name": wireName(&in.Name), "pin": gpioNumber(&in.Pin, m),
				"edges": choice(&in.Edges, EdgesRising, EdgesFalling, EdgesBoth),
			}
		}),
	}
}

func listOf[T any](to *[]T, keys func(*T) map[string]setter) list {
	return func(n int) []map[string]setter {
		*to = make([]T, n)
		setters := make([]map[string]setter, n)
		for i := range n {
			setters[i] = keys(&(*to)[i])
		}
		return setters
	}
}

// entry names the entry of a list at an index, counting from 1 as its reader does.
func entry(list string, index int) string { return fmt.Sprintf("%s[%d]", list, index+1) }

// A name becomes a VCD wire, a metric's label and a cell of a spreadsheet.
var wireNames = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_-]{0,31}$`)

// builtInNames are taken by the daemon's own wires and outputs.
var builtInNames = []string{"irig", "irig_inverted", "harp"}

func wireName(to *string) setter {
	want := "a letter and up to 31 more letters, digits, - or _, in quotes, and none of " + strings.Join(builtInNames, ", ")
	return checked(to, want, func(s string) (string, bool) {
		return s, wireNames.MatchString(s) && !slices.Contains(builtInNames, strings.ToLower(s))
	})
}

// shortestLevel is the least time for which pulses stay high or low.
const shortestLevel = 10 * time.Microsecond

// checkWires completes the outputs, and sees that no two wires share a pin or a name.
func (f *file) checkWires(c *Config) {
	pinKeys, pins := []string{"irig.pin", "irig.inverted_pin", "harp.pin"}, []int{c.IRIG.Pin, c.IRIG.InvertedPin, c.HarpPin()}
	var nameKeys, names []string
	add := func(section, name string, pin int) {
		if f.require(section, "name", "pin") {
			pinKeys, pins = append(pinKeys, section+".pin"), append(pins, pin)
			nameKeys, names = append(nameKeys, section+".name"), append(names, strings.ToLower(name))
		}
	}
	for i, o := range c.Outputs {
		add(entry("output", i), o.Name, o.Pin)
		f.checkOutput(entry("output", i), &c.Outputs[i])
	}
	for i, in := range c.Inputs {
		add(entry("input", i), in.Name, in.Pin)
	}
	noneTwice(f, Off, `%s and %s are both GPIO%d; give each its own pin, or "off" to one that is not needed`, pinKeys, pins...)
	noneTwice(f, "", "%s and %s are both %q; give each its own name", nameKeys, names...)
}

func (f *file) checkOutput(section string, o *Output) {
	rate, width := section+".rate_hz", section+".width"
	switch {
	case !f.require(section, "signal"):
	case o.Signal != SignalPulses:
		if f.given[rate] || f.given[width] {
			f.fail(f.lastOf(rate, width), `%s is %q, and only "pulses" has a rate_hz or a width`, section, o.Signal)
		}
	case f.require(section, "rate_hz"):
		period := time.Second / time.Duration(o.RateHz)
		if o.Width == 0 {
			o.Width, o.WidthAuto = min(period/2, 100*time.Millisecond), true
		}
		if o.Width > period-shortestLevel {
			f.fail(f.lastOf(rate, width), "%s is %v, but at %d Hz a pulse comes every %v; make it shorter",
				width, o.Width, o.RateHz, period.Round(time.Microsecond))
		}
	}
}

// require reports whether a section has all the keys, and names each that it lacks.
func (f *file) require(section string, names ...string) bool {
	before := len(f.faults)
	for _, name := range names {
		if !f.given[join(section, name)] {
			f.fail(f.line(section), "%s needs a %s", section, name)
		}
	}
	return len(f.faults) == before
}
