package solve

import (
	"math"
	"slices"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/clock/fit"
	"github.com/rigclock/rigclock/recording/internal/clock/label"
	"github.com/rigclock/rigclock/recording/internal/stats"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// habit is how often a recording must lose its signal, or frames, before that is no
// longer a reason to suspect a jump.
const habit = 3

// grid is the marks that keep step with each other, with their seconds counted
// but not yet named.
type grid struct {
	marks        []pulse
	origin, rate float64 // a position is origin + rate × an edge's Time
	resolution   float64 // in seconds
	holes        []trace.Span
	falls        []float64 // in order: of the marks, and of pulses that began in a hole

	edges []fit.Edge // in order; Index is into marks
	// seconds has each edge's Second and what lies before it. IRIG-H adds the symbols.
	seconds []label.Pulse
	tails   []label.Pulse // the symbols of seconds that have no edge
	parts   [][]fit.Edge  // the good edges, cut at every break
}

func newGrid(marks []pulse, rate float64, t *restored) *grid {
	g := &grid{marks: marks, rate: rate, resolution: t.Resolution / rate, holes: t.Holes}
	if len(marks) == 0 {
		return g
	}
	g.origin = marks[0].On
	times := make([]float64, len(marks))
	for i, p := range marks {
		times[i] = (p.On - g.origin) / rate
	}
	for _, p := range marks {
		g.falls = append(g.falls, p.Off)
	}
	for _, p := range t.Pulses {
		// Among lost frames a pulse has no start either, but its end is out of place.
		if math.IsNaN(p.On) && t.losses == nil {
			g.falls = append(g.falls, p.Off)
		}
	}
	g.falls = slices.DeleteFunc(g.falls, math.IsNaN)
	slices.Sort(g.falls)
	for _, run := range fit.Runs(times, g.resolution) {
		for i, e := range run {
			g.seconds = append(g.seconds, label.Pulse{Second: e.Second, AfterBreak: i == 0 && len(g.edges) > 0})
		}
		g.edges = append(g.edges, run...)
		g.parts = append(g.parts, fit.Split(run, g.resolution)...)
	}
	g.markBreaks(t.Joins)
	g.markSeams(t)
	return g
}

// hiddenStep returns the step of a device whose samples were written down as seconds,
// with more digits than they have, or 0. Its seconds have just two lengths.
func hiddenStep(marks []pulse, rate, resolution float64) float64 {
	var lengths []float64
	for i := 1; i < len(marks); i++ {
		if length := marks[i].On - marks[i-1].On; math.Abs(length/rate-1) < 0.002 {
			lengths = append(lengths, length)
		}
	}
	const few = 0.02
	short, long := stats.Quantile(lengths, few), stats.Quantile(lengths, 1-few)
	tolerance := 2*resolution + min(1e-6*rate, (long-short)/10)
	near := func(length float64) float64 {
		return float64(len(slices.DeleteFunc(slices.Clone(lengths), func(l float64) bool { return math.Abs(l-length) > tolerance })))
	}
	if long-short > 6*resolution+0.5e-6*rate && min(near(short), near(long)) >= 2 && near(short)+near(long) >= (1-2*few)*float64(len(lengths)) {
		return long - short
	}
	return 0
}

// markBreaks marks the edges between parts.
func (g *grid) markBreaks(joins []float64) {
	for n := 1; n < len(g.parts); n++ {
		before, after := g.parts[n-1], g.parts[n]
		last := g.find(before[len(before)-1].Second)
		join, ok := onlyJoin(joins, g.position(last), g.position(g.find(after[0].Second)))
		if ok && g.after(join) == last+1 && g.edges[last+1] == after[0] {
			g.seconds[last+1].AfterBreak = true
			continue
		}
		// The edge on each side of any other break may be one that the break made, or a
		// late one from the other side.
		before, after = before[:len(before)-1], after[1:]
		g.parts[n-1], g.parts[n] = before, after
		for i := g.find(after[0].Second); g.edges[i] != before[len(before)-1]; i-- {
			g.seconds[i].AfterBreak = true
		}
	}
}

// onlyJoin returns the join between two positions, if there is just one.
func onlyJoin(joins []float64, from, to float64) (join float64, ok bool) {
	first := sort.SearchFloat64s(joins, from)
	if sort.SearchFloat64s(joins, to) != first+1 {
		return 0, false
	}
	return joins[first], true
}

// markSeams marks the edges after a join, a long silence or lost frames. The fit may go
// on across these, but whether the time does is for the timecode to say.
func (g *grid) markSeams(t *restored) {
	var silences []*label.Pulse
	for i := 1; i < len(g.edges); i++ {
		if observed(t.Holes, g.position(i-1), g.position(i)) > (fit.MaxSilence+0.5)*g.rate {
			silences = append(silences, &g.seconds[i])
		}
	}
	for _, p := range silences {
		p.AfterLapse, p.AfterSilence = len(silences) >= habit, len(silences) < habit
	}
	mark := func(position float64, how func(*label.Pulse)) {
		if i := g.after(position); i > 0 && i < len(g.edges) {
			how(&g.seconds[i])
		}
	}
	for _, l := range t.losses {
		mark(l.restored.To-1, func(p *label.Pulse) {
			p.AfterLapse = true
			// One frame may be no loss at all, but a camera that runs slow.
			p.AfterBreak = p.AfterBreak || len(t.losses) < habit && l.Count > 1
		})
	}
	for _, join := range t.Joins {
		mark(join, func(p *label.Pulse) {
			p.AfterJoin = true
			i := g.after(join) - 1
			last := &g.marks[g.edges[i].Index]
			if g.seconds[i].Spliced = last.Off > join; g.seconds[i].Spliced && p.AfterBreak {
				last.Off = math.NaN()
			}
		})
	}
}

// observed returns how much of a stretch lies outside the holes.
func observed(holes []trace.Span, from, to float64) float64 {
	length := to - from
	for _, h := range holes[sort.Search(len(holes), func(i int) bool { return holes[i].To > from }):] {
		if h.From >= to {
			break
		}
		length -= min(h.To, to) - max(h.From, from)
	}
	return length
}

func (g *grid) position(edge int) float64 { return g.marks[g.edges[edge].Index].On }

// spans returns the positions from the first to the last edge of each range that is not empty.
func (g *grid) spans(ranges ...[2]int) (spans []trace.Span) {
	for _, r := range ranges {
		if r[0] < r[1] {
			spans = append(spans, trace.Span{From: g.position(r[0]), To: g.position(r[1] - 1)})
		}
	}
	return spans
}

// after returns the index of the first edge from a position on.
func (g *grid) after(position float64) int {
	return sort.Search(len(g.edges), func(i int) bool { return g.position(i) >= position })
}

// find returns the index of the edge of a second.
func (g *grid) find(second int64) int {
	return sort.Search(len(g.edges), func(i int) bool { return g.edges[i].Second >= second })
}

// partsWithin returns what lies within a range of edges of each part.
func (g *grid) partsWithin(first, end int) (parts [][]fit.Edge) {
	from, to := g.edges[first].Second, g.edges[end-1].Second
	for _, part := range g.parts {
		var within []fit.Edge
		for _, e := range part[sort.Search(len(part), func(i int) bool { return part[i].Second >= from }):] {
			if e.Second > to {
				break
			}
			// The timecode may have added the falling edge since the parts were made.
			within = append(within, g.edges[g.find(e.Second)])
		}
		if len(within) >= 2 {
			parts = append(parts, within)
		}
	}
	return parts
}
