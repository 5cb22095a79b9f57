package fit

import (
	"math"

	"github.com/rigclock/rigclock/recording/internal/stats"
)

// withFalls returns the rising edges x and y together with the falling ones, or nil
// if those would not help. fitted is the curve through the rising edges alone.
//
// Where edges are rounded to samples, rising edges can keep the same place between
// two samples for a minute on end, and say little. Falling edges have other places.
// A threshold delays them all alike, which is taken out; a sender or an input that
// makes them any less regular than the rising edges has them ignored.
func withFalls(part []Edge, x, y, fitted []float64, n noise) (allX, allY []float64) {
	if n.resolution == 0 || len(part) < 30 {
		return nil, nil
	}
	var rises, falls []float64 // residuals
	var pulses []int
	// The last pulse may end beyond a break.
	for i, e := range part[:len(part)-1] {
		s := int(x[i])
		rises = append(rises, y[i]-fitted[s])
		if e.Width > 0 {
			falls = append(falls, y[i]+(e.Fall-e.Time-e.Width)-(fitted[s]+e.Width*(fitted[s+1]-fitted[s])))
			pulses = append(pulses, i)
		}
	}
	limit := n.resolution + 4*n.jitter
	delay := stats.Median(falls)
	for range 2 {
		mean, _ := moments(falls, delay, limit)
		delay += mean
	}
	riseMean, riseSquare := moments(rises, 0, limit)
	_, fallSquare := moments(falls, delay, 2*limit)
	if fallSquare > 1.25*max(riseSquare, n.resolution*n.resolution/12) {
		return nil, nil
	}

	for i, e := range part {
		allX, allY = append(allX, x[i]), append(allY, y[i])
		if len(pulses) > 0 && pulses[0] == i {
			if math.Abs(falls[0]-delay) <= limit {
				allX, allY = append(allX, x[i]+e.Width), append(allY, y[i]+(e.Fall-e.Time-e.Width)-delay+riseMean)
			}
			pulses, falls = pulses[1:], falls[1:]
		}
	}
	if len(allX) < len(x)*3/2 {
		return nil, nil
	}
	return allX, allY
}
