// Package intan reads the .rhd and .rhs files of Intan's software, and the .dat files that
// it writes beside an info.rhd or info.rhs. The layouts are those of Intan's own readers,
// in its repositories load-rhd-notebook-python and load-rhs-notebook-python.
package intan

import (
	"bytes"
	"context"
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"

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
	s, err := describe(ctx, path)
	if err != nil {
		return nil, err
	}
	return s.Read(ctx, opts)
}

func describe(ctx context.Context, path string) (sampled.File, error) {
	h, err := readHeader(path)
	if err != nil {
		return sampled.File{}, err
	}
	channels, records := h.blocks()
	if len(channels) == 0 {
		return sampled.File{}, format.NoTimecodef("no amplifier, analogue or digital channel was saved")
	}
	s := sampled.File{
		Path: path, Layout: samples.Layout{Offset: h.bytes, Channels: len(channels), Type: samples.Uint16, Records: records},
		Rate: h.rate, Channels: channels, Format: h.format(),
	}
	stamps := samples.Layout{Offset: h.bytes, Channels: 1, Type: samples.Int32, Records: &samples.Records{Rows: records.Rows, Bytes: records.Bytes, Offsets: []int64{0}}}
	_, err = readStamps(ctx, &s, path, stamps)
	return s, err
}

func (h *header) format() string {
	if h.rhs {
		return "Intan RHS"
	}
	return "Intan RHD"
}

// readStamps gives s the breaks and the start that its timestamps show, and returns their number.
func readStamps(ctx context.Context, s *sampled.File, path string, layout samples.Layout) (int64, error) {
	f, err := samples.Open(path, layout)
	if err != nil {
		return 0, err
	}
	defer f.Close()
	if f.Rows == 0 {
		return 0, nil
	}
	var first, stamp [1]float64
	if err := f.Channel(first[:], 0, 0); err != nil {
		return 0, err
	}
	runs, err := sampled.Runs(ctx, f.Rows, func(row int64) (int64, error) {
		err := f.Channel(stamp[:], 0, row)
		return unwrap(int64(stamp[0]), int64(first[0])+row), err
	})
	if err != nil {
		return 0, fmt.Errorf("the timestamps in %s: %w", path, err)
	}
	s.Breaks, s.Start = sampled.Breaks(runs), &first[0]
	return f.Rows, nil
}

// unwrap returns the number near another that a 32-bit timestamp stands for. At 30 kHz
// it overflows after 20 hours.
func unwrap(stamp, near int64) int64 { return near + int64(int32(stamp-near)) }

// pieceName has the date and time at which the software began the file.
var pieceName = regexp.MustCompile(`^(.*_)(\d{6})_(\d{6})(\.(?i:rh[ds]))$`)

func member(path string) trace.Member {
	m := pieceName.FindStringSubmatch(filepath.Base(path))
	if m == nil {
		return trace.Member{}
	}
	n, _ := strconv.ParseInt(m[2]+m[3], 10, 64)
	return trace.Member{Run: m[1] + "*" + m[4], Number: n}
}

func readRun(ctx context.Context, paths []string, opts format.Options) ([]*trace.Trace, error) {
	var before int64
	return sampled.ReadRun(ctx, paths, opts, func(path string) (sampled.File, error) {
		s, err := describe(ctx, path)
		if err == nil && s.Start != nil {
			// A new session counts from about 0 again, and that is no overflow.
			if start := unwrap(int64(*s.Start), before); start > before && start-before < 1<<30 {
				*s.Start = float64(start)
			}
			before = int64(*s.Start)
		}
		return s, err
	})
}
