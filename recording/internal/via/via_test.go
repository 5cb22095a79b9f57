package via

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

var trials = flag.Int("trials", 240, "how many rigs the property tests draw")

// signal returns true times of rises and falls in turn, from 0 up to length.
type signal func(r *rand.Rand, length float64) []float64

func square(r *rand.Rand, length float64) (edges []float64) {
	half := 0.5 * (1 + 30e-6*(2*r.Float64()-1))
	for t := r.Float64(); t < length; t += 2 * half {
		edges = append(edges, t, t+half)
	}
	return edges
}

func train(r *rand.Rand, length float64) (edges []float64) {
	for t := r.Float64(); t < length; t += 0.1 + 1.8*r.Float64() {
		edges = append(edges, t, t+0.05)
	}
	return edges
}

// barcodes count upwards in 32 bits of 30 ms, between two marks, every 5 to 30 s.
func barcodes(r *rand.Rand, length float64) (edges []float64) {
	number, every := r.Uint32()>>r.IntN(28), []float64{5, 10, 30}[r.IntN(3)]
	for t := r.Float64(); t < length; t, number = t+every+1e-4*r.Float64(), number+1 {
		edges = append(edges, t, t+0.01)
		level := uint64(0)
		for bit := range 33 {
			if next := uint64(number) >> bit & 1; next != level {
				edges, level = append(edges, t+0.02+0.03*float64(bit)), next
			}
		}
		edges = append(edges, t+1, t+1.01)
	}
	return edges
}

// device records from start to end. At lossAt it loses the seconds lost.
type device struct {
	start, end, step, ppm, wanderPPM, jitter float64
	lossAt, lost                             float64
	missed, glitches                         float64 // shares of the pulses
	codes                                    bool    // it logs starts and ends as two codes
	firstShared, lastShared                  float64 // the true times of the outermost edges that the other has too
}

func (d device) own(t float64) float64 {
	const cycle = 2 * math.Pi / 600
	own := (t-d.start)*(1+d.ppm*1e-6) + d.wanderPPM*1e-6/cycle*(math.Sin(cycle*t)-math.Sin(cycle*d.start))
	if t > d.lossAt {
		own -= d.lost
	}
	return own
}

func (d device) holds(t float64) bool {
	return t >= d.start && t <= d.end && (t <= d.lossAt || t > d.lossAt+d.lost)
}

func (d device) record(r *rand.Rand, edges []float64) []Line {
	var kinds [2][]float64
	add := func(kind int, t float64) {
		if d.holds(t) {
			kinds[kind] = append(kinds[kind], (math.Floor((d.own(t)+d.jitter*r.NormFloat64())/d.step)+0.5)*d.step)
		}
	}
	for i := 0; i+1 < len(edges); i += 2 {
		if r.Float64() >= d.missed {
			add(0, edges[i])
			add(1, edges[i+1])
		}
		if at := edges[i+1] + 0.004; r.Float64() < d.glitches {
			add(0, at)
			add(1, at+0.001)
		}
	}
	slices.Sort(kinds[0])
	slices.Sort(kinds[1])
	if d.codes {
		return []Line{{Name: "12", Rises: kinds[1], Step: d.step}, {Name: "11", Rises: kinds[0], Step: d.step}}
	}
	return []Line{{Name: "wire", Rises: kinds[0], Falls: kinds[1], Step: d.step}}
}

// sharedSpan returns the first and the last of the true edges that both d's lines and the other hold.
func (d device) sharedSpan(lines []Line, edges []float64, other device) (first, last float64) {
	recorded := Line{Rises: lines[0].edges(), Falls: lines[len(lines)-1].edges()}.edges()
	first = math.Inf(1)
	for _, t := range edges {
		if d.holds(t) && other.holds(t) && math.Abs(recorded[nearest(recorded, d.own(t))]-d.own(t)) < 0.005 {
			first, last = min(first, t), t
		}
	}
	return first, last
}

