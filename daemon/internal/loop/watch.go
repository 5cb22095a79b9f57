package loop

import (
	"time"

	"github.com/rigclock/rigclock/timecode/harp"
)

const (
	// FollowLimit is how far from the clock's second the receiver's pulse is followed.
	FollowLimit = 100 * time.Microsecond
	// pulseSearch is how far to either side of the second it is looked for.
	pulseSearch = int64(FollowLimit + 20*time.Microsecond)
	// shortestPulse tells the pulse from a glitch.
	shortestPulse = int64(5 * time.Microsecond)
	// widestSighting allows for two reads and a write across a Pi 5's PCIe link, but not for an interrupt.
	widestSighting = int64(5 * time.Microsecond)
	// blindAfter is the time between two looks that could hide one bit of a packet.
	blindAfter = int64(harp.BitTime)
)

// Sighting is an edge as read at its pin, in Unix nanoseconds. It is zero if there is none.
type Sighting struct {
	At     int64
	Within time.Duration // either way
}

// Seen reports whether there is a sighting.
func (s Sighting) Seen() bool { return s.At != 0 }

// between returns the sighting of an edge that lies between two times, if they are close enough to tell.
func between(after, before int64) Sighting {
	if before-after > widestSighting {
		return Sighting{}
	}
	return Sighting{At: after + (before-after)/2, Within: time.Duration(before-after+1) / 2}
}

// watch looks at a line for a rise after which it stays high. The spinning thread feeds it.
type watch struct {
	line        uint32 // 0 once it is over
	from, until int64
	hold        int64 // for how long the line must stay high

	lastLook   int64 // when it began
	lastLow    int64 // when the last look began that found the line low
	rose       int64 // when the look after that ended
	steadyFrom int64 // the line has been seen high since, without a blind spell
	blindest   int64 // the longest time between two looks
	held       bool
}

// wants returns the line if it is to be read now.
func (w *watch) wants(now int64) uint32 {
	if now < w.from {
		return 0
	}
	return w.line
}

// see takes the levels that were read between two times.
func (w *watch) see(levels uint32, began, ended int64) {
	if w.wants(began) == 0 {
		return
	}
	gap := ended - max(w.lastLook, w.from)
	w.lastLook, w.blindest = began, max(w.blindest, gap)
	switch {
	case levels&w.line == 0:
		w.lastLow, w.rose = began, 0
	case w.lastLow == 0:
	case w.rose == 0:
		w.rose, w.steadyFrom = ended, ended
	case gap >= blindAfter:
		w.steadyFrom = ended
	case began-w.steadyFrom >= w.hold:
		w.held, w.line = true, 0
	}
}

// wake returns when the thread must be awake for the watch, and ends it if its time is up.
func (w *watch) wake(now, window int64) int64 {
	if now > w.until {
		w.line = 0
	}
	if w.line == 0 {
		return never
	}
	return w.from - window
}

// sighting returns the rise. If there was one, but an interruption hides its time, blurred is true.
func (w *watch) sighting() (s Sighting, blurred bool) {
	if w.held && w.steadyFrom == w.rose {
		s = between(w.lastLow, w.rose)
	}
	return s, w.held && !s.Seen()
}

// expectPulse sets the watch for the receiver's pulse of the record's second.
func (l *Loop) expectPulse() {
	second := l.record.Second * int64(time.Second)
	l.pps = watch{line: PPSLine & l.config.Readable, from: second - pulseSearch, until: second + pulseSearch, hold: shortestPulse}
}

// nextWatch returns when the thread must be awake to watch a pin.
func (l *Loop) nextWatch(now int64) int64 {
	if l.clock.stepped {
		l.pps = watch{}
	}
	return min(l.pps.wake(now, l.window.length()), l.tx.wake(now, 0))
}

// look reads the given lines and those that are watched, and then the clock, whose last reading was now.
func (l *Loop) look(now int64, lines uint32) (levels uint32, after int64) {
	levels = l.machine.Read(lines | l.pps.wants(now) | l.tx.wants(now))
	after = l.clock.now()
	l.readTime = min(after-now, slowestRead)
	l.pps.see(levels, now, after)
	l.tx.see(levels, now, after)
	return levels, after
}
