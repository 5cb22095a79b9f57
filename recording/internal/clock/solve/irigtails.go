package solve

import (
	"math"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/clock/label"
	"github.com/rigclock/rigclock/timecode/irig"
)

// readTails reads the pulses whose start was hidden. The next edge tells when such a pulse
// began, so its end gives the symbol, though it marks no second.
func (w widths) readTails() {
	for i := 1; i < len(w.edges); i++ {
		before, next := &w.seconds[i-1], w.seconds[i]
		hasEdge := before.Second == next.Second-1
		if next.AfterBreak || next.AfterJoin || hasEdge && (before.Symbol != irig.Invalid || i < 2 || w.seconds[i-2].Second == before.Second-1) {
			continue
		}
		n := sort.Search(len(w.falls), func(n int) bool { return w.falls[n] >= w.position(i) })
		if n == 0 {
			continue
		}
		symbol, off := classify(1 - (w.position(i)-w.falls[n-1])/w.rate)
		if off = math.Abs(off - w.bias); !(off <= min(w.tolerance, widthSlack+w.resolution)) {
			continue
		}
		tail := label.Pulse{Second: next.Second - 1, Symbol: symbol, Exact: off <= 0.02+w.resolution, MayBeCut: w.tolerance > sharp}
		if hasEdge {
			before.Symbol, before.Exact, before.MayBeCut = tail.Symbol, tail.Exact, tail.MayBeCut
		} else {
			w.tails = append(w.tails, tail)
		}
	}
}

// withTails returns the grid's seconds and tails in order, and for each of them, and for
// their end, the number of edges that come before it.
func (g *grid) withTails() (all []label.Pulse, edges []int) {
	tails := g.tails
	for i, p := range g.seconds {
		if len(tails) > 0 && tails[0].Second < p.Second {
			// What lay before the edge lies before its tail.
			tail := tails[0]
			tail.AfterSilence, tail.AfterLapse, p.AfterSilence, p.AfterLapse = p.AfterSilence, p.AfterLapse, false, false
			all, edges, tails = append(all, tail), append(edges, i), tails[1:]
		}
		all, edges = append(all, p), append(edges, i)
	}
	return all, append(edges, len(g.seconds))
}
