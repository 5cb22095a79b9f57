package via

import (
	"math"
	"slices"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/stats"
)

const (
	// leastPairs is the fewest edges that make a stretch.
	leastPairs = 4
	// Silences of up to bridgedSeconds are always bridged, and none beyond mostSilence.
	bridgedSeconds, mostSilence = 10, 65
	// wander is how far a crystal's rate may change in half a minute.
	wander = 2e-6
)

// Stretch is a part of the own recording without a break.
type Stretch struct {
	// From and To are the own times of its ends: shared edges, or the ends of the recording.
	From, To float64
	curve    *curve
	// hidden is the largest step that a silence could hide.
	hidden float64
}

// Span returns the other's times of From and To.
func (s Stretch) Span() (from, to float64) {
	first, last := s.curve.ends()
	return s.From + first.offset(), s.To + last.offset()
}

// At returns the own time at a time of the other, and a bound on its error in
// seconds. Beyond the shared edges it assumes that no samples were lost.
func (s Stretch) At(other float64) (own, bound float64) {
	c := s.curve
	offset, leverage := c.at(other)
	i := sort.Search(len(c.pairs), func(i int) bool { return c.pairs[i].other >= other })
	// Rounding averages out only if the clocks slide past each other, so the bound does not count on it.
	// And a step as large as the noise goes unseen.
	bound = s.hidden + c.rounding + c.noise*(1+4*math.Sqrt(leverage))
	// A change too small to break the stretch shows in the edges on either side.
	before, after := c.residuals[max(i-side, 0):i], c.residuals[i:min(i+side, len(c.pairs))]
	bound += 2 * max(math.Abs(stats.Median(before)), math.Abs(stats.Median(after)))
	first, last := c.ends()
	return other - offset, bound + max(first.other-other, other-last.other, 0)*(wander+2*bound/(last.other-first.other))
}

// side is how many edges show the level before or after a step.
const side = 5

// link fits the candidate's runs.
func (c candidate) link() *Link {
	link := &Link{Own: c.own.Name, Other: c.other.Name, Regular: c.regular, Miss: c.miss, EndsApart: c.endsApart}
	longest := min(max(bridgedSeconds, 2.2*c.silence()), mostSilence)
	var squares float64
	for _, run := range c.runs {
		parts, hidden := splitAtSilences(run, longest, c.own.Step+c.other.Step)
		for _, part := range parts {
			curves, stepped := fit(part, c.own.Step, c.other.Step)
			if c.regular && stepped {
				// Nothing says how many whole periods were lost there.
				curves = slices.DeleteFunc(curves[:min(len(curves), 1)], func(k *curve) bool { return k.pairs[0].own > part[leastPairs-1].own })
			}
			for _, k := range curves {
				// One burst alone does not show the clocks' rates.
				if !c.regular && k.pairs[len(k.pairs)-1].own-k.pairs[0].own < 3 {
					continue
				}
				link.Stretches = append(link.Stretches, Stretch{k.pairs[0].own, k.pairs[len(k.pairs)-1].own, k, hidden})
				link.Edges, squares = link.Edges+len(k.pairs), squares+sumOfSquares(k.residuals)
			}
			if link.Scatter = math.Sqrt(squares / float64(max(link.Edges, 1))); c.regular && stepped {
				return link
			}
		}
	}
	return link
}

// silence returns the longest that the line usually goes without an edge.
func (c candidate) silence() float64 {
	return min(stats.Quantile(intervals(c.own.edges()), 0.99), mostSilence)
}

// reachEnds lets the first and the last stretch go on to the ends of the recording,
// which lie anywhere between two edges. An edge out of step there stops that.
func (c candidate) reachEnds(link *Link, length float64) {
	reach := 1.2*c.silence() + 1
	if s := &link.Stretches[0]; s.From > 0 && s.From <= reach && c.inStep(*s, 0, s.From) {
		link.Beyond, s.From = s.From, 0
	}
	if s := &link.Stretches[len(link.Stretches)-1]; s.To < length && length-s.To <= reach && c.inStep(*s, s.To, length) {
		link.Beyond, s.To = max(link.Beyond, length-s.To), length
	}
}

