package shutter

import "testing"

func TestEven(t *testing.T) {
	for name, c := range map[string]struct {
		time func(n int) float64
		even bool
	}{
		"rounded to 1 ms": {func(n int) float64 { return float64(n*1001/30) / 1000 }, true},
		"one dropped":     {func(n int) float64 { return float64(n+min(n/2990, 1)) / 30 }, false},
		"slowing":         {func(n int) float64 { return float64(n)/30 + float64(n*n)*1e-8 }, false},
	} {
		times := make([]float64, 3000)
		for n := range times {
			times[n] = c.time(n)
		}
		if camera := NewCamera(times); camera.Even(0) != c.even || camera.Even(0.1) != c.even {
			t.Errorf("%s: want %v", name, c.even)
		}
	}
}
