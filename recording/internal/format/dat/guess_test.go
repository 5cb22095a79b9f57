package dat

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/format/sampled"
)

// Ringing at a quarter of the rate makes every fourth row alike, as more channels would.
func TestDATThatRingsIsNotTakenForMoreChannels(t *testing.T) {
	w := scantest.Drifting(10000)
	for _, period := range []float64{2, 4, 5} {
		x := w.Shaped(0, 8000, 150, func(t float64) float64 {
			return min(max(0, t*1e9), 1) * (1 + 0.9*math.Exp(-max(t, 0)/6)*math.Sin(2*math.Pi*t/period))
		})
		for _, n := range []int{1, 2} {
			path := scantest.Write(t, t.TempDir(), "x.dat", scantest.Int16(w.Among(n, map[int][]float64{n - 1: scantest.Noisy(slices.Clone(x), 16, 1)})...))
			d := dat{File: sampled.File{Path: path}, guessed: true}
			if got, err := d.settle(t.Context(), int(period)*n, scan.Request{Quick: true}); err != nil || got.End != float64(w.Rows-1) {
				t.Errorf("%d channels that ring every %g samples gave error %v, or the wrong length", n, period, err)
			}
		}
	}
}

func TestDATOffersTheChannelsOfTheTrueCount(t *testing.T) {
	w, other := scantest.New(2000, 130, 0), scantest.New(2000, 130, time.Hour)
	channels := w.Among(3, map[int][]float64{0: scantest.Noisy(w.Levels(0, 9000), 50, 1), 2: scantest.Noisy(other.Levels(0, 9000), 50, 2)})
	d := dat{File: sampled.File{Path: scantest.Write(t, t.TempDir(), "x.dat", scantest.Int16(channels...))}, guessed: true}
	for _, n := range []int{3, 6} {
		if _, err := d.settle(t.Context(), n, scan.Request{Quick: true}); err == nil || !strings.Contains(err.Error(), "--total-channels 3, 2 lines") {
			t.Errorf("starting from %d channels, got error %v", n, err)
		}
	}
}