// inStep reports whether the other has each own edge of a span where a stretch puts it, as far as it has any.
func (c candidate) inStep(s Stretch, from, to float64) bool {
	first, last := s.curve.ends()
	for _, own := range c.ownEdges[sort.SearchFloat64s(c.ownEdges, from):sort.SearchFloat64s(c.ownEdges, to)] {
		if own == first.own || own == last.own {
			continue
		}
		due := own + last.offset()
		if own < first.own {
			due = own + first.offset()
		}
		if due < c.otherEdges[0] || due > c.otherEdges[len(c.otherEdges)-1] {
			continue
		}
		if placed, bound := s.At(c.otherEdges[nearest(c.otherEdges, due)]); math.Abs(placed-own) > bound {
			return false
		}
	}
	return true
}

// splitAtSilences cuts a run at silences that are too long. A line that is mostly silent
// is also cut wherever the clocks' rates seem to change from one burst to the next, since
// a curve would bend to a step there. It returns the largest step that it would let pass.
func splitAtSilences(run []pair, longest, steps float64) (parts [][]pair, hidden float64) {
	const silence = 3 // seconds
	bursts := []int{0}
	var lengths, rates []float64
	silent := 0.0
	for i := 1; i < len(run); i++ {
		if gap := run[i].other - run[i-1].other; gap > silence {
			before := run[bursts[len(bursts)-1]]
			length := run[i].other - before.other
			bursts, lengths, rates = append(bursts, i), append(lengths, length), append(rates, (run[i].offset()-before.offset())/length)
			silent += gap
		}
	}
	surprises := make([]float64, len(rates))
	if silent > (run[len(run)-1].other-run[0].other)/2 {
		for n := range rates {
			if surprises[n] = math.Inf(1); len(rates) > 2 {
				surprises[n] = math.Abs(rates[n]-stats.Median(around(rates, n, 2))) * lengths[n]
			}
		}
		if hidden = 2*steps + wander*stats.Median(lengths); len(rates) >= 12 {
			hidden = max(hidden, 5*stats.Quantile(surprises, 0.75))
		}
	}
	start := 0
	for n, next := range bursts[1:] {
		if surprises[n] > hidden {
			parts, start = append(parts, run[start:bursts[n]+1]), next
		} else if run[next].other-run[next-1].other > longest {
			parts, start = append(parts, run[start:next]), next
		}
	}
	return append(parts, run[start:]), hidden
}

// fit draws curves through pairs. It leaves out strays, and cuts wherever the pairs step.
func fit(pairs []pair, ownStep, otherStep float64) (curves []*curve, stepped bool) {
	if len(pairs) < leastPairs || pairs[len(pairs)-1].other-pairs[0].other < 1 {
		return nil, false
	}
	c := newCurve(pairs, ownStep, otherStep)
	var kept []pair
	for i, r := range c.residuals {
		if math.Abs(r-stats.Median(around(c.residuals, i, side-1))) <= 2*c.rounding+5*c.noise {
			kept = append(kept, pairs[i])
		}
	}
	if len(kept) < len(pairs) && len(kept) >= leastPairs {
		c = newCurve(kept, ownStep, otherStep)
	}
	at, size := c.largestStep()
	if size <= c.rounding+3.5*c.noise {
		return []*curve{c}, false
	}
	// The medians place a step only to within a few edges.
	before, _ := fit(c.pairs[:at-side], ownStep, otherStep)
	after, _ := fit(c.pairs[at+side:], ownStep, otherStep)
	return append(before, after...), true
}

// curve is the offset between two clocks, as a smooth function of the other's time.
type curve struct {
	pairs     []pair
	residuals []float64
	// rounding is the most that the two devices' steps can put a pair out, and noise the
	// standard deviation of a pair, with rounding and jitter.
	rounding, noise float64
	bins            []bin
	reach           float64 // of a window, in seconds each way
}

func (c *curve) ends() (first, last pair) { return c.pairs[0], c.pairs[len(c.pairs)-1] }

// bin is the mean of the pairs of about a second, which keeps a fast line's fit quick.
type bin struct{ time, offset, count float64 }

