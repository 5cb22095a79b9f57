package solve

import (
	"maps"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/rigclock/rigclock/recording/internal/clock/label"
	"github.com/rigclock/rigclock/timecode/irig"
)

// irigH reads IRIG-H, in which each pulse marks a second and its width is a symbol.
type irigH struct{ label.Sender }

// Pulses and spaces shorter than glitch are accidents, and so are those shorter than
// ringing beside them. Both are in seconds.
const ringing, glitch = 0.005, 0.05

func (irigH) marks(recorded []pulse, rate float64, notes []Pulse) []pulse {
	for _, p := range recorded {
		notes[p.index] = Pulse{Symbol: irig.Invalid, Glitch: true}
	}
	marks := clean(recorded, rate)
	for _, p := range marks {
		symbol, _ := classify((p.Off - p.On) / rate)
		notes[p.index] = Pulse{Symbol: symbol}
	}
	return marks
}

func (c irigH) name(g *grid, allowUnconfirmed bool) (n naming) {
	n.intermittent = readSymbols(g)
	read, edges := g.withTails()
	c.MendCuts(read)
	for i, p := range read {
		if edges[i] < edges[i+1] {
			g.seconds[edges[i]].Symbol = p.Symbol
		}
	}
	for _, piece := range c.Pieces(read) {
		piece.First, piece.End, piece.ProvenFirst, piece.ProvenEnd = edges[piece.First], edges[piece.End], edges[piece.ProvenFirst], edges[piece.ProvenEnd]
		if piece.First == piece.End {
			continue
		}
		if piece.Evidence == label.Weak || piece.Evidence == label.Single && !allowUnconfirmed {
			n.doubts = append(n.doubts, doubt{g.position((piece.First + piece.End) / 2), "a piece of timecode is too short for a second frame to confirm its time"})
			continue
		}
		if allowUnconfirmed {
			n.unproven = append(n.unproven, g.spans([2]int{piece.First, piece.ProvenFirst}, [2]int{piece.ProvenEnd, piece.End})...)
		} else if piece.First, piece.End = max(piece.First, piece.ProvenFirst), min(piece.End, piece.ProvenEnd); piece.First >= piece.End {
			continue
		}
		for _, part := range g.partsWithin(piece.First, piece.End) {
			symbols := g.seconds[g.find(part[0].Second) : g.find(part[len(part)-1].Second)+1]
			// A part that is short and has no marker would look the same a second earlier or later.
			if len(symbols) >= 10 || slices.ContainsFunc(symbols, func(p label.Pulse) bool { return p.Symbol == irig.Marker }) {
				n.parts = append(n.parts, namedPart{part, piece.Offset, piece.Phase, c.Contradictions(piece.Timeline, symbols), piece.Evidence == label.Single})
			}
		}
	}
	return n
}

// clean joins what glitches cut apart and drops the glitches themselves.
func clean(recorded []pulse, rate float64) []pulse {
	join := func(pulses []pulse, gap float64) (joined []pulse) {
		for _, p := range pulses {
			if n := len(joined); n > 0 && p.On-joined[n-1].Off < gap*rate {
				joined[n-1].Off = p.Off
			} else {
				joined = append(joined, p)
			}
		}
		return joined
	}
	return join(slices.DeleteFunc(join(recorded, ringing), func(p pulse) bool { return p.Off-p.On < glitch*rate }), glitch)
}

// classify returns the symbol of a width in seconds, and how far the width is from the symbol's.
func classify(width float64) (irig.Symbol, float64) {
	if !(width > 0 && width < 1) {
		return irig.Invalid, math.NaN()
	}
	symbol := irig.Classify(time.Duration(width * float64(time.Second)))
	if symbol == irig.Invalid {
		return symbol, math.NaN()
	}
	return symbol, width - symbol.Width().Seconds()
}

// rate returns the units in a second at which the pulses look most like IRIG-H,
// or 0 if they never do. The commonest interval would not do: it may be mains hum.
func (irigH) rate(pulses []pulse, stated, resolution float64) float64 {
	// Intervals are pooled in bins 4% wide. Those to the next but one or two skip a glitch.
	type bin struct{ sum, count float64 }
	bins := map[int]bin{}
	for i, p := range pulses {
		for _, next := range pulses[i+1 : min(i+4, len(pulses))] {
			if interval := next.On - p.On; interval > 0 && !math.IsInf(interval, 0) {
				key := int(math.Round(math.Log(interval) / 0.04))
				bins[key] = bin{bins[key].sum + interval, bins[key].count + 1}
			}
		}
	}
	keys := slices.Sorted(maps.Keys(bins))
	sort.SliceStable(keys, func(i, j int) bool { return bins[keys[i]].count > bins[keys[j]].count })
	var candidates []float64
	if stated > 0 {
		candidates = append(candidates, stated)
	}
	for _, key := range keys {
		if b := bins[key]; b.count >= 8 {
			candidates = append(candidates, b.sum/b.count)
		}
	}
	best, bestScore := 0.0, 0
	for _, rate := range candidates {
		// So few steps in a second cannot tell the symbols apart.
		if rate < 3*resolution {
			continue
		}
		cleaned := clean(pulses, rate)
		if rate = meanInterval(cleaned, meanInterval(cleaned, rate, resolution), resolution); rate > 0 {
			if score := markerPairs(cleaned, rate); score > bestScore {
				best, bestScore = rate, score
			}
		}
	}
	return best
}

// meanInterval returns the mean of the intervals that are about rate, or 0.
func meanInterval(pulses []pulse, rate, resolution float64) float64 {
	var near []float64
	for i := 1; i < len(pulses); i++ {
		if interval := pulses[i].On - pulses[i-1].On; math.Abs(interval-rate) <= 0.03*rate+1.5*resolution {
			near = append(near, interval)
		}
	}
	var mean float64
	for _, interval := range near {
		mean += interval / float64(len(near))
	}
	return mean
}

// markerPairs counts the markers that have the next one tens of seconds and several pulses later.
func markerPairs(pulses []pulse, rate float64) (pairs int) {
	last := -1
	for i, p := range pulses {
		if symbol, _ := classify((p.Off - p.On) / rate); symbol == irig.Marker {
			if last >= 0 && i-last > 2 && math.Abs(math.Remainder((p.On-pulses[last].On)/rate, 10)) < 0.5 {
				pairs++
			}
			last = i
		}
	}
	return pairs
}
