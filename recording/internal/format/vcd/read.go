package vcd

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "vcd", Recognise: recognise, Read: read}

func recognise(f format.File) format.Match {
	declares := func(keyword string) bool {
		return slices.ContainsFunc(textfile.Head(f.Head), func(line string) bool { return strings.HasPrefix(textfile.Trim(line), keyword) })
	}
	switch {
	case f.Ext == ".vcd":
		return format.ByContent
	case declares("$timescale") && declares("$var"):
		return format.ByName
	}
	return format.NoMatch
}

// fastestShared is the pulses a second of the fastest line that two devices may share: a camera's exposures.
const fastestShared = 1000

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	text, err := textfile.Open(path, opts.Text())
	if err != nil {
		return nil, err
	}
	defer text.Close()
	dump, err := Open(text)
	if err != nil {
		return nil, err
	}
	named, err := namedWire(dump, opts)
	if err != nil {
		return nil, err
	}
	for _, w := range dump.Wires {
		if w.Ignore = named != nil && w != named; opts.Wires {
			w.Fast.PerSecond = fastestShared
		}
	}
	if err := dump.Scan(ctx); err != nil {
		return nil, err
	}

	t := &trace.Trace{Format: "VCD", Units: trace.Seconds, NominalRate: 1, Resolution: 1 / dump.TicksPerSecond, Start: dump.Start, End: dump.End, Warnings: dump.Warnings}
	if opts.SampleRate != nil {
		dump.SampleRate = *opts.SampleRate
	}
	if dump.SampleRate > 0 {
		t.Resolution = max(t.Resolution, 1/dump.SampleRate)
	}
	for _, w := range dump.Wires {
		if dump.SampleRate > 0 {
			// An analyser stamps a change with the first sample that shows it.
			w.Slow.shift(-0.5 / dump.SampleRate)
			w.Fast.shift(-0.5 / dump.SampleRate)
		}
		if opts.Wires && len(w.Fast.Rises) > 0 {
			t.Wires = append(t.Wires, trace.Wire{Name: "wire " + textfile.Quote(w.Name), Pulses: pulses.Pair(w.Fast.Rises, w.Fast.Falls), Resolution: t.Resolution})
		}
	}
	if !opts.Wires {
		if err := chooseWire(t, dump, named != nil, opts); err != nil {
			return nil, err
		}
	}
	if dump.SampleRate > 0 {
		t.Findings = append(t.Findings, trace.Finding{Name: "analyser's rate", Value: fmt.Sprintf("%.10g Hz", dump.SampleRate)})
	}
	if !dump.Zero.IsZero() {
		t.Findings = append(t.Findings, trace.Finding{Name: "start as stated", Value: dump.Zero.Format(time.RFC3339Nano)})
	}
	return t, nil
}

// namedWire returns the wire that the options name, or nil if they name none.
func namedWire(dump *File, opts format.Options) (*Wire, error) {
	if opts.Wire != "" {
		found := slices.DeleteFunc(slices.Clone(dump.Wires), func(w *Wire) bool {
			return textfile.Fold(opts.Wire) != textfile.Fold(w.Name) && textfile.Fold(opts.Wire) != textfile.Fold(w.Scope+"."+w.Name)
		})
		if len(found) != 1 {
			return nil, fmt.Errorf("%d wires are called %s; give --channel, out of %s", len(found), textfile.Quote(opts.Wire), listWires(dump))
		}
		return found[0], nil
	}
	if opts.Channel == nil {
		return nil, nil
	}
	n := *opts.Channel
	if n < 0 {
		n += len(dump.Wires)
	}
	if n < 0 || n >= len(dump.Wires) {
		return nil, fmt.Errorf("there is no --channel %d; the wires are %s", *opts.Channel, listWires(dump))
	}
	return dump.Wires[n], nil
}

func listWires(dump *File) string {
	const most = 32
	if len(dump.Wires) == 0 {
		return "none"
	}
	var list []string
	for i, w := range dump.Wires[:min(most, len(dump.Wires))] {
		list = append(list, fmt.Sprintf("%d %s", i, textfile.Quote(w.Name)))
	}
	return strings.Join(list, ", ")
}

// candidate is a wire that passes for the timecode.
type candidate struct {
	channel  int
	polarity string
}

// judgeWires returns the wires that pass, and their lines: as a Harp clock, or else as IRIG-H or PPS.
func judgeWires(dump *File, harp, named bool, opts format.Options) (candidates []candidate, lines []pulses.Line, err error) {
	// Upright wires come first, so that rigclockd's irig wins over its irig_inverted.
	for _, polarity := range []format.Polarity{format.Normal, format.Inverted} {
		for channel, w := range dump.Wires {
			// Both halves of a square wave pass for the pulse.
			if (opts.Polarity != format.AutoPolarity && opts.Polarity != polarity) || slices.ContainsFunc(candidates, func(c candidate) bool { return c.channel == channel }) {
				continue
			}
			edges := &w.Slow
			if harp || opts.PPS {
				edges = &w.Fast
			}
			on, off, name := edges.Rises, edges.Falls, "normal"
			if polarity == format.Inverted {
				on, off, name = off, on, "inverted"
			}
			if harp { // It idles high.
				on, off = off, on
			}
			line := pulses.Judge(pulses.Pair(on, off), opts.PPS)
			if harp != (line.Harp != nil) {
				line.Score = 0
			}
			if math.Abs(line.Second-1) > 0.1 {
				if line.Score > 0 && !opts.PPS {
					return nil, nil, fmt.Errorf("wire %s looks like a timecode, but its seconds are %.6g s long; correct the file's $timescale", textfile.Quote(w.Name), line.Second)
				}
				line.Score = 0
			}
			if named && !harp && opts.Polarity != format.AutoPolarity && len(on) > 0 {
				line.Score = max(line.Score, 1)
			}
			if line.Score > 0 {
				candidates, lines = append(candidates, candidate{channel, name}), append(lines, line)
			}
		}
	}
	return candidates, lines, nil
}

// chooseWire gives t the pulses of the wire that carries the timecode.
func chooseWire(t *trace.Trace, dump *File, named bool, opts format.Options) error {
	candidates, lines, err := judgeWires(dump, false, named, opts)
	clocks, words, clockErr := judgeWires(dump, true, named, opts)
	if err := cmp.Or(err, clockErr); err != nil {
		return err
	}
	candidates, lines = append(candidates, clocks...), append(lines, words...)
	best, rival := pulses.Choose(lines, max(1e-3, 2*t.Resolution))
	what := "IRIG-H or a Harp clock"
	if opts.PPS {
		what = "one pulse a second"
	}
	if best < 0 {
		which := "no wire carries"
		if named {
			which = "the wire given does not carry"
		}
		return format.NoTimecodef("%s %s in these %.1f s; check the wiring, and capture at least two minutes (the wires are %s)", which, what, t.End-t.Start, listWires(dump))
	}
	channel := candidates[best].channel
	if rival >= 0 {
		return fmt.Errorf("channels %d and %d both carry %s, but not the same; choose with --channel or --wire, out of %s", channel, candidates[rival].channel, what, listWires(dump))
	}
	t.Pulses = lines[best].Pulses
	t.Findings = append(t.Findings,
		trace.Finding{Name: "channel", Value: fmt.Sprintf("%d (wire %s)", channel, textfile.Quote(dump.Wires[channel].Name))},
		trace.Finding{Name: "polarity", Value: candidates[best].polarity})
	return nil
}
