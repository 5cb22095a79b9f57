package recording

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/clock/solve"
	"github.com/rigclock/rigclock/recording/internal/stats"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// harpSender is a Harp clock in place of a rig's IRIG-H. Its pulses are the line's low periods.
type harpSender struct {
	ahead int64 // of Unix time, in seconds
	// starts has the start of each byte, in seconds from the second that the word marks.
	starts []float64
	bit    float64
}

const from1904 = 2_082_844_800

var (
	slowHarp = harpSender{from1904, []float64{0, 0.01, 0.02, 0.03}, 1e-3}
	// Another maker's board has two stop bits, and a baud rate that is 1.5% off.
	looseHarp = harpSender{0, []float64{0, 0.0112, 0.0224, 0.0336}, 1.015e-3}
	fastHarp  = harpSender{from1904, []float64{-1172e-6, -1072e-6, -972e-6, -872e-6, -772e-6, -672e-6}, 1e-5}
	// The ATxmega's layout, from the specification's example code.
	spreadHarp = harpSender{from1904, []float64{-0.9995, -0.999, -0.998, -0.997, -0.9965, -672e-6}, 1e-5}
)

// toggles returns when the line changes, in seconds from the second that is marked.
func (h harpSender) toggles(unix int64, flipped uint32) (toggles []float64) {
	bytes := binary.LittleEndian.AppendUint32(nil, uint32(unix+h.ahead)^flipped)
	if len(h.starts) == 6 {
		bytes = binary.LittleEndian.AppendUint32([]byte{0xAA, 0xAF}, uint32(unix+h.ahead-1)^flipped)
	}
	for n, b := range bytes {
		levels := 1 | uint(b)<<2 | 1<<10 // idle, start, data and stop
		for k := range 10 {
			if levels>>k&1 != levels>>(k+1)&1 {
				toggles = append(toggles, h.starts[n]+float64(k)*h.bit)
			}
		}
	}
	return toggles
}

func TestHarpClocks(t *testing.T) {
	for name, c := range map[string]struct {
		rig
		unmapped float64
		outvoted int
	}{
		"ten seconds":              {rig: rig{harp: &slowHarp, seconds: 10}},
		"at 5 kHz":                 {rig: rig{harp: &slowHarp, seconds: 10, rate: 5000}},
		"another board, Unix time": {rig: rig{harp: &looseHarp, seconds: 10}},
		"it starts within a word":  {rig: rig{harp: &slowHarp, seconds: 10, start: at("2026-03-14 09:26:23.013")}},
		"it ends within a word":    {rig: rig{harp: &slowHarp, seconds: 9.61}},
		"a damaged word":           {rig: rig{harp: &slowHarp, seconds: 10, wrongBits: []float64{4}}, outvoted: 1},
		"two damaged words":        {rig: rig{harp: &slowHarp, seconds: 10, wrongBits: []float64{4, 5}}, outvoted: 2},
		"the last is damaged":      {rig: rig{harp: &slowHarp, seconds: 10, wrongBits: []float64{9}}, outvoted: 1},
		"the last may have jumped": {rig: rig{harp: &slowHarp, seconds: 10, wrongBits: []float64{9}, seed: 22}, unmapped: 1.5},
		"many words are missing":   {rig: rig{harp: &slowHarp, seconds: 45, silences: append(every(3, 7, 4, 40), every(8, 14, 1, 40)...)}},
		"a whole second lost":      {rig: rig{harp: &slowHarp, seconds: 21, losses: []change{{10, 1}}}, unmapped: 1},
		"trials of 2 s":            {rig: rig{harp: &slowHarp, seconds: 58, hidden: every(2, 7, 5, 55), holes: true}},
		"100 kbaud":                {rig: rig{harp: &fastHarp, seconds: 10, rate: 1e6}},
		"100 kbaud, spread out":    {rig: rig{harp: &spreadHarp, seconds: 10, rate: 1e6}},
		"100 kbaud, damaged":       {rig: rig{harp: &spreadHarp, seconds: 10, rate: 5e5, wrongBits: []float64{4}}, outvoted: 1},
	} {
		t.Run(name, func(t *testing.T) {
			c.ppm = 17.3
			recorded := c.trace()
			recorded.NominalRate = 0
			r, err := decodeTrace("test.dat", recorded, Options{})
			if err != nil {
				t.Fatal(err)
			}
			solution, _ := solve.Solve(recorded, solve.Options{})
			outvoted := len(slices.DeleteFunc(solution.Pulses, func(p solve.Pulse) bool { return !p.Outvoted }))
			if s := c.check(t, r); s.unmapped > c.unmapped || s.worst > 1/c.withDefaults().rate || outvoted != c.outvoted || solution.NotUTC {
				t.Errorf("%v s are unmapped, the worst error is %.3g s, and %d words were outvoted: %q", s.unmapped, s.worst, outvoted, r.Problems)
			}
		})
	}
}

