package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/rigclock/rigclock/daemon/internal/quality"
	"github.com/rigclock/rigclock/daemon/status"
)

func collectClock(c status.Clock, gauge, counter emitter) {
	for _, state := range []quality.State{quality.Unsynchronised, quality.Locked, quality.Holdover} {
		gauge("clock_state", "1 for the clock's state.", one(c.State == state.String()), prometheus.Labels{"state": state.String()})
	}
	gauge("clock_stratum", "The NTP stratum, or 0 if unknown.", float64(c.Stratum), nil)
	if c.ErrorBoundMicros != nil {
		gauge("clock_error_bound_seconds", "The limit of the clock's distance from UTC.", *c.ErrorBoundMicros/1e6, nil)
	}
	counter("clock_steps_total", "Steps of the system clock.", float64(c.Steps), nil)
}
