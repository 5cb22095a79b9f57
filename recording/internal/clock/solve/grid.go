package solve

import (
	"math"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/clock/fit"
	"github.com/rigclock/rigclock/recording/internal/clock/label"
	"github.com/rigclock/rigclock/recording/internal/stats"
	"github.com/rigclock/rigclock/timecode/irig"
)

// grid is the pulses that keep step with each other, with their seconds counted
// but not yet named.
type grid struct {
	pulses       []pulse
	origin, rate float64 // a position is origin + rate × an edge's Time
	resolution   float64 // in seconds

	edges   []fit.Edge    // in order; Index is into pulses
	symbols []label.Pulse // one for each edge
	parts   [][]fit.Edge  // the good edges, cut at every break
}

func newGrid(pulses []pulse, rate, resolution float64) *grid {
	g := &grid{pulses: pulses, rate: rate, resolution: resolution}
	if len(pulses) == 0 {
		return g
	}
	g.origin = pulses[0].On
	times := make([]float64, len(pulses))
	var widthErrors []float64
	for i, p := range pulses {
		times[i] = (p.On - g.origin) / rate
		if symbol, off := classify((p.Off - p.On) / rate); symbol != irig.Invalid {
			widthErrors = append(widthErrors, off)
		}
	}
	// A slow input or a bright LED lengthens every pulse alike.
	bias := stats.Median(widthErrors)

	for _, run := range fit.Runs(times, resolution) {
		if n := len(g.symbols); n > 0 {
			// The break may have cut the last pulse short.
			g.symbols[n-1].Symbol, g.symbols[n-1].Exact = irig.Invalid, false
		}
		for i, e := range run {
			p := pulses[e.Index]
			symbol, off := classify((p.Off - p.On) / rate)
			if off = math.Abs(off - bias); !(off <= 0.08+resolution) {
				symbol = irig.Invalid
			}
			if symbol != irig.Invalid {
				run[i].Fall, run[i].Width = (p.Off-g.origin)/rate, symbol.Width().Seconds()
			}
			g.symbols = append(g.symbols, label.Pulse{
				Second: e.Second, Symbol: symbol, Exact: off <= 0.02+resolution, AfterBreak: i == 0 && len(g.edges) > 0,
			})
		}
		g.edges = append(g.edges, run...)
		g.parts = append(g.parts, fit.Split(run, resolution)...)
	}
	for n := 1; n < len(g.parts); n++ {
		// The edge on each side of a break may be one that the break made, or a late
		// one from the other side.
		before, after := g.parts[n-1][:len(g.parts[n-1])-1], g.parts[n][1:]
		g.parts[n-1], g.parts[n] = before, after
		for i := g.find(after[0].Second); g.edges[i] != before[len(before)-1]; i-- {
			g.symbols[i].AfterBreak = true
		}
	}
	return g
}

// find returns the index of the edge of a second.
func (g *grid) find(second int64) int {
	return sort.Search(len(g.edges), func(i int) bool { return g.edges[i].Second >= second })
}

// partsWithin returns what lies within a piece of each part.
func (g *grid) partsWithin(piece label.Piece) (parts [][]fit.Edge) {
	from, to := g.edges[piece.First].Second, g.edges[piece.End-1].Second
	for _, part := range g.parts {
		first := sort.Search(len(part), func(i int) bool { return part[i].Second >= from })
		end := sort.Search(len(part), func(i int) bool { return part[i].Second > to })
		if first < end {
			parts = append(parts, part[first:end])
		}
	}
	return parts
}
