package wires

import (
	"math"
	"math/bits"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/trace"
)

// noBit is the bit of a line that is a voltage.
const noBit = -1

// line is the edges of one signal, which rise and fall in turn.
type line struct {
	channel, bit int
	firstRises   bool
	edges        []float64
	dropped      bool
}

func (l *line) add(position float64, rising bool) {
	if len(l.edges) == 0 {
		l.firstRises = rising
	}
	if !l.dropped {
		l.edges = append(l.edges, position)
	}
}

func (l *line) pulses() []trace.Pulse {
	edges := l.edges
	if !l.firstRises {
		edges = append([]float64{math.NaN()}, edges...)
	}
	if len(edges)%2 == 1 {
		edges = append(edges, math.NaN())
	}
	pulses := make([]trace.Pulse, len(edges)/2)
	for i := range pulses {
		pulses[i] = trace.Pulse{On: edges[2*i], Off: edges[2*i+1]}
	}
	return pulses
}

// follower turns a channel's samples, given in order from row 0, into lines.
type follower interface {
	add(first int64, x []float64)
	lines() []*line
}

// word follows the bits of a digital channel.
type word struct {
	bits []*line
	mask uint64
	last uint64
}

func newWord(channel, width int, only *int) *word {
	w := &word{mask: 1<<width - 1}
	if only != nil {
		w.mask = 1 << *only
	}
	for bit := range width {
		w.bits = append(w.bits, &line{channel: channel, bit: bit})
	}
	return w
}

func (w *word) lines() []*line { return w.bits }

func (w *word) add(first int64, x []float64) {
	if first == 0 {
		w.last = uint64(int64(x[0]))
	}
	for i, v := range x {
		now := uint64(int64(v))
		for changed := (now ^ w.last) & w.mask; changed != 0; changed &= changed - 1 {
			bit := bits.TrailingZeros64(changed)
			w.bits[bit].add(float64(first+int64(i))-0.5, now>>bit&1 == 1)
		}
		w.last = now
	}
}

// voltage follows an analogue channel. An edge lies where the signal last crossed
// the middle before it got a margin beyond it, so that noise makes none.
type voltage struct {
	line
	middle, margin float64
	last, crossed  float64
	high           bool
}

func newVoltage(channel int, middle, margin float64) *voltage {
	return &voltage{line: line{channel: channel, bit: noBit}, middle: middle, margin: margin}
}

func (v *voltage) lines() []*line { return []*line{&v.line} }

func (v *voltage) add(first int64, x []float64) {
	if first == 0 {
		v.last, v.high = x[0], x[0] > v.middle
	}
	for i, now := range x {
		if now > v.middle != (v.last > v.middle) {
			v.crossed = float64(first+int64(i)) - 0.5
			// With no margin the middle is the user's threshold, which may be anywhere on the edge.
			if share := (v.middle - v.last) / (now - v.last); v.margin > 0 && !math.IsNaN(share) {
				v.crossed += share - 0.5
			}
		}
		if v.high && now <= v.middle-v.margin || !v.high && now > v.middle+v.margin {
			v.high = !v.high
			v.line.add(v.crossed, v.high)
		}
		v.last = now
	}
}

// levels sums up a channel, to tell whether it has two levels and where.
type levels struct {
	// The extremes of single cells, most extreme last. The first are no glitch's.
	highest, negatedLowest []float64
	movement               float64 // the sum of the changes from sample to sample
	still, count           int64
}

func (l *levels) add(x []float64) {
	const cell = 256
	for part := range slices.Chunk(x, cell) {
		low, high := math.Inf(1), math.Inf(-1)
		for i, v := range part {
			if v < low {
				low = v
			}
			if v > high {
				high = v
			}
			if change := math.Abs(v - part[max(i-1, 0)]); change > 0 {
				l.movement += change
			} else {
				l.still++
			}
		}
		l.highest, l.negatedLowest = keepLargest(l.highest, high), keepLargest(l.negatedLowest, -low)
	}
	l.count += int64(len(x))
}

func keepLargest(sorted []float64, v float64) []float64 {
	const kept = 8
	switch {
	case len(sorted) < kept:
		sorted = append(sorted, v)
	case v > sorted[0]:
		sorted[0] = v
	default:
		return sorted
	}
	slices.Sort(sorted)
	return sorted
}

// mostlyStill tells a word of lines from a voltage, which noise keeps moving.
func (l *levels) mostlyStill() bool { return 10*l.still > 9*l.count }

func (l *levels) voltage(channel int) *voltage {
	low, high := -l.negatedLowest[0], l.highest[0]
	v := newVoltage(channel, (low+high)/2, (high-low)/6)
	// Noise alone spans about ten times its mean change.
	v.dropped = !(high-low > 12*l.movement/float64(l.count))
	return v
}