// reference records as a device does, and returns true times.
func reference(r *rand.Rand, d device, edges []float64) []Line {
	lines := d.record(r, edges)
	for _, times := range [][]float64{lines[0].Rises, lines[0].Falls} {
		for i, own := range times {
			times[i] = d.start + own/(1+d.ppm*1e-6)
		}
	}
	return lines
}

// judge returns the seconds that a link maps, how many of them are beyond their bound, and the RMS error.
// A loss before the first shared edge or after the last is one that no line can show.
func judge(link *Link, d device) (mapped, wrong int, rms float64) {
	for _, s := range link.Stretches {
		from, to := s.Span()
		for t := math.Ceil(from); t <= to; t++ {
			if d.lost > 0 && (t <= d.lossAt+d.lost && d.lossAt <= d.firstShared || t >= d.lossAt && d.lossAt+d.lost >= d.lastShared) {
				continue
			}
			own, bound := s.At(t)
			off := own - d.own(t)
			if mapped, rms = mapped+1, rms+off*off; !(math.Abs(off) <= bound) || bound > 0.05 {
				wrong++
			}
		}
	}
	return mapped, wrong, math.Sqrt(rms / float64(mapped))
}

const sample = 1.0 / 30000

func TestAccuracyBetweenStreams(t *testing.T) {
	for name, line := range map[string]signal{"square wave": square, "random train": train, "barcodes": barcodes} {
		var squares, worst float64
		const rigs = 20
		for seed := range uint64(rigs) {
			r := rand.New(rand.NewPCG(seed, 1))
			edges := line(r, 900)
			own := device{start: 0.1, end: 900, step: sample, ppm: 40 * (r.Float64() - 0.5), wanderPPM: 0.5, jitter: 1e-6}
			link, err := Match(own.record(r, edges), reference(r, device{end: 900, step: sample, ppm: 40 * (r.Float64() - 0.5)}, edges), own.own(900), Start{Guesses: []float64{0}})
			if err != nil {
				t.Fatalf("%s, seed %d: %v", name, seed, err)
			}
			mapped, wrong, rms := judge(link, own)
			if squares, worst = squares+rms*rms, max(worst, rms); mapped < 835 || wrong > 0 || len(link.Stretches) > 1 {
				t.Errorf("%s, seed %d: %d s mapped in %d stretches, %d wrong", name, seed, mapped, len(link.Stretches), wrong)
			}
		}
		// The bars are whole samples long, so all edges of a barcode are rounded alike.
		rms, limit := math.Sqrt(squares/rigs), map[bool]float64{false: 2e-6, true: 5e-6}[name == "barcodes"]
		if t.Logf("%s: %.2f µs RMS, %.2f in the worst rig", name, rms*1e6, worst*1e6); rms > limit {
			t.Errorf("%s: %.2f µs RMS", name, rms*1e6)
		}
	}
}

