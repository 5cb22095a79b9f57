// Package camera reads the event CSV of a camera, which has a row for each frame and each edge.
package camera

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/eventlog"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "camera", Recognise: recognise, Read: read}

// A camera event CSV has a row for each frame and each change of an input pin. As the
// cameras write it, column 0 is a time in seconds and column 3 says what happened.
type cameraRow int

const (
	otherRow cameraRow = iota
	frameRow
	pulseStartRow
	pulseEndRow
)

func cameraRowOf(cell string) cameraRow {
	switch text := textfile.Fold(cell); {
	case strings.HasPrefix(text, "frame"):
		return frameRow
	case text == "timep" || strings.HasPrefix(text, "timep ") || strings.HasPrefix(text, "timep("):
		return pulseStartRow
	case text == "timen" || strings.HasPrefix(text, "timen ") || strings.HasPrefix(text, "timen("):
		return pulseEndRow
	}
	return otherRow
}

// cameraColumn returns the column that names the most frames and edges, and how many of each kind.
func cameraColumn(table *textfile.Table) (best int, counts [4]int) {
	for column := range min(table.Width, 64) {
		var c [4]int
		for _, row := range table.Sample {
			c[cameraRowOf(row.Cell(column))]++
		}
		if column == 0 || c[otherRow] < counts[otherRow] {
			best, counts = column, c
		}
	}
	return best, counts
}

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

// cameraEvent is a row other than a frame.
type cameraEvent struct {
	kind   cameraRow
	name   string
	time   float64 // NaN if the row has none
	frames int     // before it
}

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	if opts.OnCode != "" || opts.OffCode != "" {
		return eventlog.Format.Read(ctx, path, opts)
	}
	frames, events, warnings, err := readCameraRows(ctx, path, opts)
	if err != nil {
		return nil, err
	}
	if opts.PPS || !slices.ContainsFunc(events, func(e cameraEvent) bool { return e.kind == pulseStartRow }) {
		// Other logs have frame rows too.
		return eventlog.Format.Read(ctx, path, opts)
	}
	if len(frames) < 2 {
		return nil, errors.New("there are no frame rows to count; to use the file's times, add --format events")
	}

	t := &trace.Trace{Format: "camera events", Units: trace.Frames, Resolution: 1, End: float64(len(frames) - 1), Warnings: warnings}
	if opts.SampleRate != nil {
		t.NominalRate = *opts.SampleRate
	}
	framePosition := func(n int) float64 { return float64(n) }
	position := func(e cameraEvent) float64 { return float64(e.frames) - 0.5 }
	timing := trace.Finding{Name: "frame timing", Value: "by counting frame rows"}
	if camera := cameraClock(frames, events); camera != nil {
		t.Axis.Stamps = camera.Times
		// Software stamps a few rows in a hundred late.
		if camera.Even(0.1) {
			timing.Value += "; edges placed between frames by their times"
			t.Resolution = cameraResolution / camera.Interval
			position = func(e cameraEvent) float64 { return betweenFrames(camera, e) }
		} else {
			timing = camera.Uneven()
			t.Units, t.NominalRate, t.Resolution, t.Start, t.End = trace.Seconds, 1, cameraResolution, frames[0], frames[len(frames)-1]
			framePosition = func(n int) float64 { return frames[n] }
			position = func(e cameraEvent) float64 { return e.time }
		}
	}
	t.Findings = append(t.Findings, timing)

	var edges [4][]float64
	for n := range frames {
		t.Events = append(t.Events, trace.Event{Position: framePosition(n), Name: pulses.FrameName(n)})
	}
	for _, e := range events {
		at := position(e)
		t.Start, t.End = min(t.Start, at), max(t.End, at)
		if e.kind == otherRow {
			t.Events = append(t.Events, trace.Event{Position: at, Name: e.name})
		} else {
			edges[e.kind] = append(edges[e.kind], at)
		}
	}
	slices.SortStableFunc(t.Events, func(a, b trace.Event) int { return cmp.Compare(a.Position, b.Position) })
	on, off := slices.Sorted(slices.Values(edges[pulseStartRow])), slices.Sorted(slices.Values(edges[pulseEndRow]))
	t.Pulses = pulses.Pair(on, off)
	if swapped := pulses.Pair(off, on); opts.Polarity == format.Inverted ||
		(opts.Polarity == format.AutoPolarity && pulses.Judge(swapped, false).Score > pulses.Judge(t.Pulses, false).Score) {
		t.Pulses = swapped
		t.Findings = append(t.Findings, trace.Finding{Name: "polarity", Value: "inverted: TimeN starts a pulse"})
	}
	return t, nil
}

