// Package metrics serves the daemon's status report to Prometheus.
package metrics

import (
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/rigclock/rigclock/daemon/status"
)

// Serve answers at /metrics until the returned server is closed.
func Serve(listener net.Listener, report func() status.Report) *http.Server {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector(report))
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{
		MaxRequestsInFlight: 4,
		DisableCompression:  true, // a compressor takes a megabyte to save a kilobyte
	}))
	server := &http.Server{Handler: mux, ReadTimeout: 10 * time.Second, WriteTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute}
	go server.Serve(listener) //nolint:errcheck // it returns only when closed
	return server
}

// collector makes its metrics afresh from each report, so that they cannot disagree with the status.
type collector func() status.Report

// An emitter adds one value of one kind of metric.
type emitter func(name, help string, value float64, labels prometheus.Labels)

// Describe announces nothing, because which metrics exist depends on the report.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	emit := func(kind prometheus.ValueType) emitter {
		return func(name, help string, value float64, labels prometheus.Labels) {
			desc := prometheus.NewDesc("rigclock_"+name, help, nil, labels)
			metric, err := prometheus.NewConstMetric(desc, kind, value)
			if err != nil {
				metric = prometheus.NewInvalidMetric(desc, err)
			}
			out <- metric
		}
	}
	gauge, counter := emit(prometheus.GaugeValue), emit(prometheus.CounterValue)
	r := c()

	gauge("info", "The daemon's version and back end.", 1, prometheus.Labels{"version": r.Version, "backend": r.Backend})
	gauge("ready", "1 if it is safe to record.", one(r.Ready), nil)
	gauge("real_time", "1 if the timing thread has real-time priority.", one(r.RealTime), nil)
	gauge("uptime_seconds", "Time since the daemon started.", r.UptimeSeconds, nil)
	gauge("spin_window_seconds", "How long the timing thread busy-waits before an edge.", r.SpinMicros/1e6, nil)

	collectClock(r.Clock, gauge, counter)
	collectOutputs(&r, gauge, counter)
	collectInputs(r.Inputs, gauge, counter)
	for _, link := range r.Links {
		gauge("link_up", "1 if the serial service works.", one(link.OK), prometheus.Labels{"link": link.Name})
	}

	gauge("log_writable", "1 if the frame log can be written.", one(r.Log.Error == ""), nil)
	gauge("log_rows_waiting", "Rows that wait in memory.", float64(r.Log.RowsWaiting), nil)
	counter("log_rows_lost_total", "Rows that did not fit in memory.", float64(r.Log.RowsLost), nil)
	counter("log_seconds_lost_total", "Seconds whose record never reached the log.", float64(r.Log.SecondsLost), nil)
}

func one(yes bool) float64 {
	if yes {
		return 1
	}
	return 0
}
