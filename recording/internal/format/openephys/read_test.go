package openephys_test

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled/sampledtest"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

func TestOpenEphysTTL(t *testing.T) {
	w := scantest.Drifting(1000)
	ttl := map[int]scantest.Wire{3: w, 1: w.WithWidth(0.5)}
	for name, r := range map[string]sampledtest.OpenEphys{
		"0.6": {Wire: w, TTL: ttl}, "0.5": {Wire: w, TTL: ttl, Old: true},
		"after a crash": {Wire: w, TTL: ttl, Crashed: true}, "dropped samples": {Wire: w, TTL: ttl, DropAfter: 13000},
	} {
		t.Run(name, func(t *testing.T) {
			root, entry := r.Write(t, t.TempDir())
			for _, path := range []string{entry, root, filepath.Join(root, "structure.oebin"), filepath.Join(root, "..", "..")} {
				got := sampledtest.ReadWire(t, w, path, format.Options{})
				sampledtest.Mentions(t, got, "line 3", "row 0 is sample number 5000000000")
				if len(got.Events) != 2*len(w.Pulses) || math.Abs(got.Events[0].Position-w.Pulses[0].On) > 0.5 {
					t.Errorf("the other line gave %v", got.Events)
				}
				if r.DropAfter > 0 && !slices.Equal(got.Skips, []trace.Skip{{At: 13001, Length: 700}}) {
					t.Errorf("got the skips %v", got.Skips)
				}
			}
			sampledtest.ReadWire(t, w, root, format.Options{Bit: new(2)})
			sampledtest.ReadWire(t, ttl[1], root, format.Options{PPS: true})
			sampledtest.LacksTimecode(t, root, format.Options{Bit: new(3)}, "from 0: 0, 2")
		})
	}
}

func TestOpenEphysContinuous(t *testing.T) {
	w := scantest.Drifting(1000)
	root, entry := sampledtest.OpenEphys{Wire: w, ADC: w.Levels(0, 21626)}.Write(t, t.TempDir())
	sampledtest.Mentions(t, sampledtest.ReadWire(t, w, root, format.Options{}), "channel: 2 (ADC1)", "1.65 V")
	if err := os.RemoveAll(filepath.Join(root, "events")); err != nil {
		t.Fatal(err)
	}
	sampledtest.Mentions(t, sampledtest.ReadWire(t, w, root, format.Options{}), "states.npy is missing")
	scantest.Write(t, root, "structure.oebin", []byte("{\n  oops: 1\n}"))
	_ = sampledtest.Refused(t, entry, format.Options{}, "structure.oebin is damaged", "oops: 1")
	scantest.Write(t, root, "structure.oebin", []byte("{\"continuous\": [{\"folder_name\": \"gone/\", \"units\": \"\xb5V\", \"sample_rate\": 1, \"num_channels\": 1}]}"))
	_ = sampledtest.Refused(t, filepath.Join(root, "structure.oebin"), format.Options{}, "continuous.dat is missing")
	scantest.Write(t, root, "structure.oebin", []byte(`{"continuous": [{"folder_name": "../../x", "sample_rate": 1, "num_channels": 1}]}`))
	_ = sampledtest.Refused(t, entry, format.Options{}, "structure.oebin is damaged", "not inside")

	root, _ = sampledtest.OpenEphys{Wire: w}.Write(t, t.TempDir())
	sampledtest.LacksTimecode(t, root, format.Options{}, "no TTL events", "none of 3 channels")
}

func TestOpenEphysWithBothKinds(t *testing.T) {
	w := scantest.New(1000, 70, 0)
	root, _ := sampledtest.OpenEphys{Wire: w, ADC: w.Levels(0, 9000), TTL: map[int]scantest.Wire{1: w}}.Write(t, t.TempDir())
	sampledtest.Mentions(t, sampledtest.ReadWire(t, w, root, format.Options{}), "line: TTL line 1", "also on channel 2")

	other := scantest.New(1000, 70, time.Hour)
	root, _ = sampledtest.OpenEphys{Wire: w, ADC: other.Levels(0, 9000), TTL: map[int]scantest.Wire{1: w}}.Write(t, t.TempDir())
	if err := sampledtest.Refused(t, root, format.Options{}, "differ", "--bit 0", "--channel 2"); errors.As(err, new(*format.NoTimecodeError)) {
		t.Errorf("%v says that there is no timecode", err)
	}
	sampledtest.ReadWire(t, other, root, format.Options{Channel: new(2)})
	sampledtest.ReadWire(t, w, root, format.Options{Bit: new(0)})
}

func TestOpenEphysEventsAlone(t *testing.T) {
	w := scantest.Drifting(1000)
	root, _ := sampledtest.OpenEphys{Wire: w, TTL: map[int]scantest.Wire{8: w}, NoSamples: true}.Write(t, t.TempDir())
	got, err := reader.Read(t.Context(), root, format.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for i := range got.Pulses {
		got.Pulses[i].On -= sampledtest.FirstNumber
		got.Pulses[i].Off -= sampledtest.FirstNumber
	}
	w.Check(t, got.Pulses, 0.5)
}
