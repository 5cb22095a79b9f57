package sampled

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// piece is a file of a run that could be opened.
type piece struct {
	File
	index int           // among the paths
	data  *samples.File // closed
}

// ReadRun is the whole of reading a run, given a function that reads one piece's header.
// It searches and follows the pieces as one file, with a break wherever they do not meet.
func ReadRun(ctx context.Context, paths []string, opts format.Options, describe func(path string) (File, error)) ([]*trace.Trace, error) {
	pieces, err := openPieces(ctx, paths, opts, describe)
	if err != nil {
		return nil, err
	}
	req := pieces[0].Request(opts)
	req.Breaks = nil
	var files []*samples.File
	var row int64
	for i, p := range pieces {
		if i > 0 {
			if missing := pieces[i-1].until(p); missing != 0 {
				req.Breaks = append(req.Breaks, scan.Break{Row: row, Missing: missing})
			}
		}
		for _, b := range p.Breaks {
			req.Breaks = append(req.Breaks, scan.Break{Row: row + b.Row, Missing: b.Missing})
		}
		files, row = append(files, p.data), row+p.data.Rows
	}
	all := samples.Join(files)
	defer all.Close()
	rest, err := scan.Read(ctx, all, req)
	if err != nil {
		return nil, pieces[0].Explain(err)
	}
	traces := make([]*trace.Trace, len(paths))
	row = 0
	for _, p := range pieces {
		traces[p.index] = p.Trace(p.data, opts, take(rest, row, p.data.Rows))
		row += p.data.Rows
	}
	return traces, nil
}

// openPieces returns the pieces that can be read and are like the first of those. There is at least one.
func openPieces(ctx context.Context, paths []string, opts format.Options, describe func(string) (File, error)) ([]piece, error) {
	var pieces []piece
	var failure error
	for i, path := range paths {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		p := piece{index: i}
		var err error
		if p.File, err = describe(path); err == nil {
			p.data, err = p.Open(opts)
		}
		if err != nil {
			failure = cmp.Or(failure, err)
			continue
		}
		p.data.Close()
		if len(pieces) == 0 {
			pieces = append(pieces, p)
		} else if first := pieces[0]; p.Rate == first.Rate && p.Layout.Type == first.Layout.Type && slices.Equal(p.Channels, first.Channels) {
			// A thousand pieces need only one list of channels.
			p.Channels = first.Channels
			pieces = append(pieces, p)
		}
	}
	if len(pieces) == 0 {
		return nil, failure
	}
	return pieces, nil
}

// until returns the samples that the device counted between two pieces, or NaN if they
// do not tell.
func (p piece) until(next piece) float64 {
	if p.Start == nil || next.Start == nil || *next.Start <= *p.Start {
		return math.NaN()
	}
	missing := *next.Start - *p.Start - float64(p.data.Rows)
	for _, b := range p.Breaks {
		missing -= b.Missing
	}
	return missing
}

// take removes from what is left of a run's line the part in the next piece, which has
// so many rows from first on, and returns it with positions from 0.
func take(rest *scan.Result, first, rows int64) *scan.Result {
	part := *rest
	part.Pulses, part.Preview = nil, trace.Preview{}
	// An edge belongs to the file that has the first sample after it.
	origin, last := float64(first), float64(first+rows-1)
	for len(rest.Pulses) > 0 {
		p := &rest.Pulses[0]
		if p.On > last || math.IsNaN(p.On) && p.Off > last {
			break
		}
		if p.Off > last {
			part.Pulses, p.On = append(part.Pulses, trace.Pulse{On: p.On - origin, Off: math.NaN()}), math.NaN()
			break
		}
		part.Pulses, rest.Pulses = append(part.Pulses, trace.Pulse{On: p.On - origin, Off: p.Off - origin}), rest.Pulses[1:]
	}
	if n := sort.SearchFloat64s(rest.Preview.Position, last+1); n > 0 {
		part.Preview, rest.Preview = rest.Preview, trace.Preview{}
		part.Preview.Position, part.Preview.Value = part.Preview.Position[:n], part.Preview.Value[:n]
		for i := range n {
			part.Preview.Position[i] -= origin
		}
	}
	return &part
}
