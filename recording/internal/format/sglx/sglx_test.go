package sglx_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled/sampledtest"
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
