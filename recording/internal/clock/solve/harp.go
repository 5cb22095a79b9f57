package solve

import (
	"math"
	"time"

	"github.com/rigclock/rigclock/recording/internal/clock/vote"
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

func (c harpClock) word(g *grid, edge int) harpclock.Word {
	return c.wordOf[g.marks[g.edges[edge].Index].index]
}

// agreements returns, in order, the ranges of a grid's edges in which the words bear each other out.
func (c harpClock) agreements(g *grid) []vote.Agreement {
	words := make([]vote.Word, len(g.edges))
	for i, e := range g.edges {
		w := c.word(g, i)
		words[i] = vote.Word{Second: e.Second, Count: w.Count, Whole: w.Whole, AfterBreak: g.seconds[i].AfterBreak}
	}
	return vote.Agreements(words)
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
	epochAt := func(a vote.Agreement) (harp.Epoch, string) { return epochOf(g.edges[a.First].Second + a.Offset) }
	for _, a := range agreements {
		if _, name := epochAt(a); name != "" {
			n.epoch = name
		}
	}
	next := 0
	doubtUpTo := func(end int) {
		if next < end && !g.seconds[next].AfterBreak && (end == len(g.edges) || !g.seconds[end].AfterBreak) {
			n.doubts = append(n.doubts, doubt{g.position(next), "too few words of the Harp clock tell whether they are damaged or the time jumped"})
		}
	}
	for _, a := range agreements {
		doubtUpTo(a.First)
		next = a.End
		epoch, name := epochAt(a)
		if name == "" && n.epoch != "" {
			n.doubts = append(n.doubts, doubt{g.position(a.First), "the Harp clock had not been set to a date"})
			continue
		}
		for _, edges := range g.partsWithin(a.First, a.End) {
			part := namedPart{edges: edges, offset: a.Offset + int64(epoch)}
			for i := g.find(edges[0].Second); i <= g.find(edges[len(edges)-1].Second); i++ {
				w := c.word(g, i)
				part.outvoted = append(part.outvoted, w.Whole && int64(w.Count) != g.edges[i].Second+a.Offset || !w.Whole && i > 0 && i+1 < len(g.edges))
			}
			n.parts = append(n.parts, part)
		}
	}
	doubtUpTo(len(g.edges))
	n.coarse = g.resolution > coarsestBit*c.Kind.Bit()
	return n
}

// coarsestBit is the share of a bit to which edges must be known. The rest of half a bit
// then allows for a baud rate that is 2.5% off.
const coarsestBit = 0.26

// holds has nothing to check, since the line idles between its marks.
func (harpClock) holds(*solver, Segment, bool) bool { return true }
