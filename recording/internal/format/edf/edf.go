// Package edf reads the European Data Format, EDF+ (edfplus.info/specs), and BioSemi's BDF,
// which is the same with 24 bits a sample.
package edf

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "edf", Recognise: recognise, Read: read}

// startsAsEDF matches a header up to its start date and time.
var startsAsEDF = regexp.MustCompile(`(?s)^0 {7}.{160}\d\d\D\d\d\D..\d\d\D\d\d\D\d\d`)

func recognise(f format.File) format.Match {
	switch {
	case bytes.HasPrefix(f.Head, []byte(bdfMagic)), startsAsEDF.Match(f.Head):
		return format.ByContent
	case f.Ext == ".edf" || f.Ext == ".bdf":
		return format.ByName
	}
	return format.NoMatch
}

// file is a recording, all of whose signals are on one clock, but each at its own rate.
type file struct {
	*header
	timeline
	path     string
	warnings []string
}

func open(ctx context.Context, path string) (*file, error) {
	r, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = r.Close() }()
	info, err := r.Stat()
	if err != nil {
		return nil, err
	}
	f := &file{path: path}
	if f.header, err = readHeader(r); err != nil {
		return nil, err
	}
	if f.duration == 0 || len(f.sizes()) == 0 {
		return nil, format.NoTimecodef("it holds annotations, but no samples")
	}
	held := (info.Size() - f.bytes) / f.recordBytes
	if held != f.records {
		f.warnings = []string{fmt.Sprintf("the header states %d records, but the file holds %d, which were read: it is cut off, or was not closed", f.records, held)}
	}
	if f.timeline, err = f.readTimeline(ctx, r, held); err != nil {
		f.warnings = append(f.warnings, fmt.Sprintf("the annotations are left out: %v", err))
	}
	return f, ctx.Err()
}

// sizes returns the numbers of samples that signals have in a record, the greatest first.
func (h *header) sizes() (sizes []int64) {
	for _, s := range h.signals {
		if !s.annotations && s.rows > 0 && !slices.Contains(sizes, s.rows) {
			sizes = append(sizes, s.rows)
		}
	}
	slices.Sort(sizes)
	slices.Reverse(sizes)
	return sizes
}

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	f, err := open(ctx, path)
	if err != nil {
		return nil, err
	}
	sizes := f.sizes()
	// Annotations are no channel, as in other programs.
	channels := slices.DeleteFunc(slices.Clone(f.signals), func(s signal) bool { return s.annotations || s.rows == 0 })
	if c, n := opts.Channel, len(channels); c != nil && *c >= -n && *c < n {
		sizes = []int64{channels[(*c+n)%n].rows}
	}
	var first error
	for _, rows := range sizes {
		t, err := f.atRate(channels, rows).Read(ctx, opts)
		if err == nil {
			t.Events = f.events(f.duration, rows)
			return t, nil
		}
		if _, absent := errors.AsType[*format.NoTimecodeError](err); !absent {
			return nil, err
		}
		first = cmp.Or(first, err)
	}
	return nil, first
}

// atRate describes the channels that have so many rows in a record. The others keep
// their numbers, and are not looked at.
func (f *file) atRate(channels []signal, rows int64) sampled.File {
	records := &samples.Records{Rows: rows, Bytes: f.recordBytes}
	s := sampled.File{
		Path: f.path, Layout: samples.Layout{Offset: f.bytes, Channels: len(channels), Type: f.typ, Records: records},
		Rate: float64(rows) / f.duration, Breaks: f.breaks(f.duration, rows), Format: f.format, Warnings: f.warnings,
	}
	for _, c := range channels {
		if c.rows != rows {
			c.Channel, c.offset = scan.Channel{Electrode: true}, 0
		}
		s.Channels, records.Offsets = append(s.Channels, c.Channel), append(records.Offsets, c.offset)
	}
	positions := fmt.Sprintf("samples at %g Hz, the rate of the timecode's channel", s.Rate)
	if sizes := f.sizes(); rows < sizes[0] {
		s.Warnings = append(slices.Clip(s.Warnings), fmt.Sprintf("positions are %s, whereas MNE counts those of the fastest, at %g Hz; align seconds, not sample numbers",
			positions, float64(sizes[0])/f.duration))
	} else if len(sizes) > 1 {
		s.Findings = []trace.Finding{{Name: "positions", Value: positions}}
	}
	return s
}
