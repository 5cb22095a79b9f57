package reader

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// driftingWire moves its edges by a good part of a sample each second.
func driftingWire(rate float64) scantest.Wire {
	w := scantest.New(rate+0.37, 25, 0)
	w.Rows = int(rate * 25)
	return w
}

func TestDATChannelCountIsFound(t *testing.T) {
	w := driftingWire(1000)
	for _, n := range []int{1, 2, 3, 8, 33, 40, 64, 385} {
		for name, x := range map[string][]float64{"voltage": scantest.Noisy(w.Levels(0, 8000), 50, 1), "bit": w.Levels(0, 64)} {
			t.Run(fmt.Sprint(name, n), func(t *testing.T) {
				data := scantest.Int16(w.Among(n, map[int][]float64{n * 4 / 5: x})...)
				mentions(t, readWire(t, w, scantest.Write(t, t.TempDir(), "x.dat", data), Options{}), fmt.Sprintf("channels: %d of int16", n))
				cut := scantest.Write(t, t.TempDir(), "x.dat", append(data, make([]byte, 2*n-1-n/2*2)...))
				mentions(t, readWire(t, w, cut, Options{}), "last row is cut off")
			})
		}
	}
}

func TestDATAsTheOldScriptReadIt(t *testing.T) {
	w := driftingWire(2500)
	path := scantest.Write(t, t.TempDir(), "x.dat", scantest.Int16(w.Among(40, map[int][]float64{32: w.Levels(0, 5000)})...))
	mentions(t, readWire(t, w, path, Options{Channel: new(32), Threshold: new(2500.0)}), "channels: 40", "threshold: 2500")
	readWire(t, w, path, Options{Channel: new(-8), TotalChannels: new(40), SampleRate: new(2500.0), FullScan: true})
}

// A wrong count must never give a table, since its sample numbers would all be wrong.
func TestDATWrongChannelCount(t *testing.T) {
	w := driftingWire(2500)
	path := scantest.Write(t, t.TempDir(), "x.dat", scantest.Int16(w.Among(12, map[int][]float64{3: scantest.Noisy(w.Levels(0, 9000), 50, 1)})...))
	for _, n := range []int{1, 4, 6, 11, 13, 24, 40} {
		t.Run(fmt.Sprint(n), func(t *testing.T) {
			_ = refused(t, path, Options{TotalChannels: new(n)}, "--total-channels 12")
			_ = refused(t, path, Options{TotalChannels: new(n), Channel: new(min(3, n-1))}, "--total-channels 12")
			_ = refused(t, path, Options{TotalChannels: new(n), SampleRate: new(2500.0)}, "--total-channels 12")
		})
	}
	_ = refused(t, path, Options{TotalChannels: new(1 << 30)}, "limit is 1 to 16384")
	_ = refused(t, path, Options{TotalChannels: new(12), SampleRate: new(30000.0)}, "2500 samples long", "--sample-rate")
	_ = refused(t, path, Options{SampleRate: new(30000.0)}, "2500 samples long", "--sample-rate")
}

func TestDATThatNeedsTheLongSearch(t *testing.T) {
	w := driftingWire(2500)
	x, held := w.Levels(0, 9000), 0.0
	for i, v := range x {
		x[i] = v - held
		held += (v - held) / 20
	}
	path := scantest.Write(t, t.TempDir(), "x.dat", scantest.Int16(w.Among(8, map[int][]float64{3: scantest.Noisy(x, 10, 1)})...))
	readWire(t, w, path, Options{TotalChannels: new(8)})
	readWire(t, w, path, Options{})
	lacksTimecode(t, path, Options{TotalChannels: new(8), Threshold: new(2500.0)}, "without --threshold it is found on channel 3")
}

func TestDATDoubtfulCountIsAskedFor(t *testing.T) {
	w := driftingWire(1000)
	x := w.Levels(0, 5000)
	twice := scantest.Write(t, t.TempDir(), "x.dat", scantest.Int16(x, x))
	_ = refused(t, twice, Options{}, "--total-channels")
	mentions(t, readWire(t, w, twice, Options{TotalChannels: new(2)}), "recurs every 1 channels")
	readWire(t, w, twice, Options{SampleRate: new(1000.0), TotalChannels: new(2)})

	w = driftingWire(1777)
	odd := scantest.Write(t, t.TempDir(), "x.dat", scantest.Int16(w.Among(3, map[int][]float64{1: w.Levels(0, 5000)})...))
	_ = refused(t, odd, Options{}, "could be 3 channels at 1777 Hz")
	readWire(t, w, odd, Options{SampleRate: new(1777.0)})
}

