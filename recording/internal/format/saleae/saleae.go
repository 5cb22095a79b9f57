// Package saleae reads the binary export of a digital channel from Saleae's Logic 2, in
// versions 0 and 1 as support.saleae.com describes them. Its CSV export is an event log.
package saleae

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/capture"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "saleae", Recognise: recognise, Read: read}

const (
	magic  = "<SALEAE>"
	export = "export the timecode's digital channel from Logic, as CSV or binary"
)

func recognise(f format.File) format.Match {
	if bytes.HasPrefix(f.Head, []byte(magic)) {
		return format.ByContent
	}
	return format.NoMatch
}

// file keeps its first error, after which it gives zeros.
type file struct {
	capture.Capture
	in      *bufio.Reader
	version uint32
	err     error
}

func (f *file) next(size int) []byte {
	if f.err == nil {
		var b []byte
		if b, f.err = f.in.Peek(size); f.err == nil {
			_, _ = f.in.Discard(size) // it has been peeked at
			return b
		}
	}
	return make([]byte, size)
}

func (f *file) uint32() uint32   { return binary.LittleEndian.Uint32(f.next(4)) }
func (f *file) uint64() uint64   { return binary.LittleEndian.Uint64(f.next(8)) }
func (f *file) float64() float64 { return math.Float64frombits(f.uint64()) }

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	in, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer in.Close() //nolint:errcheck // only read
	wire := capture.NewWire(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), "")
	// The fastest of these analysers takes a sample every 2 ns.
	f := &file{Capture: capture.Capture{Format: "Saleae export", Wires: []*capture.Wire{wire}, Tick: 2e-9, UnitFrom: "times"}, in: bufio.NewReader(in)}
	known := string(f.next(len(magic))) == magic
	f.version = f.uint32()
	switch kind := f.uint32(); {
	case !known || f.err != nil:
		return nil, errors.New("it does not begin as Logic's binary export does; " + export)
	case kind == 1:
		return nil, format.NoTimecodef("it is an analog channel, which rigclock reads only as CSV; " + export)
	case kind != 0 || f.version > 1:
		return nil, fmt.Errorf("it is of version %d and type %d, as a part of a .sal capture is, and these are not documented; %s", f.version, kind, export)
	}
	return f.Read(opts, func() error { return f.scan(ctx, wire) })
}

func (f *file) scan(ctx context.Context, wire *capture.Wire) error {
	chunks := uint64(1)
	if f.version > 0 {
		chunks = f.uint64()
	}
	f.End = math.Inf(-1)
	for ; chunks > 0 && f.err == nil; chunks-- {
		if err := f.readChunk(ctx, wire); err != nil {
			return err
		}
	}
	switch {
	case f.err != nil && !errors.Is(f.err, io.EOF):
		return f.err
	case math.IsInf(f.End, -1):
		return errors.New("it ends before its first sample; export it again")
	case f.err != nil:
		f.Warnings = append(f.Warnings, fmt.Sprintf("the file is cut off at %.6f s", f.End))
	}
	return nil
}

// readChunk reads a stretch without a gap.
func (f *file) readChunk(ctx context.Context, wire *capture.Wire) error {
	level := '0' + byte(f.uint32()&1)
	if f.version > 0 {
		if rate := f.float64(); rate >= 1 && (f.SampleRate == 0 || rate < f.SampleRate) {
			f.SampleRate = min(rate, 1/f.Tick)
		}
	}
	begin, end, changes := f.float64(), f.float64(), f.uint64()
	if f.err == nil && math.IsInf(f.End, -1) {
		f.Start = begin
	}
	set := func(level byte, at float64) error {
		switch {
		case f.err != nil:
		case !(at >= f.End && math.Abs(at) < 1e10):
			return fmt.Errorf("the time %g follows %g: the file is damaged, so export it again", at, f.End)
		default:
			wire.Set(level, at)
			f.End = at
		}
		return ctx.Err()
	}
	err := set(level, begin)
	for ; changes > 0 && err == nil && f.err == nil; changes-- {
		level ^= 1
		err = set(level, f.float64())
	}
	if err != nil {
		return err
	}
	return set(capture.Unknown, max(end, f.End))
}
