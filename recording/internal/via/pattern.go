package via

import (
	"math"
	"slices"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/stats"
)

// A streak is intervals that agree one after another, with no edge missing or added.
//
// How long a streak proves anything depends on the line. Barcodes count upwards and
// differ in a bit or two, so a wrong place agrees for a whole barcode; a random train
// for a few edges. So the longest streak in a wrong place is measured, and the right
// place must beat it well.
const (
	leastStreak = 16
	// longestStreak is where counting stops.
	longestStreak = 1200
	// beatStreak is for pulses on a steady beat, whose widths may be a timecode's, and nearly repeat each minute.
	beatStreak = 300
	// Under fewEdges, a line may not show yet how it repeats itself.
	fewEdges = 80
)

// tolerance is how far two devices may disagree on an interval.
type tolerance struct{ seconds, share float64 }

// tolerances suit hardware, a microcontroller, and software on a busy computer.
var tolerances = []tolerance{{3e-4, 0.002}, {5e-3, 0.01}, {0.03, 0.03}}

// matchPattern pairs two irregular lines, or returns nothing.
func matchPattern(a, b Line) []candidate {
	least := leastStreak
	if period(a.starts(), a.Step) > 0 || period(b.starts(), b.Step) > 0 {
		least = beatStreak
	}
	type attempt struct{ own, other []float64 }
	// A slow input stretches every pulse alike, and leaves the starts as they are.
	attempts := []attempt{{a.starts(), b.starts()}}
	switch {
	case a.hasBoth() && b.hasBoth():
		attempts = []attempt{{a.edges(), b.edges()}, {a.starts(), b.starts()}}
	case len(a.Rises) == 0 || len(b.Rises) == 0:
		attempts = []attempt{{a.ends(), b.ends()}}
	}
	var best []candidate
	for _, try := range attempts {
		oneKind := len(try.other) < len(b.Rises)+len(b.Falls) || !b.hasBoth()
		if !alike(try.own, try.other) || period(try.own, a.Step) > 0 {
			continue
		}
		beat := max(barcodeBeat(try.other, b.Step), barcodeBeat(try.own, a.Step))
		for _, tol := range tolerances {
			// Two barcodes may differ only in where one pulse ends, and by one bar.
			if tol.seconds += a.Step + b.Step; beat > 0 && (oneKind || tol.seconds > 0.75*stats.Quantile(intervals(try.other), 0.1)) {
				break
			}
			c := candidate{own: a, other: b, ownEdges: try.own, otherEdges: try.other, runs: newPattern(try.own, try.other, tol).runs(least, 2.5*beat)}
			// A wider tolerance must earn its place, since it also lets in strays.
			if c.size() > 0 && (best == nil || 10*c.size() > 11*best[0].size()) {
				best = []candidate{c}
			}
			if 10*c.size() >= 9*min(len(try.own), len(try.other)) {
				break
			}
		}
		if best != nil {
			break
		}
	}
	return best
}

// idlesHigh reports whether the line's pulses are its low periods: those that are all
// of one length, if the others are not, or else those that are much the shorter.
func (l Line) idlesHigh() bool {
	if !l.hasBoth() {
		return false
	}
	highs, lows := lengths(l.Rises, l.Falls), lengths(l.Falls, l.Rises)
	if fixed := usualOf(lows, l.Step) > 0; fixed != (usualOf(highs, l.Step) > 0) {
		return fixed
	}
	high := 0.0
	for _, length := range highs {
		high += length
	}
	return high > 0.75*(l.Falls[len(l.Falls)-1]-l.Rises[0])
}

// lengths returns the time from each start to the next of the ends.
func lengths(starts, ends []float64) (all []float64) {
	for _, start := range starts {
		if i := sort.SearchFloat64s(ends, start); i < len(ends) {
			all = append(all, ends[i]-start)
		}
	}
	return all
}

func (l Line) starts() []float64 {
	if l.idlesHigh() {
		return l.Falls
	}
	return l.Rises
}

func (l Line) ends() []float64 {
	if l.idlesHigh() {
		return l.Rises
	}
	return l.Falls
}

// barcodeBeat returns the seconds between bursts of edges, or 0 unless they come steadily.
func barcodeBeat(times []float64, step float64) float64 {
	between := intervals(times)
	pause := stats.Quantile(between, 0.99) / 2
	var bursts []float64
	for i, d := range between {
		if d > pause {
			bursts = append(bursts, times[i])
		}
	}
	if 2*len(bursts) > len(times) {
		return 0
	}
	return period(bursts, step+pause/10)
}

