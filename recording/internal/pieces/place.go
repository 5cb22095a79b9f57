package pieces

import (
	"math"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Place is where a piece lies on its run's axis.
type Place struct {
	Trace *trace.Trace
	// Joined says that only its name puts the piece after the one before.
	Joined bool
	// Pulses has, for each of the piece's pulses, its index among the run's, or -1.
	Pulses []int

	offset float64
	// skipped[n] is the length of the first n skips.
	skipped []float64
}

func newPlace(t *trace.Trace, offset float64) Place {
	p := Place{Trace: t, offset: offset, skipped: []float64{0}}
	for n, skip := range t.Skips {
		p.skipped = append(p.skipped, p.skipped[n]+skip.Length)
	}
	return p
}

// OnRun returns where a position of the piece lies on the run. It is NaN between the
// two sides of a skip.
func (p Place) OnRun(position float64) float64 {
	skips := p.Trace.Skips
	n := sort.Search(len(skips), func(i int) bool { return skips[i].At > position })
	if n < len(skips) && position > skips[n].At-1 {
		return math.NaN()
	}
	return position + p.offset + p.skipped[n]
}

// FromRun is the inverse of OnRun. What a skip left out stands at the skip.
func (p Place) FromRun(at float64) float64 {
	skips := p.Trace.Skips
	at -= p.offset
	n := sort.Search(len(skips), func(i int) bool { return skips[i].At+p.skipped[i+1] > at })
	if n < len(skips) {
		return min(at-p.skipped[n], skips[n].At-0.5)
	}
	return at - p.skipped[n]
}

// Extent returns the piece's first and last position, on the run.
func (p Place) Extent() trace.Span {
	return trace.Span{From: p.OnRun(p.Trace.Start), To: p.OnRun(p.Trace.End)}
}

// Held returns the stretches of the run that the piece holds: its extent, less its skips.
func (p Place) Held() []trace.Span {
	extent := p.Extent()
	var held []trace.Span
	for _, skip := range p.Trace.Skips {
		held = append(held, trace.Span{From: extent.From, To: p.OnRun(skip.At - 1)})
		extent.From = p.OnRun(skip.At)
	}
	return append(held, extent)
}

// Step returns how far after the piece's last position the next would have come.
func (p Place) Step() float64 {
	if p.Trace.Units != trace.Seconds {
		return 1
	}
	if stamps := p.Trace.Axis.Stamps; len(stamps) > 1 {
		return (stamps[len(stamps)-1] - stamps[0]) / float64(len(stamps)-1)
	}
	return p.Trace.Resolution
}

func (p Place) pulse(i int) trace.Pulse {
	return trace.Pulse{On: p.OnRun(p.Trace.Pulses[i].On), Off: p.OnRun(p.Trace.Pulses[i].Off)}
}

// near is OnRun for the border of a hole, or a join, which may lie at a skip.
func (p Place) near(position float64) float64 {
	if at := p.OnRun(position); !math.IsNaN(at) {
		return at
	}
	return p.OnRun(math.Ceil(position))
}
