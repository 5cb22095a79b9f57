// Package label works out from the symbols which UTC second each pulse marks.
//
// It does not decode frame by frame, since one wrong bit or a loss of whole seconds
// gives a valid, wrong frame. It collects the timelines that parts of the recording
// suggest, finds the cheapest way to explain every symbol by them, and labels a
// pulse only if every explanation that is nearly as cheap agrees.
package label

import (
	"slices"

	"github.com/rigclock/rigclock/timecode/irig"
)

// Long is the symbol of a pulse that was cut off after it had outlasted a zero: a one or a marker.
const Long = irig.Marker + 1

// Pulse is a pulse that keeps step with its neighbours.
type Pulse struct {
	// Second counts the recording's seconds from any origin, and rises strictly.
	// Across a break it is only a guess.
	Second int64
	// Symbol is Invalid if the width leaves any doubt.
	Symbol irig.Symbol
	// Exact says that the width is the symbol's own, as an accident's would hardly be.
	Exact bool
	// MayBeCut says that whatever often hides the timecode may have cut a longer symbol to this one.
	MayBeCut bool
	// AfterBreak says that the edges show a break between the last pulse and this one.
	AfterBreak bool
	// AfterJoin says that two files were laid end to end there.
	AfterJoin bool
	// Spliced says that the pulse rose in one file and fell in the next. If there was a
	// pause between them, its symbol is an accident.
	Spliced bool
	// AfterSilence says that the signal was lost there for long, with the edges in step.
	AfterSilence bool
	// AfterLapse says that the signal or some frames were lost there, as they often
	// are in this recording. That is hardly a sign of a jump.
	AfterLapse bool
}

// Piece is a range of pulses on one timeline.
type Piece struct {
	Timeline
	First, End int
	Evidence   Evidence
	// The pulses before ProvenFirst and from ProvenEnd on lie beyond a join or a silence.
	// They are in step to the second, but do not show the minute.
	ProvenFirst, ProvenEnd int
}

// Evidence says how well the bits support a piece's time.
type Evidence int

// The degrees of evidence, weakest first.
const (
	Weak      Evidence = iota // not to be used
	Single                    // some bit was read only once, but exactly, in a stretch without a flaw
	Confirmed                 // every bit was read at least twice, and by a majority
)

// Pieces returns in order the ranges of pulses that have a time.
func (s Sender) Pieces(pulses []Pulse) []Piece {
	var pieces []Piece
	for i, t := range certain(pulses, s.candidates(pulses)) {
		if t == nil {
			continue
		}
		if n := len(pieces); n > 0 && pieces[n-1].Timeline == *t && s.continues(*t, pulses[pieces[n-1].End:i+1]) {
			pieces[n-1].End = i + 1
		} else {
			pieces = append(pieces, Piece{Timeline: *t, First: i, End: i + 1})
		}
	}
	s.meetAtJoins(pieces, pulses)
	for i := range pieces {
		s.trim(&pieces[i], pulses)
	}
	pieces = slices.DeleteFunc(pieces, func(p Piece) bool { return p.First >= p.End })

	for n := 1; n < len(pieces); n++ {
		// Neighbours less than a minute apart leave no room for a pause of whole minutes.
		a, b := &pieces[n-1], &pieces[n]
		if ahead := b.Offset - a.Offset; ahead >= 0 && ahead < irig.FrameBits-1 && a.Phase == b.Phase {
			a.ProvenEnd, b.ProvenFirst = a.End, b.First
		}
	}

	// Neighbours less than half a minute out of line confirm each other: a wrong bit
	// would have moved one by a minute or more, or changed its phase.
	for first := 0; first < len(pieces); {
		end := first + 1
		for end < len(pieces) && pieces[end].Phase == pieces[first].Phase &&
			max(pieces[end].Offset-pieces[end-1].Offset, pieces[end-1].Offset-pieces[end].Offset) < irig.FrameBits/2 {
			end++
		}
		// An outer piece has a neighbour on one side only, and may be whole minutes from it.
		group := pieces[first:end]
		shows := func(p Piece) bool { return s.shows(p.Timeline, pulses[p.First:p.End]) }
		for len(group) > 1 && !shows(group[0]) {
			group = group[1:]
		}
		for len(group) > 1 && !shows(group[len(group)-1]) {
			group = group[:len(group)-1]
		}
		evidence := s.weigh(group, pulses)
		for i := range group {
			group[i].Evidence = evidence
		}
		first = end
	}
	s.keepClear(pieces, pulses)
	return slices.DeleteFunc(pieces, func(p Piece) bool { return p.First >= p.End })
}

