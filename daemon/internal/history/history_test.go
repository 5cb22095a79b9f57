package history

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/rigclock/rigclock/daemon/status"
)

var noon = time.Date(2026, 6, 2, 12, 0, 0, 0, time.UTC)

func add(t *testing.T, h *History, at time.Time, ready bool, bound float64) {
	t.Helper()
	if _, err := h.Add(&status.Report{Time: at, Ready: ready, Clock: status.Clock{ErrorBoundMicros: &bound}}); err != nil {
		t.Fatal(err)
	}
}

func TestWorstOfEachMinuteSurvivesARestartWithAWrongDate(t *testing.T) {
	path := filepath.Join(t.TempDir(), "history")
	h := Open(path)
	add(t, h, noon, true, 3)
	add(t, h, noon.Add(time.Second), false, 9)
	add(t, h, noon.Add(2*time.Second), true, 4)
	add(t, h, noon.Add(time.Minute), true, 5)
	if err := h.Save(); err != nil {
		t.Fatal(err)
	}
	text, _ := os.ReadFile(path)
	if err := os.WriteFile(path, append(text, "{\"start\":17\x00\x00"...), 0o644); err != nil { // a power cut
		t.Fatal(err)
	}

	h = Open(path)
	add(t, h, noon.AddDate(20, 0, 0), false, 0)
	add(t, h, noon.Add(5*time.Minute), true, 6)
	add(t, h, noon.Add(6*time.Minute), true, 7)
	want := []Minute{
		{Start: noon.Unix(), State: NotReady, BoundMicros: 9}, {Start: noon.Unix() + 60, BoundMicros: 5}, {Start: noon.Unix() + 300, BoundMicros: 6},
	}
	if got := Open(path).Last(noon.Add(time.Hour)); !slices.Equal(got, want) {
		t.Errorf(" got %v\nwant %v", got, want)
	}
}

func TestAWeekLeavesADayInASmallFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "history")
	h, at := Open(path), noon
	for range 7 * 1440 {
		at = at.Add(time.Minute)
		add(t, h, at, true, 1)
	}
	text, _ := os.ReadFile(path)
	if lines, minutes := bytes.Count(text, []byte("\n")), len(Open(path).Last(at.Add(-time.Minute))); lines > 2*kept || minutes != 1440 {
		t.Errorf("%d lines hold %d minutes of the last day", lines, minutes)
	}
}
