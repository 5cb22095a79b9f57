package eventlog

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
)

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

func (c *timeColumn) addRow(t *textfile.Table) {
	value, err := c.read(t)
	if math.IsNaN(value) {
		c.empty, c.firstEmptyLine = c.empty+1, cmp.Or(c.firstEmptyLine, t.Row().Line)
	}
	c.add(value)
	c.err = cmp.Or(c.err, err)
}

func (c *codeColumn) overflows() bool { return c.spare && len(c.names)+c.rares > mostCodes }

// load reads the planned columns to the end of the table.
func (s *sheet) load(ctx context.Context, t *textfile.Table) error {
	times, codes := slices.Concat(s.times, s.offsets), slices.Clone(s.codes)
	for _, c := range s.states {
		if !slices.Contains(codes, c) {
			codes = append(codes, c)
		}
	}
	for t.Next() {
		if s.lines.n%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		row := t.Row()
		if t.CutOff() && s.incomplete(t) {
			s.warnings = append(s.warnings, cutOff(row.Line))
			break
		}
		s.lines.add(row.Line)
		for _, c := range times {
			c.addRow(t)
		}
		for _, c := range codes {
			if !c.overflows() {
				c.add(row.Cell(c.index))
			}
		}
	}
	s.codes, s.states = slices.DeleteFunc(s.codes, (*codeColumn).overflows), slices.DeleteFunc(s.states, (*codeColumn).overflows)
	s.warnings = append(s.warnings, t.Warnings()...)
	return t.Err()
}

func cutOff(line int) string {
	return fmt.Sprintf("line %d, the last, is cut off and was left out", line)
}

func withoutTime(rows, firstLine int) string {
	return fmt.Sprintf("rows without a time were left out: %d, the first on line %d", rows, firstLine)
}

// incomplete judges a last row without a line end, which may be whole.
func (s *sheet) incomplete(t *textfile.Table) bool {
	row := t.Row()
	if len(t.Sample) > 1 && len(row.Raw) < len(t.Sample[0].Raw) {
		return true
	}
	for _, c := range slices.Concat(s.times, s.offsets) {
		if c.index == len(row.Raw)-1 && c.n > 0 {
			if value, err := c.read(t); err != nil || value < c.at(c.n-1) {
				return true
			}
		}
	}
	return false
}
