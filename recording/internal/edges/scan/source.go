package scan

import (
	"context"
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/stats"
)

// source reads a file and keeps the first error, after which every read gives zeros.
// So the signal processing need not check each read, and Read checks once.
type source struct {
	ctx  context.Context
	file *samples.File
	err  error
	// first and end bound the rows at hand, which are those between two breaks while
	// a line is followed.
	first, end int64
}

func newSource(ctx context.Context, f *samples.File) *source {
	return &source{ctx: ctx, file: f, end: f.Rows}
}

func (s *source) ok() bool {
	if s.err == nil {
		s.err = s.ctx.Err()
	}
	return s.err == nil
}

func (s *source) channel(dst []float64, channel int, first int64) {
	if s.ok() {
		s.err = s.file.Channel(dst, channel, first)
	}
	if s.err != nil {
		clear(dst)
	}
}

func (s *source) block(dst []float64, first int64) {
	if s.ok() {
		s.err = s.file.Block(dst, first)
	}
	if s.err != nil {
		clear(dst)
	}
}

// noBit is the bit of a tap that takes the whole sample.
const noBit = -1

// tap is one way to take a signal from a file.
type tap struct {
	channel, bit int
	cut          bool // the signal is whether the sample is above threshold
	threshold    float64
}

// binary reports whether the signal is only ever 0 or 1.
func (t tap) binary() bool { return t.bit != noBit || t.cut }

// apply turns a channel's samples into the tap's signal.
func (t tap) apply(x []float64) {
	switch {
	case t.bit != noBit:
		for i, v := range x {
			x[i] = float64(int64(v) >> t.bit & 1)
		}
	case t.cut:
		for i, v := range x {
			x[i] = 0
			if v > t.threshold {
				x[i] = 1
			}
		}
	}
}

// resize returns x with length n and any content.
func resize(x []float64, n int) []float64 { return slices.Grow(x[:0], n)[:n] }

func mean(x []float64) float64 {
	sum := 0.0
	for _, v := range x {
		sum += v
	}
	return sum / float64(len(x))
}

// underHalf is the quantile that gives the lower of two middle values. The scanner judges
// by very few, and edges are more often late than early.
const underHalf = 0.5 - 1e-9

// medianAndSpread also returns the median absolute deviation, scaled to a standard deviation.
func medianAndSpread(x []float64) (middle, spread float64) {
	middle = stats.Quantile(x, underHalf)
	deviations := make([]float64, len(x))
	for i, v := range x {
		deviations[i] = math.Abs(v - middle)
	}
	return middle, 1.48 * stats.Quantile(deviations, underHalf)
}

func last[T any](x []T, n int) []T { return x[max(0, len(x)-n):] }
