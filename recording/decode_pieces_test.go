package recording

import (
	"flag"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/recording/internal/trace"
)

var pieceRuns = flag.Int("piece-runs", 150, "the number of runs in the property test of pieces")

// cutRun is a rig's recording, of which only some stretches were saved, each as a file.
type cutRun struct {
	rig
	units Units
	// kept has the first and the last sample of each file.
	kept []trace.Span
	// stated says that each file gives its first sample's number.
	stated bool
}

// keep adds a file after a pause, both in seconds.
func (r *cutRun) keep(pause, seconds float64) {
	from := math.Round(pause * r.rate)
	if n := len(r.kept); n > 0 {
		from += r.kept[n-1].To + 1
	}
	r.kept = append(r.kept, trace.Span{From: from, To: from + math.Round(seconds*r.rate) - 1})
	r.seconds = (from/r.rate+seconds)*1.001 + 1
}

func (r cutRun) traces() (traces []*trace.Trace) {
	whole := r.trace()
	for _, kept := range r.kept {
		t := &trace.Trace{Units: r.units, NominalRate: r.rate, Resolution: 1, End: kept.To - kept.From}
		if r.stated {
			t.RunStart = new(kept.From + 12345)
		}
		within := func(edge float64) float64 {
			if edge > kept.From && edge < kept.To {
				return edge - kept.From
			}
			return math.NaN()
		}
		for _, p := range whole.Pulses {
			if cut := (trace.Pulse{On: within(p.On), Off: within(p.Off)}); !math.IsNaN(cut.On) || !math.IsNaN(cut.Off) {
				t.Pulses = append(t.Pulses, cut)
			}
		}
		traces = append(traces, t)
	}
	return traces
}

// results has nil for a piece without a time.
func (r cutRun) results(opts Options) []*Result {
	results := make([]*Result, len(r.kept))
	if timeline, err := solveTraces(opts, r.traces()...); err == nil {
		for i := range results {
			results[i], _ = timeline.result(i, "piece", Options{})
		}
	}
	return results
}

// truth returns the Unix time of a sample of the whole recording.
func (r cutRun) truth(sample float64) float64 {
	g := r.withDefaults()
	at := sample / g.rate
	for range 3 {
		at += (sample - g.tick(at)) / g.rate
	}
	return float64(g.start.Unix()) + g.clock(at)
}

// verify holds every piece's ends, and four times a second, to the stated uncertainty.
// It returns the share of them that has a time.
func (r cutRun) verify(t *testing.T, results []*Result) float64 {
	t.Helper()
	var mapped, all float64
	for i, result := range results {
		kept := r.kept[i]
		for position, last := 0.0, kept.To-kept.From; ; position = min(position+math.Round(r.rate/4), last) {
			if all++; result != nil && !math.IsNaN(timeOf(result.Tables, position)) {
				mapped++
				table := result.Tables[slices.IndexFunc(result.Tables, func(table *ClockTable) bool { return !math.IsNaN(table.ToUTC(position)) })]
				if wrong, bound := table.ToUTC(position)-r.truth(kept.From+position), table.UncertaintySeconds(position); !(math.Abs(wrong) <= bound) {
					t.Errorf("seed %d: position %v of piece %d of %d is %.3g s off, with a bound of %.3g s; the files are %v", r.seed, position, i, len(results), wrong, bound, r.kept)
					return 0
				}
			} else if result != nil && !slices.ContainsFunc(result.Unmapped, func(s Stretch) bool { return position >= s.From && position <= s.To }) {
				t.Fatalf("seed %d: position %v of piece %d has no time, and is not among %v", r.seed, position, i, result.Unmapped)
			}
			if position == last {
				break
			}
		}
	}
	return mapped / all
}

func TestTriggeredPieces(t *testing.T) {
	for name, c := range map[string]struct {
		pause, seconds float64
		files          int
	}{
		"trials": {5, 8, 40}, "short trials": {0.9, 1.7, 250}, "no gaps": {0, 0.45, 400}, "overlapping": {-2.3, 9.1, 30}, "minutes": {0, 60, 3},
	} {
		r := cutRun{rig: rig{rate: 30000, ppm: 17.3, jitter: 1e-6}, units: trace.Samples, stated: true}
		r.keep(0, c.seconds)
		for range c.files - 1 {
			r.keep(c.pause, c.seconds)
		}
		results := r.results(Options{})
		if mapped := r.verify(t, results); mapped < 0.99 {
			t.Errorf("%s: %.1f%% has a time", name, 100*mapped)
			continue
		}
		middle := results[c.files/2]
		source, _ := middle.Tables[0].Rows()
		if after := middle.Piece.SecondsAfterPrevious; middle.Verdict != Good || source[0] != 0 || source[len(source)-1] != middle.LastPosition ||
			middle.Piece.Number != c.files/2+1 || after == nil || math.Abs(*after-c.pause) > 1e-3 {
			t.Errorf("%s: the middle piece is %+v, with rows at %v and the problems %q", name, middle.Piece, source, middle.Problems)
		}
	}
}