// Ringing at a quarter of the rate makes every fourth row alike, as more channels would.
func TestDATThatRingsIsNotTakenForMoreChannels(t *testing.T) {
	w := driftingWire(10000)
	for _, period := range []float64{2, 4, 5} {
		x := w.Shaped(0, 8000, 150, func(t float64) float64 {
			return min(max(0, t*1e9), 1) * (1 + 0.9*math.Exp(-max(t, 0)/6)*math.Sin(2*math.Pi*t/period))
		})
		for _, n := range []int{1, 2} {
			path := scantest.Write(t, t.TempDir(), "x.dat", scantest.Int16(w.Among(n, map[int][]float64{n - 1: scantest.Noisy(slices.Clone(x), 16, 1)})...))
			d := dat{sampled: sampled{path: path}, guessed: true}
			if got, err := d.settle(t.Context(), int(period)*n, scan.Request{Quick: true}); err != nil || got.End != float64(w.Rows-1) {
				t.Errorf("%d channels that ring every %g samples gave error %v, or the wrong length", n, period, err)
			}
		}
	}
}

func TestDATOfBytesIsNotTakenForHalfTheRate(t *testing.T) {
	w := driftingWire(10000)
	for _, high := range []float64{1, 200} {
		var data []byte
		for _, v := range w.Levels(0, high) {
			data = append(data, byte(v))
		}
		path := scantest.Write(t, t.TempDir(), "x.dat", data)
		_ = refused(t, path, Options{}, "--sample-type uint8")
		readWire(t, w, path, Options{SampleType: "uint8"})
	}
	for _, high := range []float64{257, 32767} {
		readWire(t, w, scantest.Write(t, t.TempDir(), "x.dat", scantest.Int16(w.Levels(0, high))), Options{})
	}
}

func TestDATOffersTheChannelsOfTheTrueCount(t *testing.T) {
	w, other := scantest.New(2000, 130, 0), scantest.New(2000, 130, time.Hour)
	channels := w.Among(3, map[int][]float64{0: scantest.Noisy(w.Levels(0, 9000), 50, 1), 2: scantest.Noisy(other.Levels(0, 9000), 50, 2)})
	d := dat{sampled: sampled{path: scantest.Write(t, t.TempDir(), "x.dat", scantest.Int16(channels...))}, guessed: true}
	for _, n := range []int{3, 6} {
		if _, err := d.settle(t.Context(), n, scan.Request{Quick: true}); err == nil || !strings.Contains(err.Error(), "--total-channels 3, 2 lines") {
			t.Errorf("starting from %d channels, got error %v", n, err)
		}
	}
}

func TestNoiseBeforeTheTimecodeCastsNoDoubtOnTheCount(t *testing.T) {
	var pulses []trace.Pulse
	for _, on := range []float64{0, 500, 1007, 5000, 6000, 7001, 8001} {
		pulses = append(pulses, trace.Pulse{On: on})
	}
	if step := inStep(pulses, 1000.2); step != 1 {
		t.Errorf("onsets move in steps of %d samples, want 1", step)
	}
}

func TestDATOfIntan(t *testing.T) {
	w := driftingWire(2000)
	folder := t.TempDir()
	word := w.Levels(0, 8)
	for i := range word {
		word[i] += float64(i/33%2 + 32768*(i/7000%2))
	}
	mentions(t, readWire(t, w, scantest.Write(t, folder, "digitalin.dat", scantest.Int16(word)), Options{}), "bit: 3")
	// Read as int16, these levels would wrap around and swap.
	analogue := scantest.Noisy(w.Levels(32768, 43000), 20, 1)
	mentions(t, readWire(t, w, scantest.Write(t, folder, "board-ANALOG-IN-1.dat", scantest.Int16(analogue)), Options{}), "polarity: normal")
}

