package capture

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// namedWire returns the wire that the options name, or nil if they name none.
func namedWire(c *Capture, opts format.Options) (*Wire, error) {
	if opts.Wire != "" {
		found := slices.DeleteFunc(slices.Clone(c.Wires), func(w *Wire) bool {
			return textfile.Fold(opts.Wire) != textfile.Fold(w.Name) && textfile.Fold(opts.Wire) != textfile.Fold(w.Scope+"."+w.Name)
		})
		if len(found) != 1 {
			return nil, fmt.Errorf("%d wires are called %s; give --channel, out of %s", len(found), textfile.Quote(opts.Wire), listWires(c))
		}
		return found[0], nil
	}
	if opts.Channel == nil {
		return nil, nil
	}
	n := *opts.Channel
	if n < 0 {
		n += len(c.Wires)
	}
	if n < 0 || n >= len(c.Wires) {
		return nil, fmt.Errorf("there is no --channel %d; the wires are %s", *opts.Channel, listWires(c))
	}
	return c.Wires[n], nil
}

func listWires(c *Capture) string {
	const most = 32
	if len(c.Wires) == 0 {
		return "none"
	}
	var list []string
	for i, w := range c.Wires[:min(most, len(c.Wires))] {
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
func judgeWires(c *Capture, harp, named bool, opts format.Options) (candidates []candidate, lines []pulses.Line, err error) {
	// Upright wires come first, so that rigclockd's irig wins over its irig_inverted.
	for _, polarity := range []format.Polarity{format.Normal, format.Inverted} {
		for channel, w := range c.Wires {
			// Both halves of a square wave pass for the pulse.
			if (opts.Polarity != format.AutoPolarity && opts.Polarity != polarity) || slices.ContainsFunc(candidates, func(other candidate) bool { return other.channel == channel }) {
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
					return nil, nil, fmt.Errorf("wire %s looks like a timecode, but its seconds are %.6g s long; correct the file's %s",
						textfile.Quote(w.Name), line.Second, c.UnitFrom)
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
func chooseWire(t *trace.Trace, c *Capture, named bool, opts format.Options) error {
	candidates, lines, err := judgeWires(c, false, named, opts)
	clocks, words, clockErr := judgeWires(c, true, named, opts)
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
		return format.NoTimecodef("%s %s in these %.1f s; check the wiring, and capture at least two minutes (the wires are %s)", which, what, t.End-t.Start, listWires(c))
	}
	channel := candidates[best].channel
	if rival >= 0 {
		return fmt.Errorf("channels %d and %d both carry %s, but not the same; choose with --channel or --wire, out of %s", channel, candidates[rival].channel, what, listWires(c))
	}
	t.Pulses = lines[best].Pulses
	t.Findings = append(t.Findings,
		trace.Finding{Name: "channel", Value: fmt.Sprintf("%d (wire %s)", channel, textfile.Quote(c.Wires[channel].Name))},
		trace.Finding{Name: "polarity", Value: candidates[best].polarity})
	return nil
}
