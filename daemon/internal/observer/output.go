package observer

import (
	"fmt"
	"slices"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/status"
)

const (
	// recentSeconds is the span of the lateness figures and of the warnings.
	recentSeconds = 600
	// recentEdges shortens that span for the median and the p99 of a fast signal.
	recentEdges = 6000
	// stuckAfter is how many seconds in a row a pin may fail to follow.
	stuckAfter = 2
	// failingAfter is how many seconds in a row may go wrong before an output counts as failing.
	failingAfter = 5
)

// output is what has become of one signal.
type output struct {
	name, item string
	signal     string // of one of the config's further outputs
	where      string // empty if the output is off
	broken     string // why it cannot be sent at all
	perSecond  int64  // items

	counts   [loop.Outcomes]uint64
	last     loop.Outcome // the worst of the last second
	badRun   int64        // seconds in a row that were not sent cleanly
	goodRun  int64
	failing  bool
	stuckRun int // seconds in a row in which the pin did not follow
	seconds  int64
	troubled [recentSeconds]int64 // items
	worst    [recentSeconds]time.Duration
	lateness []time.Duration // a ring
	edges    int
	offsets  offsets
}

func newOutput(name, item, where string, perSecond, edgesPerSecond int) output {
	return output{
		name: name, item: item, where: where, perSecond: int64(perSecond),
		lateness: make([]time.Duration, min(recentSeconds*edgesPerSecond, recentEdges)),
	}
}

// addOne takes some seconds of a signal with one item in each.
func (o *output) addOne(outcome loop.Outcome, seconds int64, stuck bool, offset loop.Offset, edges ...loop.Edge) {
	share := loop.Share{Stuck: stuck, Offset: offset}
	share.Counts[outcome] = seconds
	o.add(&share, seconds)
	if outcome.OnWire() {
		for _, edge := range edges {
			o.addEdge(edge)
		}
	}
}

func (o *output) addEdge(edge loop.Edge) {
	o.lateness[o.edges%len(o.lateness)] = edge.Lateness()
	o.edges++
}

func (o *output) add(share *loop.Share, seconds int64) {
	o.offsets.add(share.Offset, seconds)
	for _, event := range share.Edges {
		o.addEdge(event.Edge)
	}
	o.last = loop.Off
	var trouble int64
	for outcome := loop.Sent; outcome < loop.Outcomes; outcome++ {
		if n := share.Counts[outcome]; n > 0 {
			o.counts[outcome] += uint64(n)
			o.last = outcome
			if outcome != loop.Sent && outcome != loop.HeaderRule && outcome != loop.LeapSecond {
				trouble += n
			}
		}
	}
	if o.last == loop.Off {
		return
	}
	for range min(seconds, recentSeconds) {
		o.troubled[o.seconds%recentSeconds], o.worst[o.seconds%recentSeconds] = trouble/seconds, share.WorstLateness()
		o.seconds++
	}
	if trouble > 0 {
		o.badRun, o.goodRun = o.badRun+seconds, 0
	} else {
		o.badRun, o.goodRun = 0, o.goodRun+seconds
	}
	// It takes two good seconds to recover, so that a marginal output does not flap.
	o.failing = o.badRun >= failingAfter || o.failing && o.goodRun < 2

	if share.Stuck {
		o.stuckRun++
	} else if share.Counts[loop.Sent] > 0 {
		o.stuckRun = 0
	}
}

var causes = map[loop.Outcome]string{
	loop.Disturbed:  "it keeps reaching the wire late",
	loop.TooLate:    "the timing thread keeps running late",
	loop.ClockStep:  "the clock keeps being stepped",
	loop.WriteFault: "it cannot be written",
}

// problem says what is wrong with the output now, or "".
func (o *output) problem() string {
	switch {
	case o.broken != "":
		return fmt.Sprintf("%s is not being sent: %s", o.name, o.broken)
	case o.stuckRun >= stuckAfter:
		return fmt.Sprintf("%s on %s does not follow what is written to it; look for a short, or for another output on the same wire", o.name, o.where)
	case !o.failing:
		return ""
	case causes[o.last] == "":
		return fmt.Sprintf("%s on %s is failing", o.name, o.where)
	default:
		return fmt.Sprintf("%s on %s is failing: %s", o.name, o.where, causes[o.last])
	}
}

// warning says what went wrong lately, or "".
func (o *output) warning() string {
	var n int64
	for _, trouble := range o.troubled {
		n += trouble
	}
	if n == 0 {
		return ""
	}
	return fmt.Sprintf("%d of the last %d %s %ss were skipped or disturbed", n, min(o.seconds, recentSeconds)*o.perSecond, o.name, o.item)
}

func (o *output) report() status.Output {
	r := status.Output{
		Where:     o.where,
		Sent:      o.counts[loop.Sent] + o.counts[loop.Disturbed],
		Disturbed: o.counts[loop.Disturbed],
		SkippedBy: map[string]uint64{},
		Lateness:  Summarise(o.lateness[:min(o.edges, len(o.lateness))]),
		Offset:    o.offsets.report(),
	}
	r.Lateness.WorstMicros = max(r.Lateness.WorstMicros, micros(slices.Max(o.worst[:])))
	if o.signal != "" {
		r.Name, r.Signal = o.name, o.signal
	}
	for outcome := range loop.Outcomes {
		if outcome.Missing() {
			r.Skipped += o.counts[outcome]
			r.SkippedBy[outcome.String()] = o.counts[outcome]
		}
	}
	switch {
	case o.problem() != "":
		r.State = "failing"
	case o.where == "":
		r.State = "off"
	case o.last == loop.Off:
		r.State = "waiting"
	default:
		r.State = "sending"
	}
	return r
}

// Summarise returns the percentiles of some edges' lateness, by nearest rank.
func Summarise(lateness []time.Duration) status.Lateness {
	if len(lateness) == 0 {
		return status.Lateness{}
	}
	sorted := slices.Clone(lateness)
	slices.Sort(sorted)
	percentile := func(p int) float64 { return micros(sorted[(len(sorted)*p+99)/100-1]) }
	return status.Lateness{Edges: len(sorted), MedianMicros: percentile(50), P99Micros: percentile(99), WorstMicros: percentile(100)}
}

func micros(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }
