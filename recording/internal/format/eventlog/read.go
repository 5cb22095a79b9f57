package eventlog

import (
	"context"
	"fmt"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "events", Recognise: recognise, Read: read}

func recognise(f format.File) format.Match {
	tabular := f.Ext == ".csv" || f.Ext == ".tsv"
	if !tabular && !slices.Contains([]string{".txt", ".log", ".tab", ""}, f.Ext) {
		return format.NoMatch
	}
	table := textfile.HeadTable(f.Head)
	switch {
	case table != nil && LooksLikeLog(table):
		return format.ByName
	case table != nil || tabular:
		return format.Possible
	}
	return format.NoMatch
}

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	text, err := textfile.Open(path, opts.Text())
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
	columns := Columns{Time: opts.TimeColumn, Offset: opts.OffsetColumn, Code: opts.CodeColumn, State: opts.StateColumn}
	logs, err := FromTable(ctx, table, columns)
	if err != nil {
		return nil, err
	}
	if len(logs) == 0 {
		for column := range table.Width {
			if first := table.Sample[0]; table.NamedTime(column) && !table.Numeric(column) {
				return nil, format.NoTimecodef("line %d: the time %s is neither a plain number nor like 2026-01-15T14:30:00.123; write the column in one of these forms",
					first.Line, textfile.Quote(first.Cell(column)))
			}
		}
		return nil, format.NoTimecodef("an event log needs a column of times (numbers, or as 2026-01-15T14:30:00.123) and one of codes or of offsets; "+
			"name them with --time-column and --code-column or --offset-column, out of %s", table.Columns())
	}
	found, err := Find(logs, WantOf(opts))
	switch {
	case err != nil:
		return nil, err
	case len(found) == 0:
		return nil, format.NoTimecodef("the log does not have %s; read with %s, it has the codes %s", Wanted(opts), logs[0].Flags(), logs[0].Codes())
	case len(found) > 1:
		return nil, fmt.Errorf("columns %s and %s both hold times; say with --time-column which clock the table is for", found[0].Log.Axis, found[1].Log.Axis)
	}
	t, err := found[0].Trace(opts.TimeUnit)
	if err != nil {
		return nil, err
	}
	t.Format = "event log"
	return t, nil
}

// WantOf returns what the options ask to be looked for.
func WantOf(o format.Options) Want { return Want{On: o.OnCode, Off: o.OffCode, PPS: o.PPS} }

// Wanted says, for a message, what was looked for.
func Wanted(o format.Options) string {
	switch {
	case o.OnCode != "" || o.OffCode != "":
		return "pulses with the --on-code and --off-code given"
	case o.PPS:
		return "two codes that go on and off once a second (--on-code names one that has no partner)"
	}
	return "two codes that go on and off as IRIG-H does (--on-code and --off-code name them)"
}