func TestBarelyResolvedHarpBitsAreAProblem(t *testing.T) {
	for rate, want := range map[float64]Verdict{2500: Check, 5000: Good} {
		// No older sender of IRIG-H is to be warned of, whatever the date.
		if r := (rig{harp: &slowHarp, seconds: 10, rate: rate, start: at("2025-03-14 09:26:23.41")}).decode(t, Options{}); r.Verdict != want || r.FrameCount != 0 {
			t.Errorf("at %v Hz: %q", rate, r.Problems)
		}
	}
}

func TestHarpTimeThatIsNoDate(t *testing.T) {
	g := rig{seconds: 10, harp: new(slowHarp)}.withDefaults()
	g.harp.ahead = 5000 - g.start.Unix()
	solution, err := solve.Solve(g.trace(), solve.Options{})
	if err != nil || !solution.NotUTC || solution.Segments[0].Start != 5001 {
		t.Fatalf("got %+v, %v", solution, err)
	}
	// Once the clock has been set, what came before has no time.
	g.seconds, g.steps = 20, []change{{10, float64(g.start.Unix() - 5000)}}
	if solution, err = solve.Solve(g.trace(), solve.Options{}); err != nil || solution.NotUTC || len(solution.Segments) != 1 || !strings.Contains(solution.Gaps[0].Reason, "not been set") {
		t.Fatalf("got %+v, %v", solution, err)
	}
}

// The figures in docs/recordings/decoding.md are this test's log.
func TestHarpAccuracy(t *testing.T) {
	// The line has no edge in the middle of a second to help where the clocks slide slowly.
	for seconds, want := range map[float64]struct{ rms, usualWorst float64 }{900: {1.5, 5}, 10: {12, 16}} {
		var rms, worst, stated []float64
		for seed := range uint64(20) {
			g := benchRig(seed)
			g.harp, g.seconds = &slowHarp, seconds
			r := g.decode(t, Options{})
			s := g.check(t, r)
			rms, worst, stated = append(rms, s.rms*1e6), append(worst, s.worst*1e6), append(stated, r.UncertaintySeconds*1e6)
		}
		t.Logf("%v s: %.2f to %.2f µs RMS, %.1f to %.1f µs at worst, stated as %.1f to %.1f µs", seconds,
			slices.Min(rms), slices.Max(rms), slices.Min(worst), slices.Max(worst), slices.Min(stated), slices.Max(stated))
		if slices.Max(rms) > want.rms || stats.Median(worst) > want.usualWorst {
			t.Errorf("%v s: want %+v µs", seconds, want)
		}
	}
}

func TestMixedHarpFaults(t *testing.T) {
	var all tally
	for seed := *firstMixture; seed < *firstMixture+*mixtures/5; seed++ {
		g := randomRig(seed)
		if g.harp, g.rate, g.jitter = &slowHarp, max(g.rate, 5000), min(g.jitter, 3e-5); seed%4 == 0 {
			g.harp, g.rate, g.jitter = &fastHarp, 1e6, min(g.jitter, 3e-7)
		}
		all.add(t, seed, g, Options{})
	}
	all.conclude(t, "Harp")
}

