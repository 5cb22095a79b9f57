// Package eventlog reads logs of timed events as tables, and finds in any log
// the events that are the edges of the timecode.
package eventlog

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Log is one way to read a file as events. A file may allow several, and the
// timecode shows which is right.
type Log struct {
	// Axis names the clock that the times are on. Logs of different axes are
	// different results, between which only the user can choose.
	Axis string
	// Findings say which columns or which array were read.
	Findings []trace.Finding
	Warnings []string
	// Step is the interval at which levels were sampled, or 0 in a log of events.
	Step float64
	// Err is that of a cell that could not be read.
	Err error

	series []*series
	byKey  map[string]*series
	byName map[string]*series
}

// series is the events of one code, in the order of the file.
type series struct {
	name  string
	times []float64
	// back is the largest step backwards in times, and backLine is where.
	back     float64
	backLine int
	cut      bool // times holds only one run
}

// Key makes "IRIG_on" and "irig on" one code, and also 11, 011 and 11.0.
func Key(code string) string {
	words := strings.Fields(strings.ReplaceAll(textfile.Fold(code), "_", " "))
	for i, word := range words {
		if value, err := strconv.ParseFloat(strings.Replace(word, ",", ".", 1), 64); err == nil && math.Abs(value) < 1e15 {
			words[i] = strconv.FormatFloat(value, 'f', -1, 64)
		}
	}
	return strings.Join(words, " ")
}

// Add records an event. Line 0 is for one that need not be in order.
func (l *Log) Add(name string, at float64, line int) {
	s := l.byName[name]
	if s == nil {
		if l.byName == nil {
			l.byName, l.byKey = map[string]*series{}, map[string]*series{}
		}
		if s = l.byKey[Key(name)]; s == nil {
			s = &series{name: name}
			l.series, l.byKey[Key(name)] = append(l.series, s), s
		}
		l.byName[name] = s
	}
	if n := len(s.times); n > 0 && s.times[n-1]-at > s.back && line > 0 {
		s.back, s.backLine = s.times[n-1]-at, line
	}
	s.times = append(s.times, at)
}

// settle puts the times in order. Where a steady beat starts again it keeps only
// the longest run: sorted together, the runs would hide the timecode, and check
// would never get to name the line.
func (s *series) settle() {
	if period, steady := pulses.Period(s.times); 5*steady >= len(s.times) && steady >= 10 && s.back > 2*period {
		var longest []float64
		for start, i := 0, 1; i <= len(s.times); i++ {
			if i == len(s.times) || s.times[i] < s.times[i-1]-2*period {
				if i-start > len(longest)+len(longest)/4 {
					longest = s.times[start:i]
				}
				start = i
			}
		}
		s.times, s.cut = longest, true
	}
	slices.Sort(s.times)
}

func (l *Log) commonest() []*series {
	return slices.SortedStableFunc(slices.Values(l.series), func(a, b *series) int { return cmp.Compare(len(b.times), len(a.times)) })
}

// Len returns the number of events.
func (l *Log) Len() (n int) {
	for _, s := range l.series {
		n += len(s.times)
	}
	return n
}

// Codes lists the commonest codes, for a message.
func (l *Log) Codes() string {
	const most = 12
	common := l.commonest()
	var names []string
	for _, s := range common[:min(most, len(common))] {
		names = append(names, fmt.Sprintf("%s (%d)", textfile.Quote(s.name), len(s.times)))
	}
	if len(common) > most {
		names = append(names, "…")
	}
	return cmp.Or(strings.Join(names, ", "), "none")
}
