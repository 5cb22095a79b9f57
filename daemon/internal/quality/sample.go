package quality

import (
	"time"

	"github.com/rigclock/rigclock/daemon/internal/schedule"
)

// Sample is all the evidence at one moment.
type Sample struct {
	Now       time.Time     // by the system clock
	Elapsed   time.Duration // since the boot, by a clock that is never stepped
	Chrony    Tracking
	ChronyErr error
	Kernel    Kernel
	Receiver  *Receiver     // nil if gpsd is not asked
	Server    *ServerStatus // nil if no server's status is asked for
	Pulse     Pulse
}

// Pulse is what the daemon sees of the receiver's pulse at its pin. It is zero where that cannot be read.
type Pulse struct {
	// Distance is how far the edge was measured from the clock's second, with the measurement's resolution.
	// chronyd cannot see it: it is mostly the delay of the interrupt that stamps the pulse.
	Distance time.Duration
	// Active says that the pin still had the level of the pulse, at Age after the edge that the kernel stamped.
	Active bool
	Age    time.Duration
}

// Kernel is the kernel's account of the system clock.
type Kernel struct {
	Synchronised           bool
	MaxError               time.Duration
	LeapInsert, LeapDelete bool
}

// Leap returns the leap second that is announced for the end of the day.
func (s Sample) Leap() schedule.Leap {
	switch {
	case s.Kernel.LeapInsert || s.Chrony.LeapInsert:
		return schedule.LeapInsert
	case s.Kernel.LeapDelete || s.Chrony.LeapDelete:
		return schedule.LeapDelete
	default:
		return schedule.NoLeap
	}
}

// Tracking is chronyd's account of the system clock.
type Tracking struct {
	Synchronised bool
	Local        bool
	Source       string // the name of the one that it follows
	Stratum      int
	LeapInsert   bool
	LeapDelete   bool

	Updated        time.Time     // when the source last corrected the clock
	LastOffset     time.Duration // and by how much
	Correction     time.Duration // how far chronyd's time is ahead of the system clock, until it has slewed that away
	RootDelay      time.Duration
	RootDispersion time.Duration

	Sources []Source
}

func (t Tracking) errorBound() time.Duration {
	return t.Correction.Abs() + t.RootDispersion + t.RootDelay/2
}

// Source is a line of `chronyc sources`.
type Source struct {
	Name     string // a server's address, or a reference ID
	Host     string // as chrony's config has it
	Refclock bool
	Stratum  int
	Poll     time.Duration
	Reach    uint8 // a bit for each of the last polls, the newest lowest

	Sampled bool          // the rest describes the last sample
	Age     time.Duration // to within a second
	Offset  time.Duration // how far chronyd's time was ahead of it
	Error   time.Duration // what the source admits to, and half the round trip
}

// heard reports whether the source still gives samples. It goes by the source's polls,
// because after an outage or a burst chronyd's update interval is that of the outage or burst.
func (s Source) heard() bool {
	const lastThreePolls = 0b111
	patience := 4 * s.Poll
	if !s.Refclock { // chronyd drops answers that were long on their way, and at times many in a row
		patience = max(16*s.Poll, time.Minute)
	}
	return s.Sampled && (s.Age <= 15*time.Second || s.Reach&lastThreePolls != 0 && s.Age <= patience)
}

// inLab reports whether the source is a server that is polled more often than a public one may be,
// as setup does with the lab's GPS Pi.
func (s Source) inLab() bool { return !s.Refclock && s.Poll < 16*time.Second }

// after reports whether all that went into the last sample was measured within the last d.
func (s Source) after(d time.Duration) bool {
	if s.Refclock { // its sample is an average over a poll interval
		d -= s.Poll
	}
	return s.Sampled && s.Age+time.Second <= d
}
