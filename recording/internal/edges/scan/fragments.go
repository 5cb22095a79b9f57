package scan

import (
	"math"
	"slices"
	"sort"

	"github.com/rigclock/rigclock/timecode/irig"
)

// Break is a row that does not follow from the one before: samples were dropped there,
// or one file ends and the next begins.
type Break struct {
	Row int64
	// Missing is how many more samples the device's clock counted, or NaN if that is not
	// known. It is negative where two files overlap.
	Missing float64
}

const (
	// fragmentEdges of a signal are judged at a time, and fragmentTries times.
	fragmentEdges, fragmentTries = 64, 8
	// fragmentGrids bounds the search, at about three hours of samples.
	fragmentGrids = 450
)

// fragments is what the grids have shown of one signal so far.
type fragments struct {
	tap
	edges  []edge // each at the first row of a grid that shows it
	height float64
	tries  int
}

// inFragments returns the lines whose timecode is only ever seen for a moment: in short
// files, or in trials with zeros between them. It needs the rate.
func (s *survey) inFragments() []*line {
	if s.Rate == 0 || s.PPS {
		return nil
	}
	var all []*fragments
	stride, rows := s.stride(), s.src.file.Rows
	end := min(rows, fragmentGrids*gridRows*stride)
	for first := int64(0); first < end && s.src.ok(); first += gridRows * stride {
		all = s.gather(all, grid{first, stride})
		ripe := func(f *fragments) bool { return len(f.edges) >= fragmentEdges && f.tries < fragmentTries }
		if first+gridRows*stride < end && !slices.ContainsFunc(all, ripe) {
			continue
		}
		var lines []*line
		for _, f := range all {
			if f.tries == fragmentTries || len(lines) == mostLines || slices.ContainsFunc(lines, sighting{tap: f.tap}.clashes) {
				continue
			}
			if l, ok := s.confirmFragments(f); ok {
				lines = append(lines, l)
			} else if ripe(f) {
				f.edges, f.tries = nil, f.tries+1
			}
		}
		if len(lines) > 0 {
			return lines
		}
	}
	return nil
}

// gather adds the edges that one grid shows, but for those with a break between their rows.
func (s *survey) gather(all []*fragments, g grid) []*fragments {
	n := g.length(s.src.file.Rows)
	s.readGrid(g, n)
	for c, channel := range s.channels {
		x := s.table[c*n : (c+1)*n]
		for _, t := range s.taps(channel, x) {
			s.signal = append(s.signal[:0], x...)
			t.apply(s.signal)
			seen, ok := twoLevels(g, s.signal)
			if !ok || s.mayBeVoltage(t) && !quiet(x) {
				continue
			}
			i := slices.IndexFunc(all, func(f *fragments) bool { return f.tap == t })
			if i < 0 {
				i, all = len(all), append(all, &fragments{tap: t})
			}
			// Noise beside a fill of zeros is two levels too, of a small height.
			f := all[i]
			f.height = max(f.height, seen.height)
			f.edges = slices.DeleteFunc(append(f.edges, seen.edges...), func(e edge) bool {
				return f.tries == fragmentTries || math.Abs(e.step) < f.height/2 || len(s.breaksIn(e.row-g.stride, e.row)) > 0
			})
		}
	}
	return all
}

// breaksIn returns the breaks after one row and up to another.
func (r Request) breaksIn(after, upTo int64) []Break {
	index := func(row int64) int {
		return sort.Search(len(r.Breaks), func(i int) bool { return r.Breaks[i].Row > row })
	}
	return r.Breaks[index(after):index(upTo)]
}

// secondsBetween returns the time from one edge to a later one, or NaN if a break hides it.
func (r Request) secondsBetween(a, b edge) float64 {
	rows := float64(b.row - a.row)
	for _, gap := range r.breaksIn(a.row, b.row) {
		rows += gap.Missing
	}
	return rows / r.Rate
}

func (s *survey) confirmFragments(f *fragments) (*line, bool) {
	if len(f.edges) < 2*leastPulses {
		return nil, false
	}
	l := &line{src: s.src, tap: f.tap, stride: s.stride()}
	edges := l.exactly(f.edges[:min(len(f.edges), 2*fragmentEdges)])
	if s.mayBeVoltage(f.tap) && !l.switchesAlone(edges) {
		return nil, false
	}
	for _, inverted := range []bool{false, true} {
		l.rhythm = rhythm{period: s.Rate, inverted: inverted}
		if sound, ok := s.inPhase(edges, l.rhythm); ok {
			return l, l.prepare(sound, f.height)
		}
	}
	return nil, false
}

// inPhase returns the edges that fall where IRIG-H has them: starts whole seconds apart,
// and ends at one of the three widths after those. It reports whether they are the timecode.
// The others were made where a fragment begins or ends.
func (r Request) inPhase(edges []edge, as rhythm) (sound []edge, ok bool) {
	// at reports whether b comes whole seconds and the given fraction after a.
	at := func(a, b edge, fraction float64) bool {
		apart := r.secondsBetween(a, b) - fraction
		// The stated rate may be a part in a thousand off.
		return math.Abs(apart-math.Round(apart)) <= min(0.005+0.001*apart, 0.04)+1/r.Rate
	}
	var starts []edge
	var latest *edge // of the sound starts
	widths := map[irig.Symbol]int{}
	ends := 0
	for i, e := range edges {
		if as.starts(e) {
			if slices.ContainsFunc(last(starts, 3), func(before edge) bool { return at(before, e, 0) }) {
				sound, latest = append(sound, e), &edges[i]
			}
			starts = append(starts, e)
			continue
		}
		for _, width := range irigWidths {
			if latest != nil && at(*latest, e, width) {
				sound, ends = append(sound, e), ends+1
				widths[as.symbol(width*as.period)]++
			}
		}
	}
	// Read upside down, IRIG-H is mostly markers, and a sync wave has one width only.
	zeros := widths[irig.Zero]
	return sound, min(ends, len(sound)-ends) >= leastPulses-2 && 2*len(sound) >= len(edges) && 5*zeros >= 2*ends && zeros < ends
}
