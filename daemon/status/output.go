package status

// Output is one signal. Its counts are of pulses, packets, words or frames, since the daemon started.
type Output struct {
	// Name and Signal are those of an [[output]] in the config. They are empty for IRIG-H and Harp.
	Name   string `json:"name,omitempty"`
	Signal string `json:"signal,omitempty"`

	State     string `json:"state"` // "off", "waiting", "sending" or "failing"
	Where     string `json:"where"`
	Sent      uint64 `json:"sent"` // includes Disturbed
	Disturbed uint64 `json:"disturbed"`
	Skipped   uint64 `json:"skipped"`
	// SkippedBy splits Skipped by cause, under the names that the frame log's notes use.
	SkippedBy map[string]uint64 `json:"skipped_by"`
	Lateness  Lateness          `json:"lateness"`
	// Offset is how long after the receiver's pulse the pin marks the second. It is nil if that is not measured.
	Offset *Offset `json:"offset"`
}

// Lateness describes the edges of about the last ten minutes.
// The median and the p99 of a faster signal are of its last 6,000.
type Lateness struct {
	Edges        int     `json:"edges"`
	MedianMicros float64 `json:"median_us"`
	P99Micros    float64 `json:"p99_us"`
	WorstMicros  float64 `json:"worst_us"`
}

// Offset is a distance in time from the receiver's pulse, as read at the pins during the last minute.
type Offset struct {
	Seconds      int     `json:"seconds"` // how many of them gave a reading
	MedianMicros float64 `json:"median_us"`
	// ScatterMicros estimates the standard deviation from the median absolute deviation.
	ScatterMicros float64 `json:"scatter_us"`
	// ResolutionMicros is how far a typical single reading may be off, either way.
	ResolutionMicros float64 `json:"resolution_us"`
}

// PPS is the receiver's pulse, as the daemon sees it at its pin.
type PPS struct {
	// State is "measured", "far" if the pulse is not near the clock's second, or "not_measured".
	State  string `json:"state"`
	Reason string `json:"reason"` // for any state but "measured"
	Where  string `json:"where"`  // empty if no pin is watched
	// Followed is true while the lead offset follows the pulse.
	Followed bool `json:"followed"`
	// Clock is how long after the pulse the system clock's second begins, and so by how much
	// the time that chrony serves is behind. It is nil if that is not measured.
	Clock *Offset `json:"clock"`
}
