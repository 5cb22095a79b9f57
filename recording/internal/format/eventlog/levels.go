package eventlog

import (
	"cmp"
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
)

// unobserved is the level that Saleae's Logic writes where its capture has a gap.
const unobserved = "x"

func (c *codeColumn) binary() bool {
	return len(c.names) <= 4 && !slices.ContainsFunc(c.names, func(name string) bool {
		return !slices.Contains([]string{"", "0", "1", "true", "false", unobserved}, Key(name))
	})
}

// line is a column of levels.
type line struct {
	*codeColumn
	keys []string // of its names
}

func (l line) level(row int) string { return l.keys[l.at(row)] }

// levels reads a column for each line, in which only a change is an event. It
// returns nil for a table with a column of event names.
func (s *sheet) levels(times *timeColumn) *Log {
	var lines []line
	for _, c := range s.codes {
		if c.binary() {
			l := line{codeColumn: c}
			for _, name := range c.names {
				l.keys = append(l.keys, Key(name))
			}
			lines = append(lines, l)
		} else if len(c.names) > 1 && c.named {
			return nil
		}
	}
	if len(lines) == 0 || s.given.State != "" {
		return nil
	}
	changes := &List{}
	l := s.newLog(times, changes)
	l.Step = samplingStep(times, lines)
	levels, repeats, before := make([]string, len(lines)), 0, math.NaN()
	for row := range times.n {
		time := times.at(row)
		if math.IsNaN(time) {
			continue
		}
		edge := time
		if l.Step > 0 && time-before > longestStep*l.Step {
			clear(levels) // An edge may lie anywhere among the rows that are missing.
		} else if l.Step > 0 && time >= before {
			edge = (before + time) / 2
		}
		for i, c := range lines {
			now := cmp.Or(c.level(row), levels[i])
			if now == levels[i] {
				repeats++
			} else if levels[i] != "" && levels[i] != unobserved && now != unobserved {
				changes.Add(c.name+" "+now, edge, s.lines.at(row))
			}
			levels[i] = now
		}
		before = time
	}
	if len(lines) == 1 && 2*repeats < times.n-times.empty {
		return nil // These are codes, not levels.
	}
	return l
}

// longestStep, in usual steps, is how far apart two samples may be if no row is missing.
const longestStep = 2.5

// samplingStep returns the interval of rows that are samples, where an edge lies somewhere before
// the row that shows it. It is 0 if rows are written when a line changes, as a logic analyser
// does: a square wave makes those steady too, but then hardly a row repeats the last.
func samplingStep(times *timeColumn, lines []line) float64 {
	first := times.first(1000)
	step, steady := pulses.Period(first)
	if 10*steady <= 9*len(first) {
		return 0
	}
	same, early := 0, 0
	for row := 1; row < min(times.n, chunk); row++ {
		if !slices.ContainsFunc(lines, func(l line) bool { return l.level(row) != l.level(row-1) }) {
			same++
		}
		if times.at(row)-times.at(row-1) < 0.6*step {
			early++
		}
	}
	// In samples, too, one line may change in every row; but then no row comes between the others.
	if same <= early && early > 0 {
		return 0
	}
	return step
}
