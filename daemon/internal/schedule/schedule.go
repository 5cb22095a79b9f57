// Package schedule says what to send for each second, and when. It is pure: it
// reads no clock, and it allocates nothing.
package schedule

import (
	"time"

	"github.com/rigclock/rigclock/timecode/harp"
	"github.com/rigclock/rigclock/timecode/irig"
)

const secondsPerDay = 86400

// Leap is a leap second announced for the end of the current UTC day.
type Leap uint8

// The announcements.
const (
	NoLeap Leap = iota
	LeapInsert
	LeapDelete
)

// Strikes reports whether the clock will be stepped at the very moment when it
// first reaches the given Unix second, so that this second does not really begin then.
func (l Leap) Strikes(second int64) bool {
	switch l {
	case LeapInsert:
		return second%secondsPerDay == 0
	case LeapDelete:
		return (second+1)%secondsPerDay == 0
	default:
		return false
	}
}

// Schedule places the seconds on the system clock. Its times are Unix nanoseconds.
type Schedule struct {
	Lead     time.Duration // how early edges are written
	HarpLead time.Duration // how early Harp packets are written
	Epoch    harp.Epoch
}

// Start returns when the edges that mark a Unix second are due.
func (s Schedule) Start(second int64) int64 { return second*int64(time.Second) - int64(s.Lead) }

// SecondAt returns the last second whose Start is at or before the given time.
func (s Schedule) SecondAt(unixNanos int64) int64 {
	return time.Unix(0, unixNanos+int64(s.Lead)).Unix()
}

// Packet returns the Harp packet that comes just before a Unix second, and when its
// last byte is due to start. If the header rule forbids the packet, ok is false.
func (s Schedule) Packet(second int64) (p harp.Packet, lastByte int64, ok bool) {
	p, ok = harp.Encode(s.Epoch.Seconds(time.Unix(second-1, 0)))
	return p, second*int64(time.Second) - int64(harp.LastByteLead+s.HarpLead), ok
}

// Bit returns the place of a Unix second in its frame. Frames start on the minute.
func Bit(second int64) int {
	return int((second%irig.FrameBits + irig.FrameBits) % irig.FrameBits)
}

// FrameStart returns the first second of the frame in which a Unix second falls.
func FrameStart(second int64) int64 { return second - int64(Bit(second)) }
