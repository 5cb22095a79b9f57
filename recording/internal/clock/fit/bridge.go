package fit

import (
	"math"
	"sort"
)

// wander is how far a crystal's rate may stray and come back unseen, within minutes.
const wander = 2e-6

// bridge draws the curve straight across each long silence. Whatever the two sides
// disagree by may have happened anywhere in it, so the bound there covers all of that.
func bridge(x, fitted, bound []float64) {
	for i := 1; i < len(x); i++ {
		a, b := int(x[i-1]), int(x[i])
		length := float64(b - a)
		if length <= MaxSilence {
			continue
		}
		chord := (fitted[b] - fitted[a]) / length
		// side returns how far the slope from an edge to another is from the chord's, at least and at most.
		side := func(near, far int) (least, most float64) {
			if near == far {
				return 0, math.Inf(1)
			}
			off := math.Abs((fitted[far]-fitted[near])/float64(far-near) - chord)
			doubt := (bound[near] + bound[far]) / math.Abs(float64(far-near))
			return off - doubt, off + doubt
		}
		span := max(length, 30)
		leastA, mostA := side(a, int(x[sort.SearchFloat64s(x, x[i-1]-span)]))
		leastB, mostB := side(b, int(x[sort.SearchFloat64s(x, x[i]+span+0.5)-1]))
		// One side alone shows a step or a bend. It takes both to show the two together.
		disagreement := length * max(min(mostA, mostB, 1e-3), leastA, leastB)
		for s := a + 1; s < b; s++ {
			fitted[s] = fitted[a] + chord*float64(s-a)
			bound[s] = max(bound[a], bound[b]) + disagreement + wander*float64(min(s-a, b-s))
		}
	}
}

// fromEnd returns for each second how far it is from an end or from a long silence.
func fromEnd(x []float64) []int {
	distance := make([]int, int(x[len(x)-1])+1)
	first := 0
	for i, last := range x {
		if i+1 == len(x) || x[i+1]-last > MaxSilence {
			for s := int(x[first]); s <= int(last); s++ {
				distance[s] = min(s-int(x[first]), int(last)-s)
			}
			first = i + 1
		}
	}
	return distance
}