func afterBreak(p Pulse) bool { return p.AfterBreak }

// suspect reports whether time may well have jumped before p without a sign in the edges.
func (p Pulse) suspect() bool { return p.AfterJoin || p.AfterSilence }

// continues reports whether doubtful pulses belong to the timeline that is certain
// on both sides of them. Without a break, a wrong bit or two a frame is far likelier
// than that time jumped away and back again with every edge in step.
func (s Sender) continues(t Timeline, between []Pulse) bool {
	allowed := 2 + len(between)/30
	if slices.ContainsFunc(between, afterBreak) {
		allowed = 0
	}
	wrong := slices.DeleteFunc(s.Contradictions(t, between), func(wrong bool) bool { return !wrong })
	return len(between) == 1 || len(wrong) <= allowed
}

func (s Sender) weigh(pieces []Piece, pulses []Pulse) Evidence {
	var right, exact, wrong, longer [irig.FrameBits]int
	counted, certain, agreeing, from := 0, 0, 0, 0
	often := slices.ContainsFunc(pulses[pieces[0].First:pieces[len(pieces)-1].End], func(p Pulse) bool { return p.MayBeCut })
	for n, piece := range pieces {
		// Pulses that are only in doubt about where the piece ends still speak for its time.
		agrees := func(i int) bool { return s.agrees(piece.Timeline, pulses[i:i+1]) }
		first, end, limit := piece.First, piece.End, len(pulses)
		if n+1 < len(pieces) {
			limit = pieces[n+1].First
		}
		for first > counted && !pulses[first].AfterBreak && agrees(first-1) {
			first--
		}
		for end < limit && !pulses[end].AfterBreak && agrees(end) {
			end++
		}
		if n == 0 {
			from = first
		}
		part := pulses[first:end]
		counted, certain, agreeing = end, certain+piece.End-piece.First, agreeing+len(part)
		for i, contradicts := range s.Contradictions(piece.Timeline, part) {
			switch bit := piece.Bit(part[i].Second); {
			case contradicts:
				wrong[bit]++
				// Cuts at even intervals can shorten one bit in most frames, and nothing lengthens it.
				if often && part[i].Symbol != irig.Zero {
					longer[bit]++
				}
			case part[i].Exact:
				exact[bit]++
				right[bit]++
			case part[i].Symbol != irig.Invalid:
				right[bit]++
			}
		}
	}
	evidence := Confirmed
	// A break costs the pulses beside it, so two frames between breaks may lack a few.
	const nearlyTwoFrames = 2*irig.FrameBits - 10
	// Files between two pauses are a recording of their own.
	whole := (from == 0 || pulses[from].AfterJoin) && (counted == len(pulses) || pulses[counted].AfterJoin) && 10*certain >= 9*(counted-from)
	whole = whole || 10*certain >= 9*len(pulses)
	flawless := slices.Max(wrong[:]) == 0 && (whole || agreeing >= nearlyTwoFrames)
	for bit, used := range timeBits {
		switch {
		case !used || right[bit] >= 2 && right[bit] > wrong[bit]+longer[bit]:
		case exact[bit] == 1 && flawless:
			evidence = Single
		case flawless && whole && agreeing >= nearlyTwoFrames && len(pieces) == 1 && s.alone(pieces[0].Timeline, pulses[from:counted]):
			return Single
		default:
			return Weak
		}
	}
	return evidence
}

// alone reports whether no timeline but t fits the exact symbols. A bit that was never
// seen may follow from the others: no digit is above 9, and the minutes count.
func (s Sender) alone(t Timeline, pulses []Pulse) bool {
	exact := slices.DeleteFunc(slices.Clone(pulses), func(p Pulse) bool { return !p.Exact })
	return slices.Equal(s.guess(exact), []Timeline{t})
}
