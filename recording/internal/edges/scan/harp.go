package scan

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/harpclock"
	lines "github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/stats"
)

// A Harp clock idles for 96% of each second or more, so a thin grid of rows does not
// show it. The survey looks for signals that are restless only now and then.
const (
	// harpSeconds hold three words, and part of a fourth.
	harpSeconds = 4.1
	// harpSlices is into how many parts they are cut, to tell the restless from the quiet.
	harpSlices = 400
	// leastHarpRate gives the slow clock two samples for each bit.
	leastHarpRate = 2000
)

// harpLine is a signal that carries a Harp clock. Its pulses are the periods away from idle.
type harpLine struct {
	*line
	kind harpclock.Kind
}

// harpLines returns the Harp clocks in the first stretch of the file that has any.
func (s *survey) harpLines() []harpLine {
	if s.harpSought || s.Rival || s.PPS || len(s.channels) == 0 || s.Rate > 0 && s.Rate < leastHarpRate {
		return s.harp
	}
	s.harpSought = true
	rates := []float64{s.Rate}
	if s.Rate == 0 {
		// Stretches may hold ten times as many words as they need.
		if rates = []float64{50e3, 5e3}; s.src.file.Channels <= 8 {
			rates = append(rates, 500e3)
		}
	}
	n := 5
	if s.Quick {
		n = 2
	}
	for _, rate := range rates {
		length := min(int64(harpSeconds*rate), s.src.file.Rows)
		for _, first := range places(s.src.file.Rows, length, n) {
			for _, l := range s.restless(first, length) {
				if !slices.ContainsFunc(s.harp, func(h harpLine) bool { return sighting{tap: l.tap}.clashes(h.line) }) {
					s.confirmHarp(l, first, first+length)
				}
			}
			if len(s.harp) > 0 {
				return s.harp
			}
		}
	}
	return nil
}

func (s *survey) confirmHarp(l *line, first, end int64) {
	l.period = cmp.Or(s.Rate, float64(end-first)/harpSeconds)
	f := idleFollower{line: l}
	f.scan(first, end)
	if reading := harpclock.Find(Request{}.pulses(f.edges, l.rhythm, edge.between), s.Rate); reading != nil {
		l.period, l.seen = reading.Rate, int64(reading.Words[1].At)
		s.harp = append(s.harp, harpLine{l, reading.Kind})
	}
}

// slice sums up a few rows of one channel.
type slice struct {
	low, high float64
	all, any  uint64 // the bits that are set in all samples, and in any
}

// restless returns the signals that change in only a few slices of a stretch, at most
// mostLines × 2, those of each channel together and its voltage first.
func (s *survey) restless(first, length int64) (found []*line) {
	width, rows := s.src.file.Channels, max(length/harpSlices, 2)
	sliced := make([][]slice, len(s.channels))
	for at := first; at+rows <= first+length && s.src.ok(); at += rows - 1 {
		s.table = resize(s.table, int(rows)*width)
		s.src.block(s.table, at)
		for n, c := range s.channels {
			part := slice{low: s.table[c], high: s.table[c], all: math.MaxUint64}
			for i := c; i < len(s.table); i += width {
				v := s.table[i]
				if part.all, part.any = part.all&uint64(int64(v)), part.any|uint64(int64(v)); v < part.low {
					part.low = v
				} else if v > part.high {
					part.high = v
				}
			}
			sliced[n] = append(sliced[n], part)
		}
	}
	for n, c := range s.channels {
		for _, t := range s.harpTaps(c, sliced[n]) {
			if l := s.idleLine(t, sliced[n]); l != nil && len(found) < 2*mostLines {
				found = append(found, l)
			}
		}
	}
	return found
}

func (s *survey) harpTaps(channel int, sliced []slice) []tap {
	taps := s.taps(channel, []float64{0})
	if t := s.src.file.Type; s.Bit != nil || len(taps) > 0 && taps[0].cut || !t.Integer() || s.describe(channel).Analogue {
		return taps
	}
	var changing uint64
	for _, part := range sliced {
		changing |= part.any &^ part.all
	}
	for changing &= 1<<s.src.file.Type.Bits() - 1; changing != 0; changing &= changing - 1 {
		taps = append(taps, tap{channel: channel, bit: bits.TrailingZeros64(changing)})
	}
	return taps
}

