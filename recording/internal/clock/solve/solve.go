// Package solve turns the pulses of a trace into segments of known UTC, and names
// the gaps between them.
package solve

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/clock/fit"
	"github.com/rigclock/rigclock/recording/internal/clock/label"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/irig"
)

// Options say what the pulses cannot.
type Options struct {
	Sender label.Sender
	// ConfirmedOnly gives no time where some bit was read only once, or a stretch is unproven.
	ConfirmedOnly bool
}

// Solution is a trace with its times.
type Solution struct {
	Segments []Segment // in the order recorded; at least one
	Gaps     []Gap
	Pulses   []Pulse // one for each of the trace's
	Timecode Timecode
	// Epoch is what a Harp clock counts from: "1904" or "Unix". If its count is too small
	// to be a date, NotUTC is set, and every Unix time here is that count.
	Epoch  string
	NotUTC bool
	// Coarse says that a Harp clock's bits are so poorly resolved that every word could be misread alike.
	Coarse bool
	// Intermittent says that the timecode is often cut off, as for a hidden LED or between trials.
	Intermittent bool
	// Losses are the frames that a camera lost, in order. More than one at a time leave a Gap.
	Losses []Loss
	// Unproven are the stretches at an end, beyond a join or a silence, that are in step with
	// the rest to the second but do not show the minute. A pause of whole minutes would go unseen.
	Unproven []trace.Span
}

// Segment is a stretch without a break. It has a row for each second, also where the
// signal was lost on a steady clock.
type Segment struct {
	Start    int64 // the Unix time of the first row
	Position []float64
	Bound    []float64 // on each row's error, in seconds
	// Phase is the second of the minute at which frames start.
	Phase int64
	// Backwards says that time ran backwards since the segment before.
	Backwards bool
	// Unconfirmed says that the time rests on bits that were read only once.
	Unconfirmed bool
}

// End returns the Unix time of the last row.
func (s Segment) End() int64 { return s.Start + int64(len(s.Position)) - 1 }

// From returns the position of the first row.
func (s Segment) From() float64 { return s.Position[0] }

// To returns the position of the last row.
func (s Segment) To() float64 { return s.Position[len(s.Position)-1] }

// Rate returns the mean number of units in a second.
func (s Segment) Rate() float64 { return (s.To() - s.From()) / float64(len(s.Position)-1) }

// Pulse is what became of a pulse of the trace.
type Pulse struct {
	Symbol irig.Symbol
	// Glitch is a pulse that is too short, or the later part of one that a glitch cut.
	Glitch bool
	// Timed is a pulse that marks a second of a segment. The rest is only for those.
	Timed    bool
	Segment  int
	Unix     int64
	Residual float64 // seconds after the fit
	Outlier  bool    // left out of the fit
	Outvoted bool    // its symbol is not that of its time
}

// ErrNoTimecode is wrapped by the error for pulses that are not IRIG-H at all.
var ErrNoTimecode = errors.New("the pulses are not IRIG-H")

type solver struct {
	Options
	code   timecode
	trace  *trace.Trace
	steady *restored // what the grid is laid on
	Solution
	// marks are the pulses of the trace that may mark a second.
	marks  []pulse
	doubts []doubt
}

// pulse is a pulse of the trace, or the first of several that belong together.
type pulse struct {
	trace.Pulse
	index int
}

// Solve returns the times of a trace, or an error that says why it has none.
func Solve(t *trace.Trace, opts Options) (*Solution, error) {
	s := &solver{Options: opts, trace: t, steady: &restored{Trace: t}}
	if !(t.Resolution > 0) || math.IsInf(t.Resolution, 0) {
		return nil, fmt.Errorf("the recording's resolution is %v, where a positive number belongs", t.Resolution)
	}
	s.Pulses = slices.Repeat([]Pulse{{Symbol: irig.Invalid}}, len(t.Pulses))
	pulses := begun(t)
	for i := 1; i < len(pulses); i++ {
		if pulses[i].On < pulses[i-1].On {
			return nil, fmt.Errorf("the recording's own time runs backwards, from %v to %v %s; split the file there and decode each part", pulses[i-1].On, pulses[i].On, t.Units)
		}
	}
	var err error
	if s.code, s.Timecode, err = recognise(t, opts.Sender); err != nil {
		return nil, err
	}
	rate := s.code.rate(pulses, t.NominalRate, t.Resolution)
	if rate == 0 {
		return nil, notTimecode(t, pulses)
	}
	s.marks = s.code.marks(pulses, rate, s.Pulses)
	if step := hiddenStep(s.marks, rate, t.Resolution); step > 0 && t.Units == trace.Seconds {
		coarser := *t
		coarser.Resolution = step
		s.trace, s.steady.Trace = &coarser, &coarser
	}
	if losses := findLosses(t, s.marks, rate); losses != nil {
		s.steady = restore(t, losses, rate)
		pulses = begun(s.steady.Trace)
		rate = cmp.Or(s.code.rate(pulses, rate, t.Resolution), rate)
	}
	s.solve(pulses, rate, !opts.ConfirmedOnly)
	s.solveOtherRates(pulses, rate)
	if len(s.Segments) == 0 {
		return nil, s.noTime(pulses, rate)
	}
	slices.SortFunc(s.Losses, func(a, b Loss) int { return cmp.Compare(a.From, b.From) })
	s.NotUTC = s.Timecode != IRIGH && s.Epoch == ""
	s.placePulses()
	s.findGaps()
	s.addLossesInGaps()
	return &s.Solution, nil
}

