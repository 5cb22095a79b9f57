package via

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/stats"
)

const (
	// leastPeriod, in seconds, is more than streams that start together are apart.
	leastPeriod = 0.9
	// A start may miss an edge by mostMiss of a period. One within closeMiss outvotes another.
	mostMiss, closeMiss = 0.45, 0.05
)

// shape returns the period and the high time of a regular wave, or 0. The high time
// is NaN for a line that has one kind of edge.
func (l Line) shape() (every, high float64) {
	if !l.hasBoth() {
		return period(l.edges(), l.Step), math.NaN()
	}
	if every = period(l.Rises, l.Step); every == 0 || period(l.Falls, l.Step) == 0 {
		return 0, 0
	}
	var widths []float64
	for _, rise := range l.Rises {
		if i := sort.SearchFloat64s(l.Falls, rise); i < len(l.Falls) {
			widths = append(widths, l.Falls[i]-rise)
		}
	}
	return every, stats.Median(widths)
}

func sameWave(a, b Line) bool {
	periodA, highA := a.shape()
	periodB, highB := b.shape()
	slack := 0.005*periodA + 2*(a.Step+b.Step)
	return periodA > 0 && math.Abs(periodA-periodB) <= slack && !(math.Abs(highA-highB) > slack)
}

// matchWave pairs two regular waves from the period that the files point to, for as long as they keep step.
func matchWave(a, b Line, start Start) (candidate, error) {
	c := candidate{own: a, other: b, regular: true}
	every, _ := a.shape()
	refuse := func(format string, args ...any) (candidate, error) {
		return c, fmt.Errorf("the line on both (%v) is a regular wave, which fits at every %.3g s, and %s; use a line with irregular pulses, or record the timecode itself",
			c, every, fmt.Sprintf(format, args...))
	}
	switch {
	case len(start) == 0 || !a.hasBoth() || !b.hasBoth():
		return refuse("only the streams of one SpikeGLX run or Open Ephys recording are known to start together")
	case every < leastPeriod:
		return refuse("streams start further apart than that")
	}

	// The first edges may be a glitch, or lie before the other's first. Samples lost
	// before a later one would shift it, so only the first few will do.
	tol := tolerances[0]
	tol.seconds += a.Step + b.Step
	rises := follower{own: a.Rises, other: b.Rises, tolerance: tol, near: every}
	for i, rise := range a.Rises[:min(len(a.Rises), 4)] {
		j, miss, ok := start.pick(rise, b.Rises, every)
		if !ok {
			continue
		}
		run := rises.pairs(rises.follow(i, j, 1, len(a.Rises)))
		if len(run) < min(3, len(a.Rises)) {
			continue
		}
		// A fall is paired only with a fall, or a loss of half a period would go unseen.
		for _, p := range run {
			i := sort.SearchFloat64s(a.Falls, p.own)
			if i == len(a.Falls) {
				break
			}
			if j := nearest(b.Falls, a.Falls[i]+p.offset()); math.Abs(b.Falls[j]-a.Falls[i]-p.offset()) <= tol.seconds+tol.share*every && a.Falls[i] < p.own+every {
				run = append(run, pair{a.Falls[i], b.Falls[j]})
			}
		}
		slices.SortFunc(run, func(p, q pair) int { return cmp.Compare(p.own, q.own) })
		c.runs, c.miss = [][]pair{run}, miss
		return c, nil
	}
	return refuse("the files' starts do not settle which period is meant")
}

// pick returns the one of others that an own edge must be, and how far the best guess misses it.
func (start Start) pick(own float64, others []float64, every float64) (index int, miss float64, ok bool) {
	type vote struct {
		index int
		miss  float64
	}
	var votes []vote
	for _, guess := range start {
		j := nearest(others, guess+own)
		votes = append(votes, vote{j, math.Abs(others[j] - guess - own)})
	}
	best := slices.MinFunc(votes, func(a, b vote) int { return cmp.Compare(a.miss, b.miss) })
	for _, v := range votes {
		if v.index != best.index && (best.miss > closeMiss*every || v.miss <= 2*closeMiss*every) {
			return 0, 0, false
		}
	}
	return best.index, best.miss, best.miss <= mostMiss*every
}
