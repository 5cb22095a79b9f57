package openephys_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled/sampledtest"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// numbers returns a .npy file of a value for each of so many rows.
func numbers[T int64 | float64](t *testing.T, rows int, value func(row int64) T) []byte {
	t.Helper()
	typ := npy.Int64
	if _, ok := any(T(0)).(float64); ok {
		typ = npy.Float64
	}
	values := make([]T, rows)
	for row := range values {
		values[row] = value(int64(row))
	}
	var b bytes.Buffer
	if err := errors.Join(npy.WriteHeader(&b, npy.Header{Type: typ, Shape: []int64{int64(rows)}}), binary.Write(&b, binary.LittleEndian, values)); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func TestDamagedSampleNumbers(t *testing.T) {
	const first, own, seconds, messages = sampledtest.FirstNumber, "sample_numbers.npy", "timestamps.npy", "../../sync_messages.txt"
	w := scantest.Drifting(1000)
	// until gives the true numbers up to a row, and others from there on.
	until := func(end int64, after func(row int64) int64) []byte {
		return numbers(t, w.Rows, func(row int64) int64 {
			if row < end {
				return first + row
			}
			return after(row - end)
		})
	}
	count, zero := func(row int64) int64 { return row }, func(int64) int64 { return 0 }
	// files replace those beside continuous.dat. Nil deletes one.
	type files map[string][]byte
	for name, c := range map[string]struct {
		files            files
		old              bool
		warning, refusal string
	}{
		"deleted":              {files: files{own: nil}, warning: "numbered from sync_messages.txt"},
		"deleted in 0.5":       {files: files{seconds: nil}, old: true, warning: "can be 2,000 samples late"},
		"emptied":              {files: files{own: {}}, warning: "numbered from sync_messages.txt"},
		"cut off":              {files: files{own: until(1e6, nil)[:128+8*12500]}, warning: "end at row 12500 of 25000"},
		"ending in zeros":      {files: files{own: until(20000, zero)}, warning: "end at row 20000"},
		"numbered anew":        {files: files{own: until(0, count)}, warning: "sample numbers were changed"},
		"restarted alone":      {files: files{own: until(768, count)}, warning: "start again where the events' do not"},
		"only seconds left":    {files: files{own: nil, messages: nil, seconds: numbers(t, w.Rows, func(row int64) float64 { return float64(first+row) / 1000 })}},
		"synchronised seconds": {files: files{own: nil, seconds: numbers(t, w.Rows, func(row int64) float64 { return float64(first+row) / 1000.01 })}, warning: "numbered from sync"},
		"nothing left":         {files: files{own: nil, messages: nil}, refusal: "sample_numbers.npy is missing"},
		"nothing true left":    {files: files{own: until(0, func(row int64) int64 { return first + row - 9000 }), messages: nil}, refusal: "s outside the sample numbers"},
		"deleted, rows lost":   {files: files{own: nil, "continuous.dat": make([]byte, 6*23000)}, refusal: "s outside the sample numbers"},
	} {
		t.Run(name, func(t *testing.T) {
			root, entry := sampledtest.OpenEphys{Wire: w, TTL: map[int]scantest.Wire{1: w}, Old: c.old}.Write(t, t.TempDir())
			for name, content := range c.files {
				if path := scantest.Write(t, filepath.Dir(entry), name, content); content == nil {
					if err := os.Remove(path); err != nil {
						t.Fatal(err)
					}
				}
			}
			if c.refusal != "" {
				_ = sampledtest.Refused(t, root, format.Options{}, c.refusal)
				return
			}
			got := sampledtest.ReadWire(t, w, root, format.Options{})
			if sampledtest.Mentions(t, got, c.warning); !slices.Equal(got.Axis.Numbers, []trace.Run{{Number: first, Count: int64(w.Rows)}}) {
				t.Errorf("the axis has the numbers %v", got.Axis.Numbers)
			}
		})
	}
}

func TestLengthsThatDisagree(t *testing.T) {
	w := scantest.Drifting(1000)
	root, entry := sampledtest.OpenEphys{Wire: w, TTL: map[int]scantest.Wire{1: w}}.Write(t, t.TempDir())
	for _, written := range []int{2, 4} {
		scantest.Write(t, "", entry, make([]byte, 2*written*w.Rows))
		_ = sampledtest.Refused(t, root, format.Options{}, "sample_numbers.npy has 25000", fmt.Sprint("--total-channels ", written))
		sampledtest.Mentions(t, sampledtest.ReadWire(t, w, root, format.Options{TotalChannels: &written}), "structure.oebin is wrong")
	}
	scantest.Write(t, "", entry, make([]byte, 6*20001))
	got, err := reader.Read(t.Context(), root, format.Options{})
	if err != nil || got.End != 20000 {
		t.Fatalf("a cut-off file gave the error %v, or the wrong length", err)
	}
	sampledtest.Mentions(t, got, "has 20001 rows, but sample_numbers.npy has 25000")
}

// Events that are only a little later than they should be still lie among the rows.
func TestRowsNumberedAnewSoonAfterTheStart(t *testing.T) {
	w := scantest.Drifting(1000)
	root, entry := sampledtest.OpenEphys{Wire: w, TTL: map[int]scantest.Wire{1: w}, First: 90}.Write(t, t.TempDir())
	scantest.Write(t, filepath.Dir(entry), "sample_numbers.npy", numbers(t, w.Rows, func(row int64) int64 { return row }))
	sampledtest.Mentions(t, sampledtest.ReadWire(t, w, root, format.Options{}), "numbered from sync_messages.txt")
}

func TestLostEventsAreNamed(t *testing.T) {
	w := scantest.Drifting(1000)
	root, entry := sampledtest.OpenEphys{Wire: w, TTL: map[int]scantest.Wire{1: w}}.Write(t, t.TempDir())
	lost := filepath.Join(root, "events", filepath.Base(filepath.Dir(entry)), "TTL", "sample_numbers.npy")
	if err := os.Remove(lost); err != nil {
		t.Fatal(err)
	}
	if err := sampledtest.Refused(t, root, format.Options{}, lost+" is missing"); strings.Contains(fmt.Sprint(err), "cable") {
		t.Errorf("%v blames the cable", err)
	}
}

// Without sample numbers, only a channel shows that rows were dropped.
func TestAChannelOutweighsEventsOnCountedRows(t *testing.T) {
	w := scantest.Drifting(1000)
	root, entry := sampledtest.OpenEphys{Wire: w, ADC: scantest.Noisy(w.Levels(0, 9000), 20, 1), TTL: map[int]scantest.Wire{1: w}}.Write(t, t.TempDir())
	if err := os.Remove(filepath.Join(filepath.Dir(entry), "sample_numbers.npy")); err != nil {
		t.Fatal(err)
	}
	sampledtest.Mentions(t, sampledtest.ReadWire(t, w, root, format.Options{}), "channel: 2 (ADC1)")
}
