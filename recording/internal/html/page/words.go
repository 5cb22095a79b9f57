package page

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// Unit returns the unit of time in which a value reads best, and how many of it make a second.
func Unit(seconds float64) (name string, perSecond float64) {
	switch seconds = math.Abs(seconds); {
	case seconds < 0.9995e-3:
		return "µs", 1e6
	case seconds < 0.9995:
		return "ms", 1e3
	default:
		return "s", 1
	}
}

// Duration writes seconds to about three digits: "33.3 µs", "2.5 s", "3 min 20 s".
func Duration(seconds float64) string {
	if whole := int64(math.Round(math.Abs(seconds))); whole >= 3600 {
		return fmt.Sprintf("%s%d h %d min", sign(seconds), whole/3600, whole/60%60)
	} else if whole >= 60 {
		return fmt.Sprintf("%s%d min %d s", sign(seconds), whole/60, whole%60)
	}
	name, perSecond := Unit(seconds)
	value := math.Abs(seconds) * perSecond
	if value < 1 {
		value = math.Round(value*100) / 100
	}
	if value == 0 {
		return "0 " + name
	}
	return sign(seconds) + strconv.FormatFloat(value, 'g', 3, 64) + " " + name
}

func sign(value float64) string {
	if value < 0 {
		return "-"
	}
	return ""
}

// UTC writes a date and time to the millisecond.
func UTC(t time.Time) string { return t.UTC().Round(time.Millisecond).Format(time.DateTime + ".000") }

// Count writes a number of things, whose plural ends in s: "1 pulse", "86,400 pulses".
func Count(n int, thing string) string {
	if n != 1 {
		thing += "s"
	}
	return Grouped(int64(n)) + " " + thing
}

// Grouped writes a whole number with a comma between thousands.
func Grouped(n int64) string {
	digits, negative := strings.CutPrefix(strconv.FormatInt(n, 10), "-")
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	if negative {
		return "-" + digits
	}
	return digits
}

// Measured writes a value with no more decimals than its uncertainty bears out.
func Measured(value, uncertainty float64) string {
	decimals := min(max(1-math.Floor(math.Log10(uncertainty)), 0), 5)
	if math.IsNaN(decimals) {
		decimals = 0
	}
	return strconv.FormatFloat(value, 'f', int(decimals), 64)
}

// Percent writes a share, and never rounds a part to all or to nothing.
func Percent(share float64) string {
	switch {
	case share > 0.9999 && share < 1:
		return "over 99.99%"
	case share > 0 && share < 0.0001:
		return "under 0.01%"
	default:
		return strconv.FormatFloat(math.Round(share*1e4)/100, 'f', -1, 64) + "%"
	}
}