func TestDATWithMissingValues(t *testing.T) {
	w := driftingWire(1000)
	var data []byte
	for i, v := range w.Levels(0, 3.3) {
		switch i {
		case 10, 5020:
			v = math.NaN()
		case 7050:
			v = math.Inf(1)
		}
		data = binary.LittleEndian.AppendUint32(data, math.Float32bits(float32(v)))
	}
	path := scantest.Write(t, t.TempDir(), "x.dat", data)
	readWire(t, w, path, Options{SampleType: "float32", FullScan: true})
	_ = refused(t, path, Options{SampleType: "float32", Bit: new(0)}, "integer samples")
	_ = refused(t, path, Options{SampleType: "complex"}, "no sample type", "float64")
}

func TestDATWithoutTimecode(t *testing.T) {
	w := driftingWire(1000)
	folder := t.TempDir()
	_ = refused(t, scantest.Write(t, folder, "empty.dat", nil), Options{}, "empty.dat is empty")
	_ = refused(t, scantest.Write(t, folder, "short.dat", []byte{1, 2, 3}), Options{TotalChannels: new(4)}, "no whole row")
	lacksTimecode(t, scantest.Write(t, folder, "tiny.dat", []byte{1, 2, 3, 4}), Options{}, "cut off")
	lacksTimecode(t, scantest.Write(t, folder, "flat.dat", make([]byte, 80000)), Options{}, "flat")
	lacksTimecode(t, scantest.Write(t, folder, "renamed.bin", scantest.Int16(w.Among(4, nil)...)), Options{}, "--total-channels", ".meta")
	_ = refused(t, scantest.Write(t, folder, "x.rhd", make([]byte, 99)), Options{}, "no format", "--format")
}

func TestBitPacked(t *testing.T) {
	for _, rate := range []float64{1000, 30000} {
		w := driftingWire(rate)
		pack := func(w scantest.Wire) string {
			data := make([]byte, w.Rows/8)
			for i, v := range w.Levels(0, 1) {
				data[i/8] |= byte(v) << (7 - i%8)
			}
			return scantest.Write(t, t.TempDir(), "line.bin", data)
		}
		if got := readWire(t, w, pack(w), Options{}); got.Format != "bit-packed" {
			t.Errorf("read as %s", got.Format)
		}
		for _, width := range []float64{0.1, 0.004} {
			pps := w.WithWidth(width)
			readWire(t, pps, pack(pps), Options{PPS: true, Format: map[bool]string{true: "bits"}[width < 0.1]})
		}
		allOnes := scantest.Write(t, t.TempDir(), "x.dat", scantest.Int16(w.Levels(0, -1)))
		_ = refused(t, allOnes, Options{}, "--sample-type")
		readWire(t, w, allOnes, Options{SampleType: "int16"})
	}
}

func FuzzDAT(f *testing.F) {
	w := scantest.New(25, 20, 0)
	f.Add(scantest.Int16(w.Levels(0, 999)), 0, uint8(0), 0.0)
	f.Add(scantest.Int16(w.Levels(0, 999)), 1, uint8(32), 0.0)
	f.Add(scantest.Int16(w.Levels(0, 4), w.WithWidth(0.1).Levels(700, 0)), 2, uint8(1), 25.0)
	f.Fuzz(func(t *testing.T, data []byte, channels int, mode uint8, rate float64) {
		opts := Options{
			Format: []string{"dat", "bits"}[mode>>2&1], PPS: mode&1 != 0, FullScan: mode&2 != 0,
			SampleType: []string{"", "uint8", "float32", "int24"}[mode>>3&3],
		}
		if channels != 0 {
			opts.TotalChannels = &channels
		}
		if mode&32 != 0 {
			opts.Threshold = new(500.0)
		}
		if rate != 0 {
			opts.SampleRate = &rate
		}
		got, err := Read(t.Context(), scantest.Write(t, t.TempDir(), "x.dat", data), opts)
		if err != nil {
			return
		}
		reached := got.Start
		for _, p := range got.Pulses {
			for _, at := range []float64{p.On, p.Off} {
				if at < reached || at > got.End {
					t.Fatalf("an edge at %g follows one at %g, in a file that ends at %g", at, reached, got.End)
				} else if at > reached {
					reached = at
				}
			}
		}
	})
}
