package sim

import (
	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/virtual"
)

// board is what lies between the loop and the wire. The zero value has no delay and no fault.
type board struct {
	receiver *virtual.Receiver

	busDelay   int64 // one way: a read takes twice that
	linkSleeps bool  // after 10 µs without an access, and takes 5 µs to wake
	lastAccess int64

	levels, before uint32 // of the lines, after and before settles
	settles        int64
	shorted        uint32 // to ground

	tx         virtual.UART
	uartDelay  int64
	portAsleep bool
	queued     []byte
}

// access returns how long the bus takes to reach the pins.
func (w *world) access() int64 {
	delay := w.busDelay
	if w.linkSleeps && w.mono-w.lastAccess > 10_000 {
		delay += 5000
	}
	w.lastAccess = w.mono + delay
	return delay
}

// drive posts a write, and returns how long it takes to arrive.
func (w *world) drive(mask, high uint32) int64 {
	delay := w.access()
	w.before, w.levels, w.settles = w.levels, w.levels&^mask|high&mask, w.mono+delay
	return delay
}

func (w *world) Read(mask uint32) uint32 {
	if w.config.Readable == 0 && !w.linkSleeps {
		return 0
	}
	w.advance(w.access())
	high := w.levels
	if w.mono < w.settles {
		high = w.before
	}
	if mask&loop.PPSLine != 0 && w.receiver != nil && w.receiver.High(w.wall()) {
		high |= loop.PPSLine
	}
	if mask&loop.TXLine != 0 && w.tx.High(w.mono) {
		high |= loop.TXLine
	}
	w.advance(w.busDelay)
	return high & mask &^ w.shorted
}
