package inputs

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// InterruptCounter returns a function that reads how often a pin has interrupted, while the consumer watches it.
func InterruptCounter(consumer string, pin int) func() (count uint32, ok bool) {
	var irq string
	value := func(dir, name string) string {
		text, _ := os.ReadFile(filepath.Join(dir, name)) // then there is no count
		return strings.TrimSpace(string(text))
	}
	ours := func(dir string) bool {
		return value(dir, "actions") == consumer && value(dir, "hwirq") == strconv.Itoa(pin)
	}
	return func() (count uint32, ok bool) {
		if irq == "" || !ours(irq) {
			all, _ := filepath.Glob("/sys/kernel/irq/*")
			i := slices.IndexFunc(all, ours)
			if i < 0 {
				return 0, false
			}
			irq = all[i]
		}
		for field := range strings.SplitSeq(value(irq, "per_cpu_count"), ",") {
			n, err := strconv.ParseUint(field, 10, 32)
			if err != nil {
				return 0, false
			}
			count += uint32(n)
		}
		return count, true
	}
}

// audit finds the edges that the kernel merged. Each interrupt only leaves a stamp for a kernel thread,
// which makes the event and numbers it. If that thread is held up, several edges become one event
// with no gap in the numbers. Only the count of interrupts shows it.
type audit struct {
	// A count of interrupts was taken at this time, and waits for the events up to then.
	at         time.Time
	interrupts uint32
	events     uint32
	passed     bool // a later event has come, so events is final

	since  time.Time // the time of the count before; zero if there was none
	excess uint32    // of interrupts over events, by then
}

func (a *audit) see(stamp time.Time, number uint32) {
	if a.passed {
		return
	}
	if a.events = number; stamp.After(a.at) {
		a.events, a.passed = number-1, true
	}
}

// settle judges the waiting count, and takes the next. It is for right after the events have been
// collected, the last of which has the given number. It may tell of a merged edge late, but never falsely.
func (a *audit) settle(count func() (uint32, bool), number uint32) (merged uint32, from, to time.Time) {
	from, to = a.since, a.at
	if excess := a.interrupts - a.events; from.IsZero() {
		a.excess = excess // the count goes on from the pin's earlier users
	} else if int32(excess-a.excess) > 0 {
		merged, a.excess = excess-a.excess, excess
	}
	// An edge during the reading must make the first excess no smaller, and later ones no larger.
	before := time.Now()
	interrupts, ok := count()
	*a = audit{at: time.Now(), interrupts: interrupts, events: number, since: to, excess: a.excess}
	if to.IsZero() {
		a.at = before
	}
	if !ok {
		*a = audit{}
	}
	return merged, from, to
}
