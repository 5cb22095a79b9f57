// Package capture is what the formats of logic analysers share: from the changes of their
// wires, which are streamed, to the trace of the one that carries a timecode.
package capture

import (
	"fmt"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Capture is what a file says of its wires. Positions are seconds.
type Capture struct {
	Format string // for people
	// Wires holds each one-bit wire, and each bit of a bus, in the file's order.
	Wires []*Wire
	// Tick is the step in which the file gives its times, and UnitFrom what says how long that is.
	Tick     float64
	UnitFrom string
	// SampleRate is the analyser's, in Hz, or 0 if the file does not say.
	SampleRate float64
	// Start and End are the first and the last time.
	Start, End float64
	Warnings   []string
}

// fastestShared is the pulses a second of the fastest line that two devices may share: a camera's exposures.
const fastestShared = 1000

// Read calls scan, which must give the Wires their levels and set Start and End, and returns the trace.
func (c *Capture) Read(opts format.Options, scan func() error) (*trace.Trace, error) {
	named, err := namedWire(c, opts)
	if err != nil {
		return nil, err
	}
	for _, w := range c.Wires {
		if w.ignore = named != nil && w != named; opts.Wires {
			w.Fast.perSecond = fastestShared
		}
	}
	if err := scan(); err != nil {
		return nil, err
	}

	t := &trace.Trace{Format: c.Format, Units: trace.Seconds, NominalRate: 1, Resolution: c.Tick, Start: c.Start, End: c.End, Warnings: c.Warnings}
	if opts.SampleRate != nil {
		c.SampleRate = *opts.SampleRate
	}
	if c.SampleRate > 0 {
		t.Resolution = max(t.Resolution, 1/c.SampleRate)
	}
	for _, w := range c.Wires {
		for _, edges := range []*Edges{&w.Slow, &w.Fast} {
			if edges.settle(); c.SampleRate > 0 {
				edges.shift(-0.5 / c.SampleRate) // An analyser stamps a change with the first sample that shows it.
			}
		}
		if opts.Wires && len(w.Fast.Rises) > 0 {
			t.Wires = append(t.Wires, trace.Wire{Name: "wire " + textfile.Quote(w.Name), Pulses: pulses.Pair(w.Fast.Rises, w.Fast.Falls), Resolution: t.Resolution})
		}
	}
	if !opts.Wires {
		if err := chooseWire(t, c, named != nil, opts); err != nil {
			return nil, err
		}
	}
	if c.SampleRate > 0 {
		t.Findings = append(t.Findings, trace.Finding{Name: "analyser's rate", Value: fmt.Sprintf("%.10g Hz", c.SampleRate)})
	}
	return t, nil
}
