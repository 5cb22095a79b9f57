package intan_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled/sampledtest"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

var versions = map[string]sampledtest.Intan{
	"1.5.rhd": {Major: 1, Minor: 5}, "3.3.rhd": {Major: 3, Minor: 3}, "1.0.rhs": {Major: 1, RHS: true},
}

// wire fills whole blocks of both 60 and 128 rows.
var wire = scantest.New(1000, 23.04, 0)

func TestInputs(t *testing.T) {
	flat := make([]float64, wire.Rows)
	for name, r := range versions {
		r.Rate, r.ADC, r.Word = 1000, flat, wire.Levels(1, 5)
		sampledtest.Mentions(t, sampledtest.ReadWire(t, wire, scantest.Write(t, t.TempDir(), name, r.Bytes()), format.Options{}), "(DIGITAL-IN)", "bit: 2")
		// These levels would swap if they were read as signed.
		r.ADC, r.Word = scantest.Noisy(wire.Levels(32000, 43000), 20, 1), flat
		cut := append(r.Bytes(), make([]byte, 100)...)
		sampledtest.Mentions(t, sampledtest.ReadWire(t, wire, scantest.Write(t, t.TempDir(), name, cut), format.Options{}), "channel: 2", "polarity: normal", "last record is cut off")
	}
}

func TestTimestampsPlaceGaps(t *testing.T) {
	r := sampledtest.Intan{Major: 3, Rate: 1000, ADC: make([]float64, wire.Rows), Word: wire.Levels(0, 1)}
	// They overflow, and rows are lost in the first and the last second.
	r.Stamp = func(row int) int32 {
		return int32(int64(math.MaxInt32-9000) + int64(row+5*min(row/128, 1)+7*(row/23000)))
	}
	got := sampledtest.ReadWire(t, wire, scantest.Write(t, t.TempDir(), "x.rhd", r.Bytes()), format.Options{})
	if !slices.Equal(got.Skips, []trace.Skip{{At: 128, Length: 5}, {At: 23000, Length: 7}}) || got.Joins != nil {
		t.Errorf("got the skips %v and the joins %v", got.Skips, got.Joins)
	}
}

func TestRunOfFiles(t *testing.T) {
	// The second file ends within a pulse, one is missing, and the timestamps overflow.
	const rows, zero = 3200, math.MaxInt32 - 7000
	word, folder, firsts := wire.Levels(0, 8), t.TempDir(), []int{0, rows, 2 * rows, 4 * rows, 5 * rows, 6 * rows}
	var paths []string
	for i, first := range firsts {
		r := sampledtest.Intan{Major: 3, Rate: 1000, ADC: make([]float64, rows), Word: word[first:][:rows], Stamp: func(row int) int32 { return int32(zero + int64(first+row)) }}
		paths = append(paths, scantest.Write(t, folder, fmt.Sprintf("m_1_260504_10%02d42.rhd", 20+i), r.Bytes()))
		if m := reader.Member(paths[i], format.Options{}); m.Run != "intan m_1_*.rhd" || m.Number != 260504102042+100*int64(i) {
			t.Errorf("file %d is %v", i, m)
		}
	}
	traces, err := reader.ReadRun(t.Context(), paths, format.Options{})
	if err != nil {
		t.Fatal(err)
	}
	sampledtest.CheckRun(t, wire, traces, firsts)
	for i, got := range traces {
		if *got.RunStart != zero+float64(firsts[i]) {
			t.Errorf("piece %d starts at %f", i, *got.RunStart)
		}
	}
}

func TestFilesOfOtherSessionsDoNotContinue(t *testing.T) {
	const rows = 12800
	for name, c := range map[string]struct {
		named     string
		stamp     int
		continues bool
	}{
		"the next": {"102055", rows, true}, "an hour later": {"112055", rows, false}, "triggered": {"102055", 13, false}, "from 0 again": {"102055", 0, false},
	} {
		w, folder := scantest.New(1000, 25.6, 0), t.TempDir()
		var paths []string
		for i, at := range []string{"102042", c.named} {
			r := sampledtest.Intan{Major: 3, Rate: 1000, ADC: make([]float64, rows), Word: w.Levels(0, 8)[i*rows:][:rows], Stamp: func(row int) int32 { return int32(i*c.stamp + row) }}
			paths = append(paths, scantest.Write(t, folder, "m_260504_"+at+".rhd", r.Bytes()))
		}
		traces, err := reader.ReadRun(t.Context(), paths, format.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if start := *traces[1].RunStart; start > *traces[0].RunStart != c.continues {
			t.Errorf("%s: the second file starts at %g", name, start)
		}
	}
}

func TestOneFilePerSignal(t *testing.T) {
	folder := t.TempDir()
	var stamps []byte
	for row := range wire.Rows {
		stamps = binary.LittleEndian.AppendUint32(stamps, uint32(row+9*(row/12000)))
	}
	scantest.Write(t, folder, "time.dat", stamps)
	info := scantest.Write(t, folder, "info.rhd", sampledtest.Intan{Major: 3, Rate: 1000}.Header())
	electrodes := scantest.Write(t, folder, "amplifier.dat", scantest.Int16(wire.Among(2, nil)...))
	digital := scantest.Write(t, folder, "digitalin.dat", scantest.Int16(wire.Levels(0, 8)))
	for _, path := range []string{digital, info} {
		if got := sampledtest.ReadWire(t, wire, path, format.Options{}); got.NominalRate != 1000 || len(got.Skips) != 1 || got.Axis.File != digital {
			t.Errorf("got a rate of %g and the skips %v in %s", got.NominalRate, got.Skips, got.Axis.File)
		}
	}
	if found, passed, err := reader.Survey(folder); len(found) != 2 || passed != nil || err != nil {
		t.Errorf("found %v and passed over %v, with error %v", found, passed, err)
	}
	sampledtest.LacksTimecode(t, electrodes, format.Options{}, "decode "+digital)
	scantest.Write(t, folder, "time.dat", stamps[:4000])
	sampledtest.Mentions(t, sampledtest.ReadWire(t, wire, digital, format.Options{}), "23040 rows, but time.dat has 1000")
	if err := os.Remove(info); err != nil {
		t.Fatal(err)
	}
	sampledtest.LacksTimecode(t, electrodes, format.Options{}, "decode "+digital)
}

func FuzzHeader(f *testing.F) {
	for _, r := range versions {
		r.Rate, r.ADC, r.Word = 1000, make([]float64, 128), make([]float64, 128)
		f.Add(r.Bytes())
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		if got, err := reader.Read(t.Context(), scantest.Write(t, t.TempDir(), "x.rhd", content), format.Options{}); err == nil && got.End > float64(len(content)) {
			t.Errorf("%d bytes gave %g rows", len(content), got.End)
		}
	})
}
