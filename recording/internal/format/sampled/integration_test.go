//go:build integration

package sampled_test

import (
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled/sampledtest"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

func runTool(t *testing.T, name string, args ...string) {
	t.Helper()
	if out, err := exec.CommandContext(t.Context(), name, args...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", name, err, out)
	}
}

// toolWire is what the tools below make: 30 s from a clock 100 ppm fast, in which pulse k
// starts at k+0.12345 s and is 0.8 s wide if k ends in 9, else 0.5 s if 3 divides k, else 0.2 s.
func toolWire(rate float64) scantest.Wire {
	w := scantest.Wire{Rate: rate * 1.0001, Rows: int(30 * rate)}
	for k := range 30 {
		width := 0.2
		if k%10 == 9 {
			width = 0.8
		} else if k%3 == 0 {
			width = 0.5
		}
		on := float64(k) + 0.12345
		w.Pulses = append(w.Pulses, trace.Pulse{On: on * w.Rate, Off: (on + width) * w.Rate})
	}
	return w
}

func TestFilesThatNumpyWrote(t *testing.T) {
	folder := t.TempDir()
	runTool(t, "/usr/bin/python3", "-c", `
import json, os, sys, numpy as np
os.chdir(sys.argv[1])
k, phase = np.divmod(np.arange(150000) / 5000.5 - 0.12345, 1)
line = (k >= 0) & (phase < np.where(k % 10 == 9, 0.8, np.where(k % 3 == 0, 0.5, 0.2)))
noise = np.random.default_rng(1).normal(0, 1, (line.size, 5))
noise[:, 3] += 60 * line
for name in "int8 uint8 int16 uint16 int32 uint32 float32 float64".split():
    (noise + (-30 if name[0] != "u" else 20)).astype(name).tofile(name + ".dat")
np.packbits(line).tofile("packed.bin")
for folder in "continuous/Board-100.A", "events/Board-100.A/TTL":
    os.makedirs("ephys/" + folder)
os.chdir("ephys")
noise[:, :3].astype("<i2").tofile("continuous/Board-100.A/continuous.dat")
np.save("continuous/Board-100.A/sample_numbers.npy", 777 + np.arange(line.size))
changes = np.flatnonzero(np.diff(line)) + 1
np.save("events/Board-100.A/TTL/sample_numbers.npy", 777 + changes)
np.save("events/Board-100.A/TTL/states.npy", np.where(line[changes], 4, -4).astype("<i2"))
json.dump({"continuous": [{"folder_name": "Board-100.A/", "sample_rate": 5000, "num_channels": 3}],
           "events": [{"folder_name": "Board-100.A/TTL/", "sample_rate": 5000}]}, open("structure.oebin", "w"))
`, folder)
	w := toolWire(5000)
	for name := range strings.FieldsSeq("int8 uint8 int16 uint16 int32 uint32 float32 float64") {
		t.Run(name, func(t *testing.T) {
			sampledtest.Mentions(t, sampledtest.ReadWire(t, w, filepath.Join(folder, name+".dat"), format.Options{SampleType: name}), "channels: 5", "channel: 3", "polarity: normal")
		})
	}
	sampledtest.ReadWire(t, w, filepath.Join(folder, "packed.bin"), format.Options{})
	sampledtest.ReadWire(t, w, filepath.Join(folder, "ephys"), format.Options{Bit: new(3)})
}

func ffmpegWAV(t *testing.T, rate string, args ...string) string {
	t.Helper()
	const line = "st(0,t/1.0001-0.12345);st(1,floor(ld(0)));" +
		"0.4*gte(ld(0),0)*lt(ld(0)-ld(1),if(eq(mod(ld(1),10),9),0.8,if(mod(ld(1),3),0.2,0.5)))"
	path := filepath.Join(t.TempDir(), "mic.wav")
	source := "aevalsrc='0.3*sin(2000*t)|" + line + "':d=30:s=" + rate
	runTool(t, "ffmpeg", slices.Concat([]string{"-v", "error", "-f", "lavfi", "-i", source}, args, []string{path})...)
	return path
}

func TestWAVThatFfmpegWrote(t *testing.T) {
	for _, args := range []string{
		"-c:a pcm_u8", "-c:a pcm_s16le", "-c:a pcm_s24le", "-c:a pcm_s32le", "-c:a pcm_f32le", "-c:a pcm_f64le",
		"-c:a pcm_s24le -rf64 always", "-write_bext 1 -write_peak on", "-af pan=5.1|c0=c0|c1=c1",
	} {
		t.Run(args, func(t *testing.T) {
			got := sampledtest.ReadWire(t, toolWire(8000), ffmpegWAV(t, "8000", strings.Fields(args)...), format.Options{})
			if sampledtest.Mentions(t, got, "channel: 1"); len(got.Warnings) > 0 {
				t.Errorf("got warnings %q", got.Warnings)
			}
		})
	}
	_ = sampledtest.Refused(t, ffmpegWAV(t, "8000", "-c:a", "pcm_mulaw"), format.Options{}, "compressed")
}

// A sound card's input has a coupling capacitor, and an anti-aliasing filter that rings
// before and after each edge.
func TestWAVThroughASoundCard(t *testing.T) {
	got, err := reader.Read(t.Context(), ffmpegWAV(t, "192000", "-af", "highpass=f=10:p=1,aresample=16000"), format.Options{})
	if err != nil {
		t.Fatal(err)
	}
	// The source is itself sampled, which moves each edge by up to half of its sample.
	const rounding = 0.5 * 16000 / 192000
	if bias := toolWire(16000).Check(t, got.Pulses, got.Resolution/2+rounding); math.Abs(bias) > 0.03 || got.Resolution >= 1 {
		t.Errorf("the bias is %.3f samples at a resolution of %g", bias, got.Resolution)
	}
}
