package scan

import (
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/stats"
)

const (
	// slackRows is how far a prediction misses when all is well: rounding, and a little jitter.
	slackRows = 2
	// lateSeconds is how far off an edge is looked for before the second is read
	// whole. A busy sender is up to 4 ms late.
	lateSeconds = 0.01
	// exploreSeconds always holds two whole pulses, which is enough to predict the next.
	exploreSeconds = 3
	// aheadSeconds is how many seconds' probes are announced to the system at once.
	aheadSeconds = 32
)

// tracker follows a line through a file.
//
// It accepts a second only if it finds a start and exactly one end, each where it
// belongs. Lost samples and joins move the edges after them, so they fail that test.
// A loss of whole seconds moves nothing, and shows in the frames instead.
type tracker struct {
	*line
	edges []edge
	done  int64 // every edge up to this row is in edges

	onsets  []float64 // of the latest pulses in an unbroken run; empty if there is none
	periods []float64 // the latest measures of the rows in a second
	skews   []float64 // by how many rows the latest pulses were too long
	ahead   int       // the seconds already announced
}

// edges returns every edge of the line. It follows each stretch between two breaks
// by itself, since the step from one to the next is no edge.
func (l *line) edges(breaks []Break, fullScan bool, progress func(row int64)) []edge {
	var all []edge
	src := l.src
	for _, b := range append(slices.Clip(breaks), Break{Row: src.file.Rows}) {
		src.end = b.Row
		all = append(all, l.follow(fullScan, progress)...)
		src.first = b.Row
	}
	src.first, l.held, l.sums = 0, nil, nil
	return all
}

// follow returns the edges in the rows at hand.
func (l *line) follow(fullScan bool, progress func(row int64)) []edge {
	rows := l.src.end
	t := tracker{line: l, done: l.src.first}
	// At a low rate the probes of a second would overlap.
	fullScan = fullScan || l.rows(lateSeconds) < slackRows
	for t.done < rows && l.src.ok() {
		switch {
		case fullScan:
			end := min(t.done+chunkRows, rows)
			t.edges, t.done = append(t.edges, l.everyEdge(t.done, end)...), end
		case len(t.onsets) == 0 || !t.probe():
			t.explore()
		}
		progress(t.done)
	}
	// The two ways of reading see differently far into the ends of a file.
	margin := int64(l.span+l.span/4) + l.radius
	return slices.DeleteFunc(t.edges, func(e edge) bool { return e.row < l.src.first+margin || e.row > rows-margin })
}

// probe takes the next pulse, if it is as predicted.
func (t *tracker) probe() bool {
	period, skew := stats.Quantile(t.periods, underHalf), stats.Quantile(t.skews, underHalf)
	// A median of several, so that one late edge does not mislead the next prediction.
	recent := slices.Clone(last(t.onsets, 5))
	for i := range recent {
		recent[i] += float64(len(recent)-i) * period
	}
	due := stats.Quantile(recent, underHalf)
	ends := make([]float64, len(t.widths()))
	for i, w := range t.widths() {
		ends[i] = due + w*period + skew
	}
	t.announce(append([]float64{due}, ends...), period)

	on, ok := t.onlyEdge([]float64{due}, !t.inverted)
	if !ok || on.row < t.done {
		return false
	}
	off, ok := t.onlyEdge(ends, t.inverted)
	if !ok || off.row <= on.row {
		return false
	}
	t.edges, t.done = append(t.edges, on, off), off.row+1
	t.learn(on, off)
	return true
}

func (t *tracker) announce(rows []float64, period float64) {
	if t.ahead == 0 {
		// Look no further ahead than the period has been measured over.
		t.ahead = min(aheadSeconds, len(t.periods))
		reach := t.radius + slackRows + 1
		for second := range t.ahead {
			for _, row := range rows {
				t.src.file.Prefetch(int64(row+float64(second)*period)-reach, 2*reach+1, t.channel)
			}
		}
	}
	t.ahead--
}

// onlyEdge returns the edge at one of the rows, if the others have none.
func (t *tracker) onlyEdge(rows []float64, rising bool) (edge, bool) {
	var found []edge
	for _, row := range rows {
		if e, ok := t.locate(int64(math.Round(row)), slackRows, rising); ok {
			found = append(found, e)
		}
	}
	if len(found) == 0 {
		reach := t.rows(lateSeconds) + t.radius
		for _, row := range rows {
			lo, hi := int64(row)-reach, min(int64(row)+reach, t.src.end)
			edges, ok := t.sampledEdges(lo, hi)
			if !ok {
				edges = t.everyEdge(max(lo, t.src.first), hi)
			}
			found = append(found, slices.DeleteFunc(edges, func(e edge) bool { return e.rising() != rising })...)
		}
	}
	if len(found) != 1 {
		return edge{}, false
	}
	return found[0], true
}

func (t *tracker) learn(on, off edge) {
	if lag := min(8, len(t.onsets)); lag > 0 {
		t.periods = append(last(t.periods, 63), (float64(on.row)-t.onsets[len(t.onsets)-lag])/float64(lag))
		t.period = stats.Quantile(t.periods, underHalf)
	}
	t.onsets = append(last(t.onsets, 7), float64(on.row))
	t.skews = append(last(t.skews, 4), t.offWidth(float64(off.row-on.row)))
}

// explore takes the next few seconds without a prediction. A sample of their rows is
// enough if it shows a flat line or sound pulses; otherwise it reads them all.
func (t *tracker) explore() {
	t.onsets, t.ahead = nil, 0
	lo, hi := t.done, min(t.done+t.rows(exploreSeconds), t.src.end)
	found, ok := t.sampledEdges(lo-1, hi)
	if !ok || !t.regular(slices.Concat(last(t.edges, 2), found)) && len(found) > 0 {
		found = t.everyEdge(lo, hi)
	}
	if len(t.edges) > 0 && len(found) > 0 {
		// Noise can put an edge on the border a row to either side.
		if before := t.edges[len(t.edges)-1]; found[0].rising() == before.rising() && found[0].row-before.row <= t.radius {
			found = found[1:]
		}
	}
	t.edges, t.done = append(t.edges, found...), hi

	whole := len(found)
	if whole > 0 && t.starts(found[whole-1]) {
		whole--
	}
	if whole < 4 || hi == t.src.end {
		return
	}
	if two := found[whole-4 : whole]; t.starts(two[0]) && t.regular(two) {
		t.edges, t.done = t.edges[:len(t.edges)-len(found)+whole], two[3].row+1
		t.learn(two[0], two[1])
		t.learn(two[2], two[3])
	}
}

// regular reports whether edges are sound pulses, one a second.
func (t *tracker) regular(edges []edge) bool {
	for i, e := range edges {
		switch {
		case i >= 1 && e.rising() == edges[i-1].rising():
			return false
		case i >= 1 && !t.starts(e) && !t.fitsWidth(float64(e.row-edges[i-1].row), 1):
			return false
		case i >= 2 && t.starts(e) && !t.fitsPeriod(float64(e.row-edges[i-2].row), 1):
			return false
		}
	}
	return true
}
