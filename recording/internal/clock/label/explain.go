package label

import (
	"cmp"
	"math"
	"slices"

	"github.com/rigclock/rigclock/timecode/irig"
)

// An explanation of the recording assigns a state to each pulse, and pays for each
// thing that must have gone wrong for it to be true.
const (
	wrongBitCost = 1000
	// margin is how much dearer than the best an explanation can be and still cast
	// doubt: one more wrong bit must not make a time wrong.
	margin = wrongBitCost
	// hiddenJumpCost is for a jump of whole seconds, which leaves the edges in step.
	// It exceeds the margin, or every recording's last pulse would be in doubt.
	hiddenJumpCost = margin + 10
	// visibleJumpCost is for a jump where the edges show a break anyway.
	visibleJumpCost = 300
	// A state of unknown time fits any bits, so it pays for each pulse. These let it
	// account for a wrong bit for one minute, after which the bit is sent again.
	unknownEntryCost = 20
	unknownPulseCost = 16

	unreachable = math.MaxInt64 / 4
)

// state is a timeline, or else a valid timecode of unknown time: a piece too short
// to suggest its own timeline, of which only the frame's phase is assumed.
type state struct {
	known      bool
	timeline   Timeline
	first, end int    // the pulses that it can explain
	wrong      []bool // for each of them, if known
	support    int
	entryCost  int64
}

func (s *state) cost(pulses []Pulse, i int) int64 {
	switch p := pulses[i]; {
	case s.known && s.wrong[i-s.first]:
		return wrongBitCost
	case s.known || p.Symbol == irig.Invalid:
		return 0
	case impossible(s.timeline.Bit(p.Second), p.Symbol):
		return unknownPulseCost + wrongBitCost
	default:
		return unknownPulseCost
	}
}

// jumpCost is the cost of changing state just before pulse i.
func jumpCost(pulses []Pulse, i int) int64 {
	switch {
	case i == 0 || i == len(pulses) || pulses[i].AfterBreak && pulses[i].AfterJoin:
		return 0
	case pulses[i].AfterBreak:
		return visibleJumpCost
	default:
		return hiddenJumpCost
	}
}

// unknownStates covers the recording with overlapping tiles, except where one timeline
// is beyond question: it explains a whole tile, or outvotes the odd wrong bit in it
// from both sides.
func unknownStates(pulses []Pulse, known []*state) (states []*state) {
	const step, length, side = 32, 96, 64
	holds := func(s *state, first, end, allowed int) bool {
		if first < s.first || end > s.end || slices.ContainsFunc(pulses[first:min(end+1, len(pulses))], afterBreak) {
			return false
		}
		var bits []int
		for i := first; i < end; i++ {
			if s.wrong[i-s.first] {
				bit := s.timeline.Bit(pulses[i].Second)
				if len(bits) == allowed || slices.Contains(bits, bit) {
					return false
				}
				bits = append(bits, bit)
			}
		}
		return true
	}
	for first := 0; first < len(pulses); first += step {
		end := min(first+length, len(pulses))
		if slices.ContainsFunc(known, func(s *state) bool { return holds(s, first, end, 0) || holds(s, first-side, end+side, 6) }) {
			continue
		}
		for phase := range int64(irig.FrameBits) {
			states = append(states, &state{timeline: Timeline{Phase: phase}, first: first, end: end, entryCost: unknownEntryCost})
		}
	}
	return states
}

// cheapest returns for each n the cost of the best explanation of the first n pulses,
// or if backwards of the last n, with the jump that must then follow.
func cheapest(pulses []Pulse, states []*state, backwards bool) []int64 {
	type path struct {
		*state
		from, to int
		cost     int64
	}
	n := len(pulses)
	waiting := make([]path, len(states))
	for i, s := range states {
		waiting[i] = path{s, s.first, s.end, unreachable}
		if backwards {
			waiting[i].from, waiting[i].to = n-s.end, n-s.first
		}
	}
	slices.SortFunc(waiting, func(a, b path) int { return cmp.Compare(a.from, b.from) })
	best := make([]int64, n+1)
	var active []path
	for done := range n {
		for len(waiting) > 0 && waiting[0].from == done {
			active, waiting = append(active, waiting[0]), waiting[1:]
		}
		active = slices.DeleteFunc(active, func(p path) bool { return p.to == done })
		i, next := done, done+1
		if backwards {
			i, next = n-1-done, n-1-done
		}
		best[done+1] = unreachable
		for j := range active {
			p := &active[j]
			p.cost = min(p.cost, best[done]+p.entryCost) + p.state.cost(pulses, i)
			best[done+1] = min(best[done+1], p.cost+jumpCost(pulses, next))
		}
	}
	return best
}

// certain returns for each pulse its timeline in the best explanation, or nil if an
// explanation within the margin gives it another, or none.
func certain(pulses []Pulse, known []*state) []*Timeline {
	// The slightest handicap, so that two frames outvote one.
	most := 0
	for _, s := range known {
		most = max(most, s.support)
	}
	for _, s := range known {
		if s.support < most {
			s.entryCost = 1
		}
	}
	states := slices.Concat(known, unknownStates(pulses, known))
	n := len(pulses)
	before, after := cheapest(pulses, states, false), cheapest(pulses, states, true)

	timelines, doubtful := make([]*Timeline, n), make([]bool, n)
	var excess []int64 // over the best, of the best explanation that has s at each pulse
	for _, s := range states {
		excess = excess[:0]
		cost := int64(unreachable)
		for i := s.first; i < s.end; i++ {
			cost = min(cost, before[i]+s.entryCost) + s.cost(pulses, i)
			excess = append(excess, cost-before[n])
		}
		cost = unreachable
		for i := s.end - 1; i >= s.first; i-- {
			cost = min(cost, after[n-1-i])
			excess[i-s.first] += cost
			cost += s.cost(pulses, i)
		}
		var end int
		for first := s.first; first < s.end; first = end {
			for end = first + 1; end < s.end && !pulses[end].AfterBreak; {
				end++
			}
			// An explanation that is one wrong bit dearer from break to break only says that
			// the bit was read once. That is weighed later.
			stretch := excess[first-s.first : end-s.first]
			if slices.Min(stretch) >= margin {
				continue
			}
			for j, e := range stretch {
				if i := first + j; e <= margin {
					doubtful[i] = doubtful[i] || !s.known || timelines[i] != nil && *timelines[i] != s.timeline
					timelines[i] = &s.timeline
				}
			}
		}
	}
	for i := range timelines {
		if doubtful[i] {
			timelines[i] = nil
		}
	}
	return timelines
}
