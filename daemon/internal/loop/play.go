package loop

import "time"

const (
	rehearsalLead = int64(20 * time.Microsecond)
	// settleWithin is how long a pin may take to show what was written. A kilometre of cable needs less.
	settleWithin = int64(10 * time.Microsecond)
)

// appointment is when something is due, and when the thread must be awake for it.
type appointment struct{ due, wake int64 }

var noAppointment = appointment{never, never}

// play sends the tracks' edges and the Harp packet, whichever is due first, until the second
// has no more. It reports false if a stop came before any of them. After that it finishes.
func (l *Loop) play(begun bool) bool {
	for {
		l.shared.Heartbeat.Add(1)
		if !begun && l.stopping() {
			return false
		}
		now := l.clock.now()
		watch := l.nextWatch(now)
		edge, packet := l.nextEdge(now), l.nextPacket()
		if edge.due == never && !l.packetOwed() && watch == never {
			return true
		}
		switch wake := min(edge.wake, packet.wake); {
		case min(wake, watch)-now >= shortestSleep:
			l.nap(now, min(wake, watch))
		case wake-now >= shortestSleep:
			l.spin(now + shortestSleep) // only to watch a pin
		case packet.due < edge.due:
			begun = true
			l.sendPacket(packet.due)
		default:
			begun = true
			l.sendEdges(edge.due)
		}
	}
}

// nextEdge merges the tracks.
func (l *Loop) nextEdge(now int64) appointment {
	next := noAppointment
	for i := range l.tracks {
		t := &l.tracks[i]
		t.catchUp(now, l.clock.stepped)
		if due := t.due(); due != never {
			window := l.window.length()
			if t.next > 0 { // the edge that marks the second is worth the whole window
				window = min(window, l.window.usual+t.spinShare)
			}
			next = appointment{min(next.due, due), min(next.wake, due-window)}
		}
	}
	return next
}

// write is the edges that are due together.
type write struct {
	due, latest int64
	lines, high uint32
	begins      bool // it begins an item, and so must not follow a step of the clock

	before, at int64 // the clock's readings on either side; at is 0 if nothing was written
	ok         bool
}

// sendEdges writes all edges that are due at the given time, unless one of them can no longer be.
func (l *Loop) sendEdges(due int64) {
	w := write{due: due, latest: never}
	for i := range l.tracks {
		if t := &l.tracks[i]; t.due() == due {
			w.lines |= t.lines
			if w.high |= t.highLines; t.active() {
				w.high ^= t.lines
			}
			w.latest, w.begins = min(w.latest, t.latest()), w.begins || !t.onWire
		}
	}
	// A rehearsal with no line brings the code into the cache.
	l.strike(&write{due: due - rehearsalLead, latest: due - rehearsalLead/4})
	if l.strike(&w); w.at == 0 {
		return
	}

	shown, stuck := l.readBack(w.lines, w.high, w.before, w.at)
	if due == l.record.Rise.Due {
		l.record.Mark = shown
	}
	for i := range l.tracks {
		if t := &l.tracks[i]; t.lines&w.lines != 0 {
			t.wrote(Event{Edge: Edge{At: w.at}, Stuck: t.lines&stuck != 0, Overslept: l.woke > due}, w.ok)
		}
	}
}

//go:noinline
func (l *Loop) strike(w *write) {
	w.before = l.spin(w.due)
	if w.before > w.latest || w.begins && l.clock.stepped {
		return
	}
	w.ok = l.machine.Write(w.lines, w.high)
	w.at = l.clock.now()
}

// readBack reads lines that were written between two readings of the clock, until they
// show their new levels. It returns when they did, or else those that never did.
func (l *Loop) readBack(lines, high uint32, before, after int64) (shown Sighting, stuck uint32) {
	if lines &= l.config.Readable; lines == 0 {
		return Sighting{}, 0
	}
	for now := after; ; {
		lastChance := now-after > settleWithin
		var levels uint32
		levels, now = l.look(now, lines)
		if stuck = (levels ^ high) & lines; stuck == 0 {
			return between(before, now), 0
		} else if lastChance {
			return Sighting{}, stuck
		}
	}
}
