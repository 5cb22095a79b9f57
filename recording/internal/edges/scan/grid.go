package scan

import (
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/stats"
)

// gridRows is the most rows in a grid. A grid shows a timecode if it has from 10 to 35 a second.
const gridRows = 384

// strides are the spacings tried, commonest rates first. Together they cover 10 Hz to 1.4 MHz.
var strides = []int64{1500, 500, 167, 56, 4500, 18, 6, 2, 1, 13500, 40500}

// grid is evenly spaced rows of a file.
type grid struct{ first, stride int64 }

// length returns how many rows the grid has in a file of so many.
func (g grid) length(rows int64) int { return int(min(gridRows, (rows-g.first+g.stride-1)/g.stride)) }

// sighting is a signal that looks like a timecode on a grid.
type sighting struct {
	tap
	rhythm
	grid
	edges   []edge  // each at the first row of the grid that shows it
	height  float64 // between the two levels
	clarity float64 // height over the scatter around the levels
	// doubtful is set for a bit of a channel that is as restless as a voltage.
	doubtful bool
}

// places returns up to n first rows of stretches of the given length, spread over the file.
func places(rows, length int64, n int) []int64 {
	room := rows - length
	if room <= 0 {
		return []int64{0}
	}
	// Stretches overlap by at most a half.
	n = int(min(int64(n), 2+2*room/length))
	firsts := make([]int64, n)
	for i := range firsts {
		firsts[i] = int64(float64(room) * float64(i) / float64(n-1))
	}
	return firsts
}

// look returns what the channels show on up to so many rows of one grid.
func (s *survey) look(g grid, most int) []sighting {
	n := min(g.length(s.src.file.Rows), most)
	if n < 10*leastPulses {
		return nil
	}
	s.readGrid(g, n)
	var found []sighting
	for c, channel := range s.channels {
		x := s.table[c*n : (c+1)*n]
		s.note(channel, x)
		found = append(found, s.lookAt(g, channel, x)...)
	}
	return found
}

// readGrid fills the table with n rows of a grid, channel after channel.
func (s *survey) readGrid(g grid, n int) {
	file := s.src.file
	rows := make([]int64, n)
	for i := range rows {
		rows[i] = g.first + int64(i)*g.stride
	}
	file.PrefetchEach(rows, 1, s.channels...)
	s.row = resize(s.row, file.Channels)
	s.table = resize(s.table, n*len(s.channels))
	wholeRows := file.Records == nil && len(s.channels) > 1
	for i, row := range rows {
		if wholeRows {
			s.src.block(s.row, row)
		}
		for c, channel := range s.channels {
			if !wholeRows {
				s.src.channel(s.row[channel:channel+1], channel, row)
			}
			s.table[c*n+i] = s.row[channel]
		}
	}
}

// lookAt tries a channel as a voltage and as a digital word.
func (s *survey) lookAt(g grid, channel int, x []float64) []sighting {
	var found []sighting
	for _, t := range s.taps(channel, x) {
		s.signal = append(s.signal[:0], x...)
		t.apply(s.signal)
		seen, ok := twoLevels(g, s.signal)
		if !ok {
			continue
		}
		seen.tap = t
		seen.doubtful = s.mayBeVoltage(t) && !quiet(x)
		if seen.rhythm, ok = judge(seen.edges, float64(g.stride), s.PPS); ok {
			found = append(found, seen)
		} else if s.regular == nil && !seen.doubtful {
			s.noteRegular(t, seen.edges, g.stride)
		}
	}
	return found
}