// Whatever the line, the devices and their faults, a time is within its bound or there is none.
func TestNoWrongTimes(t *testing.T) {
	var shared, mappedInAll, warned float64
	for seed := range uint64(*trials) {
		r := rand.New(rand.NewPCG(seed, 2))
		pick := func(values ...float64) float64 { return values[r.IntN(len(values))] }
		kind, length := int(seed%3), pick(200, 400, 900)
		edges := []signal{square, train, barcodes}[kind](r, 4*length)
		other := device{start: length, end: 2 * length, step: pick(sample, 1.0/2500), ppm: 40 * (r.Float64() - 0.5), glitches: pick(0, 0, 0.01)}
		own := device{step: pick(sample, sample, 1e-3), ppm: pick(0, 0.3, -17, 80), wanderPPM: pick(0, 0.5, 2), missed: pick(0, 0, 0.02), glitches: pick(0, 0, 0.01)}
		var start Start
		if kind == 0 {
			// Most begin as the files say. Those that begin anywhere else have only their ends to tell of it, and so must lose nothing.
			own.start, start = length+pick(0.1, 0.8, 0.8, 6)*(r.Float64()-0.5), Start{Guesses: []float64{length}, End: other.end}
		} else {
			// One in five does not overlap the other at all.
			own.start = length * pick(0.5+r.Float64(), 0.5+r.Float64(), 1, 1.01, 2.05+0.9*r.Float64())
			own.jitter, own.ppm = pick(0, 0, 0, 1e-3), own.ppm+pick(0, 0, 0, 4000)
			own.codes = r.IntN(3) == 0
		}
		if own.end = own.start + length; kind == 0 {
			own.end = other.end + 0.02*r.Float64()
		}
		if r.IntN(2) == 0 && (kind != 0 || math.Abs(own.start-length) < 0.5) {
			own.lossAt, own.lost = own.start+length*pick(r.Float64(), r.Float64(), 0.02*r.Float64(), 1-0.02*r.Float64()), pick(3*sample, 1, 30*sample, 0.03, 0.06, 0.5, 1+0.01+0.9*r.Float64(), 5.2)
		}
		own.lossAt = min(own.lossAt, own.end-own.lost-0.01)
		shared += max(min(own.end, other.end)-max(own.start, other.start), 0)
		lines, others := own.record(r, edges), reference(r, other, edges)
		own.firstShared, own.lastShared = own.sharedSpan(lines, edges, other)
		link, err := Match(lines, others, own.own(own.end), start)
		if err != nil {
			continue
		}
		// No wave shows a loss of whole periods, nor a start that is out by some.
		if link.EndsApart != 0 {
			warned++
			continue
		}
		mapped, wrong, _ := judge(link, own)
		if mappedInAll += float64(mapped); wrong > 0 {
			t.Errorf("seed %d, kind %d: %d of %d seconds are wrong, for %+v", seed, kind, wrong, mapped, own)
		}
	}
	if t.Logf("%.0f of %.0f shared seconds are mapped; %.0f rigs have a warning", mappedInAll, shared, warned); mappedInAll < 0.75*shared {
		t.Error("too few")
	}
}

func TestWaveNeedsItsPeriodSettled(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 3))
	edges := square(r, 300)
	own := device{start: 10.7, end: 300, step: sample, ppm: 9}
	lines, other := own.record(r, edges), reference(r, device{end: 300, step: sample}, edges)
	for _, c := range []struct {
		start Start
		says  string
	}{
		{Start{}, "start together"},
		{Start{Guesses: []float64{10.7, 9.71}}, "do not settle"},
		{Start{Guesses: []float64{10.7, 9.71}, End: 300}, ""},
		{Start{Guesses: []float64{10.2}}, "do not settle"},
		{Start{Guesses: []float64{10, 10.69}}, ""},
		{Start{Guesses: []float64{10.4}}, ""},
		{Start{Guesses: []float64{10}, End: 300}, "do not settle"},
		{Start{Guesses: []float64{10.5, 34.7}, End: 300}, "do not settle"},
		{Start{Guesses: []float64{10.5, 34.4}, End: 300.2}, ""},
		{Start{Guesses: []float64{10.7}, End: 301}, "whole periods were lost"},
		{Start{Guesses: []float64{-9.6, 10.7}, End: 300}, ""},
		{Start{Guesses: []float64{10.69, -5000}}, ""},
		{Start{Guesses: []float64{10}, Hints: []float64{10.7}}, ""},
		{Start{Guesses: []float64{10.5}, Hints: []float64{34.7, 9.4}}, ""},
	} {
		link, err := Match(lines, other, own.own(300), c.start)
		if (err == nil) != (c.says == "") || !strings.Contains(fmt.Sprint(err), c.says) {
			t.Errorf("%v: got %v", c.start, err)
		} else if err == nil {
			if mapped, wrong, _ := judge(link, own); mapped < 287 || wrong > 0 {
				t.Errorf("%v: %d s mapped, %d wrong", c.start, mapped, wrong)
			}
		}
	}
	second := reference(r, device{end: 300, step: sample}, square(r, 300))
	second[0].Name = "another"
	if _, err := Match(lines, append(other, second...), own.own(300), Start{Guesses: []float64{10.7}}); !strings.Contains(fmt.Sprint(err), "--via-line") {
		t.Errorf("with two waves: got %v", err)
	}
}