func TestAPauseBetweenNumberedFilesIsFound(t *testing.T) {
	for _, pause := range []float64{0, 0.1, 2.5, 7, 60, 3600} {
		r := cutRun{rig: rig{rate: 30, ppm: -40}, units: trace.Frames}
		for n := range 12 {
			r.keep(map[int]float64{6: pause}[n], 1000.0/30)
		}
		results := r.results(Options{})
		if mapped := r.verify(t, results); mapped < 0.99 {
			t.Errorf("a pause of %v s: %.1f%% has a time", pause, 100*mapped)
			continue
		}
		for n, result := range results[1:] {
			want, after := map[int]float64{6: pause}[n+1], result.Piece.SecondsAfterPrevious
			if after == nil || math.Abs(*after-want*(1-r.ppm/1e6)) > 0.07 || strings.Contains(strings.Join(result.Problems, ""), "a pause of") != (want > 0) {
				t.Errorf("a pause of %v s: piece %+v has the problems %q", pause, result.Piece, result.Problems)
			}
			if strings.Contains(strings.Join(result.Problems, ""), "places only roughly") != (want == 7 || want == 60) {
				t.Errorf("a pause of %v s: piece %+v has the problems %q", pause, result.Piece, result.Problems)
			}
		}
	}
}

// Each pause comes at four points of the minute and the second, with over three minutes on either side.
func TestAPauseCostsOnlyWhatFitsBothSides(t *testing.T) {
	for _, c := range []struct {
		name                 string
		rate, seconds, pause float64
		// untimed is how many seconds may have no time. Whole minutes show only once a minute.
		untimed float64
	}{
		{"whole seconds", 20, 50, 3, 0},
		{"a missing file", 20, 50, 50, 0},
		{"a pulse from two files", 20000, 60, 8.943, 0},
		{"no whole number of frames", 59.94, 200, 7.3, 0},
		{"a minute", 30, 1000.0 / 30, 60, 60},
		{"ten minutes", 30, 1000.0 / 30, 600, 60},
	} {
		for _, start := range []int64{38_150, 23_200, 13_100, 56_600} {
			r := cutRun{units: trace.Frames, rig: rig{rate: c.rate, ppm: 20, start: time.UnixMilli(1000*firstMinute + start).UTC()}}
			if c.rate > 1000 {
				r.units = trace.Samples
			}
			side := int(math.Ceil(200 / c.seconds))
			for n := range 2 * side {
				r.keep(map[int]float64{side: c.pause}[n], c.seconds)
			}
			results := r.results(Options{})
			if mapped := r.verify(t, results); mapped < 0.98-c.untimed/(float64(2*side)*c.seconds) {
				t.Errorf("%s from %v: %.1f%% has a time", c.name, r.start, 100*mapped)
			} else if c.untimed == 0 {
				next := results[side]
				if after := next.Piece.SecondsAfterPrevious; after == nil || math.Abs(*after-c.pause) > 0.1 || len(next.Losses) > 0 {
					t.Errorf("%s from %v: the next piece has the losses %v and the problems %q", c.name, r.start, next.Losses, next.Problems)
				}
			}
		}
	}
}

// Intan's triggered files all count from about the same negative number.
func TestACountThatThePulsesContradictIsNotBelieved(t *testing.T) {
	r := cutRun{rig: rig{rate: 20000}, units: trace.Samples}
	r.keep(0, 150)
	r.keep(17.4, 150)
	traces := r.traces()
	traces[0].RunStart, traces[1].RunStart = new(-20000.0), new(-19872.0)
	timeline, err := solveTraces(Options{}, traces...)
	if err != nil {
		t.Fatal(err)
	}
	results := make([]*Result, 2)
	for i := range results {
		results[i], _ = timeline.result(i, "piece", Options{})
	}
	if mapped := r.verify(t, results); mapped < 0.99 {
		t.Errorf("%.1f%% has a time", 100*mapped)
	}
}

