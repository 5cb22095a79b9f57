// Package align puts the events of a file on another time line: a recording's
// samples, frames or seconds into UTC, back, or into those of another recording.
//
// The events are a column of a CSV or TSV file, or a one-dimensional .npy array.
// They are streamed, so a file may be of any size. To convert values that are in
// memory already, use [github.com/rigclock/rigclock/recording.ClockTable].
package align

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/rigclock/rigclock/recording/internal/fileio/atomicfile"
	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
)

// Job is one conversion.
type Job struct {
	// Events is the path of the file of events.
	Events string
	// From is the path of the clock table of the recording in which the events were
	// timed, or empty if they are UTC.
	From string
	// To is the path of the clock table of the recording in which they are wanted,
	// or empty for UTC.
	To string
	// FromHarp says, where From is empty, that the events are a Harp clock's seconds.
	// A table in Harp time takes no others.
	FromHarp bool

	// Column gives the events' column by name, or by number from 0. If empty, it is found.
	Column string
	// TimeUnit is what 1 stands for in events that are times. If 0, it is what the
	// column's name says, or else a second.
	TimeUnit time.Duration
	// SampleRate says that the events are times although From counts samples or
	// frames, and is the rate by which those were divided.
	SampleRate float64
	// As says what the events are, where the table and the file leave it open: samples or
	// frames, counted from 0 in the decoded file; sample-numbers, as Open Ephys gives them;
	// seconds, of a device or a video player; or a log's ticks.
	As string
	// Offset is taken off every event first: 1 for MATLAB's indices, or the length of
	// the files that were joined before this one.
	Offset float64

	// Encoding, Separator and Decimal settle what a text file leaves open: its code
	// page; comma, semicolon, tab, space, | or none; and point or comma.
	Encoding, Separator, Decimal string
	// KeepFormulas passes on text that a spreadsheet would run as a formula without
	// putting an apostrophe before it.
	KeepFormulas bool
}

// Summary says how a conversion went.
type Summary struct {
	// Events counts all events, and Untimed those that got no time.
	Events, Untimed int64
	// Reading says how the events were read, and Warnings are whole sentences, for people.
	Reading  string
	Warnings []string
}

// WriteCSV writes the events with the converted values in new columns.
func (j Job) WriteCSV(ctx context.Context, w io.Writer) (Summary, error) {
	return j.run(ctx, func(in events, c *converter) (output, error) { return newCSV(w, in, c, "", j.KeepFormulas) })
}

// Save writes a file atomically, and never over an input: as WriteCSV does, or, if
// path ends in .npy, the converted values alone as float64, with NaN for no time.
func (j Job) Save(ctx context.Context, path string) (Summary, error) {
	ext := strings.ToLower(filepath.Ext(path))
	if slices.Contains([]string{".npz", ".xlsx", ".xls", ".mat"}, ext) {
		return Summary{}, fmt.Errorf("cannot write %s files; end the output's name in .csv, .tsv or .npy", ext)
	}
	file, err := atomicfile.Create(path, j.Events, j.From, j.To)
	if err != nil {
		return Summary{}, err
	}
	defer file.Discard()
	summary, err := j.run(ctx, func(in events, c *converter) (output, error) {
		if ext == ".npy" {
			return newNPY(file.File, in)
		}
		return newCSV(file, in, c, ext, j.KeepFormulas)
	})
	if err != nil {
		return summary, err
	}
	return summary, file.Commit()
}

// events is an open file of events.
type events interface {
	// read fills the beginning of values, with NaN for an event without one and -Inf for
	// one that is on another clock, and returns 0 at the end.
	read(values []float64) (int, error)
	clues() clues
	// rounding returns the step to which the values read so far lost their digits, or 0, and the cause.
	rounding() (step float64, cause, cure string)
	warnings() []string
}

// output takes the events that were last read. The result is utc, or positions in Job.To.
type output interface {
	write(values, utc, result []float64) error
	finish() error
}

// chunk is the most events that are converted at once: few enough to stay in the processor's cache.
const chunk = 32 << 10

