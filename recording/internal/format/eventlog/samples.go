package eventlog

import (
	"bufio"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"time"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled"
	"github.com/rigclock/rigclock/recording/internal/stats"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Samples gathers a log's rows of sampled values for the scanner, which needs them
// as a file that it can read at any place.
type Samples struct {
	file     *os.File
	out      *bufio.Writer
	channels []scan.Channel
	whole    bool
	times    numbers
	row      []byte
}

// NewSamples makes a temporary file, which Close removes. Whole values may be words of digital lines.
func NewSamples(channels []scan.Channel, whole bool) (*Samples, error) {
	file, err := os.CreateTemp("", "rigclock-values-")
	if err != nil {
		return nil, fmt.Errorf("making room for the values: %w", err)
	}
	return &Samples{file: file, out: bufio.NewWriterSize(file, 64<<10), channels: channels, whole: whole}, nil
}

// Close removes the file.
func (s *Samples) Close() {
	_ = s.file.Close() // Read has flushed what matters
	_ = os.Remove(s.file.Name())
}

// Add takes a value for each channel. Times must not go back, and are all NaN if the log has none.
func (s *Samples) Add(at float64, values []float64) {
	if !math.IsNaN(at) {
		s.times.add(at)
	}
	s.row = s.row[:0]
	for _, value := range values {
		bits := math.Float32bits(float32(value))
		if s.whole {
			bits = uint32(int32(value))
		}
		s.row = binary.LittleEndian.AppendUint32(s.row, bits)
	}
	_, _ = s.out.Write(s.row) // Flush reports it
}

// Read finds the timecode. Positions are the rows' times, as in a log of events, or else rows.
// The unit is the one that the log states, or 0; it counts only where no timecode shows it.
func (s *Samples) Read(ctx context.Context, opts format.Options, unit time.Duration) (*trace.Trace, error) {
	if err := s.out.Flush(); err != nil {
		return nil, fmt.Errorf("writing the values to the temporary folder: %w", err)
	}
	file := sampled.File{Path: s.file.Name(), Layout: samples.Layout{Channels: len(s.channels), Type: samples.Float32}, Channels: s.channels}
	if s.whole {
		file.Layout.Type = samples.Int32
	}
	// Reading the rows was the work. They may be uneven, so that no edge can be predicted.
	opts.Progress, opts.FullScan = nil, true
	t, err := file.Read(ctx, opts)
	if err != nil {
		return nil, err
	}
	if t.Files, t.Axis.File = nil, ""; s.times.n == 0 {
		return t, nil
	}
	if s.times.n < 2 || s.times.at(0) == s.times.at(s.times.n-1) {
		return nil, errors.New("the rows all have one time; name the column of times with --time-column")
	}
	second := s.onTimes(t)
	if opts.Wires {
		return t, setUnit(t, 0, cmp.Or(opts.TimeUnit, unit))
	}
	return t, setUnit(t, second, opts.TimeUnit)
}

// onTimes moves t from rows to their times, and returns the interval of its pulses.
func (s *Samples) onTimes(t *trace.Trace) (second float64) {
	first := s.times.first(chunk)
	intervals := pulses.Intervals(first)
	// Times that are rounded, or stamped in bursts, say less than the rows.
	step, coarse := (first[len(first)-1]-first[0])/float64(len(intervals)), 0.0
	if usual := stats.Median(intervals); stats.Quantile(intervals, 0.95)-stats.Quantile(intervals, 0.05) > usual/2 || usual == 0 {
		coarse = stats.Quantile(slices.DeleteFunc(intervals, func(interval float64) bool { return interval == 0 }), 0.95)
	} else {
		step = usual
	}
	t.Resolution = max(t.Resolution*step, coarse)
	for i, w := range t.Wires {
		t.Wires[i].Resolution = max(w.Resolution*step, coarse)
	}
	around := func(row float64) (before, after, share float64) {
		i := int(min(max(row, 0), float64(s.times.n-2)))
		return s.times.at(i), s.times.at(i + 1), row - float64(i)
	}
	// An edge where rows are missing may lie anywhere among them.
	known := func(edge float64) float64 {
		if !math.IsNaN(edge) {
			if before, after, _ := around(edge); after-before > longestStep*cmp.Or(coarse, step) {
				return math.NaN()
			}
		}
		return edge
	}
	for _, line := range lineList(t) {
		for i, p := range line {
			line[i] = trace.Pulse{On: known(p.On), Off: known(p.Off)}
		}
	}
	t.Pulses = slices.DeleteFunc(t.Pulses, func(p trace.Pulse) bool { return math.IsNaN(p.On) })
	move(t, func(row float64) float64 {
		if math.IsNaN(row) {
			return row
		}
		before, after, share := around(row)
		return before + share*(after-before)
	})
	return pulses.Judge(t.Pulses, false).Second
}
