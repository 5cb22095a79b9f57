package recording

import (
	"bytes"
	"cmp"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/recording/simulate"
)

func simulated(t testing.TB, name string, opts simulate.Options) *simulate.Recording {
	t.Helper()
	opts.DriftPPM, opts.WanderPPM, opts.Jitter = 17.3, 0.5, time.Microsecond
	written, err := simulate.Write(t.Context(), filepath.Join(t.TempDir(), name), opts)
	if err != nil {
		t.Fatal(err)
	}
	return written
}

// smallDAT is quick to write, and has an idle channel beside the timecode.
func smallDAT(faults ...string) simulate.Options {
	return simulate.Options{Duration: 5 * time.Minute, Rate: 10000, Channels: 2, Channel: new(1), Faults: faults}
}

func mustDecode(t testing.TB, path string, opts Options) *Result {
	t.Helper()
	r, err := Decode(t.Context(), path, opts)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func readFile(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func writeFile(t testing.TB, path string, data []byte) string {
	t.Helper()
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// compare holds every mapped time, ten a second, to the truth and its stated uncertainty.
func compare(t testing.TB, r *Result, truth func(position float64) float64) (s score) {
	t.Helper()
	var n float64
	for position := r.FirstPosition; position <= r.LastPosition; position += r.Rate / 10 {
		i := slices.IndexFunc(r.Tables, func(table *ClockTable) bool { return !math.IsNaN(table.ToUTC(position)) })
		if i < 0 {
			s.unmapped += 0.1
			continue
		}
		wrong := math.Abs(r.Tables[i].ToUTC(position) - truth(position))
		n, s.rms, s.worst = n+1, s.rms+wrong*wrong, max(s.worst, wrong)
		s.strain = max(s.strain, wrong/r.Tables[i].UncertaintySeconds(position))
	}
	if s.rms = math.Sqrt(s.rms / n); !(s.strain <= 1) {
		t.Errorf("an error is %.3g times the stated uncertainty, and the worst is %.3g s: %q", s.strain, s.worst, r.Problems)
	}
	return s
}

func TestAccuracyFromFiles(t *testing.T) {
	for name, faults := range map[string][]string{"jitter only": nil, "0.5% of edges late": {"late-edges"}} {
		written := simulated(t, "a.dat", simulate.Options{Seed: 1, Duration: 15 * time.Minute, Channels: 1, Channel: new(0), Faults: faults})
		r := mustDecode(t, written.Files[0], Options{})
		s := compare(t, r, written.UTC)
		t.Logf("%s: %.2f µs RMS, %.1f µs at worst, stated as %.1f µs", name, s.rms*1e6, s.worst*1e6, r.UncertaintySeconds*1e6)
		if s.rms > 1.5e-6 || s.worst > 5e-6 || r.Verdict != Good {
			t.Errorf("%s misses the target, or has problems: %q", name, r.Problems)
		}
	}
}

func TestFaultsInTheSignal(t *testing.T) {
	for faults, c := range map[string]struct {
		unmapped float64 // seconds at most
		says     string
	}{
		"inverted": {}, "noise": {}, "ringing": {}, "hum": {}, "baseline-drift": {}, "ac-coupled": {}, "glitches": {}, "slow-edges": {},
		"inverted noise hum ringing baseline-drift": {},
		"inverted ac-coupled noise=0.03":            {},
		"wrong-bit":                                 {says: "outvoted"},
		"cable-out=2m@90s lost-samples@2m":          {125, "no timecode"},
		"cable-out=150s@0s hum":                     {152, "plugged in late"},
		"lost-samples":                              {5, "were lost"},
		"lost-samples=3s noise":                     {30, "were lost"},
		"sender-step=-20.5s":                        {30, "2 clock tables"},
	} {
		t.Run(faults, func(t *testing.T) {
			written := simulated(t, "a.dat", smallDAT(strings.Fields(faults)...))
			r := mustDecode(t, written.Files[0], Options{Reader: ReaderOptions{TotalChannels: new(2)}})
			s := compare(t, r, written.UTC)
			if s.unmapped > c.unmapped || s.worst > 150e-6 || !strings.Contains(strings.Join(r.Problems, "\n"), c.says) {
				t.Errorf("%.1f s are unmapped and the worst error is %.3g s: %q", s.unmapped, s.worst, r.Problems)
			}
		})
	}
}

func TestJoinedFiles(t *testing.T) {
	opts := smallDAT()
	opts.Duration = 3 * time.Minute
	early := simulated(t, "early.dat", opts)
	opts.Start = at("2026-03-14 11:02:51.77")
	late := simulated(t, "late.dat", opts)
	for tables, parts := range map[int][2]*simulate.Recording{1: {early, late}, 2: {late, early}} {
		first := readFile(t, parts[0].Files[0])
		join := float64(len(first) / 4)
		r := mustDecode(t, writeFile(t, filepath.Join(t.TempDir(), "joined.dat"), append(first, readFile(t, parts[1].Files[0])...)), Options{})
		s := compare(t, r, func(position float64) float64 {
			if position < join {
				return parts[0].UTC(position)
			}
			return parts[1].UTC(position - join)
		})
		if len(r.Tables) != tables || s.unmapped > 15 || len(r.Unmapped) != 1 || !strings.Contains(r.Unmapped[0].Reason, "files were joined") {
			t.Errorf("got %d tables, want %d; %.1f s are unmapped: %q", len(r.Tables), tables, s.unmapped, r.Problems)
		}
	}
}

func TestDamagedFiles(t *testing.T) {
	written := simulated(t, "a.dat", smallDAT())
	whole := readFile(t, written.Files[0])
	two := ReaderOptions{TotalChannels: new(2)}

	r := mustDecode(t, writeFile(t, written.Files[0], whole[:len(whole)-3]), Options{Reader: two})
	if s := compare(t, r, written.UTC); s.unmapped > 0 || !strings.Contains(strings.Join(r.Problems, ""), "cut off") {
		t.Errorf("with its last row cut off, %.1f s are unmapped: %q", s.unmapped, r.Problems)
	}

	for name, c := range map[string]struct {
		file string
		data []byte
		opts ReaderOptions
		says string
	}{
		"a flat channel":        {data: bytes.Repeat([]byte{7, 0}, 1e6), opts: ReaderOptions{TotalChannels: new(2), Channel: new(1)}, says: "flat"},
		"a wrong channel count": {data: whole, opts: ReaderOptions{TotalChannels: new(3), Channel: new(1)}, says: "--total-channels"},
		"an empty file":         {says: "empty"},
		"a missing .meta":       {file: "run_g0_t0.imec0.ap.bin", data: whole, says: ".meta"},
	} {
		path := writeFile(t, filepath.Join(t.TempDir(), cmp.Or(c.file, "a.dat")), c.data)
		if _, err := Decode(t.Context(), path, Options{Reader: c.opts}); err == nil || !strings.Contains(strings.ReplaceAll(err.Error(), path, ""), c.says) {
			t.Errorf("%s: got %v, want an error with %q", name, err, c.says)
		}
	}
}
