package scan_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

func open(t *testing.T, channels ...[]float64) *samples.File {
	t.Helper()
	path := scantest.Write(t, t.TempDir(), "x.dat", scantest.Int16(channels...))
	f, err := samples.Open(path, samples.Layout{Channels: len(channels)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(f.Close)
	return f
}

func read(t *testing.T, f *samples.File, req scan.Request) *scan.Result {
	t.Helper()
	r, err := scan.Read(t.Context(), f, req)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func wantError(t *testing.T, f *samples.File, req scan.Request, parts ...string) {
	t.Helper()
	_, err := scan.Read(t.Context(), f, req)
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got error %v, want one with %q", err, part)
		}
	}
}

func samePulses(t *testing.T, probed, full []trace.Pulse) {
	t.Helper()
	if diff := cmp.Diff(full, probed, cmpopts.EquateNaNs()); diff != "" {
		t.Errorf("probing differs from a full scan (-full +probed):\n%s", diff)
	}
}

func plus(x []float64, f func(i float64) float64) []float64 {
	for i := range x {
		x[i] += f(float64(i))
	}
	return x
}

// highPass is a coupling capacitor with a time constant in samples.
func highPass(x []float64, tau float64) []float64 {
	held := x[0]
	for i, v := range x {
		x[i] = v - held
		held += (v - held) / tau
	}
	return x
}

func gaussianEdge(sigma float64) func(float64) float64 {
	return func(t float64) float64 { return (1 + math.Erf(t/sigma/math.Sqrt2)) / 2 }
}

func glitched(w scantest.Wire, x []float64, count, longest int) []float64 {
	random := rand.New(rand.NewPCG(7, 7))
	for range count {
		at, n := random.IntN(len(x)-longest), 1+random.IntN(longest)
		// One that touches an edge moves it, which no reader can know.
		if !slices.ContainsFunc(w.Pulses, func(p trace.Pulse) bool {
			return min(math.Abs(p.On-float64(at)), math.Abs(p.Off-float64(at))) < float64(3*longest+90)
		}) {
			for i := at; i < at+n; i++ {
				x[i] = 10000 - x[i]
			}
		}
	}
	return x
}

func TestEveryEdgeOfAPoorSignal(t *testing.T) {
	w := scantest.New(30000, 40, 0)
	ttl := func() []float64 { return w.Levels(0, 10000) }
	sine := func(size, hertz float64) func(float64) float64 {
		return func(i float64) float64 { return size * math.Sin(2*math.Pi*hertz*i/30000) }
	}
	ringing := func(t float64) float64 {
		if t < 0 {
			return 0
		}
		return 1 + 0.7*math.Exp(-t/8)*math.Cos(t*0.9)
	}
	overshoot := func(t float64) float64 {
		if t < 0 {
			return 0
		}
		return 1 + 0.9*math.Exp(-t/18)*math.Sin(t*0.52)
	}
	lowPass := func(tau float64) func(float64) float64 {
		return func(t float64) float64 { return 1 - math.Exp(-max(t, 0)/tau) }
	}
	for _, c := range []struct {
		name       string
		signal     func() []float64
		noise      float64
		within     float64
		resolution float64 // 0 for any
	}{
		{"noiseless", ttl, 0, 0.5, 1},
		{"clean", ttl, 20, 0.5, 1},
		{"inverted", func() []float64 { return w.Levels(10000, 0) }, 20, 0.5, 1},
		{"negative", func() []float64 { return w.Levels(-20000, -19000) }, 20, 0.5, 1},
		{"tiny", func() []float64 { return w.Levels(0, 30) }, 2, 0.5, 1},
		{"noisy", ttl, 1200, 0.5, 1},
		{"very noisy", ttl, 3000, 5, 1},
		{"ringing", func() []float64 { return w.Shaped(0, 10000, 100, ringing) }, 20, 0.5, 1},
		{"overshooting", func() []float64 { return w.Shaped(0, 10000, 300, overshoot) }, 20, 0.5, 1},
		{"through 25 µs", func() []float64 { return w.Shaped(0, 10000, 50, lowPass(0.75)) }, 20, 0.25, 0.5},
		{"through 100 µs", func() []float64 { return w.Shaped(0, 10000, 50, lowPass(3)) }, 20, 0.15, 0},
		{"through 1 ms", func() []float64 { return w.Shaped(10000, 0, 500, lowPass(30)) }, 50, 2, 0},
		{"humming", func() []float64 { return plus(ttl(), sine(2000, 50)) }, 50, 0.5, 1},
		{"hum larger than the pulses", func() []float64 { return plus(ttl(), sine(12000, 60)) }, 50, 0.5, 1},
		{"drifting", func() []float64 { return plus(ttl(), func(i float64) float64 { return i / 100 }) }, 50, 0.5, 1},
		{"wandering", func() []float64 { return plus(ttl(), sine(15000, 0.07)) }, 50, 0.5, 1},
		{"fading", func() []float64 {
			x := ttl()
			return plus(x, func(i float64) float64 { return -0.6 * x[int(i)] * i / float64(len(x)) })
		}, 50, 0.5, 1},
		{"AC-coupled at 0.1 Hz", func() []float64 { return highPass(ttl(), 48000) }, 50, 0.5, 1},
		{"AC-coupled at 1 Hz", func() []float64 { return highPass(ttl(), 4800) }, 50, 0.5, 1},
		{"AC-coupled at 20 Hz", func() []float64 { return highPass(ttl(), 240) }, 50, 0.5, 1},
		{"AC-coupled at 300 Hz", func() []float64 { return highPass(ttl(), 16) }, 50, 0.5, 0},
		{"AC-coupled twice, inverted", func() []float64 { return highPass(highPass(w.Levels(10000, 0), 240), 500) }, 50, 0.5, 1},
		{"AC-coupled with hum and glitches", func() []float64 {
			return plus(highPass(glitched(w, ttl(), 60, 3), 240), sine(1000, 50))
		}, 50, 0.5, 1},
		{"brief glitches", func() []float64 { return glitched(w, ttl(), 600, 4) }, 20, 0.5, 1},
		{"long glitches", func() []float64 { return glitched(w, ttl(), 60, 300) }, 20, 0.5, 1},
		{"band-limited", func() []float64 { return w.Shaped(0, 10000, 9, gaussianEdge(0.6)) }, 20, 0.06, 0.5},
		{"slow", func() []float64 { return w.Shaped(0, 10000, 30, gaussianEdge(3)) }, 20, 0.1, 0},
		{"very slow and noisy", func() []float64 { return w.Shaped(0, 10000, 300, gaussianEdge(30)) }, 300, 8, 0},
		{"sound card", func() []float64 { return highPass(w.Shaped(0, 10000, 9, gaussianEdge(0.6)), 480) }, 20, 0.1, 0.5},
	} {
		t.Run(c.name, func(t *testing.T) {
			f := open(t, scantest.Noisy(c.signal(), c.noise, 1))
			probed, full := read(t, f, scan.Request{}), read(t, f, scan.Request{Rate: 30000, FullScan: true})
			for _, r := range []*scan.Result{probed, full} {
				if bias := w.Check(t, r.Pulses, c.within); math.Abs(bias) > c.within/5 {
					t.Errorf("onsets are biased by %.3f samples", bias)
				}
				if c.resolution != 0 && r.Resolution != c.resolution {
					t.Errorf("resolution is %g, want %g", r.Resolution, c.resolution)
				}
				if math.Abs(r.Rate-w.Rate) > 2 {
					t.Errorf("rate is %g, want %g", r.Rate, w.Rate)
				}
			}
			if c.within <= 0.5 {
				samePulses(t, read(t, f, scan.Request{Rate: 30000}).Pulses, full.Pulses)
			}
		})
	}
}

// Mixtures of faults, of sizes that no one chose.
func TestRandomPoorSignals(t *testing.T) {
	for seed := range uint64(80) {
		random := rand.New(rand.NewPCG(seed, 11))
		sometimes := func(most float64) float64 { return float64(random.IntN(2)) * most * random.Float64() }
		rate := []float64{1000, 2500, 5000, 10000, 20000}[random.IntN(5)]
		height := []float64{8192, 10000, 4096, 700, 3300}[random.IntN(5)] * float64(1-2*random.IntN(2))
		low, blur, noise := sometimes(-4000), sometimes(2), sometimes(0.08)*math.Abs(height)
		// At a low rate, more hum would be as steep as the edges.
		hum, mains, drift := sometimes(min(0.4, rate/12500+0.1))*height, 50+10*float64(random.IntN(2)), sometimes(1.2)*height
		tau := sometimes(1) * sometimes(3) * rate
		name := fmt.Sprintf("%d: %g Hz, %.0f+%g, blur %.1f, noise %.0f, hum %.0f, drift %.0f, tau %.0f", seed, rate, low, height, blur, noise, hum, drift, tau)
		t.Run(name, func(t *testing.T) {
			w := scantest.New(rate, 45, 0)
			x := w.Shaped(low, low+height, 10, gaussianEdge(blur+0.01))
			if tau > 0 {
				highPass(x, tau+30)
			}
			plus(x, func(i float64) float64 { return hum*math.Sin(2*math.Pi*mains*i/rate) + drift*math.Sin(i/rate/4) })
			w.Check(t, read(t, open(t, scantest.Noisy(x, noise, seed)), scan.Request{}).Pulses, 0.6+1.5*blur)
		})
	}
}

func TestAnUnknownDelayIsNamed(t *testing.T) {
	w := scantest.New(30000, 20, 0)
	secondOrder := func(t float64) float64 { return 1 - (1+max(t, 0)/3)*math.Exp(-max(t, 0)/3) }
	for _, noise := range []float64{0, 1500} {
		for _, req := range []scan.Request{{}, {Threshold: new(4000.0)}} {
			slow := read(t, open(t, scantest.Noisy(w.Shaped(0, 8000, 90, secondOrder), noise, 1)), req)
			sharp := read(t, open(t, scantest.Noisy(w.Levels(0, 8000), noise, 1)), req)
			if len(slow.Warnings) != 1 || !strings.Contains(slow.Warnings[0], "may delay") || len(sharp.Warnings) > 0 {
				t.Errorf("with noise %g and %+v, slow edges gave %q and %v, and sharp ones %q", noise, req, slow.Warnings, slow.Findings, sharp.Warnings)
			}
		}
	}
}

// However little of a filter can be seen, the resolution covers what is left of its delay.
func TestResolutionCoversAFiltersDelay(t *testing.T) {
	w := scantest.New(5000.37, 70, 0)
	for seed := range uint64(48) {
		tau, noise, hum := []float64{0.7, 1.5, 3, 10}[seed%4], []float64{20, 300, 700}[seed/4%3], 1600*float64(seed/12%2)
		order := float64(seed / 24)
		if order > 0 && tau < 1 && noise > 20 {
			// In noise, so short an edge looks like that of the recorder's own filter.
			continue
		}
		x := w.Shaped(0, 8000, 25*tau, func(t float64) float64 { return 1 - (1+order*max(t, 0)/tau)*math.Exp(-max(t, 0)/tau) })
		plus(x, func(i float64) float64 { return hum * math.Sin(2*math.Pi*50*i/w.Rate+float64(seed)) })
		r := read(t, open(t, scantest.Noisy(x, noise, seed)), scan.Request{Rate: 5000})
		bias := w.Check(t, r.Pulses, 3+6*tau)
		if math.Abs(bias) > r.Resolution/2 {
			t.Errorf("order %g, %g samples, noise %g, hum %g: the bias is %.2f samples, and the resolution %.2f", order+1, tau, noise, hum, bias, r.Resolution)
		}
	}
}

func TestASlowEdgeThatRingsIsNoExponential(t *testing.T) {
	w := scantest.New(5000, 30, 0)
	x := w.Shaped(0, 8000, 90, func(t float64) float64 {
		t = max(t, 0)
		return 1 - math.Exp(-t/1.5) + 0.9*math.Exp(-t/3)*math.Sin(math.Pi*t)
	})
	r := read(t, open(t, scantest.Noisy(x, 16, 1)), scan.Request{})
	if bias := w.Check(t, r.Pulses, 3); math.Abs(bias) > r.Resolution || strings.Contains(fmt.Sprint(r.Findings), "first-order") {
		t.Errorf("the bias is %.2f samples at a resolution of %.2f, with %v", bias, r.Resolution, r.Findings)
	}
}

func TestResolutionCoversAnEdgeThatFallsBack(t *testing.T) {
	w := scantest.New(5000, 30, 0)
	x := w.Shaped(0, 8000, 9, func(t float64) float64 { return []float64{0, 0.65, 0.15, 1}[int(min(max(t+1, 0), 3))] })
	r := read(t, open(t, scantest.Noisy(x, 16, 1)), scan.Request{})
	if bias := w.Check(t, r.Pulses, 3); math.Abs(bias) > r.Resolution/2+0.5 {
		t.Errorf("the bias is %.2f samples at a resolution of %.2f", bias, r.Resolution)
	}
}

// Hum that keeps step with the seconds moves every slow edge alike, so no fit removes it.
func TestResolutionCoversTheBiasOfHum(t *testing.T) {
	w := scantest.New(2500, 30, 0)
	for phase := range 12 {
		x := plus(w.Shaped(0, 8000, 10, gaussianEdge(1)), func(i float64) float64 {
			return 2400 * math.Sin(2*math.Pi*(50*i/2500+float64(phase)/12))
		})
		r := read(t, open(t, x), scan.Request{})
		if bias := w.Check(t, r.Pulses, 4); math.Abs(bias) > r.Resolution/2 {
			t.Errorf("at phase %d/12 the bias is %.2f samples, but the resolution is given as %.2f", phase, bias, r.Resolution)
		}
	}
}

func TestAnyRateIsFound(t *testing.T) {
	for rate := 20.0; rate < 250000; rate *= 1.6 {
		t.Run(fmt.Sprintf("%.0f Hz", rate), func(t *testing.T) {
			w := scantest.New(rate, 25, 0)
			// Edges within a few samples of the ends are left out.
			w.Rows += int(rate / 10)
			r := read(t, open(t, scantest.Noisy(w.Levels(0, 3000), 30, 2)), scan.Request{})
			w.Check(t, r.Pulses, 0.5)
		})
	}
}

func TestTheLineIsFound(t *testing.T) {
	w := scantest.New(2500, 70, 0)
	sum := func(parts ...[]float64) []float64 {
		return plus(make([]float64, w.Rows), func(i float64) (v float64) {
			for _, x := range parts {
				v += x[int(i)]
			}
			return v
		})
	}
	trigger := func(size float64) []float64 {
		return plus(make([]float64, w.Rows), func(i float64) float64 { return size * float64(int(i)/41%2) })
	}
	random := rand.New(rand.NewPCG(2, 2))
	ttl := func(high float64) []float64 { return scantest.Noisy(w.Levels(0, high), 20, 3) }
	for _, c := range []struct {
		name, want string
		channels   map[int][]float64
	}{
		{"a voltage", "channel 11", map[int][]float64{11: ttl(8192)}},
		{"beside a sync wave", "channel 2", map[int][]float64{1: w.WithWidth(0.5).Levels(0, 20000), 2: ttl(900)}},
		{"beside PPS", "channel 2", map[int][]float64{1: w.WithWidth(0.2).Levels(0, 20000), 2: ttl(900)}},
		{"a lone bit", "bit 6 of channel 15", map[int][]float64{15: w.Levels(0, 64)}},
		{"the sign bit", "bit 15 of channel 0", map[int][]float64{0: w.Levels(0, 32768)}},
		{"a bit under a busy one", "bit 0 of channel 3", map[int][]float64{3: sum(w.Levels(0, 1), trigger(256))}},
		{"a bit over a busy one", "bit 9 of channel 3", map[int][]float64{3: sum(w.Levels(0, 512), trigger(1))}},
		{"a bit among random ones", "bit 6 of channel 3", map[int][]float64{3: plus(w.Levels(0, 64), func(float64) float64 { return float64(random.IntN(1<<15) &^ 64) })}},
		{"a bit over random ones", "bit 6 of channel 3", map[int][]float64{3: plus(w.Levels(0, 64), func(float64) float64 { return float64(random.IntN(64)) })}},
		{"a bit among slow ones", "bit 3 of channel 3", map[int][]float64{3: plus(w.Levels(0, 8), func(i float64) float64 { return float64(int(i) / 1700 * 16) })}},
		{"both polarities in a word", "bit 2 of channel 3", map[int][]float64{3: sum(w.Levels(2, 0), w.Levels(0, 4))}},
		{"digital before analogue", "bit 1 of channel 9", map[int][]float64{4: ttl(9000), 9: w.Levels(0, 2)}},
		{"the source before its crosstalk", "channel 7", map[int][]float64{6: ttl(300), 7: ttl(9000), 8: ttl(-250)}},
		{"AC-coupled", "channel 13", map[int][]float64{13: highPass(ttl(3000), 10), 2: trigger(20000)}},
		{"under heavy noise", "channel 5", map[int][]float64{5: scantest.Noisy(w.Levels(0, 3000), 900, 4)}},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := read(t, open(t, w.Among(16, c.channels)...), scan.Request{})
			if r.Name != c.want {
				t.Errorf("found %s, want %s", r.Name, c.want)
			}
			w.Check(t, r.Pulses, 4)
		})
	}
}

