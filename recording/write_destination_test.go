package recording

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// recordedAt returns the result of a file that was begun some minutes after nine.
func recordedAt(t *testing.T, path, part string, minutes int) *Result {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	recorded := rig{seconds: 130, start: time.Date(2026, time.March, 14, 9, minutes, 0, 3e8, time.UTC)}.trace()
	recorded.Part = part
	r, err := decodeTrace(writeFile(t, path, []byte("samples")), recorded, Options{})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// wantPlace writes r where For says, and checks that place and the table there.
func wantPlace(t *testing.T, r *Result, d Destination, want string) {
	t.Helper()
	paths := mustWrite(t, r, d.For(r))
	table, err := LoadClockTable(paths[1])
	if err != nil || filepath.Dir(paths[1]) != want || math.Abs(table.ToUTC(1000)-r.Tables[0].ToUTC(1000)) > 0 {
		t.Errorf("%s: the table is %s (%v), want it in %s", r.Input, paths[1], err, want)
	}
}

func TestRecordingsOfOneNameKeepTheirOutputs(t *testing.T) {
	root, out := t.TempDir(), Destination{Dir: t.TempDir()}
	first := recordedAt(t, filepath.Join(root, "mouse1", "recording1", "probe", "continuous.dat"), "", 0)
	second := recordedAt(t, filepath.Join(root, "mouse1", "recording2", "probe", "continuous.dat"), "", 5)
	third := recordedAt(t, filepath.Join(root, "mouse2", "recording2", "probe", "continuous.dat"), "", 10)
	sameTime := recordedAt(t, filepath.Join(root, "mouse1", "recording1", "daq", "continuous.dat"), "", 0)
	for range 2 {
		wantPlace(t, first, out, out.Dir)
		wantPlace(t, second, out, filepath.Join(out.Dir, "recording2"))
		wantPlace(t, third, out, filepath.Join(out.Dir, "recording2-2"))
		wantPlace(t, sameTime, out, filepath.Join(out.Dir, "daq"))
	}
	if _, err := second.Write(out); err == nil || !strings.Contains(err.Error(), first.Input) {
		t.Errorf("writing over another recording's outputs gave %v", err)
	}

	// A recording that is gone keeps its outputs, and takes them again wherever it turns up.
	if err := os.Remove(first.Input); err != nil {
		t.Fatal(err)
	}
	wantPlace(t, second, out, filepath.Join(out.Dir, "recording2"))
	wantPlace(t, recordedAt(t, filepath.Join(root, "archive", "continuous.dat"), "", 0), out, out.Dir)
}

func TestSessionsOfOneFileKeepTheirOutputs(t *testing.T) {
	path := filepath.Join(t.TempDir(), "boxes.txt")
	for range 2 {
		wantPlace(t, recordedAt(t, path, "session 1", 0), Destination{}, filepath.Dir(path))
		wantPlace(t, recordedAt(t, path, "session 2", 0), Destination{}, filepath.Join(filepath.Dir(path), "session-2"))
	}
}

func TestOutputsThatWereCopiedWithTheirRecordingAreItsOwn(t *testing.T) {
	original, copied := t.TempDir(), filepath.Join(t.TempDir(), "copy")
	mustWrite(t, recordedAt(t, filepath.Join(original, "a.dat"), "", 0), Destination{})
	if err := os.CopyFS(copied, os.DirFS(original)); err != nil {
		t.Fatal(err)
	}
	// Another time, as with another --sender-zone.
	wantPlace(t, recordedAt(t, filepath.Join(copied, "a.dat"), "", 30), Destination{}, copied)
}

// A table of the first release does not say where its recording was.
func TestAStoredTableIsKnownByItsTimes(t *testing.T) {
	out := Destination{Dir: t.TempDir()}
	writeFile(t, out.Path("test.dat", tableSuffix(0)), readFile(t, "testdata/v1/test.dat.clocktable.npz"))
	wantPlace(t, recordedAt(t, filepath.Join(t.TempDir(), "day2", "test.dat"), "", 0), out, filepath.Join(out.Dir, "day2"))
	wantPlace(t, storedResult(t), out, out.Dir)
}
