package solve

import (
	"fmt"
	"math"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/rigclock/rigclock/recording/internal/clock/fit"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/irig"
)

// Gap is a range of positions without a time.
type Gap struct {
	From, To float64
	Reason   string
	// Lost says that the gap is no more than the place of one of the Losses, or where another could hide.
	Lost bool
}

// Span says a number of seconds in the unit that suits it.
func Span(seconds float64) string {
	switch size := math.Abs(seconds); {
	case size < 0.9995e-3:
		return fmt.Sprintf("%.3g µs", seconds*1e6)
	case size < 0.9995:
		return fmt.Sprintf("%.3g ms", seconds*1e3)
	case size < 600:
		return fmt.Sprintf("%.4g s", seconds)
	case size < 7200:
		return fmt.Sprintf("%.1f min", seconds/60)
	case size < 2*86400:
		return fmt.Sprintf("%.1f h", seconds/3600)
	default:
		return fmt.Sprintf("%.1f days", seconds/86400)
	}
}

func (s *solver) findGaps() {
	first, last := s.Segments[0], s.Segments[len(s.Segments)-1]
	s.addEndGap(first, min(s.trace.Start, first.From()), first.From(), "the cable was plugged in late, or the sender started late")
	for i := range s.Segments[1:] {
		s.addGap(s.Segments[i], &s.Segments[i+1])
	}
	s.addEndGap(last, last.To(), max(s.trace.End, last.To()), "the cable was pulled out, or the sender stopped")
}

// astray returns the positions of the marks between two rows, or a row and an end.
func (s *solver) astray(from, to, rate float64) (positions []float64) {
	for _, p := range s.marks[sort.Search(len(s.marks), func(i int) bool { return s.marks[i].On >= from }):] {
		if p.On > to {
			break
		}
		if !s.Pulses[p.index].Timed || p.On-from > rate/2 && to-p.On > rate/2 {
			positions = append(positions, p.On)
		}
	}
	return positions
}

// blind is how many seconds at the end of a file may hold an edge that its reader did not see.
func (s *solver) blind(rate float64) float64 { return 0.02 + 2*s.trace.Resolution/rate }

// runsUpTo reports whether no mark is missing or astray between a segment and a position beyond it.
func (s *solver) runsUpTo(segment Segment, position float64) bool {
	from, to, rate := position, segment.From(), segment.Rate()
	if position > segment.From() {
		from, to = segment.To(), position
	}
	return to-from <= (1+s.blind(rate))*rate && len(s.astray(from, to, rate)) == 0
}

// addEndGap adds the stretch between a segment and an end of the recording, unless the
// segment's time may be carried on through it.
func (s *solver) addEndGap(segment Segment, from, to float64, whySilent string) {
	end, row := from, 0
	if from > segment.From() {
		end, row = to, len(segment.Bound)-1
	}
	switch usual := s.steady.usualLoss(); {
	case from == to:
	case !s.runsUpTo(segment, end) || !s.code.holds(s, segment, row > 0):
		s.Gaps = append(s.Gaps, Gap{From: from, To: to, Reason: strings.Join(s.symptoms(from, to, segment.Rate(), whySilent, true), "; ")})
	case usual > 1:
		s.Gaps = append(s.Gaps, Gap{From: from, To: to, Lost: true, Reason: "the camera often loses frames, and beyond the outermost pulse that would not show"})
	default:
		segment.Bound[row] += float64(usual) / segment.Rate()
	}
}

// addGap adds the gap between two segments.
func (s *solver) addGap(a Segment, b *Segment) {
	gap := Gap{From: a.To(), To: b.From()}
	jump, backwards := jumpBetween(a, *b, s.trace.Units)
	b.Backwards = backwards || b.Start <= a.End()
	reasons := s.symptoms(gap.From, gap.To, a.Rate(), "a cable was out, or the sender was silent", jump == "")
	if jump != "" {
		reasons = append([]string{jump}, reasons...)
	}
	gap.Reason = strings.Join(reasons, "; ")

	n := sort.Search(len(s.Losses), func(i int) bool { return s.Losses[i].From > gap.From-a.Rate()/2 })
	if n < len(s.Losses) && math.Abs(s.Losses[n].To-gap.To) < a.Rate()/2 && s.Losses[n].From < gap.From+a.Rate()/2 {
		gap.Lost, gap.Reason = true, fmt.Sprintf("the camera lost %d frames", s.Losses[n].Count)
	}
	// A join accounts for a jump, so each side keeps its time up to there.
	if join, ok := onlyJoin(s.trace.Joins, gap.From, gap.To); ok && (jump != "" || gap.Lost) && s.runsUpTo(a, join) && s.runsUpTo(*b, join) {
		reach := s.trace.Resolution / 2
		gap.From, gap.To = max(join-reach, gap.From), min(join+reach, gap.To)
	}
	s.Gaps = append(s.Gaps, gap)
}