func TestDifferentTimecodesAreAskedAbout(t *testing.T) {
	w := scantest.New(2000, 130, 0)
	delayed := func(rows int) []float64 { return slices.Concat(make([]float64, rows), w.Levels(0, 5000))[:w.Rows] }
	for name, other := range map[string][]float64{
		"one bit a frame": scantest.New(2000, 130, time.Hour).Levels(0, 5000),
		"whole seconds":   delayed(6000),
		"half a second":   delayed(1000),
		"10 ms":           delayed(20),
	} {
		t.Run(name, func(t *testing.T) {
			f := open(t, w.Among(5, map[int][]float64{1: w.Levels(0, 5000), 4: other})...)
			wantError(t, f, scan.Request{}, "differ", "--channel 1", "--channel 4")
			w.Check(t, read(t, f, scan.Request{Channel: new(-4)}).Pulses, 0.5)
		})
	}
}

// Whatever is cut out of a recording, probing must report the edges that are really there.
func TestProbingMissesNoLostSamples(t *testing.T) {
	w := scantest.New(5000, 50, 0)
	random := rand.New(rand.NewPCG(5, 5))
	for _, lost := range []int{1, 2, 3, 7, 40, 55, 500, 1000, 1500, 2500, 3000, 4990, 5001, 5000, 15000, 61234} {
		for range 4 {
			at := 10*5000 + random.IntN(20*5000)
			f := open(t, scantest.Noisy(slices.Delete(w.Levels(0, 9000), at, at+lost), 20, 6))
			probed, full := read(t, f, scan.Request{}).Pulses, read(t, f, scan.Request{FullScan: true}).Pulses
			// A cut can leave a stump between two probes.
			stump := func(p trace.Pulse) bool { return math.Abs(p.On-float64(at)) < 1 || math.Abs(p.Off-float64(at)) < 1 }
			away := func(p trace.Pulse) bool { return p.On < float64(at)+200 && p.Off > float64(at)-200 || stump(p) }
			probed, full = slices.DeleteFunc(probed, away), slices.DeleteFunc(full, away)
			if samePulses(t, probed, full); t.Failed() {
				t.Fatalf("with %d samples lost at %d", lost, at)
			}
			final := w.Pulses[len(w.Pulses)-1].On - float64(lost)
			if got := probed[len(probed)-1].On; math.Abs(got-final) > 0.5 {
				t.Fatalf("with %d samples lost at %d, the last onset is %g, want %g", lost, at, got, final)
			}
		}
	}
}

