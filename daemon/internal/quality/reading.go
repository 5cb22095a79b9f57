// Package quality answers one question: how far can the system clock be trusted?
//
// A [Probe] gathers the evidence: chronyd's tracking report, the last sample of each of its
// sources, the receiver's own word from gpsd, and the kernel's state. A [Judge] weighs
// it, and remembers what chronyd forgets.
package quality

import (
	"time"

	"github.com/rigclock/rigclock/daemon/status"
)

// State is the system clock's relation to UTC.
type State uint8

// The states. The numbers are published, in a metric and a Harp register.
const (
	Unsynchronised State = 0 // never locked
	Locked         State = 1 // following a time source, and nothing speaks against it
	Holdover       State = 2 // was locked, and is not now
)

// String returns the name that logs and the status use.
func (s State) String() string {
	switch s {
	case Locked:
		return "locked"
	case Holdover:
		return "holdover"
	default:
		return "unsynchronised"
	}
}

// Reading is what is known about the system clock at one moment.
type Reading struct {
	State   State
	Stratum int    // 0 if unsynchronised
	Source  string // such as PPS, or a server's address; it has no space, comma or quote
	// ErrorBound limits the clock's distance from UTC. It means nothing if unsynchronised.
	ErrorBound time.Duration
	// Dispersion is the NTP root dispersion and whatever else widens the bound, for the IRIG status bits.
	Dispersion time.Duration

	// Reason says, in a sentence for the user, why the clock is not locked. Its numbers
	// may change while Cause stays.
	Cause  Cause
	Reason string
	// Advice says what to do about the reason, or about a wide bound.
	Advice string

	Warnings Warnings
	Erratum  Erratum // the newest, if there has been one
	Fallback bool    // a network server stands in for the source that the clock is meant to follow
	Receiver *status.Receiver
	Chrony   *status.Chrony
}

// Erratum says that a source found the clock further from UTC than the bound had allowed.
type Erratum struct {
	Source   string
	Ahead    time.Duration // of the source; negative if the clock was behind it
	From, To time.Time     // the times that were sent since the clock was last in doubt
}

// Rounded rounds a measured size to three digits.
func Rounded(d time.Duration) time.Duration {
	unit := time.Duration(1)
	for d/unit >= 1000 {
		unit *= 10
	}
	return d.Round(unit)
}
