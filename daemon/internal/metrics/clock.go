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

	if c.Source != "" {
		gauge("clock_source", "1 for the source that the clock follows, or last did.", 1, prometheus.Labels{"source": c.Source})
	}
	gauge("clock_fallback", "1 while a network server stands in for GPS, or for the lab's GPS Pi.", one(c.Fallback), nil)
	if r := c.Receiver; r != nil && r.Fix != quality.FixUnknown {
		gauge("gps_fix", "1 if the receiver has a fix.", one(r.Fix != quality.FixNone), nil)
		if r.Satellites != nil {
			gauge("gps_satellites", "The satellites that the fix uses.", float64(*r.Satellites), nil)
		}
	}
	if c.Chrony != nil {
		collectSources(c.Chrony.Sources, gauge)
	}
}

func collectSources(sources []status.Source, gauge emitter) {
	seen := map[string]bool{} // chrony allows a name twice, and Prometheus does not
	for _, s := range sources {
		if seen[s.Name] || s.OffsetMicros == nil {
			continue
		}
		seen[s.Name] = true
		labels := prometheus.Labels{"source": s.Name}
		gauge("source_offset_seconds", "How far the clock was ahead of the source's last sample.", *s.OffsetMicros/1e6, labels)
		gauge("source_age_seconds", "The age of that sample.", *s.AgeSeconds, labels)
		gauge("source_disagrees", "1 if the source rules out the clock's time.", one(s.State == "disagrees"), labels)
	}
}
