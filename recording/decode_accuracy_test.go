package recording

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// benchRig is a quarter of an hour at 30 kHz. The seed moves the start, the
// wander and the noise.
func benchRig(seed uint64) rig {
	random := rand.New(rand.NewPCG(seed, 3))
	return rig{
		seed: seed, seconds: 900, ppm: 17.3, wanderPPM: 0.5, jitter: 1e-6,
		start: at("2026-03-14 09:26:00").Add(time.Duration(random.Int64N(int64(time.Minute)))),
	}
}

// The figures in docs/recordings/decoding.md are this test's log.
func TestAccuracy(t *testing.T) {
	for name, lateShare := range map[string]float64{"jitter only": 0, "0.5% of edges late": 0.005} {
		var rms, worst, stated []float64
		for seed := range uint64(20) {
			g := benchRig(seed)
			g.lateShare, g.lateFrom, g.lateTo = lateShare, 0.7e-3, 4e-3
			r := g.decode(t, Options{})
			s := g.check(t, r)
			if s.rms > 1.5e-6 || s.worst > 5e-6 || r.Verdict != Good {
				t.Errorf("%s, seed %d: %.2f µs RMS and %.2f µs at worst, with problems %q", name, seed, s.rms*1e6, s.worst*1e6, r.Problems)
			}
			rms, worst, stated = append(rms, s.rms*1e6), append(worst, s.worst*1e6), append(stated, r.UncertaintySeconds*1e6)
		}
		t.Logf("%s: %.2f to %.2f µs RMS, %.1f to %.1f µs at worst, stated as %.1f to %.1f µs", name,
			slices.Min(rms), slices.Max(rms), slices.Min(worst), slices.Max(worst), slices.Min(stated), slices.Max(stated))
	}
}
