package eventlog

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"time"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Trace returns the log as a trace. With a unit it is in seconds. Without, it keeps
// the file's own numbers, so that the clock table fits the file's time column.
func (t Timecode) Trace(unit time.Duration) (*trace.Trace, error) {
	out, kept, err := t.start()
	if err != nil {
		return nil, err
	}
	var on, off []float64
	for e := range t.Log.each(kept) {
		switch e.series {
		case t.on:
			on = append(on, e.at)
		case t.off:
			off = append(off, e.at)
		}
	}
	slices.Sort(on)
	slices.Sort(off)
	out.Pulses = pulses.Pair(on, off)
	if t.Harp == nil { // whose bits would pass for steps
		out.Resolution = max(out.Resolution, pollingStep(on, off, t.Second, out.Resolution))
	}
	out.Findings = append(out.Findings, trace.Finding{Name: "timecode", Value: t.codes()})
	out.Stream = t.Log.stream(kept, t.isEdge)
	return out, setUnit(out, t.Second, unit)
}

// Everything returns a log without a timecode as a trace of all its events. It is
// in seconds if the unit is known, and else in the file's own numbers.
func (l *Log) Everything(unit time.Duration) (*trace.Trace, error) {
	if len(l.commonest()) == 0 {
		return nil, cmp.Or(l.Err, errNoEvents)
	}
	// The commonest code stands in for the timecode, to tell a restart from a late row.
	t := Timecode{Log: l, on: l.series[0]}
	times := l.sample(l.series[:1])[0].times
	t.Second = (times[len(times)-1] - times[0]) / float64(len(times))
	if unit > 0 {
		t.Second = max(t.Second, 1/unit.Seconds())
	}
	out, kept, err := t.start()
	if err != nil {
		return nil, err
	}
	out.Stream = l.stream(kept, func(event) bool { return false })
	return out, setUnit(out, 0, unit)
}

// start returns the trace without pulses and events, and the events that are on its clock.
func (t Timecode) start() (*trace.Trace, span, error) {
	l := t.Log
	if l.Err != nil {
		return nil, span{}, l.Err
	}
	l.commonest()
	kept, warning, err := t.onClock()
	if err != nil {
		return nil, span{}, err
	}
	out := &trace.Trace{Axis: l.Axis, Start: math.Inf(1), End: math.Inf(-1), Findings: slices.Clone(l.Findings), Warnings: slices.Clone(l.Warnings)}
	if warning != "" {
		out.Warnings = append(out.Warnings, warning)
	}
	if kept.from > 0 && l.Place == "" {
		out.Axis.FirstLine = l.Events.Line(kept.from)
	}
	if kept.to < l.Events.Len() && l.Place == "" {
		out.Axis.LastLine = l.Events.Line(kept.to) - 1
	}
	others := 0
	for e := range l.each(kept) {
		out.Start, out.End = min(out.Start, e.at), max(out.End, e.at)
		if !t.isEdge(e) {
			others++
		}
	}
	if out.Resolution = l.Step; l.Step == 0 {
		out.Resolution = t.roundStep(l.each(kept), max(math.Abs(out.Start), math.Abs(out.End)), others)
	}
	return out, kept, nil
}

// stream returns the events that skip leaves, or nil if there are none. Those that are
// kept come in the order of their times, and the others around them as the file has them.
func (l *Log) stream(kept span, skip func(event) bool) iter.Seq[trace.Event] {
	if !slices.ContainsFunc(l.series, func(s *series) bool { return !skip(event{series: s}) }) {
		return nil
	}
	parts := []iter.Seq[event]{l.each(span{0, kept.from}), l.sorted(kept, skip), l.each(span{kept.to, l.Events.Len()})}
	return func(yield func(trace.Event) bool) {
		for i, part := range parts {
			for e := range part {
				if !skip(e) && !yield(trace.Event{Position: e.at, Name: l.name(e), Untimed: i != 1}) {
					return
				}
			}
		}
	}
}

// sorted returns a span's events, of which those that skip leaves are in the order of their times.
func (l *Log) sorted(in span, skip func(event) bool) iter.Seq[event] {
	inOrder, before := true, math.Inf(-1)
	for e := range l.each(in) {
		if !skip(e) {
			inOrder, before = inOrder && e.at >= before, e.at
		}
	}
	if inOrder {
		return l.each(in)
	}
	order := make([]uint32, 0, in.to-in.from)
	for e := range l.each(in) {
		order = append(order, uint32(e.index))
	}
	slices.SortFunc(order, func(i, j uint32) int {
		a, _ := l.Events.At(int(i))
		b, _ := l.Events.At(int(j))
		return cmp.Or(cmp.Compare(a, b), cmp.Compare(i, j))
	})
	return func(yield func(event) bool) {
		for _, i := range order {
			if at, code := l.Events.At(int(i)); !yield(event{int(i), at, l.byCode[code]}) {
				return
			}
		}
	}
}

// Read is the whole of reading a file that is one log, in a known unit.
func (l *Log) Read(opts format.Options, unit time.Duration) (*trace.Trace, error) {
	if opts.Wires {
		return l.Everything(unit)
	}
	switch found, err := Find([]*Log{l}, WantOf(opts)); {
	case err != nil:
		return nil, err
	case len(found) == 0:
		return nil, format.NoTimecodef("the log does not have %v; it has the codes %s", WantOf(opts), l.Codes())
	default:
		return found[0].Trace(unit)
	}
}
