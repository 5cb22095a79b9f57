package scan

import (
	"math"
	"time"

	"github.com/rigclock/rigclock/recording/internal/stats"
	"github.com/rigclock/rigclock/timecode/irig"
)

// leastPulses is the fewest regular pulses that show a line to be a timecode.
const leastPulses = 8

// irigWidths are the widths of the three symbols, in seconds.
var irigWidths = []float64{irig.Zero.Width().Seconds(), irig.One.Width().Seconds(), irig.Marker.Width().Seconds()}

// rhythm is the pattern that a run of edges follows.
type rhythm struct {
	period   float64 // rows a second
	inverted bool
	width    float64 // of a PPS pulse, in seconds; 0 for IRIG-H
	good     int     // the pulses that follow the pattern
	total    int
}

func (r rhythm) share() float64 { return float64(r.good) / float64(max(1, r.total)) }

// widths returns the widths that a pulse may have, in seconds.
func (r rhythm) widths() []float64 {
	if r.width > 0 {
		return []float64{r.width}
	}
	return irigWidths
}

// starts reports whether a pulse starts with e.
func (r rhythm) starts(e edge) bool { return e.rising() != r.inverted }

// offWidth returns by how many rows a pulse misses the nearest of the widths.
func (r rhythm) offWidth(rows float64) float64 {
	nearest := math.Inf(1)
	for _, w := range r.widths() {
		if off := rows - w*r.period; math.Abs(off) < math.Abs(nearest) {
			nearest = off
		}
	}
	return nearest
}

// fitsWidth and fitsPeriod take edges that are each known to within blur rows.
func (r rhythm) fitsWidth(rows, blur float64) bool {
	return math.Abs(r.offWidth(rows)) <= blur+0.04*r.period
}

func (r rhythm) fitsPeriod(rows, blur float64) bool {
	return math.Abs(rows-r.period) <= blur+0.01*r.period
}

func (r rhythm) symbol(rows float64) irig.Symbol {
	return irig.Classify(time.Duration(min(rows/r.period, 2) * float64(time.Second)))
}

// judge reports whether edges, each known to within blur rows, are IRIG-H or, if pps
// is set, a plain train of pulses. It needs no sample rate: only in the right
// polarity do pulses of different widths start at equal intervals.
func judge(edges []edge, blur float64, pps bool) (rhythm, bool) {
	normal, normalOK := judgeAs(edges, blur, false, false)
	inverted, invertedOK := judgeAs(edges, blur, true, false)
	switch {
	case invertedOK && (!normalOK || inverted.good > normal.good):
		return inverted, !pps
	case normalOK || !pps:
		return normal, normalOK && !pps
	}
	// The shorter level is the pulse. A square wave counts as not inverted.
	r, ok := judgeAs(edges, blur, false, true)
	if r.width > 0.6 {
		return judgeAs(edges, blur, true, true)
	}
	return r, ok
}

func judgeAs(edges []edge, blur float64, inverted, pps bool) (rhythm, bool) {
	r := rhythm{inverted: inverted, total: (len(edges) - 1) / 2}
	var widths, intervals []float64
	for i := 0; i+2 < len(edges); i++ {
		if on, off, next := edges[i], edges[i+1], edges[i+2]; r.starts(on) && !r.starts(off) && r.starts(next) {
			widths = append(widths, float64(off.row-on.row))
			intervals = append(intervals, float64(next.row-on.row))
		}
	}
	// With fewer than ten steps a second, the three widths cannot be told apart.
	if r.period = stats.Quantile(intervals, underHalf); r.period < 10*blur {
		return r, false
	}
	if pps {
		r.width = stats.Quantile(widths, underHalf) / r.period
	}
	seen := map[irig.Symbol]bool{}
	sum := 0.0
	for i, interval := range intervals {
		if r.fitsPeriod(interval, blur) && r.fitsWidth(widths[i], blur) {
			r.good++
			sum += interval
			seen[r.symbol(widths[i])] = true
		}
	}
	if r.good < leastPulses {
		return r, false
	}
	r.period = sum / float64(r.good)
	if pps {
		return r, r.share() >= 0.85
	}
	// Any ten seconds of IRIG-H hold a zero and a marker. No sync wave or hum has both.
	return r, r.share() >= 0.6 && seen[irig.Zero] && seen[irig.Marker]
}
