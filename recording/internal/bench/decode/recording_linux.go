package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

const (
	channels  = 385
	rate      = 30000
	rowBytes  = 2 * channels
	blockRows = 1024
)

// recording is a Neuropixels file, with the timecode in its sync word. Unless it is
// sparse, its last electrode has the timecode as a noisy voltage too.
type recording struct {
	folder string
	length time.Duration
	sparse bool
}

func (r recording) bin() string  { return filepath.Join(r.folder, "run_g0_t0.imec0.ap.bin") }
func (r recording) dat() string  { return filepath.Join(r.folder, "plain.dat") }
func (r recording) rows() int64  { return int64(r.length.Seconds() * rate) }
func (r recording) bytes() int64 { return r.rows() * rowBytes }

func (r recording) write() error {
	if _, err := os.Stat(r.dat()); err == nil {
		return nil
	}
	if err := os.MkdirAll(r.folder, 0o755); err != nil {
		return err
	}
	meta := fmt.Appendf(nil, "typeThis=imec\nimSampRate=%d\nnSavedChans=%d\nsnsApLfSy=384,0,1\nfileSizeBytes=%d\n", rate, channels, r.bytes())
	if err := os.WriteFile(filepath.Join(r.folder, "run_g0_t0.imec0.ap.meta"), meta, 0o644); err != nil {
		return err
	}
	f, err := os.Create(r.bin())
	if err != nil {
		return err
	}
	if err := errors.Join(f.Truncate(r.bytes()), r.fill(f), f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Link(r.bin(), r.dat())
}

func (r recording) fill(f *os.File) error {
	random := rand.New(rand.NewPCG(1, 1))
	pulses := scantest.New(rate, r.length.Seconds(), 0).Pulses
	// One edge in 200 is 0.7 to 4 ms late, as from a busy sender.
	for i := range pulses {
		for _, at := range []*float64{&pulses[i].On, &pulses[i].Off} {
			if *at += random.NormFloat64() * 1e-6 * rate; random.IntN(200) == 0 {
				*at += (0.7 + 3.3*random.Float64()) * 1e-3 * rate
			}
		}
	}
	noise := make([]byte, 2*blockRows*rowBytes)
	for i := 0; i < len(noise); i += 2 {
		binary.LittleEndian.PutUint16(noise[i:], uint16(int16(30*random.NormFloat64())))
	}
	block := make([]byte, blockRows*rowBytes)
	for first := int64(0); first < r.rows(); first += blockRows {
		for len(pulses) > 0 && pulses[0].On+rate < float64(first) {
			pulses = pulses[1:]
		}
		near := pulses[:min(2, len(pulses))]
		if r.sparse && !needed(near, float64(first)) {
			continue
		}
		copy(block, noise[2*random.IntN(len(noise)/4):])
		for i := range blockRows {
			row, at := block[i*rowBytes:], float64(first+int64(i))
			var sync uint16
			if slices.ContainsFunc(near, func(p trace.Pulse) bool { return p.On <= at && at < p.Off }) {
				sync = 1 << 6
			}
			binary.LittleEndian.PutUint16(row[2*384:], sync)
			if sync != 0 && !r.sparse {
				binary.LittleEndian.PutUint16(row[2*383:], binary.LittleEndian.Uint16(row[2*383:])+10000)
			}
		}
		if _, err := f.WriteAt(block[:min(blockRows, r.rows()-first)*rowBytes], first*rowBytes); err != nil {
			return err
		}
	}
	return nil
}

// needed reports whether a sparse file must store a block: one in which the line is
// high, or a pulse could end. So every probe of an edge is a real read.
func needed(pulses []trace.Pulse, first float64) bool {
	const margin = 16
	touches := func(from, to float64) bool { return from-margin < first+blockRows && to+margin >= first }
	return slices.ContainsFunc(pulses, func(p trace.Pulse) bool {
		return touches(p.On, p.Off) || touches(p.On+0.5*rate, p.On+0.5*rate) || touches(p.On+0.8*rate, p.On+0.8*rate)
	})
}