func TestSkipsCostNoSampleItsTime(t *testing.T) {
	r := cutRun{rig: rig{rate: 30000, ppm: 17.3}, units: trace.Samples}
	r.keep(0, 0.4)
	r.keep(0.01, 100)
	r.keep(61, 99.7)
	r.keep(1.0/30000, 0.3)
	joined := &trace.Trace{Units: trace.Samples, NominalRate: r.rate, Resolution: 1, End: -1}
	var starts []float64
	for i, piece := range r.traces() {
		start := joined.End + 1
		if i > 0 {
			joined.Skips = append(joined.Skips, trace.Skip{At: start, Length: r.kept[i].From - r.kept[i-1].To - 1})
		}
		for _, p := range piece.Pulses {
			joined.Pulses = append(joined.Pulses, trace.Pulse{On: start + p.On, Off: start + p.Off})
		}
		joined.End, starts = start+piece.End, append(starts, start)
	}
	result, err := decodeTrace("continuous.dat", joined, Options{})
	if err != nil {
		t.Fatal(err)
	}
	table := result.Tables[0]
	for i, kept := range r.kept {
		for _, row := range []float64{0, 1, 5000, kept.To - kept.From} {
			if wrong := table.ToUTC(starts[i]+row) - r.truth(kept.From+row); !(math.Abs(wrong) < 20e-6) {
				t.Errorf("row %v after skip %d is %.3g s off", row, i, wrong)
			}
		}
	}
	if lost := r.truth(r.kept[1].To) + 30; !math.IsNaN(table.ToSource(lost)) || result.Verdict != Check || len(result.Losses) != 3 {
		t.Errorf("a time that was lost is at row %v; the verdict is %s, and the losses are %v", table.ToSource(lost), result.Verdict, result.Losses)
	}

	to := Destination{Dir: t.TempDir()}
	mustWrite(t, result, to)
	if got := string(readFile(t, to.Path(result.Input, lossesSuffix))); !strings.HasPrefix(got, lossesHeader+utcHeader+"\n11999,12000,300,1773480383.8099") {
		t.Errorf("the losses CSV is\n%s", got)
	}
	result.Losses = nil
	mustWrite(t, result, to)
	wantFiles(t, to.Dir, "continuous.dat.clocktable.npz continuous.dat.frames.csv continuous.dat.pulses.npz")
}

// randomRun has trials at stated distances, or numbered files of which some follow a
// pause that is made to deceive: a few frames, whole seconds, whole minutes.
func randomRun(seed uint64) cutRun {
	random := rand.New(rand.NewPCG(seed, 7))
	pick := func(choices ...float64) float64 { return choices[random.IntN(len(choices))] }
	r := cutRun{units: trace.Samples, stated: random.IntN(2) == 0, rig: rig{
		seed: seed, start: time.Unix(1_780_000_000+random.Int64N(1e8), random.Int64N(1e9)).UTC(),
		rate: pick(2000, 20000, 30000), ppm: 100 * (random.Float64() - 0.5), wanderPPM: 0.5, jitter: 1e-6, missingShare: pick(0, 0, 0.01),
	}}
	if !r.stated && random.IntN(3) > 0 {
		r.units, r.rate = trace.Frames, pick(20, 30, 60)
	}
	usual := pick(2, 8, 33.3, 60)
	for saved := 0.0; saved < 400; {
		seconds, pause := usual, 0.0
		if r.stated || random.IntN(8) == 0 {
			seconds *= 0.05 + 1.5*random.Float64()
		}
		switch {
		case saved == 0:
		case r.stated:
			pause = pick(0, usual*random.Float64(), usual*random.Float64(), 30*random.Float64(), -0.04*usual*random.Float64())
		case random.Float64() < usual/200:
			pause = pick(0.1+0.2*random.Float64(), 100*random.Float64(), float64(1+random.IntN(20)), 10, 60, 120, 600)
		}
		r.keep(pause, seconds)
		saved += seconds
	}
	if !r.stated && random.IntN(2) == 0 {
		r.keep(pick(0, 0, 1, 10, 60, 100*random.Float64()), 0.5+20*random.Float64())
	}
	return r
}

var inDoubt = regexp.MustCompile("unconfirmed|would go unseen")

func TestNoPieceGetsAWrongTime(t *testing.T) {
	mapped, all := map[bool]float64{}, map[bool]float64{}
	for seed := range uint64(*pieceRuns) {
		r := randomRun(seed)
		r.verify(t, r.results(Options{ConfirmedOnly: true}))
		// Without ConfirmedOnly more has a time, but whatever is in doubt says so.
		results := r.results(Options{})
		for i, result := range results {
			seconds := (r.kept[i].To - r.kept[i].From) / r.rate
			if all[r.stated] += seconds; result == nil {
				continue
			}
			if mapped[r.stated] += seconds * result.MappedFraction; slices.ContainsFunc(result.Problems, inDoubt.MatchString) {
				results[i] = nil
			}
		}
		r.verify(t, results)
	}
	stated, named := mapped[true]/all[true], mapped[false]/all[false]
	t.Logf("%.1f%% of the pieces at stated distances has a time, and %.1f%% of those that are only numbered", 100*stated, 100*named)
	if stated < 0.9 || named < 0.6 {
		t.Error("too little has a time")
	}
}

func TestAPieceThatContradictsItsStatedPlaceGetsNoTime(t *testing.T) {
	for _, seconds := range []float64{0.28, -0.004, 1} {
		run := cutRun{rig: rig{rate: 2500}.withDefaults(), units: trace.Samples, stated: true}
		for n := range 80 {
			run.keep(4.3, map[bool]float64{true: 2.5, false: 6.7}[n == 40])
		}
		traces := run.traces()
		*traces[40].RunStart += seconds * run.rate
		timeline, err := solveTraces(Options{}, traces...)
		if err != nil {
			t.Fatal(err)
		}
		for n := 39; n <= 41; n++ {
			if _, err := timeline.result(n, "test.bin", Options{}); (err != nil) != (n == 40) {
				t.Errorf("%v s off: piece %d gives %v", seconds, n, err)
			}
		}
	}
}
