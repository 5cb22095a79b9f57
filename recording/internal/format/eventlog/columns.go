package eventlog

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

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

// mostCodes is the most different values in a column of codes, unless it is the only one that has names.
const mostCodes = 1 << 16

var offsetWords = []string{"offset", "offsets", "off", "end", "ends", "stop", "stops", "fall", "falls", "falling"}

// timeColumn is a column of instants, NaN where a cell is empty.
type timeColumn struct {
	numbers
	index int
	label string
	name  string // by which textfile.Table.Column finds it
	dated bool
	err   error // of the first cell that could not be read

	empty, firstEmptyLine int
}

// codeColumn is a column of codes.
type codeColumn struct {
	words
	index int
	label string
	name  string
	named bool // as a column of events is
	spare bool // it may be dropped if it turns out to hold values or free text
}

// sheet holds the columns of a table that may matter.
type sheet struct {
	times, offsets []*timeColumn
	codes, states  []*codeColumn
	given          Columns
	lines          lines
	warnings       []string
}

// looksLikeLog reports whether a table's beginning has the columns of an event log.
func looksLikeLog(t *textfile.Table) bool {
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
			list = append(list, newTimeColumn(t, c))
		}
		return list
	}
	made := map[int]*codeColumn{} // A column of states may be one of codes too.
	newCodes := func(columns []int) (list []*codeColumn) {
		for _, c := range columns[:min(len(columns), mostCodeColumns)] {
			if made[c] == nil {
				name := t.Header.Cell(c)
				if !findsColumn(t, name, c) { // sigrok calls every channel "logic"
					name = fmt.Sprint("column ", c)
				}
				spare := !slices.Contains(taken, c) && (len(made) > 0 || t.Numeric(c))
				made[c] = &codeColumn{index: c, label: t.Label(c), name: name, named: rank(t, c) < 2, spare: spare}
			}
			list = append(list, made[c])
		}
		return list
	}
	s.times, s.offsets, s.codes, s.states = newTimes(times), newTimes(offsets), newCodes(codes), newCodes(states)
	return s, nil
}

func newTimeColumn(t *textfile.Table, column int) *timeColumn {
	c := &timeColumn{index: column, label: t.Label(column), name: t.Header.Cell(column), dated: t.Dated(column)}
	if !findsColumn(t, c.name, column) {
		c.name = strconv.Itoa(column)
	}
	return c
}

func findsColumn(t *textfile.Table, name string, column int) bool {
	found, err := t.Column(name)
	return err == nil && found == column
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
	seen, values := map[string]bool{}, firstValues(t, column)
	for _, row := range t.Sample {
		seen[row.Cell(column)] = true
	}
	delete(seen, "")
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

// firstValues returns the numbers or dates at the beginning of a column, without binding the table to a decimal mark.
func firstValues(t *textfile.Table, column int) (values []float64) {
	numbers := *t.Numbers
	for _, row := range t.Sample {
		cell := row.Cell(column)
		numbers.Learn(cell)
		if value, _, ok := textfile.ParseDateTime(cell); ok {
			values = append(values, value)
		} else if value, ok := numbers.Guess(cell); ok {
			values = append(values, value)
		}
	}
	return values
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
