package eventlog_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

func high(at float64) bool {
	return slices.ContainsFunc(code, func(p trace.Pulse) bool { return p.On <= at && at < p.Off })
}

// An analyser writes a row for each change, and a camera's square wave makes those rows steady.
func TestASquareWaveDoesNotMakeChangesSamples(t *testing.T) {
	all := slices.DeleteFunc(events(), func(e event) bool { return e.kind > off })
	for n := range 74 * 60 {
		all = append(all, event{float64(n) / 60, lickOn + n%2})
	}
	slices.SortFunc(all, func(a, b event) int { return cmp.Compare(a.time, b.time) })
	var text strings.Builder
	text.WriteString("Time [s],logic,logic\n")
	var levels [2]int
	for _, e := range all {
		levels[e.kind/2] = 1 - e.kind%2
		fmt.Fprintf(&text, "%.6f,%d,%d\n", e.time, levels[0], levels[1])
	}
	got, err := read(t, "digital.csv", text.String(), reader.TextOptions{})
	if err != nil {
		t.Fatal(err)
	}
	pulsetest.Compare(t, got.Pulses, code, 1e-6)
}

func TestSampledLevels(t *testing.T) {
	// The rows go missing before pulse 18, and come back within pulse 20, whose start is then not known.
	for name, c := range map[string]struct {
		from, to float64
		want     []trace.Pulse
	}{"whole": {want: code}, "rows missing": {21.1, 23.3, slices.Concat(code[:18], code[21:])}} {
		var text strings.Builder
		text.WriteString("time,ttl\n")
		for n := range 7400 {
			if at := float64(n) / 100; at <= c.from || at >= c.to {
				fmt.Fprintf(&text, "%.2f,%v\n", at, high(at))
			}
		}
		got, err := read(t, "log.csv", text.String(), reader.TextOptions{})
		if err != nil {
			t.Fatal(name, err)
		}
		pulsetest.Compare(t, got.Pulses, c.want, 0.00501)
	}
}

func TestAPulseTrainWithoutATimecode(t *testing.T) {
	for header, row := range map[string]string{"time,level\n": "%.3f,1\n%.3f,0\n", "t,pin,state\n": "%.3f,7,1\n%.3f,7,0\n", "": "%.3f\n%.3f\n"} {
		text, want := header, []float64(nil)
		for n := range 60 {
			at := 1.5*float64(n) + float64(n*n%7)/8
			text, want = text+fmt.Sprintf(row, at, at+0.125), append(want, at, at+0.125)
		}
		got, err := reader.Read(t.Context(), pulsetest.File(t, "log.csv", text), reader.Options{Wires: true})
		if err != nil {
			t.Fatal(header, err)
		}
		var times []float64
		for e := range got.AllEvents() {
			times = append(times, e.Position)
		}
		if !slices.Equal(times, want) {
			t.Errorf("%q: got %v", header, times)
		}
	}
}
