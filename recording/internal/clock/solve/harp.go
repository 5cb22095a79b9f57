package solve

import (
	"math"
	"slices"
	"time"

	"github.com/rigclock/rigclock/recording/internal/clock/label"
	"github.com/rigclock/rigclock/recording/internal/edges/harpclock"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/harp"
	"github.com/rigclock/rigclock/timecode/irig"
)

// harpClock reads either of Harp's clocks, in which every word names its own second.
type harpClock struct {
	*harpclock.Reading
	// wordOf has the word that each marking pulse belongs to, by its index in the trace.
	wordOf map[int]harpclock.Word
}

func newHarpClock(reading *harpclock.Reading) harpClock {
	c := harpClock{reading, map[int]harpclock.Word{}}
	for _, w := range reading.Words {
		c.wordOf[w.Mark] = w
	}
	return c
}

func (c harpClock) rate([]pulse, float64, float64) float64 { return c.Rate }

func (c harpClock) marks(recorded []pulse, rate float64, notes []Pulse) (marks []pulse) {
	words := c.Words
	for _, p := range recorded {
		for len(words) > 1 && words[0].End <= p.index {
			words = words[1:]
		}
		// The recording's ends may cut a word, and so leave pulses outside any.
		notes[p.index] = Pulse{Symbol: irig.Invalid, Glitch: p.index < words[0].First && len(words) < len(c.Words)}
		if p.index == words[0].Mark {
			marks = append(marks, pulse{trace.Pulse{On: words[0].At, Off: math.NaN()}, p.index})
		}
	}
	// What the start leaves of a slow word does not begin on time.
	if len(marks) > 1 && c.Kind == harpclock.Slow && !c.Words[0].Whole {
		if late := 1 - (marks[1].On-marks[0].On)/rate; late > 0 && late < harpclock.WordSeconds {
			marks = marks[1:]
		}
	}
	return marks
}

// agreement is a range of a grid's edges whose first and last words count alike.
type agreement struct {
	first, end, words int
	offset            int64 // from an edge's Second to the count
}

func (c harpClock) word(g *grid, edge int) harpclock.Word {
	return c.wordOf[g.marks[g.edges[edge].Index].index]
}

// agreements returns the ranges in which words bear each other out. A word has no
// checksum, so it takes three. They outvote any lone word between them.
func (c harpClock) agreements(g *grid) []agreement {
	extend := func(all []agreement, a agreement) []agreement {
		n := len(all) - 1
		if n < 0 || all[n].offset != a.offset || slices.ContainsFunc(g.seconds[all[n].end:a.first+1], func(p label.Pulse) bool { return p.AfterBreak }) {
			return append(all, a)
		}
		all[n].end, all[n].words = a.end, all[n].words+a.words
		return all
	}
	var runs, joined []agreement
	for i, e := range g.edges {
		if w := c.word(g, i); w.Whole {
			runs = extend(runs, agreement{i, i + 1, 1, int64(w.Count) - e.Second})
		}
	}
	for i, run := range runs {
		// A lone word stands only if the word after the next, or before the last, is with it.
		if run.words > 1 || i >= 2 && runs[i-2].offset == run.offset || i+2 < len(runs) && runs[i+2].offset == run.offset {
			joined = extend(joined, run)
		}
	}
	return slices.DeleteFunc(joined, func(a agreement) bool { return a.words < 3 })
}

// epochOf returns the epoch in which a count is a date of this century, if there is one.
// From 2066 on both would do, and Harp's own is taken.
func epochOf(count int64) (epoch harp.Epoch, name string) {
	century := time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC).Unix()
	switch {
	case count+int64(harp.Epoch1904) >= century:
		return harp.Epoch1904, "1904"
	case count >= century:
		return harp.EpochUnix, "Unix"
	}
	return 0, ""
}

func (c harpClock) name(g *grid, _ bool) (n naming) {
	agreements := c.agreements(g)
	epochAt := func(a agreement) (harp.Epoch, string) { return epochOf(g.edges[a.first].Second + a.offset) }
	for _, a := range agreements {
		if _, name := epochAt(a); name != "" {
			n.epoch = name
		}
	}
	for _, a := range agreements {
		epoch, name := epochAt(a)
		if name == "" && n.epoch != "" {
			n.doubts = append(n.doubts, doubt{g.position(a.first), "the Harp clock had not been set to a date"})
			continue
		}
		// A word that an end of the recording cut off says nothing, but its edge is in step.
		if a.first == 1 && !c.word(g, 0).Whole && !g.seconds[1].AfterBreak {
			a.first--
		}
		if a.end == len(g.edges)-1 && !c.word(g, a.end).Whole && !g.seconds[a.end].AfterBreak {
			a.end++
		}
		for _, edges := range g.partsWithin(a.first, a.end) {
			part := namedPart{edges: edges, offset: a.offset + int64(epoch)}
			for i := g.find(edges[0].Second); i <= g.find(edges[len(edges)-1].Second); i++ {
				w := c.word(g, i)
				part.outvoted = append(part.outvoted, w.Whole && int64(w.Count) != g.edges[i].Second+a.offset || !w.Whole && i > 0 && i+1 < len(g.edges))
			}
			n.parts = append(n.parts, part)
		}
	}
	return n
}

// holds has nothing to check, since the line idles between its marks.
func (harpClock) holds(*solver, Segment, bool) bool { return true }
