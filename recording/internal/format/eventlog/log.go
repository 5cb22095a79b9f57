// Package eventlog reads tables of timed events or of sampled values, and finds in
// any log the events that are the edges of the timecode.
package eventlog

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Events are those of a file, in its order. The ways to read one table share its columns.
type Events interface {
	Len() int
	// At returns event i, whose time is NaN if there is none.
	At(i int) (time float64, code int)
	Name(code int) string
	// Rare returns what "…" stands for in the name of event i, or "". Names that hardly repeat share a code.
	Rare(i int) string
	// Line returns where event i stands in the file, or 0 if it need not be in order.
	Line(i int) int
}

// Log is one way to read a file as events. A file may allow several, and the
// timecode shows which is right.
type Log struct {
	Events Events
	// Clock names the clock that the times are on. Logs of different clocks are
	// different results, between which only the user can choose.
	Clock string
	// Axis says where in the file the times are.
	Axis trace.Axis
	// Findings say which columns or which array were read.
	Findings []trace.Finding
	Warnings []string
	// Step is the interval at which the lines were looked at, or 0 if only the times can show it.
	Step float64
	// Err is that of a cell that could not be read.
	Err error
	// Place is what messages call a line, if the file is not text.
	Place string

	series  []*series // the commonest first
	byKey   map[string]*series
	byCode  map[int]*series
	counted int // the events that series covers
}

// series is the events of one code.
type series struct {
	name  string
	count int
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

// Note adds a finding.
func (l *Log) Note(name, value string) {
	l.Findings = append(l.Findings, trace.Finding{Name: name, Value: value})
}

// commonest returns the log's series. It takes in any events that were added since the last call.
func (l *Log) commonest() []*series {
	if l.byCode == nil {
		l.byCode, l.byKey = map[int]*series{}, map[string]*series{}
	}
	for n := l.Events.Len(); l.counted < n; l.counted++ {
		at, code := l.Events.At(l.counted)
		if math.IsNaN(at) {
			continue
		}
		s := l.byCode[code]
		if s == nil {
			name := l.Events.Name(code)
			key := Key(name)
			if s = l.byKey[key]; s == nil {
				s = &series{name: name}
				l.series, l.byKey[key] = append(l.series, s), s
			}
			l.byCode[code] = s
		}
		s.count++
	}
	slices.SortStableFunc(l.series, func(a, b *series) int { return cmp.Compare(b.count, a.count) })
	return l.series
}

// event is one of a log's Events that has a time.
type event struct {
	index  int
	at     float64
	series *series
}

// span is the Events from one index up to another.
type span struct{ from, to int }

func (l *Log) whole() span { return span{0, l.Events.Len()} }

// each yields the events of a span, which commonest must have seen.
func (l *Log) each(in span) iter.Seq[event] {
	return func(yield func(event) bool) {
		for i := in.from; i < in.to; i++ {
			if at, code := l.Events.At(i); !math.IsNaN(at) && !yield(event{i, at, l.byCode[code]}) {
				return
			}
		}
	}
}

// CodeCount returns the number of different codes.
func (l *Log) CodeCount() int { return len(l.commonest()) }

// Codes lists the commonest codes, for a message.
func (l *Log) Codes() string {
	const most = 12
	common := l.commonest()
	var names []string
	for _, s := range common[:min(most, len(common))] {
		names = append(names, fmt.Sprintf("%s (%d)", textfile.Quote(s.name), s.count))
	}
	if len(common) > most {
		names = append(names, "…")
	}
	return cmp.Or(strings.Join(names, ", "), "none")
}

// Flags returns the flags that ask for this reading of the file.
func (l *Log) Flags() string {
	var parts []string
	for _, f := range l.Findings {
		parts = append(parts, "--"+strings.ReplaceAll(f.Name, " ", "-")+" "+f.Value)
	}
	return strings.Join(parts, " ")
}

// name returns what an event is called in the outputs.
func (l *Log) name(e event) string {
	if strings.HasPrefix(e.series.name, rareName) {
		return cmp.Or(l.Events.Rare(e.index), rareName) + e.series.name[len(rareName):]
	}
	return e.series.name
}

// where names the place of an event in the file.
func (l *Log) where(index int) string {
	return fmt.Sprint(cmp.Or(l.Place, "line"), " ", l.Events.Line(index))
}