// levels returns 1 for each sample at which a trace's line idles, and 0 for the rest.
func levels(t *trace.Trace) []float64 {
	samples := slices.Repeat([]float64{1}, int(t.End)+1)
	for _, p := range t.Pulses {
		from, to := 0, len(samples)
		if !math.IsNaN(p.On) {
			from = int(math.Ceil(p.On))
		}
		if !math.IsNaN(p.Off) {
			to = int(math.Ceil(p.Off))
		}
		clear(samples[from:to])
	}
	return samples
}

func TestHarpIsFoundInFiles(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 6))
	// dat puts a channel between two of noise.
	dat := func(value func(level, seconds float64) float64) func(*trace.Trace) []byte {
		return func(recorded *trace.Trace) (data []byte) {
			for n, level := range levels(recorded) {
				for _, v := range []float64{40 * random.NormFloat64(), value(level, float64(n)/recorded.NominalRate), 900 + 300*random.NormFloat64()} {
					data = binary.LittleEndian.AppendUint16(data, uint16(int16(v)))
				}
			}
			return data
		}
	}
	rows := func(head, low, high string, scale float64) func(*trace.Trace) []byte {
		return func(recorded *trace.Trace) []byte {
			data := []byte(head)
			for _, p := range recorded.Pulses {
				data = fmt.Appendf(data, low+high, p.On*scale, p.Off*scale)
			}
			return data
		}
	}
	volts := dat(func(level, _ float64) float64 { return 12000*level + 30*random.NormFloat64() })
	three := ReaderOptions{TotalChannels: new(3)}
	for name, c := range map[string]struct {
		rig
		write func(*trace.Trace) []byte
		opts  ReaderOptions
		scale float64 // of the file's positions, to the trace's
	}{
		"volts.dat":         {write: volts, opts: three},
		"no flags.dat":      {write: volts},
		"5 kHz.dat":         {rig: rig{rate: 5000}, write: volts, opts: three},
		"with a loss.dat":   {rig: rig{seconds: 20, losses: []change{{10, 0.3}}}, write: volts, opts: three},
		"a line of two.dat": {write: dat(func(level, s float64) float64 { return 64*level + 128*math.Floor(math.Mod(s*60, 2)) }), opts: three},
		"inverted, noisy, humming and drifting.dat": {opts: three, write: dat(func(level, s float64) float64 {
			return 8000 * (1 - level + 0.05*random.NormFloat64() + 0.1*math.Sin(100*math.Pi*s) + s/8)
		})},
		"analyser.dat": {rig: rig{harp: &fastHarp, rate: 4e5, seconds: 6}, write: volts, opts: ReaderOptions{TotalChannels: new(3), SampleRate: new(4e5)}},
		"log.csv":      {write: rows("time,event\n", "%.6f,low\n", "%.6f,high\n", 1/30000.0), scale: 1 / 30000.0},
	} {
		t.Run(name, func(t *testing.T) {
			if c.ppm = 17.3; c.harp == nil {
				c.harp = &slowHarp
			}
			if c.seconds == 0 {
				c.seconds = 10
			}
			if c.scale == 0 {
				c.scale = 1
			}
			g, path := c.withDefaults(), filepath.Join(t.TempDir(), name)
			if err := os.WriteFile(path, c.write(g.trace()), 0o600); err != nil {
				t.Fatal(err)
			}
			r := mustDecode(t, path, Options{Reader: c.opts})
			for _, at := range []float64{0.7, g.seconds / 4, g.seconds - 0.5} {
				if wrong := r.Tables[0].ToUTC(g.position(at)*c.scale) - float64(g.start.Unix()) - g.clock(at); !(math.Abs(wrong) < 1/g.rate) {
					t.Errorf("at %v s the error is %.3g s: %q", at, wrong, r.Problems)
				}
			}
		})
	}
}
