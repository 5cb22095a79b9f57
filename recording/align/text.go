package align

import (
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// text reads events from a column of a table.
type text struct {
	table  *textfile.Table
	marked bool // as Unicode
	column int
	dated  bool
	isUTC  bool
	rows   []textfile.Row // of the events last read
	// In a single column an empty line may be an event without a value.
	lastLine, firstEmpty int
}

func openText(src io.Reader, j Job, c *converter) (*text, error) {
	lines, err := textfile.NewReader(src, j.Events, textfile.Options{Encoding: j.Encoding, Separator: j.Separator, Decimal: j.Decimal, KeepBytes: true})
	if err != nil {
		return nil, err
	}
	table, err := textfile.NewTable(lines)
	if err != nil {
		return nil, err
	}
	t := &text{table: table, marked: lines.Marked(), isUTC: c.from == nil}
	units := unitsOf(c.from)
	if j.TimeUnit > 0 || j.SampleRate > 0 {
		units = trace.Seconds
	}
	if j.Column != "" {
		t.column, err = table.Column(j.Column)
	} else {
		t.column, err = t.findColumn(units)
	}
	if err != nil {
		return nil, err
	}
	label := fmt.Sprintf("the values in column %s of %s", table.Label(t.column), j.Events)
	// A column given by its number is taken on trust.
	if named := t.unitsNamed(t.column); named != "" && named != trace.Seconds && named != units && j.TimeUnit == 0 && j.Column != fmt.Sprint(t.column) {
		return nil, fmt.Errorf("%s seem to be %s, but %s are needed here; check the clock table, or give --column %d to use them all the same", label, named, units, t.column)
	}
	table.Learn(t.column)
	if units == trace.Samples || (j.TimeUnit > 0 && j.TimeUnit < time.Second) {
		table.ExpectWhole()
	}
	t.lastLine = max(table.Header.Line, table.Units.Line)
	c.named = t.unitsNamed(t.column) == units
	if t.dated = table.Dated(t.column); t.dated {
		if j.TimeUnit > 0 || unitsOf(c.from) != trace.Seconds {
			return nil, fmt.Errorf("%s are dates; if they are UTC, use --from-utc, without --time-unit", label)
		}
		return t, c.setUnit(0, label)
	}
	return t, c.setUnit(table.TimeUnit(t.column), label)
}

// unitsNamed returns the units that a column's name suggests, or "".
func (t *text) unitsNamed(column int) trace.Units {
	words := t.table.Words(column)
	// The last word decides: frame_time is a time, and time_frames a count of frames.
	for _, word := range slices.Backward(words) {
		switch {
		case t.table.TimeUnit(column) != 0, slices.Contains([]string{"time", "times", "timestamp", "timestamps"}, word):
			return trace.Seconds
		case word == "sample" || word == "samples":
			return trace.Samples
		case word == "frame" || word == "frames":
			return trace.Frames
		}
	}
	if t.table.NamedTime(column) {
		return trace.Seconds
	}
	return ""
}

// findColumn returns the only column that can be meant.
func (t *text) findColumn(units trace.Units) (int, error) {
	if t.table.Width == 1 {
		return 0, nil
	}
	var numeric, named, utc, times []int
	for column := range t.table.Width {
		if !t.table.Numeric(column) && len(t.table.Sample) > 0 {
			continue
		}
		numeric = append(numeric, column)
		switch suggested := t.unitsNamed(column); {
		case t.table.Named(column, "unix", "utc", "posix", "epoch", "datetime") || t.table.Dated(column):
			if t.isUTC && (len(utc) == 0 || !t.table.Dated(column)) {
				utc = append(utc, column)
			}
		case suggested == units:
			named = append(named, column)
		case suggested == trace.Seconds:
			times = append(times, column) // Kilosort's spike_times are samples.
		}
	}
	for _, columns := range [][]int{utc, named, times} {
		if len(columns) == 1 {
			return columns[0], nil
		} else if len(columns) > 1 {
			numeric = columns
			break
		}
	}
	// Reading a column that has the right name but no numbers says what is wrong with it.
	for column := range t.table.Width {
		if len(utc)+len(named)+len(times) == 0 && !t.table.Numeric(column) && t.unitsNamed(column) == units {
			return column, nil
		}
	}
	if len(numeric) == 1 && !t.table.Named(numeric[0], "trial", "id", "code", "cluster", "unit", "channel", "event") {
		return numeric[0], nil
	}
	hint := ""
	if len(t.table.Header.Raw) == 0 && t.table.Width == 2 && t.table.Separator == ',' {
		hint = " (if this is one column with decimal commas, add --decimal comma)"
	}
	return 0, fmt.Errorf("%s: say with --column which of %s holds the events' %s%s", t.table.Name(), t.table.Columns(), units, hint)
}

func (t *text) read(values []float64) (int, error) {
	const mostBytes = 1 << 20 // so that long rows do not add up
	clear(t.rows)
	t.rows = t.rows[:0]
	for size := 0; len(t.rows) < len(values) && size < mostBytes && t.table.Next(); {
		row := t.table.Row()
		if len(row.Raw) > t.table.Width && row.Width() > t.table.Width {
			return 0, t.table.Errorf("the row has %d fields where the others have %d, so its columns may have shifted; put quotes around a field that contains the separator", row.Width(), t.table.Width)
		}
		value, err := t.value(row.Cell(t.column))
		if err != nil {
			return 0, err
		}
		if t.table.Width == 1 && t.firstEmpty == 0 && t.lastLine > 0 && row.Line > t.lastLine+1 {
			t.firstEmpty = t.lastLine + 1
		}
		values[len(t.rows)], t.lastLine = value, row.Line
		t.rows = append(t.rows, row)
		for _, field := range row.Raw {
			size += len(field) + 16
		}
	}
	return len(t.rows), t.table.Err()
}

func (t *text) value(cell string) (float64, error) {
	if !t.dated {
		value, err := t.table.Float(t.column)
		if err != nil && textfile.Missing(cell) {
			return math.NaN(), nil
		}
		return value, err
	}
	value, zoned, ok := textfile.ParseDateTime(cell)
	switch {
	case !ok && textfile.Missing(cell):
		return math.NaN(), nil
	case !ok:
		return 0, t.table.Errorf("%s is not a date and time; write it as 2026-01-15T14:30:00.123Z", textfile.Quote(cell))
	case !zoned && t.isUTC && !t.table.Named(t.column, "utc"):
		return 0, t.table.Errorf("%s has no time zone; end it in Z or an offset such as +01:00, or, if it is UTC, put utc in the column's name", textfile.Quote(cell))
	}
	return value, nil
}

func (t *text) warnings() []string {
	if t.firstEmpty == 0 {
		return t.table.Warnings()
	}
	return append(t.table.Warnings(), fmt.Sprintf("lines without a value were left out, the first being line %d, so later rows have moved up; write NaN to keep a row", t.firstEmpty))
}