// idleLine returns a tap's signal if it makes its full swing in bursts that are evenly
// spaced, and otherwise stays to one side.
func (s *survey) idleLine(t tap, sliced []slice) *line {
	var swings, middles []float64
	for _, part := range sliced {
		ends := []float64{part.low, part.high}
		if t.bit != noBit {
			ends[0], ends[1] = float64(part.all>>t.bit&1), float64(part.any>>t.bit&1)
		} else {
			t.apply(ends)
		}
		swings, middles = append(swings, ends[1]-ends[0]), append(middles, (ends[0]+ends[1])/2)
	}
	// Three words give at least three slices, so one or two spikes do not count.
	large := stats.Quantile(swings, 1-2.5/float64(max(len(swings), 3)))
	var bursts, heights []float64
	side := 0.0
	for i := 2; i < len(swings); i++ {
		if swings[i] > large*0.6 {
			if heights = append(heights, swings[i]); max(swings[i-1], swings[i-2]) <= large*0.6 {
				bursts, side = append(bursts, float64(i)), side+middles[i]-middles[i-2]
			}
		}
	}
	if _, steady := lines.Period(bursts); steady < 2 || 2*steady < len(bursts)-1 || 3*len(heights) > len(swings) {
		return nil
	}
	// The swing holds the noise as well, and any ringing.
	height := max(stats.Median(heights)-stats.Median(swings), large/4)
	return &line{src: s.src, tap: t, rhythm: rhythm{inverted: side < 0}, height: height, radius: 1}
}

// idleFollower finds the edges of a line against its idle level, which may drift.
type idleFollower struct {
	*line
	edges []edge
	at    int64 // the row after the last one scanned
	idle  float64
	away  bool
}

// scan adds the edges of some rows. Rows that it has skipped are taken to be idle.
func (f *idleFollower) scan(first, end int64) {
	const chunk = 1 << 15
	sign := 1.0
	if f.inverted {
		sign = -1
	}
	pace, longest := min(1/(0.002*f.period), 1), f.rows(harpclock.WordSeconds)
	for fresh := first != f.at || first == 0; first < end && f.src.ok(); first += chunk {
		x := f.window(first, min(first+chunk, end))
		if fresh {
			f.idle, f.away, fresh = x[0], false, false
		}
		for i, v := range x {
			depth := (v - f.idle) * sign / f.height
			// No word stays away for so long: the idle level itself has moved.
			stuck := f.away && first+int64(i)-f.edges[len(f.edges)-1].row > longest
			switch {
			case stuck || f.away && depth < 0.4:
				f.edges, f.away = append(f.edges, edge{row: first + int64(i), step: -sign}), false
			case !f.away && depth > 0.5:
				f.edges, f.away = append(f.edges, edge{row: first + int64(i), step: sign}), true
			}
			if stuck || depth < -0.75 {
				f.idle = v
			} else if !f.away {
				f.idle += (v - f.idle) * pace
			}
		}
	}
	f.at = end
}

// lastWord returns the word of the slow clock that the edges from index first on end with.
func (f *idleFollower) lastWord(first int) (w harpclock.Word, ok bool) {
	words := harpclock.Read(harpclock.Slow, Request{}.pulses(f.edges[first:], f.rhythm, edge.between), f.period).Words
	if len(words) == 0 || f.away {
		return w, false
	}
	w = words[len(words)-1]
	return w, w.Whole && w.At+harpclock.WordSeconds*f.period <= float64(f.at)
}

// follow returns all of a line's edges. Where the slow clock's next word comes when it
// is due and carries on the count, nothing between the two is read.
func (l harpLine) follow(fullScan bool, progress func(done int64)) []edge {
	f, rows := idleFollower{line: l.line}, l.src.file.Rows
	early, length := l.rows(0.002)+2, l.rows(harpclock.WordSeconds+0.002)+4
	for known := 0; f.at < rows && l.src.ok(); progress(f.at) {
		last, ok := f.lastWord(known)
		known = len(f.edges)
		if due := int64(last.At + l.period); ok && l.kind == harpclock.Slow && !fullScan && due-early > f.at && due+length <= rows {
			l.src.file.Prefetch(due+l.rows(1)-early, early+length, l.channel)
			before := f
			f.scan(due-early, due+length)
			if next, ok := f.lastWord(known); ok && next.Count == last.Count+1 {
				continue
			}
			f = before
		}
		// Not a whole second, or every stretch might end within a word.
		f.scan(f.at, min(f.at+l.rows(0.7), rows))
	}
	return f.edges
}

