package status

// Output is one signal. Its counts are of pulses or packets, since the daemon started.
type Output struct {
	State     string `json:"state"` // "off", "waiting", "sending" or "failing"
	Where     string `json:"where"`
	Sent      uint64 `json:"sent"` // includes Disturbed
	Disturbed uint64 `json:"disturbed"`
	Skipped   uint64 `json:"skipped"`
	// SkippedBy splits Skipped by cause, under the names that the frame log's notes use.
	SkippedBy map[string]uint64 `json:"skipped_by"`
	Lateness  Lateness          `json:"lateness"`
}

// Lateness describes the edges of about the last ten minutes.
type Lateness struct {
	Edges        int     `json:"edges"`
	MedianMicros float64 `json:"median_us"`
	P99Micros    float64 `json:"p99_us"`
	WorstMicros  float64 `json:"worst_us"`
}