func TestProbingReadsLittle(t *testing.T) {
	sound := scantest.New(30000, 400, 0)
	late, out := sound, sound
	late.Pulses = slices.Clone(sound.Pulses)
	for i := 20; i < 400; i += 40 {
		late.Pulses[i].On += 21 + float64(i)/4
		late.Pulses[i+9].Off += 120
	}
	out.Pulses = slices.Concat(sound.Pulses[230:290], sound.Pulses[350:])
	for name, w := range map[string]scantest.Wire{"sound": sound, "late edges": late, "plugged in late, then out": out} {
		t.Run(name, func(t *testing.T) {
			f := open(t, scantest.Noisy(w.Levels(0, 9000), 30, 8))
			w.Check(t, read(t, f, scan.Request{Rate: 30000}).Pulses, 0.5)
			if share := float64(f.BytesRead()) / float64(f.Bytes); share > 0.02 {
				t.Errorf("read %.1f%% of the file", 100*share)
			}
		})
	}
}

func TestABriefTimecodeInALongRecording(t *testing.T) {
	w := scantest.New(1000, 3000, 0)
	w.Pulses = w.Pulses[700:770]
	x := w.Levels(0, 5000)
	// An open input picks up hum and noise.
	scantest.Noisy(x[:690000], 300, 1)
	plus(x[780000:], func(i float64) float64 { return 1200 * math.Sin(i*0.314) })
	w.Check(t, read(t, open(t, x), scan.Request{Rate: 1000}).Pulses, 0.5)
}

