package solve

import (
	"math"
	"slices"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/clock/label"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/irig"
)

// holds checks the one falling edge that lies beyond the rows. A loss or a jump between
// it and the nearest rising edge moves it, or leaves the line at the wrong level.
func (c irigH) holds(s *solver, segment Segment, atEnd bool) bool {
	t, rows := s.trace, len(segment.Position)
	near := min(rows-1, irig.FrameBits)
	from, to := segment.Position[0], segment.Position[near]
	if atEnd {
		from, to = segment.Position[rows-1-near], segment.To()
	}
	rate := (to - from) / float64(near)
	pulses := s.marks[sort.Search(len(s.marks), func(i int) bool { return s.marks[i].On > from-rate/2 }):]
	pulses = pulses[:sort.Search(len(pulses), func(i int) bool { return pulses[i].On > to+rate/2 })]
	bias, tolerance := widthSpread(pulses, rate, t.Resolution/rate)
	// The edges of a real sender have rare delays that no spread foretells.
	tolerance = max(tolerance, 20e-6)

	// The pulse in question lasted from shortest to longest.
	second, shortest, longest := segment.End(), 0.0, math.Inf(1)
	if last := pulses[len(pulses)-1]; atEnd && math.IsNaN(last.Off) {
		shortest = (t.End-last.On)/rate - s.blind(rate)
	} else if atEnd {
		shortest = (last.Off - last.On) / rate
		longest = shortest
	} else if second = segment.Start - 1; math.IsNaN(t.Pulses[0].On) && !math.IsNaN(t.Pulses[0].Off) {
		shortest = 1 - (pulses[0].On-leadingFall(t.Pulses, pulses[0].On, rate))/rate
		longest = shortest
	} else if t.Units != trace.Seconds { // A log need not begin with the end of a pulse.
		longest = 1 - (pulses[0].On-t.Start)/rate + s.blind(rate)
	}
	timeline := label.Timeline{Phase: segment.Phase}
	return slices.ContainsFunc([]irig.Symbol{irig.Zero, irig.One, irig.Marker}, func(symbol irig.Symbol) bool {
		width := symbol.Width().Seconds() + bias
		return width+tolerance >= shortest && width-tolerance <= longest &&
			!c.Contradictions(timeline, []label.Pulse{{Second: second, Symbol: symbol}})[0]
	})
}

// leadingFall returns the end of the pulse in which the recording began, past any glitch in it.
func leadingFall(recorded []trace.Pulse, firstRise, rate float64) float64 {
	fall := recorded[0].Off
	for _, p := range recorded[1:] {
		if !(p.On < firstRise && p.On-fall < ringing*rate) {
			break
		}
		fall = p.Off
	}
	return fall
}
