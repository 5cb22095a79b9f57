package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/rigclock/rigclock/daemon/status"
)

func collectInputs(inputs []status.Input, gauge, counter emitter) {
	for _, in := range inputs {
		labels := prometheus.Labels{"input": in.Name}
		gauge("input_watching", "1 if the input's edges are being logged.", one(in.Watching), labels)
		counter("input_edges_total", "Edges logged.", float64(in.Logged), labels)
		counter("input_unclear_total", "Edges logged without their direction.", float64(in.Unclear), labels)
		counter("input_lost_total", "Edges that were not logged.", float64(in.Lost), labels)
	}
}