// cameraResolution, in seconds, is about how well a camera's software stamps a row.
const cameraResolution = 1e-3

// cameraClock returns the frames' times, or nil unless every row has a time in seconds
// that is finer than a frame and fits the order of the rows.
func cameraClock(frames []float64, events []cameraEvent) *pulses.Camera {
	camera := pulses.NewCamera(frames)
	if camera == nil {
		return nil
	}
	var starts []float64
	own := 0
	for _, e := range events {
		// Frames and pins are logged by different threads, so a row may be a little out of place.
		const slack = 2
		if math.IsNaN(e.time) || (e.frames > 0 && e.time < frames[e.frames-1]-slack) || (e.frames < len(frames) && e.time > frames[e.frames]+slack) {
			return nil
		}
		if e.kind == pulseStartRow {
			starts = append(starts, e.time)
			if _, shared := slices.BinarySearch(frames, e.time); !shared {
				own++
			}
		}
	}
	if second, _ := pulses.Period(starts); math.Abs(second-1) > 0.1 || 2*own < len(starts) {
		return nil
	}
	return camera
}

// betweenFrames returns the position of an event's time among evenly spaced frames. It
// measures from the median of the frames around, since a single stamp may be late.
func betweenFrames(camera *pulses.Camera, e cameraEvent) float64 {
	const around = 8
	next := sort.SearchFloat64s(camera.Times, e.time)
	var estimates []float64
	for n := max(next-around, 0); n < min(next+around, len(camera.Times)); n++ {
		estimates = append(estimates, float64(n)+(e.time-camera.Times[n])/camera.Interval)
	}
	return pulses.Median(estimates)
}

// readCameraRows returns the time of each frame, NaN where it has none, and the other rows.
func readCameraRows(ctx context.Context, path string, opts format.Options) (frames []float64, events []cameraEvent, warnings []string, err error) {
	text, err := textfile.Open(path, opts.Text())
	if err != nil {
		return nil, nil, nil, err
	}
	defer text.Close()
	table, err := textfile.NewTable(text)
	if err != nil {
		return nil, nil, nil, err
	}
	codes, times, err := cameraColumns(table, opts)
	if err != nil {
		return nil, nil, nil, err
	}
	var unreadable error
	for table.Next() {
		if err := ctx.Err(); err != nil {
			return nil, nil, nil, err
		}
		name := table.Row().Cell(codes)
		if name == "" {
			warnings = append(warnings[:min(len(warnings), 3)], fmt.Sprintf("line %d does not say what happened, and was left out", table.Row().Line))
			continue
		}
		at := math.NaN()
		if times >= 0 {
			if value, err := table.Float(times); err == nil && math.Abs(value) < 1e19 {
				at = value
			} else {
				unreadable = cmp.Or(unreadable, err)
			}
		}
		if kind := cameraRowOf(name); kind == frameRow {
			frames = append(frames, at)
		} else {
			events = append(events, cameraEvent{kind, name, at, len(frames)})
		}
	}
	if unreadable != nil {
		warnings = append(warnings, fmt.Sprintf("the rows' times were not used, so edges are known only to a frame (%v)", unreadable))
	}
	return frames, events, append(warnings, table.Warnings()...), table.Err()
}

// cameraColumns returns the columns of the events' names and of their times, or -1 for no times.
func cameraColumns(table *textfile.Table, opts format.Options) (codes, times int, err error) {
	codes, _ = cameraColumn(table)
	if opts.CodeColumn != "" {
		if codes, err = table.Column(opts.CodeColumn); err != nil {
			return 0, 0, err
		}
	}
	if opts.TimeColumn != "" {
		times, err = table.Column(opts.TimeColumn)
		return codes, times, err
	}
	var order []int
	for column := range table.Width {
		if table.NamedTime(column) {
			order = append(order, column)
		}
	}
	for _, column := range append(order, 0, table.Width-1) {
		if column != codes && table.Numeric(column) && !table.Dated(column) {
			return codes, column, nil
		}
	}
	return codes, -1, nil
}
