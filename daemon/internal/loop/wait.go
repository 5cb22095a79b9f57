package loop

import "time"

const (
	// longestSleep bounds how long a stop, a step or a dead supervisor goes unnoticed.
	longestSleep = int64(250 * time.Millisecond)
	// shortestSleep is the least that is worth the risk of waking late.
	shortestSleep = int64(50 * time.Microsecond)
	// latencyMemory is the time over which a slow wake-up is forgotten.
	latencyMemory = int64(100 * time.Second)
	// usualStep is how far one wake-up moves the estimate of the usual latency down.
	usualStep = int64(100 * time.Nanosecond)
	// slowestRead is what a read of the pins may take. One that took longer was interrupted.
	slowestRead = int64(1500 * time.Nanosecond)
)

// spinWindow is how long before a deadline the thread stops sleeping. It follows
// the worst recent wake-up latency, with as much again to spare.
type spinWindow struct {
	least, most int64
	peak        int64
	// usual is the latency that nine wake-ups in ten keep. Signals with many edges cannot afford more.
	usual int64
}

func (w *spinWindow) observe(slept, latency int64) {
	w.peak = min(max(latency, w.peak-w.peak*slept/latencyMemory), w.most)
	if latency > w.usual {
		w.usual = min(w.usual+9*usualStep, w.most)
	} else {
		w.usual -= usualStep
	}
}

func (w *spinWindow) length() int64 { return min(max(2*w.peak, w.least), w.most) }

// nap sleeps towards a time.
func (l *Loop) nap(now, wake int64) {
	length := min(wake-now, longestSleep)
	l.machine.Sleep(time.Duration(length))
	l.woke = l.clock.now()
	l.window.observe(length, l.woke-now-length)
}

// doze sleeps until a time or a step of the clock. It reports false if a stop came first.
func (l *Loop) doze(until int64) bool {
	for !l.stopping() {
		l.shared.Heartbeat.Add(1)
		now := l.clock.now()
		if until-now < shortestSleep || l.clock.stepped {
			return true
		}
		l.nap(now, until)
	}
	return false
}

// spin busy-waits for the deadline and returns the first reading at or after it.
func (l *Loop) spin(deadline int64) int64 {
	now := l.clock.now()
	for now < deadline {
		now = l.poll(now, deadline)
	}
	return now
}

// poll reads the clock again. It first looks at the pins, unless that could run past the
// deadline. That feeds the watches, and keeps a Pi 5's link to its pins from falling asleep.
func (l *Loop) poll(now, deadline int64) int64 {
	if deadline-now <= l.readTime*3/2 {
		return l.clock.now()
	}
	_, after := l.look(now, 0)
	return after
}

func (l *Loop) stopping() bool { return l.shared.Stop.Load() || l.machine.Orphaned() }
