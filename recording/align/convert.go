package align

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/trace"
)

// converter converts events and counts those that get no time.
type converter struct {
	job      Job
	from, to *table // nil for UTC
	reading  reading

	utc, result []float64

	events, empty, restarted, outside, unmapped, notInTarget int64
	notes                                                    []string
}

func newConverter(j Job) (c *converter, err error) {
	if err := j.check(); err != nil {
		return nil, err
	}
	c = &converter{job: j, utc: make([]float64, chunk), result: make([]float64, chunk)}
	if c.from, err = loadTable(j.From); err != nil {
		return nil, err
	}
	if c.to, err = loadTable(j.To); err != nil {
		return nil, err
	}
	return c, c.checkScales()
}

// checkScales keeps the count of a Harp clock that is no date apart from UTC.
func (c *converter) checkScales() error {
	const notUTC = "is in the seconds of a Harp clock that was not set to UTC"
	switch from, to := c.from.inHarpTime(), c.to.inHarpTime(); {
	case c.from == nil && to && !c.job.FromHarp:
		return fmt.Errorf("%s %s; for events in that clock's seconds, use --from-harp", c.job.To, notUTC)
	case from && c.to != nil && !to:
		return fmt.Errorf("%s %s, and %s is in UTC; give both recordings one time, as with rigclock decode --via", c.job.From, notUTC, c.job.To)
	case to && c.from != nil && !from:
		return fmt.Errorf("%s %s, and %s is in UTC; give both recordings one time, as with rigclock decode --via", c.job.To, notUTC, c.job.From)
	case from && to:
		c.notes = append(c.notes, "both tables are in Harp time, not UTC, so the result is right only if one Harp clock ran through both recordings")
	case from:
		c.notes = append(c.notes, fmt.Sprintf("the times are not UTC: %s %s", c.job.From, notUTC))
	}
	return nil
}

// singular names one position: sample, frame or seconds.
func singular(units trace.Units) string {
	if units == trace.Seconds {
		return string(units)
	}
	return strings.TrimSuffix(string(units), "s")
}

// convert returns the UTC of each value, and what is wanted: that again, or the
// position in the other recording. Both are valid until the next call.
func (c *converter) convert(values []float64) (utc, result []float64) {
	utc = c.utc[:len(values)]
	if copy(utc, values); !c.reading.plain() {
		for i, value := range utc {
			utc[i] = c.reading.position(value)
		}
	}
	if c.from != nil {
		c.from.AllToUTC(utc)
	}
	result = utc
	if c.to != nil {
		result = c.result[:len(values)]
		copy(result, utc)
		c.to.AllToSource(result)
	}
	c.events += int64(len(values))
	for i, value := range result {
		if math.IsNaN(value) {
			c.countUntimed(values[i], utc[i])
		}
	}
	return utc, result
}

func (c *converter) countUntimed(value, utc float64) {
	switch position := c.reading.position(value); {
	case math.IsNaN(value):
		c.empty++
	case value == onAnotherClock:
		c.restarted++
	case c.from == nil || !math.IsNaN(utc):
		c.notInTarget++
	case position >= c.from.axis.First && position <= c.from.axis.Last:
		c.unmapped++
	default:
		c.outside++
	}
}

// rounding returns a sentence if the events have lost digits that matter, and the step in seconds.
func (c *converter) rounding(in events, r reading) (sentence string, seconds float64) {
	step, cause, cure := in.rounding()
	if seconds = step * r.scale; c.from != nil && !r.stamped {
		seconds /= c.from.rate
	}
	if seconds < 50e-6 {
		return "", 0
	}
	return fmt.Sprintf("%s, which has rounded its largest values to steps of %.2g ms; %s", cause, seconds*1e3, cure), seconds
}

func (c *converter) summary(in events) Summary {
	s := Summary{
		Events: c.events, Untimed: c.empty + c.restarted + c.outside + c.unmapped + c.notInTarget,
		Reading: fmt.Sprintf("read %s as %s", in.clues().label, c.reading),
	}
	rounded, _ := c.rounding(in, c.reading)
	s.Warnings = slices.DeleteFunc(slices.Concat([]string{rounded}, in.warnings(), c.notes, []string{c.reading.doubt}), func(w string) bool { return w == "" })
	if c.events == 0 {
		s.Warnings = append(s.Warnings, c.job.Events+" holds no events")
	}
	if s.Untimed > 0 {
		s.Warnings = append(s.Warnings, fmt.Sprintf("%d of %d events got no time: %s", s.Untimed, s.Events, c.causes()))
	}
	return s
}

func (c *converter) causes() string {
	var causes []string
	add := func(count int64, format string, args ...any) {
		if count > 0 {
			causes = append(causes, fmt.Sprintf("%d ", count)+fmt.Sprintf(format, args...))
		}
	}
	add(c.empty, "without a value")
	add(c.restarted, "on the other side of a restart of the device's clock")
	add(c.unmapped, "in an unmapped stretch")
	if c.from != nil {
		what := map[bool]string{true: "recording", false: "clock table"}[c.from.statesAxis]
		add(c.outside, "outside the %s, which spans %s %.12g to %.12g", what, unitsOf(c.from), c.from.axis.First, c.from.axis.Last)
	}
	if c.to != nil {
		add(c.notInTarget, "unmapped in %s or outside it, which spans %s", c.job.To, c.to.span())
	}
	return strings.Join(causes, "; ")
}
