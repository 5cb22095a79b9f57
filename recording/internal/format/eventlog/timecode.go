package eventlog

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Want says what to look for.
type Want struct {
	// On and Off are the timecode's codes, or empty if they are to be found.
	On, Off string
	// PPS is for a plain pulse a second, of which a log may hold only the starts.
	PPS bool
}

// Timecode is a pair of codes that makes a timecode.
type Timecode struct {
	pulses.Line
	Log     *Log
	on, off *series
}

func (t Timecode) codes() string {
	if len(t.off.times) == 0 {
		return "on " + textfile.Quote(t.on.name)
	}
	return fmt.Sprintf("on %s, off %s", textfile.Quote(t.on.name), textfile.Quote(t.off.name))
}

// Find returns the timecode of each axis that has one.
func Find(logs []*Log, want Want) ([]Timecode, error) {
	var axes []string
	candidates := map[string][]Timecode{}
	for _, l := range logs {
		if !slices.Contains(axes, l.Axis) {
			axes = append(axes, l.Axis)
		}
		candidates[l.Axis] = append(candidates[l.Axis], l.candidates(want)...)
	}
	var found []Timecode
	for _, axis := range axes {
		if len(candidates[axis]) == 0 {
			continue
		}
		t, err := choose(candidates[axis])
		if err != nil {
			return nil, err
		}
		found = append(found, t)
	}
	if len(found) == 0 && len(logs) > 0 {
		return nil, logs[0].Err
	}
	return found, nil
}

func choose(candidates []Timecode) (Timecode, error) {
	lines := make([]pulses.Line, len(candidates))
	for i, c := range candidates {
		lines[i] = c.Line
	}
	first := candidates[0]
	slack := max(first.Second/1000, 1.01*first.Log.Step)
	best, rival := pulses.Choose(lines, slack)
	t := candidates[best]
	if rival >= 0 {
		other := candidates[rival]
		if other.Log != t.Log && other.codes() == t.codes() {
			return t, fmt.Errorf("the timecode is there twice, with different times (%s; %s); name the one to use", t.Log.Flags(), other.Log.Flags())
		}
		return t, fmt.Errorf("two pairs of codes could be the timecode (%s; %s); name the right one with --on-code and --off-code", t.codes(), other.codes())
	}
	return t, nil
}

// Flags returns the flags that ask for this reading of the file.
func (l *Log) Flags() string {
	var parts []string
	for _, f := range l.Findings {
		parts = append(parts, "--"+strings.ReplaceAll(f.Name, " ", "-")+" "+f.Value)
	}
	return strings.Join(parts, " ")
}

// check fails if a time is unreadable, or if the device's clock started again, since
// a time then stands for two instants.
func (t Timecode) check() error {
	if t.Log.Err != nil {
		return t.Log.Err
	}
	for _, s := range t.Log.series {
		if s.cut || s.back > 2*t.Second {
			return fmt.Errorf("line %d: the time of %s runs backwards, by %.6g; if the device restarted or files were joined, "+
				"split the file there, and if the rows are only out of order, sort them by time", s.backLine, textfile.Quote(s.name), s.back)
		}
	}
	return nil
}

// Trace returns the log as a trace. With a unit it is in seconds. Without, it keeps
// the file's own numbers, so that the clock table fits the file's time column.
func (t Timecode) Trace(unit time.Duration) (*trace.Trace, error) {
	if err := t.check(); err != nil {
		return nil, err
	}
	out := t.unscaled()
	switch {
	case unit < 0:
		return nil, fmt.Errorf("--time-unit is %v; give what 1 in the file stands for, such as 10ms", unit)
	case unit > 0 && math.Abs(t.Second*unit.Seconds()-1) > rateTolerance:
		return nil, fmt.Errorf("the timecode's pulses are %.6g apart, which is not a second with a --time-unit of %v; correct it or leave it out", t.Second, unit)
	case unit > 0:
		scale(out, unit)
		out.Findings = append(out.Findings, trace.Finding{Name: "time unit", Value: unit.String()})
	case math.Abs(t.Second-1) < rateTolerance:
	case t.Second < 1:
		return nil, fmt.Errorf("the timecode's pulses are %.6g apart; say what 1 stands for, as in --time-unit 1m", t.Second)
	default:
		out.Units, out.NominalRate = trace.Samples, 0
		if tick := t.Tick(); tick > 0 {
			out.NominalRate = float64(time.Second) / float64(tick)
		}
		out.Findings = append(out.Findings, trace.Finding{Name: "time unit", Value: fmt.Sprintf("the file's own, about %.0f to the second", t.Second)})
	}
	return out, nil
}

// rateTolerance allows for a microcontroller that runs on its internal oscillator.
const rateTolerance = 0.03

// Tick returns the round unit of time that makes the pulses a second apart, or 0.
func (t Timecode) Tick() time.Duration {
	for decade := time.Nanosecond; decade <= time.Second; decade *= 10 {
		for _, tick := range []time.Duration{decade, 2 * decade, 5 * decade} {
			if math.Abs(t.Second*tick.Seconds()-1) < rateTolerance {
				return tick
			}
		}
	}
	return 0
}

func scale(t *trace.Trace, unit time.Duration) {
	// Dividing by 100 gives the number nearest to 0.07; multiplying by 0.01 does not.
	perSecond := float64(time.Second) / float64(unit)
	t.Start, t.End, t.Resolution = t.Start/perSecond, t.End/perSecond, t.Resolution/perSecond
	for i, p := range t.Pulses {
		t.Pulses[i] = trace.Pulse{On: p.On / perSecond, Off: p.Off / perSecond}
	}
	for i := range t.Events {
		t.Events[i].Position /= perSecond
	}
}

func (t Timecode) unscaled() *trace.Trace {
	out := &trace.Trace{
		Units: trace.Seconds, NominalRate: 1,
		Pulses: slices.Clone(t.Pulses), Start: math.Inf(1), End: math.Inf(-1), Warnings: t.Log.Warnings,
		Findings:   append(slices.Clone(t.Log.Findings), trace.Finding{Name: "timecode", Value: t.codes()}),
		Resolution: cmp.Or(t.Log.Step, t.resolution()),
	}
	for _, s := range t.Log.series {
		out.Start, out.End = min(out.Start, s.times[0]), max(out.End, s.times[len(s.times)-1])
		if s != t.on && s != t.off {
			for _, at := range s.times {
				out.Events = append(out.Events, trace.Event{Position: at, Name: s.name})
			}
		}
	}
	slices.SortStableFunc(out.Events, func(a, b trace.Event) int { return cmp.Compare(a.Position, b.Position) })
	return out
}

// resolution returns the coarsest round step of which all times are multiples.
func (t Timecode) resolution() float64 {
	second := t.Second
	var times []float64
	for _, s := range t.Log.series {
		times = append(times, s.times...)
	}
	largest := max(math.Abs(slices.Min(times)), math.Abs(slices.Max(times)))
	finest := max(largest*1e-15, second*1e-9)
	// Without drift the edges are multiples of 0.1 s, whatever the device's tick.
	for decade := math.Pow(10, math.Round(math.Log10(second))-2); decade > 10*finest; decade /= 10 {
		for _, step := range []float64{5 * decade, 2 * decade, decade} {
			if step < second/75 && !slices.ContainsFunc(times, func(at float64) bool { return math.Abs(at-step*math.Round(at/step)) > finest }) {
				return step
			}
		}
	}
	return finest
}
