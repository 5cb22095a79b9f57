package scan

import (
	"cmp"
	"math"
	"slices"
)

const (
	// searchSeconds of a line always hold a marker and enough pulses around it.
	searchSeconds = 14
	// Without a known rate, searchRows are that long at 48 kHz. mostSearchRows bounds the memory.
	searchRows     = 48000 * searchSeconds
	mostSearchRows = 2 << 20
	// searchChannels is how many channels of a stretch are searched at every scale.
	searchChannels = 6
)

// search reads whole stretches of the file, for the lines that a grid cannot show:
// AC-coupled ones, ones under heavy noise, hum or drift, and brief PPS pulses.
func (s *survey) search(channels []int) []*line {
	channels = slices.DeleteFunc(slices.Clone(channels), func(c int) bool { return s.describe(c).Digital && !s.PPS })
	if len(channels) == 0 {
		return nil
	}
	length := int64(searchRows)
	if s.Rate > 0 {
		length = int64(min(s.Rate*searchSeconds+1, mostSearchRows))
	}
	length = min(length, s.src.file.Rows)
	tries := 3
	if len(channels) <= 2 && s.src.file.Channels <= 64 {
		tries = 9
	}
	x, signal := make([]float64, length), make([]float64, length)
	var d detector
	var lines []*line
	for _, first := range places(s.src.file.Rows, length, tries) {
		for _, channel := range s.promising(channels, first, length) {
			s.src.channel(x, channel, first)
			s.note(channel, x)
			for _, t := range s.searchTaps(channel, x) {
				if slices.ContainsFunc(lines, func(l *line) bool { return l.tap == t }) || !s.src.ok() {
					continue
				}
				copy(signal, x)
				t.apply(signal)
				d.load(signal)
				if l, ok := s.tune(&d, t, first); ok && s.wanted(l.rhythm) {
					lines = append(lines, l)
				}
			}
		}
	}
	slices.SortStableFunc(lines, func(a, b *line) int { return cmp.Compare(a.noise/a.height, b.noise/b.height) })
	return lines[:min(len(lines), mostLines)]
}

// searchTaps is taps for a stretch of every row, in which a voltage's bits mean nothing.
func (s *survey) searchTaps(channel int, x []float64) []tap {
	if slices.Min(x) == slices.Max(x) {
		return nil
	}
	taps := s.taps(channel, x)
	if s.Bit != nil || s.describe(channel).Digital {
		return taps
	}
	if s.PPS && len(taps) > 1 && len(taps) <= 3 {
		return taps[1:]
	}
	return taps[:1]
}

// promising returns the channels whose largest jumps stand out most from their usual
// movement, and those that move most.
func (s *survey) promising(channels []int, first, length int64) []int {
	if len(channels) <= searchChannels {
		return channels
	}
	const cell = 64
	type activity struct {
		channel int
		sum     float64
		largest [2 * leastPulses]float64 // rising
	}
	all := make([]activity, len(channels))
	width := s.src.file.Channels
	block, low, high := make([]float64, (cell+1)*width), make([]float64, width), make([]float64, width)
	// Cells share a row, so that no edge falls between two.
	for row := first; row+cell < first+length && s.src.ok(); row += cell {
		s.src.block(block, row)
		copy(low, block)
		copy(high, block)
		for i := width; i < len(block); i += width {
			for c, v := range block[i : i+width] {
				if v < low[c] {
					low[c] = v
				} else if v > high[c] {
					high[c] = v
				}
			}
		}
		for i, c := range channels {
			a, swing := &all[i], high[c]-low[c]
			a.channel, a.sum = c, a.sum+swing
			if swing > a.largest[0] {
				a.largest[0] = swing
				slices.Sort(a.largest[:])
			}
		}
	}
	slices.SortStableFunc(all, func(a, b activity) int { return cmp.Compare(b.largest[0], a.largest[0]) })
	slices.SortStableFunc(all[2:], func(a, b activity) int {
		return cmp.Compare(b.largest[0]/(b.sum+1e-30), a.largest[0]/(a.sum+1e-30))
	})
	best := make([]int, searchChannels)
	for i := range best {
		best[i] = all[i].channel
	}
	return best
}

// tune tries every span on the signal in d, and keeps the one at which the timecode
// stands out most. A short span suits AC coupling and hum, a long one noise and slow edges.
func (s *survey) tune(d *detector, t tap, first int64) (*line, bool) {
	var best *line
	var bestEdges []edge
	var bestScore float64
	for d.span = 1; d.span*20*leastPulses < len(d.sums); d.span *= 2 {
		var usual float64
		if d.full, usual = d.contrast(); d.full < 3*usual || d.full == 0 {
			continue
		}
		if d.glitch = 3 * int64(d.span); s.PPS {
			d.glitch = 0
		}
		edges := d.steps(first)
		r, ok := judge(edges, float64(d.hop()), s.PPS)
		if !ok || float64(d.span) > r.period/10 {
			continue
		}
		if score := math.Pow(r.share(), 8) * d.full / usual; score > bestScore {
			best = &line{src: s.src, tap: t, rhythm: r, detector: detector{span: d.span, full: d.full, glitch: r.glitchRows()}}
			bestEdges, bestScore = edges, score
		}
	}
	if best == nil {
		return nil, false
	}
	// Measure where the edges really are, not where the means differ most.
	best.radius = int64(best.span)
	for i, e := range bestEdges {
		if better, ok := best.fit(e.row, 0, e.rising()); ok {
			bestEdges[i].row = better.row
		}
	}
	return best, best.measure(bestEdges[:min(len(bestEdges), 32)], best.full)
}

// contrast returns the size of the signal's large steps, and the mean difference anywhere.
func (d *detector) contrast() (large, usual float64) {
	// The largest step of each part, so that a few big glitches do not set the scale.
	var peaks [64]float64
	part := len(d.sums)/len(peaks) + 1
	n := 0
	for i, hop := d.span, d.hop(); i+d.span < len(d.sums); i += hop {
		c := math.Abs(d.change(i))
		peaks[i/part] = max(peaks[i/part], c)
		usual += c
		n++
	}
	slices.Sort(peaks[:])
	return peaks[len(peaks)-leastPulses-2] / float64(d.span), usual / float64(n) / float64(d.span)
}
