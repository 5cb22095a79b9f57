// Package pulsetest helps to test the readers of logs, dumps and video.
package pulsetest

import (
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/irig"
)

// Start is the second that the first pulse of IRIG marks.
var Start = time.Date(2026, 3, 15, 14, 30, 47, 0, time.UTC)

// IRIG returns count pulses as a device sees them: the first at first, and the
// others a second of the given length apart.
func IRIG(count int, first, second float64) []trace.Pulse {
	pulses := make([]trace.Pulse, count)
	for i := range pulses {
		now := Start.Add(time.Duration(i) * time.Second)
		width := irig.Encode(now.Truncate(time.Minute), irig.Status{})[now.Second()].Width()
		on := first + float64(i)*second
		pulses[i] = trace.Pulse{On: on, Off: on + width.Seconds()*second}
	}
	return pulses
}

// File writes a temporary file and returns its path.
func File(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// Compare fails unless got has the wanted pulses, each edge within tolerance.
func Compare(t testing.TB, got, want []trace.Pulse, tolerance float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %d pulses, want %d", len(got), len(want))
	}
	for i, p := range want {
		if !(math.Abs(got[i].On-p.On) <= tolerance && math.Abs(got[i].Off-p.Off) <= tolerance) {
			t.Fatalf("pulse %d is %v, want %v", i, got[i], p)
		}
	}
}

// Sound fails unless a trace is one that the decoder may be given, whatever the file held.
func Sound(t testing.TB, got *trace.Trace) {
	t.Helper()
	if span := got.End - got.Start; !(span >= 0) || math.IsInf(span, 0) || !(got.Resolution > 0) {
		t.Fatalf("the trace runs from %v to %v in steps of %v", got.Start, got.End, got.Resolution)
	}
	last := math.Inf(-1)
	for _, p := range got.Pulses {
		for _, edge := range []float64{p.On, p.Off} {
			if edge < last || math.IsInf(edge, 0) {
				t.Fatalf("the edge at %v follows that at %v", edge, last)
			} else if !math.IsNaN(edge) {
				last = edge
			}
		}
	}
}
