package led_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/led"
	"github.com/rigclock/rigclock/recording/internal/edges/led/ledtest"
	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
)

func TestEdgesAreUnbiased(t *testing.T) {
	code := pulsetest.IRIG(300, 11.3, 29.97)
	for exposure, tolerance := range map[float64]float64{0.01: 0.51, 0.5: 0.35, 1: 0.3} {
		random := rand.New(rand.NewPCG(1, 2))
		brightness := make([]float64, 8995)
		for n := range brightness {
			// The room's light changes by four times what the LED adds.
			room := 100 + 80*math.Sin(float64(n)/1500)
			brightness[n] = room + 40*ledtest.Exposed(code, float64(n), exposure) + 0.5*random.NormFloat64()
		}
		got := led.Read(brightness, nil, led.Want{Normal: true, Inverted: true, Rate: 30}).Pulses()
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

func TestEdgesBesideALongHole(t *testing.T) {
	code := pulsetest.IRIG(90, 11.3, 29.97)
	code = slices.Delete(code, 60, 75)
	code = slices.Delete(code, 20, 23)
	for exposure, tolerance := range map[float64]float64{0.01: 0.51, 1: 0.3} {
		brightness := make([]float64, 2705)
		for n := range brightness {
			brightness[n] = 50 + 100*ledtest.Exposed(code, float64(n), exposure)
		}
		pulsetest.Compare(t, led.Read(brightness, nil, led.Want{Normal: true, Inverted: true, Rate: 30}).Pulses(), code, tolerance)
	}
}

func TestFlicker(t *testing.T) {
	code := pulsetest.IRIG(60, 10.5, 30)
	brightness := make([]float64, 1810)
	for n := range brightness {
		level := ledtest.Exposed(code, float64(n), 0.01)
		if n%30 == 7 || n%30 == 22 {
			level = 1 - level
		}
		brightness[n] = 50 + 100*level
	}
	got := led.Read(led.WithoutFlicker(brightness), nil, led.Want{Normal: true, Inverted: true, Rate: 30})
	pulsetest.Compare(t, got.Pulses(), code, 0.01)
}
