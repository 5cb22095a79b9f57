package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/rigclock/rigclock/daemon/status"
)

func collectOutputs(r *status.Report, gauge, counter emitter) {
	for name, o := range map[string]status.Output{"irig": r.IRIG, "harp": r.Harp} {
		if o.State == "off" {
			continue
		}
		labels := prometheus.Labels{"output": name}
		gauge("output_sending", "1 if the output is being sent.", one(o.State == "sending"), labels)
		counter("output_sent_total", "Pulses or packets sent.", float64(o.Sent), labels)
		counter("output_disturbed_total", "Pulses or packets sent that a receiver may have misread.", float64(o.Disturbed), labels)
		for reason, n := range o.SkippedBy {
			counter("output_skipped_total", "Pulses or packets left out.", float64(n), prometheus.Labels{"output": name, "reason": reason})
		}
		if l := o.Lateness; l.Edges > 0 {
			for statistic, micros := range map[string]float64{"median": l.MedianMicros, "p99": l.P99Micros, "worst": l.WorstMicros} {
				gauge("output_lateness_seconds", "Lateness of the last ten minutes' edges.", micros/1e6,
					prometheus.Labels{"output": name, "statistic": statistic})
			}
		}
	}
}
