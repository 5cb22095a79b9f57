package medpc

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// clock is what the timecode shows of the times that a program stores.
type clock struct {
	second  float64 // in the file's numbers
	seconds float64 // the most that the session can have lasted
	coded   bool
}

// inTicks reports whether times are whole ticks, and not seconds.
func (c clock) inTicks() bool { return c.second > 2 }

func (r *reading) clock(second float64) clock {
	c := clock{second: second, coded: r.layout == coded}
	for i := range r.list.Len() {
		at, _ := r.list.At(i)
		c.seconds = max(c.seconds, at/second)
	}
	// A session may run on after its timecode was unplugged. Ticks and seconds differ by far more.
	const unstated, rounding = 4, 2
	if stated := r.session.seconds(); stated+rounding >= 0.9*c.seconds {
		c.seconds = 1.02*max(stated, c.seconds) + rounding
	} else {
		c.seconds *= unstated
	}
	return c
}

// fewEvents is how many values make a rising array likelier to hold events than settings.
const fewEvents = 3

// addOthers adds the events of the arrays that are not the timecode's, and says which these were.
//
// Nothing in the file gives an array's unit, and programs mix ticks with seconds. So an array
// counts only if it rises and its values fit one unit, or if it is among the letters named.
func (r *reading) addOthers(second float64, named string) {
	c := r.clock(second)
	var taken, inSeconds, unsure, others, missed []string
	used := slices.Clone(r.arrays)
	for _, a := range r.session.arrays {
		if slices.Contains(r.arrays, a) || !a.holdsTimes() {
			continue
		}
		scale := c.scale(a)
		switch {
		case strings.Contains(strings.ToUpper(named), a.letter) || scale == 1:
			taken, scale = append(taken, a.letter), 1
		case scale > 0:
			inSeconds = append(inSeconds, a.letter)
		default:
			// A program that codes its events keeps counts in whole numbers.
			if unsure = append(unsure, a.letter); len(a.times()) >= fewEvents && (!c.coded || !a.allWhole()) {
				missed = append(missed, a.letter)
			}
		}
		if used = append(used, a); scale > 0 {
			r.Warnings = append(r.Warnings, a.warnings...)
			used = append(used, r.addArray(a, scale, c.inTicks() && scale == 1))
		}
	}
	for _, a := range r.session.arrays {
		if len(a.elements) > 0 && !slices.Contains(used, a) {
			others = append(others, a.letter)
		}
	}
	if missed != nil {
		r.Warnings = append(r.Warnings, fmt.Sprintf("the events of array %s were left out, since they may be in another unit than the timecode's; "+
			"if it is the same, add --array %s,%[1]s, and if not, convert them with 'rigclock align --time-unit'", strings.Join(missed, ","), r.letters()))
	}
	for _, group := range []struct {
		name    string
		letters []string
	}{{"other arrays of times", taken}, {"arrays of seconds", inSeconds}, {"left out, unit unclear", unsure}, {"left out, not times", others}} {
		if len(group.letters) > 0 {
			r.Note(group.name, strings.Join(group.letters, " "))
		}
	}
}

// holdsTimes reports whether an array rises, and by more than a count of trials does.
func (a *array) holdsTimes() bool {
	if a.err != nil || !a.mostlyRises() || a.falls() > 0 {
		return false
	}
	times := a.times()
	return !a.allWhole() || times[len(times)-1].value > float64(len(times))
}

// scale returns what takes an array's values to the clock's unit, or 0 if theirs is in doubt.
// Ticks that could pass for seconds would all lie in the session's first hundredth or so.
func (c clock) scale(a *array) float64 {
	times := a.times()
	last := times[len(times)-1].value
	// Seconds that were counted in ticks have no finer fractions. Codes may.
	finerThanATick := func(e element) bool { return math.Abs(math.Remainder(e.value*c.second, 1)) > 0.01 }
	switch {
	case last > c.seconds*c.second:
		return 0
	case last > c.seconds, c.coded && slices.ContainsFunc(times, finerThanATick):
		return 1
	case !a.allWhole() && (!c.coded || len(times) >= 2*fewEvents):
		return c.second
	case !c.inTicks() && len(times) >= fewEvents && last > c.seconds/10:
		return 1
	}
	return 0
}

// addArray adds an array of times, and returns the array of its codes or nil. Its
// events need not be in order with the timecode's.
func (r *reading) addArray(a *array, scale float64, inTicks bool) (codes *array) {
	add := func(code string, at float64, _ int) {
		if scale != 1 {
			at = math.Round(at*scale*1e3) / 1e3 // or 20.12 s would be 2012.0000000000002 ticks
		}
		r.list.Add(strings.TrimSpace(a.letter+" "+code), at, 0)
	}
	if inTicks && !a.allWhole() {
		for _, e := range a.times() {
			ticks, code := e.coded()
			add(code, ticks, e.line)
		}
	} else if codes = r.codesOf(a); codes != nil {
		pair(a, codes, add)
	} else {
		for _, e := range a.times() {
			add("", e.value, e.line)
		}
	}
	return codes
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
