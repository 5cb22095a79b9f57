package eventlog

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
)

// Columns names the columns of a table, as textfile.Table.Column takes them. Empty ones are found.
type Columns struct{ Time, Offset, Code, State string }

// The most columns of each kind that are tried.
const (
	mostTimeColumns = 4
	mostCodeColumns = 24
)

var offsetWords = []string{"offset", "offsets", "off", "end", "ends", "stop", "stops", "fall", "falls", "falling"}

// timeColumn is a column of instants, NaN where a cell is empty.
type timeColumn struct {
	index  int
	label  string
	values []float64
	dated  bool
	err    error // of the first cell that could not be read
}

// codeColumn is a column of codes, each stored once.
type codeColumn struct {
	index  int
	label  string
	name   string
	named  bool // as a column of events is
	names  []string
	values []int32
	ids    map[string]int32
}

// sheet holds the columns of a table that may matter.
type sheet struct {
	times, offsets []*timeColumn
	codes, states  []*codeColumn
	given          Columns
	lines          []int
	warnings       []string
}

// LooksLikeLog reports whether a table's beginning has the columns of an event log.
func LooksLikeLog(t *textfile.Table) bool {
	s, err := plan(t, Columns{})
	if err != nil || len(s.times) == 0 || len(s.codes)+len(s.offsets) == 0 {
		return false
	}
	if len(t.Header.Raw) == 0 {
		return t.Width <= 4
	}
	return t.NamedTime(s.times[0].index) || len(s.offsets) > 0
}

// plan picks, from a table's first rows, the columns that are worth reading.
func plan(t *textfile.Table, given Columns) (*sheet, error) {
	var times, offsets, codes, states []int
	for _, c := range []struct {
		name string
		into *[]int
	}{{given.Time, &times}, {given.Offset, &offsets}, {given.Code, &codes}, {given.State, &states}} {
		if c.name != "" {
			column, err := t.Column(c.name)
			if err != nil {
				return nil, err
			}
			*c.into = []int{column}
		}
	}
	taken := slices.Concat(times, offsets, codes, states)
	var named, rising []int
	for column := range min(t.Width, 256) {
		distinct, rises := survey(t, column)
		few := distinct <= max(16, len(t.Sample)/4)
		numeric := t.Numeric(column)
		switch {
		case slices.Contains(taken, column):
		case numeric && t.Named(column, offsetWords...) && rises:
			if given.Offset == "" {
				offsets = append(offsets, column)
			}
		case numeric && t.NamedTime(column) && (rises || !few):
			named = append(named, column)
		case numeric && rises:
			rising = append(rising, column)
		case distinct > 0 && (few || !numeric):
			if given.Code == "" {
				codes = append(codes, column)
			}
			if given.State == "" && holdsStates(t, column) {
				states = append(states, column)
			}
		}
	}
	if times == nil {
		if times = named; len(named) == 0 {
			times = rising
		}
		if len(t.Header.Raw) == 0 && len(rising) == 2 && offsets == nil {
			times, offsets = rising[:1], rising[1:]
		}
	}
	// Names make better events than numbers.
	slices.SortStableFunc(codes, func(a, b int) int { return cmp.Compare(rank(t, a), rank(t, b)) })

	s := &sheet{given: given}
	newTimes := func(columns []int) (list []*timeColumn) {
		for _, c := range columns[:min(len(columns), mostTimeColumns)] {
			list = append(list, &timeColumn{index: c, label: t.Label(c), dated: t.Dated(c)})
		}
		return list
	}
	newCodes := func(columns []int) (list []*codeColumn) {
		for _, c := range columns[:min(len(columns), mostCodeColumns)] {
			name := cmp.Or(t.Header.Cell(c), fmt.Sprint("column ", c))
			list = append(list, &codeColumn{index: c, label: t.Label(c), name: name, named: rank(t, c) < 2, ids: map[string]int32{}})
		}
		return list
	}
	s.times, s.offsets, s.codes, s.states = newTimes(times), newTimes(offsets), newCodes(codes), newCodes(states)
	return s, nil
}

