package recording

import (
	"flag"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Like those of testdata/v1, the tables in testdata/axis are never changed or removed.
var storeAxes = flag.Bool("store-axes", false, "write the tables that testdata/axis lacks")

func storedAxes() map[string]Axis {
	var stamps []float64
	for n := range 600 {
		if n < 150 || n >= 156 {
			stamps = append(stamps, float64(n)/30)
		}
	}
	return map[string]Axis{
		"continuous.dat": {Units: "samples", Last: 49999, Numbers: []trace.Run{{Row: 0, Number: 125000, Count: 25000}, {Row: 25000, Number: 150100, Count: 25000}}},
		"camera.mp4":     {Units: "frames", Last: 593, Stamps: stamps},
		"box.csv":        {Units: "samples", First: 700, Last: 19500, Endless: true, Column: "clock", TickSeconds: 0.001, FirstLine: 2, LastLine: 41},
		"medpc.txt":      {Units: "seconds", First: 0.69, Last: 19.5, Endless: true, TickSeconds: 0.01, Coded: true},
	}
}

// tableOn returns a table of 20 s with a row for each but the first.
func tableOn(t *testing.T, axis Axis) *ClockTable {
	t.Helper()
	table := &ClockTable{units: axis.Units, axis: new(trace.Axis(axis))}
	for second := 1.0; second < 20; second++ {
		table.source, table.reference = append(table.source, second*axis.Last/19.9), append(table.reference, 1780410217+second)
	}
	if err := table.prepare(); err != nil {
		t.Fatal(err)
	}
	return table
}

func TestStoredAxesStillOpen(t *testing.T) {
	for name, want := range storedAxes() {
		want.File = name
		stored, fresh := filepath.Join("testdata", "axis", name+".clocktable.npz"), filepath.Join(t.TempDir(), "fresh.npz")
		if _, err := LoadClockTable(stored); err != nil && *storeAxes {
			fresh = stored
		}
		if err := tableOn(t, want).Save(fresh); err != nil {
			t.Fatal(err)
		}
		for _, path := range []string{stored, fresh} {
			table, err := LoadClockTable(path)
			if err != nil {
				t.Fatal(err)
			}
			if got, known := table.Axis(); !known || !reflect.DeepEqual(got, want) {
				t.Errorf("%s: got %+v", path, got)
			}
			source, _ := table.strictRows()
			beyond := table.ToUTC(want.Last*1.01 + 0.6*map[bool]float64{false: 1}[want.Endless])
			if math.IsNaN(table.ToUTC(want.Last)) || math.IsNaN(beyond) == want.Endless || !want.Endless && source[len(source)-2] != want.Last+0.5 {
				t.Errorf("%s: beyond its end the time is %v, and the strict rows end at %v", path, beyond, source[len(source)-2])
			}
		}
	}
}

func TestAnOlderTableStatesNoAxis(t *testing.T) {
	table, err := LoadClockTable("testdata/v1/test.dat.clocktable.npz")
	if err != nil {
		t.Fatal(err)
	}
	if axis, known := table.Axis(); known || axis.Units != "samples" || math.IsNaN(table.ToUTC(-100)) {
		t.Errorf("got %+v, and %v before sample 0", axis, table.ToUTC(-100))
	}
}

func TestTablesThatWouldFillMemoryOrMislead(t *testing.T) {
	original := members(t, "testdata/axis/camera.mp4.clocktable.npz")
	for says, c := range map[string]struct {
		name string
		npy.Array
	}{
		"limit is 8000000":   {"source", npy.Array{Header: npy.Header{Type: npy.Int8, Shape: []int64{npy.MaxItems + 1}}}},
		"limit is 33554432":  {"_metadata", npy.Array{Header: npy.Header{Type: npy.TextType(9 << 20)}}},
		"500000 entries":     {"_metadata", npy.String(`{"rigclock_format_version": 1, "segments": [` + strings.Repeat("{},", mostCommas) + "{}]}")},
		"must rise strictly": {"frame_seconds", npy.Vector([]float64{0, 2, 1})},
		"runs from 5 to 1":   {"_metadata", npy.String(`{"rigclock_format_version": 1, "axis": {"first": 5, "last": 1}}`)},
	} {
		var data strings.Builder
		if err := c.Write(&data); err != nil {
			t.Fatal(err)
		}
		if _, err := LoadClockTable(withMember(t, original, c.name+".npy", []byte(data.String()))); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want an error with %q", err, says)
		}
	}
}

func TestATableInHarpTimeGivesNoUTC(t *testing.T) {
	table := &ClockTable{source: []float64{0, 100, 200}, reference: []float64{5000, 5001, 5002}, units: "samples", harpTime: true}
	if err := table.prepare(); err != nil {
		t.Fatal(err)
	}
	stored, fresh := filepath.Join("testdata", "axis", "harp.dat.clocktable.npz"), filepath.Join(t.TempDir(), "fresh.npz")
	if _, err := LoadClockTable(stored); err != nil && *storeAxes {
		fresh = stored
	}
	if err := table.HarpTime().Save(fresh); err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{stored, fresh} {
		table, err := LoadClockTable(path)
		if err != nil {
			t.Fatal(err)
		}
		z, err := npy.OpenNPZ(path)
		if err != nil {
			t.Fatal(err)
		}
		plain, _ := z.Floats("reference")
		strict, _ := z.Floats("strict_reference")
		z.Close()
		_, rows := table.Rows()
		times, positions := []float64{0, 50}, []float64{5000, 5000.5}
		table.AllToUTC(times)
		table.AllToSource(positions)
		all := slices.Concat(plain, strict, rows, times, positions, []float64{table.ToUTC(50), table.ToSource(5001)})
		if len(all) != 19 || slices.ContainsFunc(all, func(v float64) bool { return !math.IsNaN(v) }) {
			t.Errorf("%s gives %v as UTC", path, all)
		}
		if count := table.HarpTime(); count.ToUTC(50) != 5000.5 || count.ToSource(5001.5) != 150 {
			t.Errorf("%s: sample 50 is at %v", path, count.ToUTC(50))
		}
	}
}
