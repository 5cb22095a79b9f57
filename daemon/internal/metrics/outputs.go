package metrics

import (
	"maps"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/rigclock/rigclock/daemon/status"
)

func collectOutputs(r *status.Report, gauge, counter emitter) {
	gauge("lead_offset_seconds", "How early the edges are written.", r.LeadMicros/1e6, nil)
	gauge("pps_measured", "1 if the receiver's pulse is seen at its pin, near the clock's second.", one(r.PPS.State == "measured"), nil)
	collectOffset(gauge, "clock_offset_seconds", "The system clock's second after the receiver's pulse, in the last minute.", r.PPS.Clock, nil)

	outputs := map[string]status.Output{"irig": r.IRIG, "harp": r.Harp}
	for _, o := range r.Outputs {
		outputs[o.Name] = o
	}
	for name, o := range outputs {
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
		collectOffset(gauge, "output_offset_seconds", "The output's edge after the receiver's pulse, in the last minute.", o.Offset, labels)
		if l := o.Lateness; l.Edges > 0 {
			for statistic, micros := range map[string]float64{"median": l.MedianMicros, "p99": l.P99Micros, "worst": l.WorstMicros} {
				gauge("output_lateness_seconds", "Lateness of the last ten minutes' edges.", micros/1e6,
					prometheus.Labels{"output": name, "statistic": statistic})
			}
		}
	}
}

func collectOffset(gauge emitter, name, help string, o *status.Offset, labels prometheus.Labels) {
	if o == nil {
		return
	}
	for statistic, micros := range map[string]float64{"median": o.MedianMicros, "scatter": o.ScatterMicros, "resolution": o.ResolutionMicros} {
		all := prometheus.Labels{"statistic": statistic}
		maps.Copy(all, labels)
		gauge(name, help, micros/1e6, all)
	}
}
