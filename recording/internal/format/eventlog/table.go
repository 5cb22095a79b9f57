package eventlog

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// fromTable returns each way in which a table can be read as a log, the likeliest
// first. There is none if it has no column of times or, unless bare is set, nothing else.
func fromTable(ctx context.Context, t *textfile.Table, given Columns, bare bool) ([]*Log, error) {
	s, err := plan(t, given)
	if err != nil || len(s.times) == 0 || len(s.codes)+len(s.offsets) == 0 && !bare {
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
	if len(s.codes)+len(s.offsets) == 0 {
		return []*Log{s.newLog(times, pulseRows{&s.lines, times})}
	}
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
			if both := s.events(times, codes, states); len(both.commonest()) > len(alone.commonest()) || s.given.State != "" {
				logs = append(logs, both)
			}
		}
		if s.given.State == "" {
			logs = append(logs, alone)
		}
	}
	return logs
}

func (s *sheet) newLog(times *timeColumn, events Events) *Log {
	l := &Log{Events: events, Clock: times.label, Axis: trace.Axis{Column: times.name}, Warnings: slices.Clone(s.warnings), Err: times.err}
	l.Note("time column", times.label)
	if times.empty > 0 {
		l.Warnings = append(l.Warnings, withoutTime(times.empty, times.firstEmptyLine))
	}
	return l
}

// pulseRows is a plain list of times.
type pulseRows struct {
	lines *lines
	times *timeColumn
}

func (r pulseRows) Len() int                { return r.times.n }
func (r pulseRows) Line(i int) int          { return r.lines.at(i) }
func (r pulseRows) At(i int) (float64, int) { return r.times.at(i), 0 }
func (r pulseRows) Name(int) string         { return "pulse" }
func (r pulseRows) Rare(int) string         { return "" }

// events reads rows of a time and a code, which may have its state in another column.
func (s *sheet) events(times *timeColumn, codes, states *codeColumn) *Log {
	l := s.newLog(times, eventRows{&s.lines, times, codes, states})
	l.Note("code column", codes.label)
	if states != nil {
		l.Note("state column", states.label)
	}
	return l
}

type eventRows struct {
	lines         *lines
	times         *timeColumn
	codes, states *codeColumn // states may be nil
}

func (r eventRows) Len() int          { return r.times.n }
func (r eventRows) Rare(i int) string { return r.codes.rareAt(i) }
func (r eventRows) Line(i int) int    { return r.lines.at(i) }

func (r eventRows) At(i int) (float64, int) {
	if r.states == nil {
		return r.times.at(i), r.codes.at(i)
	}
	return r.times.at(i), r.codes.at(i)*len(r.states.names) + r.states.at(i)
}

func (r eventRows) Name(code int) string {
	if r.states == nil {
		return r.codes.names[code]
	}
	n := len(r.states.names)
	return strings.TrimSpace(r.codes.names[code/n] + " " + r.states.names[code%n])
}

// intervals reads rows of an onset and an offset, which may have a code.
func (s *sheet) intervals(onsets, offsets *timeColumn, codes *codeColumn) *Log {
	l := s.newLog(onsets, intervalRows{&s.lines, onsets, offsets, codes})
	l.Note("offset column", offsets.label)
	if codes != nil {
		l.Note("code column", codes.label)
	}
	l.Err = cmp.Or(l.Err, offsets.err)
	return l
}

// intervalRows has two events, and two codes, for each of the table's: the onset is the even one.
type intervalRows struct {
	lines           *lines
	onsets, offsets *timeColumn
	codes           *codeColumn // may be nil
}

func (r intervalRows) Len() int { return 2 * r.onsets.n }

func (r intervalRows) Rare(i int) string { return r.codes.rareAt(i / 2) }

func (r intervalRows) Line(i int) int {
	if i%2 == 1 {
		return 0
	}
	return r.lines.at(i / 2)
}

func (r intervalRows) At(i int) (float64, int) {
	at, code := r.onsets.at(i/2), i%2
	if code == 1 && !math.IsNaN(at) {
		at = r.offsets.at(i / 2)
	}
	if r.codes != nil {
		code += 2 * r.codes.at(i/2)
	}
	return at, code
}

func (r intervalRows) Name(code int) string {
	edge := [2]string{"onset", "offset"}[code%2]
	if r.codes == nil {
		return edge
	}
	return r.codes.names[code/2] + " " + edge
}
