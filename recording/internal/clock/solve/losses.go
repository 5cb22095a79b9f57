package solve

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/clock/fit"
	"github.com/rigclock/rigclock/recording/internal/clock/lost"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/irig"
)

// Loss is Count frames that a camera lost somewhere between two positions.
type Loss = lost.Loss

// restored is a trace with room made for the frames that its camera lost, so that its
// positions run as steadily as the camera's clock did.
type restored struct {
	*trace.Trace
	losses []placedLoss
}

type placedLoss struct {
	Loss
	restored trace.Span
}

// findLosses returns the frames that a camera lost between its marks.
func findLosses(t *trace.Trace, marks []pulse, rate float64) []Loss {
	if t.Units != trace.Frames {
		return nil
	}
	times := make([]float64, len(marks))
	for i, p := range marks {
		times[i] = p.On / rate
	}
	var edges []lost.Edge
	for _, e := range slices.Concat(fit.Runs(times, t.Resolution/rate)...) {
		edges = append(edges, lost.Edge{Second: e.Second, Position: marks[e.Index].On})
	}
	return lost.Frames(edges, rate, t.NominalRate)
}

func restore(t *trace.Trace, losses []Loss, rate float64) *restored {
	r := &restored{Trace: t}
	if len(losses) == 0 {
		return r
	}
	missing := 0.0
	for _, l := range losses {
		r.losses = append(r.losses, placedLoss{l, trace.Span{From: l.From + missing, To: l.To + missing + float64(l.Count)}})
		missing += float64(l.Count)
	}
	// next returns the first loss that is not wholly before a position, and the frames lost until then.
	next := func(position float64) (n int, missing float64) {
		if n = sort.Search(len(losses), func(i int) bool { return losses[i].To > position }); n > 0 {
			missing = r.losses[n-1].restored.To - losses[n-1].To
		}
		return n, missing
	}
	moved := func(position float64) float64 {
		_, missing := next(position)
		return position + missing
	}
	r.Trace = &trace.Trace{Units: t.Units, Resolution: t.Resolution, Start: t.Start, End: moved(t.End)}
	for _, h := range t.Holes {
		r.Holes = append(r.Holes, trace.Span{From: moved(h.From), To: moved(h.To)})
	}
	for _, join := range t.Joins {
		r.Joins = append(r.Joins, moved(join))
	}
	for _, p := range t.Pulses {
		n, missing := next(p.On)
		switch {
		case n == len(losses) || p.On < losses[n].From:
		case p.On == losses[n].From:
			p.Off = p.On + wholeWidth(p.Off-p.On, float64(losses[n].Count), rate)
		default:
			p.On = math.NaN()
		}
		r.Pulses = append(r.Pulses, trace.Pulse{On: p.On + missing, Off: p.Off + missing})
	}
	return r
}

// usualLoss returns the most frames at once that a camera loses by habit, or 0.
func (r *restored) usualLoss() (most int) {
	if len(r.losses) >= habit {
		for _, l := range r.losses {
			most = max(most, l.Count)
		}
	}
	return most
}

// addLossesInGaps lists the losses near a recording's ends, beyond which too few pulses
// lie to get a time. Those in other gaps may be no losses, but part of a jump.
func (s *solver) addLossesInGaps() {
	const near = 2 * fit.MaxSilence // seconds
	if s.steady.usualLoss() == 0 {
		return
	}
	first, last := s.Segments[0], s.Segments[len(s.Segments)-1]
	for _, l := range s.steady.losses {
		before := l.From < first.From()-first.Rate()/2 && first.From()-s.trace.Start < near*first.Rate()
		after := l.To > last.To()+last.Rate()/2 && s.trace.End-last.To() < near*last.Rate()
		if !before && !after || slices.Contains(s.Losses, l.Loss) {
			continue
		}
		s.Losses = append(s.Losses, l.Loss)
		if i := slices.IndexFunc(s.Gaps, func(g Gap) bool { return g.From < l.To && g.To > l.From }); i >= 0 {
			s.Gaps[i].Lost, s.Gaps[i].Reason = true, "the camera lost frames, and too few pulses lie beyond them to show that it lost no whole second"
		}
	}
	slices.SortFunc(s.Losses, func(a, b Loss) int { return cmp.Compare(a.From, b.From) })
}

// recorded returns where an edge was before the lost frames were put back.
func (r *restored) recorded(position float64) float64 {
	n := sort.Search(len(r.losses), func(i int) bool { return r.losses[i].restored.To > position })
	if n == 0 {
		return position
	}
	return position - r.losses[n-1].restored.To + r.losses[n-1].To
}

// wholeWidth returns the frames of a pulse in which, or after which, count were lost. It
// is NaN if that leaves the symbol open.
func wholeWidth(width, count, rate float64) float64 {
	without, offWithout := classify(width / rate)
	with, offWith := classify((width + count) / rate)
	fitsWithout, fitsWith := math.Abs(offWithout)*rate < 1.5, math.Abs(offWith)*rate < 1.5
	switch {
	case fitsWith && fitsWithout && with != without || with == irig.Invalid && without == irig.Invalid:
		return math.NaN()
	case fitsWithout && !(math.Abs(offWith) < math.Abs(offWithout)):
		return width
	case fitsWith:
		return width + count
	}
	return math.NaN()
}

// withLosses returns a segment in the positions that were recorded, and the losses that
// lie in it. It is cut wherever more than one frame is missing.
func (r *restored) withLosses(s Segment) (parts []Segment, losses []Loss) {
	if len(r.losses) == 0 {
		return []Segment{s}, nil
	}
	rate, steady := s.Rate(), slices.Clone(s.Position)
	row := func(position float64) int { return sort.SearchFloat64s(steady, position-rate/2) }
	var cuts [][2]int
	done, missing := 0, 0.0
	moveUpTo := func(end int) {
		for ; done < end; done++ {
			s.Position[done] -= missing
		}
	}
	for _, l := range r.losses {
		count := float64(l.Count)
		if before, after := row(l.restored.From), row(l.restored.To); l.restored.From > steady[0]-rate/2 && after < len(steady) && before < after {
			losses = append(losses, l.Loss)
			if moveUpTo(before + 1); l.Count > 1 {
				cuts = append(cuts, [2]int{before, after})
			}
			for i := before; i <= after; i++ {
				// A late edge, or one among the lost frames, may stand on the wrong side.
				s.Bound[i] += count / rate
			}
			for ; done < after; done++ {
				s.Position[done] -= missing + count*float64(done-before)/float64(after-before)
			}
		} else if l.restored.To > steady[0]+rate/2 {
			break
		}
		missing += count
	}
	moveUpTo(len(steady))

	first := 0
	for _, cut := range append(cuts, [2]int{len(steady) - 1, 0}) {
		if end := cut[0] + 1; end-first >= 2 {
			parts = append(parts, Segment{Start: s.Start + int64(first), Phase: s.Phase, Position: s.Position[first:end], Bound: s.Bound[first:end], Unconfirmed: s.Unconfirmed})
		}
		first = cut[1]
	}
	return parts, losses
}
