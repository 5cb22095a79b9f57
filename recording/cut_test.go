package recording

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// The camera halves its rate, drops frames, and sees no timecode for its first 10 s.
func TestUnevenFramesAreCounted(t *testing.T) {
	const first, second = 10.25, 1.00003
	var rows []trace.Event
	var truth []float64
	for n := range 140 * 32 {
		if at := float64(n) / 32; n%101 != 7 && (n < 2000 || n%2 == 0) {
			rows = append(rows, trace.Event{Position: at, Name: "frame"})
			truth = append(truth, float64(pulsetest.Start.Unix())+(at-first)/second)
		}
	}
	for _, p := range pulsetest.IRIG(130, first, second) {
		rows = append(rows, trace.Event{Position: p.On, Name: "TimeP (pin 17)"}, trace.Event{Position: p.Off, Name: "TimeN (pin 27)"})
	}
	slices.SortFunc(rows, func(a, b trace.Event) int { return cmp.Compare(a.Position, b.Position) })
	var text strings.Builder
	for _, row := range rows {
		fmt.Fprintf(&text, "%.6f,0,0,%s\n", row.Position, row.Name)
	}
	r, err := Decode(t.Context(), pulsetest.File(t, "camera.csv", text.String()), Options{})
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "table.npz")
	if err := r.Tables[0].Save(path); err != nil {
		t.Fatal(err)
	}
	table, err := LoadClockTable(path)
	if err != nil {
		t.Fatal(err)
	}
	if r.Units != trace.Frames || table.Units() != trace.Frames || r.LastPosition < float64(len(truth)-1) {
		t.Fatalf("the result is in %s up to %v, and its table in %s", r.Units, r.LastPosition, table.Units())
	}
	for n, want := range truth {
		got, event := table.ToUTC(float64(n)), r.Events[n]
		timed := want >= float64(pulsetest.Start.Unix())+0.01
		if event.Position != float64(n) || fmt.Sprint(got) != fmt.Sprint(event.UnixTime) || math.Abs(got-want) > 1e-4 || (timed && math.IsNaN(got)) || (n < 250 && !math.IsNaN(got)) {
			t.Fatalf("frame %d is at %f by the table and %+v as an event, want %f", n, got, event, want)
		}
	}
}
