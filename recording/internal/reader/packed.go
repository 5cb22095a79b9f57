package reader

import (
	"bytes"
	"context"
	"errors"
	"os"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

func init() { register(format{name: "bits", recognise: recognisePacked, read: readPacked}) }

// recognisePacked looks for long runs of 0x00 and of 0xFF, and next to nothing else.
func recognisePacked(f file) match {
	if f.ext == ".bits" {
		return byName
	}
	if f.ext != ".bin" && f.ext != ".dat" || otherBytes(f.head) > len(f.head)/4 {
		return noMatch
	}
	r, err := os.Open(f.path)
	if err != nil {
		return noMatch
	}
	defer func() { _ = r.Close() }()
	// A prime number of looks keeps no step with the timecode.
	const looks = 251
	look := make([]byte, min(32, f.size/looks))
	var low, high, other int
	for i := range int64(looks) {
		n, _ := r.ReadAt(look, f.size*i/looks) // a failure comes up again when the file is read
		other += otherBytes(look[:n])
		switch bytes.Count(look[:n], []byte{0xFF}) {
		case 0:
			low++
		case n:
			high++
		}
	}
	// At a low rate every look holds edges, and the head must tell.
	slow := bytes.Contains(f.head, bytes.Repeat([]byte{0xFF}, 8)) && bytes.Contains(f.head, make([]byte, 8)) &&
		4*(bytes.Count(f.head, []byte{0, 0xFF})+bytes.Count(f.head, []byte{0xFF, 0})) < otherBytes(f.head)
	if other <= looks*len(look)/8 && (low > 0 && high > 0 && low+high > looks/2 || slow) {
		return byContent
	}
	return noMatch
}

func otherBytes(b []byte) int {
	return len(b) - bytes.Count(b, []byte{0}) - bytes.Count(b, []byte{0xFF})
}

func readPacked(ctx context.Context, path string, opts Options) (*trace.Trace, error) {
	// Samples of 0 and -1, or 0 and 255, look the same. The user's word settles it.
	if opts.Format == "" && (opts.SampleType != "" || opts.TotalChannels != nil && *opts.TotalChannels > 1) {
		return readDAT(ctx, path, opts)
	}
	s := sampled{path: path, layout: samples.Layout{Channels: 1, Type: samples.Packed}, channels: []scan.Channel{{Digital: true}}}
	opts.Threshold = nil
	f, err := s.open(opts)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	req := s.request(opts)
	result, err := scan.Read(ctx, f, req)
	if err != nil {
		return nil, scanError(err)
	}
	if opts.Format == "" && req.Rate == 0 && wholeBytes(result.Pulses) && (!commonRate(result.Rate) || inStep(result.Pulses, result.Rate) > 1) {
		return nil, errors.New("it could hold one sample a bit, or samples of which all bits are alike; give --format bits, or --sample-type")
	}
	t := sampledTrace(f, req, result)
	t.Format = "bit-packed"
	return t, nil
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
