package medpc

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/format/eventlog"
)

// MedPC leaves it to each lab's program what an array means. These are the usual three ways.
type layout int

const (
	coded    layout = iota // each value is TICKS.CODE
	parallel               // one array has the times, and another the code of each
	perEvent               // each array has the times of one kind of event
)

// reading is one way to take some of a session's arrays for a log.
type reading struct {
	*eventlog.Log
	list    *eventlog.List
	session *session
	layout  layout
	arrays  []*array
}

// mostCodes is more kinds of event than a program has.
const mostCodes = 256

// readings returns each way in which some arrays of a session can be read.
func (s *session) readings(arrays []*array) (all []*reading) {
	var times []*array
	for _, a := range arrays {
		if !a.allWhole() {
			all = append(all, s.coded(a))
		}
		if a.mostlyRises() {
			times = append(times, a)
		}
	}
	for _, t := range times {
		for _, codes := range arrays {
			if codes != t && codes.holdsCodes() && 2*min(t.used(), codes.length) >= max(t.used(), codes.used()) {
				all = append(all, s.parallel(t, codes))
			}
		}
	}
	if len(times) > 0 {
		all = append(all, s.perEvent(times))
	}
	return all
}

func (s *session) newReading(l layout, arrays ...*array) *reading {
	r := &reading{list: &eventlog.List{}, session: s, layout: l, arrays: arrays}
	r.Log = &eventlog.Log{Events: r.list, Clock: s.String()}
	r.Note("array", r.letters())
	return r
}

func (r *reading) letters() string {
	var letters []string
	for _, a := range r.arrays {
		letters = append(letters, a.letter)
	}
	return strings.Join(letters, ",")
}

// takeFaults makes what is wrong with the reading's arrays count, once it has been chosen.
func (r *reading) takeFaults() {
	for _, a := range r.arrays {
		r.Err, r.Warnings = cmp.Or(r.Err, a.err), append(r.Warnings, a.warnings...)
		if i := slices.IndexFunc(a.elements, func(e element) bool { return e.value < 0 }); i >= 0 && a == r.arrays[0] {
			r.Err = cmp.Or(r.Err, fmt.Errorf("line %d: %v is no time; correct it", a.elements[i].line, a.elements[i].value))
		}
	}
}

// likelihood ranks readings where no timecode does. Parallel arrays are rarely as long by chance,
// and the fractions of seconds, unlike codes, are all different.
func (r *reading) likelihood() int {
	const fewCodes = 40
	switch first := r.arrays[0]; {
	case r.layout == parallel && first.used() == r.arrays[1].used() && first.falls() == 0 && r.arrays[1].allWhole():
		return 3 * r.list.Len()
	case r.layout == coded && first.mostlyRises() && r.CodeCount() <= min(fewCodes, r.list.Len()/4):
		return 2 * r.list.Len()
	case r.layout == perEvent:
		return r.list.Len()
	}
	return 0
}

func (s *session) perEvent(arrays []*array) *reading {
	r := s.newReading(perEvent, arrays...)
	for _, a := range arrays {
		for _, e := range a.times() {
			r.list.Add(a.letter, e.value, e.line)
		}
	}
	return r
}

func (s *session) coded(a *array) *reading {
	r := s.newReading(coded, a)
	r.Axis.Coded = true
	for _, e := range a.elements {
		ticks, code := e.coded()
		r.list.Add(code, ticks, e.line)
	}
	return r
}

func (s *session) parallel(times, codes *array) *reading {
	r := s.newReading(parallel, times, codes)
	if times.used() > codes.length || codes.used() > max(times.used(), 1) {
		r.Warnings = append(r.Warnings, fmt.Sprintf("array %s has %d times and array %s has %d codes; they are paired by index, and the rest is left out",
			times.letter, times.used(), codes.letter, codes.used()))
	}
	pair(times, codes, r.list.Add)
	return r
}

// pair calls add for each element of two parallel arrays that is not 0 in both.
func pair(times, codes *array, add func(code string, at float64, line int)) {
	codeAt := make(map[int]element, len(codes.elements))
	for _, e := range codes.elements {
		codeAt[e.index] = e
	}
	name := func(index int) string { return strconv.FormatFloat(codeAt[index].value, 'f', -1, 64) }
	// A program's first events are at time 0.
	for _, e := range codes.elements {
		if e.index < times.elements[0].index {
			add(name(e.index), 0, times.elements[0].line)
		}
	}
	for _, e := range times.elements {
		if e.index < codes.length {
			add(name(e.index), e.value, e.line)
		}
	}
}

func (a *array) allWhole() bool {
	return !slices.ContainsFunc(a.elements, func(e element) bool { return !e.whole() })
}

// used returns the array's length without the zeros at its end.
func (a *array) used() int {
	if len(a.elements) == 0 {
		return 0
	}
	return a.elements[len(a.elements)-1].index + 1
}

// times leaves out a first element that is no time: programs keep their count there.
func (a *array) times() []element {
	if e := a.elements; len(e) > 2 && e[0].index == 0 && (e[0].value > e[1].value || (e[0].whole() && int(e[0].value) == a.used()-1)) {
		return e[1:]
	}
	return a.elements
}

// falls counts the elements that are below the one before.
func (a *array) falls() (n int) {
	before := 0.0
	for _, e := range a.times() {
		if e.value < before {
			n++
		}
		before = e.value
	}
	return n
}

// mostlyRises allows for a restart, so that it is named.
func (a *array) mostlyRises() bool {
	times := a.times()
	return len(times) > 0 && 20*a.falls() <= len(times) && (len(times) == 1 || times[0].value != times[len(times)-1].value)
}

func (a *array) holdsCodes() bool {
	distinct := map[float64]bool{}
	for _, e := range a.elements {
		if distinct[e.value] = true; len(distinct) > mostCodes {
			return false
		}
	}
	return len(distinct) > 0 && !a.mostlyRises()
}
