package via

import (
	"cmp"
	"math"
	"slices"
)

const (
	// leastPeriod, in seconds, is more than streams that start together are apart.
	leastPeriod = 0.9

	// These are shares of a period. A start may miss the wave by mostMiss. One within
	// closeMiss outvotes one beyond LooseMiss.
	mostMiss, closeMiss = 0.45, 0.05
	// LooseMiss is the miss from which a start is only a rough guess.
	LooseMiss = 0.1
	// A hint counts if it is within hintMiss of the wave, and hintReach of a guess.
	hintMiss, hintReach = 0.02, 2
)

// Start is what the files say of the time at which the own clock stood at 0.
// The zero value says nothing.
type Start struct {
	// Guesses are each good to a fraction of a second.
	Guesses []float64
	// Hints may be far off, and count only if the wave bears them out.
	Hints []float64
	// End is the other's last time, if the two stopped together, or else 0.
	End float64
}

// place is one period at which a wave may lie.
type place struct {
	run []pair // of rises
	// These are in periods: the other's time at which the own clock stood at 0, how far the
	// nearest guess is from that, and how long after the other the own recording would end, or NaN.
	at, miss, late float64
}

// places returns the periods that the guesses point to.
func (start Start) places(every float64, placeOf func(guess float64) place) (places []place) {
	for i, guess := range slices.Concat(start.Guesses, start.Hints) {
		p := placeOf(guess)
		if i >= len(start.Guesses) && !(p.miss <= hintMiss && math.Abs(guess-start.Guesses[0]) <= hintReach*every) {
			continue
		}
		if n := slices.IndexFunc(places, func(q place) bool { return math.Abs(q.at-p.at) < 0.5 }); n < 0 {
			places = append(places, p)
		} else if p.miss < places[n].miss {
			places[n] = p
		}
	}
	return places
}

// settle returns the one place that the files bear out. The ends decide between two
// guesses, and overrule a rough one.
func settle(places []place) (chosen place, ok bool) {
	slices.SortFunc(places, func(a, b place) int { return cmp.Compare(a.miss, b.miss) })
	chosen, ok = places[0], true
	if len(places) > 1 {
		// Ends that are some tenths of a period apart tell only between distant places.
		within := LooseMiss
		if math.Abs(chosen.at-places[1].at) > 1.5 {
			within = mostMiss
		}
		backed := slices.IndexFunc(places, func(p place) bool { return math.Abs(p.late) <= within })
		if chosen.miss <= closeMiss && places[1].miss > LooseMiss {
			ok = backed <= 0
		} else if ok = backed >= 0; ok {
			chosen = places[backed]
		}
	}
	// Ends that are a period or two apart mean that as many were lost. A file that is
	// much shorter has more likely been cut off.
	apart := math.Abs(chosen.periodsApart(closeMiss))
	return chosen, ok && chosen.miss <= mostMiss && (apart == 0 || apart > 2 && chosen.miss <= LooseMiss)
}

// periodsApart returns the whole number of periods by which the ends differ, or 0 if they differ by no whole number.
func (p place) periodsApart(within float64) float64 {
	if whole := math.Round(p.late); math.Abs(p.late-whole) <= within {
		return whole
	}
	return 0
}
