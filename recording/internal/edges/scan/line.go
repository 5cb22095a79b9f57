package scan

import (
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/stats"
)

// line is a signal that carries a timecode, with what the survey learnt about it.
type line struct {
	src *source
	tap
	rhythm
	detector

	// stride is a spacing of rows that misses no pulse. It is 0 if a single row
	// does not show the line's state, as with AC coupling.
	stride int64
	// radius is how many rows on each side of an edge it takes to see both levels.
	radius int64
	height float64 // of a step, seen over radius
	noise  float64 // the standard deviation of a sample
	middle float64 // the level half-way up an edge
	bend   float64 // how far hum or decay may put that level out, as a share of height
	seen   int64   // a row near which the timecode is sound

	held      []float64 // the rows read last
	heldFirst int64
}

// window returns the signal from row first up to end, or nil if not all of
// that is at hand. It is valid until the next call.
func (l *line) window(first, end int64) []float64 {
	if first < l.src.first || end > l.src.end {
		return nil
	}
	if first < l.heldFirst || end > l.heldFirst+int64(len(l.held)) {
		l.held, l.heldFirst = resize(l.held, int(end-first)), first
		l.src.channel(l.held, l.channel, first)
		l.apply(l.held)
	}
	return l.held[first-l.heldFirst : end-l.heldFirst]
}

func (l *line) at(row int64) float64 { return l.window(row, row+1)[0] }

// rows converts seconds.
func (l *line) rows(seconds float64) int64 { return int64(math.Round(seconds * l.period)) }

// bracket is the rows after lo and up to hi.
type bracket struct{ lo, hi int64 }

// bisect returns a row of each bracket at which the signal passes half-way between the values
// at its ends. It halves them all in step, so that the disk is asked for many rows at once.
func (l *line) bisect(brackets []bracket) []int64 {
	before, after := make([]float64, len(brackets)), make([]float64, len(brackets))
	for i, s := range brackets {
		before[i], after[i] = l.at(s.lo), l.at(s.hi)
	}
	wide := func(s bracket) bool { return s.hi-s.lo > 1 }
	for slices.ContainsFunc(brackets, wide) {
		for _, s := range brackets {
			if len(brackets) > 1 && wide(s) {
				l.src.file.Prefetch((s.lo+s.hi)/2, 1, l.channel)
			}
		}
		for i, s := range brackets {
			switch mid := (s.lo + s.hi) / 2; {
			case !wide(s):
			case l.at(mid) > (before[i]+after[i])/2 == (after[i] > before[i]):
				brackets[i].hi = mid
			default:
				brackets[i].lo = mid
			}
		}
	}
	rows := make([]int64, len(brackets))
	for i, s := range brackets {
		rows[i] = s.hi
	}
	return rows
}

// exactly returns the edges that a grid showed, each at its own row.
func (l *line) exactly(seen []edge) []edge {
	brackets := make([]bracket, len(seen))
	for i, e := range seen {
		brackets[i] = bracket{e.row - l.stride, e.row}
	}
	edges := slices.Clone(seen)
	for i, row := range l.bisect(brackets) {
		edges[i].row = row
	}
	return edges
}

// prefetch announces so many rows from an offset after each edge.
func (l *line) prefetch(edges []edge, offset, rows int64) {
	for _, e := range edges {
		l.src.file.Prefetch(e.row+offset, rows, l.channel)
	}
}

// measure learns the shape of the line's edges from a few of them. It fails if they
// are not steps of about the expected height.
func (l *line) measure(edges []edge, expected float64) bool {
	// A short pulse must still hold its own level.
	most := max(1, l.rows(1.0/32), min(2, l.rows(0.1)))
	if l.width > 0 {
		most = max(1, min(most, l.rows(l.width)))
	}
	l.radius = min(4, most)
	if l.binary() {
		l.radius = min(2, most)
	}
	l.noise = l.noiseAfter(edges)
	now := l.stepsOver(edges, l.radius)
	for 2*l.radius <= most {
		wider := l.stepsOver(edges, 2*l.radius)
		settled := now.height >= 0.95*wider.height && now.height >= expected/2
		// Noise must move the measured step by no more than a twelfth.
		noisy := 2*l.noise/math.Sqrt(float64(l.radius)) > now.height/12 || now.spread > now.height/6 && wider.spread < now.spread
		humming := wider.tilt+wider.spread > wider.height/4 && wider.tilt+wider.spread > 1.5*(now.tilt+now.spread)
		if settled && !noisy || humming && now.height >= expected/2 {
			break
		}
		l.radius, now = 2*l.radius, wider
		l.noise = l.noiseAfter(edges)
	}
	l.radius, now = l.pastRinging(edges, now, min(most, l.rows(0.004)))
	l.height, l.middle, l.seen = now.height, now.middle, edges[0].row
	l.bend = l.bendAt(edges)
	// Averaging would find a timecode under more noise than this. But so it would
	// with a wrong channel count, where only some samples belong to the timecode,
	// and every sample number would then be wrong.
	return l.height >= expected/3 && now.spread <= l.height/3 && l.noise <= 0.6*l.height
}

