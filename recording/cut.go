package recording

import (
	"fmt"
	"iter"
	"math"
	"slices"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/clock/solve"
	"github.com/rigclock/rigclock/recording/internal/pieces"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/irig"
)

// cut is one file's share of a timeline, in the positions that its users have.
type cut struct {
	timeline *timeline
	piece    int
	place    pieces.Place
	// read is the axis of the file's trace, and axis that of its users.
	read, axis trace.Axis
	parts      []part
	// breaks has the stretch before each part, and after the last. One that has no
	// Reason is no break: the part reaches the end of the file.
	breaks []Stretch
}

// part is a stretch of a file that has a time throughout.
type part struct {
	mappedSpan
	rows []row
	// table counts the times that time has run backwards in the file so far.
	table int
}

// row is a row of a clock table.
type row struct {
	moment
	position, onRun float64
}

func (p part) first() row { return p.rows[0] }

func (p part) last() row { return p.rows[len(p.rows)-1] }

func (t *timeline) cut(piece int, path string) *cut {
	place := t.Places[piece]
	c := &cut{timeline: t, piece: piece, place: place, read: place.Trace.Axis.Spanning(place.Trace.Units, place.Trace.Start, place.Trace.End)}
	if c.read.File == "" {
		c.read.File = path
	}
	if c.axis = c.read.Counted(); t.lent != nil {
		c.axis.Stamps = t.lent.stamps
	}
	for _, held := range place.Held() {
		for _, m := range t.within(held) {
			p := part{mappedSpan: mappedSpan{trace.Span{From: max(m.From, held.From), To: min(m.To, held.To)}, m.segment}}
			if p.rows = c.rows(p.mappedSpan); len(p.rows) < 2 {
				continue
			}
			if n := len(c.parts); n > 0 {
				before := c.parts[n-1]
				p.table = before.table
				if p.segment != before.segment && t.Segments[p.segment].Backwards || p.first().unix() <= before.last().unix() {
					p.table++
				}
			}
			c.parts = append(c.parts, p)
		}
	}
	c.breaks = c.findBreaks()
	return c
}

// contradicted reports whether a short piece that states its place shows another time. The
// solver would take its few pulses for strays or wrong bits, and bridge them.
func (c *cut) contradicted() bool {
	if len(c.timeline.Places) == 1 || c.place.Trace.RunStart == nil {
		return false
	}
	marks := slices.DeleteFunc(c.solvedPulses(), func(p solve.Pulse) bool { return p.Glitch })
	if c.timeline.Timecode != solve.IRIGH {
		marks = slices.DeleteFunc(marks, func(p solve.Pulse) bool { return !p.Timed })
	}
	if len(marks) == 0 || len(marks) >= irig.FrameBits/2 {
		return false
	}
	inStep := slices.ContainsFunc(marks, func(p solve.Pulse) bool { return p.Timed && !p.Outlier })
	// One edge alone may be late, and a word says its own time, which a bit does not.
	late := len(marks) == 1 && marks[0].Timed && marks[0].Residual > 0
	outvoted := len(slices.DeleteFunc(slices.Clone(marks), func(p solve.Pulse) bool { return !p.Outvoted }))
	return !inStep && !late || outvoted == len(marks) || outvoted > 0 && c.timeline.Timecode == solve.IRIGH
}

// counted converts a position of the file's trace.
func (c *cut) counted(position float64) float64 {
	if c.read.OnStamps() {
		return c.read.FrameAt(position)
	}
	return position
}

// fromRun converts a position of the run.
func (c *cut) fromRun(at float64) float64 { return c.counted(c.place.FromRun(at)) }

// rows returns the rows between which straight lines give every time of a span.
func (c *cut) rows(span mappedSpan) (rows []row) {
	segment := c.timeline.Segments[span.segment]
	if c.read.OnStamps() {
		// The numbers of uneven frames do not run smoothly against UTC, so each has a row.
		stamps := c.read.Stamps
		n := sort.Search(len(stamps), func(n int) bool { return c.place.OnRun(stamps[n]) >= span.From })
		for ; n < len(stamps) && c.place.OnRun(stamps[n]) <= span.To; n++ {
			at := c.place.OnRun(stamps[n])
			rows = append(rows, row{momentAt(segment, at), float64(n), at})
		}
		return rows
	}

	// A span has a row for each second, and one at each end. A file that is a whole
	// recording needs none at its own ends, which its table reaches.
	extent, whole := c.place.Extent(), len(c.timeline.Places) == 1
	from, to := span.From, span.To
	if whole && from == extent.From && segment.From() < to {
		from = segment.From()
	}
	if whole && to == extent.To && segment.To() > from {
		to = segment.To()
	}
	if !(from < to) {
		return nil
	}
	// The rounding of two times close together would tilt the line through them.
	apart := 0.1 * segment.Rate()
	first := sort.SearchFloat64s(segment.Position, from+apart)
	end := max(first, sort.SearchFloat64s(segment.Position, to-apart))
	for _, at := range slices.Concat([]float64{from}, segment.Position[first:end], []float64{to}) {
		rows = append(rows, row{momentAt(segment, at), c.place.FromRun(at), at})
	}
	return rows
}

