package recording

import (
	"math"
	"sort"
)

// interpolator is one direction of a clock table. Interval i runs from row i-1 up
// to row i, and the first and the last lie outside the rows.
type interpolator struct {
	x, y      []float64
	slope     []float64 // of each interval; NaN where it is unmapped
	low, high float64   // beyond these there is no value

	// Rows are nearly evenly spaced, so equal cells find one without a search.
	cellsPerUnit float64
	rowsBefore   []int32 // the number of rows in all earlier cells
}

func newInterpolator(x, y []float64, closed []bool) interpolator {
	n := len(x)
	p := interpolator{x: x, y: y, slope: make([]float64, n+1), rowsBefore: make([]int32, n+2)}
	for i := 1; i < n; i++ {
		p.slope[i] = (y[i] - y[i-1]) / (x[i] - x[i-1])
		if closed[i] {
			p.slope[i] = math.NaN()
		}
	}
	p.slope[0], p.slope[n] = p.slope[1], p.slope[n-1]
	for _, end := range []int{0, n} {
		if closed[end] {
			p.slope[end] = math.NaN()
		}
	}
	p.cellsPerUnit = min(float64(n)/(x[n-1]-x[0]), math.MaxFloat64)
	for _, v := range x {
		p.rowsBefore[p.cell(v)+1]++
	}
	for c := 1; c < len(p.rowsBefore); c++ {
		p.rowsBefore[c] += p.rowsBefore[c-1]
	}
	return p
}

// reach sets how far outside its rows p gives a value. NaN is not at all.
func (p *interpolator) reach(before, after float64) {
	p.low, p.high = p.x[0], p.x[len(p.x)-1]
	if before > 0 {
		p.low -= before
	}
	if after > 0 {
		p.high += after
	}
}

func (p *interpolator) cell(v float64) int {
	return int(min(max((v-p.x[0])*p.cellsPerUnit, 0), float64(len(p.x))))
}

// interval returns the number of rows at or before v, which must not be NaN.
func (p *interpolator) interval(v float64) int {
	c := p.cell(v)
	i, end := int(p.rowsBefore[c]), int(p.rowsBefore[c+1])
	if end-i > 8 {
		return i + sort.Search(end-i, func(j int) bool { return p.x[i+j] > v })
	}
	for i < end && p.x[i] <= v {
		i++
	}
	return i
}

func (p *interpolator) at(v float64) float64 {
	if !(v >= p.low && v <= p.high) {
		return math.NaN()
	}
	i := p.interval(v)
	row := max(i-1, 0)
	if v == p.x[row] { // A row has its time even if an unmapped stretch starts there.
		return p.y[row]
	}
	return p.y[row] + (v-p.x[row])*p.slope[i]
}

func (p *interpolator) all(values []float64) {
	var from, to, y, slope float64 // the last interval used
	for n, v := range values {
		if !(v > from && v < to) {
			if !(v > p.x[0] && v < p.x[len(p.x)-1]) {
				values[n] = p.at(v)
				continue
			}
			i := p.interval(v)
			from, to, y, slope = p.x[i-1], p.x[i], p.y[i-1], p.slope[i]
			if v == from {
				values[n] = y
				continue
			}
		}
		values[n] = y + (v-from)*slope
	}
}
