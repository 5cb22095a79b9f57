package fit

import (
	"math"
	"math/cmplx"

	"github.com/rigclock/rigclock/recording/internal/stats"
)

// Curve gives, for each second from a part's first edge to its last, the time at
// which the recording's clock stood.
type Curve struct {
	Time []float64
	// Bound is what the error of Time stays under.
	Bound []float64
}

// windowLengths are in edges. A steady clock gets the longest.
var windowLengths = []int{4, 8, 16, 32, 48, 64, 96, 128, 192, 256, 384, 512}

// Smooth fits a curve through a part, which has at least two edges.
//
// It fits overlapping windows of many lengths, and blends them so that the longest
// that fit well prevail. So it averages over minutes where the clock is steady, and
// over seconds next to a sudden change.
func Smooth(part []Edge, resolution float64) Curve {
	x, y := make([]float64, len(part)), make([]float64, len(part))
	for i, e := range part {
		x[i] = float64(e.Second - part[0].Second)
		y[i] = e.Time - part[0].Time - x[i]
	}
	n := estimateNoise(x, y, rounding(part, resolution), resolution)

	fitted, leverage := blend(x, y, n, 1)
	if allX, allY := withFalls(part, x, y, fitted, n); allX != nil {
		fitted, _ = blend(allX, allY, n, 2)
	}
	curve := Curve{Time: make([]float64, len(fitted)), Bound: bounds(x, y, fitted, leverage, n, resolution)}
	bridge(x, fitted, curve.Bound)
	for s := range fitted {
		curve.Time[s] = part[0].Time + float64(s) + fitted[s]
	}
	return curve
}

// blend returns the fitted value and its leverage for each second from 0 to the last x.
func blend(x, y []float64, n noise, edgesPerSecond int) (fitted, leverage []float64) {
	seconds := int(x[len(x)-1]) + 1
	weight := make([]float64, seconds)
	fitted, leverage = make([]float64, seconds), make([]float64, seconds)
	for level, length := range windowLengths {
		length = min(length*edgesPerSecond, len(x))
		eachWindow(x, y, length, n, func(w *window) {
			misfit := w.misfit(n)
			trust := math.Pow(float64(length), 3) * max(math.Exp(-8*misfit*misfit), 1e-30)
			if level == 0 {
				trust = max(trust, 1) // There is nothing shorter to fall back on.
			}
			from, to := int(math.Ceil(w.x[0])), int(w.x[length-1])
			for s := from; s <= to; s++ {
				// A window counts least at its ends, where a change may just have begun.
				u := (float64(s) - w.centre) / (w.half + 0.5)
				if from == 0 && u < 0 || to == seconds-1 && u > 0 {
					u = 0
				}
				taper := (1 - u*u) * (1 - u*u)
				share := trust * taper * taper
				weight[s] += share
				fitted[s] += share * w.at(float64(s))
				leverage[s] += share * w.leverage(float64(s))
			}
		})
		if length == len(x) {
			break
		}
	}
	for s := range fitted {
		fitted[s] /= weight[s]
		leverage[s] /= weight[s]
	}
	return fitted, leverage
}

// eachWindow fits windows that overlap by three quarters and reach both ends.
func eachWindow(x, y []float64, length int, n noise, use func(*window)) {
	for first := 0; ; first += max(length/4, 1) {
		first = min(first, len(x)-length)
		use(fitWindow(x[first:first+length], y[first:first+length], n))
		if first == len(x)-length {
			return
		}
	}
}

// rounding returns the resolution if the edges lie on its grid, and 0 if the reader
// could place them between samples.
func rounding(part []Edge, resolution float64) float64 {
	var sum complex128
	for i := 1; i < len(part); i++ {
		sum += cmplx.Rect(1, 2*math.Pi*(part[i].Time-part[i-1].Time)/resolution)
	}
	if real(sum) > 0.7*float64(len(part)-1) {
		return resolution
	}
	return 0
}

// estimateNoise finds the jitter from windows too short for a clock to wander in.
func estimateNoise(x, y []float64, rounding, resolution float64) noise {
	// A jitter far below the resolution cannot be measured, and matters little.
	n := noise{rounding, max(resolution/30, 2e-8)}
	least := n.jitter
	for range 2 {
		var variances []float64
		eachWindow(x, y, min(32, len(x)), n, func(w *window) {
			var sum float64
			for i, x := range w.x {
				sum += math.Pow(excess(w.y[i]-w.at(x), rounding/2), 2)
			}
			variances = append(variances, sum/float64(max(len(w.x)-w.terms, 1)))
		})
		variance := stats.Median(variances)
		for n.jitter = least; n.excessVariance() < variance; {
			n.jitter *= 1.05
		}
	}
	return n
}
