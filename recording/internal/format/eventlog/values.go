package eventlog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Values is the entry for tables of sampled values in the list of formats.
var Values = format.Format{Name: "values", Recognise: recogniseValues, Read: readValues}

// recogniseValues leaves a table without times to the user to name: it could be anything.
func recogniseValues(f format.File) format.Match {
	if table := headTable(f); table != nil {
		if columns, err := planValues(table, format.Options{}); err == nil && columns.likely && columns.time >= 0 && table.NamedTime(columns.time) {
			return format.ByName
		}
	}
	return format.NoMatch
}

// valueColumns says how to read a table as samples.
type valueColumns struct {
	time   int   // or -1
	clocks []int // every column that is named as one, and is one
	values []int
	likely bool // the rows are even, and hold only numbers
	edges  bool // or so they seem: each row changes a state, as in a list of a pulse train's edges
}

func (c valueColumns) possible() bool { return len(c.values) > 0 }

func planValues(t *textfile.Table, opts format.Options) (valueColumns, error) {
	c := valueColumns{time: -1}
	var counters []int
	words := false
	for column := range min(t.Width, 256) {
		switch values := firstValues(t, column); {
		case !t.Numeric(column):
			words = words || !t.NamedTime(column)
		case t.Dated(column) || (t.NamedTime(column) && slices.IsSorted(values) && len(values) > 1 && values[0] < values[len(values)-1]):
			c.clocks = append(c.clocks, column)
		case len(values) > 1 && slices.Min(pulses.Intervals(values)) > 0:
			counters = append(counters, column)
		default:
			c.values = append(c.values, column)
		}
	}
	var err error
	switch {
	case opts.TimeColumn != "":
		c.clocks = nil
		c.time, err = t.Column(opts.TimeColumn)
	case len(c.clocks) > 0:
		c.time = c.clocks[0]
	case len(counters) > 0:
		c.time = counters[min(1, len(counters)-1)] // Of two, the first is the row number.
	}
	if err != nil {
		return valueColumns{}, err
	}
	c.values = slices.DeleteFunc(c.values, func(column int) bool { return column == c.time })
	c.likely = c.possible() && !words && len(t.Sample) >= 50
	if c.time >= 0 {
		times := slices.Compact(firstValues(t, c.time))
		_, steady := pulses.Period(times)
		c.likely = c.likely && 2*steady > len(times)
		c.edges = listsEdges(t, c.values)
	}
	return c, nil
}

// listsEdges reports whether some columns are in one of a few states, and hardly ever in the same twice running.
func listsEdges(t *textfile.Table, columns []int) bool {
	const fewStates = 16
	states, repeats, last := map[string]bool{}, 0, ""
	for _, row := range t.Sample {
		state := ""
		for _, column := range columns {
			state += row.Cell(column) + " "
		}
		if state == last {
			repeats++
		}
		states[state], last = true, state
	}
	return len(states) <= fewStates && 20*repeats < len(t.Sample)
}

var errFraction = errors.New("a value is not whole")

func readValues(ctx context.Context, path string, opts format.Options) (t *trace.Trace, err error) {
	// Whole numbers may be words of lines. Volts may begin with many a plain 0.
	for _, whole := range []bool{true, false} {
		t, err = withTable(path, opts, func(table *textfile.Table) (*trace.Trace, error) { return scanValues(ctx, table, opts, whole) })
		if !errors.Is(err, errFraction) {
			break
		}
	}
	return t, err
}

func scanValues(ctx context.Context, table *textfile.Table, opts format.Options, whole bool) (*trace.Trace, error) {
	columns, err := planValues(table, opts)
	switch {
	case err != nil:
		return nil, err
	case !columns.possible():
		return nil, format.NoTimecodef("none of the columns holds sampled values; they are %s", table.Columns())
	case len(columns.clocks) > 1:
		return nil, twoClocks(table.Label(columns.clocks[0]), table.Label(columns.clocks[1]))
	}
	if opts.CodeColumn != "" {
		column, err := table.Column(opts.CodeColumn)
		if err != nil {
			return nil, err
		}
		opts.Channel = &column
	}
	// A channel's number is its column's. The columns that hold no values stay 0.
	channels := make([]scan.Channel, min(table.Width, 256))
	for column := range channels {
		channels[column].Name = table.Header.Cell(column)
	}
	rows, err := NewSamples(channels, whole)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	loader := valueLoader{table: table, valueColumns: columns, rows: rows, row: make([]float64, len(channels))}
	var unit time.Duration
	if columns.time >= 0 {
		loader.times = newTimeColumn(table, columns.time)
		unit = statedUnit(table, columns.time)
	}
	warnings, err := loader.load(ctx)
	if err != nil {
		return nil, err
	}
	t, err := rows.Read(ctx, opts, unit)
	if err != nil {
		return nil, err
	}
	t.Format, t.Warnings = "table of values", append(t.Warnings, warnings...)
	if loader.times != nil {
		t.Axis.Column = loader.times.name
		t.Findings = slices.Insert(t.Findings, 0, trace.Finding{Name: "time column", Value: loader.times.label})
	}
	return t, nil
}

// valueLoader copies a table's rows to Samples.
type valueLoader struct {
	valueColumns
	table *textfile.Table
	times *timeColumn // or nil
	rows  *Samples
	row   []float64
}

func (l *valueLoader) load(ctx context.Context) (warnings []string, err error) {
	untimed, firstUntimed := 0, 0
	for n := 0; l.table.Next(); n++ {
		if n%4096 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		at, err := l.readRow()
		switch line := l.table.Row().Line; {
		case l.table.CutOff() && !errors.Is(err, errFraction) && (err != nil || len(l.table.Row().Raw) < len(l.table.Sample[0].Raw)):
			warnings = append(warnings, cutOff(line))
		case err != nil:
			return nil, err
		case l.times != nil && math.IsNaN(at):
			untimed, firstUntimed = untimed+1, cmp.Or(firstUntimed, line)
		default:
			l.rows.Add(at, l.row)
		}
	}
	if untimed > 0 {
		warnings = append(warnings, withoutTime(untimed, firstUntimed))
	}
	if repeats := l.table.Repeats(); len(repeats) > 0 && l.times == nil {
		return nil, fmt.Errorf("line %d repeats the header, and no column of times says how long the pause was; split the file there", repeats[0])
	}
	return append(warnings, l.table.Warnings()...), l.table.Err()
}

// readRow returns the row's time, or NaN. A value that is missing stays as it was.
func (l *valueLoader) readRow() (at float64, err error) {
	for _, column := range l.values {
		switch value, err := l.table.Float(column); {
		case err != nil && !textfile.Missing(l.table.Row().Cell(column)):
			return 0, err
		case err != nil:
		case l.rows.whole && (value != math.Trunc(value) || math.Abs(value) > math.MaxInt32):
			return 0, errFraction
		default:
			l.row[column] = value
		}
	}
	if l.times == nil {
		return math.NaN(), nil
	}
	at, err = l.times.read(l.table)
	if seen := &l.rows.times; seen.n > 0 && at < seen.at(seen.n-1) {
		return 0, l.table.Errorf("the time runs backwards, by %.6g; if the device restarted or files were joined, split the file there", seen.at(seen.n-1)-at)
	}
	return at, err
}
