package eventlog

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
)

// In seconds, how far a row may lie before the one above it, as when two threads write the log.
const (
	mostDisorder  = 2
	leastDisorder = 0.1 // which is allowed even if the timecode's stretch shows none
)

// fewestEdges of the timecode make a run one that the user may want decoded.
const fewestEdges = 20

// run is a stretch of a log in which time does not go back.
type run struct {
	span
	first     event
	last      float64 // the time of its last event
	back      float64 // by how much time went back at its start
	own       bool    // and whether it did so within one code
	ons, offs int
	counts    map[*series]int // of the events that must be in order
	mixed     bool            // other codes lie among the timecode's
}

// onClock returns the events that are on the timecode's clock, and any warning.
//
// Where time goes back, the device may have started again, and a time then stands for two
// instants. But some logs write an event only when it is over, and some list code after code.
func (t Timecode) onClock() (span, string, error) {
	h, l := t.habits(), t.Log
	runs := t.runs(h)
	if len(runs) == 1 {
		return l.whole(), h.warning(l), nil
	}
	edges := func(r run) int { return r.ons + r.offs }
	best := slices.MaxFunc(runs, func(a, b run) int { return cmp.Compare(edges(a), edges(b)) })
	goesBack := func(r run) string {
		return fmt.Sprintf("%s: the time of %s runs backwards, by %.6g", l.where(r.first.index), textfile.Quote(r.first.series.name), r.back)
	}
	if !slices.ContainsFunc(runs, func(r run) bool { return r.own }) {
		switch {
		case t.off != nil && t.off.count > 0 && (best.ons == 0 || best.offs == 0):
			return l.whole(), "", nil // The starts and ends are listed apart, and still fit.
		case !best.mixed && !slices.ContainsFunc(runs, func(r run) bool { return r.span != best.span && !r.oneLine() }) &&
			(len(runs) > 2 || runs[0].alongside(best) && runs[1].alongside(best)):
			return l.whole(), goesBack(runs[1]) + "; the log was taken to list one code after another, on one clock. " +
				"If the device restarted there, the other codes' times are wrong", nil
		}
	}
	const advice = "if the rows are only out of order, sort them by time"
	kept := slices.IndexFunc(runs, func(r run) bool { return r.span == best.span })
	for i, r := range runs {
		if i != kept && edges(r) >= fewestEdges {
			return span{}, "", fmt.Errorf("%s; if the device restarted or files were joined, split the file there, and %s", goesBack(runs[max(i, kept)]), advice)
		}
	}
	warning := goesBack(runs[min(kept+1, len(runs)-1)]) + ", as after a restart, so the rows from there on get no time"
	switch {
	case kept == len(runs)-1:
		warning = goesBack(best) + ", as after a restart, so the rows before it get no time"
	case kept > 0:
		warning += ", nor do those before " + l.where(best.first.index)
	}
	return best.span, warning + "; " + advice, nil
}

// oneLine reports whether a run is one code, or the on and off of one line.
func (r run) oneLine() bool {
	var counts []int
	for _, n := range r.counts {
		counts = append(counts, n)
	}
	// The log may begin or end while the line is on.
	return len(counts) == 1 || (len(counts) == 2 && min(counts[0], counts[1]) > 1 && max(counts[0]-counts[1], counts[1]-counts[0]) <= 1)
}

// alongside reports whether a run has its events all through the other's time. What a
// device logs after a restart is hardly ever one line for just as long.
func (r run) alongside(other run) bool {
	const fewest = 4
	quarter := (other.last - other.first.at) / 4
	return r.to-r.from >= fewest && math.Abs(r.first.at-other.first.at) < quarter && math.Abs(r.last-other.last) < quarter
}

func (t Timecode) isEdge(e event) bool { return e.series == t.on || e.series == t.off }

// ordered yields the events whose place in the file says something of their time.
func (l *Log) ordered(in span) iter.Seq[event] {
	return func(yield func(event) bool) {
		for e := range l.each(in) {
			if l.Events.Line(e.index) > 0 && !yield(e) {
				return
			}
		}
	}
}

// habits is what a log does while its timecode runs on without a break, and so without a restart.
type habits struct {
	proven   span             // from the first edge to the last
	loose    map[*series]bool // codes that are written long after, or before, their time
	stray    event            // the first such event, if there is one
	disorder float64          // the largest step back among the others
}

// warning tells of the loose codes, whose times could also be on a clock of their own.
func (h habits) warning(l *Log) string {
	if len(h.loose) == 0 {
		return ""
	}
	return fmt.Sprintf("%s: the time of %s is out of order by over %d s. The timecode runs on there, so it was taken to be on the same clock; "+
		"if it counts from another start, such as a trial's, its UTC is wrong", l.where(h.stray.index), textfile.Quote(h.stray.series.name), mostDisorder)
}

func (t Timecode) habits() habits {
	h := habits{loose: map[*series]bool{}}
	slack := mostDisorder * t.Second
	var last *event
	for e := range t.Log.ordered(t.Log.whole()) {
		if !t.isEdge(e) {
			continue
		}
		if last == nil {
			h.proven.from, last = e.index, new(event)
		} else if math.Abs(e.at-last.at) <= slack {
			before := last.at
			for between := range t.Log.ordered(span{last.index + 1, e.index + 1}) {
				if between.at < last.at-slack || between.at > e.at+slack {
					h.loose[between.series], h.stray = true, cmp.Or(h.stray, between)
				} else {
					h.disorder, before = max(h.disorder, before-between.at), between.at
				}
			}
		}
		*last, h.proven.to = e, e.index+1
	}
	return h
}

func (t Timecode) runs(h habits) []run {
	runs := []run{{span: t.Log.whole(), counts: map[*series]int{}}}
	before, own := math.Inf(-1), map[*series]float64{}
	others := false // since the run's last edge
	for e := range t.Log.ordered(t.Log.whole()) {
		slack := mostDisorder * t.Second
		if e.index <= h.proven.from || e.index >= h.proven.to {
			slack = min(max(2*h.disorder, leastDisorder*t.Second), slack)
		}
		next := run{span: span{e.index, t.Log.Events.Len()}, first: e}
		if at, seen := own[e.series]; seen && at-e.at > slack {
			next.back, next.own = at-e.at, true
		} else if !h.loose[e.series] && before-e.at > slack {
			next.back = before - e.at
		}
		if next.back > 0 {
			if next.own {
				clear(own)
			}
			runs[len(runs)-1].to, next.counts, before = e.index, map[*series]int{}, math.Inf(-1)
			runs = append(runs, next)
		}
		r := &runs[len(runs)-1]
		r.mixed = r.mixed || (t.isEdge(e) && others && r.ons+r.offs > 0)
		r.counts[e.series]++
		r.first, r.last = cmp.Or(r.first, e), e.at
		r.ons, r.offs = r.counts[t.on], r.counts[t.off]
		if own[e.series], others = e.at, !t.isEdge(e); !h.loose[e.series] {
			before = e.at
		}
	}
	return runs
}
