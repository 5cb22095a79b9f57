package fit

import (
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/stats"
)

// smallestStep is below anything that matters, and keeps a noiseless signal from
// breaking on a rounding error.
const smallestStep = 2e-6

// Split cuts a run wherever its edges step, as they do when samples are lost, and
// leaves out the edges that are out of line. It finds a step of three times the
// resolution; the curve follows a smaller one, and its bound allows for it.
func Split(run []Edge, resolution float64) (parts [][]Edge) {
	run = withoutLateStarts(run, resolution)
	n := len(run)
	seconds, drift, lengths := make([]float64, n), make([]float64, n-1), make([]float64, n-1)
	for i, e := range run {
		seconds[i] = float64(e.Second - run[0].Second)
		if i > 0 {
			lengths[i-1] = seconds[i] - seconds[i-1]
			drift[i-1] = (e.Time-run[i-1].Time)/lengths[i-1] - 1
		}
	}

	// The drift is a mean without outliers. A median would be one of the two values
	// between which rounded intervals alternate.
	middle, surprise := make([]float64, n-1), make([]float64, n-1)
	for i := range drift {
		middle[i] = stats.Median(around(drift, i, 15))
		surprise[i] = drift[i] - middle[i]
	}
	limit := outlierLimit(surprise, resolution)
	// With it taken out, the edges of one part all have one level.
	level := make([]float64, n)
	// Holes that come as a rule count by their length, so that rounding cancels from one
	// interval to the next. A rare one must not, or it would pass off a step as drift.
	usual := stats.Quantile(lengths, 0.95)
	for i := range drift {
		var sum, weight float64
		for k, d := range around(drift, i, 15) {
			if length := min(around(lengths, i, 15)[k], usual); math.Abs(d-middle[i]) <= limit {
				sum, weight = sum+length*d, weight+length
			}
		}
		surprise[i] = (drift[i] - sum/weight) * lengths[i]
		level[i+1] = level[i] + surprise[i]
	}
	overall := jitter(surprise, resolution)
	tolerance := make([]float64, n)
	for i := range tolerance {
		if tolerance[i] = tolerance[max(i-1, 0)]; i%8 == 0 {
			tolerance[i] = smallestStep + 1.3*resolution + 5*max(overall, jitter(around(surprise, i, 45), resolution))
		}
	}

	found := chains(seconds, func(chain []int, i int) bool {
		recent := chain[max(len(chain)-4, 0):]
		var difference, age float64
		for _, j := range recent {
			difference += (level[i] - level[j]) / float64(len(recent))
			age += (seconds[i] - seconds[j]) / float64(len(recent))
		}
		return math.Abs(difference) <= tolerance[i]*(1+age/30)
	})
	for _, chain := range found {
		part := make([]Edge, len(chain))
		for k, i := range chain {
			part[k] = run[i]
		}
		parts = append(parts, part)
	}
	return parts
}

// withoutLateStarts leaves out the edges that only show where one of many holes ended: they
// follow it, and the next edge is less than a second later. Spread over the hole, such an
// edge's lateness would pass for drift.
func withoutLateStarts(run []Edge, resolution float64) []Edge {
	var lengths []float64
	for i := 1; i < len(run); i++ {
		if run[i].Second == run[i-1].Second+1 {
			lengths = append(lengths, run[i].Time-run[i-1].Time)
		}
	}
	if len(lengths) < minChain || 20*len(lengths) > 19*(len(run)-1) {
		return run
	}
	second := stats.Median(lengths)
	for i := range lengths {
		lengths[i] -= second
	}
	shortest := second - outlierLimit(lengths, resolution)
	var kept []Edge
	for i, e := range run {
		if i == 0 || i+1 == len(run) || e.Second == run[i-1].Second+1 || run[i+1].Time-e.Time >= shortest {
			kept = append(kept, e)
		}
	}
	return kept
}

// around returns the values within half of index i, shifted inwards at the ends.
func around(values []float64, i, half int) []float64 {
	first := max(min(i-half, len(values)-2*half-1), 0)
	return values[first:min(first+2*half+1, len(values))]
}

// outlierLimit returns how large rounding and ordinary noise can make the differences between edges.
func outlierLimit(differences []float64, resolution float64) float64 {
	sizes := make([]float64, len(differences))
	for i, d := range differences {
		sizes[i] = math.Abs(d)
	}
	slices.Sort(sizes)
	// A late edge spoils two differences, so fewer than half may be good.
	return 1.3*resolution + 9*max(sizes[len(sizes)*2/5]-resolution/3, 0)
}

// moments returns the mean and the mean square, about centre, of the values within limit of it.
func moments(values []float64, centre, limit float64) (mean, square float64) {
	n := 0.0
	for _, v := range values {
		if v -= centre; math.Abs(v) <= limit {
			n, mean, square = n+1, mean+v, square+v*v
		}
	}
	return mean / max(n, 1), square / max(n, 1)
}

// jitter is the RMS of differences between edges, beyond the most that rounding gives.
func jitter(differences []float64, resolution float64) float64 {
	_, square := moments(differences, 0, outlierLimit(differences, resolution))
	return math.Sqrt(max(square-resolution*resolution/3.5, 0))
}