// readHarp returns the Harp clock of a file whose IRIG-H, if it has any, is too short to
// tell the time. Otherwise it returns nil.
func (s *survey) readHarp(irig []*line) (*Result, error) {
	if len(irig) > 0 && lines.Rank(nil, int(float64(s.src.file.Rows)/irig[0].period)) > 0 || len(s.harpLines()) == 0 {
		return nil, nil
	}
	var results []*Result
	rows, passes := s.src.file.Rows, int64(len(s.harp))
	for pass, l := range s.harp {
		edges := l.follow(s.FullScan, func(done int64) { s.Progress(int64(pass)*rows+done, passes*rows) })
		r, err := s.harpResult(edges, l.rhythm, s.name(l.tap), l.flags())
		if err != nil {
			return nil, err
		}
		if r == nil {
			continue
		}
		r.Channel, r.line = l.channel, l.line
		if l.middle = 0.5; !l.binary() {
			l.measureLevels(r)
		}
		r.add("channel", s.label(l.channel), s.Channel != nil || s.src.file.Channels == 1)
		if l.bit != noBit {
			r.add("bit", fmt.Sprint(l.bit), s.Bit != nil)
		}
		if s.Rate == 0 {
			r.add("samples a second", fmt.Sprintf("about %.0f", r.Rate), false)
		}
		r.Preview = l.preview(s.describe(l.channel), r.Pulses)
		results = append(results, r)
	}
	if results == nil {
		return nil, nil
	}
	return Choose(results)
}

// measureLevels finds the threshold of an analogue line. It widens the resolution by the
// time that the edges take, since a filter may delay them by as much.
func (l harpLine) measureLevels(r *Result) {
	var middles, slopes []float64
	reach := l.rows(0.0008)
	for _, w := range r.harp.Words[:min(len(r.harp.Words), 30)] {
		row := int64(math.Ceil(r.Pulses[w.Mark].On))
		if x := l.window(row-reach, row+reach); x != nil && reach > 0 {
			idle, away, slope := x[0], x[len(x)-1], 0.0
			for _, v := range x[reach/2 : reach*3/2] {
				if math.Abs((v-idle)/(away-idle)-0.5) < 0.25 {
					slope++
				}
			}
			middles, slopes = append(middles, (idle+away)/2), append(slopes, slope)
		}
	}
	if l.middle = stats.Median(middles); l.kind == harpclock.Slow {
		r.Resolution += 2 * stats.Median(slopes)
	}
}

// harpResult returns nil unless the edges are those of a Harp clock.
func (r Request) harpResult(edges []edge, levels rhythm, name, flags string) (*Result, error) {
	lows := Request{}.pulses(edges, levels, edge.between)
	reading := harpclock.Find(lows, r.Rate)
	if reading == nil {
		return nil, nil
	}
	// The line idles high, so its pulses fall unless it is inverted.
	if err := r.check(&rhythm{period: reading.Rate, inverted: !levels.inverted}); err != nil {
		return nil, err
	}
	out := &Result{Name: name, Flags: flags, Pulses: lows, Rate: reading.Rate, Resolution: 1, harp: reading}
	out.edges = edges[:min(len(edges), 100)]
	out.add("polarity", polarity(!levels.inverted), r.Inverted != nil)
	return out, nil
}

// harpFromChanges is FromChanges for a line that is not IRIG-H.
func (r Request) harpFromChanges(edges []edge, name, flags string) (*Result, error) {
	for _, inverted := range []bool{true, false} {
		if out, err := r.harpResult(edges, rhythm{inverted: inverted}, name, flags); !r.PPS && (out != nil || err != nil) {
			if out != nil {
				out.add("line", name, r.Bit != nil)
			}
			return out, err
		}
	}
	return nil, nil
}

func (r *Result) isHarp() bool { return r.harp != nil }

// chooseWithHarp is Choose where some line is a Harp clock.
func chooseWithHarp(results []*Result) (*Result, error) {
	all := make([]lines.Line, len(results))
	var choices []string
	for i, r := range results {
		if all[i].Harp, all[i].Score = r.harp, len(r.Pulses); r.isHarp() {
			all[i].Score = r.harp.Score
		}
		choices = append(choices, fmt.Sprintf("%s for %s", r.Flags, r.Name))
	}
	switch best, rival := lines.Choose(all, 0); {
	case !results[best].isHarp():
		return Choose(slices.DeleteFunc(slices.Clone(results), (*Result).isHarp))
	case rival >= 0:
		return nil, &ChoiceError{choices}
	default:
		return results[best], nil
	}
}
