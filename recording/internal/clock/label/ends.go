package label

import (
	"slices"

	"github.com/rigclock/rigclock/timecode/irig"
)

// keepClear ends a piece a whole frame short of the first bit against it, where it meets
// a weak piece without a break. The weak one's time placed the jump, and may be wrong.
func (s Sender) keepClear(pieces []Piece, pulses []Pulse) {
	for i := 1; i < len(pieces); i++ {
		a, b := &pieces[i-1], &pieces[i]
		if (a.Evidence == Weak) == (b.Evidence == Weak) || slices.ContainsFunc(pulses[a.End:b.First+1], afterBreak) {
			continue
		}
		if b.Evidence == Weak {
			if n := slices.Index(s.Contradictions(a.Timeline, pulses[a.End:b.End]), true); n >= 0 {
				a.End = max(a.End-max(irig.FrameBits-n, 0), a.First)
			}
			continue
		}
		backwards := s.Contradictions(b.Timeline, pulses[a.First:b.First])
		slices.Reverse(backwards)
		if n := slices.Index(backwards, true); n >= 0 {
			b.First = min(b.First+max(irig.FrameBits-n, 0), b.End)
		}
	}
}

// awaitMissingBits shortens a piece if a bit beyond its end speaks against it, and is
// missing from the next frame inwards. The jump may lie anywhere until that bit is read.
func (s Sender) awaitMissingBits(pieces []Piece, pulses []Pulse) {
	for n := range pieces {
		p := &pieces[n]
		if p.Evidence == Weak || p.First >= p.End {
			continue
		}
		// Where two sound pieces meet, their own timelines have placed the jump.
		first, end := p.First, p.End
		for first > 0 && !pulses[first].AfterBreak && (n == 0 || pieces[n-1].Evidence == Weak || first > pieces[n-1].End) {
			first--
		}
		for end < len(pulses) && !pulses[end].AfterBreak && (n+1 == len(pieces) || pieces[n+1].Evidence == Weak || end < pieces[n+1].First) {
			end++
		}
		inner := *p
		for i, wrong := range s.Contradictions(p.Timeline, pulses[first:end]) {
			switch i += first; {
			case wrong && i < inner.First:
				if again, missed := readAgain(pulses, i, 1); missed {
					p.First = max(p.First, again+1)
				}
			case wrong && i >= inner.End:
				if again, missed := readAgain(pulses, i, -1); missed {
					p.End = min(p.End, again)
				}
			}
		}
	}
}

// readAgain goes by step to the next readable pulse at the same bit of a frame as
// pulse i, or to the recording's end. It reports whether that took more than a frame.
func readAgain(pulses []Pulse, i, step int) (again int, missed bool) {
	var apart int64
	for again = i; again+step >= 0 && again+step < len(pulses); {
		again += step
		apart = (pulses[again].Second - pulses[i].Second) * int64(step)
		if apart%irig.FrameBits == 0 && pulses[again].Symbol != irig.Invalid {
			break
		}
	}
	return again, apart > irig.FrameBits
}
