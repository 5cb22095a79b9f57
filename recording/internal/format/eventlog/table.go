package eventlog

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// FromTable returns each way in which a table can be read as a log, the likeliest
// first. There is none if it has no column of times.
func FromTable(ctx context.Context, t *textfile.Table, given Columns) ([]*Log, error) {
	s, err := plan(t, given)
	if err != nil || len(s.times) == 0 || len(s.codes)+len(s.offsets) == 0 {
		return nil, err
	}
	if err := s.load(ctx, t); err != nil {
		return nil, err
	}
	var logs []*Log
	for _, times := range s.times {
		logs = append(logs, s.layouts(times)...)
	}
	return logs, nil
}

func (s *sheet) layouts(times *timeColumn) (logs []*Log) {
	for _, offsets := range s.offsets {
		for _, codes := range s.codes {
			logs = append(logs, s.intervals(times, offsets, codes))
		}
		if s.given.Code == "" {
			logs = append(logs, s.intervals(times, offsets, nil))
		}
	}
	if s.given.Offset != "" {
		return logs
	}
	if levels := s.levels(times); levels != nil {
		logs = append(logs, levels)
	}
	for _, codes := range s.codes {
		alone := s.events(times, codes, nil)
		for _, states := range s.states {
			// Two columns of levels are two lines, not a code and its state.
			if states.index == codes.index || (s.given.State == "" && codes.binary() && states.binary()) {
				continue
			}
			if both := s.events(times, codes, states); len(both.series) > len(alone.series) || s.given.State != "" {
				logs = append(logs, both)
			}
		}
		if s.given.State == "" {
			logs = append(logs, alone)
		}
	}
	return logs
}

// newLog starts a log, and returns the rows that have a time.
func (s *sheet) newLog(times *timeColumn) (*Log, []int) {
	l := &Log{Axis: times.label, Warnings: slices.Clone(s.warnings), Err: times.err}
	l.Note("time column", times.label)
	rows, firstEmpty := make([]int, 0, len(s.lines)), 0
	for row, value := range times.values {
		if !math.IsNaN(value) {
			rows = append(rows, row)
		} else if firstEmpty == 0 {
			firstEmpty = s.lines[row]
		}
	}
	if firstEmpty > 0 {
		l.Warnings = append(l.Warnings, fmt.Sprintf("rows without a time were left out: %d, the first on line %d", len(s.lines)-len(rows), firstEmpty))
	}
	return l, rows
}

// Note adds a finding.
func (l *Log) Note(name, value string) {
	l.Findings = append(l.Findings, trace.Finding{Name: name, Value: value})
}

// events reads rows of a time and a code, which may have its state in another column.
func (s *sheet) events(times *timeColumn, codes, states *codeColumn) *Log {
	l, rows := s.newLog(times)
	l.Note("code column", codes.label)
	if states != nil {
		l.Note("state column", states.label)
	}
	for _, row := range rows {
		name := codes.at(row)
		if states != nil {
			name = strings.TrimSpace(name + " " + states.at(row))
		}
		l.Add(name, times.values[row], s.lines[row])
	}
	return l
}

// intervals reads rows of an onset and an offset, which may have a code.
func (s *sheet) intervals(onsets, offsets *timeColumn, codes *codeColumn) *Log {
	l, rows := s.newLog(onsets)
	l.Note("offset column", offsets.label)
	if codes != nil {
		l.Note("code column", codes.label)
	}
	if l.Err == nil {
		l.Err = offsets.err
	}
	for _, row := range rows {
		prefix := ""
		if codes != nil {
			prefix = codes.at(row) + " "
		}
		l.Add(prefix+"onset", onsets.values[row], s.lines[row])
		if end := offsets.values[row]; !math.IsNaN(end) {
			l.Add(prefix+"offset", end, 0)
		}
	}
	return l
}

func (c *codeColumn) binary() bool {
	return len(c.names) <= 4 && !slices.ContainsFunc(c.names, func(name string) bool {
		return !slices.Contains([]string{"", "0", "1", "true", "false"}, Key(name))
	})
}

// levels reads a column for each line, in which only a change is an event. It
// returns nil for a table with a column of event names.
func (s *sheet) levels(times *timeColumn) *Log {
	lines := slices.DeleteFunc(slices.Clone(s.codes), func(c *codeColumn) bool { return !c.binary() })
	if len(lines) == 0 || s.given.State != "" || slices.ContainsFunc(s.codes, func(c *codeColumn) bool { return !c.binary() && len(c.names) > 1 && c.named }) {
		return nil
	}
	l, rows := s.newLog(times)
	// Rows at a steady rate are samples, and an edge lies somewhere before the one that shows it.
	if step, steady := pulses.Period(times.values[:min(len(times.values), 1000)]); 10*steady > 9*min(len(times.values), 1000) {
		l.Step = step
	}
	repeats := 0
	for _, c := range lines {
		keys := make([]string, len(c.names))
		for i, name := range c.names {
			keys[i] = Key(name)
		}
		level := ""
		for i, row := range rows {
			now, time := keys[c.values[row]], times.values[row]
			switch {
			case now == "":
				continue
			case now == level:
				repeats++
			case level != "" && l.Step > 0:
				l.Add(c.name+" "+now, (times.values[rows[i-1]]+time)/2, s.lines[row])
			case level != "":
				l.Add(c.name+" "+now, time, s.lines[row])
			}
			level = now
		}
	}
	if len(lines) == 1 && 2*repeats < len(rows) {
		return nil // These are codes, not levels.
	}
	return l
}
