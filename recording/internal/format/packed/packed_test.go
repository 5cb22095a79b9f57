package packed_test

import (
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled/sampledtest"
)

func TestBitPacked(t *testing.T) {
	for _, rate := range []float64{1000, 30000} {
		w := scantest.Drifting(rate)
		pack := func(w scantest.Wire) string {
			return scantest.Write(t, t.TempDir(), "line.bin", sampledtest.Bits(w))
		}
		if got := sampledtest.ReadWire(t, w, pack(w), format.Options{}); got.Format != "bit-packed" {
			t.Errorf("read as %s", got.Format)
		}
		for _, width := range []float64{0.1, 0.004} {
			pps := w.WithWidth(width)
			sampledtest.ReadWire(t, pps, pack(pps), format.Options{PPS: true, Format: map[bool]string{true: "bits"}[width < 0.1]})
		}
		allOnes := scantest.Write(t, t.TempDir(), "x.dat", scantest.Int16(w.Levels(0, -1)))
		_ = sampledtest.Refused(t, allOnes, format.Options{}, "--sample-type")
		sampledtest.ReadWire(t, w, allOnes, format.Options{SampleType: "int16"})
	}
}
