package recording

import (
	"math"
	"slices"
	"sort"
	"strconv"
	"strings"
	"time"

	"github.com/rigclock/rigclock/recording/internal/clock/solve"
	"github.com/rigclock/rigclock/recording/internal/pieces"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// timeline is a run with its times. Its positions are on the run's axis, and each
// file's Result is cut from it.
type timeline struct {
	*pieces.Run
	*solve.Solution
	framing
	// mapped are the stretches that have a time, in order.
	mapped []mappedSpan
	// lent is nil unless the times are those of another recording.
	lent *lent
}

// lent is what a timeline has from another recording, in place of a timecode's evidence.
type lent struct {
	sender  *SenderStatus
	scatter float64 // of the shared edges, in seconds
	// stamps are the file's own timestamps, for its axis. The trace may have the pulses of its exposures in their place.
	stamps []float64
}

// mappedSpan is a stretch that takes its times from one segment.
type mappedSpan struct {
	trace.Span
	segment int
}

func newTimeline(run *pieces.Run, solution *solve.Solution) *timeline {
	return &timeline{Run: run, Solution: solution, framing: newFraming(solution), mapped: mappedSpans(solution)}
}

// mappedSpans stretches each segment up to the gaps beside it.
func mappedSpans(solution *solve.Solution) (spans []mappedSpan) {
	segments, from, first := solution.Segments, math.Inf(-1), 0
	for _, gap := range append(slices.Clip(solution.Gaps), solve.Gap{From: math.Inf(1)}) {
		for first < len(segments) && segments[first].To() <= from {
			first++
		}
		for i := first; i < len(segments) && segments[i].From() < gap.From; i++ {
			s, reach := segments[i], extrapolationSeconds*segments[i].Rate()
			span := trace.Span{From: max(from, s.From()-reach), To: min(gap.From, s.To()+reach)}
			if i > first {
				spans[len(spans)-1].To, span.From = segments[i-1].To(), s.From()
			}
			spans = append(spans, mappedSpan{span, i})
		}
		from = gap.To
	}
	return spans
}

// within returns the mapped stretches that reach into a span.
func (t *timeline) within(s trace.Span) []mappedSpan {
	first := sort.Search(len(t.mapped), func(i int) bool { return t.mapped[i].To >= s.From })
	end := sort.Search(len(t.mapped), func(i int) bool { return t.mapped[i].From > s.To })
	return t.mapped[first:max(first, end)]
}

// moment is a time as a segment gives it.
type moment struct {
	start   int64   // the Unix time of the segment
	seconds float64 // since then
	bound   float64
}

func (m moment) unix() float64 { return float64(m.start) + m.seconds }

func (m moment) since(earlier moment) float64 {
	return float64(m.start-earlier.start) + m.seconds - earlier.seconds
}

// momentAt draws a straight line through the segment's two nearest rows.
func momentAt(s solve.Segment, at float64) moment {
	last := len(s.Position) - 1
	n, exact := slices.BinarySearch(s.Position, at)
	if exact {
		return moment{s.Start, float64(n), s.Bound[n]}
	}
	bound := max(s.Bound[max(n-1, 0)], s.Bound[min(n, last)])
	n = min(max(n, 1), last)
	return moment{s.Start, float64(n-1) + (at-s.Position[n-1])/(s.Position[n]-s.Position[n-1]), bound}
}

// dated returns two times as a Result has them: as UTC, or else as Harp time.
func (t *timeline) dated(from, to float64) (start, end time.Time, harp *HarpSpan) {
	if t.NotUTC {
		return start, end, &HarpSpan{from, to}
	}
	return utc(from), utc(to), nil
}

// clockTimes says some times to people, to the second.
func (t *timeline) clockTimes(times ...float64) string {
	var list []string
	for _, at := range times[:min(len(times), mostListed)] {
		if t.NotUTC {
			list = append(list, strconv.FormatFloat(at, 'f', 0, 64))
		} else {
			list = append(list, utc(at).Format(time.TimeOnly))
		}
	}
	if len(times) > mostListed {
		list = append(list, "and more")
	}
	if t.NotUTC {
		return strings.Join(list, ", ") + " s of Harp time"
	}
	return strings.Join(list, ", ") + " UTC"
}

// gapsIn returns the gaps that reach into a span.
func (t *timeline) gapsIn(s trace.Span) []solve.Gap {
	first := sort.Search(len(t.Gaps), func(i int) bool { return t.Gaps[i].To > s.From })
	end := sort.Search(len(t.Gaps), func(i int) bool { return t.Gaps[i].From >= s.To })
	return t.Gaps[first:max(first, end)]
}

// whyUnmapped says why a span has no time.
func (t *timeline) whyUnmapped(s trace.Span) string {
	var reasons []string
	for _, gap := range t.gapsIn(s) {
		if !slices.Contains(reasons, gap.Reason) {
			reasons = append(reasons, gap.Reason)
		}
	}
	if reasons == nil {
		return "too far from the timecode"
	}
	return strings.Join(reasons, "; ")
}

// inHole reports whether a position was not observed.
func (t *timeline) inHole(at float64) bool {
	holes := t.Trace.Holes
	n := sort.Search(len(holes), func(i int) bool { return holes[i].From >= at })
	return n > 0 && at < holes[n-1].To
}
