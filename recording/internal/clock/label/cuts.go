package label

import (
	"slices"

	"github.com/rigclock/rigclock/timecode/irig"
)

// cutOdds is how many pulses that may be cut weigh as much as one that cannot be.
const cutOdds = 3

// cutFrom reports whether p may be what is left of a pulse with a longer symbol.
func (p Pulse) cutFrom(sent irig.Symbol) bool { return p.MayBeCut && p.Symbol < sent }

// MendCuts finds the pulses that were cut to the very width of a shorter symbol, and leaves
// them only what they prove. A cut never lengthens a pulse, so it must be all that is wrong
// between two breaks. The bit must also be read right before and after, since a cut in its
// first or last reading looks just like a jump of whole minutes.
func (s Sender) MendCuts(pulses []Pulse) {
	var end int
	for first := 0; first < len(pulses); first = end {
		for end = first + 1; end < len(pulses) && !pulses[end].AfterBreak; {
			end++
		}
		r, ok := s.onlyCut(pulses[first:end])
		if !ok {
			continue
		}
		for i, wrong := range r.wrong {
			switch p := &r.pulses[i]; {
			case !wrong || !r.readAgain(i, -1) || !r.readAgain(i, 1):
			case p.Symbol == irig.One:
				p.Symbol = Long
			default:
				p.Symbol, p.Exact = irig.Invalid, false
			}
		}
	}
}

// onlyCut returns how a stretch reads against its best timelines, if these are contradicted
// alike, and by nothing but cuts.
func (s Sender) onlyCut(stretch []Pulse) (r reading, ok bool) {
	if !slices.ContainsFunc(stretch, func(p Pulse) bool { return p.MayBeCut }) {
		return r, false
	}
	for _, t := range s.guess(stretch[:min(len(stretch), longestWindow)]) {
		wrong := s.Contradictions(t, stretch)
		if ok && !slices.Equal(wrong, r.wrong) {
			return r, false
		}
		for i, p := range stretch {
			if wrong[i] && !p.cutFrom(s.sent(t, p.Second)) {
				return r, false
			}
		}
		r, ok = reading{t, stretch, wrong}, true
	}
	return r, ok
}

// sent returns the symbol that s sends for a Second on t.
func (s Sender) sent(t Timeline, second int64) irig.Symbol {
	bit := t.Bit(second)
	return s.wallFrame(s.wall(second + t.Offset - int64(bit)))[bit]
}

// readAgain reports whether pulse i's bit is read right further on by step. For a marker
// any marker will do.
func (r reading) readAgain(i, step int) bool {
	own := r.Bit(r.pulses[i].Second)
	for i += step; i >= 0 && i < len(r.pulses); i += step {
		if bit := r.Bit(r.pulses[i].Second); !r.wrong[i] && r.pulses[i].Symbol != irig.Invalid && (bit == own || irig.IsMarker(bit) && irig.IsMarker(own)) {
			return true
		}
	}
	return false
}
