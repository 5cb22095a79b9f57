package scan

import (
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/stats"
)

// meanEdge is the shape of many edges together, in which noise and hum have cancelled.
type meanEdge struct {
	rise float64 // the rows between 15% and 85% of the step
	// tail is by how many rows the edge's area lies after its half-way point, or 0 if noise
	// could explain that. It is 0 behind an anti-aliasing filter, which is symmetrical.
	tail float64
	// stumbles is set if many edges start, and fall back before they are placed.
	stumbles bool
}

func (l *line) meanEdge(edges []edge) meanEdge {
	if l.binary() {
		return meanEdge{}
	}
	shape := make([]float64, 2*l.radius)
	var m meanEdge
	var n, stumbling float64
	// An odd stride takes rising and falling edges in turn.
	for i := 0; i < len(edges); i += len(edges)/128 | 1 {
		e := edges[i]
		x, sign := l.window(e.row-l.radius, e.row+l.radius), math.Copysign(1, e.step)
		for j, v := range x {
			shape[j] += v * sign
		}
		if x != nil && l.radius >= 2 && (x[l.radius-2]-x[l.radius-1])*sign > l.height/4+3*l.noise {
			stumbling++
		}
		m.tail -= e.shift
		n++
	}
	m.tail, m.stumbles = m.tail/n+float64(l.radius), 10*stumbling > n
	before, after := levels(shape, l.radius)
	for i, v := range shape {
		shape[i] = (v - before) / (after - before)
		m.tail -= shape[i]
	}
	// Only the run through the middle is the edge: ringing comes back later.
	for i := l.radius - 1; i >= 0 && shape[i] > 0.15; i-- {
		m.rise++
	}
	for i := l.radius; i < 2*l.radius && shape[i] < 0.85; i++ {
		m.rise++
	}
	if chance := 3 * l.noise / l.height * math.Sqrt(2*float64(l.radius)/n); m.rise == 0 || !(m.tail > 0.1+chance) {
		m.tail = 0
	}
	return m
}

// ownRise is the most rows over which a recorder's anti-aliasing filter spreads an edge.
// That filter delays every channel alike.
const ownRise = 3

// delay bounds how late a low-pass filter of low order makes the half-way point.
func (m meanEdge) delay() float64 {
	if m.stumbles {
		return max(2, m.rise)
	}
	if m.tail == 0 && m.rise <= ownRise {
		return 0
	}
	return max(m.rise, 3*m.tail)
}

// lag returns by how many rows a first-order low-pass filter delays the half-way point
// of the line's edges. A resistor and a long cable make such a filter.
//
// It is 0 for edges of any other shape. Only this shape shows when the edge began:
// it leaves the baseline at a corner, and from there on it is one exponential. It looks
// reach rows to each side.
func (l *line) lag(edges []edge, reach int64) float64 {
	const most = 96
	var shapes [][]float64 // each from 0 to 1, with its edge's row in the middle
	var shifts []float64
	// From all over the recording, so that they fall differently between samples.
	for i := 0; i < len(edges); i += 1 + len(edges)/(2*most) {
		e := edges[i]
		if !l.starts(e) && i+1 < len(edges) {
			i++
			e = edges[i]
		}
		if e.slope == 0 || !l.starts(e) {
			continue
		}
		// A tenth of a second earlier the line was at rest, and mains hum was the same.
		earlier := e.row - l.rows(0.1)
		shape, hum := slices.Clone(l.window(e.row-reach, e.row+reach)), l.window(earlier-reach, earlier+reach)
		if shape == nil || hum == nil {
			continue
		}
		for i, v := range hum {
			shape[i] -= v
		}
		before, after := levels(shape, reach)
		for i, v := range shape {
			shape[i] = (v - before) / (after - before)
		}
		shapes, shifts = append(shapes, shape), append(shifts, e.shift)
	}
	tau := timeConstant(shapes, int(reach), int(max(1, l.radius/8)))
	if tau > float64(reach)/6 && 2*reach <= l.rows(0.05) {
		// The edge has not settled, because hum kept the radius short.
		return l.lag(edges, 2*reach)
	}
	if !(tau > 0.3 && tau <= float64(reach)/5) {
		return 0
	}
	var lags, misses, squares []float64
	for n, shape := range shapes {
		// Each sample on the edge says how long ago an exponential would have begun.
		var starts []float64
		for i := int(reach) - 1; i < len(shape) && shape[i] < 0.85; i++ {
			if shape[i] > 0.3 {
				starts = append(starts, float64(i)+tau*math.Log(1-shape[i]))
			}
		}
		start := stats.Quantile(starts, underHalf)
		first, end := int(math.Ceil(start-max(1, tau/2))), int(math.Floor(start))+1
		if len(starts) == 0 || first < 0 || first >= end {
			continue
		}
		// An edge with a rounded foot is already under way before that.
		misses = append(misses, mean(shape[first:end]))
		lags = append(lags, float64(reach)-0.5+shifts[n]-start)
		for i := end; i < min(len(shape), end+int(3*tau)+2); i++ {
			squares = append(squares, math.Pow(shape[i]-1+math.Exp((start-float64(i))/tau), 2))
		}
	}
	if len(lags) < leastPulses || math.Abs(mean(misses)) > 0.015 {
		return 0
	}
	// Nor is one that rings on its way an exponential.
	if math.Sqrt(mean(squares)) > 0.03+3*l.noise/l.height {
		return 0
	}
	return stats.Quantile(lags, underHalf)
}

// timeConstant measures how the distance left to go shrinks over hop rows, from row from on.
func timeConstant(shapes [][]float64, from, hop int) float64 {
	var now, later float64
	for _, shape := range shapes {
		for i := from - 1; i+hop < len(shape) && shape[i] < 0.8; i++ {
			if shape[i] > 0.15 {
				now, later = now+1-shape[i], later+1-shape[i+hop]
			}
		}
	}
	return float64(hop) / math.Log(now/later)
}
