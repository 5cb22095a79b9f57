package scan

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/trace"
)

// ChoiceError says that several lines carry different timecodes.
type ChoiceError struct{ choices []string }

func (e *ChoiceError) Error() string {
	return fmt.Sprintf("%d lines carry timecodes, and they differ; say which is meant: %s", len(e.choices), strings.Join(e.choices, ", or "))
}

// Choose returns the most complete of several lines of one recording, or of equals
// the first. If they are not all the same timecode, only the user can choose.
func Choose(results []*Result) (*Result, error) {
	if slices.ContainsFunc(results, (*Result).isHarp) {
		return chooseWithHarp(results)
	}
	sound := make([][]trace.Pulse, len(results))
	best := 0
	for i, r := range results {
		sound[i] = slices.DeleteFunc(slices.Clone(r.Pulses), func(p trace.Pulse) bool { return !r.rhythm.fitsWidth(p.Off-p.On, 1) })
		if len(sound[i]) > len(sound[best])+len(sound[best])/100+1 {
			best = i
		}
	}
	var others, choices []string
	differ := false
	for i, r := range results {
		choices = append(choices, fmt.Sprintf("%s for %s", r.Flags, r.Name))
		if i != best {
			others = append(others, r.Name)
			differ = differ || !same(results[best].rhythm, sound[best], sound[i])
		}
	}
	if differ {
		return nil, &ChoiceError{choices}
	}
	if len(others) > 0 {
		results[best].add("the same timecode", "also on "+strings.Join(others, ", "), true)
	}
	return results[best], nil
}

// same reports whether two lines send the same symbols at the same times, wherever both send.
func same(r rhythm, a, b []trace.Pulse) bool {
	var shared, apart, unlike int
	for _, p := range b {
		for len(a) > 1 && math.Abs(a[1].On-p.On) < math.Abs(a[0].On-p.On) {
			a = a[1:]
		}
		if len(a) == 0 || math.Abs(a[0].On-p.On) > 0.6*r.period {
			continue
		}
		shared++
		// Filters and optocouplers delay a copy by up to a millisecond or so.
		if math.Abs(a[0].On-p.On) > 0.002*r.period+1.5 {
			apart++
		} else if r.symbol(a[0].Off-a[0].On) != r.symbol(p.Off-p.On) {
			unlike++
		}
	}
	// Clocks that are an hour or a day apart may differ in only one bit a frame.
	return shared >= leastPulses && 10*apart < shared && unlike < max(1, shared/120)
}