// twoLevels returns the edges of a signal that dwells on two levels.
func twoLevels(g grid, x []float64) (sighting, bool) {
	threshold := mean(x)
	var low, high, scatter float64
	for pass := range 3 {
		var sum, squares, count [2]float64
		crossings, was := 0, 0
		for _, v := range x {
			side := 0
			if v > threshold {
				side = 1
			}
			crossings += side ^ was
			was = side
			sum[side] += v - threshold
			squares[side] += (v - threshold) * (v - threshold)
			count[side]++
		}
		if count[0] == 0 || count[1] == 0 || pass == 0 && crossings > 2*len(x)/5 {
			return sighting{}, false
		}
		low, high = sum[0]/count[0], sum[1]/count[1]
		scatter = math.Sqrt(max(0, squares[0]+squares[1]-low*sum[0]-high*sum[1]) / float64(len(x)))
		threshold += (low + high) / 2
	}
	seen := sighting{grid: g, height: high - low}
	// A sine wave scores 4.1. The floor lets noiseless signals tie.
	if seen.clarity = seen.height / max(scatter, seen.height/1e6); seen.clarity < 5 {
		return sighting{}, false
	}
	for i := 1; i < len(x); i++ {
		if x[i] > threshold != (x[i-1] > threshold) {
			seen.edges = append(seen.edges, edge{row: g.first + int64(i)*g.stride, step: x[i] - x[i-1]})
		}
	}
	return seen, true
}

// confirm looks closely at a few edges of a sighting. That tells a timecode from a
// faster signal, or a mixture of channels, that only looks like one on the grid.
func (s *survey) confirm(seen sighting) (*line, bool) {
	l := &line{src: s.src, tap: seen.tap, rhythm: seen.rhythm, stride: seen.stride}
	edges := l.exactly(seen.edges[:12])
	var intervals []float64
	for i, e := range edges {
		if i >= 2 && l.starts(e) {
			intervals = append(intervals, float64(e.row-edges[i-2].row))
		}
	}
	if s.mayBeVoltage(seen.tap) && !seen.doubtful && !l.switchesAlone(edges) {
		return nil, false
	}
	if period := stats.Quantile(intervals, underHalf); l.fitsPeriod(period, float64(seen.stride)/4+1) {
		l.period = period
	}
	return l, l.level(edges, seen.height) && l.prepare(edges, seen.height) && (s.fitsRate(l.period) || l.bearsOut(s.PPS))
}

// bearsOut reports whether a line keeps its rhythm when every edge is placed exactly. A
// wave that is faster than the grid can pass for a timecode at the wrong rate.
func (l *line) bearsOut(pps bool) bool {
	// With fewer rows to its second, any width is within a row or so of one of the three.
	if l.period < 20 {
		return false
	}
	src, trial := *l.src, *l
	src.first, src.end = l.seen, min(src.end, l.seen+l.rows(3*leastPulses))
	trial.src, trial.held = &src, nil
	_, ok := judge(trial.follow(false, func(int64) {}), 1, pps)
	l.src.err = src.err
	return ok
}

// prepare readies a line that a grid showed, from a few of its edges.
func (l *line) prepare(edges []edge, height float64) bool {
	if !l.measure(edges, height) {
		return false
	}
	// A millisecond averages out ringing and brief glitches, and lets in little hum.
	span := max(l.rows(0.001), min(2*l.radius, l.rows(0.05)))
	l.detector = detector{span: int(span), full: height, glitch: l.glitchRows()}
	return true
}

// level reports whether the signal keeps its level between edges. A grid can keep
// step with hum, and so hide it.
func (l *line) level(edges []edge, height float64) bool {
	var rows []int64 // in pairs
	for i := 1; i < len(edges); i++ {
		length := float64(edges[i].row - edges[i-1].row)
		// Multiples of the golden ratio keep step with nothing.
		for k := range 2 {
			part := 0.3 + 0.4*math.Mod(float64(2*i+k)*math.Phi, 1)
			rows = append(rows, edges[i-1].row+int64(part*length), edges[i-1].row+int64(length/2))
		}
	}
	l.src.file.PrefetchEach(rows, 1, l.channel)
	var changes []float64
	for pair := range slices.Chunk(rows, 2) {
		changes = append(changes, math.Abs(l.at(pair[0])-l.at(pair[1])))
	}
	return mean(changes) <= height/4
}
