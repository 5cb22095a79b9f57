// Package intan reads the .rhd and .rhs files of Intan's software, and the .dat files that
// it writes beside an info.rhd or info.rhs. The layouts are those of Intan's own readers,
// in its repositories load-rhd-notebook-python and load-rhs-notebook-python.
package intan

import (
	"bytes"
	"context"
	"path/filepath"

	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "intan", Recognise: recognise, Read: read, Member: member, ReadRun: readRun}

func recognise(f format.File) format.Match {
	_, split := signalOf(f.Path)
	switch {
	case isInfo(f.Path) && len(inputsBeside(f.Path)) > 0, filepath.Base(f.Path) == timesName && infoBeside(f.Path) != "":
		return format.Companion
	case bytes.HasPrefix(f.Head, []byte(rhdMagic)), bytes.HasPrefix(f.Head, []byte(rhsMagic)):
		return format.ByContent
	case f.Ext == ".rhd" || f.Ext == ".rhs":
		return format.ByName
	case split && infoBeside(f.Path) != "", filepath.Base(f.Path) == amplifierName && len(inputsBeside(f.Path)) > 0:
		return format.BySidecar
	}
	return format.NoMatch
}

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	if _, split := signalOf(path); split || isInfo(path) && len(inputsBeside(path)) > 0 || filepath.Base(path) == timesName {
		return readSplit(ctx, path, opts)
	}
	s, _, err := describe(ctx, path)
	if err != nil {
		return nil, err
	}
	return s.Read(ctx, opts)
}

// describe also returns the number of rows.
func describe(ctx context.Context, path string) (sampled.File, int64, error) {
	h, err := readHeader(path)
	if err != nil {
		return sampled.File{}, 0, err
	}
	channels, records := h.blocks()
	if len(channels) == 0 {
		return sampled.File{}, 0, format.NoTimecodef("no amplifier, analogue or digital channel was saved")
	}
	s := sampled.File{
		Path: path, Layout: samples.Layout{Offset: h.bytes, Channels: len(channels), Type: samples.Uint16, Records: records},
		Rate: h.rate, Channels: channels, Format: h.format(),
	}
	stamps := samples.Layout{Offset: h.bytes, Channels: 1, Type: samples.Int32, Records: &samples.Records{Rows: records.Rows, Bytes: records.Bytes, Offsets: []int64{0}}}
	rows, err := readStamps(ctx, &s, path, stamps)
	return s, rows, err
}

func (h *header) format() string {
	if h.rhs {
		return "Intan RHS"
	}
	return "Intan RHD"
}

// readStamps gives s the breaks and the start that its timestamps show, and returns their number.
func readStamps(ctx context.Context, s *sampled.File, path string, layout samples.Layout) (int64, error) {
	runs, rows, err := sampled.Stamps(ctx, path, layout)
	if len(runs) > 0 {
		s.Breaks, s.Start = sampled.Breaks(runs), new(float64(runs[0].Number))
	}
	return rows, err
}
