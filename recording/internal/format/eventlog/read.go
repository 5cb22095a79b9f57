package eventlog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Format is the entry for tables of events in the list of formats. It also reads a table
// that turns out to hold sampled values, since its first rows need not show that.
var Format = format.Format{Name: "events", Recognise: recognise, Read: read}

var errNoEvents = errors.New("the file holds no events")

// headTable returns the table at the beginning of a file that is named as one, or nil.
func headTable(f format.File) *textfile.Table {
	if !slices.Contains([]string{".csv", ".tsv", ".txt", ".log", ".tab", ""}, f.Ext) {
		return nil
	}
	return textfile.HeadTable(f.Head)
}

func recognise(f format.File) format.Match {
	switch table := headTable(f); {
	case table != nil && looksLikeLog(table):
		return format.ByName
	case table != nil || f.Ext == ".csv" || f.Ext == ".tsv":
		return format.Possible
	}
	return format.NoMatch
}

// withTable calls use with the table in a file, which has at least one row.
func withTable(path string, opts format.Options, use func(*textfile.Table) (*trace.Trace, error)) (*trace.Trace, error) {
	text, err := textfile.Open(path, format.Text(opts))
	if err != nil {
		return nil, err
	}
	defer text.Close()
	table, err := textfile.NewTable(text)
	if err != nil {
		return nil, err
	}
	if len(table.Sample) == 0 {
		return nil, format.NoTimecodef("the file has a header but no rows; check that the export finished")
	}
	return use(table)
}

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	var values valueColumns
	t, err := withTable(path, opts, func(table *textfile.Table) (*trace.Trace, error) {
		values, _ = planValues(table, opts) // If that fails, the table is one of events or of nothing.
		if values.possible() && (opts.Channel != nil || opts.Threshold != nil || opts.Bit != nil || (opts.Wires && values.likely && !values.edges)) {
			return readValues(ctx, path, opts)
		}
		return readEvents(ctx, table, opts)
	})
	if _, none := errors.AsType[*format.NoTimecodeError](err); !none || !values.possible() || opts.OnCode != "" || opts.OffCode != "" {
		return t, err
	}
	t, valuesErr := readValues(ctx, path, opts)
	if valuesErr != nil && !values.likely {
		return nil, cmp.Or(ctx.Err(), err)
	}
	return t, valuesErr
}

func readEvents(ctx context.Context, table *textfile.Table, opts format.Options) (*trace.Trace, error) {
	columns := Columns{Time: opts.TimeColumn, Offset: opts.OffsetColumn, Code: opts.CodeColumn, State: opts.StateColumn}
	logs, err := fromTable(ctx, table, columns, opts.Wires)
	if err != nil {
		return nil, err
	}
	if len(logs) == 0 {
		return nil, notALog(table)
	}
	var t *trace.Trace
	if opts.Wires {
		t, err = everything(logs, table, opts.TimeUnit)
	} else {
		t, err = timecodeOf(logs, opts)
	}
	if err != nil {
		return nil, err
	}
	t.Format = "event log"
	return t, nil
}

func notALog(table *textfile.Table) error {
	for column := range table.Width {
		if first := table.Sample[0]; table.NamedTime(column) && !table.Numeric(column) {
			return format.NoTimecodef("line %d: the time %s is neither a plain number nor like 2026-01-15T14:30:00.123; write the column in one of these forms",
				first.Line, textfile.Quote(first.Cell(column)))
		}
	}
	return format.NoTimecodef("an event log needs a column of times (numbers, or as 2026-01-15T14:30:00.123) and one of codes or of offsets; "+
		"name them with --time-column and --code-column or --offset-column, out of %s", table.Columns())
}

func twoClocks(a, b string) error {
	return fmt.Errorf("columns %s and %s both hold times; say with --time-column which clock the table is for", a, b)
}

func timecodeOf(logs []*Log, opts format.Options) (*trace.Trace, error) {
	switch found, err := Find(logs, WantOf(opts)); {
	case err != nil:
		return nil, err
	case len(found) == 0:
		return nil, format.NoTimecodef("the log does not have %v; read with %s, it has the codes %s", WantOf(opts), logs[0].Flags(), logs[0].Codes())
	case len(found) > 1:
		return nil, twoClocks(found[0].Log.Clock, found[1].Log.Clock)
	default:
		return found[0].Trace(opts.TimeUnit)
	}
}

// everything takes the likeliest reading, since no timecode shows the right one.
func everything(logs []*Log, table *textfile.Table, unit time.Duration) (*trace.Trace, error) {
	l := logs[0]
	if last := logs[len(logs)-1]; last.Clock != l.Clock {
		return nil, twoClocks(l.Clock, last.Clock)
	}
	column, err := table.Column(l.Axis.Column)
	if err != nil {
		return nil, err
	}
	return l.Everything(cmp.Or(unit, statedUnit(table, column)))
}

// statedUnit returns the unit that a column of times shows by itself, or 0.
func statedUnit(table *textfile.Table, column int) time.Duration {
	if table.Dated(column) {
		return time.Second
	}
	return table.TimeUnit(column)
}
