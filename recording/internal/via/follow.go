package via

import (
	"math"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/stats"
)

// follower pairs edges one after another, by where those before predict them.
type follower struct {
	own, other []float64
	tolerance
	// slope is the other's seconds in one of own, or 0 if that is only known to within share.
	slope float64
	// near is how close one of the other's edges must be for a miss to count. Beyond
	// that the other has a hole, through which a wave keeps its step.
	near float64
}

// match is the indexes of a pair.
type match struct{ own, other int }

func (m match) follows(before match) bool {
	step := m.own - before.own
	return step*step == 1 && m.other-before.other == step
}

// follow walks from a known pair, which it returns first, up to the own edge stop.
func (f follower) follow(i, j, direction, stop int) []match {
	const (
		mostMisses = 8
		baseline   = 60    // seconds over which the slope is measured
		change     = 20e-6 // how far it may have changed since
	)
	walk := []match{{i, j}}
	slope, doubt, base := f.slope, f.share/10, 0
	if slope == 0 {
		slope, doubt = 1, f.share
	}
	var guesses []float64
	for misses := 0; i+direction != stop && misses < mostMisses; {
		i += direction
		last := walk[len(walk)-1]
		guesses = guesses[:0]
		for _, m := range walk[max(len(walk)-3, 0):] {
			guesses = append(guesses, f.other[m.other]+slope*(f.own[i]-f.own[m.own]))
		}
		due := stats.Median(guesses)
		// However long the silence, the window must stay far narrower than a wave's period.
		window := f.seconds + min(doubt*math.Abs(f.own[i]-f.own[last.own]), 10*f.seconds)
		j := nearest(f.other, due)
		if off := math.Abs(f.other[j] - due); off > window || (j-last.other)*direction <= 0 {
			if off < f.near {
				misses++
			}
			continue
		}
		walk, misses = append(walk, match{i, j}), 0
		for math.Abs(f.own[i]-f.own[walk[base+1].own]) > baseline {
			base++
		}
		span := f.own[i] - f.own[walk[base].own]
		if measured := f.seconds/math.Abs(span) + change; measured < doubt || math.Abs(span) > baseline {
			slope, doubt = (f.other[j]-f.other[walk[base].other])/span, measured
		}
	}
	return walk
}

func (f follower) pairs(walk []match) []pair {
	pairs := make([]pair, len(walk))
	for i, m := range walk {
		pairs[i] = pair{f.own[m.own], f.other[m.other]}
	}
	return pairs
}

// nearest returns the index of the time that is nearest to t.
func nearest(times []float64, t float64) int {
	i := sort.SearchFloat64s(times, t)
	if i == len(times) || i > 0 && t-times[i-1] < times[i]-t {
		return i - 1
	}
	return i
}
