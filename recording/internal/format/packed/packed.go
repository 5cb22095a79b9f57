// Package packed reads a line that is stored as one sample a bit.
package packed

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"math/bits"
	"os"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/dat"
	"github.com/rigclock/rigclock/recording/internal/format/sampled"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "bits", Recognise: recognise, Read: read, Bare: true}

// recognise looks for long runs of 0x00 and of 0xFF, and next to nothing else.
func recognise(f format.File) format.Match {
	if f.Ext == ".bits" {
		return format.ByName
	}
	if f.Ext != ".bin" && f.Ext != ".dat" || otherBytes(f.Head) > len(f.Head)/4 {
		return format.NoMatch
	}
	r, err := os.Open(f.Path)
	if err != nil {
		return format.NoMatch
	}
	defer func() { _ = r.Close() }()
	// A prime number of looks keeps no step with the timecode.
	const looks = 251
	look := make([]byte, min(32, f.Size/looks))
	var low, high, other int
	for i := range int64(looks) {
		n, _ := r.ReadAt(look, f.Size*i/looks) // a failure comes up again when the file is read
		other += otherBytes(look[:n])
		switch bytes.Count(look[:n], []byte{0xFF}) {
		case 0:
			low++
		case n:
			high++
		}
	}
	// At a low rate every look holds edges, and the head must tell.
	slow := bytes.Contains(f.Head, bytes.Repeat([]byte{0xFF}, 8)) && bytes.Contains(f.Head, make([]byte, 8)) &&
		4*(bytes.Count(f.Head, []byte{0, 0xFF})+bytes.Count(f.Head, []byte{0xFF, 0})) < otherBytes(f.Head)
	if other <= looks*len(look)/8 && (low > 0 && high > 0 && low+high > looks/2 || slow) {
		return format.ByContent
	}
	return format.NoMatch
}

func otherBytes(b []byte) int {
	return len(b) - bytes.Count(b, []byte{0}) - bytes.Count(b, []byte{0xFF})
}

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	// Samples of 0 and -1, or 0 and 255, look the same. The user's word settles it.
	if opts.Format == "" && (opts.SampleType != "" || opts.TotalChannels != nil && *opts.TotalChannels > 1) {
		return dat.Format.Read(ctx, path, opts)
	}
	s := sampled.File{Path: path, Layout: samples.Layout{Channels: 1, Type: samples.Packed}, Channels: []scan.Channel{{Digital: true}}, Format: "bit-packed"}
	opts.Threshold = nil
	if err := cmp.Or(dat.SkipHeader(&s, opts), binaryHeader(path, opts)); err != nil {
		return nil, err
	}
	if opts.Wires {
		return s.Read(ctx, opts)
	}
	f, err := s.Open(opts)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	req := s.Request(opts)
	result, err := scan.Read(ctx, f, req)
	if err != nil {
		return nil, s.Explain(err)
	}
	if opts.Format == "" && req.Rate == 0 && wholeBytes(result.Pulses) && (!sampled.CommonRate(result.Rate) || sampled.InStep(result.Pulses, result.Rate) > 1) {
		return nil, errors.New("it could hold one sample a bit, or samples of which all bits are alike; give --format bits, or --sample-type")
	}
	return s.Trace(f, opts, result), nil
}

// binaryHeader refuses a file whose first bytes change level more than once each, as no
// later ones do.
func binaryHeader(path string, opts format.Options) error {
	f, err := format.Inspect(path)
	if err != nil || opts.HeaderBytes != nil {
		return err
	}
	restless := func(b []byte) (n int) {
		for _, v := range b {
			if bits.OnesCount8((v^v>>1)&0x7F) > 1 {
				n++
			}
		}
		return n
	}
	if start := restless(f.Head[:min(len(f.Head), 16)]); start >= 2 && restless(f.Head[len(f.Head)/2:]) < start {
		return dat.HeaderError("bytes that are unlike the bits after them")
	}
	return nil
}

// wholeBytes reports whether every pulse starts with a byte.
func wholeBytes(pulses []trace.Pulse) bool {
	for _, p := range pulses {
		if p.On > 0 && int64(p.On+0.5)%8 != 0 {
			return false
		}
	}
	return true
}