func (j Job) run(ctx context.Context, newOutput func(events, *converter) (output, error)) (Summary, error) {
	c, err := newConverter(j)
	if err != nil {
		return Summary{}, err
	}
	file, done, err := openSeekable(j.Events)
	if err != nil {
		return Summary{}, err
	}
	defer done()
	// The file is read twice, so that a doubt stops the run before any row is written.
	in, err := j.open(file, c.from)
	if err != nil {
		return Summary{}, err
	}
	if c.reading, err = c.survey(ctx, in); err != nil {
		return Summary{}, err
	}
	if in, err = j.open(file, c.from); err != nil {
		return Summary{}, err
	}
	out, err := newOutput(in, c)
	if err != nil {
		return Summary{}, err
	}
	for values := make([]float64, chunk); ctx.Err() == nil; {
		n, err := in.read(values)
		if err != nil {
			return Summary{}, err
		}
		if n == 0 {
			err := out.finish()
			return c.summary(in), err
		}
		utc, result := c.convert(values[:n])
		if err := out.write(values[:n], utc, result); err != nil {
			return Summary{}, err
		}
	}
	return Summary{}, ctx.Err()
}

// openSeekable opens a file, or a temporary copy of a pipe.
func openSeekable(path string) (file *os.File, done func(), err error) {
	source, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	if _, err := source.Seek(0, io.SeekStart); err == nil {
		return source, func() { _ = source.Close() }, nil
	}
	defer func() { _ = source.Close() }()
	if file, err = os.CreateTemp("", "rigclock-events-"); err != nil {
		return nil, nil, err
	}
	done = func() { _, _ = file.Close(), os.Remove(file.Name()) }
	if _, err := io.Copy(file, source); err != nil {
		done()
		return nil, nil, err
	}
	return file, done, nil
}

func (j Job) open(file *os.File, from *table) (events, error) {
	src := bufio.NewReader(io.NewSectionReader(file, 0, math.MaxInt64))
	// A failed read fails again below, where it is reported.
	head, _ := src.Peek(len(npy.Magic))
	switch ext := strings.ToLower(filepath.Ext(j.Events)); {
	case from != nil && j.Column == "" && from.axis.Column == "" && filepath.Base(j.Events) == from.axis.File:
		return nil, fmt.Errorf("%s is the recording itself, and no table of events; those that it holds are in the .events.csv that decode wrote beside %s, which align takes too", j.Events, j.From)
	case string(head) == npy.Magic || ext == ".npy":
		return openArray(src, j)
	case ext == ".npz":
		return nil, fmt.Errorf("%s holds several arrays; the clock table comes first and the events second, as CSV or as one array saved with numpy.save", j.Events)
	}
	in, err := openText(src, j, from)
	if err != nil && strings.EqualFold(filepath.Ext(j.Events), ".bin") {
		err = fmt.Errorf("%w; if it is a Harp device's log, give the CSV that rigclock harp dump makes of it", err)
	}
	return in, err
}

func (j Job) check() error {
	switch {
	case j.From == "" && j.To == "":
		return errors.New("there is nothing to convert with; name a clock table")
	case j.TimeUnit < 0:
		return fmt.Errorf("--time-unit is %v; give what 1 stands for, such as 1ms", j.TimeUnit)
	case !(j.SampleRate >= 0) || math.IsInf(j.SampleRate, 0):
		return fmt.Errorf("--sample-rate is %v; give the samples a second, such as 30000", j.SampleRate)
	case math.IsNaN(j.Offset) || math.IsInf(j.Offset, 0):
		return fmt.Errorf("--offset is %v; give what is to be taken off every event, such as 1", j.Offset)
	case !slices.Contains([]string{"", asSamples, asFrames, asNumbers, asSeconds, asTicks}, j.As):
		return fmt.Errorf("--as is %q; give samples, frames, sample-numbers, seconds or ticks", j.As)
	case j.From != "" && j.FromHarp:
		return errors.New("events in Harp seconds have no clock table of their own; name only the one to convert into")
	case j.From == "" && (j.As != "" || j.SampleRate > 0):
		return errors.New("--as and --sample-rate are for events that were timed in a recording; with --from-utc leave them out, or use --time-unit")
	}
	return nil
}
