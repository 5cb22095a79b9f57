package loop

import (
	"time"

	"github.com/rigclock/rigclock/daemon/internal/quality"
	"github.com/rigclock/rigclock/timecode/irig"
)

// Outcome is what became of one pulse or packet.
type Outcome uint8

// The outcomes. Only Sent and Disturbed reached the wire.
const (
	Off        Outcome = iota // this output is not in use, or waits for the first lock
	Sent                      // whole, and within its limit
	Disturbed                 // sent, but a receiver may have misread it
	TooLate                   // the thread was stalled past the limit
	ClockStep                 // the clock was stepped first
	LeapSecond                // it would have named a second that a leap second moves
	Withheld                  // it would have helped a broken frame to decode
	HeaderRule                // a timestamp that contains the Harp header
	WriteFault                // the pin or the UART could not be written
	Outcomes                  // the number of outcomes
)

var outcomeNames = [Outcomes]string{
	"off", "sent", "disturbed", "too_late", "clock_step", "leap_second", "withheld", "header_rule", "write_fault",
}

// String returns the name that logs and metrics use.
func (o Outcome) String() string { return outcomeNames[o] }

// OnWire reports whether anything was sent.
func (o Outcome) OnWire() bool { return o == Sent || o == Disturbed }

// Missing reports whether something was due and not sent.
func (o Outcome) Missing() bool { return o > Disturbed }

// Edge is one timed write, in Unix nanoseconds.
type Edge struct {
	Due int64
	At  int64 // the clock as read right after the write
}

// Lateness returns how long after its deadline the write was done.
func (e Edge) Lateness() time.Duration { return time.Duration(e.At - e.Due) }

// Record is the loop's account of one second. It crosses between two processes
// through shared memory, so it holds no pointer.
//
// All its times are on the time scale that held when the second began. A step of
// the clock takes effect after the record that reports it.
type Record struct {
	Second int64 // the Unix second that the packet announces and the pulse marks
	// Seconds is 1, or the length of a run of seconds that a stall swallowed whole.
	Seconds int64

	// Skipped is why nothing at all was sent in them, or Off.
	Skipped Outcome

	Pulse      Outcome
	Symbol     irig.Symbol
	Rise, Fall Edge // Rise.Due is that of every output's first edge

	Packet   Outcome
	Bytes    [6]byte
	LastByte Edge  // if the UART's pin showed the start bit, At is when
	HeadAt   int64 // when the first five bytes of a split packet were written

	// Events is how many the other outputs have put in the Trace.
	Events int

	// What the pins showed: the receiver's pulse, the edges that mark the second, and the last byte.
	PPS, Mark, StartBit     Sighting
	PPSBlurred              bool // the pulse came while the thread was interrupted
	PulseStuck, PacketStuck bool // the pin did not follow
	Lead                    time.Duration
	Followed                bool // the pulse had its say in the next second's lead

	Stepped bool
	Step    time.Duration
	Leap    bool          // the step was an announced leap second
	Shift   time.Duration // the sum of all earlier steps

	State      quality.State
	ErrorBound time.Duration
	SpinWindow time.Duration

	// The changes of level of a bit-banged packet, from LastByte.Due. The first is to low.
	Toggles     int
	ToggleNanos [maxToggles]int64
}
