package dat_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled/sampledtest"
	"github.com/rigclock/rigclock/recording/internal/reader"
)

func TestDATChannelCountIsFound(t *testing.T) {
	w := scantest.Drifting(1000)
	for _, n := range []int{1, 2, 3, 8, 33, 40, 64, 385} {
		for name, x := range map[string][]float64{"voltage": scantest.Noisy(w.Levels(0, 8000), 50, 1), "bit": w.Levels(0, 64)} {
			t.Run(fmt.Sprint(name, n), func(t *testing.T) {
				data := scantest.Int16(w.Among(n, map[int][]float64{n * 4 / 5: x})...)
				sampledtest.Mentions(t, sampledtest.ReadWire(t, w, scantest.Write(t, t.TempDir(), "x.dat", data), format.Options{}), fmt.Sprintf("channels: %d of int16", n))
				cut := scantest.Write(t, t.TempDir(), "x.dat", append(data, make([]byte, 2*n-1-n/2*2)...))
				sampledtest.Mentions(t, sampledtest.ReadWire(t, w, cut, format.Options{}), "last row is cut off")
			})
		}
	}
}

func TestDATAsTheOldScriptReadIt(t *testing.T) {
	w := scantest.Drifting(2500)
	path := scantest.Write(t, t.TempDir(), "x.dat", scantest.Int16(w.Among(40, map[int][]float64{32: w.Levels(0, 5000)})...))
	sampledtest.Mentions(t, sampledtest.ReadWire(t, w, path, format.Options{Channel: new(32), Threshold: new(2500.0)}), "channels: 40", "threshold: 2500")
	sampledtest.ReadWire(t, w, path, format.Options{Channel: new(-8), TotalChannels: new(40), SampleRate: new(2500.0), FullScan: true})
}

// A wrong count must never give a table, since its sample numbers would all be wrong.
func TestDATWrongChannelCount(t *testing.T) {
	w := scantest.Drifting(2500)
	path := scantest.Write(t, t.TempDir(), "x.dat", scantest.Int16(w.Among(12, map[int][]float64{3: scantest.Noisy(w.Levels(0, 9000), 50, 1)})...))
	for _, n := range []int{1, 4, 6, 11, 13, 24, 40} {
		t.Run(fmt.Sprint(n), func(t *testing.T) {
			_ = sampledtest.Refused(t, path, format.Options{TotalChannels: new(n)}, "--total-channels 12")
			_ = sampledtest.Refused(t, path, format.Options{TotalChannels: new(n), Channel: new(min(3, n-1))}, "--total-channels 12")
			_ = sampledtest.Refused(t, path, format.Options{TotalChannels: new(n), SampleRate: new(2500.0)}, "--total-channels 12")
		})
	}
	_ = sampledtest.Refused(t, path, format.Options{TotalChannels: new(1 << 30)}, "limit is 1 to 16384")
	_ = sampledtest.Refused(t, path, format.Options{TotalChannels: new(12), SampleRate: new(30000.0)}, "2500 samples long", "--sample-rate")
	_ = sampledtest.Refused(t, path, format.Options{SampleRate: new(30000.0)}, "2500 samples long", "--sample-rate")
}

func TestDATThatNeedsTheLongSearch(t *testing.T) {
	w := scantest.Drifting(2500)
	x, held := w.Levels(0, 9000), 0.0
	for i, v := range x {
		x[i] = v - held
		held += (v - held) / 20
	}
	path := scantest.Write(t, t.TempDir(), "x.dat", scantest.Int16(w.Among(8, map[int][]float64{3: scantest.Noisy(x, 10, 1)})...))
	sampledtest.ReadWire(t, w, path, format.Options{TotalChannels: new(8)})
	sampledtest.ReadWire(t, w, path, format.Options{})
	sampledtest.LacksTimecode(t, path, format.Options{TotalChannels: new(8), Threshold: new(2500.0)}, "without --threshold it is found on channel 3")
}

