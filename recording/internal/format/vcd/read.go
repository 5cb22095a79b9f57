package vcd

import (
	"context"
	"fmt"
	"math"
	"os"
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

// Levels shorter than this, in seconds, are bounces or glitches. A PPS pulse may be as short as 10 µs.
const (
	irigBounce = 5e-3
	ppsBounce  = 2e-6
)

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	src, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = src.Close() }()
	counted, err := withProgress(src, opts)
	if err != nil {
		return nil, err
	}
	text, err := textfile.NewReader(counted, path, opts.Text())
	if err != nil {
		return nil, err
	}
	dump, err := Open(text)
	if err != nil {
		return nil, err
	}
	named, err := namedWire(dump, opts)
	if err != nil {
		return nil, err
	}
	for _, w := range dump.Wires {
		w.Ignore = named != nil && w != named
	}
	bounce := irigBounce
	if opts.PPS {
		bounce = ppsBounce
	}
	if err := dump.Scan(ctx, bounce); err != nil {
		return nil, err
	}

	t := &trace.Trace{Format: "VCD", Units: trace.Seconds, NominalRate: 1, Resolution: 1 / dump.TicksPerSecond, Start: dump.Start, End: dump.End, Warnings: dump.Warnings}
	if opts.SampleRate != nil {
		dump.SampleRate = *opts.SampleRate
	}
	if dump.SampleRate > 0 {
		t.Resolution = max(t.Resolution, 1/dump.SampleRate)
	}
	if err := chooseWire(t, dump, named != nil, opts); err != nil {
		return nil, err
	}
	if dump.SampleRate > 0 {
		// An analyser stamps a change with the first sample that shows it.
		early := 0.5 / dump.SampleRate
		for i, p := range t.Pulses {
			t.Pulses[i] = trace.Pulse{On: p.On - early, Off: p.Off - early}
		}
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

// chooseWire gives t the pulses of the wire that carries the timecode.
func chooseWire(t *trace.Trace, dump *File, named bool, opts format.Options) error {
	type candidate struct {
		channel  int
		polarity string
	}
	var candidates []candidate
	var lines []pulses.Line
	// Upright wires come first, so that rigclockd's irig wins over its irig_inverted.
	for _, polarity := range []format.Polarity{format.Normal, format.Inverted} {
		for channel, w := range dump.Wires {
			if w.Ignore || (opts.Polarity != format.AutoPolarity && opts.Polarity != polarity) {
				continue
			}
			on, off, name := w.Rises, w.Falls, "normal"
			if polarity == format.Inverted {
				on, off, name = off, on, "inverted"
			}
			line := pulses.Judge(pulses.Pair(on, off), opts.PPS)
			if math.Abs(line.Second-1) > 0.1 {
				if line.Score > 0 && !opts.PPS {
					return fmt.Errorf("wire %s looks like IRIG-H, but its pulses are %.6g s apart; correct the file's $timescale", textfile.Quote(w.Name), line.Second)
				}
				line.Score = 0
			}
			if named && opts.Polarity != format.AutoPolarity && len(on) > 0 {
				line.Score = max(line.Score, 1)
			}
			// Both halves of a square wave pass for the pulse.
			if polarity == format.Inverted && slices.ContainsFunc(candidates, func(c candidate) bool { return c.channel == channel }) {
				continue
			}
			if line.Score > 0 {
				candidates, lines = append(candidates, candidate{channel, name}), append(lines, line)
			}
		}
	}
	best, rival := pulses.Choose(lines, max(1e-3, 2*t.Resolution))
	what := "IRIG-H"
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

// progressReader reports how much of a file has been read.
type progressReader struct {
	src        *os.File
	opts       format.Options
	done, size int64
}

func withProgress(src *os.File, opts format.Options) (*progressReader, error) {
	info, err := src.Stat()
	if err != nil {
		return nil, err
	}
	return &progressReader{src: src, opts: opts, size: info.Size()}, nil
}

func (r *progressReader) Read(p []byte) (int, error) {
	n, err := r.src.Read(p)
	r.done += int64(n)
	r.opts.Report(min(r.done, r.size), r.size)
	return n, err
}
