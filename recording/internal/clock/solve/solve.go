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
	// ConfirmedOnly refuses a recording so short that some bit was read only once.
	ConfirmedOnly bool
}

// Solution is a trace with its times.
type Solution struct {
	Segments []Segment // in the order recorded; at least one
	Gaps     []Gap
	Pulses   []Pulse // one for each of the trace's
	// Unconfirmed says that the time rests on bits that were read only once.
	Unconfirmed bool
}

// Segment is a stretch without a break. It has a row for each second.
type Segment struct {
	Start    int64 // the Unix time of the first row
	Position []float64
	Bound    []float64 // on each row's error, in seconds
	// Phase is the second of the minute at which frames start.
	Phase int64
	// Backwards says that time ran backwards since the segment before.
	Backwards bool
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
	trace *trace.Trace
	Solution
	// weak are the positions of pieces that suggest a time but do not confirm it.
	weak []float64
}

// Solve returns the times of a trace, or an error that says why it has none.
func Solve(t *trace.Trace, opts Options) (*Solution, error) {
	s := &solver{Options: opts, trace: t}
	if !(t.Resolution > 0) || math.IsInf(t.Resolution, 0) {
		return nil, fmt.Errorf("the recording's resolution is %v, where a positive number belongs", t.Resolution)
	}
	var pulses []pulse
	for i, p := range t.Pulses {
		s.Pulses = append(s.Pulses, Pulse{Symbol: irig.Invalid})
		if math.IsNaN(p.On) || math.IsInf(p.On, 0) {
			continue
		}
		if n := len(pulses); n > 0 && p.On < pulses[n-1].On {
			return nil, fmt.Errorf("the recording's own time runs backwards, from %v to %v %s; split the file there and decode each part", pulses[n-1].On, p.On, t.Units)
		}
		pulses = append(pulses, pulse{p, i})
	}
	rate := findRate(pulses, t.NominalRate, t.Resolution)
	if rate == 0 {
		return nil, notTimecode(t, pulses)
	}
	s.solve(pulses, rate, !opts.ConfirmedOnly)
	s.solveOtherRates(pulses, rate)
	if len(s.Segments) == 0 {
		return nil, s.noTime(pulses, rate)
	}
	segment := 0
	for i := range s.Pulses {
		if p := &s.Pulses[i]; p.Timed {
			// An edge is nearer to its own row than to that of any other segment.
			for on := t.Pulses[i].On; segment+1 < len(s.Segments) && on > (s.Segments[segment].To()+s.Segments[segment+1].From())/2; {
				segment++
			}
			p.Segment = segment
		}
	}
	s.findGaps()
	return &s.Solution, nil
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
			if other := findRate(rest, 0, s.trace.Resolution); other > 0 && math.Abs(other/rate-1) > 0.05 {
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
func (s *solver) solve(recorded []pulse, rate float64, allowSingle bool) int {
	for _, p := range recorded {
		s.Pulses[p.index] = Pulse{Symbol: irig.Invalid, Glitch: true}
	}
	g := newGrid(clean(recorded, rate), rate, s.trace.Resolution/rate)
	for _, p := range g.pulses {
		symbol, _ := classify((p.Off - p.On) / rate)
		s.Pulses[p.index] = Pulse{Symbol: symbol}
	}

	pieces := s.Sender.Pieces(g.symbols)
	needed := label.Confirmed
	if allowSingle && slices.ContainsFunc(pieces, func(p label.Piece) bool { return p.Evidence == label.Single }) {
		needed, s.Unconfirmed = label.Single, true
	}
	for _, piece := range pieces {
		if piece.Evidence < needed {
			s.weak = append(s.weak, g.pulses[g.edges[(piece.First+piece.End)/2].Index].On)
			continue
		}
		for _, part := range g.partsWithin(piece) {
			s.addSegment(g, piece.Timeline, part)
		}
	}
	return len(s.Segments)
}

func (s *solver) addSegment(g *grid, timeline label.Timeline, part []fit.Edge) {
	first, end := g.find(part[0].Second), g.find(part[len(part)-1].Second)+1
	symbols := g.symbols[first:end]
	// A part that is short and has no marker would look the same a second earlier or later.
	if len(part) < 2 || len(symbols) < 10 && !slices.ContainsFunc(symbols, func(p label.Pulse) bool { return p.Symbol == irig.Marker }) {
		return
	}
	curve := fit.Smooth(part, g.resolution)
	segment := Segment{Start: part[0].Second + timeline.Offset, Phase: timeline.Phase, Bound: curve.Bound}
	for row, t := range curve.Time {
		segment.Position = append(segment.Position, g.origin+t*g.rate)
		if s.trace.Units == trace.Frames {
			// Dropped frames can pass for a slower camera, and the exposure is unknown.
			segment.Bound[row] = max(segment.Bound[row], g.resolution)
		}
	}
	s.Segments = append(s.Segments, segment)

	firstSecond := part[0].Second
	var early []earlyEdge
	for i, outvoted := range s.Sender.Contradictions(timeline, symbols) {
		e := g.edges[first+i]
		p := &s.Pulses[g.pulses[e.Index].index]
		p.Timed, p.Unix, p.Outvoted = true, e.Second+timeline.Offset, outvoted
		p.Residual = e.Time - curve.Time[e.Second-firstSecond]
		if p.Outlier = e != part[0]; !p.Outlier {
			part = part[1:]
		} else if p.Residual < 0 {
			early = append(early, earlyEdge{int(e.Second - firstSecond), -p.Residual})
		}
	}
	widen(segment.Bound, early, g.resolution)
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
