package align

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// decodedColumn returns the column that has the name of the one that decode read, or
// -1, and whether the file has the decoded one's name too.
func (t *text) decodedColumn(path string) (column int, sameFile bool) {
	if t.from == nil || t.from.axis.Column == "" {
		return -1, false
	}
	name := t.from.axis.Column
	sameFile = filepath.Base(path) == t.from.axis.File
	// A column's number means nothing in another file.
	if column, err := t.table.Column(name); err == nil && (sameFile || !textfile.IsNumber(name)) {
		return column, sameFile
	}
	return -1, false
}

func (t *text) has(name string) bool {
	_, err := t.table.Column(name)
	return err == nil
}

// isDecodesList recognises the events CSV that decode writes, which begins with their positions.
func (t *text) isDecodesList() bool {
	return t.table.Header.Cell(0) == "position" && t.has("event") && t.has("unix_time")
}

// isPoseIndex recognises DeepLabCut's first column, which numbers the frames under the header's own labels.
func (t *text) isPoseIndex(column int) bool {
	return slices.ContainsFunc(t.table.Head, func(row textfile.Row) bool {
		return slices.Contains([]string{"bodyparts", "coords"}, row.Cell(column))
	})
}

// isRelative reports whether a column's name says that it counts from some other event.
func (t *text) isRelative(column int) bool {
	return t.table.Named(column, "since", "relative", "duration", "latency") || t.table.Named(column, "in", "within") && t.table.Named(column, "trial")
}

// takes reports whether a column of the named units can hold the events.
func (t *text) takes(named, wanted trace.Units) bool {
	return named == wanted || named == trace.Seconds && t.from != nil && t.from.axis.Stamps != nil
}

// unitsNamed returns the units that a column's name suggests, or "".
func (t *text) unitsNamed(column int) trace.Units {
	if t.isPoseIndex(column) {
		return trace.Frames
	}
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
	var numeric, named, utc, dates, times []int
	for column := range t.table.Width {
		if !t.table.Numeric(column) && len(t.table.Sample) > 0 {
			continue
		}
		numeric = append(numeric, column)
		switch suggested := t.unitsNamed(column); {
		case t.table.Named(column, "unix", "utc", "posix", "epoch", "datetime") || t.table.Dated(column):
			if t.from == nil && t.table.Dated(column) {
				dates = append(dates, column)
			} else if t.from == nil {
				utc = append(utc, column)
			}
		case t.isRelative(column):
		case suggested == units:
			named = append(named, column)
		case suggested == trace.Seconds:
			times = append(times, column) // Kilosort's spike_times are samples.
		}
	}
	for _, columns := range [][]int{utc, dates, named, times} {
		if len(columns) == 1 {
			return columns[0], nil
		} else if len(columns) > 1 {
			numeric = columns
			break
		}
	}
	// Reading a column that has the right name but no numbers says what is wrong with it.
	for column := range t.table.Width {
		if len(utc)+len(dates)+len(named)+len(times) == 0 && !t.table.Numeric(column) && t.takes(t.unitsNamed(column), units) {
			return column, nil
		}
	}
	if len(numeric) == 1 && !t.isRelative(numeric[0]) && !t.table.Named(numeric[0], "trial", "id", "code", "cluster", "unit", "channel", "event") {
		return numeric[0], nil
	}
	hint := ""
	if len(t.table.Header.Raw) == 0 && t.table.Width == 2 && t.table.Separator == ',' {
		hint = " (if this is one column with decimal commas, add --decimal comma)"
	}
	if units == trace.Frames && t.takes(trace.Seconds, units) {
		hint = " or a player's seconds" + hint
	}
	return 0, fmt.Errorf("%s: say with --column which of %s holds the events' %s%s", t.table.Name(), t.table.Columns(), units, hint)
}