func (c *cut) findBreaks() []Stretch {
	if len(c.parts) == 0 {
		return nil
	}
	extent, first, last := c.place.Extent(), c.parts[0], c.parts[len(c.parts)-1]
	breaks := make([]Stretch, len(c.parts)+1)
	if first.From > extent.From {
		breaks[0] = Stretch{min(c.axis.First, first.first().position), first.first().position, c.timeline.whyUnmapped(trace.Span{From: extent.From, To: first.From})}
	}
	for i, after := range c.parts[1:] {
		before := c.parts[i]
		s := Stretch{before.last().position, after.first().position, c.timeline.whyUnmapped(trace.Span{From: before.To, To: after.From})}
		if before.segment == after.segment && s.To-s.From == 1 {
			s.Reason = fmt.Sprintf("%.0f %s are missing here", after.From-before.To-1, c.axis.Units)
		}
		breaks[i+1] = s
	}
	if last.To < extent.To {
		breaks[len(c.parts)] = Stretch{last.last().position, max(c.axis.Last, last.last().position), c.timeline.whyUnmapped(trace.Span{From: last.To, To: extent.To})}
	}
	return breaks
}

// unmapped returns the breaks in which the file has positions. One that lies between
// two neighbouring samples or frames costs none its time.
func (c *cut) unmapped() []Stretch {
	unmapped := []Stretch{}
	for i, s := range c.breaks {
		inner := i > 0 && i < len(c.parts)
		if s.Reason != "" && (!inner || c.axis.Units == trace.Seconds || math.Floor(s.From)+1 < s.To) {
			unmapped = append(unmapped, s)
		}
	}
	return unmapped
}

// partAt returns the index of the last part that begins by a position of the run, or 0.
func (c *cut) partAt(at float64) int {
	return max(sort.Search(len(c.parts), func(i int) bool { return c.parts[i].From > at })-1, 0)
}

// rates returns the mean number of units in a second: the users' units, and those of
// the trace. It leaves out the breaks, across which the two do not correspond.
func rates(parts []part) (counted, read float64) {
	var seconds float64
	for _, p := range parts {
		counted += p.last().position - p.first().position
		read += p.last().onRun - p.first().onRun
		seconds += p.last().since(p.first().moment)
	}
	return counted / seconds, read / seconds
}

func (c *cut) segments(parts []part) (list []Segment) {
	for i, p := range parts {
		rate, _ := rates(parts[i : i+1])
		s := Segment{From: p.first().position, To: p.last().position, Rate: rate, Table: p.table}
		s.Start, s.End, s.HarpTime = c.timeline.dated(p.first().unix(), p.last().unix())
		list = append(list, s)
	}
	return list
}

// seconds returns the whole seconds that begin in the file's parts, and were observed.
func (c *cut) seconds() (rows []row) {
	for _, p := range c.parts {
		s := c.timeline.Segments[p.segment]
		for n := sort.SearchFloat64s(s.Position, p.From); n < len(s.Position) && s.Position[n] <= p.To; n++ {
			if at := s.Position[n]; !c.timeline.inHole(at) {
				rows = append(rows, row{moment{s.Start, float64(n), s.Bound[n]}, c.fromRun(at), at})
			}
		}
	}
	return rows
}

func (c *cut) events(tables []*ClockTable) iter.Seq[Event] {
	return func(yield func(Event) bool) {
		for e := range c.place.Trace.AllEvents() {
			event := Event{Position: c.counted(e.Position), Name: e.Name, UnixTime: math.NaN()}
			if !e.Untimed {
				event.UnixTime = timeOf(tables, event.Position)
			}
			if c.timeline.NotUTC {
				event.UnixTime, event.harpTime = math.NaN(), event.UnixTime
			}
			if !yield(event) {
				return
			}
		}
	}
}

func (c *cut) preview() Preview {
	p := c.place.Trace.Preview
	p.Position = slices.Clone(p.Position)
	for i, position := range p.Position {
		p.Position[i] = c.counted(position)
	}
	return p
}