// begun returns the pulses whose start is known.
func begun(t *trace.Trace) (pulses []pulse) {
	for i, p := range t.Pulses {
		if !math.IsNaN(p.On) && !math.IsInf(p.On, 0) {
			pulses = append(pulses, pulse{p, i})
		}
	}
	return pulses
}

// placePulses says which segment each timed pulse belongs to.
func (s *solver) placePulses() {
	segment := 0
	for i := range s.Pulses {
		if p := &s.Pulses[i]; p.Timed {
			// An edge is nearer to its own row than to that of any other segment.
			for on := s.trace.Pulses[i].On; segment+1 < len(s.Segments) && on > (s.Segments[segment].To()+s.Segments[segment+1].From())/2; {
				segment++
			}
			// Between two losses a lone second has no segment.
			p.Segment, p.Timed = segment, p.Unix >= s.Segments[segment].Start && p.Unix <= s.Segments[segment].End()
		}
	}
}

// solveOtherRates tries again on what is left over, which may be a joined file or a
// camera setting with another rate.
func (s *solver) solveOtherRates(pulses []pulse, rate float64) {
	for len(pulses) > 0 {
		n := slices.IndexFunc(pulses, func(p pulse) bool { return s.Pulses[p.index].Timed })
		if n < 0 {
			n = len(pulses)
		}
		if rest := pulses[:n]; n > 2*irig.FrameBits && len(s.Segments) > 0 {
			if other := s.code.rate(rest, 0, s.trace.Resolution); other > 0 && math.Abs(other/rate-1) > 0.05 {
				if found := len(s.Segments); s.solve(rest, other, false) > found {
					s.solveOtherRates(rest, other)
				}
			}
		}
		pulses = pulses[min(n+1, len(pulses)):]
	}
	slices.SortFunc(s.Segments, func(a, b Segment) int { return cmp.Compare(a.From(), b.From()) })
}

// solve adds the segments that pulses have at about the given rate, and returns the new total.
func (s *solver) solve(recorded []pulse, rate float64, allowUnconfirmed bool) int {
	g := newGrid(s.code.marks(recorded, rate, s.Pulses), rate, s.steady)
	named := s.code.name(g, allowUnconfirmed)
	s.Epoch, s.Coarse = cmp.Or(named.epoch, s.Epoch), s.Coarse || named.coarse
	s.Intermittent = s.Intermittent || named.intermittent
	for _, d := range named.doubts {
		s.doubts = append(s.doubts, doubt{s.steady.recorded(d.position), d.reason})
	}
	for _, u := range named.unproven {
		s.Unproven = append(s.Unproven, trace.Span{From: s.steady.recorded(u.From), To: s.steady.recorded(u.To)})
	}
	for _, part := range named.parts {
		segments, losses := s.steady.withLosses(s.fit(g, part))
		s.Segments, s.Losses = append(s.Segments, segments...), append(s.Losses, losses...)
	}
	return len(s.Segments)
}

// fit returns the segment of a part, and gives the part's pulses their times.
func (s *solver) fit(g *grid, part namedPart) Segment {
	used, firstSecond := part.edges, part.edges[0].Second
	curve := fit.Smooth(used, g.resolution)
	segment := Segment{Start: firstSecond + part.offset, Phase: part.phase, Bound: curve.Bound, Unconfirmed: part.unconfirmed}
	for row, t := range curve.Time {
		segment.Position = append(segment.Position, g.origin+t*g.rate)
		if s.trace.Units == trace.Frames {
			// Dropped frames can pass for a slower camera, and the exposure is unknown.
			segment.Bound[row] = max(segment.Bound[row], g.resolution)
		}
	}

	first := g.find(firstSecond)
	var early []earlyEdge
	for i, outvoted := range part.outvoted {
		e := g.edges[first+i]
		p := &s.Pulses[g.marks[e.Index].index]
		p.Timed, p.Unix, p.Outvoted = true, e.Second+part.offset, outvoted
		p.Residual = e.Time - curve.Time[e.Second-firstSecond]
		if p.Outlier = e != used[0]; !p.Outlier {
			used = used[1:]
		} else if p.Residual < 0 {
			early = append(early, earlyEdge{int(e.Second - firstSecond), -p.Residual})
		}
	}
	widen(segment.Bound, early, g.resolution)
	return segment
}

// earlyEdge is an edge that the fit left out, and that came some seconds before its row.
type earlyEdge struct {
	row int
	by  float64
}

// widen makes the bounds cover early edges that agree with each other. No sender is
// early, so these may be right, and the edges that the fit followed late.
func widen(bounds []float64, early []earlyEdge, resolution float64) {
	const near, around = 3, 4 // rows
	for i := 1; i < len(early); i++ {
		a, b := early[i-1], early[i]
		if b.row-a.row > near || math.Abs(a.by-b.by) > 1.5*resolution {
			continue
		}
		for row := max(a.row-around, 0); row <= min(b.row+around, len(bounds)-1); row++ {
			bounds[row] = max(bounds[row], max(a.by, b.by)+resolution)
		}
	}
}
