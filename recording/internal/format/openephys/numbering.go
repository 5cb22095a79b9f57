package openephys

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/format/sampled"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// numbering relates sample numbers, in which events are given, to the rows of
// continuous.dat, in which spike sorters give spikes. The two differ by the samples
// acquired before recording began, and by any that the GUI dropped.
type numbering struct {
	runs []trace.Run
	// assumed says which numbers were counted on rather than read, or is "".
	assumed string
}

// readNumbers returns the runs of sample numbers that a stream's folder holds, and their file.
func readNumbers(ctx context.Context, s Stream) (runs []trace.Run, path string, err error) {
	c, err := openColumn(s.Folder, s.Rate, numberNames...)
	if err != nil {
		return nil, "", err
	}
	defer c.close()
	path = c.file.Name()
	if runs, err = sampled.Runs(ctx, c.length, c.at); err != nil {
		return nil, path, fmt.Errorf("the sample numbers in %s: %w", path, err)
	}
	if len(runs) == 0 {
		return nil, path, fmt.Errorf("%s is empty", path)
	}
	return runs, path, nil
}

// numbered returns how many rows have a number.
func numbered(runs []trace.Run) int64 {
	if len(runs) == 0 {
		return 0
	}
	return runs[len(runs)-1].Row + runs[len(runs)-1].Count
}

// fitted returns runs that are cut, or counted on, to cover just so many rows.
func fitted(runs []trace.Run, rows int64) []trace.Run {
	runs = slices.DeleteFunc(slices.Clone(runs), func(r trace.Run) bool { return r.Row >= rows })
	last := &runs[len(runs)-1]
	last.Count = rows - last.Row
	return runs
}

// epoch is runs whose numbers do not go back.
type epoch []trace.Run

func (n numbering) epochs() (all []epoch) {
	start := 0
	for i := 1; i <= len(n.runs); i++ {
		if i == len(n.runs) || n.runs[i].Number < n.runs[i-1].Number+n.runs[i-1].Count {
			all, start = append(all, n.runs[start:i]), i
		}
	}
	return all
}

// outside returns by how much a number lies before the epoch's first or after its last.
func (e epoch) outside(number int64) int64 {
	end := e[len(e)-1]
	return max(0, e[0].Number-number, number-(end.Number+end.Count-1))
}

// row returns the row that has a sample number, or noRow.
func (e epoch) row(number int64) int64 {
	i := sort.Search(len(e), func(i int) bool { return e[i].Number > number }) - 1
	if i < 0 || number-e[i].Number >= e[i].Count {
		return noRow
	}
	return e[i].Row + number - e[i].Number
}

const noRow = -1

// place returns the row of each event of a folder, and by how many samples the furthest
// lies outside the recording. Where numbers come twice, the order of the events must tell
// which is meant; an event for which it does not gets no row.
func (n numbering) place(events []Event) (rows []int64, outside int64) {
	epochs, restarts := n.epochs(), restartsOf(events)
	inOrder := len(restarts) == len(epochs)-1
	rows = make([]int64, len(events))
	for i, event := range events {
		open := epochs
		if inOrder {
			k := sort.SearchInts(restarts, i+1)
			open = epochs[k : k+1]
		}
		nearest, holders := int64(math.MaxInt64), 0
		rows[i] = noRow
		for _, e := range open {
			if nearest = min(nearest, e.outside(event.Sample)); e.outside(event.Sample) == 0 {
				rows[i], holders = e.row(event.Sample), holders+1
			}
		}
		if outside = max(outside, nearest); holders > 1 {
			rows[i] = noRow
		}
	}
	return rows, outside
}

// restartsOf returns the events before which the sample numbers start again. Different
// lines may be a little out of order, so only a line's own events show that.
func restartsOf(events []Event) (restarts []int) {
	latest := map[int16]int{}
	for i, event := range events {
		if before, ok := latest[event.Line]; ok && event.Sample < events[before].Sample {
			// The restart is the steepest fall since that line's last event.
			at := before + 1
			for k := at; k <= i; k++ {
				if events[k].Sample-events[k-1].Sample < events[at].Sample-events[at-1].Sample {
					at = k
				}
			}
			restarts = append(restarts, at)
			maps.DeleteFunc(latest, func(_ int16, k int) bool { return k < at })
		}
		latest[event.Line] = i
	}
	return restarts
}
