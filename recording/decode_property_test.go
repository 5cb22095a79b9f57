package recording

import (
	"flag"
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

var (
	mixtures     = flag.Uint64("mixtures", 300, "the number of random recordings in TestMixedFaults")
	firstMixture = flag.Uint64("first-mixture", 0, "the seed of the first of them")
)

// randomRig mixes every fault that leaves some sign in the timecode.
func randomRig(seed uint64) rig {
	random := newDice(seed, 2)
	between, scale, either := random.between, random.scale, random.either

	g := rig{
		seed: seed, seconds: either(between(130, 300), between(300, 900), between(300, 900)), rate: either(30000, 30000, 2500, 1000, 100, 30),
		start: random.start(), phase: int(either(0, 0, between(0, 60))),
		wanderPPM: either(0, between(0, 1)), wanderPeriod: between(200, 2000), jitter: either(1e-6, 1e-6, scale(1e-7, 3e-4)),
		lateShare: either(0, 0.005, 0.05), lateFrom: either(0, 0.7e-3), lateTo: either(4e-3, 0.1),
		missingShare: either(0, 0, 0.02), glitches: int(either(0, 0, 50)),
	}
	g.ppm = either(0, between(-1, 1), between(-100, 100), between(-1000, 1000))
	for range random.IntN(3) {
		g.wrongBits = append(g.wrongBits, between(0, g.seconds))
	}
	if w := g.wrongBits; len(w) == 2 && math.Abs(math.Remainder(w[1]-w[0], 60)) < 1 {
		g.wrongBits = w[:1] // Two frames that agree on a wrong bit are a majority.
	}
	for range int(either(0, 0, 1, 3)) {
		g.stalls = append(g.stalls, change{between(0, g.seconds), scale(1e-3, 3)})
	}
	g.prompt = random.IntN(2) == 0

	// These keep out what no decoder could see, as docs/recordings/decoding.md lists it. A jump of
	// whole seconds shows only when the bits next differ, so it has timecode on both sides.
	// One of whole minutes may change a single bit, so it has two frames, and comes once.
	length, quietUntil := g.seconds, 0.0
	next, minutesJumped := between(3, 300), false
	hidden := func(amount, lost float64) (at float64, ok bool) {
		room := 65.0
		if math.Abs(math.Remainder(amount, 60)) < 0.1 {
			if minutesJumped {
				return 0, false
			}
			room, minutesJumped = 125, true
		}
		at = max(next, quietUntil) + room
		next = at + lost + room
		length = max(length, next)
		return at, true
	}
	for next < g.seconds-5 {
		sign := either(-1, 1)
		switch random.IntN(8) {
		case 0:
			g.losses = append(g.losses, change{next, math.Ceil(between(0, 6)) / g.rate})
			next += 6 / g.rate
		case 1, 2:
			lost := either(scale(1/g.rate, 1), either(0, 1, 10, 60, math.Floor(between(0, 100)))+between(0.15, 0.85))
			g.losses = append(g.losses, change{next, lost})
			next += lost
		case 3:
			lost := either(1, 10, 60, math.Ceil(between(0, 100))) + either(0, 0, 0.01)
			if at, ok := hidden(lost, lost); ok {
				g.losses = append(g.losses, change{at, lost})
			}
		case 4:
			g.steps = append(g.steps, change{next, sign * either(scale(1e-5, 0.5), math.Floor(scale(1, 1e6))+between(0.15, 0.85))})
		case 5:
			step := sign * either(1, 18, 60, 3600)
			if at, ok := hidden(step, 0); ok {
				g.steps = append(g.steps, change{at, step})
			}
		case 6:
			g.rateSteps = append(g.rateSteps, change{next, sign * scale(0.5, 500)})
		case 7:
			silence := change{next, scale(1, 200)}
			g.silences = append(g.silences, silence)
			next += either(0, silence.amount)
			quietUntil = max(quietUntil, silence.at+silence.amount)
		}
		next += either(between(2, 30), between(30, 400), between(30, 400))
	}
	// A fault in the last second leaves no sign.
	for _, c := range g.losses {
		length = max(length, c.at+c.amount+3)
	}
	g.seconds = length
	return g
}

// Each of these once gave a wrong time: two losses that add up to a minute, late edges that
// hide lost samples, a wrong or missing bit that misplaces a jump, and a second that goes and comes back.
func TestMixturesThatFailed(t *testing.T) {
	for _, seed := range []uint64{5, 314, 2890, 4097, 5907, 21413} {
		g := randomRig(seed)
		g.check(t, g.decode(t, Options{}))
	}
}

func TestMixedFaults(t *testing.T) {
	var all tally
	for seed := *firstMixture; seed < *firstMixture+*mixtures; seed++ {
		all.add(t, seed, randomRig(seed), Options{ConfirmedOnly: true})
	}
	all.conclude(t, "all")
}

// tally sums up random recordings.
type tally struct {
	recorded, unmapped, strain  float64
	count, beyond, wrongSeconds int
}

func (y *tally) add(t *testing.T, seed uint64, g rig, opts Options) {
	t.Helper()
	trace := g.trace()
	y.recorded, y.count = y.recorded+trace.End/g.rate, y.count+1
	r, err := decodeTrace("test.dat", trace, opts)
	if err != nil {
		y.unmapped += trace.End / g.rate
		return
	}
	s := g.score(t, r)
	if y.unmapped, y.strain = y.unmapped+s.unmapped, max(y.strain, s.strain); !(s.strain <= 1) {
		if y.beyond++; s.worst >= 0.5 {
			y.wrongSeconds++
		}
		t.Errorf("seed %d: at %v s the error is %.3g times the stated uncertainty (the worst is %.3g s)\n%+v", seed, s.strainAt, s.strain, s.worst, g)
	}
}

func (y *tally) conclude(t *testing.T, kind string) {
	t.Helper()
	t.Logf("%s: %d recordings, %.1f%% of %.0f hours mapped; %d have a wrong second and %d exceed their bounds; the largest error is %.2f of its bound",
		kind, y.count, 100-100*y.unmapped/y.recorded, y.recorded/3600, y.wrongSeconds, y.beyond, y.strain)
	// Mapping nothing would be never wrong, too.
	if y.unmapped > y.recorded/3 {
		t.Error("too much is unmapped")
	}
}

type dice struct{ *rand.Rand }

func newDice(seed, purpose uint64) dice { return dice{rand.New(rand.NewPCG(seed, purpose))} }

func (d dice) between(low, high float64) float64 { return low + (high-low)*d.Float64() }

func (d dice) scale(low, high float64) float64 {
	return math.Exp(d.between(math.Log(low), math.Log(high)))
}

func (d dice) either(values ...float64) float64 { return values[d.IntN(len(values))] }

func (d dice) start() time.Time {
	return at("2026-03-01 00:00:00").Add(time.Duration(d.between(0, 9*365*86400) * 1e9))
}
