// Package pulses tells a timecode from the other lines of a recording, given only
// the instants at which each line goes on and off. It needs no time unit: the
// pattern of IRIG-H shows how long a second is.
package pulses

import (
	"math"
	"slices"
	"time"

	"github.com/rigclock/rigclock/recording/internal/edges/harpclock"
	"github.com/rigclock/rigclock/recording/internal/stats"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/irig"
)

// Pair joins each start to the end that follows it. Both must be in order. A
// start whose end was lost has NaN for it, and so has the start of a first end.
func Pair(on, off []float64) []trace.Pulse {
	paired := make([]trace.Pulse, 0, len(on)+1)
	if len(off) > 0 && (len(on) == 0 || off[0] < on[0]) {
		paired = append(paired, trace.Pulse{On: math.NaN(), Off: off[0]})
	}
	for i, start := range on {
		for len(off) > 0 && off[0] < start {
			off = off[1:]
		}
		pulse := trace.Pulse{On: start, Off: math.NaN()}
		if len(off) > 0 && (i == len(on)-1 || off[0] <= on[i+1]) {
			pulse.Off, off = off[0], off[1:]
		}
		paired = append(paired, pulse)
	}
	return paired
}

// Intervals returns the differences between neighbours.
func Intervals(instants []float64) []float64 {
	var intervals []float64
	for i := 1; i < len(instants); i++ {
		intervals = append(intervals, instants[i]-instants[i-1])
	}
	return intervals
}

// A camera at 8 frames a second rounds an interval by an eighth.
const tolerance = 0.15

// Period returns the usual interval between instants, and how many intervals have that length.
func Period(instants []float64) (period float64, steady int) {
	intervals := Intervals(instants)
	// Where the line is seen for two seconds at a time, half of the intervals span a hole.
	for _, share := range []float64{0.5, 0.25} {
		usual, sum, n := stats.Quantile(intervals, share), 0.0, 0
		for _, interval := range intervals {
			if math.Abs(interval-usual) < tolerance*usual {
				sum, n = sum+interval, n+1
			}
		}
		if 3*n > 2*steady && (steady == 0 || sum/float64(n) < period/2) {
			period, steady = sum/float64(n), n
		}
	}
	return period, steady
}

// Line is a candidate for the timecode.
type Line struct {
	Pulses []trace.Pulse
	// Second is the usual interval between the pulses' starts.
	Second float64
	// Score is the number of pulses that fit the pattern, or 0 if the line does not have it.
	Score int
	// Harp is nil unless the pulses are the low periods of a Harp clock. Second and Score
	// then count its words.
	Harp *harpclock.Reading
}

// Judge scores pulses as IRIG-H or a Harp clock or, with pps, as one plain pulse a second.
func Judge(all []trace.Pulse, pps bool) Line {
	var starts []float64
	for _, p := range all {
		if !math.IsNaN(p.On) {
			starts = append(starts, p.On)
		}
	}
	second, steady := Period(starts)
	line := Line{Pulses: all, Second: second}
	switch {
	case steady < 3 || 3*steady < len(starts):
	case pps:
		line.Score = line.scorePPS(steady)
	default:
		line.Score = line.scoreIRIG()
	}
	if line.Score == 0 && !pps {
		if line.Harp = harpclock.Find(all, 0); line.Harp != nil {
			line.Second, line.Score = line.Harp.Rate, line.Harp.Score
		}
	}
	return line
}

// scorePPS takes the shorter level for the pulse, as receivers send it.
func (l Line) scorePPS(steady int) int {
	var widths []float64
	for _, p := range l.Pulses {
		if width := (p.Off - p.On) / l.Second; !math.IsNaN(width) {
			widths = append(widths, width)
		}
	}
	if stats.Median(widths) > 0.52 || stats.Quantile(widths, 0.95)-stats.Quantile(widths, 0.05) > 2*tolerance {
		return 0
	}
	return steady
}

// scoreIRIG looks for markers that are tens of seconds apart, with mostly zeros between.
// Read upside down, IRIG-H is mostly markers.
func (l Line) scoreIRIG() int {
	var counts [3]int
	spaced, lastMarker := 0, math.NaN()
	for i, p := range l.Pulses {
		symbol := l.symbol(p)
		if i == 0 || symbol == irig.Invalid || !(math.Abs((p.On-l.Pulses[i-1].On)/l.Second-1) < tolerance) {
			continue
		}
		counts[symbol]++
		if symbol == irig.Marker {
			// The marker of bit 0 follows that of bit 59, and comes 9 before the next. Any may be hidden.
			if apart := math.Mod(math.Round((p.On-lastMarker)/l.Second), 10); apart == 1 || apart == 9 || apart == 0 {
				spaced++
			}
			lastMarker = p.On
		}
	}
	total, markers := counts[irig.Zero]+counts[irig.One]+counts[irig.Marker], counts[irig.Marker]
	if total < 10 || spaced == 0 || 2*spaced < markers-1 || 4*markers > total || 25*markers < total || 3*counts[irig.Zero] < total {
		return 0
	}
	return total
}

func (l Line) symbol(p trace.Pulse) irig.Symbol {
	width := (p.Off - p.On) / l.Second
	if !(width > 0 && width < 1) {
		return irig.Invalid
	}
	return irig.Classify(time.Duration(width * float64(time.Second)))
}

// Agree reports whether two lines carry the same signal: where both have a pulse,
// nearly all start within slack of each other and have the same symbol.
func Agree(a, b Line, slack float64) bool {
	if a.Harp != nil || b.Harp != nil {
		return a.Harp != nil && b.Harp != nil && harpclock.Agree(a.Harp, b.Harp)
	}
	same, others := 0, b.Pulses
	for _, p := range a.Pulses {
		for len(others) > 0 && !math.IsNaN(p.On) && !(others[0].On >= p.On-slack) {
			others = others[1:]
		}
		if len(others) > 0 && math.Abs(others[0].On-p.On) <= slack && a.symbol(p) == b.symbol(others[0]) {
			same++
		}
	}
	return 20*same >= 19*min(a.Score, b.Score)
}

const bestRank = 3

// Rank says which to take of a recording's timecodes: IRIG-H, which tells the sender's
// state, unless its pulses are too few to tell the time. Higher is better.
func Rank(harp *harpclock.Reading, pulses int) int {
	switch {
	case harp == nil && pulses >= irig.FrameBits-1:
		return bestRank
	case harp == nil:
		return 0
	case harp.Kind == harpclock.Slow:
		return 2
	}
	return 1
}

// Choose returns the index of the best line, or -1 if none scores, and that of a
// rival that scores too but carries another signal, or -1. Of lines that score
// about alike it takes the first. Only those of the best [Rank] are considered.
func Choose(lines []Line, slack float64) (best, rival int) {
	rank, most := 0, 0
	for _, l := range lines {
		rank = max(rank, Rank(l.Harp, l.Score))
	}
	lines = slices.Clone(lines)
	for i, l := range lines {
		if Rank(l.Harp, l.Score) < rank && (l.Harp != nil || rank < bestRank) {
			lines[i].Score = 0
		}
		most = max(most, lines[i].Score)
	}
	if most == 0 {
		return -1, -1
	}
	best = slices.IndexFunc(lines, func(l Line) bool { return l.Score > 0 && l.Score >= most-2 })
	for i, l := range lines {
		if i != best && 2*l.Score > most && !Agree(lines[best], l, slack) {
			return best, i
		}
	}
	return best, -1
}
