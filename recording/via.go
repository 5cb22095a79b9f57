package recording

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"time"

	"github.com/rigclock/rigclock/recording/internal/clock/solve"
	"github.com/rigclock/rigclock/recording/internal/pieces"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/recording/internal/via"
)

// Via names a recording that has the timecode, and shares a line with one that has none.
type Via struct {
	Path string
	// Line is the name of that line in the recording at Path. If empty, it is found.
	Line string
	// Start, if not nil, is how long after that recording this one began, to within half
	// a period of a shared regular wave. It takes the place of what the files say.
	Start *time.Duration
	// Reader says how to find the timecode there.
	Reader ReaderOptions
}

// result returns the Result of one file: by its own timecode, through Options.Via, or
// else through another stream that was recorded with it.
func (run *solvedRun) result(ctx context.Context, i int) (*Result, error) {
	path := run.paths[i]
	if v := run.opts.Via; v != nil {
		r, err := run.through(ctx, i, *v)
		if err != nil {
			return nil, fmt.Errorf("%s, via %s: %w", path, v.Path, err)
		}
		return r, nil
	}
	r, err := run.own(ctx, i)
	absent, ok := errors.AsType[*NoTimecodeError](err)
	if !ok || run.opts.Alone {
		return r, err
	}
	var nearest error // why the stream most likely to have the timecode gives none
	for _, other := range reader.Rig(path).Others {
		lender := run.lenders.of(ctx, Via{Path: other}, run.opts)
		if _, failed := lender.result(ctx, lender.place(other)); failed != nil {
			nearest = cmp.Or(nearest, failed)
			continue
		}
		r, failed := run.through(ctx, i, Via{Path: other})
		if failed == nil || ctx.Err() != nil {
			return r, failed
		}
		return nil, fmt.Errorf("%s: %w", path, &NoTimecodeError{Reason: fmt.Sprintf("%s. %s has the timecode, but %v", absent.Reason, filepath.Base(other), failed)})
	}
	if nearest != nil {
		err = fmt.Errorf("%s: %w", path, &NoTimecodeError{Reason: fmt.Sprintf("%s. No stream beside it has a time to share; %v", absent.Reason, nearest)})
	}
	return nil, cmp.Or(ctx.Err(), err)
}

// through returns the Result of one file, with the time of another recording.
func (run *solvedRun) through(ctx context.Context, i int, v Via) (*Result, error) {
	path, lender := run.paths[i], run.lenders.of(ctx, v, run.opts)
	// In a folder, the recording that has the timecode comes up too.
	if place := lender.place(path); place >= 0 {
		return lender.result(ctx, place)
	}
	t, err := readWires(ctx, path, run.opts.Reader)
	if err != nil {
		return nil, err
	}
	loan, start, err := lender.lendTo(ctx, path, v)
	if err != nil {
		return nil, err
	}
	var b *borrowed
	if t.Units != trace.Frames || len(t.Wires) > 0 {
		b, err = byEdges(t, loan, start)
	}
	if t.Units == trace.Frames && b == nil {
		b, err = run.byExposures(ctx, i, t, loan)
	}
	if err != nil {
		return nil, err
	}
	b.trace.Findings = append(b.trace.Findings, trace.Finding{Name: "via", Value: v.Path}, trace.Finding{Name: "shared line", Value: b.line})
	b.trace.Files, b.trace.Warnings = slices.Concat(b.trace.Files, loan.files), slices.Concat(b.trace.Warnings, loan.problems)
	b.solution.NotUTC = loan.notUTC
	timeline := newTimeline(pieces.Lay(b.trace), b.solution)
	timeline.lent = &lent{sender: loan.sender, scatter: b.scatter, stamps: t.Axis.Stamps}
	return timeline.result(0, path, run.opts)
}

// borrowed is a trace with the times that another recording gives it.
type borrowed struct {
	trace    *trace.Trace
	solution *solve.Solution
	line     string // how, for people
	scatter  float64
}