func TestPulsesCutByTheEnds(t *testing.T) {
	w := scantest.New(1000, 30, 0)
	r := read(t, open(t, w.Levels(0, 100)[200:29200]), scan.Request{})
	if first, last := r.Pulses[0], r.Pulses[len(r.Pulses)-1]; len(r.Pulses) != 30 || !math.IsNaN(first.On) || !math.IsNaN(last.Off) {
		t.Errorf("got %d pulses from %v to %v", len(r.Pulses), first, last)
	}
}

func TestPPS(t *testing.T) {
	w := scantest.New(10000, 40, 0)
	camera := plus(make([]float64, w.Rows), func(i float64) float64 { return 9000 * float64(int(i)/100%2) })
	for _, width := range []float64{0.0003, 0.002, 0.02, 0.1, 0.2, 0.5} {
		pps := w.WithWidth(width)
		for name, x := range map[string][]float64{"voltage": scantest.Noisy(pps.Levels(0, 7000), 30, 1), "bit": pps.Levels(0, 4)} {
			t.Run(fmt.Sprint(name, width), func(t *testing.T) {
				f := open(t, w.Levels(0, 9000), camera, x)
				pps.Check(t, read(t, f, scan.Request{PPS: true}).Pulses, 0.5)
				pps.Check(t, read(t, f, scan.Request{PPS: true, Channel: new(2), FullScan: true}).Pulses, 0.5)
			})
		}
	}
	pps := w.WithWidth(0.1)
	pps.Check(t, read(t, open(t, pps.Levels(3000, 0)), scan.Request{PPS: true}).Pulses, 0.5)
	pps = w.WithWidth(0.9)
	pps.Check(t, read(t, open(t, pps.Levels(0, 3000)), scan.Request{PPS: true, Inverted: new(false)}).Pulses, 0.5)
	wantError(t, open(t, w.Levels(0, 9000)), scan.Request{PPS: true}, "carries IRIG-H")
}

