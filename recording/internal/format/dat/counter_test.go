package dat_test

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled/sampledtest"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

func TestCountersBesideBareSamples(t *testing.T) {
	w := scantest.Drifting(1000)
	var stamps []byte
	for row := range w.Rows {
		stamps = binary.LittleEndian.AppendUint32(stamps, uint32(row+700*(row/24700)))
	}
	want := []trace.Skip{{At: 24700, Length: 700}}
	for rows, warning := range map[int]string{w.Rows: "", w.Rows - 128: "time.dat has 24872, and they are taken to start together"} {
		folder := t.TempDir()
		scantest.Write(t, folder, "time.dat", stamps[:4*rows])
		got := sampledtest.ReadWire(t, w, scantest.Write(t, folder, "digitalin.dat", scantest.Int16(w.Levels(0, 2))), format.Options{})
		if sampledtest.Mentions(t, got, warning); !slices.Equal(got.Skips, want) {
			t.Errorf("with %d timestamps, got the skips %v", rows, got.Skips)
		}
	}

	root, entry := sampledtest.OpenEphys{Wire: w, ADC: scantest.Noisy(w.Levels(0, 9000), 20, 1), DropAfter: 24699}.Write(t, t.TempDir())
	if err := os.Remove(filepath.Join(root, "structure.oebin")); err != nil {
		t.Fatal(err)
	}
	if got := sampledtest.ReadWire(t, w, entry, format.Options{}); !slices.Equal(got.Skips, want) {
		t.Errorf("without structure.oebin, got the skips %v", got.Skips)
	}
}
