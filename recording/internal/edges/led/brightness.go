package led

import (
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/stats"
)

// leastSwing, in grey levels, is more than compression makes a still scene flicker by.
const leastSwing = 4

// Edges are the instants at which a light changes, in frames.
type Edges struct {
	Rises, Falls []float64
	// Dark and Swing are the usual lower level, and how far above it the upper one is.
	Dark, Swing float64
}

// FindEdges finds the changes in a light's brightness. It takes the two levels from
// the neighbouring frames, so that room light may change; reach is how many frames
// on either side surely show both levels.
func FindEdges(brightness []float64, reach int) Edges {
	// Opening and closing, unlike a plain minimum and maximum, follow a ramp or a step without lag.
	dark := extreme(extreme(brightness, reach, -1), reach, 1)
	lit := extreme(extreme(brightness, reach, 1), reach, -1)
	least := max(leastSwing, 7*noise(brightness))
	reachIntoRests(dark, lit, least)
	share := func(i int) float64 { return (brightness[i] - dark[i]) / (lit[i] - dark[i]) }

	var e Edges
	var darks, swings []float64
	state, settled := 0, 0 // -1, 1 or unknown, and the last frame that was clearly so
	for i := range brightness {
		var now int
		switch level := share(i); {
		case lit[i]-dark[i] < least:
			state = 0
			continue
		case level < 0.35:
			now = -1
		case level > 0.65:
			now = 1
		default:
			continue
		}
		if now == -state && state != 0 {
			// A frame that was exposed while the light changed shows how far into it that was.
			edge := float64(i) + 0.5
			for n := settled; n <= i; n++ {
				edge -= partial((share(n)-0.5)*float64(now) + 0.5)
			}
			if now > 0 {
				e.Rises = append(e.Rises, edge)
			} else {
				e.Falls = append(e.Falls, edge)
			}
			darks, swings = append(darks, dark[i]), append(swings, lit[i]-dark[i])
		}
		state, settled = now, i
	}
	e.Dark, e.Swing = stats.Median(darks), stats.Median(swings)
	return e
}

// reachIntoRests carries the two levels one frame into each stretch in which they are
// less than least apart, as when the light is hidden for long. The edges on its two
// sides would be lost otherwise, and the pulses beside it joined into one.
func reachIntoRests(dark, lit []float64, least float64) {
	swing := func(i int) float64 { return lit[i] - dark[i] }
	var carried [][2]int // from a frame, to another
	for i := 2; i < len(lit)-2; i++ {
		for _, step := range []int{-1, 1} {
			// The frame beside the stretch may have been exposed while the light changed.
			if near, far := i+step, i+2*step; swing(i) < least && swing(near) >= least && swing(far) >= 2*least {
				carried = append(carried, [2]int{far, near}, [2]int{far, i})
			}
		}
	}
	for _, c := range carried {
		dark[c[1]], lit[c[1]] = dark[c[0]], lit[c[0]]
	}
}

// WithoutFlicker returns the median of each frame and its two neighbours, which takes out
// a flash of one frame and leaves an edge where it is.
func WithoutFlicker(brightness []float64) []float64 {
	out := slices.Clone(brightness)
	for i := 1; i < len(brightness)-1; i++ {
		before, after := brightness[i-1], brightness[i+1]
		out[i] = min(max(brightness[i], min(before, after)), max(before, after))
	}
	return out
}

// partial returns the share of a frame's period that lies after an edge, from the
// share of the new level that the frame shows. The exposure is not known; taking it
// for half the period errs by under a quarter of a frame for any.
func partial(share float64) float64 {
	const plain = 0.12
	switch {
	case share < plain:
		return 0
	case share > 1-plain:
		return 1
	}
	return 0.5 + (share-0.5)/2
}

// noise estimates the standard deviation from frame to frame. Edges, which may be in
// a fifth of the frames, hardly move the median.
func noise(brightness []float64) float64 {
	steps := pulses.Intervals(brightness)
	for i, step := range steps {
		steps[i] = math.Abs(step)
	}
	return stats.Median(steps) / 0.954
}

// extreme returns the maximum (sign 1) or minimum (sign -1) within reach of each value.
func extreme(values []float64, reach int, sign float64) []float64 {
	out := make([]float64, len(values))
	queue := make([]int, 0, len(values)) // candidates, best first
	for next := range len(values) + reach {
		if next < len(values) {
			for len(queue) > 0 && sign*values[queue[len(queue)-1]] <= sign*values[next] {
				queue = queue[:len(queue)-1]
			}
			queue = append(queue, next)
		}
		if i := next - reach; i >= 0 {
			if queue[0] < i-reach {
				queue = queue[1:]
			}
			out[i] = values[queue[0]]
		}
	}
	return out
}
