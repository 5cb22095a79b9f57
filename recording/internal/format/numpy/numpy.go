// Package numpy reads an array of samples from a .npy file.
package numpy

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "npy", Recognise: recognise, Read: read}

// recognise looks for the timecode itself, since a spike sorter leaves dozens of arrays
// beside each recording.
func recognise(f format.File) format.Match {
	if !bytes.HasPrefix(f.Head, []byte(npy.Magic)) {
		if f.Ext == ".npy" {
			return format.Possible
		}
		return format.NoMatch
	}
	s, err := describe(f.Path)
	if err != nil {
		return format.Unlikely
	}
	data, err := s.Open(format.Options{})
	if err != nil {
		return format.Unlikely
	}
	defer data.Close()
	if !scan.Shows(context.Background(), data) {
		return format.Unlikely
	}
	return format.ByContent
}

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	s, err := describe(path)
	if err != nil {
		return nil, err
	}
	return s.Read(ctx, opts)
}

func describe(path string) (sampled.File, error) {
	s := sampled.File{Path: path, Format: "NumPy array"}
	r, err := os.Open(path)
	if err != nil {
		return s, err
	}
	defer func() { _ = r.Close() }()
	h, err := npy.ReadHeader(r)
	if err != nil {
		return s, err
	}
	if s.Layout, err = layoutOf(h); err != nil {
		return s, err
	}
	var size int64
	s.Layout.Offset, err = r.Seek(0, io.SeekCurrent)
	if err == nil {
		size, err = r.Seek(0, io.SeekEnd)
	}
	switch held := size - s.Layout.Offset; {
	case err != nil:
		return s, err
	case held < s.Layout.Bytes && s.Layout.Records != nil:
		return s, fmt.Errorf("the file is cut off, and its last channels are missing: it holds %d of %d bytes; copy it again", held, s.Layout.Bytes)
	case held < s.Layout.Bytes:
		s.Warnings = []string{fmt.Sprintf("the file is cut off: it holds %d of the %d bytes of samples that its header states", held, s.Layout.Bytes)}
	case held > s.Layout.Bytes:
		s.Warnings = []string{fmt.Sprintf("%d bytes follow the array that the header describes, and were left out, as numpy.load leaves them out", held-s.Layout.Bytes)}
	}
	return s, nil
}

// layoutOf takes the shorter of two dimensions for the channels.
func layoutOf(h npy.Header) (samples.Layout, error) {
	code := string(h.Type)
	if h.Type.Kind() == 'b' {
		code = "|u1"
	}
	t, err := samples.ParseType(strings.TrimLeft(code, ">="))
	if h.Fields != nil || !h.Type.Numeric() || err != nil {
		return samples.Layout{}, errors.New("the array does not hold plain numbers; save the timecode's channel as integers, float32 or float64")
	}
	if h.Len() == 0 {
		return samples.Layout{}, errors.New("the array is empty")
	}
	layout := samples.Layout{Channels: 1, Type: t, BigEndian: code[0] == '>', Bytes: h.Len() * int64(h.ItemSize())}
	shape := slices.DeleteFunc(slices.Clone(h.Shape), func(size int64) bool { return size == 1 })
	if h.Fortran {
		slices.Reverse(shape)
	}
	switch {
	case len(shape) < 2:
		return layout, nil
	case len(shape) > 2 || min(shape[0], shape[1]) > samples.MaxChannels:
		return layout, fmt.Errorf("the array has the shape %v; save the timecode's channel alone, or samples by channels", h.Shape)
	}
	if shape[1] <= shape[0] {
		layout.Channels = int(shape[1])
		return layout, nil
	}
	layout.Channels, layout.Records = int(shape[0]), &samples.Records{Rows: shape[1], Bytes: layout.Bytes}
	for c := range shape[0] {
		layout.Records.Offsets = append(layout.Records.Offsets, layout.Bytes/shape[0]*c)
	}
	return layout, nil
}
