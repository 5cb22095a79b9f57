// Package fit finds which edges keep step with each other, and draws a smooth curve
// through those that do. All of its times are seconds of the recording's own clock.
package fit

import (
	"cmp"
	"math"
	"slices"
)

const (
	// MaxSilence is the most seconds without a usable edge that a fit takes in its stride.
	MaxSilence = 10
	// maxBridge is the most that it bridges, if the line is quiet and the two sides agree.
	maxBridge = 600
	// MaxLateness is how late a sender may raise a pulse, with a little to spare.
	MaxLateness = 0.11
	// minChain is the fewest edges whose agreement is no accident.
	minChain = 4
)

// chains sorts rising times into chains that do not overlap, and returns the indexes
// of each. A time joins a recent chain that it follows. Strays join none.
func chains(times []float64, follows func(chain []int, i int) bool) [][]int {
	var open, found [][]int
	for i, t := range times {
		best, kept := -1, open[:0]
		for _, chain := range open {
			last := chain[len(chain)-1]
			if silence := t - times[last]; silence > maxBridge || silence > MaxSilence+0.5 && i-last > minChain {
				found = append(found, chain)
				continue
			}
			if (best < 0 || claim(chain, i) > claim(kept[best], i)) && follows(chain, i) {
				best = len(kept)
			}
			kept = append(kept, chain)
		}
		if open = kept; best < 0 {
			open = append(open, []int{i})
		} else {
			open[best] = append(open[best], i)
		}
	}
	found = slices.DeleteFunc(append(found, open...), func(chain []int) bool { return len(chain) < minChain })
	slices.SortFunc(found, func(a, b []int) int { return cmp.Compare(a[0], b[0]) })
	return separate(found)
}

// claim ranks the chains that time i could join. One that has the last three times
// comes first, or an older chain could reach across a small step and hide it.
func claim(chain []int, i int) int {
	if n := len(chain); n >= 3 && chain[n-3] == i-3 {
		return math.MaxInt
	}
	return len(chain)
}

// separate ends the overlaps between chains. One that lies mostly beside a longer
// one is made of outliers. A lesser overlap hides a break, so neither chain keeps it.
func separate(all [][]int) (kept [][]int) {
	last := func(chain []int) int { return chain[len(chain)-1] }
	for _, chain := range all {
		for chain != nil && len(kept) > 0 && last(kept[len(kept)-1]) > chain[0] {
			n := len(kept) - 1
			earlier := kept[n]
			before, _ := slices.BinarySearch(earlier, chain[0])
			within, _ := slices.BinarySearch(chain, last(earlier))
			switch {
			case within == len(chain) || len(chain) <= len(earlier) && 2*within > len(chain):
				chain = nil
			case before == 0 || len(earlier) < len(chain) && 2*before < len(earlier):
				kept = kept[:n]
			default:
				kept[n], chain = earlier[:before], chain[within:]
			}
		}
		if chain != nil {
			kept = append(kept, chain)
		}
	}
	return slices.DeleteFunc(kept, func(chain []int) bool { return len(chain) < minChain })
}

// Edge is a rising edge that marks a second.
type Edge struct {
	Index  int // into the times given to Runs
	Second int64
	Time   float64
	// Fall is the time at which the pulse ended, and Width how long its symbol
	// lasts. Width is 0 if the symbol is not known.
	Fall, Width float64
}

// Runs returns the runs of rising times that lie whole seconds apart, give or take
// a late edge, and counts their seconds. Between runs it counts as if the least
// possible time was lost.
func Runs(times []float64, resolution float64) (runs [][]Edge) {
	tolerance := min(MaxLateness+resolution, 0.25)
	var previous *Edge
	for _, chain := range chains(times, func(chain []int, i int) bool {
		return times[i]-times[chain[len(chain)-1]] > 0.5 && slices.ContainsFunc(chain[max(len(chain)-3, 0):], func(j int) bool {
			return math.Abs(math.Remainder(times[i]-times[j], 1)) <= tolerance
		})
	}) {
		run := make([]Edge, len(chain))
		for n, i := range chain {
			run[n] = Edge{Index: i, Time: times[i]}
			if previous != nil {
				seconds := math.Round(times[i] - previous.Time)
				if n == 0 {
					seconds = math.Ceil(times[i] - previous.Time - tolerance)
				}
				run[n].Second = previous.Second + int64(min(max(seconds, 1), 1e9))
			}
			previous = &run[n]
		}
		runs = append(runs, run)
	}
	return runs
}
