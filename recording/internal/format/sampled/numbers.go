package sampled

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// mostRuns limits the breaks in a file's sample numbers.
const mostRuns = 100_000

// Runs returns the runs of a device's numbers for some rows, which at reads. It finds
// their ends by bisection, since there are as many numbers as rows. It leaves out the
// zeros that a power cut puts in place of the last numbers.
func Runs(ctx context.Context, rows int64, at func(row int64) (int64, error)) ([]trace.Run, error) {
	zeros := func(row int) bool {
		number, _ := at(int64(row)) // a failure comes up again below
		next, _ := at(min(int64(row)+1, rows-1))
		return number == 0 && next == 0
	}
	if n := int(min(rows, math.MaxInt)); n > 0 && zeros(n-1) {
		rows = int64(sort.Search(n, zeros))
	}
	var runs []trace.Run
	for row := int64(0); row < rows; {
		if len(runs) == mostRuns {
			return nil, fmt.Errorf("they break over %d times by row %d, so they are damaged, or do not count samples", mostRuns, row)
		}
		r, err := runFrom(row, rows, at)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		runs, row = append(runs, r), row+r.Count
	}
	return runs, nil
}

func runFrom(row, rows int64, at func(int64) (int64, error)) (trace.Run, error) {
	first, err := at(row)
	if err != nil {
		return trace.Run{}, err
	}
	// The run holds lo and not hi. The first look is at the last row, where it usually ends.
	lo, hi := row, rows
	for mid := rows - 1; hi-lo > 1; mid = lo + (hi-lo)/2 {
		number, err := at(mid)
		if err != nil {
			return trace.Run{}, err
		}
		if number-first == mid-row {
			lo = mid
		} else {
			hi = mid
		}
	}
	return trace.Run{Row: row, Number: first, Count: hi - row}, nil
}

// Stamps returns the [Runs] of a file's one channel of integers, and its rows.
func Stamps(ctx context.Context, path string, layout samples.Layout) (runs []trace.Run, rows int64, err error) {
	f, err := samples.Open(path, layout)
	if err != nil {
		return nil, 0, err
	}
	defer f.Close()
	var first, stamp [1]float64
	if err := f.Channel(first[:min(f.Rows, 1)], 0, 0); err != nil {
		return nil, 0, err
	}
	runs, err = Runs(ctx, f.Rows, func(row int64) (int64, error) {
		err := f.Channel(stamp[:], 0, row)
		if layout.Type == samples.Int32 {
			return Unwrap(int64(stamp[0]), int64(first[0])+row), err
		}
		return int64(stamp[0]), err
	})
	if err != nil {
		return nil, 0, fmt.Errorf("the timestamps in %s: %w", path, err)
	}
	return runs, f.Rows, nil
}

// Unwrap returns the number near another that a 32-bit timestamp stands for. At 30 kHz
// it overflows after 20 hours.
func Unwrap(stamp, near int64) int64 { return near + int64(int32(stamp-near)) }

// Breaks returns where numbers do not go on. Where they go back, any time may have passed.
func Breaks(runs []trace.Run) []scan.Break {
	var all []scan.Break
	for i := 1; i < len(runs); i++ {
		missing := float64(runs[i].Number - runs[i-1].Number - runs[i-1].Count)
		if missing < 0 {
			missing = math.NaN()
		}
		all = append(all, scan.Break{Row: runs[i].Row, Missing: missing})
	}
	return all
}

// placeGaps gives a trace the file's breaks and holes, and its place in a run.
func (s File) placeGaps(t *trace.Trace) {
	t.Holes = s.Holes
	for _, b := range s.Breaks {
		if math.IsNaN(b.Missing) {
			t.Joins = append(t.Joins, float64(b.Row))
		} else {
			t.Skips = append(t.Skips, trace.Skip{At: float64(b.Row), Length: b.Missing})
		}
	}
	if len(t.Joins) > 0 {
		t.Warnings = append(t.Warnings, fmt.Sprintf("the file's own count of time goes back in %d places, first at row %.0f", len(t.Joins), t.Joins[0]))
	} else {
		t.RunStart = s.Start
	}
}
