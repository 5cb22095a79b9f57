package recording

import (
	"archive/zip"
	"bytes"
	"encoding/csv"
	"flag"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Users keep their outputs for years. testdata/vN has those of storedRig in each
// format version there has been, and none of it is ever changed or removed.
var storeVersion = flag.Bool("store-version", false, "write the outputs of a new format version to testdata")

var storedRig = rig{seconds: 200, ppm: 17.3, jitter: 1e-6, losses: []change{{100, 0.4}}}

func storedResult(t *testing.T) *Result {
	t.Helper()
	recorded := storedRig.trace()
	recorded.Events = []trace.Event{{Position: 600000, Name: "tone, loud"}, {Position: 3000000, Name: "=lick"}}
	r, err := decodeTrace("test.dat", recorded, Options{})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func eachVersion(t *testing.T, check func(stored string)) {
	t.Helper()
	if *storeVersion {
		mustWrite(t, storedResult(t), Destination{Dir: fmt.Sprintf("testdata/v%d", formatVersion)})
	}
	for version := 1; version <= formatVersion; version++ {
		check(fmt.Sprintf("testdata/v%d/test.dat", version))
	}
}

func TestStoredFilesStillOpen(t *testing.T) {
	eachVersion(t, func(stored string) {
		table, err := LoadClockTable(stored + ".clocktable.npz")
		if err != nil {
			t.Fatal(err)
		}
		again := mustDecode(t, stored+".pulses.npz", Options{})
		storedRig.check(t, again)
		again.Tables[0] = table
		if s := storedRig.check(t, again); s.unmapped > 4 || s.unmapped == 0 || table.Units() != "samples" || math.Abs(table.Rate()-30000.519) > 0.01 {
			t.Errorf("%s: %v s are unmapped, at %v %s a second", stored, s.unmapped, table.Rate(), table.Units())
		}
		f, err := LoadPulses(stored + ".pulses.npz")
		if err != nil {
			t.Fatal(err)
		}
		// The marker of 09:27:00.
		if got := fmt.Sprintf("%.1f %.1f %d %.0f %d", f.Pulses[37].On, f.Pulses[37].Off, f.Pulses[37].Symbol, f.Pulses[37].UnixTime, f.Pulses[37].Frame); got != "1097718.5 1121719.5 2 1773480420 0" {
			t.Errorf("%s: pulse 37 is %s", stored, got)
		}
	})
}

// Users' scripts name arrays and columns, so today's outputs must still have every one, of the same type.
func TestOutputsKeepWhatTheyHad(t *testing.T) {
	dir := t.TempDir()
	mustWrite(t, storedResult(t), Destination{Dir: dir})
	fresh := filepath.Join(dir, "test.dat")
	eachVersion(t, func(stored string) {
		for _, suffix := range []string{".clocktable.npz", ".pulses.npz"} {
			now := layout(t, fresh+suffix)
			for _, had := range layout(t, stored+suffix) {
				if !slices.Contains(now, had) {
					t.Errorf("%s has lost %s", suffix, had)
				}
			}
		}
		for _, suffix := range []string{".frames.csv", ".events.csv"} {
			had, now := rows(t, stored+suffix), rows(t, fresh+suffix)
			if !slices.EqualFunc(had, now, func(had, now []string) bool {
				return len(now) >= len(had) && slices.EqualFunc(had, now[:len(had)], sameButForMicroseconds)
			}) {
				t.Errorf("%s was %q and is now %q", suffix, had, now)
			}
		}
	})
}

// sameButForMicroseconds leaves the fit free to improve.
func sameButForMicroseconds(a, b string) bool {
	point := strings.IndexByte(a, '.')
	return a == b || len(a) == len(b) && point > 0 && len(a) > point+6 && a[:point+4] == b[:point+4]
}

func rows(t *testing.T, path string) [][]string {
	t.Helper()
	all, err := csv.NewReader(bytes.NewReader(readFile(t, path))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return all
}

// members returns the .npy files in an NPZ.
func members(t testing.TB, path string) map[string][]byte {
	t.Helper()
	data := readFile(t, path)
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		t.Fatal(err)
	}
	all := map[string][]byte{}
	for _, f := range archive.File {
		member, err := f.Open()
		if err == nil {
			all[f.Name], err = io.ReadAll(member)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return all
}

// layout lists the name, dimensions and type of each array and field.
func layout(t *testing.T, path string) (lines []string) {
	t.Helper()
	for name, data := range members(t, path) {
		h, err := npy.ReadHeader(bytes.NewReader(data))
		if err != nil {
			t.Fatal(err)
		}
		for _, f := range append(h.Fields, npy.Field{Type: h.Type}) {
			if f.Type.Kind() == 'U' {
				f.Type = "text"
			}
			lines = append(lines, fmt.Sprintf("%s %d-d %v", name, len(h.Shape), f))
		}
	}
	return lines
}

// withMember returns a copy of an NPZ in which one .npy file has other contents.
func withMember(t testing.TB, original map[string][]byte, name string, data []byte) string {
	t.Helper()
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for each, contents := range original {
		if each == name {
			contents = data
		}
		w, err := archive.CreateHeader(&zip.FileHeader{Name: each})
		if err == nil {
			_, err = w.Write(contents)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return writeFile(t, filepath.Join(t.TempDir(), "edited.npz"), file.Bytes())
}

func TestUnusableStoredFiles(t *testing.T) {
	const tablePath, pulsesPath = "testdata/v1/test.dat.clocktable.npz", "testdata/v1/test.dat.pulses.npz"
	edited := func(path, name string, a npy.Array) string {
		var data bytes.Buffer
		if err := a.Write(&data); err != nil {
			t.Fatal(err)
		}
		return withMember(t, members(t, path), name+".npy", data.Bytes())
	}
	for path, says := range map[string]string{
		edited(tablePath, "_metadata", npy.String(`{"rigclock_format_version": 2}`)):                "upgrade rigclock",
		edited(tablePath, "_metadata", npy.String(`{"rigclock_format_version": 1, "unmapped": [{`)): "metadata is damaged",
		edited(tablePath, "source", npy.Vector([]float64{1, 2})):                                    "source has 2 rows",
		writeFile(t, filepath.Join(t.TempDir(), "cut.npz"), readFile(t, tablePath)[:900]):           "cut off",
		pulsesPath: "not a clock table",
	} {
		if _, err := LoadClockTable(path); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want an error with %q", err, says)
		}
	}
	for path, says := range map[string]string{
		edited(pulsesPath, "rigclock_format_version", npy.Scalar(2)): "upgrade rigclock",
		edited(pulsesPath, "on_position", npy.Vector(nil)):           "on_position has 0 rows",
		edited(pulsesPath, "resolution", npy.Scalar(-1)):             "resolution",
		tablePath: "not a pulses file",
	} {
		if _, err := Decode(t.Context(), path, Options{}); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want an error with %q", err, says)
		}
	}
}

// FuzzNPZ spoils one array of a stored file, since an archive's checksum would stop most other changes.
func FuzzNPZ(f *testing.F) {
	table, pulses := members(f, "testdata/v1/test.dat.clocktable.npz"), members(f, "testdata/v1/test.dat.pulses.npz")
	for _, file := range []map[string][]byte{table, pulses} {
		for name, data := range file {
			f.Add(name, data)
		}
	}
	f.Fuzz(func(t *testing.T, name string, data []byte) {
		var tables []*ClockTable
		if table[name] != nil {
			if loaded, err := LoadClockTable(withMember(t, table, name, data)); err == nil {
				tables = append(tables, loaded)
			}
		}
		if pulses[name] != nil {
			if r, err := Decode(t.Context(), withMember(t, pulses, name, data), Options{}); err == nil {
				tables = append(tables, r.Tables...)
			}
		}
		for _, loaded := range tables {
			source, reference := loaded.Rows()
			if loaded.AllToUTC(source); !slices.Equal(source, reference) {
				t.Error("the rows do not map to their own times")
			}
		}
	})
}
