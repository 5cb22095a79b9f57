package eventlog

import (
	"math"
	"testing"
)

func TestNumbersComeBackExactly(t *testing.T) {
	for name, c := range map[string]struct {
		value  func(n float64) float64
		packed bool
	}{
		"milliseconds": {func(n float64) float64 { return (n - 9000) / 1000 }, true},
		"thirds":       {func(n float64) float64 { return n / 3 }, false},
		"far apart":    {func(n float64) float64 { return n * 1e6 }, false},
		"some missing": {func(n float64) float64 { return []float64{n, math.NaN()}[int(n)%2] }, false},
	} {
		var column numbers
		for n := range 3 * chunk {
			column.add(c.value(float64(n)))
		}
		for n := range column.n {
			if got, want := column.at(n), c.value(float64(n)); got != want && (!math.IsNaN(got) || !math.IsNaN(want)) {
				t.Fatalf("%s: value %d is %v, want %v", name, n, got, want)
			}
		}
		if packed := column.chunks[1].values == nil; packed != c.packed {
			t.Errorf("%s: packed is %v", name, packed)
		}
	}
}
