package eventlog

import (
	"iter"
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/stats"
)

// roundStep returns the coarsest round step by whole multiples of which all times differ.
// Without drift the edges are multiples of 0.1 s apart whatever the device's tick, so a
// step that they alone show must be finer than that. A Harp clock's are multiples of its
// bit apart, so its times must also be multiples themselves.
func (t Timecode) roundStep(events iter.Seq[event], largest float64, otherEvents int) float64 {
	second := t.Second
	coarsest := second / 75
	const tooManyForChance = 8
	if otherEvents >= tooManyForChance {
		coarsest = second / 7.5
	} else if second > 7.5 {
		coarsest = max(coarsest, 1.5) // The times are in ticks.
	}
	finest := max(largest*1e-15, second*1e-9)
	divides := func(step float64) bool {
		first := math.NaN()
		if t.Harp != nil {
			first = 0
		}
		for e := range events {
			if math.IsNaN(first) {
				first = e.at
			}
			if math.Abs(math.Remainder(e.at-first, step)) > finest {
				return false
			}
		}
		return true
	}
	for decade := math.Pow(10, math.Round(math.Log10(second))-1); decade > 10*finest; decade /= 10 {
		for _, step := range []float64{5 * decade, 2 * decade, decade} {
			if step < coarsest && divides(step) {
				return step
			}
		}
	}
	return finest
}

// pollingStep returns the step of a device that looks at its input at a steady rate, such
// as 30,000 or 60 times a second, and prints its times more finely. It is 0 for any other.
//
// Such a device sees most seconds as equally long, and slips by one step now and then.
func pollingStep(on, off []float64, second, printed float64) float64 {
	const enough, mostTried = 4096, 10_000
	on, off = on[:min(len(on), enough)], off[:min(len(off), enough)]
	seconds := slices.DeleteFunc(pulses.Intervals(on), func(interval float64) bool { return math.Abs(interval-second) > second/10 })
	usual, slip := stats.Median(seconds), math.Inf(1)
	slack := 2.01 * printed
	for _, interval := range seconds {
		if apart := math.Abs(interval - usual); apart > slack {
			slip = min(slip, apart)
		}
	}
	if slip < 4*slack || slip > second/12 {
		return 0
	}
	// The slip gives the step roughly, and a second of a whole number of them exactly.
	var levels []float64
	for _, level := range pulses.Intervals(slices.Sorted(slices.Values(slices.Concat(on, off)))) {
		if level < usual {
			levels = append(levels, level)
		}
	}
	fewest := math.Floor(usual / (slip + slack))
	for steps := fewest; steps <= min(math.Ceil(usual/(slip-slack)), fewest+mostTried); steps++ {
		if step := usual / steps; !slices.ContainsFunc(levels, func(level float64) bool { return math.Abs(math.Remainder(level, step)) > slack }) {
			return step
		}
	}
	return 0
}
