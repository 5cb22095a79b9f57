package camera

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// A camera event CSV has a row for each frame and each change of an input pin. As the
// cameras write it, column 0 is a time in seconds and column 3 says what happened.
type cameraRow int

const (
	otherRow cameraRow = iota
	frameRow
	pulseStartRow
	pulseEndRow
	strayRow // on another clock than the frames around it
)

func cameraRowOf(cell string) cameraRow {
	if strings.HasPrefix(cell, "frame") { // nearly every row, and folding is slow
		return frameRow
	}
	switch text := textfile.Fold(cell); {
	case strings.HasPrefix(text, "frame"):
		return frameRow
	case text == "timep" || strings.HasPrefix(text, "timep ") || strings.HasPrefix(text, "timep("):
		return pulseStartRow
	case text == "timen" || strings.HasPrefix(text, "timen ") || strings.HasPrefix(text, "timen("):
		return pulseEndRow
	}
	return otherRow
}

// cameraColumn returns the column that names the most frames and edges, and how many of each kind.
func cameraColumn(table *textfile.Table) (best int, counts [4]int) {
	for column := range min(table.Width, 64) {
		var c [4]int
		for _, row := range table.Sample {
			c[cameraRowOf(row.Cell(column))]++
		}
		if column == 0 || c[otherRow] < counts[otherRow] {
			best, counts = column, c
		}
	}
	return best, counts
}

// cameraEvent is a row other than a frame.
type cameraEvent struct {
	kind   cameraRow
	name   string
	time   float64 // NaN if the row has none
	frames int     // before it
	line   int
}

// rows is the content of a file.
type rows struct {
	frames   []float64 // the time of each, NaN where it has none
	events   []cameraEvent
	column   string // of the times, or ""
	warnings []string

	// jumps are the places where the numbers in the frames' names do not rise by 1.
	jumps  []trace.Skip
	number int64
}

func readRows(ctx context.Context, path string, opts format.Options) (*rows, error) {
	text, err := textfile.Open(path, format.Text(opts))
	if err != nil {
		return nil, err
	}
	defer text.Close()
	table, err := textfile.NewTable(text)
	if err != nil {
		return nil, err
	}
	codes, times, err := cameraColumns(table, opts)
	if err != nil {
		return nil, err
	}
	r := &rows{frames: make([]float64, 0, countLines(path))}
	if times >= 0 {
		r.column = cmp.Or(table.Header.Cell(times), strconv.Itoa(times))
	}
	var unreadable error
	for table.Next() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		name, line := table.Row().Cell(codes), table.Row().Line
		if name == "" {
			r.warnings = append(r.warnings[:min(len(r.warnings), 3)], fmt.Sprintf("line %d does not say what happened, and was left out", line))
			continue
		}
		at := math.NaN()
		if times >= 0 {
			if value, err := table.Float(times); err == nil && math.Abs(value) < 1e19 {
				at = value
			} else {
				unreadable = cmp.Or(unreadable, err)
			}
		}
		if kind := cameraRowOf(name); kind != frameRow {
			r.events = append(r.events, cameraEvent{kind, name, at, len(r.frames), line})
		} else {
			r.addFrame(name, at, table.CutOff())
		}
	}
	if unreadable != nil {
		r.warnings = append(r.warnings, fmt.Sprintf("the rows' times were not used, so edges are known only to a frame (%v)", unreadable))
	}
	r.warnings = append(r.warnings, table.Warnings()...)
	return r, table.Err()
}

// countLines spares a list of millions of frames from growing. It gives 0 rather than an error.
func countLines(path string) (n int) {
	file, err := os.Open(path)
	if err != nil {
		return 0
	}
	defer file.Close() //nolint:errcheck // only read
	for block := make([]byte, 64<<10); err == nil; {
		var size int
		size, err = file.Read(block)
		n += bytes.Count(block[:size], []byte("\n"))
	}
	return n + 1
}

// mostJumps bounds the memory for names that end in something other than a count.
const mostJumps = 1 << 16

func (r *rows) addFrame(name string, at float64, cutOff bool) {
	digits := name[len(strings.TrimRight(name, "0123456789")):]
	if number, err := strconv.ParseInt(cmp.Or(digits, "-1"), 10, 64); err == nil && number >= 0 && !cutOff {
		if len(r.frames) > 0 && number != r.number+1 && len(r.jumps) < mostJumps {
			r.jumps = append(r.jumps, trace.Skip{At: float64(len(r.frames)), Length: float64(number - r.number - 1)})
		}
		r.number = number
	}
	r.frames = append(r.frames, at)
}

// cameraColumns returns the columns of the events' names and of their times, or -1 for no times.
func cameraColumns(table *textfile.Table, opts format.Options) (codes, times int, err error) {
	codes, _ = cameraColumn(table)
	if opts.CodeColumn != "" {
		if codes, err = table.Column(opts.CodeColumn); err != nil {
			return 0, 0, err
		}
	}
	if opts.TimeColumn != "" {
		times, err = table.Column(opts.TimeColumn)
		return codes, times, err
	}
	var order []int
	for column := range table.Width {
		if table.NamedTime(column) {
			order = append(order, column)
		}
	}
	for _, column := range append(order, 0, table.Width-1) {
		if column != codes && table.Numeric(column) && !table.Dated(column) {
			return codes, column, nil
		}
	}
	return codes, -1, nil
}
