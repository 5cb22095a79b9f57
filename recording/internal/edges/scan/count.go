package scan

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
)

const (
	// mostGuessed is the largest channel count that LikelyCounts considers.
	mostGuessed = 1024
	// tileRows is how many rows are compared at a time. It is the same for every
	// count, because the logarithm of a short mean is biased by its length.
	tileRows = 48
)

// LikelyCounts returns the channel counts that a file without a header may have, the
// likeliest first. f must be opened as one channel. With whole set, it considers only
// counts that leave no row cut off, which is much quicker.
//
// A sample is more like the next of its own channel than like those of other channels.
// That is a hint and no proof: only finding the timecode with a count confirms it.
func LikelyCounts(ctx context.Context, f *samples.File, whole bool) ([]int, error) {
	src := newSource(ctx, f)
	blocks := telling(src)
	roughness := map[int]float64{}
	var tried []int
	for n := 1; n <= mostGuessed && n*(tileRows+1) <= len(blocks[0]) && src.ok(); n++ {
		if !whole || f.Rows%int64(n) == 0 {
			tried = append(tried, n)
		}
	}
	var work sync.WaitGroup
	byBlock := make([][]float64, len(blocks))
	for b, x := range blocks {
		work.Go(func() { byBlock[b] = roughnesses(x, tried) })
	}
	work.Wait()
	best, worst := 1, 1
	for i, n := range tried {
		for _, of := range byBlock {
			roughness[n] += of[i] / float64(len(blocks))
		}
		if roughness[n] < roughness[best] {
			best = n
		}
		if roughness[n] > roughness[worst] {
			worst = n
		}
	}
	// Every multiple of the true count is as smooth, give or take chance.
	var counts []int
	for _, allowed := range []float64{0.02, 0.2 * (roughness[worst] - roughness[best])} {
		for n := 1; n <= best && len(counts) < 5; n++ {
			if best%n == 0 && roughness[n] <= roughness[best]+allowed && !slices.Contains(counts, n) {
				counts = append(counts, n)
			}
		}
	}
	return counts, src.err
}

// telling returns the few blocks of the file with the most spread, which are those
// in which a timecode line stands apart from the other channels.
func telling(src *source) [][]float64 {
	const glances, kept = 31, 3
	length := min(src.file.Rows, mostGuessed*(tileRows+1))
	spread := map[int64]float64{}
	firsts := places(src.file.Rows, length, glances)
	glance := make([]float64, min(length, 4*mostGuessed))
	for i := range firsts {
		// Even spacing could keep step with the timecode.
		firsts[i] -= int64(float64(firsts[min(i, 1)]) * math.Mod(float64(i)*math.Phi, 1))
	}
	src.file.PrefetchEach(firsts, int64(len(glance)))
	for _, first := range firsts {
		src.channel(glance, 0, first)
		spread[first] = squaredChange(glance, 0, 1, max(0, len(glance)-1))
	}
	slices.SortStableFunc(firsts, func(a, b int64) int { return cmp.Compare(spread[b], spread[a]) })
	blocks := make([][]float64, min(kept, len(firsts)))
	src.file.PrefetchEach(firsts[:len(blocks)], length)
	for i := range blocks {
		blocks[i] = make([]float64, length)
		src.channel(blocks[i], 0, firsts[i])
	}
	return blocks
}

func roughnesses(x []float64, counts []int) (all []float64) {
	floor := 1e-6*squaredChange(x, 0, 1, min(len(x)-1, 4096)) + 1e-30
	for _, n := range counts {
		all = append(all, roughnessAt(x, n, floor))
	}
	return all
}

// roughnessAt returns the mean over n channels of the logarithm of their change from
// row to row. The logarithm lets one quiet channel count among hundreds of noisy ones.
func roughnessAt(x []float64, n int, floor float64) float64 {
	rows := len(x)/n - 1
	tiles := min((256+n-1)/n, rows/tileRows)
	squares := make([]float64, n)
	sum := 0.0
	for tile := range tiles {
		clear(squares)
		// Every tile spans the whole block, so that every count sees the same signal.
		for i := range tileRows {
			row := x[(i*tiles+tile)*rows/(tiles*tileRows)*n:]
			// Slices of a known length spare the loop its checks of bounds.
			this, next := row[:len(squares)], row[n:][:len(squares)]
			for c := range squares {
				change := next[c] - this[c]
				squares[c] += change * change
			}
		}
		for _, s := range squares {
			sum += math.Log(floor + s/tileRows)
		}
	}
	return sum / float64(tiles*n)
}

// Repeat checks for a channel count that is a multiple of the true one. Such a file
// decodes without a fault, but with every sample number too small.
//
// It returns the least spacing at which the result's line recurs across all channels,
// or 0. staggered is set if some copies show an edge a row sooner than others, as
// successive samples of one channel do and two inputs on one wire do not.
func Repeat(r *Result) (spacing int, staggered bool, err error) {
	l := r.line
	channels := l.src.file.Channels
	edges := r.edges
	if !r.isHarp() {
		edges = slices.DeleteFunc(slices.Clone(edges), func(e edge) bool { return e.row <= l.seen || e.row >= l.seen+l.rows(leastPulses) })
	}
	if channels > 1 && len(edges) == 0 {
		edges = l.everyEdge(l.seen, min(l.seen+l.rows(3), l.src.file.Rows))
	}
	if channels > 1 && l.stride > 0 {
		l.prefetch(edges, -l.rows(0.1), 1)
		l.prefetch(edges, l.rows(0.1), 1)
	}
	for spacing = 1; spacing < channels && len(edges) > 0; spacing++ {
		if channels%spacing != 0 {
			continue
		}
		if recurs, staggered := l.recurs(edges, spacing); recurs {
			return spacing, staggered, l.src.err
		}
	}
	return 0, false, l.src.err
}

func (l *line) recurs(edges []edge, spacing int) (recurs, staggered bool) {
	for c := l.channel % spacing; c < l.src.file.Channels; c += spacing {
		twin := &line{src: l.src, tap: l.tap, radius: l.radius, height: l.height}
		twin.channel = c
		missing, moved := 0, 0
		for _, e := range edges {
			copied, ok := twin.locate(e.row, 0, e.rising())
			switch {
			case !ok && twin.across(e, l.rows(0.1))/l.across(e, l.rows(0.1)) > 0.5 && l.stride > 0:
				// Ringing gives the samples of one channel, read as several, different edges.
			case !ok:
				missing++
			case math.Abs(float64(copied.row-e.row)+copied.shift-e.shift) > 0.25:
				moved++
			}
		}
		if 4*missing > len(edges) {
			return false, false
		}
		staggered = staggered || 5*moved > len(edges)
	}
	return true, staggered
}

// across returns the change of level from reach rows before an edge to as many after it.
func (l *line) across(e edge, reach int64) float64 {
	return l.at(min(e.row+reach, l.src.file.Rows-1)) - l.at(max(e.row-reach, 0))
}
