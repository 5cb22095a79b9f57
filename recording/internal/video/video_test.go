package video_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/recording/internal/video"
)

// exposed returns the share of an exposure about an instant for which the light is on.
func exposed(pulses []trace.Pulse, at, exposure float64) (share float64) {
	for _, p := range pulses {
		share += max(min(p.Off, at+exposure/2)-max(p.On, at-exposure/2), 0) / exposure
	}
	return share
}

func TestEdgesAreUnbiased(t *testing.T) {
	code := pulsetest.IRIG(300, 11.3, 29.97)
	for exposure, tolerance := range map[float64]float64{0.01: 0.51, 0.5: 0.35, 1: 0.3} {
		random := rand.New(rand.NewPCG(1, 2))
		brightness := make([]float64, 8995)
		for n := range brightness {
			// The room's light changes by four times what the LED adds.
			room := 100 + 80*math.Sin(float64(n)/1500)
			brightness[n] = room + 40*exposed(code, float64(n), exposure) + 0.5*random.NormFloat64()
		}
		got := video.Read(brightness, nil, video.Want{Normal: true, Inverted: true, Rate: 30}).Pulses()
		pulsetest.Compare(t, got, code, tolerance)
		bias := 0.0
		for i, p := range code {
			bias += (got[i].On - p.On) / float64(len(code))
		}
		if math.Abs(bias) > 0.03 {
			t.Errorf("exposure %v: the edges are %.3f frames late", exposure, bias)
		}
	}
}

func TestFlicker(t *testing.T) {
	code := pulsetest.IRIG(60, 10.5, 30)
	brightness := make([]float64, 1810)
	for n := range brightness {
		level := exposed(code, float64(n), 0.01)
		if n%30 == 7 || n%30 == 22 {
			level = 1 - level
		}
		brightness[n] = 50 + 100*level
	}
	got := video.Read(video.WithoutFlicker(brightness), nil, video.Want{Normal: true, Inverted: true, Rate: 30})
	pulsetest.Compare(t, got.Pulses(), code, 0.01)
}

func TestWithoutFFmpeg(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	_, err := reader.Read(t.Context(), pulsetest.File(t, "a.MP4", "x"), reader.Options{})
	if !strings.Contains(fmt.Sprint(err), "needs ffmpeg, which is not on the PATH; install it") {
		t.Errorf("got %v", err)
	}
}
