package loop

import (
	"time"

	"github.com/rigclock/rigclock/timecode/harp"
)

const (
	bitTime = int64(harp.BitTime)
	stopBit = 9
	// bitTolerance is how late a bit may start. A receiver samples it 5 µs in.
	bitTolerance = int64(3 * time.Microsecond)
	maxToggles   = len(harp.Packet{}) * (stopBit + 1)
)

// bangPacket sends the packet bit by bit. Only the last byte has a fixed time, so the
// other five go where the thread was not interrupted in the last few seconds.
func (l *Loop) bangPacket(r *Record) Outcome {
	last := &r.LastByte
	starts := l.noise.place()
	l.noise.begin(last.Due)
	l.machine.Write(0, 0) // brings the code into the cache

	due := last.Due - starts[0]
	if why := l.mayStart(l.listen(due)-due > int64(l.config.HarpMaxLateness)); why != Sent {
		return why
	}
	outcome, idleFrom := Sent, due
	for i, b := range r.Bytes {
		start, clean := l.bangByte(b, max(last.Due-starts[i], idleFrom))
		last.At, idleFrom = start, start+byteTime
		if !clean {
			// Let the receiver finish whatever it made of that byte, so that it still counts six.
			outcome, idleFrom = Disturbed, l.clock.now()+byteTime
		}
	}
	if last.Lateness() > l.config.HarpMaxLateness {
		return Disturbed
	}
	return outcome
}

// bangByte sends one byte, and returns when it started and whether every bit was on time.
func (l *Loop) bangByte(b byte, due int64) (start int64, clean bool) {
	levels := uint16(b)<<1 | 1<<stopBit
	before := l.listen(due)
	start = l.toggle(false)
	r := l.packet.record
	var stuck uint32
	r.StartBit, stuck = l.readBack(l.config.HarpLine, 0, before, start) // the last byte's stays
	r.PacketStuck = r.PacketStuck || stuck != 0
	clean = start-before <= bitTolerance

	high := false
	for bit := int64(1); bit <= stopBit; bit++ {
		if (levels>>bit&1 != 0) == high {
			continue
		}
		bitDue := start + bit*bitTime
		now := l.listen(bitDue)
		// After an interruption, go on with the bit that is due now. Hurrying through
		// the missed ones could look like another start bit.
		bit = min((now-start)/bitTime, stopBit)
		if (levels>>bit&1 != 0) != high {
			high = !high
			now = l.toggle(high)
		}
		clean = clean && now-bitDue <= bitTolerance
	}
	return start, clean
}

// toggle writes the Harp line, and records and returns when it did.
func (l *Loop) toggle(high bool) int64 {
	var level uint32
	if high {
		level = l.config.HarpLine
	}
	l.machine.Write(l.config.HarpLine, level)
	now := l.clock.now()
	l.noise.observe(now)
	r := l.packet.record
	r.ToggleNanos[r.Toggles] = now - r.LastByte.Due
	r.Toggles++
	return now
}

// listen spins as spin does, and notes where the thread is interrupted.
func (l *Loop) listen(deadline int64) int64 {
	for now := l.clock.now(); ; now = l.poll(now, deadline) {
		l.noise.observe(now)
		if now >= deadline {
			return now
		}
	}
}
