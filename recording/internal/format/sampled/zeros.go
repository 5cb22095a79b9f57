package sampled

import (
	"cmp"
	"context"
	"slices"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// fillRows of nothing but zeros are a fill, where other rows are noisy.
const fillRows = 4

// Zeros returns the stretches within a file in which every channel is zero, but may miss
// those under an eighth of a second. It returns none for a file without noise, in which a
// line at rest looks the same.
func (s File) Zeros(ctx context.Context) ([]trace.Span, error) {
	f, err := samples.Open(s.Path, s.Layout)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	stride := max(int64(min(s.Rate/8, 1e9)), fillRows)
	look := make([]float64, fillRows*f.Channels)
	filled := func(row int64) bool {
		err = cmp.Or(err, ctx.Err(), f.Block(look, row))
		return !slices.ContainsFunc(look, func(v float64) bool { return v != 0 })
	}
	// change returns the first row after one at which filled is as wanted.
	change := func(after int64, want bool) int64 {
		return after + 1 + int64(sort.Search(int(stride-1), func(i int) bool { return filled(after+1+int64(i)) == want }))
	}
	const ahead = 256
	var holes []trace.Span
	var noisy, still int
	bipolar := false
	from := int64(-1) // the last look before the fill that is under way
	for row := int64(0); row+fillRows <= f.Rows && err == nil; row += stride {
		for i := int64(0); row%(ahead*stride) == 0 && i < ahead; i++ {
			f.Prefetch(row+i*stride, fillRows)
		}
		if filled(row) {
			continue
		}
		if bipolar = bipolar || slices.Min(look) < 0; slices.Equal(look[f.Channels:], look[:len(look)-f.Channels]) {
			still++
		} else {
			noisy++
		}
		if from >= 0 && row > from+stride {
			holes = append(holes, trace.Span{From: float64(change(from, true) - 1), To: float64(change(row-stride, false) + fillRows - 1)})
		}
		from = row
	}
	if noisy < 9*still {
		return nil, err
	}
	// A timecode that is clipped at zero rests there, and faint noise may, but neither for long.
	shortest := s.Rate / 16
	if !bipolar {
		shortest = s.Rate
	}
	return slices.DeleteFunc(holes, func(hole trace.Span) bool { return hole.To-hole.From < shortest }), err
}
