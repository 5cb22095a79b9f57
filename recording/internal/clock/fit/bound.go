package fit

import (
	"math"
	"slices"
)

// bounds returns for each second a bound on the error of the fitted value. The
// constants are not derived: TestMixedFaults in package recording holds them to the truth.
func bounds(x, y, fitted, leverage []float64, n noise, resolution float64) []float64 {
	residuals, sizes := make([]float64, len(x)), make([]float64, len(x))
	for i := range x {
		residuals[i] = y[i] - fitted[int(x[i])]
		sizes[i] = math.Abs(residuals[i])
	}
	const side = 26
	uneven := make([]float64, max(len(x)-side, 0)+1)
	for first := range uneven {
		uneven[first] = unevenness(residuals[first:min(first+side, len(x))], resolution)
	}
	disturbed := disturbance(x, y, n)
	scatter := math.Hypot(resolution/math.Sqrt(12), n.jitter)

	inside := fromEnd(x)
	bound := make([]float64, len(fitted))
	i := 0
	for s := range bound {
		for x[i] < float64(s) {
			i++
		}
		// Each side is judged alone, since the error may differ between them.
		steady := max(uneven[min(max(i-side, 0), len(uneven)-1)], uneven[min(i, len(uneven)-1)]) + 2*scatter*math.Sqrt(leverage[s]) + n.jitter/2
		// Where the edges slide past the samples only slowly, the curve's own movement can
		// fill the resolution, and a lost sample looks like drift. Nothing then averages out.
		slide := min(sliding(fitted, s-side, side, resolution), sliding(fitted, s, side, resolution))
		unaveraged := resolution/2 + slices.Max(around(sizes, i, 2)) + 2*n.jitter
		steady = max(steady, unaveraged*min((0.2-slide)/0.08, 1))
		// Nor does it near an end, where too few edges lie beyond a small change to show it.
		steady = max(steady, unaveraged*min(float64(16-inside[s])/10, 1))
		if inside[s] == 0 {
			steady *= 1.2 // A table reaches a little beyond its last row.
		}
		// A step or a bend could be anywhere here, and rounding may hide part of it.
		sudden := resolution + 1.4*spread(around(x, i, 5), around(y, i, 5)) + sizes[i]
		bound[s] = 1.1 * max(steady, steady+disturbed[i]*(sudden-steady/2))
	}
	return bound
}

// sliding returns how far from a whole number the samples in a second are, over some
// seconds from first.
func sliding(fitted []float64, first, seconds int, resolution float64) float64 {
	seconds = min(seconds, len(fitted)-1)
	first = min(max(first, 0), len(fitted)-1-seconds)
	second := 1 + (fitted[first+seconds]-fitted[first])/float64(seconds)
	return math.Abs(math.Remainder(second/resolution, 1))
}

// unevenness returns how far residuals are from filling the resolution evenly.
//
// The truth lies within half the resolution of every edge, so where they do fill
// it the curve must be right. Where they leave part of it empty, as when the sample
// clock does not drift, or spill over, the curve may be off by as much.
func unevenness(residuals []float64, resolution float64) (worst float64) {
	sorted := slices.Clone(residuals)
	slices.Sort(sorted)
	for k, r := range sorted {
		even := (float64(k)/float64(len(sorted)-1) - 0.5) * resolution
		worst = max(worst, math.Abs(r-even))
	}
	return worst
}

// disturbance returns for each edge 0 if a smooth curve fits the minute around it,
// rising to 1 if none does.
func disturbance(x, y []float64, n noise) []float64 {
	length := min(60, len(x))
	disturbed := make([]float64, len(x))
	eachWindow(x, y, length, n, func(w *window) {
		const quiet, loud = 0.7, 1.1
		misfit := w.misfit(n)
		if misfit > quiet {
			// Edges that creep up to a sample flicker across it, and the first few look like outliers.
			w.stiffen(n)
			misfit = min(misfit, w.misfit(n))
		}
		degree := min(max((misfit-quiet)/(loud-quiet), 0), 1)
		first, _ := slices.BinarySearch(x, w.x[0])
		from, to := first+length/4, first+length-length/4
		if first == 0 {
			from = 0
		}
		if first+length == len(x) {
			to = len(x)
		}
		for i := from; i < to; i++ {
			disturbed[i] = max(disturbed[i], degree)
		}
	})
	return disturbed
}

// spread returns the range of y about the line from its first point to its last.
func spread(x, y []float64) float64 {
	slope := (y[len(y)-1] - y[0]) / (x[len(x)-1] - x[0])
	var low, high float64
	for i := range x {
		d := y[i] - y[0] - slope*(x[i]-x[0])
		low, high = min(low, d), max(high, d)
	}
	return high - low
}
