// Package wires finds every two-level line among sampled channels, whatever it
// carries, and returns its edges.
//
// Nothing predicts the edges of such a line, so every row is read. The exception is
// the one that matters for speed: a wide file whose only line is a slow wave.
package wires

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

const (
	// blockValues is how many samples are held at once.
	blockValues = 1 << 20
	// leastEdges is the fewest that make a line.
	leastEdges = 4
	// mostEdges, for all lines together, bounds the memory. It is 11 hours of 100 pulses a second.
	mostEdges = 8 << 20
)

// Read returns the lines on the channel and bit that req names, or else on every
// channel that is no electrode.
func Read(ctx context.Context, f *samples.File, req scan.Request) ([]trace.Wire, error) {
	r := reader{ctx: ctx, file: f, req: req}
	channels, err := r.channels()
	if err != nil || len(channels) == 0 {
		return nil, err
	}
	lines, err := r.slowWave(channels)
	if err == nil && lines == nil {
		lines, err = r.everyRow(channels)
	}
	if err != nil {
		return nil, err
	}
	var found []trace.Wire
	var kept []*line
	for _, l := range lines {
		// The bits of a clean voltage all switch together.
		same := func(other *line) bool { return other.channel == l.channel && slices.Equal(other.edges, l.edges) }
		if len(l.edges) >= leastEdges && !slices.ContainsFunc(kept, same) {
			kept, found = append(kept, l), append(found, trace.Wire{Name: r.name(l), Pulses: l.pulses(), Resolution: 1})
		}
	}
	return found, nil
}

type reader struct {
	ctx  context.Context
	file *samples.File
	req  scan.Request
}

func (r reader) describe(channel int) scan.Channel {
	if r.req.Channels == nil {
		return scan.Channel{}
	}
	return r.req.Channels[channel]
}

func (r reader) name(l *line) string {
	name := fmt.Sprint("channel ", l.channel)
	if label := r.describe(l.channel).Name; label != "" {
		name += " (" + label + ")"
	}
	if l.bit == noBit {
		return name
	}
	return fmt.Sprintf("bit %d of %s", l.bit, name)
}

func (r reader) channels() (channels []int, err error) {
	n := r.file.Channels
	if bit, t := r.req.Bit, r.file.Type; bit != nil && (!t.Integer() || *bit < 0 || *bit >= t.Bits()) {
		return nil, fmt.Errorf("a sample of %v has no bit %d", t, *bit)
	}
	if c := r.req.Channel; c != nil {
		if *c < -n || *c >= n {
			return nil, fmt.Errorf("there is no channel %d: the file has %d, numbered from 0 to %d", *c, n, n-1)
		}
		return []int{(*c + n) % n}, nil
	}
	for c := range n {
		if d := r.describe(c); !d.Electrode && (r.req.Bit == nil || !d.Analogue) {
			channels = append(channels, c)
		}
	}
	return channels, nil
}

// each hands use the samples of the channels from row 0 up to end, a block at a time.
func (r reader) each(channels []int, end int64, use func(i int, first int64, x []float64), progress func(done int64)) error {
	width := r.file.Channels
	step := int64(blockValues / width)
	block, x := make([]float64, step*int64(width)), make([]float64, step)
	for first := int64(0); first < end; first += step {
		if err := r.ctx.Err(); err != nil {
			return err
		}
		x = x[:min(step, end-first)]
		var err error
		if len(channels) == 1 {
			err = r.file.Channel(x, channels[0], first)
		} else {
			err = r.file.Block(block[:len(x)*width], first)
		}
		if err != nil {
			return err
		}
		for i, c := range channels {
			for row := 0; len(channels) > 1 && row < len(x); row++ {
				x[row] = block[row*width+c]
			}
			use(i, first, x)
		}
		progress(first + int64(len(x)))
	}
	return nil
}

// everyRow reads the file once for the levels, unless all channels are known to be
// digital, and once for the edges.
func (r reader) everyRow(channels []int) ([]*line, error) {
	rows := r.file.Rows
	var done int64
	progress := func(n int64) {
		if r.req.Progress != nil {
			r.req.Progress(done+n, 2*rows)
		}
	}
	surveys := make([]levels, len(channels))
	if slices.ContainsFunc(channels, func(c int) bool { return !r.isWord(c) }) {
		if err := r.each(channels, rows, func(i int, _ int64, x []float64) { surveys[i].add(x) }, progress); err != nil {
			return nil, err
		}
	}
	followers := make([]follower, len(channels))
	for i, c := range channels {
		followers[i] = r.follower(c, &surveys[i])
	}
	var all []*line
	for _, f := range followers {
		all = append(all, f.lines()...)
	}
	done = rows
	err := r.each(channels, rows, func(i int, first int64, x []float64) {
		followers[i].add(first, x)
		if i == 0 {
			dropBusiest(all)
		}
	}, progress)
	return all, err
}

func (r reader) isWord(channel int) bool { return r.req.Bit != nil || r.describe(channel).Digital }

func (r reader) follower(channel int, seen *levels) follower {
	d := r.describe(channel)
	switch threshold := r.req.Threshold; {
	case r.isWord(channel):
	case threshold != nil && d.Scale > 0 && math.Abs(*threshold) <= d.Range:
		return newVoltage(channel, *threshold/d.Scale, 0)
	case threshold != nil:
		return newVoltage(channel, *threshold, 0)
	case d.Analogue || !r.file.Type.Integer() || !seen.mostlyStill():
		return seen.voltage(channel)
	}
	return newWord(channel, r.file.Type.Bits(), r.req.Bit)
}

// dropBusiest gives up lines that change so often that they must be noise.
func dropBusiest(lines []*line) {
	for {
		total, busiest := 0, &line{}
		for _, l := range lines {
			if total += len(l.edges); len(l.edges) > len(busiest.edges) {
				busiest = l
			}
		}
		if total <= mostEdges {
			return
		}
		busiest.edges, busiest.dropped = nil, true
	}
}
