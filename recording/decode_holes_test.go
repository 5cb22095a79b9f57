package recording

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/recording/internal/clock/solve"
)

// every returns a change of the same amount at even intervals.
func every(first, interval, amount, until float64) (changes []change) {
	for at := first; at < until; at += interval {
		changes = append(changes, change{at, amount})
	}
	return changes
}

// files returns the times at which files of one length meet.
func files(length, until float64) (joins []float64) {
	for _, c := range every(length, length, 0, until-1e-3) {
		joins = append(joins, c.at)
	}
	return joins
}

func TestHolesAndJoins(t *testing.T) {
	const frame = 1.0 / 30
	for name, c := range map[string]struct {
		rig
		unmapped, worst float64 // seconds at most
		segments        int
	}{
		"8 s in every 13":                {rig{rate: 2000, seconds: 515, hidden: every(8, 13, 5, 510), holes: true}, 0, 3e-4, 1},
		"2 s in every 31":                {rig{seconds: 3102, hidden: every(2.2, 31, 28.8, 3100), holes: true}, 0, 3e-5, 1},
		"trials with zeros between":      {rig{rate: 2000, seconds: 896, hidden: every(3.6, 9.3, 5.3, 890)}, 0, 3e-4, 1},
		"trials of 1.7 s, with zeros":    {rig{rate: 2000, seconds: 897, hidden: every(1.7, 4.13, 2.43, 890)}, 0, 3e-4, 1},
		"trials cut at round times":      {rig{rate: 1000, seconds: 897, start: at("2026-03-14 09:26:37.3002"), hidden: every(4, 7.7, 3.7, 890)}, 0, 1e-3, 1},
		"a short run before a pause":     {rig{rate: 30, camera: true, seconds: 300, joins: []float64{100}, losses: []change{{100, 33.3}}}, 0.25, frame, 2},
		"trials far apart, with zeros":   {rig{seconds: 1502, hidden: every(6, 23, 17, 1495)}, 50, 2e-5, 1},
		"an LED that is often hidden":    {rig{rate: 30, camera: true, seconds: 190, hidden: append(every(23, 23, 2.3, 185), change{80, 15})}, 0, frame, 1},
		"videos of 1,000 frames":         {rig{rate: 30, camera: true, seconds: 400, joins: files(1000*frame, 400)}, 0, frame, 1},
		"a pause between two videos":     {rig{rate: 30, camera: true, seconds: 407.3, joins: []float64{100, 200, 307.3}, losses: []change{{200, 7.3}}}, 0.25, frame, 2},
		"a pause of 3 frames":            {rig{rate: 30, camera: true, seconds: 400, joins: []float64{200}, losses: []change{{200, 0.1}}}, 0.25, frame, 2},
		"a pause of whole seconds":       {rig{seconds: 420, joins: []float64{200}, losses: []change{{200, 20}}}, 0.25, 2e-5, 2},
		"a pause of a whole minute":      {rig{seconds: 460, joins: []float64{200}, losses: []change{{200, 60}}}, 0.25, 2e-5, 2},
		"a last file too short to prove": {rig{rate: 30, camera: true, seconds: 203, joins: []float64{200}}, 4, frame, 1},
		"two runs of 120 s":              {rig{seconds: 1240.4, losses: []change{{120, 1000.4}}}, 12, 2e-5, 2},
		"two runs of 120 s, in step":     {rig{seconds: 420, losses: []change{{120, 180}}}, 62, 2e-5, 2},
		"two files of 120 s":             {rig{seconds: 1240.4, joins: []float64{120}, losses: []change{{120, 1000.4}}}, 0.25, 2e-5, 2},
	} {
		t.Run(name, func(t *testing.T) {
			c.ppm, c.jitter = 0.9, 1e-6
			r := c.decode(t, Options{})
			if s := c.check(t, r); s.unmapped > c.unmapped || s.worst > c.worst || len(r.Segments) != c.segments {
				t.Errorf("%v s are unmapped, the worst error is %.3g s, and there are %d segments:\n%s", s.unmapped, s.worst, len(r.Segments), strings.Join(r.Problems, "\n"))
			}
		})
	}
}

func TestTrialsThatNeverShowSomeBits(t *testing.T) {
	_, err := decodeTrace("test.dat", rig{rate: 2000, hidden: every(7.2, 10, 2.8, 600), start: at("2026-03-14 09:26:23.41")}.trace(), Options{})
	if err == nil || !strings.Contains(err.Error(), "could never be read") {
		t.Errorf("got %v", err)
	}
}

// Each run is good alone, wherever in the minute it starts.
func TestTwoJoinedRuns(t *testing.T) {
	for second := 0.0; second < 60; second += 1.7 {
		g := rig{seconds: 600 + second, ppm: 17.3, start: at("2026-03-14 09:26:00.3").Add(time.Duration(second * 3e9)), losses: []change{{120, 360 + second}}}
		if r := g.decode(t, Options{}); g.check(t, r).unmapped > 65 || len(r.Segments) != 2 {
			t.Errorf("%v s apart: %q", 360+second, r.Problems)
		}
	}
}

