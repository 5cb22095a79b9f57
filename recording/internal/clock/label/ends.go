package label

import (
	"slices"

	"github.com/rigclock/rigclock/timecode/irig"
)

// meetAtJoins moves the ends of two neighbouring pieces to the join between them, if
// there is just one at which both hold. A pause there is far likelier than a jump in the
// middle of a file. If there are several, each piece goes as far as its bits rule out the other.
func (s Sender) meetAtJoins(pieces []Piece, pulses []Pulse) {
	for n := 1; n < len(pieces); n++ {
		a, b := &pieces[n-1], &pieces[n]
		var joins []int
		for i := a.End; i <= b.First; i++ {
			// The pulse before a join may end in the other file.
			if pulses[i].AfterJoin && s.agrees(a.Timeline, pulses[a.End-1:i-1]) && s.agrees(b.Timeline, pulses[i:b.First]) {
				joins = append(joins, i)
			}
		}
		if joins == nil || slices.ContainsFunc(pulses[a.End:b.First+1], func(p Pulse) bool { return p.AfterBreak && !p.AfterJoin }) {
			continue
		}
		for _, i := range joins {
			if pulses[i-1].Spliced && !s.agrees(a.Timeline, pulses[i-1:i]) {
				pulses[i-1].Symbol, pulses[i-1].Exact = irig.Invalid, false
			}
		}
		end, first := joins[0], joins[len(joins)-1]
		if len(joins) > 1 {
			for end > a.End && s.agrees(b.Timeline, pulses[end-1:end]) {
				end--
			}
			for first < b.First && s.agrees(a.Timeline, pulses[first:first+1]) {
				first++
			}
		}
		a.End, b.First = end, first
	}
}

// trim cuts off what lies beyond a seam at either end of a piece, unless its own bits
// rule out the jumps that such a seam may hide.
func (s Sender) trim(p *Piece, pulses []Pulse) {
	// A pulse can rise before a jump and fall after it, with the later time's symbol.
	if p.First > 0 && !pulses[p.First].AfterBreak && !pulses[p.First].AfterJoin {
		p.First++
	}
	first, end := p.First, p.End
	p.ProvenFirst, p.ProvenEnd = first, end
	// judge reports whether the pulses beyond a seam stand, and whether they settle every seam.
	judge := func(seam Pulse, beyond []Pulse) (stands, settled bool) {
		switch {
		case !seam.AfterBreak && !seam.suspect() && !seam.AfterLapse:
			return true, false
		case s.shows(p.Timeline, beyond):
			return true, true
		case seam.AfterBreak:
			return false, false
		case seam.suspect():
			return s.fixes(p.Timeline, beyond, irig.FrameBits), false
		default:
			return s.fixes(p.Timeline, beyond, 10), false
		}
	}
	for i := end - 1; i > first; i-- {
		if stands, settled := judge(pulses[i], pulses[i:end]); settled {
			break
		} else if !stands {
			p.End = i
		} else if pulses[i].suspect() {
			p.ProvenEnd = i
		}
	}
	for i := first + 1; i < end; i++ {
		if stands, settled := judge(pulses[i], pulses[first:i]); settled {
			break
		} else if !stands {
			p.First = i
		} else if pulses[i].suspect() {
			p.ProvenFirst = i
		}
	}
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

// fixes reports whether some pulses fit no timeline that is less than some seconds from t.
func (s Sender) fixes(t Timeline, part []Pulse, seconds int64) bool {
	for shift := 1 - seconds; shift < seconds; shift++ {
		if shift != 0 && s.agrees(Timeline{t.Offset + shift, t.Phase}, part) {
			return false
		}
	}
	return true
}

// keepClear is the rule for where a jump may lie. A bit against a sound piece is a sign
// of one, unless a later frame outvotes it or a sound neighbour accounts for it. The jump
// may then lie anywhere back to where that bit's field was last read whole.
func (s Sender) keepClear(pieces []Piece, pulses []Pulse) {
	sound := slices.DeleteFunc(slices.Clone(pieces), func(p Piece) bool { return p.Evidence == Weak })
	n := -1
	for k, inner := range pieces {
		if inner.Evidence == Weak {
			continue
		}
		n++
		// The piece answers for the pulses out to a break, or to its sound neighbours.
		first, end := inner.First, inner.End
		for first > 0 && !pulses[first].AfterBreak && (n == 0 || first > sound[n-1].End) {
			first--
		}
		for end < len(pulses) && !pulses[end].AfterBreak && (n+1 == len(sound) || end < sound[n+1].First) {
			end++
		}
		r := reading{inner.Timeline, pulses[first:end], s.Contradictions(inner.Timeline, pulses[first:end])}
		for i, wrong := range r.wrong {
			if !wrong {
				continue
			}
			isSign := func(outside bool, neighbour, outwards int) bool {
				if outside {
					return neighbour < 0 || neighbour == len(sound) || !s.agrees(sound[neighbour].Timeline, r.pulses[i:i+1])
				}
				return !r.outvoted(i, outwards)
			}
			before, beyond := first+i < inner.First, first+i >= inner.End
			if !beyond && isSign(before, n-1, -1) {
				pieces[k].First = max(pieces[k].First, first+r.fieldReadAgain(i, 1)+1)
			}
			if !before && isSign(beyond, n+1, 1) {
				pieces[k].End = min(pieces[k].End, first+r.fieldReadAgain(i, -1))
			}
		}
	}
}

// reading is some pulses held against a timeline.
type reading struct {
	Timeline
	pulses []Pulse
	wrong  []bool
}

// outvoted reports whether wrong pulse i is a mere wrong bit: no frame has its symbol
// there, or the same bit is right further on by step.
func (r reading) outvoted(i, step int) bool {
	bit := r.Bit(r.pulses[i].Second)
	_, found := r.until(i, step, 1<<bit)
	return found || impossible(bit, r.pulses[i].Symbol)
}

// fieldReadAgain goes by step from pulse i until its bit has been read right, and
// with it the time bits between the same two markers.
func (r reading) fieldReadAgain(i, step int) int {
	bit := r.Bit(r.pulses[i].Second)
	bits := uint64(1) << bit
	for other := bit / 10 * 10; other/10 == bit/10; other++ {
		if timeBits[other] {
			bits |= 1 << other
		}
	}
	last, _ := r.until(i, step, bits)
	return last
}

// until goes by step from pulse i until all of a set of bits have been read right,
// or to the last pulse.
func (r reading) until(i, step int, bits uint64) (last int, found bool) {
	for bits != 0 && i+step >= 0 && i+step < len(r.pulses) {
		if i += step; !r.wrong[i] && r.pulses[i].Symbol != irig.Invalid {
			bits &^= 1 << r.Bit(r.pulses[i].Second)
		}
	}
	return i, bits == 0
}
