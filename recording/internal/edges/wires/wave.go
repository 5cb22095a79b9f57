package wires

const (
	// wideChannels is the width from which probing reads much less than the whole file.
	wideChannels = 32
	// trialSeconds are read whole to see that a line is a slow wave.
	trialSeconds = 3
	// A slow wave holds each level for slowSeconds, and is probed three times as often.
	slowSeconds = 0.18
)

// slowWave follows the sync wave of a probe by reading a thin grid of rows, and a few
// more around each edge. It returns nil for any other kind of file or line.
func (r reader) slowWave(channels []int) ([]*line, error) {
	rate, rows := r.req.Rate, r.file.Rows
	stride := int64(rate * slowSeconds / 3)
	if len(channels) > 1 || !r.isWord(channels[0]) || r.file.Channels < wideChannels || r.req.FullScan || stride < 2 || float64(rows) < 2*trialSeconds*rate {
		return nil, nil
	}
	trial := newWord(channels[0], r.file.Type.Bits(), r.req.Bit)
	if err := r.each(channels, int64(trialSeconds*rate), func(_ int, first int64, x []float64) { trial.add(first, x) }, func(int64) {}); err != nil {
		return nil, err
	}
	var wave *line
	for _, l := range trial.lines() {
		if len(l.edges) == 0 {
			continue
		}
		if wave != nil || !l.slow(rate) {
			return nil, nil
		}
		wave = &line{channel: l.channel, bit: l.bit}
	}
	if wave == nil {
		return nil, nil
	}
	return []*line{wave}, r.probe(wave, stride)
}

func (l *line) slow(rate float64) bool {
	for i := 1; i < len(l.edges); i++ {
		if l.edges[i]-l.edges[i-1] < slowSeconds*rate {
			return false
		}
	}
	return len(l.edges) > leastEdges
}

func (r reader) probe(l *line, stride int64) (err error) {
	const ahead = 256 // probes that are announced together
	high := func(row int64) bool {
		var x [1]float64
		if err == nil {
			err = r.file.Channel(x[:], l.channel, row)
		}
		return int64(x[0])>>l.bit&1 == 1
	}
	last, level := r.file.Rows-1, high(0)
	for row := int64(0); row < last && err == nil; row += stride {
		if row/stride%ahead == 0 {
			for n := range int64(ahead) {
				r.file.Prefetch(row+(n+1)*stride, 1)
			}
			if r.req.Progress != nil {
				r.req.Progress(row, last)
			}
			err = r.ctx.Err()
		}
		lo, hi := row, min(row+stride, last)
		if high(hi) == level {
			continue
		}
		for hi-lo > 1 {
			if mid := lo + (hi-lo)/2; high(mid) == level {
				lo = mid
			} else {
				hi = mid
			}
		}
		level = !level
		l.add(float64(hi)-0.5, level)
	}
	return err
}
