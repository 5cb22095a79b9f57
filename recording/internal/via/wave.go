package via

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/stats"
)

// shape returns the period and the high time of a regular wave, or 0. The high time
// is NaN for a line that has one kind of edge.
func (l Line) shape() (every, high float64) {
	if !l.hasBoth() {
		return period(l.edges(), l.Step), math.NaN()
	}
	if every = wavePeriod(l.Rises, l.Step); every == 0 || wavePeriod(l.Falls, l.Step) == 0 {
		return 0, 0
	}
	return every, stats.Median(lengths(l.Rises, l.Falls))
}

// wavePeriod also knows a slow wave that is seen only in trials, with zeros between them.
func wavePeriod(times []float64, step float64) float64 {
	between := intervals(times)
	if usual := stats.Median(between); usual >= leastPeriod {
		between = slices.DeleteFunc(between, func(d float64) bool { return d > 2.5*usual })
	}
	return usualOf(between, step)
}

func sameWave(a, b Line) bool {
	periodA, highA := a.shape()
	periodB, highB := b.shape()
	slack := 0.005*periodA + 2*(a.Step+b.Step)
	return periodA > 0 && math.Abs(periodA-periodB) <= slack && !(math.Abs(highA-highB) > slack)
}

// matchWave pairs two regular waves from the period that the files point to, for as long as they keep step.
func matchWave(a, b Line, length float64, start Start) (candidate, error) {
	c := candidate{own: a, other: b, regular: true, ownEdges: a.edges(), otherEdges: b.edges()}
	every, high := a.shape()
	refuse := func(why string) (candidate, error) {
		return c, fmt.Errorf("the line on both (%v) is a regular wave, which fits at every %.3g s, and %s", c, every, why)
	}
	const irregular = "use a line with irregular pulses, or record the timecode itself"
	const given = "if no samples were lost, and you know to within half a period how long after the other this recording began, give that with --via and --via-start"
	switch {
	case !a.hasBoth() || !b.hasBoth():
		return refuse("one recording has only one kind of edge; " + irregular)
	case every < leastPeriod:
		return refuse("streams start further apart than that; " + irregular)
	case len(start.Guesses) == 0:
		return refuse("only the streams of one SpikeGLX run or Open Ephys recording are known to start together; " + irregular + ", or, " + given)
	}

	tol := tolerances[0]
	tol.seconds += a.Step + b.Step
	slack := tol.seconds + tol.share*every
	rises := follower{own: a.Rises, other: b.Rises, tolerance: tol, near: every}
	p, ok := settle(start.places(every, func(guess float64) place {
		// The first edges may be glitches. Samples lost before a later one would shift it, so only the first few will do.
		first := sort.SearchFloat64s(a.Rises, b.Rises[0]-every/2-guess)
		for i := first; i < min(first+4, len(a.Rises)); i++ {
			if widths := lengths(a.Rises[i:i+1], a.Falls); len(widths) == 0 || math.Abs(widths[0]-high) > slack {
				continue
			}
			run := rises.pairs(rises.follow(i, nearest(b.Rises, guess+a.Rises[i]), 1, len(a.Rises)))
			p := place{run: run, at: run[0].offset() / every, miss: math.Abs(run[0].offset()-guess) / every, late: math.NaN()}
			// After a break the ends say nothing of the period.
			if last := run[len(run)-1]; start.End != 0 && min(length-last.own, start.End-last.other) < 3*every {
				p.late = (length + last.offset() - start.End) / every
			}
			if p.miss <= 0.5 {
				return p
			}
		}
		return place{at: guess / every, miss: math.Inf(1), late: math.NaN()}
	}))
	if !ok {
		return refuse("the files' starts and lengths do not settle which period is meant, or whole periods were lost; " + given)
	}
	if len(p.run) < min(3, len(a.Rises)-1) {
		return refuse("it breaks within its first periods, after which nothing tells which period is meant; " + irregular)
	}
	c.runs, c.miss, c.endsApart = [][]pair{withFalls(p.run, a.Falls, b.Falls, every, slack)}, p.miss*every, p.periodsApart(LooseMiss)*every
	return c, nil
}

// withFalls adds the fall after each pair of rises. A fall is paired only with a fall,
// or a loss of half a period would go unseen.
func withFalls(rises []pair, own, other []float64, every, slack float64) []pair {
	run := slices.Clone(rises)
	for _, p := range rises {
		i := sort.SearchFloat64s(own, p.own)
		if i == len(own) {
			break
		}
		if j := nearest(other, own[i]+p.offset()); math.Abs(other[j]-own[i]-p.offset()) <= slack && own[i] < p.own+every {
			run = append(run, pair{own[i], other[j]})
		}
	}
	slices.SortFunc(run, func(p, q pair) int { return cmp.Compare(p.own, q.own) })
	return run
}