func TestDATDoubtfulCountIsAskedFor(t *testing.T) {
	w := scantest.Drifting(1000)
	x := w.Levels(0, 5000)
	twice := scantest.Write(t, t.TempDir(), "x.dat", scantest.Int16(x, x))
	_ = sampledtest.Refused(t, twice, format.Options{}, "--total-channels")
	sampledtest.Mentions(t, sampledtest.ReadWire(t, w, twice, format.Options{TotalChannels: new(2)}), "recurs every 1 channels")
	sampledtest.ReadWire(t, w, twice, format.Options{SampleRate: new(1000.0), TotalChannels: new(2)})

	w = scantest.Drifting(1777)
	odd := scantest.Write(t, t.TempDir(), "x.dat", scantest.Int16(w.Among(3, map[int][]float64{1: w.Levels(0, 5000)})...))
	_ = sampledtest.Refused(t, odd, format.Options{}, "could be 3 channels at 1777 Hz")
	sampledtest.ReadWire(t, w, odd, format.Options{SampleRate: new(1777.0)})
}

func TestDATOfBytesIsNotTakenForHalfTheRate(t *testing.T) {
	w := scantest.Drifting(10000)
	for _, high := range []float64{1, 200} {
		var data []byte
		for _, v := range w.Levels(0, high) {
			data = append(data, byte(v))
		}
		path := scantest.Write(t, t.TempDir(), "x.dat", data)
		_ = sampledtest.Refused(t, path, format.Options{}, "--sample-type uint8")
		sampledtest.ReadWire(t, w, path, format.Options{SampleType: "uint8"})
	}
	for _, high := range []float64{257, 32767} {
		sampledtest.ReadWire(t, w, scantest.Write(t, t.TempDir(), "x.dat", scantest.Int16(w.Levels(0, high))), format.Options{})
	}
}

func TestDATOfIntan(t *testing.T) {
	w := scantest.Drifting(2000)
	folder := t.TempDir()
	word := w.Levels(0, 8)
	for i := range word {
		word[i] += float64(i/33%2 + 32768*(i/7000%2))
	}
	sampledtest.Mentions(t, sampledtest.ReadWire(t, w, scantest.Write(t, folder, "digitalin.dat", scantest.Int16(word)), format.Options{}), "bit: 3")
	// Read as int16, these levels would wrap around and swap.
	analogue := scantest.Noisy(w.Levels(32768, 43000), 20, 1)
	sampledtest.Mentions(t, sampledtest.ReadWire(t, w, scantest.Write(t, folder, "board-ANALOG-IN-1.dat", scantest.Int16(analogue)), format.Options{}), "polarity: normal")
}

func TestDATWithMissingValues(t *testing.T) {
	w := scantest.Drifting(1000)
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
	sampledtest.ReadWire(t, w, path, format.Options{SampleType: "float32", FullScan: true})
	_ = sampledtest.Refused(t, path, format.Options{SampleType: "float32", Bit: new(0)}, "integer samples")
	_ = sampledtest.Refused(t, path, format.Options{SampleType: "complex"}, "no sample type", "float64")
}

func TestDATWithoutTimecode(t *testing.T) {
	w := scantest.Drifting(1000)
	folder := t.TempDir()
	_ = sampledtest.Refused(t, scantest.Write(t, folder, "empty.dat", nil), format.Options{}, "empty.dat is empty")
	_ = sampledtest.Refused(t, scantest.Write(t, folder, "short.dat", []byte{1, 2, 3}), format.Options{TotalChannels: new(4)}, "no whole row")
	sampledtest.LacksTimecode(t, scantest.Write(t, folder, "tiny.dat", []byte{1, 2, 3, 4}), format.Options{}, "cut off")
	sampledtest.LacksTimecode(t, scantest.Write(t, folder, "flat.dat", make([]byte, 80000)), format.Options{}, "flat")
	sampledtest.LacksTimecode(t, scantest.Write(t, folder, "renamed.bin", scantest.Int16(w.Among(4, nil)...)), format.Options{}, "--total-channels", ".meta")
	_ = sampledtest.Refused(t, scantest.Write(t, folder, "x.xyz", make([]byte, 99)), format.Options{}, "no format", "--format")
}

func FuzzDAT(f *testing.F) {
	w := scantest.New(25, 20, 0)
	f.Add(scantest.Int16(w.Levels(0, 999)), 0, uint8(0), 0.0)
	f.Add(scantest.Int16(w.Levels(0, 999)), 1, uint8(32), 0.0)
	f.Add(scantest.Int16(w.Levels(0, 4), w.WithWidth(0.1).Levels(700, 0)), 2, uint8(1), 25.0)
	f.Fuzz(func(t *testing.T, data []byte, channels int, mode uint8, rate float64) {
		opts := format.Options{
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
		got, err := reader.Read(t.Context(), scantest.Write(t, t.TempDir(), "x.dat", data), opts)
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