// ticksPerSecond are the likely units of a log that states none.
var ticksPerSecond = []float64{1, 1e3, 100, 1e6, 1e4, 1e9}

// byEdges pairs the edges of a line that both recordings have.
func byEdges(t *trace.Trace, loan *loan, start via.Start) (*borrowed, error) {
	place, rates := pieces.Lay(t).Places[0], ticksPerSecond
	if stamps := t.Axis.Stamps; t.NominalRate > 0 {
		rates = []float64{t.NominalRate}
	} else if t.Units == trace.Frames && len(stamps) > 1 {
		rates = []float64{float64(len(stamps)-1) / (stamps[len(stamps)-1] - stamps[0])}
	}
	extent := place.Extent()
	var first error
	for _, rate := range rates {
		lines := linesOf(t, rate, func(position float64) float64 { return (place.OnRun(position) - extent.From) / rate })
		link, err := via.Match(lines, loan.lines, (extent.To-extent.From)/rate, start)
		if err == nil {
			return linked(t, link, loan, extent, rate), nil
		}
		if errors.Is(err, via.ErrNoLine) {
			err = fmt.Errorf("%w. This recording has %s; the other has %s", err, via.Names(lines), via.Names(loan.lines))
		}
		if first == nil || errors.Is(first, via.ErrNoLine) && !errors.Is(err, via.ErrNoLine) {
			first = err
		}
	}
	return nil, first
}

// linked turns a link's stretches into segments. Its own times are the seconds into extent.
func linked(t *trace.Trace, link *via.Link, loan *loan, extent trace.Span, rate float64) *borrowed {
	b := &borrowed{trace: new(*t), solution: new(solve.Solution), scatter: link.Scatter}
	b.line = fmt.Sprintf("%s here, %s there; %d edges", link.Own, link.Other, link.Edges)
	if t.NominalRate == 0 && t.Units != trace.Frames {
		b.trace.NominalRate, b.trace.Axis.TickSeconds = rate, 1/rate
		if rate == 1 {
			b.trace.Units = trace.Seconds
		}
	}
	warn := func(format string, args ...any) {
		b.trace.Warnings = append(slices.Clip(b.trace.Warnings), fmt.Sprintf(format, args...))
	}
	reason := "the two recordings do not show the same edges of the shared line here"
	if link.Regular {
		b.line += fmt.Sprintf(" of a regular wave, whose period was chosen by the recordings' starts, which are %s from it", solve.Span(link.Miss))
		if link.Miss > via.LooseMiss {
			warn("The shared line is a regular wave, and the recordings' starts miss it by %s. The times are right only if those are known to within half a period.", solve.Span(link.Miss))
		}
		if link.EndsApart != 0 {
			warn("The shared line is a regular wave, and the streams end %s apart, a whole number of its periods. The times are right if one file is only cut short at its end. "+
				"They are off by that much if it lacks its beginning (--via-start corrects that), or from wherever it lost samples.", solve.Span(math.Abs(link.EndsApart)))
		}
	}

	mapped, length := extent.From, (extent.To-extent.From)/rate
	for _, s := range link.Stretches {
		from, to := s.Span()
		segment := solve.Segment{Start: loan.base + int64(math.Ceil(from))}
		for second := math.Ceil(from); second <= to; second++ {
			own, bound := s.At(second)
			segment.Position, segment.Bound = append(segment.Position, extent.From+own*rate), append(segment.Bound, bound+loan.bound)
		}
		if len(segment.Position) < 2 {
			continue
		}
		if n := len(b.solution.Segments); n > 0 {
			segment.Backwards = segment.Start <= b.solution.Segments[n-1].End()
		}
		if at := extent.From + s.From*rate; at > mapped {
			b.solution.Gaps = append(b.solution.Gaps, solve.Gap{From: mapped, To: at, Reason: reason})
		}
		if b.solution.Segments, mapped = append(b.solution.Segments, segment), extent.From+s.To*rate; s.To == length {
			mapped = extent.To
		}
	}
	if mapped < extent.To {
		if link.Regular {
			reason += ", and after a break a regular wave does not tell how many periods were lost"
		}
		b.solution.Gaps = append(b.solution.Gaps, solve.Gap{From: mapped, To: extent.To, Reason: reason})
	}
	if link.Beyond > 5 {
		warn("The shared line is silent for up to %s at the recording's ends. Times there continue the fit, and are right only if no samples were lost there.", solve.Span(link.Beyond))
	}
	return b
}