func rank(t *textfile.Table, column int) int {
	rank := 0
	if !t.Named(column, "event", "events", "code", "name", "label", "type", "channel", "line", "pin", "input") {
		rank += 2
	}
	if t.Numeric(column) {
		rank++
	}
	return rank
}

// survey counts the different values in a column, and reports whether they mostly
// rise, as times do, and by other steps than 1, as row numbers do.
func survey(t *textfile.Table, column int) (distinct int, rises bool) {
	seen := map[string]bool{}
	numbers := *t.Numbers
	var values []float64
	for _, row := range t.Sample {
		cell := row.Cell(column)
		if cell == "" {
			continue
		}
		seen[cell] = true
		numbers.Learn(cell)
		if value, _, ok := textfile.ParseDateTime(cell); ok {
			values = append(values, value)
		} else if value, ok := numbers.Guess(cell); ok {
			values = append(values, value)
		}
	}
	up, down, ones := 0, 0, 0
	for _, step := range pulses.Intervals(values) {
		switch {
		case step == 1 && values[0] == math.Trunc(values[0]):
			ones++
		case step > 0:
			up++
		case step < 0:
			down++
		}
	}
	return len(seen), up > 4*down && 4*(up+ones) >= len(values) && 2*len(seen) >= len(values)/2
}

var stateWords = []string{"0", "1", "-1", "on", "off", "high", "low", "true", "false", "up", "down",
	"rise", "fall", "rising", "falling", "start", "stop", "end", "onset", "offset"}

func holdsStates(t *textfile.Table, column int) bool {
	count := 0
	for _, row := range t.Sample {
		if slices.Contains(stateWords, Key(row.Cell(column))) {
			count++
		}
	}
	return 3*count > len(t.Sample)
}

func (c *timeColumn) read(t *textfile.Table) (float64, error) {
	cell := t.Row().Cell(c.index)
	if c.dated {
		if value, _, ok := textfile.ParseDateTime(cell); ok {
			return value, nil
		}
	}
	value, err := t.Float(c.index)
	switch {
	case err != nil && textfile.Missing(cell):
		return math.NaN(), nil
	case err == nil && c.dated:
		return math.NaN(), t.Errorf("%s is a number among dates; correct it or remove the row", textfile.Quote(cell))
	case err == nil && math.Abs(value) > 1e19:
		return math.NaN(), t.Errorf("%s is too large for a time; correct it or remove the row", textfile.Quote(cell))
	case err != nil:
		return math.NaN(), err
	}
	return value, nil
}

func (c *codeColumn) add(cell string) {
	id, ok := c.ids[cell]
	if !ok {
		id = int32(len(c.names))
		c.ids[cell], c.names = id, append(c.names, cell)
	}
	c.values = append(c.values, id)
}

func (c *codeColumn) at(row int) string { return c.names[c.values[row]] }

// load reads the planned columns to the end of the table.
func (s *sheet) load(ctx context.Context, t *textfile.Table) error {
	times, codes := slices.Concat(s.times, s.offsets), slices.Concat(s.codes, s.states)
	for t.Next() {
		if len(s.lines)%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		row := t.Row()
		if slices.Equal(row.Raw, t.Header.Raw) {
			continue // a logger that appends to its file
		}
		if t.CutOff() && s.incomplete(t) {
			s.warnings = append(s.warnings, fmt.Sprintf("line %d, the last, is cut off and was left out", row.Line))
			break
		}
		s.lines = append(s.lines, row.Line)
		for _, c := range times {
			value, err := c.read(t)
			c.values, c.err = append(c.values, value), cmp.Or(c.err, err)
		}
		for _, c := range codes {
			c.add(row.Cell(c.index))
		}
	}
	s.warnings = append(s.warnings, t.Warnings()...)
	return t.Err()
}

// incomplete judges a last row without a line end, which may be whole.
func (s *sheet) incomplete(t *textfile.Table) bool {
	row := t.Row()
	if len(t.Sample) > 1 && len(row.Raw) < len(t.Sample[0].Raw) {
		return true
	}
	for _, c := range slices.Concat(s.times, s.offsets) {
		if n := len(c.values); c.index == len(row.Raw)-1 && n > 0 {
			if value, err := c.read(t); err != nil || value < c.values[n-1] {
				return true
			}
		}
	}
	return false
}