func TestALoopedPatternIsRefused(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 4))
	var edges []float64
	for loop, once := 0.0, train(r, 99); loop < 600; loop += 100 {
		for _, at := range once {
			edges = append(edges, loop+at)
		}
	}
	own := device{start: 220, end: 400, step: sample}
	if _, err := Match(own.record(r, edges), reference(r, device{end: 600, step: sample}, edges), 180, Start{}); !errors.Is(err, ErrNoLine) {
		t.Errorf("got %v", err)
	}
}

func TestAnInvertedTrainOfWidePulses(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 6))
	var edges []float64
	for at := 0.0; at < 200; at += 0.2 + 0.3*r.Float64() {
		edges = append(edges, at, at+0.1)
	}
	own := device{start: 20, end: 180, step: 1e-3}
	starts, other := own.record(r, edges), reference(r, device{end: 200, step: sample}, edges)
	starts[0].Falls, other[0].Rises, other[0].Falls = nil, other[0].Falls, other[0].Rises
	link, err := Match(starts, other, 160, Start{})
	if err != nil {
		t.Fatal(err)
	}
	if mapped, wrong, _ := judge(link, own); mapped < 159 || wrong > 0 {
		t.Errorf("%d s mapped, %d wrong", mapped, wrong)
	}
}

func TestCountsThatAgreeByChance(t *testing.T) {
	var pulses []float64
	for n := range 600 {
		pulses = append(pulses, 10+float64(n)/30)
	}
	missed := slices.Delete(slices.Clone(pulses), 400, 401)
	if e, err := MatchFrames(Camera{Frames: 599}, []Line{{Rises: missed}}, 0, 40); err != nil || e.Gaps != 1 {
		t.Errorf("with a pulse missing: got %v", err)
	}
	if _, err := MatchFrames(Camera{Frames: 600}, []Line{{Rises: slices.Insert(missed, 100, pulses[99]+0.01)}}, 0, 40); !strings.Contains(fmt.Sprint(err), "glitches") {
		t.Errorf("with a glitch in its place: got %v", err)
	}
}

func TestFrames(t *testing.T) {
	paired := 0
	for seed := range uint64(4 * *trials) {
		r := rand.New(rand.NewPCG(seed, 5))
		some := func(most int) int { return r.IntN(2) * r.IntN(most+1) }
		preview, extra, lost, honest, inverted := some(100), r.IntN(2)*some(3), some(4), r.IntN(2) == 0, r.IntN(2) == 0
		line := Line{Name: "strobe", Step: sample}
		var truth, stamps []float64
		for n := -preview; n < 600+extra; n++ {
			at := 10 + float64(n)/29.97
			if n < 0 {
				at -= 3
			}
			line.Rises, line.Falls = append(line.Rises, at), append(line.Falls, at+0.02)
			if gone := n >= 300 && n < 300+lost; n >= 0 && n < 600 && !gone {
				truth, stamps = append(truth, at), append(stamps, float64(len(stamps))/30)
				if honest {
					stamps[len(stamps)-1] = math.Round((at-10+0.002*r.Float64())*1e3) / 1e3
				}
			}
		}
		if inverted {
			line.Rises, line.Falls = line.Falls, line.Rises
		}
		e, err := MatchFrames(Camera{len(truth), stamps}, []Line{line}, 0, 40)
		if resolvable := extra == 0 && (lost == 0 || honest); (err == nil) != resolvable || err == nil && !slices.Equal(e.Times, truth) {
			t.Errorf("seed %d, with %d extra and %d lost: got %v", seed, extra, lost, err)
		} else if err == nil {
			paired++
		}
	}
	t.Logf("%d of %d videos were paired", paired, 4**trials)
}
