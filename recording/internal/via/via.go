// Package via gives one device the time of another, through a line that both record.
// It is pure: edges in, stretches of time out.
//
// The device without a timecode is called own, and its edges are in the seconds of its
// own clock. Those of the other are in true seconds. There are three kinds of line:
//
//   - An irregular train or barcode fits in one place only (pattern.go).
//   - A regular wave fits at every period, so the files must say which is meant (wave.go, start.go).
//   - A camera's exposure pulses are counted (frames.go).
//
// Edges that are paired (follow.go) become smooth stretches of time (fit.go).
package via

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/stats"
)

// Line is the edges of one signal, in seconds and in order. A log's code has one kind only.
type Line struct {
	Name         string
	Rises, Falls []float64
	// Step is the interval to which the device rounds an edge.
	Step float64
}

// Link is a line that both devices have.
type Link struct {
	Own, Other string // the line's names
	// Regular says that the line is a wave, whose period was chosen by the Start.
	// The nearest guess was then Miss seconds off.
	Regular bool
	Miss    float64
	// EndsApart is how long after the other the own recording ends, if they should
	// end together and that is a whole number of the wave's periods.
	EndsApart float64
	// Stretches are in order, and do not overlap.
	Stretches []Stretch
	// Beyond is how far they reach past the first or the last shared edge, in seconds.
	Beyond float64
	Edges  int
	// Scatter is the RMS distance of the edges from the fit, in seconds.
	Scatter float64
}

// pair is one edge as both devices saw it.
type pair struct{ own, other float64 }

func (p pair) offset() float64 { return p.other - p.own }

// candidate is a pairing of two lines. Within a run no break is known yet.
type candidate struct {
	own, other Line
	// These are the edges that were to be paired: all, or those of one kind.
	ownEdges, otherEdges []float64
	runs                 [][]pair
	regular              bool
	miss, endsApart      float64
}

func (c candidate) size() (n int) {
	for _, run := range c.runs {
		n += len(run)
	}
	return n
}

func (c candidate) String() string { return fmt.Sprintf("%s with %s", c.own.Name, c.other.Name) }

// ErrNoLine is wrapped by the error for devices that have no line in common.
var ErrNoLine = errors.New("no line is on both")

// Match finds a line that both devices have, and the times that it gives. The own
// recording runs from 0 to length.
func Match(own, other []Line, length float64, start Start) (*Link, error) {
	var patterns, waves []candidate
	why := fmt.Errorf("%w; check that they were recorded at the same time, with a train of at least %d irregular edges", ErrNoLine, leastStreak)
	other = withJoinedCodes(other)
	for _, a := range withJoinedCodes(own) {
		for _, b := range other {
			if !sameWave(a, b) {
				patterns = append(patterns, matchPattern(a, b)...)
			} else if c, err := matchWave(a, b, length, start); err != nil {
				why = err
			} else {
				waves = append(waves, c)
			}
		}
	}
	// A pattern needs no word of the files, so it comes first.
	for _, candidates := range [][]candidate{patterns, waves} {
		if len(candidates) == 0 {
			continue
		}
		best, err := choose(candidates)
		if err != nil {
			return nil, err
		}
		if link := best.link(); len(link.Stretches) > 0 {
			best.reachEnds(link, length)
			return link, nil
		}
	}
	return nil, why
}

// choose returns the pairing that has most edges, unless one with nearly as many disagrees.
func choose(candidates []candidate) (candidate, error) {
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(b.size(), a.size()) })
	best := candidates[0]
	for _, c := range candidates[1:] {
		if apart := math.Abs(c.apartFrom(best)); 5*c.size() >= 4*best.size() && apart > 1e-4+c.own.Step+c.other.Step {
			return best, fmt.Errorf("two lines are on both, and give times %.3g ms apart (%v; %v); name the one to use with --via-line", apart*1e3, best, c)
		}
	}
	return best, nil
}

// withJoinedCodes adds a line for each two codes of a log that take turns, as the starts and ends of pulses do.
func withJoinedCodes(lines []Line) []Line {
	all := slices.Clone(lines)
	for i, a := range lines {
		for _, b := range lines[:i] {
			if a.hasBoth() || b.hasBoth() || !takeTurns(a.edges(), b.edges()) {
				continue
			}
			all = append(all, Line{Name: b.Name + " and " + a.Name, Rises: b.edges(), Falls: a.edges(), Step: a.Step})
		}
	}
	return all
}

func takeTurns(a, b []float64) bool {
	if min(len(a), len(b)) < leastStreak || 10*min(len(a), len(b)) < 9*max(len(a), len(b)) {
		return false
	}
	turns := 0
	for i := 1; i < len(a); i++ {
		if sort.SearchFloat64s(b, a[i])-sort.SearchFloat64s(b, a[i-1]) == 1 {
			turns++
		}
	}
	return 10*turns >= 9*len(a)
}

// apartFrom returns how much later c's times are than those of another pairing, where both have some.
func (c candidate) apartFrom(rival candidate) float64 {
	all := slices.Concat(rival.runs...)
	var differences []float64
	for _, p := range slices.Concat(c.runs...) {
		i, _ := slices.BinarySearchFunc(all, p.own, func(q pair, own float64) int { return cmp.Compare(q.own, own) })
		if i > 0 && i < len(all) {
			a, b := all[i-1], all[i]
			differences = append(differences, p.offset()-a.offset()-(b.offset()-a.offset())*(p.own-a.own)/(b.own-a.own))
		}
	}
	return stats.Median(differences)
}

// edges returns those of both kinds, in order.
func (l Line) edges() []float64 {
	return slices.Sorted(slices.Values(slices.Concat(l.Rises, l.Falls)))
}

func (l Line) hasBoth() bool { return len(l.Rises) > 0 && len(l.Falls) > 0 }

// Names lists lines for a message.
func Names(lines []Line) string {
	const most = 8
	var names []string
	for _, l := range lines[:min(len(lines), most)] {
		names = append(names, fmt.Sprintf("%s (%d pulses)", l.Name, max(len(l.Rises), len(l.Falls))))
	}
	if len(lines) > most {
		names = append(names, "…")
	}
	return cmp.Or(strings.Join(names, ", "), "no line that changes")
}

func intervals(times []float64) []float64 {
	between := make([]float64, max(len(times)-1, 0))
	for i := range between {
		between[i] = times[i+1] - times[i]
	}
	return between
}

// period returns the interval that nearly all times keep, or 0.
func period(times []float64, step float64) float64 { return usualOf(intervals(times), step) }

// usualOf returns the length that nearly all have, or 0.
func usualOf(between []float64, step float64) float64 {
	usual, kept := stats.Median(between), 0
	for _, d := range between {
		if math.Abs(d-usual) <= 0.02*usual+2*step {
			kept++
		}
	}
	if 10*kept < 8*len(between) {
		return 0
	}
	return usual
}

// around returns the values within half of index i, shifted inwards at the ends.
func around(values []float64, i, half int) []float64 {
	first := max(min(i-half, len(values)-2*half-1), 0)
	return values[first:min(first+2*half+1, len(values))]
}
