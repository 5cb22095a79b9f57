package observer

import (
	"testing"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/quality"
)

func TestOneEntryForEachChangeOfTheClock(t *testing.T) {
	r := newRig(t)
	r.seconds(100, quality.Reading{Reason: "no sky"}, loop.Off, loop.Off)
	r.expect("waiting for the first lock, and sending nothing: no sky", `WARN msg="waiting for the first lock`)
	r.seconds(100, locked, loop.Sent, loop.Sent)
	r.expect("", `INFO msg="clock locked to PPS at stratum 1, error bound 3.5µs"`)

	holdover := quality.Reading{State: quality.Holdover, Source: "PPS", Reason: "no sky"}
	for ; holdover.ErrorBound <= time.Millisecond; holdover.ErrorBound += 15 * time.Microsecond {
		r.seconds(1, holdover, loop.Sent, loop.Sent)
	}
	r.expect("", `WARN msg="clock in holdover`)
	for range 10_000 {
		r.seconds(1, holdover, loop.Sent, loop.Sent)
		holdover.ErrorBound += 15 * time.Microsecond
	}
	r.expect("160ms, past the limit of 1ms", `WARN msg="the clock's error bound is 1.1ms, past`)
	r.seconds(100, locked, loop.Sent, loop.Sent)
	r.expect("", "clock locked", "within its limit again")
}
