package scan

import (
	"math"

	"github.com/rigclock/rigclock/recording/internal/trace"
)

// edge is one step of a line.
type edge struct {
	row  int64   // the first sample past half-way
	step float64 // the change of level; positive if the line rises
	// shift is how far the half-way crossing lies from row-0.5, by linear interpolation.
	shift float64
	// slope counts the samples on the edge itself, between 10% and 90% of the step.
	slope int
}

// between is the best estimate of a sharp edge, which may lie anywhere between two samples.
func (e edge) between() float64 { return float64(e.row) - 0.5 }

func (e edge) rising() bool { return e.step > 0 }

// locate returns the edge in the given direction that lies within slack rows of guess,
// or a little more. It fails unless the step is at least half the line's usual one.
func (l *line) locate(guess, slack int64, rising bool) (edge, bool) {
	e, ok := l.fit(guess, slack, rising)
	// Fit again around the result, so that it no longer depends on the guess.
	for try := 0; ok && try < 4 && (slack != 0 || e.row != guess); try++ {
		guess, slack = e.row, 0
		e, ok = l.fit(guess, 0, rising)
	}
	// A slow edge near a sample can settle on either side of it. Take the earlier.
	if ok && e.slope > 0 {
		if earlier, found := l.fit(e.row-1, 0, rising); found && earlier.row < e.row {
			e = earlier
		}
	}
	return e, ok && math.Abs(e.step) >= l.height/2
}

// fit takes the two levels from the ends of a window, and finds the step between them
// that has the least squared error.
func (l *line) fit(centre, slack int64, rising bool) (edge, bool) {
	first := centre - slack - l.radius
	x := l.window(first, centre+slack+l.radius)
	if x == nil {
		return edge{}, false
	}
	before, after := levels(x, l.radius)
	step := after - before
	// Most windows around a possible falling edge hold none, and end here.
	if step > 0 != rising || math.Abs(step) <= l.height/4 {
		return edge{}, false
	}
	part := func(i int) float64 { return (x[i] - before) / step }
	best, least, sum := 0, 0.0, 0.0
	for i := range len(x) - 1 {
		if sum += part(i) - 0.5; sum < least {
			best, least = i+1, sum
		}
	}
	if best == 0 || part(best) < 0.5 {
		return edge{}, false
	}
	e := edge{row: first + int64(best), step: step}
	e.shift = (0.5-part(best-1))/(part(best)-part(best-1)) - 0.5
	// Only a run that keeps climbing is the edge: ringing and noise turn back.
	for i := best - 1; i > 0 && part(i) > 0.1 && part(i) < part(i+1); i-- {
		e.slope++
	}
	for i := best; i < len(x) && part(i) < 0.9 && part(i) > part(i-1); i++ {
		e.slope++
	}
	return e, true
}

// levels returns the means of the outer halves of a radius at both ends of x.
func levels(x []float64, radius int64) (before, after float64) {
	n := int(radius+1) / 2
	return mean(x[:n]), mean(last(x, n))
}

// resolution decides whether a line's edges may be placed between samples, which
// is so only if they are slow enough for samples to land on them. On a sharp edge,
// interpolating would turn overshoot into a bias.
//
// It returns the step to which edges are known, in samples. That is twice the worst
// error of a straight line through such an edge, so it holds without any drift.
func (l *line) resolution(edges []edge) (step float64, interpolate bool) {
	caught, total := 0, 0
	for _, e := range edges {
		caught += min(e.slope, 1)
		total += e.slope
	}
	if caught == 0 || 10*caught < 7*len(edges) {
		return 1, false
	}
	// Heavy noise puts samples between the levels of the sharpest edge.
	if l.noise > l.height/20 && total < 2*len(edges) && l.meanEdge(edges).rise < 2 {
		return 1, false
	}
	slope := float64(total) / float64(len(edges))
	if step = 0.5; slope >= 3 {
		step = 0.25
	}
	// An error in the half-way level moves a slow edge, and hum can move all alike.
	return max(step, 4*l.bend*(slope+1)), true
}

// pulses pairs edges. A pulse that lacks one gets NaN for it.
func (r Request) pulses(edges []edge, found rhythm, place func(edge) float64) []trace.Pulse {
	var out []trace.Pulse
	open := false
	for i, e := range edges {
		// Beyond a break, an end may be that of a later pulse.
		if open && len(r.breaksIn(edges[i-1].row, e.row)) > 0 {
			open = r.secondsBetween(edges[i-1], e) < 1
		}
		at := place(e)
		on := found.starts(e)
		switch {
		case on:
			out = append(out, trace.Pulse{On: at, Off: math.NaN()})
		case open:
			out[len(out)-1].Off = at
		default:
			out = append(out, trace.Pulse{On: math.NaN(), Off: at})
		}
		open = on
	}
	return out
}
