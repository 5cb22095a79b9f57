package batch

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/simulate"
)

const trials, trialRows, rowsApart = 30, 8 * 2000, 13 * 2000

// triggered saves 8 s in every 13 of a simulated SpikeGLX recording, as its triggers do.
func triggered(t *testing.T) (folder string, truth *simulate.Recording) {
	t.Helper()
	whole := filepath.Join(t.TempDir(), "whole.nidq.bin")
	truth, err := simulate.Write(t.Context(), whole, simulate.Options{Start: noon, Duration: trials * 13 * time.Second, Rate: 2000, Channels: 2, DriftPPM: 17.3})
	if err != nil {
		t.Fatal(err)
	}
	read := func(path string) []byte {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	data := read(whole)
	meta := regexp.MustCompile(`(?m)^(firstSample|fileSizeBytes|fileTimeSecs|fileSHA1)=.*\n`).ReplaceAll(read(strings.TrimSuffix(whole, "bin")+"meta"), nil)
	folder = t.TempDir()
	for n := range trials {
		for ext, content := range map[string][]byte{
			"bin":  data[4*n*rowsApart:][:4*trialRows],
			"meta": fmt.Appendf(nil, "firstSample=%d\nfileSizeBytes=%d\n%s", 500+n*rowsApart, 4*trialRows, meta),
		} {
			if err := os.WriteFile(filepath.Join(folder, fmt.Sprintf("run_g0_t%d.nidq.%s", n, ext)), content, 0o600); err != nil {
				t.Fatal(err)
			}
		}
	}
	return folder, truth
}

func trial(folder string, n int) string {
	return filepath.Join(folder, fmt.Sprintf("run_g0_t%d.nidq.bin", n))
}

func checkTrials(t *testing.T, out string, truth *simulate.Recording, except int) {
	t.Helper()
	for n := range trials {
		table, err := recording.LoadClockTable(trial(out, n) + ".clocktable.npz")
		if (err != nil) != (n == except) {
			t.Fatalf("trial %d: %v", n, err)
		}
		if n == except {
			continue
		}
		for _, row := range []float64{0, 4321, trialRows - 1} {
			if wrong := table.ToUTC(row) - truth.UTC(float64(n*rowsApart)+row); !(math.Abs(wrong) <= table.UncertaintySeconds(row)) {
				t.Errorf("row %v of trial %d is %.3g s off", row, n, wrong)
			}
		}
		if !math.IsNaN(table.ToUTC(trialRows + 10)) {
			t.Errorf("trial %d has a time for a row beyond its end", n)
		}
	}
}

func TestAFolderOfTrialsIsOneRun(t *testing.T) {
	folder, truth := triggered(t)
	var started []string
	var progress []float64
	opts := Options{Starting: func(_, _ int, name string) { started = append(started, name) }}
	opts.Decode.Reader.Progress = func(done, total int64) { progress = append(progress, float64(done)/float64(total)) }
	s, err := Decode(t.Context(), folder, opts)
	if err != nil {
		t.Fatal(err)
	}
	checkTrials(t, folder, truth, -1)
	if s.Conclusion != "30 recordings: 30 good." || s.Recordings[10].Name != "run_g0_t10.nidq.bin" || !slices.Equal(started, []string{"run_g0_t0.nidq.bin and 29 more pieces"}) {
		t.Errorf("%s The eleventh is %s, and the runs are %q", s.Conclusion, s.Recordings[10].Name, started)
	}
	if !slices.IsSorted(progress) || progress[len(progress)-1] < 0.9 {
		t.Errorf("the progress is not one bar: %v", progress)
	}
}

func TestNamingOneTrialDecodesAll(t *testing.T) {
	folder, truth := triggered(t)
	if err := os.Truncate(trial(folder, 3), 0); err != nil {
		t.Fatal(err)
	}
	to := recording.Destination{Dir: t.TempDir(), Pulses: filepath.Join(t.TempDir(), "named.npz")}
	s, err := DecodeFile(t.Context(), trial(folder, 17), to, recording.Options{})
	if err != nil {
		t.Fatal(err)
	}
	checkTrials(t, to.Dir, truth, 3)
	if s.Input != trial(folder, 17) || s.Outputs[0] != to.Pulses || s.OtherPieces[0].Outputs[0] != trial(to.Dir, 0)+".pulses.npz" {
		t.Errorf("the summary is of %s, and the outputs are %v and %v", s.Input, s.Outputs, s.OtherPieces[0].Outputs)
	}
	if r, err := recording.Decode(t.Context(), trial(folder, 17), recording.Options{}); err != nil || !r.Start.Equal(s.Start) {
		t.Errorf("Decode gives another start: %v", err)
	}
	if _, err := DecodeFile(t.Context(), trial(folder, 17), to, recording.Options{Alone: true}); err == nil {
		t.Error("eight seconds were decoded alone")
	}
}
