// Package camera reads the event CSV of a camera, which has a row for each frame and each edge.
package camera

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/edges/shutter"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/eventlog"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "camera", Recognise: recognise, Read: read}

func recognise(f format.File) format.Match {
	if !slices.Contains([]string{".csv", ".tsv", ".txt"}, f.Ext) {
		return format.NoMatch
	}
	table := textfile.HeadTable(f.Head)
	if table == nil {
		return format.NoMatch
	}
	// The cable may have been plugged in later, so the cameras' own layout is enough.
	column, counts := cameraColumn(table)
	if counts[frameRow] > 0 && (counts[pulseStartRow] > 0 || (column == 3 && counts[otherRow] < counts[frameRow])) {
		return format.ByContent
	}
	return format.NoMatch
}

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	if opts.OnCode != "" || opts.OffCode != "" || opts.PPS {
		return eventlog.Format.Read(ctx, path, opts)
	}
	r, err := readRows(ctx, path, opts)
	if err != nil {
		return nil, err
	}
	if !opts.Wires && !slices.ContainsFunc(r.events, func(e cameraEvent) bool { return e.kind == pulseStartRow }) {
		// Other logs have frame rows too.
		return eventlog.Format.Read(ctx, path, opts)
	}
	if len(r.frames) < 2 {
		return nil, errors.New("there are no frame rows to count; to use the file's times, add --format events")
	}

	t := &trace.Trace{Format: "camera events", Units: trace.Frames, Resolution: 1, End: float64(len(r.frames) - 1), Joins: r.restarts()}
	if opts.SampleRate != nil {
		t.NominalRate = *opts.SampleRate
	}
	t.Warnings = r.warnings
	position := r.setAxis(t, opts.Wires)
	if t.Units == trace.Frames && !opts.Wires {
		r.placeJumps(t)
	}
	if len(t.Joins) > 0 {
		t.Warnings = append(t.Warnings, fmt.Sprintf("the frames' times or numbers start again after frame %.0f; "+
			"the frames on each side get a time only from their own timecode", t.Joins[0]-0.5))
	}
	on, off := r.giveEvents(t, position)
	t.Pulses = pulses.Pair(on, off)
	if opts.Wires {
		t.Wires, t.Pulses = []trace.Wire{{Name: "TimeP and TimeN", Pulses: t.Pulses, Resolution: t.Resolution}}, nil
	} else if swapped := pulses.Pair(off, on); opts.Polarity == format.Inverted ||
		(opts.Polarity == format.AutoPolarity && pulses.Judge(swapped, false).Score > pulses.Judge(t.Pulses, false).Score) {
		t.Pulses = swapped
		t.Findings = append(t.Findings, trace.Finding{Name: "polarity", Value: "inverted: TimeN starts a pulse"})
	}
	return t, nil
}

// setAxis moves t to the rows' times if the frames are uneven, unless it must stay in frames. It returns the position of a row.
func (r *rows) setAxis(t *trace.Trace, inFrames bool) func(cameraEvent) float64 {
	timing := trace.Finding{Name: "frame timing", Value: "by counting frame rows"}
	position := func(e cameraEvent) float64 { return float64(e.frames) - 0.5 }
	tick := r.toSeconds()
	if camera := r.clock(); camera != nil && (tick > 0 || inFrames) {
		t.Axis.Stamps, t.Axis.Column, t.Axis.TickSeconds = camera.Times, r.column, tick.Seconds()
		switch {
		case camera.Even(0.1): // Software stamps a few rows in a hundred late.
			timing.Value += "; edges placed between frames by their times"
			t.Resolution = cameraResolution / camera.Interval
			position = func(e cameraEvent) float64 { return betweenFrames(camera, e) }
		case !inFrames:
			timing = camera.Uneven()
			t.Units, t.NominalRate, t.Resolution, t.Start, t.End = trace.Seconds, 1, cameraResolution, r.frames[0], r.frames[len(r.frames)-1]
			position = func(e cameraEvent) float64 { return e.time }
		}
	}
	t.Findings = append(t.Findings, timing)
	return position
}

// placeJumps uses the numbers in the frames' names, if they are a count.
func (r *rows) placeJumps(t *trace.Trace) {
	if 5*len(r.jumps) > len(r.frames) || len(r.jumps) == mostJumps {
		return
	}
	for _, jump := range r.jumps {
		if at := jump.At - 0.5; jump.Length < 0 && !slices.Contains(t.Joins, at) {
			t.Joins = append(t.Joins, at)
		} else if jump.Length > 0 && !slices.Contains(t.Joins, at) {
			t.Skips = append(t.Skips, jump)
		}
	}
	slices.Sort(t.Joins)
}

// giveEvents gives t the frames and the other rows, and returns the positions of the edges.
func (r *rows) giveEvents(t *trace.Trace, position func(cameraEvent) float64) (on, off []float64) {
	var others []trace.Event
	for _, e := range r.events {
		if e.kind == strayRow {
			others = append(others, trace.Event{Position: r.framePosition(t, e.frames-1), Name: e.name, Untimed: true})
			continue
		}
		at := position(e)
		t.Start, t.End = min(t.Start, at), max(t.End, at)
		switch e.kind {
		case pulseStartRow:
			on = append(on, at)
		case pulseEndRow:
			off = append(off, at)
		default:
			others = append(others, trace.Event{Position: at, Name: e.name})
		}
	}
	slices.SortStableFunc(others, func(a, b trace.Event) int { return cmp.Compare(a.Position, b.Position) })
	var positions []float64
	if t.Units == trace.Seconds {
		positions = r.frames
	}
	t.Stream = merged(shutter.FrameEvents(len(r.frames), positions), others)
	slices.Sort(on)
	slices.Sort(off)
	return on, off
}

func (r *rows) framePosition(t *trace.Trace, frame int) float64 {
	if t.Units == trace.Seconds {
		return r.frames[frame]
	}
	return float64(frame)
}

func merged(frames iter.Seq[trace.Event], others []trace.Event) iter.Seq[trace.Event] {
	return func(yield func(trace.Event) bool) {
		rest := others
		for frame := range frames {
			for ; len(rest) > 0 && rest[0].Position < frame.Position; rest = rest[1:] {
				if !yield(rest[0]) {
					return
				}
			}
			if !yield(frame) {
				return
			}
		}
		slices.Values(rest)(yield)
	}
}
