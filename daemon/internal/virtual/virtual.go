// Package virtual is the hardware that the virtual back end pretends to have: a GPS receiver
// and a UART. Both are pure functions of time, in nanoseconds, so that the timing process,
// the VCD and a benchmark all see the same.
package virtual

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/rigclock/rigclock/timecode/harp"
)

const second = int64(time.Second)

// Receiver pulses once a second.
type Receiver struct {
	// Early is how long before the system clock's second the pulse comes.
	Early time.Duration
	// Rough makes it scatter by 0.4 µs and wander by ±1 µs in five minutes. One pulse in ten
	// is then missing, and one in ten comes after a glitch of up to 8 µs.
	Rough bool
}

// Span is a time for which a line is high. The zero value is none.
type Span struct{ Rise, Fall int64 }

// Has reports whether the line is high at a time.
func (s Span) Has(t int64) bool { return s.Rise <= t && t < s.Fall }

// Pulse returns the pulse of a Unix second, and the glitch before it.
func (r Receiver) Pulse(unix int64) (glitch, pulse Span) {
	const width = int64(100 * time.Millisecond)
	rise := unix*second - int64(r.Early)
	if !r.Rough {
		return Span{}, Span{rise, rise + width}
	}
	var random rand.PCG
	random.Seed(uint64(unix), uint64(unix))
	below := func(n int64) int64 { return int64(random.Uint64() % uint64(n)) }

	rise += int64(1000*math.Sin(2*math.Pi*float64(unix%300)/300)) + below(1000) - below(1000)
	switch below(10) {
	case 0:
		return Span{}, Span{}
	case 1:
		glitch.Rise = rise - 10_000 - below(80_000)
		glitch.Fall = glitch.Rise + 100 + below(7900)
	}
	return glitch, Span{rise, rise + width}
}

// Nearest returns the Unix second whose pulse is nearest to a time.
func (r Receiver) Nearest(t int64) int64 { return (t + int64(r.Early) + second/2) / second }

// High returns the level of the receiver's line.
func (r Receiver) High(t int64) bool {
	glitch, pulse := r.Pulse(r.Nearest(t))
	return glitch.Has(t) || pulse.Has(t)
}

// UART sends at the Harp clock's rate. The zero value is idle.
type UART struct {
	start int64
	bytes harp.Packet
	count int
}

// Send starts up to six bytes at a time.
func (u *UART) Send(t int64, bytes []byte) { u.start, u.count = t, copy(u.bytes[:], bytes) }

// High returns the level of the UART's line.
func (u *UART) High(t int64) bool {
	bit := (t - u.start) / int64(harp.BitTime)
	if t < u.start || bit >= int64(10*u.count) {
		return true
	}
	withStartAndStop := uint16(u.bytes[bit/10])<<1 | 1<<9
	return withStartAndStop>>(bit%10)&1 != 0
}
