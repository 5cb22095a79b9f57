package textfile

import (
	"slices"
	"strings"
	"time"
)

var timeUnits = map[string]time.Duration{
	"s": time.Second, "sec": time.Second, "secs": time.Second, "second": time.Second, "seconds": time.Second,
	"ms": time.Millisecond, "msec": time.Millisecond, "millis": time.Millisecond, "milliseconds": time.Millisecond,
	"us": time.Microsecond, "μs": time.Microsecond, "usec": time.Microsecond, "micros": time.Microsecond, "microseconds": time.Microsecond,
	"ns": time.Nanosecond, "nanoseconds": time.Nanosecond,
	"min": time.Minute, "minutes": time.Minute,
}

// Words returns the words of a column's name and of its unit.
func (t *Table) Words(column int) []string {
	return slices.Concat(Words(t.Header.Cell(column)), Words(t.Units.Cell(column)))
}

// Named reports whether a column's name or unit has one of the words.
func (t *Table) Named(column int, words ...string) bool {
	return slices.ContainsFunc(t.Words(column), func(word string) bool { return slices.Contains(words, word) })
}

// TimeUnit returns the unit that ends a column's name, as in "time_ms", or 0.
func (t *Table) TimeUnit(column int) time.Duration {
	words := t.Words(column)
	if len(words) == 0 {
		return 0
	}
	return timeUnits[words[len(words)-1]]
}

// NamedTime reports whether a column's name says that it holds times.
func (t *Table) NamedTime(column int) bool {
	return t.TimeUnit(column) != 0 || t.Named(column, "time", "times", "timestamp", "timestamps", "t", "ts", "datetime", "onset", "onsets", "tick", "ticks")
}

// Dated reports whether a column begins with dates and times that ParseDateTime reads.
func (t *Table) Dated(column int) bool {
	return slices.ContainsFunc(t.Sample[:min(len(t.Sample), 10)], func(row Row) bool { return isDateTime(row.Cell(column)) })
}

func isDateTime(cell string) bool {
	_, _, ok := ParseDateTime(cell)
	return ok
}

// ParseDateTime returns the Unix seconds of an ISO 8601 date and time, and whether
// it names its zone. One that does not is read as UTC. Other orders of day and
// month are not read, since they are ambiguous.
func ParseDateTime(cell string) (unixTime float64, zoned, ok bool) {
	const dateLength = len("2006-01-02")
	if len(cell) < len("2006-01-02T15:04:05") || !strings.ContainsRune("Tt ", rune(cell[dateLength])) {
		return 0, false, false
	}
	text := strings.ReplaceAll(cell[:dateLength], "/", "-") + "T" + strings.ToUpper(cell[dateLength+1:])
	for _, zone := range []string{"Z07:00", "", "Z0700", "Z07", " UTC"} {
		if t, err := time.Parse("2006-01-02T15:04:05"+zone, text); err == nil {
			return float64(t.Unix()) + float64(t.Nanosecond())/1e9, zone != "", true
		}
	}
	return 0, false, false
}
