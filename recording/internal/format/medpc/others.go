package medpc

import (
	"math"
	"slices"
	"strings"
)

// clock is what the timecode shows of the times that a program stores.
type clock struct {
	second float64 // in the file's numbers
	end    float64 // the timecode's array's last time
	coded  bool
}

// inTicks reports whether times are whole ticks, and not seconds.
func (c clock) inTicks() bool { return c.second > 2 }

// addOthers adds the events of the arrays that are not the timecode's, and says which these were.
//
// Nothing in the file gives an array's unit, and programs mix ticks with seconds. So an
// array counts only if it rises, and its values cannot be in the other unit.
func (r *reading) addOthers(second float64) {
	c := clock{second: second, coded: r.layout == coded}
	for i := range r.list.Len() {
		at, _ := r.list.At(i)
		c.end = max(c.end, at)
	}
	var taken, unsure, others []string
	for _, a := range r.session.arrays {
		switch {
		case slices.Contains(r.arrays, a) || len(a.elements) == 0:
		case a.err != nil || !a.mostlyRises() || a.falls() > 0:
			others = append(others, a.letter)
		case !c.holds(a):
			unsure = append(unsure, a.letter)
		default:
			taken = append(taken, a.letter)
			r.Warnings = append(r.Warnings, a.warnings...)
			r.addArray(a, c.inTicks())
		}
	}
	for _, group := range []struct {
		name    string
		letters []string
	}{{"other arrays of times", taken}, {"left out, unit unclear", unsure}, {"left out, not times", others}} {
		if len(group.letters) > 0 {
			r.Note(group.name, strings.Join(group.letters, " "))
		}
	}
}

// holds reports whether a rising array is in the clock's unit.
func (c clock) holds(a *array) bool {
	times := a.times()
	last := times[len(times)-1].value
	// A session may run on after its timecode was unplugged. Ticks and seconds differ by far more.
	const slack = 4
	if last > slack*c.end {
		return false
	}
	if !c.inTicks() {
		return !a.allWhole()
	}
	// Seconds that were counted in ticks have no finer fractions. Codes may.
	finerThanATick := slices.ContainsFunc(times, func(e element) bool {
		ticks := e.value * c.second
		return math.Abs(ticks-math.Round(ticks)) > 0.01
	})
	return last > slack*c.end/c.second || (c.coded && finerThanATick)
}

// addArray adds an array of times. Its events need not be in order with the timecode's.
func (r *reading) addArray(a *array, inTicks bool) {
	add := func(code string, at float64, _ int) { r.list.Add(strings.TrimSpace(a.letter+" "+code), at, 0) }
	if inTicks && !a.allWhole() {
		for _, e := range a.times() {
			ticks, code := e.coded()
			add(code, ticks, e.line)
		}
	} else if codes := r.codesOf(a); codes != nil {
		pair(a, codes, add)
	} else {
		for _, e := range a.times() {
			add("", e.value, e.line)
		}
	}
}

// codesOf returns the one array of whole numbers that is as long as an array of times, or nil.
func (r *reading) codesOf(times *array) (found *array) {
	const tooShortToTell = 5
	for _, a := range r.session.arrays {
		if a.used() == times.used() && a.used() > tooShortToTell && a.holdsCodes() && !slices.Contains(r.arrays, a) && a.allWhole() {
			if found != nil {
				return nil
			}
			found = a
		}
	}
	return found
}