func newCurve(pairs []pair, ownStep, otherStep float64) *curve {
	c := &curve{pairs: pairs, rounding: (ownStep + otherStep) / 2}
	first := math.Inf(-1)
	for _, p := range pairs {
		if p.other-first > 0.45 {
			first, c.bins = p.other, append(c.bins, bin{})
		}
		b := &c.bins[len(c.bins)-1]
		b.count++
		b.time, b.offset = b.time+(p.other-b.time)/b.count, b.offset+(p.offset()-b.offset)/b.count
	}

	// A crystal's rate changes over many minutes, so the window is as long as it takes
	// to average some hundreds of edges. It is halved until the curve follows them.
	const edges, shortest, usual, longest = 240, 8, 120, 300
	length := pairs[len(pairs)-1].other - pairs[0].other
	least := math.Hypot(ownStep, otherStep) / math.Sqrt(12)
	for c.reach = min(max(edges*length/float64(len(pairs)), usual), longest); ; c.reach /= 2 {
		c.measure()
		// From one edge to the next a misfit hardly shows. Strays count for nothing in a quantile.
		steps := intervals(c.residuals)
		for i, d := range steps {
			steps[i] = math.Abs(d)
		}
		c.noise = max(least, stats.Quantile(steps, 0.75)/1.15/math.Sqrt2, 1e-7)
		if c.follows() || c.reach < 2*max(shortest, 3*length/float64(len(c.bins))) {
			return c
		}
	}
}

// follows reports whether the residuals are mostly noise.
func (c *curve) follows() bool {
	sizes := make([]float64, len(c.residuals))
	for i, r := range c.residuals {
		sizes[i] = math.Abs(r)
	}
	return stats.Quantile(sizes, 0.75)/1.15 <= 1.25*c.noise
}

func (c *curve) measure() {
	c.residuals = c.residuals[:0]
	from, offset, slope := math.Inf(-1), 0.0, 0.0
	for _, p := range c.pairs {
		if p.other-from > 1 {
			from = p.other
			offset, _ = c.at(from)
			next, _ := c.at(from + 1)
			slope = next - offset
		}
		c.residuals = append(c.residuals, p.offset()-offset-slope*(p.other-from))
	}
}

// at returns the offset by a weighted parabola through the bins around a time, and
// its variance as a share of one pair's.
func (c *curve) at(time float64) (offset, leverage float64) {
	// Near an end the window stays whole.
	first, last := c.bins[0].time, c.bins[len(c.bins)-1].time
	reach := min(c.reach, (last-first)/2)
	centre := min(max(time, first+reach), last-reach)
	start := sort.Search(len(c.bins), func(i int) bool { return c.bins[i].time >= centre-reach-1e-6 })
	end := sort.Search(len(c.bins), func(i int) bool { return c.bins[i].time > centre+reach+1e-6 })
	for end-start < 2 {
		start, end = max(start-1, 0), min(end+1, len(c.bins))
	}
	window := c.bins[start:end]
	centre, reach = (window[0].time+window[len(window)-1].time)/2, max(reach, (window[len(window)-1].time-window[0].time)/2)

	// The window's edge is soft, unless it is the stretch's.
	level := window[0].offset
	var m [5]float64 // moments of the weights
	var g [3]float64 // and of the offsets
	for _, b := range window {
		u, weight := (b.time-centre)/reach, b.count
		if u < 0 && start > 0 || u > 0 && end < len(c.bins) {
			weight *= 1.01 - u*u*u*u
		}
		for k := range m {
			if m[k] += weight; k < len(g) {
				g[k] += weight * (b.offset - level)
			}
			weight *= u
		}
	}
	// Polynomials that are orthogonal under those weights make the terms independent.
	u, mean := (time-centre)/reach, m[1]/m[0]
	spread := m[2] - m[1]*mean
	offset = level + g[0]/m[0] + (u-mean)*(g[1]-mean*g[0])/spread
	leverage = 1/m[0] + (u-mean)*(u-mean)/spread
	// Over a short or thin window a bend is mostly noise.
	if len(window) >= 8 && (reach > 30 || c.reach <= 30) {
		tilt := (m[3] - m[2]*mean) / spread
		norm := m[4] - m[2]*m[2]/m[0] - tilt*tilt*spread
		bend := u*u - m[2]/m[0] - tilt*(u-mean)
		offset += bend * (g[2] - m[2]*g[0]/m[0] - tilt*(g[1]-mean*g[0])) / norm
		leverage += bend * bend / norm
	}
	return offset, leverage
}

// largestStep returns the pair before which the residuals' level changes most, and by how much.
func (c *curve) largestStep() (at int, size float64) {
	for i := side; i+side <= len(c.residuals); i++ {
		if step := math.Abs(stats.Median(c.residuals[i:i+side]) - stats.Median(c.residuals[i-side:i])); step > size {
			at, size = i, step
		}
	}
	return at, size
}

func sumOfSquares(values []float64) (sum float64) {
	for _, v := range values {
		sum += v * v
	}
	return sum
}
