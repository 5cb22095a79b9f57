package chart

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

func (a Axis) ticks(most int) []plot.Tick {
	step := decimalStep((a.Max - a.Min) / float64(most))
	if a.Clock {
		step = ClockStep((a.Max - a.Min) / float64(most))
	}
	decimals := max(0, int(math.Ceil(-math.Log10(step)-1e-9)))
	var ticks []plot.Tick
	first := math.Ceil(a.Min / step)
	for i := range most + 1 {
		value := (first + float64(i)) * step
		if value > a.Max {
			break
		}
		if value == 0 {
			value = 0 // not the negative one
		}
		label := strings.Replace(strconv.FormatFloat(value, 'f', decimals, 64), "-", "−", 1)
		if a.Clock {
			label = Clock(value, a.Max >= 3600)
		}
		ticks = append(ticks, plot.Tick{Value: value, Label: label})
	}
	return ticks
}

// decimalStep returns the first of 1, 2, 5, 10 and so on that is at least least.
func decimalStep(least float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= least {
			return factor * power
		}
	}
	return 10 * power
}

// ClockStep returns the first round number of seconds, minutes, hours or days that is at least least seconds.
func ClockStep(least float64) float64 {
	const minute, hour, day = 60, 3600, 86400
	for _, step := range []float64{1, 2, 5, 10, 15, 30, minute, 2 * minute, 5 * minute, 10 * minute, 15 * minute, 30 * minute, hour, 2 * hour, 3 * hour, 6 * hour, 12 * hour, day} {
		if step >= least {
			return step
		}
	}
	return day * decimalStep(least/day)
}

// Clock writes whole seconds as m:ss, or as h:mm:ss.
func Clock(seconds float64, hours bool) string {
	s := int64(max(0, seconds))
	if hours {
		return fmt.Sprintf("%d:%02d:%02d", s/3600, s/60%60, s%60)
	}
	return fmt.Sprintf("%d:%02d", s/60, s%60)
}

// Elapsed returns the axis of a recording that lasts the given seconds.
func Elapsed(seconds float64) Axis {
	label := "time into the recording (min:s)"
	if seconds >= 3600 {
		label = "time into the recording (h:min:s)"
	}
	return Axis{Label: label, Max: seconds, Clock: true}
}