// exposed is the pulses that the frames of a run's videos are.
type exposed struct {
	*via.Exposures
	err    error
	firsts []int // the number of each video's first frame, and of the one after the last
}

// byExposures gives each frame the time of its pulse. The frames of a run's videos are counted together.
func (run *solvedRun) byExposures(ctx context.Context, i int, t *trace.Trace, loan *loan) (*borrowed, error) {
	if run.exposed == nil {
		run.exposed = run.expose(ctx, i, t, loan)
	}
	e := run.exposed
	if e.err != nil {
		return nil, e.err
	}
	times := e.Times[e.firsts[i]:e.firsts[i+1]]
	if len(times) < 2 {
		return nil, errors.New("a clock table needs two frames")
	}
	// With the pulses for timestamps, each frame gets a row of its own.
	stamped := *t
	stamped.Units, stamped.NominalRate, stamped.Resolution, stamped.Axis.Stamps = trace.Seconds, 0, e.Line.Step, times
	stamped.Start, stamped.End, stamped.Preview, stamped.Events = times[0], times[len(times)-1], trace.Preview{}, nil
	stamped.Stream = func(yield func(trace.Event) bool) {
		for event := range t.AllEvents() {
			frame := min(max(int(event.Position), 0), len(times)-2)
			share := event.Position - float64(frame)
			if event.Position = (1-share)*times[frame] + share*times[frame+1]; !yield(event) {
				return
			}
		}
	}
	segment := solve.Segment{Start: loan.base + int64(math.Floor(stamped.Start))}
	for second := math.Floor(stamped.Start); second <= stamped.End+1; second++ {
		segment.Position, segment.Bound = append(segment.Position, second), append(segment.Bound, e.Line.Step/2+loan.bound)
	}
	if e.Gaps > 0 {
		stamped.Warnings = append(slices.Clip(t.Warnings), fmt.Sprintf("The exposure pulses skip a beat in %s. The times are right if the camera skipped those frames. "+
			"If the pulses were only not recorded, the counts agree by chance, and some frames have their neighbour's time.", count(e.Gaps, "place", "places")))
	}
	line := fmt.Sprintf("%s there has the exposures: %s, and its time is the pulse's start", e.Line.Name, e.How)
	return &borrowed{trace: &stamped, solution: &solve.Solution{Segments: []solve.Segment{segment}}, line: line}, nil
}

func (run *solvedRun) expose(ctx context.Context, i int, t *trace.Trace, loan *loan) *exposed {
	e := &exposed{firsts: []int{0}}
	for n, path := range run.paths {
		video := t
		if n != i {
			if video, e.err = readWires(ctx, path, run.opts.Reader); e.err != nil {
				return e
			}
		}
		e.firsts = append(e.firsts, e.firsts[n]+int(video.End)+1)
	}
	camera := via.Camera{Frames: e.firsts[len(run.paths)]}
	if len(run.paths) == 1 && len(t.Axis.Stamps) == camera.Frames {
		camera.Stamps = t.Axis.Stamps
	}
	if e.Exposures, e.err = via.MatchFrames(camera, loan.lines, loan.first, loan.last); errors.Is(e.err, via.ErrNoLine) {
		e.err = fmt.Errorf("%w; the other has %s. If a light in the picture shows one of these, say where with --roi", e.err, via.Names(loan.lines))
	}
	if e.err != nil && len(run.paths) > 1 {
		e.err = fmt.Errorf("counting the run's %d videos together (--alone takes one), %w", len(run.paths), e.err)
	}
	return e
}
