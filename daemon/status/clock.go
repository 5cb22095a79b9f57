package status

// Clock is how far the system clock can be trusted.
type Clock struct {
	State   string `json:"state"` // "unsynchronised", "locked" or "holdover"
	Stratum int    `json:"stratum"`
	Source  string `json:"source"`
	// ErrorBoundMicros limits the distance from UTC. It is nil if the clock is unsynchronised.
	ErrorBoundMicros *float64 `json:"error_bound_us"`
	Reason           string   `json:"reason"` // why it is not locked
	Steps            uint64   `json:"steps"`
}
