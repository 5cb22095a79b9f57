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

// Pulse is a pulse that keeps step with its neighbours.
type Pulse struct {
	// Second counts the recording's seconds from any origin, and rises strictly.
	// Across a break it is only a guess.
	Second int64
	// Symbol is Invalid if the width leaves any doubt.
	Symbol irig.Symbol
	// Exact says that the width is the symbol's own, as an accident's would hardly be.
	Exact bool
	// AfterBreak says that the edges show a break between the last pulse and this one.
	AfterBreak bool
}

// Piece is a range of pulses on one timeline.
type Piece struct {
	Timeline
	First, End int
	Evidence   Evidence
}

// Evidence says how well the bits support a piece's time.
type Evidence int

// The degrees of evidence, weakest first.
const (
	Weak      Evidence = iota // not to be used
	Single                    // some bit was read only once, but exactly, in a recording without a flaw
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
	for i := range pieces {
		s.trim(&pieces[i], pulses)
	}
	pieces = slices.DeleteFunc(pieces, func(p Piece) bool { return p.First >= p.End })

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
	s.awaitMissingBits(pieces, pulses)
	return slices.DeleteFunc(pieces, func(p Piece) bool { return p.First >= p.End })
}

func afterBreak(p Pulse) bool { return p.AfterBreak }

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

// shows reports whether some pulses bear out a timeline by themselves. A loss of
// 60.3 s looks like one of 0.3 s until the minute is sent.
func (s Sender) shows(t Timeline, part []Pulse) bool {
	read, minuteBits := 0, map[int]bool{}
	for i, wrong := range s.Contradictions(t, part) {
		if bit := t.Bit(part[i].Second); !wrong && part[i].Symbol != irig.Invalid {
			read++
			if minuteField.has(bit) {
				minuteBits[bit] = true
			}
		}
	}
	return read >= irig.FrameBits/2 && len(minuteBits) == minuteField.last-minuteField.first+1
}

// trim cuts off what lies beyond a break at either end of a piece, unless it shows the time.
func (s Sender) trim(p *Piece, pulses []Pulse) {
	// A pulse can rise before a jump and fall after it, with the later time's symbol.
	if p.First > 0 && !pulses[p.First].AfterBreak {
		p.First++
	}
	first, end := p.First, p.End
	for i := end - 1; i > first; i-- {
		if pulses[i].AfterBreak {
			if s.shows(p.Timeline, pulses[i:end]) {
				break
			}
			p.End = i
		}
	}
	for i := first + 1; i < end; i++ {
		if pulses[i].AfterBreak {
			if s.shows(p.Timeline, pulses[first:i]) {
				break
			}
			p.First = i
		}
	}
}

func (s Sender) weigh(pieces []Piece, pulses []Pulse) Evidence {
	var right, exact, wrong [irig.FrameBits]int
	counted, certain := 0, 0
	for n, piece := range pieces {
		// Pulses that are only in doubt about where the piece ends still speak for its time.
		agrees := func(i int) bool { return !s.Contradictions(piece.Timeline, pulses[i:i+1])[0] }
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
		part := pulses[first:end]
		counted, certain = end, certain+piece.End-piece.First
		for i, contradicts := range s.Contradictions(piece.Timeline, part) {
			switch bit := piece.Bit(part[i].Second); {
			case contradicts:
				wrong[bit]++
			case part[i].Exact:
				exact[bit]++
				right[bit]++
			case part[i].Symbol != irig.Invalid:
				right[bit]++
			}
		}
	}
	evidence := Confirmed
	flawless := slices.Max(wrong[:]) == 0 && 10*certain >= 9*len(pulses)
	for bit, used := range timeBits {
		switch {
		case !used || right[bit] >= 2 && right[bit] > wrong[bit]:
		case exact[bit] == 1 && flawless:
			evidence = Single
		default:
			return Weak
		}
	}
	return evidence
}
