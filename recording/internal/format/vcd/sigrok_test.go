//go:build integration

package vcd_test

import (
	"math"
	"os/exec"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/reader"
)

// sigrok writes the dump from raw samples: a clock on bit 0 and the timecode on bit 5.
func TestSigrok(t *testing.T) {
	const rate = 8000
	samples := make([]byte, 31*rate)
	for n := range samples {
		samples[n] = byte(n / 16 % 2)
	}
	for _, p := range code {
		for n := int(math.Ceil(p.On * rate)); float64(n) < p.Off*rate; n++ {
			samples[n] |= 1 << 5
		}
	}
	text, err := exec.CommandContext(t.Context(), "sigrok-cli", "-I", "binary:samplerate=8000:numchannels=8", "-i", pulsetest.File(t, "raw", string(samples)), "-O", "vcd").Output()
	if err != nil {
		t.Fatal(err)
	}
	got, err := reader.Read(t.Context(), pulsetest.File(t, "capture.vcd", string(text)), reader.Options{})
	if err != nil {
		t.Fatal(err)
	}
	pulsetest.Compare(t, got.Pulses, code, 0.51/rate)
	if got.Resolution != 1.0/rate {
		t.Errorf("the resolution is %v", got.Resolution)
	}
}
