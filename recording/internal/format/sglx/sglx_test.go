package sglx_test

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled/sampledtest"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/recording/spikeglx"
)

func TestSpikeGLXRun(t *testing.T) {
	w := scantest.Drifting(2500)
	noise, sync := w.Among(1, nil)[0], w.Levels(0, 64)
	root := t.TempDir()
	const imec = "typeThis=imec imSampRate=2500 imDatPrb_type=7777 "
	quad := sampledtest.SpikeGLX(t, root, "run_g0_imec0/run_g0_t0.imec0.ap", imec+"snsApLfSy=1,0,4", noise, sync, sync, sync, sync)
	bare := sampledtest.SpikeGLX(t, root, "run_g0_imec1/run_g0_t0.imec1.ap", imec+"snsApLfSy=2,0,0", noise, w.Levels(0, 300))
	ni := sampledtest.SpikeGLX(t, root, "run_g0_t0.nidq", "typeThis=nidq niSampRate=2500 niAiRangeMax=5 snsMnMaXaDw=0,0,2,1",
		noise, w.Levels(0, 21626), w.WithWidth(0.5).Levels(0, 1))
	box := sampledtest.SpikeGLX(t, root, "renamed", "typeThis=obx obSampRate=2500 obAiRangeMax=5 obMaxInt=32768 snsXaDwSy=1,1,1",
		noise, w.Levels(1024, 0), w.WithWidth(0.5).Levels(0, 64))

	for _, path := range []string{quad, strings.TrimSuffix(quad, "bin") + "meta", filepath.Dir(quad)} {
		got := sampledtest.ReadWire(t, w, path, format.Options{})
		sampledtest.Mentions(t, got, "channel: 1 (SY0)", "bit: 6")
		if got.NominalRate != 2500 || len(got.Files) != 2 || len(got.Warnings) > 0 {
			t.Errorf("got rate %g, files %v and warnings %q", got.NominalRate, got.Files, got.Warnings)
		}
	}
	sampledtest.LacksTimecode(t, bare, format.Options{}, "no sync channel")
	sampledtest.ReadWire(t, w, bare, format.Options{Channel: new(-1)})
	sampledtest.Mentions(t, sampledtest.ReadWire(t, w, ni, format.Options{}), "channel: 1 (XA1)", "(1.65 V)")
	sampledtest.Mentions(t, sampledtest.ReadWire(t, w, ni, format.Options{Threshold: new(2.0)}), "threshold: 13107 (2 V)")
	sampledtest.Mentions(t, sampledtest.ReadWire(t, w, box, format.Options{}), "(XD0)", "bit: 10", "inverted")
	sampledtest.LacksTimecode(t, box, format.Options{Channel: new(-1)}, "sync wave", "--channel 1 --bit 10")
	_ = sampledtest.Refused(t, box, format.Options{TotalChannels: new(385)}, "3 channels, not 385")
	if several, ok := errors.AsType[*format.SeveralError](sampledtest.Refused(t, root, format.Options{})); !ok || len(several.Recordings) != 4 {
		t.Errorf("the run folder gave %v", several)
	}

	if err := os.Truncate(ni, int64(6*w.Rows+2)); err != nil {
		t.Fatal(err)
	}
	sampledtest.Mentions(t, sampledtest.ReadWire(t, w, ni, format.Options{}), "its .meta file says", "last row is cut off")
	if err := os.Remove(strings.TrimSuffix(ni, "bin") + "meta"); err != nil {
		t.Fatal(err)
	}
	_ = sampledtest.Refused(t, ni, format.Options{}, "no .meta file", "run_g0_t0.nidq.meta", "--total-channels")
	sampledtest.Mentions(t, sampledtest.ReadWire(t, w, ni, format.Options{TotalChannels: new(3)}), "plain DAT")
	if err := os.Truncate(box, 0); err != nil {
		t.Fatal(err)
	}
	_ = sampledtest.Refused(t, strings.TrimSuffix(box, "bin")+"meta", format.Options{}, "empty")
}

