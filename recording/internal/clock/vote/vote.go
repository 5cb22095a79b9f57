// Package vote works out from the words of a Harp clock which second each edge marks.
// Every word names its own second and has no checksum, so the words vote.
package vote

import (
	"cmp"
	"maps"
	"math/bits"
	"slices"
)

// Word is what was sent with an edge that keeps step with its neighbours.
type Word struct {
	// Second counts the recording's seconds from any origin. Across a break it is only a guess.
	Second int64
	// Count is the clock's second, if the word is Whole.
	Count uint32
	Whole bool
	// AfterBreak says that the edges show a break between the last word and this one.
	AfterBreak bool
}

func (w Word) offset() int64 { return int64(w.Count) - w.Second }

// garbled reports whether w is wrong at an offset in a way that no jump of time makes
// likely: it is malformed, or just one of its upper three bytes differs.
func (w Word) garbled(offset int64) bool {
	wrong := w.Count ^ uint32(w.Second+offset)
	lowest := bits.TrailingZeros32(wrong) / 8
	return !w.Whole || lowest > 0 && wrong>>(8*lowest) <= 0xFF
}

// Agreement is a range of words that count alike, or are outvoted by those that do.
type Agreement struct {
	First, End int
	// Offset turns a word's Second into the clock's count.
	Offset int64
}

const (
	// quorum is the words that settle a time between two breaks.
	quorum = 3
	// jumpQuorum is the words that show a jump of time, though every edge is in step.
	// Interference can damage a few in a row alike.
	jumpQuorum = 8
)

// Agreements returns, in order, the ranges of words that have a time.
func Agreements(words []Word) (all []Agreement) {
	var end int
	for first := 0; first < len(words); first = end {
		for end = first + 1; end < len(words) && !words[end].AfterBreak; {
			end++
		}
		for _, a := range inStep(words[first:end]) {
			all = append(all, Agreement{first + a.First, first + a.End, a.Offset})
		}
	}
	// An outermost word has nobody beyond it to vote, and the recording's end may cut it.
	if len(all) > 0 {
		if a := &all[0]; a.First == 1 && !words[1].AfterBreak && words[0].garbled(a.Offset) {
			a.First--
		}
		if a := &all[len(all)-1]; a.End == len(words)-1 && !words[a.End].AfterBreak && words[a.End].garbled(a.Offset) {
			a.End++
		}
	}
	return all
}

// inStep is Agreements for words without a break. The offset with most votes chooses first.
func inStep(words []Word) (all []Agreement) {
	voters := map[int64][]int{}
	for i, w := range words {
		if w.Whole {
			voters[w.offset()] = append(voters[w.offset()], i)
		}
	}
	offsets := slices.SortedFunc(maps.Keys(voters), func(a, b int64) int {
		return cmp.Or(len(voters[b])-len(voters[a]), voters[a][0]-voters[b][0])
	})
	taken := make([]bool, len(words))
	for _, offset := range offsets {
		free := slices.DeleteFunc(voters[offset], func(i int) bool { return taken[i] })
		for len(free) >= quorum {
			n := 1
			for n < len(free) && !slices.Contains(taken[free[n-1]:free[n]], true) && !jumps(words[free[n-1]+1:free[n]], offset) {
				n++
			}
			a := Agreement{free[0], free[n-1] + 1, offset}
			if leads := all == nil || all[0].Offset == offset; leads && n >= quorum || !leads && n >= jumpQuorum && !words[a.First].garbled(all[0].Offset) {
				all = append(all, a)
				for i := a.First; i < a.End; i++ {
					taken[i] = true
				}
			}
			free = free[n:]
		}
	}
	slices.SortFunc(all, func(a, b Agreement) int { return a.First - b.First })
	return all
}

// jumps reports whether some words, between two that have an offset, may have another
// time: two of them agree on one, and are not garbled.
func jumps(between []Word, offset int64) bool {
	for i := 1; i < len(between); i++ {
		if a, b := between[i-1], between[i]; !a.garbled(offset) && !b.garbled(offset) && a.offset() == b.offset() {
			return true
		}
	}
	return false
}