// A fault between the outermost rising edge and the fall beyond it shows in that fall alone.
func TestFirstAndLastSecond(t *testing.T) {
	// Pulses of 0.2 s rise 0.1 s before the start, and at 199.9 s.
	start := at("2026-03-14 09:26:14.1")
	for name, g := range map[string]rig{
		"3 samples lost in the last pulse":   {losses: []change{{200, 1e-4}}},
		"50 ms lost in the last pulse":       {losses: []change{{200, 0.05}}},
		"a loss leaves the last pulse high":  {seconds: 201.1, losses: []change{{200.05, 0.86}}},
		"a loss delays the next pulse":       {seconds: 201.88, losses: []change{{200.8, 0.9}}},
		"3 samples lost after the first":     {losses: []change{{0.5, 1e-4}}},
		"0.3 s lost after the first":         {losses: []change{{0.3, 0.3}}},
		"the first pulse's end is not there": {hidden: []change{{-1, 1.5}}},
	} {
		if g.start, g.ppm = start, 17.3; g.seconds == 0 {
			g.seconds = 200.6
		}
		r := g.decode(t, Options{})
		if s := g.check(t, r); s.unmapped > 1.5 || len(r.Unmapped) != 1 {
			t.Errorf("%s: %v s are unmapped: %q", name, s.unmapped, r.Problems)
		}
	}
}

// droppingCamera loses 1 to 5 frames every 15 to 30 s.
func droppingCamera(seed uint64) rig {
	d := newDice(seed, 4)
	g := rig{seed: seed, camera: true, seconds: d.between(200, 500), rate: d.either(30, 30, 30, 25, 60, 20), start: d.start()}
	g.ppm, g.jitter = d.either(0, d.between(-100, 100), -1000, d.between(-2e4, 2e4)), d.either(1e-6, 1e-6, 5e-4)
	for at := d.either(d.between(0, 1), d.between(0, 30)); at < g.seconds-0.3; at += d.between(15, 30) {
		g.losses = append(g.losses, change{at, math.Ceil(d.between(0, 5)) / g.rate})
	}
	return g
}

func TestCamerasThatLoseFrames(t *testing.T) {
	var losses, placed, reported int
	least := 1.0
	for seed := *firstMixture; seed < *firstMixture+*mixtures/10; seed++ {
		g := droppingCamera(seed).withDefaults()
		r := g.decode(t, Options{})
		mapped := 1 - g.check(t, r).unmapped/g.seconds
		if least = min(least, mapped); mapped < 0.9 {
			t.Errorf("seed %d: %.1f%% is mapped: %q", seed, 100*mapped, r.Problems)
		}
		solution, err := solve.Solve(g.trace(), solve.Options{})
		if err != nil {
			t.Fatal(err)
		}
		reported += len(solution.Losses)
		for _, l := range g.losses {
			at := g.position(l.at)
			if losses++; slices.ContainsFunc(solution.Losses, func(found solve.Loss) bool {
				return found.From-1 <= at && at <= found.To+1 && float64(found.Count) == math.Round(l.amount*g.rate)
			}) {
				placed++
			}
		}
	}
	t.Logf("at least %.1f%% mapped; of %d losses, %d have the right place and count; %d were reported", 100*least, losses, placed, reported)
	if placed < losses*9/10 || reported > losses*21/20 {
		t.Error("the losses are not as reported")
	}
}

func TestSingleFramesLostAtRandom(t *testing.T) {
	const each = 28
	cameras, counted, least := *mixtures/30, int64(0), 1.0
	for seed := range cameras {
		d := newDice(seed, 6)
		g := rig{seed: seed, camera: true, rate: 30, seconds: 240, start: d.start(), ppm: d.either(0, d.between(-100, 100))}
		for _, frame := range d.Perm(7200)[:each] {
			g.losses = append(g.losses, change{float64(frame) / 30, 1.0 / 30})
		}
		r := g.decode(t, Options{})
		least = min(least, 1-g.check(t, r).unmapped/g.seconds)
		for _, l := range r.Losses {
			counted += l.Count
		}
	}
	share := float64(counted) / float64(cameras*each)
	if t.Logf("at least %.1f%% mapped; %.1f%% of the lost frames are listed", 100*least, 100*share); least < 0.9 || math.Abs(share-1) > 0.1 {
		t.Error("want 90% mapped, and the count within a tenth")
	}
}

