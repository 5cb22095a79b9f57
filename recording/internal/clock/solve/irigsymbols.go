package solve

import (
	"math"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/clock/fit"
	"github.com/rigclock/rigclock/recording/internal/clock/label"
	"github.com/rigclock/rigclock/recording/internal/stats"
	"github.com/rigclock/rigclock/timecode/irig"
)

// widthSlack is how many seconds from its symbol's width a pulse may be, if it is not cut.
const widthSlack = 0.08

// coarsestCut is the resolution, in seconds, up to which a hole's border is taken at its word.
const coarsestCut = 0.002

// sharp is the tolerance, in seconds, within which a cut hardly ever leaves a symbol's width by chance.
const sharp = 0.005

// widths reads the symbols of a grid's pulses.
type widths struct {
	*grid
	bias, tolerance float64
	// oftenCut says that the line often reads low when it is not, as for a hidden LED or
	// between trials. A pulse then lasted at least as long as it was seen to.
	oftenCut bool
	// cutsDeceive says that a cut may well leave another symbol's very width.
	cutsDeceive bool
}

// readSymbols gives the grid's edges the symbols that are beyond doubt, and their falls.
// It reports whether the pulses are often cut.
func readSymbols(g *grid) (oftenCut bool) {
	w := widths{grid: g}
	w.bias, w.tolerance = widthSpread(g.marks, g.rate, g.resolution)
	w.oftenCut = w.findCuts()
	w.cutsDeceive = w.oftenCut && w.cutsAreRound()
	for i := range g.edges {
		e, second := &g.edges[i], &g.seconds[i]
		p := g.marks[e.Index]
		if math.IsNaN(p.Off) {
			second.Symbol, second.Exact = w.atLeast(w.seenUntil(p.On) - p.On)
			continue
		}
		slack := widthSlack + g.resolution
		if w.oftenCut {
			p.Off, slack = w.lastFall(i), min(slack, w.tolerance+0.005)
		}
		// Whatever put the next edge out of step, or hid it, may have cut this pulse to
		// another symbol's width. But hardly to the very sample.
		symbol, off := classify((p.Off - p.On) / g.rate)
		switch off = math.Abs(off - w.bias); {
		case off <= slack && (!w.nextIsAmiss(i) || !w.cutsDeceive && max(off, w.tolerance) <= min(w.tolerance, sharp)):
			e.Fall, e.Width = (p.Off-g.origin)/g.rate, symbol.Width().Seconds()
			second.Symbol, second.Exact = symbol, off <= 0.02+g.resolution
			second.MayBeCut = w.oftenCut && (w.tolerance > sharp || w.nextIsAmiss(i))
		case w.oftenCut:
			second.Symbol, second.Exact = w.atLeast(p.Off - p.On)
		default:
			second.Symbol = irig.Invalid
		}
	}
	if w.oftenCut {
		w.readTails()
	}
	return w.oftenCut
}

func (w widths) nextIsAmiss(edge int) bool {
	return edge+1 < len(w.edges) && math.Abs(w.edges[edge+1].Time-w.edges[edge].Time-1) > fit.MaxLateness+w.resolution
}

// findCuts reports whether many pulses are cut or missing, and hardly any drawn out.
func (w widths) findCuts() bool {
	cut, drawnOut := 0, 0
	for i, e := range w.edges {
		width := (w.marks[e.Index].Off - w.marks[e.Index].On) / w.rate
		late := i > 0 && math.Remainder(e.Time-w.edges[i-1].Time, 1) > w.tolerance
		switch _, off := classify(width); {
		case width-w.bias > irig.Marker.Width().Seconds()+w.tolerance+0.01:
			drawnOut++
		case w.nextIsAmiss(i) || math.Abs(off-w.bias) > w.tolerance+0.01 && !late:
			cut++
		}
	}
	return cut >= max(2*habit, len(w.edges)/25, 20*drawnOut)
}

// cutsAreRound reports whether many of the pulses that are plainly cut last whole tenths
// of a second, as when the trials are timed by the same clock as the timecode. So it does if
// none is plainly cut and no marker outlasts the cuts, which may then all fall on one symbol's end.
func (w widths) cutsAreRound() bool {
	cut, round, markers := 0, 0, 0
	for i, e := range w.edges {
		width := (w.marks[e.Index].Off-w.marks[e.Index].On)/w.rate - w.bias
		switch symbol, off := classify(width); {
		case !w.nextIsAmiss(i) || !(width > 0):
		case math.Abs(off) <= w.tolerance:
			if symbol == irig.Marker {
				markers++
			}
		default:
			if cut++; math.Abs(math.Remainder(width, 0.1)) <= w.tolerance {
				round++
			}
		}
	}
	return round >= max(habit, cut/6) || cut < habit && markers == 0
}

// lastFall returns where the line last fell in an edge's second, since a cut may split a pulse.
func (w widths) lastFall(edge int) float64 {
	n := w.edges[edge].Index
	end := w.marks[n].On + (irig.Marker.Width().Seconds()+w.bias+w.tolerance)*w.rate
	for n+1 < len(w.marks) && w.marks[n+1].Off <= end {
		n++
	}
	return w.marks[n].Off
}

// seenUntil returns where the next hole after a position begins. Without one, it returns the
// position, and so it does for a camera, whose reader only estimates where the LED was hidden.
func (w widths) seenUntil(position float64) float64 {
	if n := sort.Search(len(w.holes), func(i int) bool { return w.holes[i].From >= position }); n < len(w.holes) && w.resolution < coarsestCut {
		return w.holes[n].From
	}
	return position
}

// atLeast returns what is known of a pulse that was high for some units before it was cut.
func (w widths) atLeast(units float64) (symbol irig.Symbol, known bool) {
	outlasts := func(s irig.Symbol) bool { return units/w.rate-w.bias > s.Width().Seconds()+w.tolerance+0.01 }
	switch {
	case outlasts(irig.Marker) || !outlasts(irig.Zero):
		return irig.Invalid, false
	case outlasts(irig.One):
		return irig.Marker, true
	default:
		return label.Long, true
	}
}

// widthSpread returns how much longer than their symbols the pulses are, as a slow input
// or a bright LED makes them, and how far from that a sound one may be.
func widthSpread(pulses []pulse, rate, resolution float64) (bias, tolerance float64) {
	var errors, sizes []float64
	for _, p := range pulses {
		if symbol, off := classify((p.Off - p.On) / rate); symbol != irig.Invalid {
			errors = append(errors, off)
		}
	}
	// Rounded widths take two values, of which the median would be one.
	middle, sum, n := stats.Median(errors), 0.0, 1e-9
	for _, off := range errors {
		if math.Abs(off-middle) <= 2*resolution {
			sum, n = sum+off-middle, n+1
		}
	}
	bias = middle + sum/n
	for _, off := range errors {
		sizes = append(sizes, math.Abs(off-bias))
	}
	// Where many pulses are cut, only the better half tells the spread.
	usual := min(3.5*max(stats.Quantile(sizes, 0.85)-0.65*resolution, 0), 10*stats.Median(sizes))
	return bias, 1.2*resolution + usual
}
