// Package lost finds the frames that a camera lost without a sign in its timestamps.
//
// A steady camera sees second s at frame phase + rate × s, give or take half a frame,
// less the frames lost so far. So for the right rate and phase the edges lie on levels
// a whole number of frames apart. The search takes the rate and phase that need the
// fewest changes of level.
package lost

import (
	"math"
	"slices"
)

// Edge is a rising edge that marks a second.
type Edge struct {
	Second   int64
	Position float64 // in frames
}

// Loss is Count frames that are missing somewhere between two edges.
type Loss struct {
	From, To float64
	Count    int
}

// The cost of what must have gone wrong, where an edge far from its level costs 1.
const (
	// A loss costs less in a camera that has many.
	rareLossCost, usualLossCost = 2.5, 1.1
	// A step that is no loss: a frame twice, or a jump of time.
	breakCost = 2 * rareLossCost
	// nearMissCost is for an edge just outside its level.
	nearMissCost = 0.5
	// hopeless is how far a path may fall behind the best before it is given up.
	hopeless = 1.5 * breakCost
)

// A camera's rate and phase hold for a block of minutes. The margins let it see both
// sides of a loss at its ends.
const block, margin = 300, 30 // seconds

// Frames returns the losses, in order. The rate is roughly the frames in a second, and
// stated is what the file claims, or 0.
func Frames(edges []Edge, rate, stated float64) (losses []Loss) {
	if math.Abs(stated-rate) > 1 {
		stated = math.Round(rate)
	}
	from := func(second int64) int {
		i, _ := slices.BinarySearchFunc(edges, second, func(e Edge, s int64) int { return int(min(max(e.Second-s, -1), 1)) })
		return i
	}
	for first := 0; first < len(edges); {
		start := edges[first].Second
		end := from(start + block)
		s := newSearch(edges[from(start-margin):from(start+block+margin)], rate, stated)
		// A camera that runs a little slow shows a step of one frame now and then, just as
		// a loss does. Only where losses are many is the stated rate the likelier reading.
		found := s.best(rareLossCost, 0.01)
		if len(found) >= 3 {
			found = s.best(usualLossCost, 1.5*usualLossCost)
		}
		for _, l := range found {
			if l.To >= edges[first].Position && l.To <= edges[end-1].Position && (losses == nil || l.From >= losses[len(losses)-1].To) {
				losses = append(losses, l)
			}
		}
		first = end
	}
	return losses
}

type search struct {
	edges        []Edge
	rate, stated float64
	seconds      []float64 // of each edge, from the middle of the block
	half         float64   // of a level's width
	start        float64   // the rate to try first
	lossCost     float64
	// costs has the cost up to each edge of the last path followed, and lead that of the best so far.
	costs, lead []float64
}

func newSearch(edges []Edge, rate, stated float64) *search {
	s := &search{edges: edges, rate: rate, stated: stated, start: stated}
	middle := (edges[0].Second + edges[len(edges)-1].Second) / 2
	rounded := 0.0
	for _, e := range edges {
		s.seconds = append(s.seconds, float64(e.Second-middle))
		if math.Abs(math.Remainder(e.Position-0.5, 1)) < 0.05 {
			rounded++
		}
	}
	// An edge that falls within an exposure is known more closely, and the longer the
	// exposure the more do. A level never quite touches the next.
	s.half = max(0.49*rounded/float64(len(edges)), 0.2)
	return s
}

// best returns the losses at the cheapest rate and phase. Each frame by which a rate
// drifts from the stated one costs slipCost, up to three frames.
func (s *search) best(lossCost, slipCost float64) []Loss {
	const phases = 16
	length := max(s.seconds[len(s.seconds)-1]-s.seconds[0], 1)
	step := 1 / (8 * length)
	least, bestRate, bestPhase := math.Inf(1), s.rate, 0.0
	s.lossCost, s.costs, s.lead = lossCost, make([]float64, len(s.edges)), slices.Repeat([]float64{math.Inf(1)}, len(s.edges))
	try := func(rate float64) {
		prior := slipCost * min(math.Abs(rate-s.stated)*length, 3)
		for phase := 0.0; phase < 1; phase += 1.0 / phases {
			if cost := prior + s.follow(rate, phase, least-prior, nil); cost < least {
				least, bestRate, bestPhase = cost, rate, phase
				copy(s.lead, s.costs)
			}
		}
	}
	// A good start lets the others give up early. The rough rate is too low by the small losses.
	try(s.start)
	for k := math.Ceil((s.rate - 0.1 - s.stated) / step); s.stated+k*step < s.rate+0.45; k++ {
		try(s.stated + k*step)
	}
	s.start = bestRate
	var losses []Loss
	s.follow(bestRate, bestPhase, math.Inf(1), &losses)
	return losses
}

// path is a way to put the edges so far on levels.
type path struct {
	level, cost float64
	last        int // the last edge that lay on its level
	losses      []Loss
}

// follow returns the cost of the cheapest path, or infinity from limit on. It stores the
// path's losses if asked to.
func (s *search) follow(rate, phase, limit float64, losses *[]Loss) float64 {
	var store [8]path
	paths, best := store[:0], 0
	for i, e := range s.edges {
		height := e.Position - s.edges[0].Position - rate*s.seconds[i] - phase
		own := path{level: math.Floor(height + 0.5), cost: math.Inf(1), last: i}
		if i == 0 {
			own.cost = 0
		}
		for _, p := range paths {
			cost, count := p.cost, p.level-own.level
			isLoss := count > 0 && count <= rate/2
			if isLoss {
				cost += s.lossCost
			} else if count != 0 {
				cost += breakCost
			}
			if cost < own.cost {
				if own.cost, own.losses = cost, p.losses; isLoss && losses != nil {
					own.losses = append(slices.Clip(p.losses), Loss{s.edges[p.last].Position, e.Position, int(count)})
				}
			}
		}
		own.cost += s.missCost(height - own.level)

		kept := paths[:0]
		for _, p := range paths {
			if p.cost += s.missCost(height - p.level); p.level != own.level && p.cost < own.cost+breakCost && len(kept) < len(store)-1 {
				kept = append(kept, p)
			}
		}
		kept = append(kept, own)
		paths, best = kept, 0
		for k := range paths {
			if paths[k].cost < paths[best].cost {
				best = k
			}
		}
		if s.costs[i] = paths[best].cost; s.costs[i] >= limit || s.costs[i] > s.lead[i]+hopeless {
			return math.Inf(1)
		}
	}
	if losses != nil {
		*losses = paths[best].losses
	}
	return paths[best].cost
}

func (s *search) missCost(off float64) float64 {
	if beyond := math.Abs(off) - s.half; beyond > 0 {
		return min(nearMissCost+2*beyond, 1)
	}
	return 0
}
