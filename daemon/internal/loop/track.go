package loop

import (
	"math"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/schedule"
)

const never = math.MaxInt64

// track plays one signal: it knows the next edge, and applies the signal's rule when that cannot be kept.
type track struct {
	signal    schedule.Signal
	rule      schedule.Rule
	lines     uint32
	highLines uint32  // those of them that are high while the signal is active
	spinShare int64   // of the budget, for each edge
	trace     *tracer // nil for IRIG-H, whose edges are in the record

	start int64 // of the second
	edges []time.Duration
	next  int

	item      Event // the one on the wire, or the last one
	onWire    bool
	broken    bool
	lastWrite int64
	idleFrom  int64 // no item may be due before this
}

func newTrack(output Output, budget time.Duration, number uint8, trace *tracer) track {
	t := track{signal: output.Signal(), lines: output.Line | output.Inverted, highLines: output.Line, trace: trace}
	t.rule, t.item.Output = t.signal.Rule(), number
	if t.rule.IdleHigh {
		t.highLines = output.Inverted
	}
	t.edges = make([]time.Duration, 0, t.rule.MostEdges+spoilingEdges)
	t.spinShare = int64(time.Second)
	if budget != 0 {
		t.spinShare = int64(budget) / int64(t.rule.MostEdges)
	}
	return t
}

func (t *track) load(second schedule.Second, start int64) {
	t.start, t.edges, t.next = start, t.signal.Edges(second, t.edges[:0]), 0
}

func (t *track) active() bool { return t.next%2 == 1 }

// planned returns the next edge's place in the schedule.
func (t *track) planned() int64 { return t.start + int64(t.edges[t.next]) }

// due returns when to write the next edge.
func (t *track) due() int64 {
	switch {
	case t.next == len(t.edges):
		return never
	case t.active():
		return max(t.planned(), t.lastWrite+int64(t.rule.LeastActive))
	default:
		return t.planned()
	}
}

// latest returns the time after which the next edge must not be written as planned.
func (t *track) latest() int64 {
	switch {
	case !t.onWire:
		return t.planned() + int64(t.rule.StartWithin)
	case t.rule.Word && !t.broken:
		return t.planned() + int64(t.rule.Within)
	default:
		return never
	}
}

// catchUp gives up what can no longer be sent. An item that has begun goes on whatever the clock does.
func (t *track) catchUp(now int64, stepped bool) {
	for t.next < len(t.edges) {
		switch {
		case t.onWire && now > t.latest():
			t.breakOff(now)
		case t.onWire:
			return
		case stepped:
			t.drop(ClockStep)
		case now > t.latest() || t.planned() < t.idleFrom:
			t.drop(TooLate)
		default:
			return
		}
	}
}

// drop leaves out the next item.
func (t *track) drop(why Outcome) {
	t.begin(0, why)
	if t.next += 2; t.rule.Word {
		t.next = len(t.edges)
	}
	t.trace.add(t.item)
}

func (t *track) begin(at int64, outcome Outcome) {
	t.item = Event{Edge: Edge{t.planned(), at}, Output: t.item.Output, Index: uint16(t.next / 2), Outcome: outcome}
}

// spoilingEdges is how many edges breakOff may add.
const spoilingEdges = 2

// breakOff puts in place of the rest of a word an ending that no receiver takes for a good one.
func (t *track) breakOff(now int64) {
	t.broken = true
	t.disturb()
	elapsed := time.Duration(now - t.start)
	switch {
	case t.active():
		t.edges = append(t.edges[:t.next], max(t.edges[t.next], t.rule.SpoilUntil))
	case elapsed < t.rule.SpoilUntil:
		t.edges = append(t.edges[:t.next], elapsed, t.rule.SpoilUntil)
	default:
		t.edges = t.edges[:t.next]
		t.finish()
	}
}

func (t *track) disturb() {
	if t.item.Outcome == Sent {
		t.item.Outcome = Disturbed
	}
}

// wrote takes note that the next edge was written. The event has the time and the circumstances.
func (t *track) wrote(e Event, ok bool) {
	limit := t.rule.Within
	if !t.onWire {
		limit = t.rule.StartWithin
		t.onWire, t.broken = true, false
		if t.begin(e.At, Sent); !ok {
			t.item.Outcome = WriteFault
		}
	}
	e.Due, e.Output, e.Active = t.planned(), t.item.Output, !t.active()
	t.trace.add(e)
	t.item.Stuck = t.item.Stuck || e.Stuck
	t.lastWrite = e.At
	t.next++

	spoilt := !ok || e.Lateness() > limit
	if spoilt || t.rule.Doubtful != 0 && e.Lateness() > t.rule.Doubtful {
		t.disturb()
	}
	switch {
	case t.next == len(t.edges) || !t.rule.Word && !t.active():
		t.finish()
	case spoilt && t.rule.Word && !t.broken:
		t.breakOff(e.At)
	}
}

func (t *track) finish() {
	t.onWire, t.idleFrom = false, t.lastWrite+int64(t.rule.LeastIdle)
	t.trace.add(t.item)
}