func TestAGivenThresholdIsHonoured(t *testing.T) {
	w := scantest.New(5000, 30, 0)
	f := open(t, w.Shaped(0, 10000, 10, func(t float64) float64 { return (t + 10) / 20 }))
	early := scantest.Wire{Rows: w.Rows}
	for _, p := range w.Pulses {
		early.Pulses = append(early.Pulses, trace.Pulse{On: p.On - 5, Off: p.Off + 5})
	}
	early.Check(t, read(t, f, scan.Request{Threshold: new(2500.0)}).Pulses, 0.51)
	volts := []scan.Channel{{Scale: 5.0 / 10000, Range: 5, Unit: "V"}}
	early.Check(t, read(t, f, scan.Request{Threshold: new(1.25), Channels: volts}).Pulses, 0.51)
}

func TestAThresholdWithinHumIsRefused(t *testing.T) {
	w := scantest.New(5000, 20, 0)
	for _, phase := range []int{0, 2, 4, 5} {
		f := open(t, plus(w.Levels(0, 10000), func(i float64) float64 { return 4000 * math.Sin(2*math.Pi*(50*i/5000+float64(phase)/8)) }))
		w.Check(t, read(t, f, scan.Request{Threshold: new(5000.0)}).Pulses, 0.5)
		for _, threshold := range []float64{2500, 3500, 7000} {
			r, err := scan.Read(t.Context(), f, scan.Request{Threshold: &threshold})
			if err != nil {
				if !strings.Contains(err.Error(), "--threshold") {
					t.Errorf("got error %v", err)
				}
				continue
			}
			right := slices.DeleteFunc(r.Pulses, func(p trace.Pulse) bool { return !(math.Abs(math.Remainder(p.On-w.Pulses[0].On, w.Rate)) <= 1.5) })
			if len(right) < len(w.Pulses)*8/10 {
				t.Errorf("at phase %d/8, a threshold of %g was accepted with only %d onsets right", phase, threshold, len(right))
			}
		}
	}
	wantError(t, open(t, highPass(w.Levels(0, 10000), 80)), scan.Request{Threshold: new(2500.0)}, "AC coupling", "without --threshold")
}

