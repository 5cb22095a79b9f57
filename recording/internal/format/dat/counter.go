package dat

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/format/sampled"
)

// counter is a file beside the samples with the device's number for each row. It places
// gaps that the timecode cannot, as in the last second. The zero value is none.
type counter struct {
	path   string
	rows   int64
	breaks []scan.Break
}

// intanName matches the files for whose rows Intan's software writes time.dat.
var intanName = regexp.MustCompile(`^(amplifier|auxiliary|(analog|digital)(in|out)|(amp|aux|board)-.*)\.dat$`)

// counterBeside finds the counter of Intan or Open Ephys, whose samples are read as bare
// ones when their description is lost. One that cannot be read is none.
func counterBeside(ctx context.Context, path string) counter {
	var names []string
	if name := filepath.Base(path); name == "continuous.dat" {
		names = []string{"sample_numbers.npy", "timestamps.npy"}
	} else if intanName.MatchString(name) {
		names = []string{"time.dat"}
	}
	for _, name := range names {
		beside := filepath.Join(filepath.Dir(path), name)
		if layout, ok := counterLayout(beside); ok {
			if runs, rows, err := sampled.Stamps(ctx, beside, layout); err == nil && len(runs) > 0 {
				return counter{beside, rows, sampled.Breaks(runs)}
			}
		}
	}
	return counter{}
}

func counterLayout(path string) (layout samples.Layout, ok bool) {
	if filepath.Ext(path) != ".npy" {
		return samples.Layout{Channels: 1, Type: samples.Int32}, true
	}
	r, err := os.Open(path)
	if err != nil {
		return layout, false
	}
	defer func() { _ = r.Close() }()
	h, err := npy.ReadHeader(r)
	if err != nil || h.Type != npy.Int64 {
		return layout, false
	}
	offset, err := r.Seek(0, io.SeekCurrent)
	return samples.Layout{Offset: offset, Channels: 1, Type: samples.Int64}, err == nil
}

// apply gives a file of so many rows the counter's gaps. A crash leaves one of the two a
// little shorter. If they differ by more, they were joined or trimmed, and may not start together.
func (c counter) apply(s *sampled.File, rows int64) {
	if c.path == "" {
		return
	}
	s.Files = append(slices.Clip(s.Files), c.path)
	use := "they are taken to start together"
	if 10*max(rows-c.rows, c.rows-rows) <= rows {
		s.Breaks = slices.DeleteFunc(slices.Clone(c.breaks), func(b scan.Break) bool { return b.Row >= rows })
	} else {
		use = "the latter is left out; check the number of channels"
	}
	if rows != c.rows {
		s.Warnings = append(slices.Clip(s.Warnings), fmt.Sprintf("%s has %d rows, but %s has %d, and %s", filepath.Base(s.Path), rows, filepath.Base(c.path), c.rows, use))
	}
}