// NeuroKairos tests its decoder on such a video: 28 of 7,200 frames are lost, here and there within nine seconds.
func TestFramesLostWithinSeconds(t *testing.T) {
	g := rig{camera: true, rate: 30, seconds: 240, start: at("2026-03-15 14:30:37.001")}
	var want []int64
	for i, second := range []float64{10, 30, 55, 80, 110, 140, 170, 200, 225} {
		want = append(want, []int64{2, 4, 3, 3, 4, 2, 3, 4, 3}[i])
		g.losses = append(g.losses, every(second+0.7, 0.07, 1.0/30, second+0.69+0.07*float64(want[i]))...)
	}
	// One too near the end for a time beyond it is listed all the same.
	g.losses, want = append(g.losses, change{235.8, 0.1}), append(want, 3)
	r := g.decode(t, Options{})
	var got []int64
	for _, l := range r.Losses {
		got = append(got, l.Count)
	}
	if s := g.check(t, r); s.unmapped > 15 || !slices.Equal(got, want) {
		t.Errorf("%v s are unmapped, and the losses are %v", s.unmapped, r.Losses)
	}
}

func TestSteadyCamerasLoseNothing(t *testing.T) {
	for seed := range *mixtures / 15 {
		g := droppingCamera(seed)
		g.losses = nil
		if solution, err := solve.Solve(g.trace(), solve.Options{}); err != nil || solution.Losses != nil || solution.Gaps != nil {
			t.Errorf("seed %d: %v, with losses %v and gaps %v", seed, err, solution.Losses, solution.Gaps)
		}
	}
}

// randomPieces is a recording of one of five kinds, with faults on top.
func randomPieces(seed uint64) (kind string, g rig) {
	d := newDice(seed, 5)
	g = rig{
		seed: seed, seconds: d.between(400, 1200), rate: d.either(30000, 2500, 1000), start: d.start(),
		ppm: d.either(0, d.between(-1, 1), d.between(-100, 100)), wanderPPM: d.either(0, d.between(0, 1)), wanderPeriod: d.between(200, 2000),
		jitter: d.either(1e-6, d.scale(1e-7, 1e-4)), lateShare: d.either(0, 0.005), lateFrom: 0.7e-3, lateTo: 4e-3,
	}
	switch kind = []string{"triggers", "zeros", "hidden LED", "joins", "lost frames"}[seed%5]; kind {
	case "triggers", "zeros":
		g.holes = kind == "triggers"
		seen, unseen, spread := d.scale(2, 20), d.scale(0.3, 30), d.either(0, 0.5)
		g.seconds *= 1 + unseen/seen/2
		for at := seen; at < g.seconds-unseen*2; at += seen * (1 + d.between(-spread, spread)) {
			g.hidden = append(g.hidden, change{at, unseen * (1 + d.between(-spread, spread))})
			at += g.hidden[len(g.hidden)-1].amount
		}
	case "hidden LED":
		g.camera, g.rate, g.ppm = true, d.either(30, 60), d.either(g.ppm, -1000)
		longest := d.either(20, 4, 1)
		for at := d.between(2, 30); at < g.seconds-30; at += 2 + longest*d.between(1.25, 2.5) + d.between(0, 5) {
			g.hidden = append(g.hidden, change{at, d.scale(0.1, longest)})
		}
	case "joins":
		if g.camera = d.IntN(2) == 0; g.camera {
			g.rate = 30
		}
		length := d.either(1000.0/30, 60, d.between(20, 200))
		for at := length; at < g.seconds; at += length {
			g.joins = append(g.joins, at)
			// A pause of whole minutes next to an end shows in no bit.
			if pause := d.either(d.scale(1/g.rate, 1), d.between(1, 50), math.Ceil(d.between(0, 50)), 60); d.IntN(8) == 0 && (pause != 60 || at > 130 && at < g.seconds-190) {
				g.losses = append(g.losses, change{at, pause})
				at += pause
			}
		}
		g.seconds = max(g.seconds, g.joins[len(g.joins)-1]+62)
		return kind, g
	case "lost frames":
		g = droppingCamera(seed)
	}

	// One more fault, with timecode enough on both sides to show it.
	when, sign := g.seconds*d.between(0.35, 0.65), d.either(-1, 1)
	switch d.IntN(8) {
	case 0:
		g.wrongBits = []float64{d.between(0, g.seconds)}
	case 1:
		g.steps = []change{{when, sign * d.either(1, 18, 60, 3600)}}
	case 2:
		g.steps = []change{{when, sign * d.either(d.scale(1e-5, 0.5), d.scale(1, 1e6))}}
	case 3:
		g.rateSteps = []change{{when, sign * d.scale(0.5, 100)}}
	case 4:
		if g.losses == nil {
			g.losses = []change{{when, d.either(d.scale(1/g.rate, 1), d.between(1, 20))}}
		}
	}
	return kind, g
}

func TestMixedPieces(t *testing.T) {
	tallies := map[string]*tally{}
	for seed := *firstMixture; seed < *firstMixture+*mixtures/3; seed++ {
		kind, g := randomPieces(seed)
		if tallies[kind] == nil {
			tallies[kind] = &tally{}
		}
		// Bits that were read once are to be trusted where none is wrong.
		tallies[kind].add(t, seed, g, Options{ConfirmedOnly: g.wrongBits != nil || g.steps != nil || g.losses != nil && kind != "lost frames"})
	}
	for kind, tally := range tallies {
		tally.conclude(t, kind)
	}
}
