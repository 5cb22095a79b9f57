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
	var rises []float64
	for i, p := range s.trace.Pulses {
		if !s.Pulses[i].Glitch && !math.IsNaN(p.On) {
			rises = append(rises, p.On)
		}
	}
	// within leaves out the pulses of the rows at both ends.
	within := func(from, to, rate float64) []float64 {
		reach := fit.MaxLateness*rate + s.trace.Resolution
		first := sort.SearchFloat64s(rises, from+reach)
		return rises[first:max(sort.SearchFloat64s(rises, to-reach), first)]
	}
	// The table reaches to an end of the recording only if no pulse is missing or astray there.
	end := func(from, to, rate float64, astray []float64, silent string) {
		if len(astray) == 0 && to-from <= (1+fit.MaxLateness)*rate+s.trace.Resolution {
			return
		}
		s.Gaps = append(s.Gaps, Gap{from, to, strings.Join(s.symptoms(from, to, rate, astray, silent, true), "; ")})
	}

	first, last := s.Segments[0], s.Segments[len(s.Segments)-1]
	end(min(s.trace.Start, first.From()), first.From(), first.Rate(), within(math.Inf(-1), first.From(), first.Rate()),
		"the cable was plugged in late, or the sender started late")
	for i, b := range s.Segments[1:] {
		a := s.Segments[i]
		jump, backwards := jumpBetween(a, b, s.trace.Units)
		s.Segments[i+1].Backwards = backwards || b.Start <= a.End()
		reasons := s.symptoms(a.To(), b.From(), a.Rate(), within(a.To(), b.From(), a.Rate()), "a cable was out, or the sender was silent", jump == "")
		if jump != "" {
			reasons = append([]string{jump}, reasons...)
		}
		s.Gaps = append(s.Gaps, Gap{a.To(), b.From(), strings.Join(reasons, "; ")})
	}
	end(last.To(), max(s.trace.End, last.To()), last.Rate(), within(last.To(), math.Inf(1), last.Rate()),
		"the cable was pulled out, or the sender stopped")
}

// symptoms says what the pulses in a gap are like. If needed, it says at least one thing.
func (s *solver) symptoms(from, to, rate float64, rises []float64, whySilent string, needed bool) (found []string) {
	silence, previous := 0.0, from
	for _, position := range append(slices.Clone(rises), to) {
		silence, previous = max(silence, (position-previous)/rate), position
	}
	if silence > fit.MaxSilence || needed && len(rises) == 0 && silence > 1.02 {
		found = append(found, fmt.Sprintf("no timecode for %s (%s)", Span(silence), whySilent))
	}
	switch {
	case slices.ContainsFunc(s.weak, func(position float64) bool { return position >= from && position <= to }):
		found = append(found, "a piece of timecode is too short for a second frame to confirm its time")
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
