package fit

import "math"

// noise describes how edges scatter about the truth: evenly over the resolution,
// plus a jitter.
type noise struct{ resolution, jitter float64 }

// excess is how far, and which way, a residual lies beyond what rounding explains.
func excess(residual, halfWidth float64) float64 {
	return residual - min(max(residual, -halfWidth), halfWidth)
}

// excessVariance is the mean square of excess(r, resolution/2). The formula is exact
// for a jitter far below the resolution, and for one far above it.
func (n noise) excessVariance() float64 {
	return n.jitter * n.jitter * n.jitter / (n.jitter + 1.88*n.resolution)
}

// window is a line or a parabola through some neighbouring edges.
type window struct {
	x, y         []float64
	centre, half float64
	terms        int
	c            [3]float64
}

func (w *window) at(x float64) float64 {
	u := (x - w.centre) / w.half
	return w.c[0] + u*(w.c[1]+u*w.c[2])
}

// leverage is about the variance of a least-squares fit at x, as a share of one edge's.
func (w *window) leverage(x float64) float64 {
	u := (x - w.centre) / w.half
	sum := 1 + 3*u*u
	if w.terms == 3 {
		sum += 1.25 * (3*u*u - 1) * (3*u*u - 1)
	}
	return min(sum/float64(len(w.x)), 1)
}

// fitWindow fits as the likelihood of rounded edges would: a residual within half
// the resolution costs next to nothing, so the edges that fell just either side of
// a sample pin the curve. Least squares would follow the slow beat between the two
// clocks. Far residuals cost linearly (Huber), so one cannot drag the curve.
func fitWindow(x, y []float64, n noise) *window {
	w := &window{x: x, y: y, centre: (x[0] + x[len(x)-1]) / 2, half: (x[len(x)-1] - x[0]) / 2, terms: 2}
	if len(x) > 16 {
		w.terms = 3
	}
	w.c = w.newtonStep(func(r float64) (float64, float64) { return r, 1 })
	w.minimise(max(n.resolution/2-n.jitter, 0), 3*n.jitter, 0.015)
	return w
}

// stiffen moves the curve to where every edge is within rounding of it, if there is such a place.
func (w *window) stiffen(n noise) {
	w.minimise(max(n.resolution/2-n.jitter/2, 0), math.Inf(1), 5e-4)
}

// minimise fits for a loss that starts at residuals of free, and grows only linearly
// from far beyond that. centring keeps the curve in the middle where no edge pins it.
func (w *window) minimise(free, far, centring float64) {
	loss := func() (sum float64) {
		for i := range w.x {
			r := w.y[i] - w.at(w.x[i])
			e := math.Abs(excess(r, free))
			near := min(e, far)
			sum += centring*r*r + near*(2*e-near)
		}
		return sum
	}

	current := loss()
	for range 30 {
		from := w.c
		step := w.newtonStep(func(r float64) (slope, curvature float64) {
			e := excess(r, free)
			if e == 0 {
				return centring * r, centring
			}
			weight := min(far/math.Abs(e), 1)
			return centring*r + weight*e, centring + weight
		})
		next := math.Inf(1)
		for size := 1.0; size > 1e-3 && !(next < current); size /= 2 {
			for k := range w.c {
				w.c[k] = from[k] + size*step[k]
			}
			next = loss()
		}
		if !(next < current) {
			w.c = from
		}
		if !(next < current*(1-1e-4)) {
			break
		}
		current = next
	}
}

// newtonStep returns the change of coefficients for a loss with the given derivatives.
func (w *window) newtonStep(derivatives func(residual float64) (slope, curvature float64)) (step [3]float64) {
	var m [5]float64 // moments of the curvature
	var g [3]float64 // and of the slope
	for i, x := range w.x {
		slope, curvature := derivatives(w.y[i] - w.at(x))
		u := (x - w.centre) / w.half
		uu := u * u
		m = [5]float64{m[0] + curvature, m[1] + curvature*u, m[2] + curvature*uu, m[3] + curvature*uu*u, m[4] + curvature*uu*uu}
		g = [3]float64{g[0] + slope, g[1] + slope*u, g[2] + slope*uu}
	}
	// Elimination, on a matrix that is symmetric and positive.
	a, b, c := m[2]-m[1]*m[1]/m[0], m[3]-m[1]*m[2]/m[0], m[4]-m[2]*m[2]/m[0]
	p, q := g[1]-m[1]*g[0]/m[0], g[2]-m[2]*g[0]/m[0]
	if w.terms == 3 {
		step[2] = (q - b*p/a) / (c - b*b/a)
	}
	step[1] = (p - b*step[2]) / a
	step[0] = (g[0] - m[1]*step[1] - m[2]*step[2]) / m[0]
	return step
}

// misfit says how far the residuals are from mere noise. Up to about 1 they are noise.
func (w *window) misfit(n noise) (worst float64) {
	far, variance := 3*n.jitter, n.excessVariance()
	sums := make([]float64, len(w.x)+1)
	beyond := 0
	for i, x := range w.x {
		e := excess(w.y[i]-w.at(x), n.resolution/2)
		if math.Abs(e) > 4*n.jitter {
			beyond++
		}
		sums[i+1] = sums[i] + min(max(e, -far), far)
	}
	for length := max(len(w.x)/16, 2); length <= len(w.x)/2; length *= 2 {
		limit := 3*math.Sqrt(float64(length)*variance) + 2*n.jitter
		for i := length; i < len(sums); i++ {
			worst = max(worst, math.Abs(sums[i]-sums[i-length])/limit)
		}
	}
	return max(worst, float64(beyond)/(1+float64(len(w.x))/30))
}