// symptoms says what the pulses in a gap are like. If needed, it says at least one thing.
func (s *solver) symptoms(from, to, rate float64, whySilent string, needed bool) (found []string) {
	rises := s.astray(from, to, rate)
	silence, previous := 0.0, from
	for _, position := range append(slices.Clone(rises), to) {
		silence, previous = max(silence, observed(s.trace.Holes, previous, position)/rate), position
	}
	if s.Intermittent {
		whySilent = "it is seen only in parts, as when an LED is hidden or zeros lie between trials"
	}
	if silence > fit.MaxSilence || needed && (len(rises) == 0 || s.Intermittent) && silence > 1.02 {
		found = append(found, fmt.Sprintf("no timecode for %s (%s)", Span(silence), whySilent))
	}
	doubted := slices.IndexFunc(s.doubts, func(d doubt) bool { return d.position >= from && d.position <= to })
	switch {
	case doubted >= 0:
		found = append(found, s.doubts[doubted].reason)
	case len(rises) > 0 && slices.ContainsFunc(s.trace.Joins, func(join float64) bool { return join >= from-rate && join <= to+rate }):
		found = append(found, "the timecode does not prove that the files here continue each other")
	case len(rises) > fit.MaxSilence && (needed || len(rises) > irig.FrameBits):
		found = append(found, fmt.Sprintf("%d pulses do not settle their time (a wrong bit or a jump with too few frames beyond it, or noise)", len(rises)))
	case len(rises) > fit.MaxSilence:
		found = append(found, "the bits do not show more exactly where")
	case needed && found == nil:
		found = append(found, "the pulses are out of step with their neighbours (late edges, lost samples or a sudden change of rate)")
	}
	return found
}

// jumpBetween describes how time jumps from one segment to the next, if it does, and
// reports whether it goes back by half a second or more, other than for a leap second.
func jumpBetween(a, b Segment, units trace.Units) (description string, backwards bool) {
	if ratio := b.Rate() / a.Rate(); math.Abs(ratio-1) > 0.02 {
		return fmt.Sprintf("the rate changes from %.6g to %.6g %s a second", a.Rate(), b.Rate(), units), false
	}
	// The rates next to the gap, over no more than a minute each.
	rowsA, rowsB := min(len(a.Position)-1, irig.FrameBits), min(len(b.Position)-1, irig.FrameBits)
	rateA := (a.To() - a.Position[len(a.Position)-1-rowsA]) / float64(rowsA)
	rateB := (b.Position[rowsB] - b.From()) / float64(rowsB)
	rate := (rateA*float64(rowsA) + rateB*float64(rowsB)) / float64(rowsA+rowsB)
	recorded := (b.From() - a.To()) / rate
	jump := float64(b.Start-a.End()) - recorded
	bound := (a.Bound[len(a.Bound)-1] + b.Bound[0]) / 2
	if math.Abs(jump) <= bound+recorded*(1e-6+math.Abs(rateA-rateB)/rate+2*bound/float64(rowsA+rowsB)) {
		return "", false
	}

	before, after := time.Unix(a.End(), 0).UTC(), time.Unix(b.Start, 0).UTC()
	halfYearEnds := before.Month()%6 == 0 && after.Month() == before.Month()%12+1
	switch {
	case halfYearEnds && math.Abs(math.Abs(jump)-1) < 0.001+2*bound:
		return "a leap second", false
	case jump < 0:
		return fmt.Sprintf("time runs backwards by %s (the sender's clock was stepped, or files were joined out of order)", Span(-jump)), jump <= -0.5
	case units == trace.Seconds:
		return fmt.Sprintf("time jumps forward by %s (the device's clock paused, files were joined, or the sender's clock was stepped)", Span(jump)), false
	default:
		return fmt.Sprintf("time jumps forward by %s (about %.0f %s were lost, files were joined, or the sender's clock was stepped)", Span(jump), jump*rate, units), false
	}
}