// pastRinging widens the radius if it takes an overshoot for the new level. The signal
// falls back from an overshoot and then stays, whereas with AC coupling it goes on falling.
func (l *line) pastRinging(edges []edge, now stepShape, most int64) (int64, stepShape) {
	for radius := 2 * l.radius; radius <= most && !l.binary(); radius *= 2 {
		shape := l.stepsOver(edges, radius)
		if fellBack := shape.height < now.height/1.15; !fellBack && radius > 2*l.radius {
			break
		} else if fellBack && shape.tilt+shape.spread < shape.height/4 && math.Abs(l.stepsOver(edges, 2*radius).height/shape.height-1) < 0.05 {
			return radius, shape
		}
	}
	return l.radius, now
}

// stepShape sums up some edges, as a window of one radius sees them.
type stepShape struct {
	height, spread, middle float64
	// tilt is what adds to rising and falling steps alike. Mains hum does, since a
	// tenth of a second is a whole number of its cycles.
	tilt float64
}

func (l *line) stepsOver(edges []edge, radius int64) stepShape {
	steps := map[bool][]float64{}
	var middles []float64
	l.prefetch(edges, -2*radius, 4*radius)
	for _, e := range edges {
		if x := l.window(e.row-radius, e.row+radius); x != nil {
			before, after := levels(x, radius)
			steps[e.rising()] = append(steps[e.rising()], after-before)
			middles = append(middles, (after+before)/2)
		}
	}
	up, upSpread := medianAndSpread(steps[true])
	down, downSpread := medianAndSpread(steps[false])
	return stepShape{height: (up - down) / 2, spread: (upSpread + downSpread) / 2, middle: stats.Quantile(middles, underHalf), tilt: math.Abs(up+down) / 2}
}

// bendAt compares the half-way level of each edge over one radius and over two.
// They agree if the baseline is straight.
func (l *line) bendAt(edges []edge) float64 {
	var bends []float64
	for _, e := range edges {
		if x := l.window(e.row-2*l.radius, e.row+2*l.radius); x != nil && l.starts(e) {
			farBefore, farAfter := levels(x, 2*l.radius)
			before, after := levels(x[l.radius:3*l.radius], l.radius)
			bends = append(bends, math.Abs(farBefore+farAfter-before-after)/2)
		}
	}
	return stats.Quantile(bends, underHalf) / l.height
}

// noiseAfter measures from one sample to the next, so that hum and drift do not count,
// and well after the edges, so that ringing does not.
func (l *line) noiseAfter(edges []edge) float64 {
	n := max(2, min(max(32, 2*l.radius), l.rows(0.05)))
	var variances [2][]float64
	l.prefetch(edges, l.rows(0.1), n)
	for _, e := range edges {
		x := l.window(e.row+l.rows(0.1), e.row+l.rows(0.1)+n)
		if x == nil || l.width > 0 && l.starts(e) {
			continue
		}
		side := 0
		if e.rising() {
			side = 1
		}
		variances[side] = append(variances[side], squaredChange(x, 0, 1, len(x)-1)/2)
	}
	return math.Sqrt((stats.Quantile(variances[0], underHalf) + stats.Quantile(variances[1], underHalf)) / 2)
}

// squaredChange returns the mean square of n differences between values lag apart.
func squaredChange(x []float64, first, lag, n int) float64 {
	sum := 0.0
	for i := first; i < first+n*lag; i += lag {
		d := x[i+lag] - x[i]
		sum += d * d
	}
	return sum / float64(n)
}

// glitchRows returns the length up to which a pulse or a gap is a glitch.
func (r rhythm) glitchRows() int64 {
	if r.width > 0 {
		return int64(r.period * min(0.04, r.width/3))
	}
	return int64(r.period * 0.04)
}