func TestSpikeGLXPublicSamples(t *testing.T) {
	const folder = "../../../../../shared/samples/spikeglx"
	paths, _ := filepath.Glob(filepath.Join(folder, "*.meta"))
	if len(paths) == 0 {
		t.Skipf("%s is not there", folder)
	}
	// At the files' own rates, the .bin files would come to 8 GB.
	w := scantest.Drifting(250)
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			text, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			var n int
			if _, err := fmt.Sscanf(string(regexp.MustCompile(`nSavedChans=\d+`).Find(text)), "nSavedChans=%d", &n); err != nil {
				t.Fatal(err)
			}
			meta := scantest.Write(t, t.TempDir(), filepath.Base(path), text)
			channels := w.Among(n, map[int][]float64{n - 1: w.Levels(0, 1<<spikeglx.SyncBit)})
			bin := scantest.Write(t, "", strings.TrimSuffix(meta, "meta")+"bin", scantest.Int16(channels...))
			got := sampledtest.ReadWire(t, w, meta, format.Options{SampleRate: new(250.0)})
			if sampledtest.Mentions(t, got, "bit: 6"); !slices.Contains(got.Files, bin) {
				t.Errorf("read %v", got.Files)
			}
			_ = sampledtest.Refused(t, bin, format.Options{}, "250 samples long")
		})
	}
}

// triggers writes a run of so many pieces of a wire, and returns their paths and first rows.
func triggers(t *testing.T, w scantest.Wire, pieces int, every, length float64) (paths []string, firsts []int) {
	t.Helper()
	folder, noise := t.TempDir(), w.Among(1, nil)[0]
	// The word's first bit is the sync wave, and its fourth the timecode.
	word := w.Levels(0, 8)
	for i, v := range w.WithWidth(0.5).Levels(0, 1) {
		word[i] += v
	}
	for n := range pieces {
		first, rows := int(float64(n)*every*1000), int(length*1000)
		meta := fmt.Sprintf("typeThis=nidq niSampRate=1000 snsMnMaXaDw=0,0,1,1 firstSample=%d", 77+first)
		paths = append(paths, sampledtest.SpikeGLX(t, folder, fmt.Sprintf("run_g0_t%d.nidq", n), meta, noise[first:][:rows], word[first:][:rows]))
		firsts = append(firsts, first)
	}
	return paths, firsts
}

func TestTriggeredRuns(t *testing.T) {
	w := scantest.New(1000, 200, 0)
	for name, c := range map[string]struct {
		pieces        int
		every, length float64
	}{
		"trials": {12, 13.3, 8}, "half seconds": {100, 1.83, 0.5}, "back to back": {60, 0.7, 0.7}, "overlapping": {30, 1.3, 2}, "long": {2, 101, 99},
	} {
		t.Run(name, func(t *testing.T) {
			paths, firsts := triggers(t, w, c.pieces, c.every, c.length)
			traces, err := reader.ReadRun(t.Context(), paths, format.Options{})
			if err != nil {
				t.Fatal(err)
			}
			sampledtest.CheckRun(t, w, traces, firsts)
			if last := traces[len(traces)-1]; *last.RunStart != float64(77+firsts[len(firsts)-1]) {
				t.Errorf("the last piece starts at %f", *last.RunStart)
			}
			if _, err := reader.ReadRun(t.Context(), paths, format.Options{Bit: new(0)}); !errors.As(err, new(*format.NoTimecodeError)) {
				t.Errorf("the sync wave gave the error %v", err)
			}
		})
	}
}

func TestPiecesThatCannotBeReadAreLeftOut(t *testing.T) {
	w := scantest.New(1000, 60, 0)
	paths, firsts := triggers(t, w, 6, 9, 8)
	scantest.Write(t, "", paths[0], nil)
	sampledtest.SpikeGLX(t, filepath.Dir(paths[0]), "run_g0_t5.nidq", "typeThis=nidq niSampRate=1000 snsMnMaXaDw=0,0,0,1", w.Levels(0, 8))
	traces, err := reader.ReadRun(t.Context(), paths, format.Options{})
	if err != nil || traces[0] != nil || traces[5] != nil {
		t.Fatalf("got %v, and the error %v", traces, err)
	}
	sampledtest.CheckRun(t, w, traces[1:5], firsts[1:5])
}

