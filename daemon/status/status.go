// Package status reads the running daemon's account of itself.
//
// The daemon writes one [Report] as JSON to whoever connects to its socket. It reads
// nothing from there, so any user may ask. Fields are added over time, and never removed.
package status

import "time"

// Report is the daemon's state at one moment.
type Report struct {
	// Ready answers "can I record now?". It is true when there are no Problems.
	Ready    bool     `json:"ready"`
	Problems []string `json:"problems"`
	Warnings []string `json:"warnings"`

	Time          time.Time `json:"time"`
	Version       string    `json:"version"`
	UptimeSeconds float64   `json:"uptime_s"`
	Backend       string    `json:"backend"`
	RealTime      bool      `json:"real_time"`
	LeadMicros    float64   `json:"lead_offset_us"`
	SpinMicros    float64   `json:"spin_window_us"`

	Clock Clock  `json:"clock"`
	IRIG  Output `json:"irig"`
	Harp  Output `json:"harp"`
	// Outputs are the config's further ones, in its order.
	Outputs []Output `json:"outputs"`
	Inputs  []Input  `json:"inputs"`
	PPS     PPS      `json:"pps"`
	Links   []Link   `json:"links"`
	Log     LogFile  `json:"log"`
}

// Link is a serial service: the Harp device or the SpiNNaker link.
type Link struct {
	Name   string `json:"name"`
	OK     bool   `json:"ok"`
	Detail string `json:"detail"`
}

// LogFile is the state of the frame log.
type LogFile struct {
	Path        string `json:"path"` // empty until something has been sent
	Error       string `json:"error"`
	RowsWaiting int    `json:"rows_waiting"`
	RowsLost    uint64 `json:"rows_lost"`
	// SecondsLost counts seconds that were sent, but whose record never reached the log.
	SecondsLost uint64 `json:"seconds_lost"`
}
