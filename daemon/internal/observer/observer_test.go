package observer

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/quality"
	"github.com/rigclock/rigclock/daemon/status"
)

type rig struct {
	*Observer
	t       *testing.T
	journal bytes.Buffer
}

var locked = quality.Reading{State: quality.Locked, Source: "PPS", Stratum: 1, ErrorBound: 3456}

func newRig(t *testing.T) *rig {
	r := &rig{t: t}
	r.Observer = New(Setup{IRIGWhere: "GPIO17", HarpWhere: "GPIO12", PPSWhere: "GPIO18", ErrorLimit: time.Millisecond}, slog.New(slog.NewTextHandler(&r.journal, nil)))
	return r
}

func (r *rig) seconds(n int, clock quality.Reading, pulse, packet loop.Outcome) {
	for range n {
		r.SetClock(clock, pulse != loop.Off)
		r.Record(&loop.Record{Seconds: 1, Pulse: pulse, Packet: packet})
	}
}

// expect checks the verdict, and the journal's entries since the last call.
func (r *rig) expect(problem string, entries ...string) {
	r.t.Helper()
	report := r.Report()
	if got := strings.Join(report.Problems, "; "); report.Ready != (problem == "") || !strings.Contains(got, problem) {
		r.t.Errorf("ready is %v, with the problems %q; want %q", report.Ready, got, problem)
	}
	lines := strings.SplitAfter(r.journal.String(), "\n")
	r.journal.Reset()
	if len(lines)-1 != len(entries) {
		r.t.Fatalf("the journal has %q, want %q", lines, entries)
	}
	for i, entry := range entries {
		if !strings.Contains(lines[i], entry) {
			r.t.Errorf("the journal has %q, want %q", lines[i], entry)
		}
	}
}

func TestOutputsAndLog(t *testing.T) {
	r := newRig(t)
	r.seconds(1, locked, loop.Sent, loop.Sent)
	r.seconds(256, locked, loop.Sent, loop.HeaderRule)
	r.seconds(4, locked, loop.Sent, loop.TooLate)
	r.expect("", "clock locked")
	if got := r.Report().Warnings; len(got) != 1 || got[0] != "4 of the last 261 Harp packets were skipped or disturbed" {
		t.Errorf("warnings: %q", got)
	}
	r.seconds(100, locked, loop.Sent, loop.WriteFault)
	r.expect("Harp on GPIO12 is failing: it cannot be written", "ERROR")
	r.seconds(2, locked, loop.Sent, loop.Sent)
	r.expect("", "the Harp output is in order again")

	for lost := range uint64(50) {
		r.LogFile(status.LogFile{Error: "disk full", RowsLost: lost})
	}
	r.expect("disk full", "ERROR", "has lost 1 rows")
	r.Summary()
	r.expect("disk full", "Harp 3 sent, 360 skipped, 0 disturbed, lateness median 0.00 µs, worst 0.00 µs; offsets not measured: no pulse comes near the second on GPIO18; frame log 49 rows")
}

func TestTheWorstEdgeOfAFastSignalCountsForTenMinutes(t *testing.T) {
	out := newOutput("camera", "pulse", "GPIO5", 500, 1000)
	share := loop.Share{Edges: make([]loop.Event, 1000)}
	share.Counts[loop.Sent], share.Edges[7].At = 500, 400_000
	for second := range recentSeconds + 1 {
		out.add(&share, 1)
		share.Edges[7].At = 0
		if got := out.report().Lateness.WorstMicros; (got == 400) != (second < recentSeconds) {
			t.Fatalf("after %d s the worst is %v µs", second, got)
		}
	}
}

func TestSummarise(t *testing.T) {
	var lateness []time.Duration
	for n := 200; n > 0; n-- {
		lateness = append(lateness, time.Duration(n)*time.Microsecond)
	}
	if got := Summarise(lateness); got != (status.Lateness{Edges: 200, MedianMicros: 100, P99Micros: 198, WorstMicros: 200}) {
		t.Errorf("got %+v", got)
	}
}
