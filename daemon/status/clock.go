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

	// Problem is the one of the report's problems that concerns the clock, or empty.
	Problem string `json:"problem"`
	// Fallback is true while the clock follows a network server in place of its GPS receiver, or of the lab's GPS Pi.
	Fallback bool `json:"fallback"`
	// Receiver is nil if gpsd is not asked, as on a Pi that follows another.
	Receiver *Receiver `json:"receiver"`
	// Chrony is nil while chronyd does not answer.
	Chrony *Chrony `json:"chrony"`
}

// Receiver is the GPS receiver's account of itself, from gpsd.
type Receiver struct {
	Fix string `json:"fix"` // "unknown", "none", "2D" or "3D"
	// Satellites is how many the fix uses. It is nil if the receiver does not say.
	Satellites *int `json:"satellites"`
}

// Chrony is what chronyd hears.
type Chrony struct {
	Sources []Source `json:"sources"`
}

// Source is one of chronyd's time sources.
type Source struct {
	Name string `json:"name"` // a server's address, or a reference ID such as PPS
	// Host is the name in chrony's config, which the servers of a pool share.
	Host string `json:"host"`
	// State is "followed", "agrees", "disagrees" or "silent".
	State string `json:"state"`
	// OffsetMicros is how far the clock was ahead of the last sample, and AgeSeconds
	// is that sample's age. Both are nil if there has been none.
	OffsetMicros *float64 `json:"offset_us"`
	AgeSeconds   *float64 `json:"age_s"`
}
