package openephys

import (
	"cmp"
	"context"
	"fmt"
	"slices"
)

// mostRuns limits the breaks in a stream's sample numbers.
const mostRuns = 100_000

// Numbering relates sample numbers, in which events are given, to the rows of
// continuous.dat, in which spike sorters give spikes. The two differ by the samples
// acquired before recording began, and by any that the GUI dropped.
type Numbering struct {
	Path string // of the file that it was read from
	runs []run
}

// run is rows whose sample numbers rise by one.
type run struct{ row, sample, length int64 }

// ReadNumbering reads the sample numbers of a stream that has the given number of rows.
// It finds the breaks by bisection, since the file has eight bytes for every row.
func ReadNumbering(ctx context.Context, s Stream, rows int64) (*Numbering, error) {
	c, err := openColumn(s.Folder, numberNames...)
	if err != nil {
		return nil, err
	}
	defer c.close()
	n := &Numbering{Path: c.file.Name()}
	rows = min(rows, c.length)
	if rows == 0 {
		return nil, fmt.Errorf("%s is empty", n.Path)
	}
	for row := int64(0); row < rows; {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		r, err := runFrom(c, row, rows)
		if err != nil {
			return nil, err
		}
		if len(n.runs) > 0 {
			if before := n.runs[len(n.runs)-1]; r.sample < before.sample+before.length || len(n.runs) == mostRuns {
				return nil, fmt.Errorf("the sample numbers in %s are out of order at row %d", n.Path, row)
			}
		}
		n.runs, row = append(n.runs, r), row+r.length
	}
	return n, nil
}

func runFrom(c *column, row, rows int64) (run, error) {
	first, err := c.at(row)
	if err != nil {
		return run{}, err
	}
	// The run holds lo and not hi. The first look is at the last row, where it usually ends.
	lo, hi := row, rows
	for mid := rows - 1; hi-lo > 1; mid = lo + (hi-lo)/2 {
		sample, err := c.at(mid)
		if err != nil {
			return run{}, err
		}
		if sample-first == mid-row {
			lo = mid
		} else {
			hi = mid
		}
	}
	return run{row, first, hi - row}, nil
}

// First returns the sample number of row 0.
func (n *Numbering) First() int64 { return n.runs[0].sample }

// Breaks returns how often samples were dropped, and how many in all.
func (n *Numbering) Breaks() (times int, dropped int64) {
	end := n.runs[len(n.runs)-1]
	return len(n.runs) - 1, end.sample - n.First() - end.row
}

// Row returns the row that has a sample number, if one does.
func (n *Numbering) Row(sample int64) (row int64, ok bool) {
	i, exact := slices.BinarySearchFunc(n.runs, sample, func(r run, sample int64) int { return cmp.Compare(r.sample, sample) })
	if !exact {
		i--
	}
	if i < 0 || sample-n.runs[i].sample >= n.runs[i].length {
		return 0, false
	}
	return n.runs[i].row + sample - n.runs[i].sample, true
}