// alike is a quick test that two trains may be one.
func alike(a, b []float64) bool {
	typical := func(times []float64) (mean float64) {
		for _, d := range intervals(times) {
			mean += math.Log(d+1e-3) / float64(len(times))
		}
		return mean
	}
	return min(len(a), len(b)) > leastStreak && math.Abs(typical(a)-typical(b)) < 1
}

type pattern struct {
	follower
	ownIntervals, otherIntervals []float64
}

func newPattern(own, other []float64, tol tolerance) pattern {
	return pattern{follower{own: own, other: other, tolerance: tol, near: math.Inf(1)}, intervals(own), intervals(other)}
}

// streak is own edges from first to last, which are the other's edges shift further on.
type streak struct{ first, last, shift int }

func (s streak) length() int { return s.last - s.first }

// streakAt returns the streak through own interval i and interval j of others.
func (p pattern) streakAt(i, j int, others []float64) streak {
	s := streak{i, i, j - i}
	agree := func(i int) bool {
		j := i + s.shift
		return min(i, j) >= 0 && i < len(p.ownIntervals) && j < len(others) && math.Abs(p.ownIntervals[i]-others[j]) <= p.seconds+p.share*others[j]
	}
	for s.length() < longestStreak/2 && agree(s.last) {
		s.last++
	}
	for s.length() > 0 && s.length() < longestStreak && agree(s.first-1) {
		s.first--
	}
	return s
}

// search returns the best streak through each of some own intervals, and the longest in any other place.
func (p pattern) search() (best []streak, wrong int) {
	const budget = 20e6 // comparisons
	n := len(p.ownIntervals)
	seeds := min(n, max(32, min(400, budget/(n+len(p.other)))))
	for seed := range seeds {
		i, longest := (2*seed+1)*n/(2*seeds), streak{}
		for j := 0; j < n && 2*wrong < longestStreak; j++ {
			if j != i {
				wrong = max(wrong, p.streakAt(i, j, p.ownIntervals).length())
			}
		}
		for j := 0; j < len(p.otherIntervals) && 2*wrong < longestStreak; j++ {
			s := p.streakAt(i, j, p.otherIntervals)
			if s.length() > longest.length() {
				s, longest = longest, s
			}
			wrong = max(wrong, s.length())
		}
		best = append(best, longest)
	}
	return best, wrong
}

// runs follows the line outwards from each streak that proves its place, and has at least
// so many intervals and seconds.
func (p pattern) runs(least int, seconds float64) (runs [][]pair) {
	streaks, wrong := p.search()
	proof := max(least, wrong*3/2+6)
	if 2*wrong >= longestStreak {
		return nil
	}
	done := 0 // own edges before this one have been looked at
	for _, s := range streaks {
		whole := min(s.first, s.first+s.shift) == 0 && (s.last == len(p.own)-1 || s.last+s.shift == len(p.other)-1)
		s.first = max(s.first, done)
		if s.length() < proof || p.own[s.last]-p.own[s.first] < seconds || max(len(p.own), len(p.other)) < fewEdges && !whole {
			continue
		}
		middle := (s.first + s.last) / 2
		p.slope = p.slopeOf(s)
		before, after := p.follow(middle, middle+s.shift, -1, done-1), p.follow(middle, middle+s.shift, 1, len(p.own))
		before, after = p.proven(before, wrong), p.proven(after, wrong)
		slices.Reverse(before)
		run := slices.Concat(before, after[1:])
		runs, done = append(runs, p.pairs(run)), run[len(run)-1].own+1
	}
	return runs
}

func (p pattern) slopeOf(s streak) float64 {
	var slopes []float64
	for i, half := s.first, s.length()/2; i+half <= s.last; i++ {
		slopes = append(slopes, (p.other[i+half+s.shift]-p.other[i+s.shift])/(p.own[i+half]-p.own[i]))
	}
	return stats.Median(slopes)
}

// proven cuts a walk back to its last streak that no wrong place reached. After lost
// samples, a few edges may still agree by chance.
func (p pattern) proven(walk []match, wrong int) []match {
	const chance = 4 // edges that may continue a true streak
	for end := len(walk); end > 1; {
		start := end - 1
		for start > 0 && walk[start].follows(walk[start-1]) {
			start--
		}
		last := walk[end-1]
		atEnd := min(last.own, last.other) == 0 || last.own == len(p.own)-1 || last.other == len(p.other)-1
		switch {
		case start > 0 && end-start <= wrong+chance:
			end = start
		case atEnd:
			return walk[:end]
		default:
			return walk[:max(end-chance, 1)]
		}
	}
	return walk[:1]
}