func TestTrialsJoinedWithZeros(t *testing.T) {
	w := scantest.New(1000, 400, 0)
	for _, c := range []struct{ every, length, low, high float64 }{{9.3, 4, 0, 1}, {3.71, 1, 0, 1}, {17.3, 1.5, 0, 1}, {3.71, 1.2, 1, 0}} {
		word := w.Levels(c.low, c.high)
		seen := func(row float64) bool { return math.Mod(row/1000, c.every) < c.length }
		for i := range word {
			if !seen(float64(i)) {
				word[i] = 0
			}
		}
		path := sampledtest.SpikeGLX(t, t.TempDir(), "run_g0_tcat.nidq", "typeThis=nidq niSampRate=1000 snsMnMaXaDw=0,0,0,1", word)
		got, err := reader.Read(t.Context(), path, format.Options{})
		if err != nil {
			t.Fatalf("%v: %v", c, err)
		}
		for _, p := range w.Pulses {
			found := slices.ContainsFunc(got.Pulses, func(q trace.Pulse) bool { return math.Abs(q.On-p.On) <= 0.5 })
			if p.On > 50 && seen(p.On-50) && seen(p.On+50) && !found {
				t.Fatalf("%v: the pulse at %.0f was not found", c, p.On)
			}
		}
	}
}

func TestZerosAmongNoiseAreHoles(t *testing.T) {
	w := scantest.New(1000, 40, 0)
	want := []trace.Span{{From: 4321, To: 4600}, {From: 9999, To: 17456}}
	noise, word := scantest.Noisy(slices.Repeat([]float64{-200}, w.Rows), 20, 1), w.Levels(0, 1)
	for _, hole := range want {
		clear(noise[int(hole.From)+1 : int(hole.To)])
		clear(word[int(hole.From)+1 : int(hole.To)])
	}
	path := sampledtest.SpikeGLX(t, t.TempDir(), "run_g0_tcat.nidq", "typeThis=nidq niSampRate=1000 snsMnMaXaDw=0,0,1,1", noise, word)
	got, err := reader.Read(t.Context(), path, format.Options{})
	if err != nil || !slices.Equal(got.Holes, want) || got.Skips != nil {
		t.Fatalf("got %v, and the error %v", got, err)
	}
	for _, p := range got.Pulses {
		if !slices.ContainsFunc(w.Pulses, func(q trace.Pulse) bool { return !(math.Abs(q.On-p.On) > 0.5 || math.Abs(q.Off-p.Off) > 0.5) }) {
			t.Errorf("the fill made the pulse %v", p)
		}
	}
}

func TestSpikeGLXNamesTheCause(t *testing.T) {
	w := scantest.Drifting(1000)
	const meta = "typeThis=nidq niSampRate=1000 snsMnMaXaDw=0,0,0,1 "
	bin := sampledtest.SpikeGLX(t, t.TempDir(), "run", meta+"fileTimeSecs=40", w.Levels(0, 1))
	sampledtest.Mentions(t, sampledtest.ReadWire(t, w, bin, format.Options{}), "lasts 25.0 s, but fileTimeSecs is 40.0")
	for flags, warnings := range map[string]int{"1 0 11361693 0 0 1": 0, "1 4 0 0 0 0": 1} {
		path := scantest.Write(t, "", strings.TrimSuffix(bin, "bin")+"meta",
			fmt.Appendf(nil, "typeThis=nidq\nniSampRate=1000\nsnsMnMaXaDw=0,0,0,1\nnSavedChans=1\nfileSizeBytes=%d\nimErrFlags0_IS_CT_SR_LK_PP_SY=%s\n", 2*w.Rows, flags))
		if got := sampledtest.ReadWire(t, w, path, format.Options{}); len(got.Warnings) != warnings {
			t.Errorf("the error flags %s gave the warnings %q", flags, got.Warnings)
		}
	}
	name := strings.TrimSuffix(bin, "bin") + "meta"
	scantest.Write(t, "", name, []byte("typeThis=nidq\nniSampRate=1000\nsnsMnMaXaDw=0,0,0,2\nnSavedChans=2\n"))
	if err := sampledtest.Refused(t, bin, format.Options{}, "has 1 channels and not 2"); strings.Contains(fmt.Sprint(err), "--sample-rate") {
		t.Errorf("%v advises a rate that would halve every position", err)
	}
	if err := os.Rename(name, name+".txt"); err != nil {
		t.Fatal(err)
	}
	_ = sampledtest.Refused(t, bin, format.Options{}, "is called run.meta.txt; rename that to run.meta")
}