func TestErrorsNameTheCause(t *testing.T) {
	w := scantest.New(1000, 40, 0)
	hum := plus(make([]float64, w.Rows), func(i float64) float64 { return 5000 * math.Sin(i*0.3141) })
	f := open(t, w.Among(6, map[int][]float64{0: w.Levels(7, 7), 1: w.WithWidth(0.5).Levels(0, 64), 2: hum, 4: w.Levels(0, 2000)})...)
	wantError(t, f, scan.Request{Channel: new(0)}, "channel 0 is flat at 7", "try --channel 4")
	wantError(t, f, scan.Request{Channel: new(1)}, "one width only")
	wantError(t, f, scan.Request{Channel: new(2)}, "does not show IRIG-H")
	wantError(t, f, scan.Request{Channel: new(4), Threshold: new(2500.0)}, "never crosses", "without --threshold")
	wantError(t, f, scan.Request{Channel: new(4), Bit: new(0)}, "bit 0 of channel 4")
	wantError(t, f, scan.Request{Channel: new(6)}, "no channel 6")
	wantError(t, f, scan.Request{Channel: new(-7)}, "no channel -7")
	wantError(t, f, scan.Request{Bit: new(16)}, "no bit 16")
	wantError(t, f, scan.Request{Bit: new(1), Threshold: new(1.0)}, "give one of")
	wantError(t, f, scan.Request{Inverted: new(true)}, "polarity is normal")
	wantError(t, f, scan.Request{Rate: 1250}, "1000 samples long", "1250")
	wantError(t, open(t, hum[:5000]), scan.Request{Rate: 1000}, "only 5.0 s")
	wantError(t, open(t, make([]float64, 9000), make([]float64, 9000)), scan.Request{}, "every channel is flat")
}

func TestNothingIsFoundInOtherSignals(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	const rows = 200000
	var channels [][]float64
	for c := range 24 {
		x, level := make([]float64, rows), 0.0
		for i := range x {
			switch c % 3 {
			case 0:
				level += 20*random.NormFloat64() - level/2000
			case 1:
				if random.IntN(50*c) == 0 {
					level = 5000 - level
				}
			case 2:
				level = 5000 * float64(i/(13*c)%2)
			}
			x[i] = level
		}
		channels = append(channels, x)
	}
	r, err := scan.Read(t.Context(), open(t, channels...), scan.Request{})
	if _, ok := errors.AsType[*scan.NotFoundError](err); !ok {
		t.Errorf("got %+v and error %v", r, err)
	}
}

func TestProgressAndCancelling(t *testing.T) {
	f := open(t, scantest.New(1000, 60, 0).Levels(0, 500))
	var reached float64
	read(t, f, scan.Request{Progress: func(done, total int64) { reached = float64(done) / float64(total) }})
	if reached != 1 {
		t.Errorf("progress ended at %g", reached)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := scan.Read(ctx, f, scan.Request{Progress: func(_, _ int64) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Errorf("got error %v", err)
	}
}
