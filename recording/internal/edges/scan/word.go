package scan

import (
	"math/bits"
	"slices"
)

// The high bits of a voltage follow a timecode just as a line of a digital word does,
// until the baseline drifts, and they switch at the wrong height of a slow edge.
// Where the format does not say which a channel is, these tests tell.

// mayBeVoltage reports whether t takes a bit from a channel that may be no word.
func (r Request) mayBeVoltage(t tap) bool {
	return t.bit != noBit && r.Bit == nil && !r.describe(t.channel).Digital
}

// quiet reports whether x takes few values, or mostly stands still.
func quiet(x []float64) bool {
	still := 0
	for i := 1; i < len(x); i++ {
		if x[i] == x[i-1] {
			still++
		}
	}
	return 2*still > len(x) || len(slices.Compact(slices.Sorted(slices.Values(x)))) <= 16
}

// switchesAlone reports whether at its edges the channel jumps from one steady value
// to another that differs in this bit, and in at most one more, such as an inverted copy.
func (l *line) switchesAlone(edges []edge) bool {
	word := line{src: l.src, tap: tap{channel: l.channel, bit: noBit}}
	mask := uint64(1)<<l.src.file.Type.Bits() - 1
	alone := 0
	for _, e := range edges {
		x := word.window(e.row-2, e.row+2)
		if x != nil && x[0] == x[1] && x[2] == x[3] && bits.OnesCount64(uint64(int64(x[1])^int64(x[2]))&mask) <= 2 {
			alone++
		}
	}
	// Half will do, since a PPS line in the same word rises with every pulse.
	return 2*alone >= len(edges)
}

// slowBits returns a mask of the bits that change, but seldom enough to be a timecode.
func slowBits(x []float64, width int) (mask int64) {
	// One counter for each bit, all added at once: counts[k] holds bit k of every count.
	var counts [7]int64
	var often int64
	for i := 1; i < len(x); i++ {
		carry := int64(x[i]) ^ int64(x[i-1])
		mask |= carry
		for k := range counts {
			counts[k], carry = counts[k]^carry, counts[k]&carry
		}
		often |= carry
	}
	return mask &^ often & (1<<width - 1)
}
