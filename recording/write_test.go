package recording

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// decodedIn returns the result of g as if from a file in a folder of its own.
func (g rig) decodedIn(t *testing.T) (r *Result, dir string) {
	t.Helper()
	dir = t.TempDir()
	r = g.decode(t, Options{})
	r.Input = writeFile(t, filepath.Join(dir, "test.dat"), []byte("samples"))
	r.Files = []string{r.Input}
	return r, dir
}

func mustWrite(t testing.TB, r *Result, d Destination) []string {
	t.Helper()
	paths, err := r.Write(d)
	if err != nil {
		t.Fatal(err)
	}
	return paths
}

func wantFiles(t *testing.T, dir, want string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	var names []string
	for _, e := range entries {
		names = append(names, e.Name())
	}
	if got := strings.Join(names, " "); err != nil || got != want {
		t.Errorf("the folder holds %q (%v), want %q", got, err, want)
	}
}

func TestNoOutputReplacesAnInput(t *testing.T) {
	for _, name := range []string{"test.dat.pulses.npz", "test.dat.clocktable.npz", "test.dat.frames.csv"} {
		r, dir := rig{seconds: 130}.decodedIn(t)
		if err := os.Link(r.Input, filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
		if _, err := r.Write(Destination{}); err == nil || !strings.Contains(err.Error(), "replace the input") {
			t.Errorf("%s: got %v", name, err)
		}
		wantFiles(t, dir, "test.dat "+name)
		if string(readFile(t, filepath.Join(dir, name))) != "samples" {
			t.Errorf("%s was changed", name)
		}
	}
	r, dir := rig{seconds: 130}.decodedIn(t)
	if _, err := r.Write(Destination{Pulses: r.Input + ".clocktable.npz"}); err == nil {
		t.Error("two outputs got one name")
	}
	wantFiles(t, dir, "test.dat")
}

func TestTablesOfAnEarlierRunAreRemoved(t *testing.T) {
	one, dir := rig{seconds: 130}.decodedIn(t)
	two, _ := rig{steps: []change{{300, -100.25}}}.decodedIn(t)
	mustWrite(t, one, Destination{})
	mustWrite(t, two, Destination{Dir: dir})
	wantFiles(t, dir, "test.dat test.dat.frames.csv test.dat.pulses.npz test.dat.segment1.clocktable.npz test.dat.segment2.clocktable.npz")
	mustWrite(t, one, Destination{})
	wantFiles(t, dir, "test.dat test.dat.clocktable.npz test.dat.frames.csv test.dat.pulses.npz")
}

func TestStoredResultsGiveTheSameTimes(t *testing.T) {
	r, _ := rig{ppm: 17.3, losses: []change{{300, 0.4}}}.decodedIn(t)
	paths := mustWrite(t, r, Destination{})
	loaded, err := LoadClockTable(paths[1])
	if err != nil {
		t.Fatal(err)
	}
	same := func(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }
	for _, table := range []*ClockTable{loaded, mustDecode(t, paths[0], Options{}).Tables[0]} {
		for position := 0.0; position < r.LastPosition; position += 7001 {
			if !same(table.ToUTC(position), r.Tables[0].ToUTC(position)) || !same(table.UncertaintySeconds(position), r.Tables[0].UncertaintySeconds(position)) {
				t.Fatalf("position %v has the time %f, not %f", position, table.ToUTC(position), r.Tables[0].ToUTC(position))
			}
		}
		if !slices.Equal(table.Unmapped(), r.Unmapped) || len(r.Unmapped) != 1 {
			t.Errorf("unmapped are %v, not %v", table.Unmapped(), r.Unmapped)
		}
	}
	for i, again := range mustWrite(t, r, Destination{Dir: filepath.Join(t.TempDir(), "new", "folder")}) {
		if !bytes.Equal(readFile(t, again), readFile(t, paths[i])) {
			t.Errorf("%s differs from run to run", filepath.Base(again))
		}
	}
}
