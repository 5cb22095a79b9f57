package align

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/harp"
)

// chooser decides how events are read. A flag counts most, then what decode read,
// then the names in the file, and last where the values would lie in the recording.
type chooser struct {
	Job
	clues
	spread
	from, to *table
}

func (c chooser) choose() (reading, error) {
	switch {
	case c.from == nil:
		return c.utc()
	case c.from.isLog():
		return c.logged()
	case c.As == asTicks:
		return reading{}, fmt.Errorf("--as ticks is for the table of a log, and %s counts %s", c.From, unitsOf(c.from))
	case c.As != "" && c.As != asSeconds && c.As != asNumbers && c.As != string(unitsOf(c.from)):
		return reading{}, fmt.Errorf("%s counts %s, not %s; check that this is the events' own clock table", c.From, unitsOf(c.from), c.As)
	case c.sorterRate > 0 && !near(c.sorterRate, c.from.rate):
		return reading{}, fmt.Errorf("the params.py beside %s says that %.10g samples a second were sorted, but %s has %.10g; use the clock table of the sorted stream",
			c.Events, c.sorterRate, c.From, c.from.rate)
	case c.from.axis.Stamps != nil && c.SampleRate == 0 && c.areTimes(), c.from.axis.Stamps != nil && c.As == asSeconds:
		r := c.player(c.statedUnit())
		if c.As == "" && c.statedUnit() == 0 && !c.decoded && c.count > 0 && !c.fractions && c.holds(r) {
			r.doubt = c.label + " are whole numbers, and were taken as seconds because of their name; if they are frames, add --as frames"
		}
		return c.unlessRival(r, c.counts(), c.player(time.Millisecond))
	}
	r, err := c.counted()
	if err != nil {
		return r, err
	}
	return c.withOrigin(r)
}

// statedUnit is the unit of time that a flag or the column's name gives, or 0.
func (c chooser) statedUnit() time.Duration {
	if c.decoded {
		return c.TimeUnit
	}
	return cmp.Or(c.TimeUnit, c.unit)
}

// areTimes reports whether the events of a camera are times and not frames.
func (c chooser) areTimes() bool {
	return c.As == "" && (c.statedUnit() != 0 || c.named == trace.Seconds || c.decoded)
}

func (c chooser) reading(name, flag string, scale float64) reading {
	return reading{name: name, flag: flag, scale: scale, offset: c.Offset}
}

// times reads a time line on which a second is perSecond positions.
func (c chooser) times(unit time.Duration, whose string, perSecond float64) reading {
	if unit = cmp.Or(unit, time.Second); unit == time.Second {
		return c.reading("seconds "+whose, "--time-unit 1s", perSecond)
	}
	return c.reading(fmt.Sprintf("units of %v %s", unit, whose), fmt.Sprint("--time-unit ", unit), unit.Seconds()*perSecond)
}

func (c chooser) counts() reading {
	units := string(unitsOf(c.from))
	return c.reading(fmt.Sprintf("%s, counted from 0 in %s", units, cmp.Or(c.from.axis.File, "the decoded file")), "--as "+units, 1)
}

func (c chooser) player(unit time.Duration) reading {
	r := c.times(unit, "on the frames' own timestamps, as a player shows them", 1)
	r.place, r.stamped = c.from.axis.FrameAt, true
	if unit == 0 {
		r.flag = "--as seconds"
	}
	return r
}

// reach returns how far into the recording the least and the greatest value would lie, from 0 to 1.
func (c chooser) reach(r reading) (low, high float64) {
	var first, last float64
	if c.from != nil {
		first, last = c.from.axis.First, c.from.axis.Last
	} else {
		first, last = c.to.start, c.to.end
	}
	return (r.position(c.low) - first) / (last - first), (r.position(c.high) - first) / (last - first)
}

// holds reports whether all events would lie in the recording, or just outside.
func (c chooser) holds(r reading) bool {
	low, high := c.reach(r)
	return low > -0.05 && high < 1.05
}

// misses reports whether most of the events' range would lie outside the recording.
func (c chooser) misses(r reading) bool {
	low, high := c.reach(r)
	return !c.holds(r) && !(min(high, 1)-max(low, 0) > (high-low)/2)
}

func (c chooser) either(a, b reading) error {
	return fmt.Errorf("%s may be %s, or %s; say which with %s or %s", c.label, a.name, b.name, a.flag, b.flag)
}

// unlessRival returns r, unless nothing states it, the events miss the recording, and a rival makes them fit.
func (c chooser) unlessRival(r reading, rivals ...reading) (reading, error) {
	if c.count == 0 || c.As != "" || c.statedUnit() != 0 || c.decoded || !c.misses(r) {
		return r, nil
	}
	for _, rival := range rivals {
		if _, high := c.reach(rival); c.holds(rival) && high > 0.1 {
			return r, c.either(r, rival)
		}
	}
	if c.from == nil {
		return r, nil
	}
	if c.from.harpTime {
		if c.low > c.from.start-60 && c.high < c.from.end+60 {
			return r, fmt.Errorf("%s look like Harp seconds, not like positions in %s; add --from-harp, or else %s", c.label, c.From, r.flag)
		}
		return r, nil
	}
	for _, epoch := range []harp.Epoch{harp.EpochUnix, harp.Epoch1904} {
		if unix := c.low + float64(epoch); math.Abs(unix-c.from.start) < c.from.end-c.from.start+24*3600 {
			return r, fmt.Errorf("%s look like Unix times or Harp seconds, not like positions in %s; add --from-utc", c.label, c.From)
		}
	}
	return r, nil
}

// utc reads Unix times or Harp seconds, which are 66 years apart.
func (c chooser) utc() (reading, error) {
	switch {
	case c.dated && c.FromHarp:
		return reading{}, fmt.Errorf("%s are dates, not Harp seconds", c.label)
	case c.dated:
		return c.reading("dates", "", 1), nil
	case c.to.harpTime:
		const whose = "on the Harp clock"
		return c.unlessRival(c.times(c.statedUnit(), whose, 1), c.times(time.Millisecond, whose, 1), c.times(time.Microsecond, whose, 1))
	}
	r := c.times(c.statedUnit(), "since 1970 (Unix time)", 1)
	since1904 := c.times(c.statedUnit(), "since 1904 (Harp time)", 1)
	since1904.place = func(seconds float64) float64 { return seconds + float64(harp.Epoch1904) }
	const year = 365 * 24 * 3600
	if c.count > 0 && math.Abs(since1904.position(c.high)-c.to.start) < year {
		return since1904, nil
	}
	return c.unlessRival(r, c.times(time.Millisecond, "since 1970", 1), c.times(time.Microsecond, "since 1970", 1), c.times(time.Nanosecond, "since 1970", 1))
}

// logged reads times on the clock of a log, which may have ticks of its own.
func (c chooser) logged() (reading, error) {
	const whose = "on the device's clock"
	tick, perSecond := cmp.Or(c.from.axis.TickSeconds, 1), 1.0
	if unitsOf(c.from) != trace.Seconds {
		perSecond = 1 / tick
	}
	tickUnit := time.Duration(math.Round(tick * 1e9))
	seconds, ticks := c.times(time.Second, whose, perSecond), c.times(tickUnit, whose, perSecond)
	if ticks.whole = c.from.axis.Coded; perSecond != 1 {
		ticks.scale = 1
	}
	switch unit := c.statedUnit(); {
	case c.SampleRate > 0 && !near(c.SampleRate, c.from.rate), c.SampleRate > 0 && perSecond == 1:
		return seconds, fmt.Errorf("--sample-rate is for a clock table in samples or frames, and %s are taken as seconds already; leave it out, or use --time-unit", c.label)
	case c.As == asFrames || c.As == asNumbers || c.As == asSamples && perSecond == 1:
		return seconds, fmt.Errorf("%s is the table of a log, which has no %s; use --as seconds or --as ticks", c.From, c.As)
	case c.As == asTicks && c.from.axis.TickSeconds == 0:
		return seconds, fmt.Errorf("%s does not say how long a tick is; give it, as in --time-unit 10ms", c.From)
	case c.SampleRate > 0:
		return c.times(unit, whose, c.SampleRate), nil
	case c.dated:
		return c.reading("dates "+whose, "", perSecond), nil
	case unit == tickUnit || c.As == asTicks || c.As == asSamples:
		return ticks, nil
	case unit != 0 || c.As == asSeconds:
		return c.times(unit, whose, perSecond), nil
	case tick == 1:
		return c.unlessRival(ticks, c.times(time.Millisecond, whose, 1), c.times(time.Microsecond, whose, 1))
	case c.rows && perSecond == 1:
		return seconds, nil
	case c.decoded || c.ticks || c.rows || c.named == trace.Samples || c.count == 0:
		return ticks, nil
	}
	return c.ticksOrSeconds(ticks, seconds)
}

func (c chooser) ticksOrSeconds(ticks, seconds reading) (reading, error) {
	ticks.flag, seconds.flag = "--as ticks", "--as seconds"
	switch _, high := c.reach(ticks); {
	case c.misses(seconds):
		return c.unlessRival(ticks)
	// Where a code follows the point, a fraction speaks for seconds only if it is one of whole ticks.
	case c.misses(ticks), c.fractions && high < 0.02 && !(ticks.whole && c.finest && c.from.axis.TickSeconds >= 0.01):
		return seconds, nil
	}
	return ticks, c.either(ticks, seconds)
}

// rateAdvice names no number: the table's true rate in place of the nominal one would be off by its drift.
const rateAdvice = "check that this is their own table, and add --sample-rate with the exact rate that turned them into seconds (not the true rate that decode reports)"

// timeAdvice says how to go on with events that are times.
func (c chooser) timeAdvice() string {
	switch {
	case c.numbers && c.from.axis.Numbers != nil:
		return "align the sample_numbers.npy beside it instead, since Open Ephys may have moved these seconds to another stream's clock"
	case c.from.axis.Stamps != nil:
		return "add --as seconds if they are a video player's"
	case unitsOf(c.from) == trace.Frames:
		return "a player's seconds need the video's timestamps, which this table lacks, so decode the video again; only if they are frames divided by a rate, give it with --sample-rate"
	}
	return rateAdvice
}

// counted reads samples or frames, which may have been divided by a rate.
func (c chooser) counted() (reading, error) {
	r, unit, units := c.counts(), c.statedUnit(), unitsOf(c.from)
	switch {
	case c.SampleRate > 0 && !near(c.SampleRate, c.from.rate):
		return r, fmt.Errorf("--sample-rate is %.10g, but %s has %.10g %s a second; check that this is the events' own clock table", c.SampleRate, c.From, c.from.rate, units)
	case c.SampleRate > 0:
		return c.divided()
	case unit == 0 && c.As != asSeconds:
		return c.unlessTimes(r)
	case near(c.from.rate*unit.Seconds(), 1):
		return r, nil // An older table of a log counts that log's own ticks.
	case c.TimeUnit == 0 && c.As != "" && c.As != asSeconds:
		return r, nil
	}
	return r, fmt.Errorf("%s are times, but %s counts %s; %s, or give the %s themselves", c.label, c.From, units, c.timeAdvice(), units)
}

// divided reads times that were made from positions. A player's are the same only if no frame is missing.
func (c chooser) divided() (reading, error) {
	whose := fmt.Sprintf("made by dividing %s by %.10g", unitsOf(c.from), c.SampleRate)
	r := c.times(c.statedUnit(), whose, c.SampleRate)
	if c.As != "" || c.count == 0 {
		return r, nil
	}
	if c.from.axis.Numbers == nil {
		if _, err := c.unlessRival(r, c.times(time.Millisecond, whose, c.SampleRate)); err != nil {
			return r, err
		}
	}
	for n, stamp := range c.from.axis.Stamps {
		if frame := stamp * c.SampleRate; math.Abs(frame-float64(n)) > 0.5 && min(frame, float64(n)) <= r.position(c.high)+1 {
			r.flag = "--as frames"
			return r, c.either(r, c.player(0))
		}
	}
	return r, nil
}

// unlessTimes looks for the commonest slips. Times taken for samples all fall in the
// first part of the recording, and numbers from 1 one place late, where they look right.
func (c chooser) unlessTimes(r reading) (reading, error) {
	units, rate := unitsOf(c.from), c.from.rate
	if c.count == 0 || c.As != "" || c.decoded {
		return r, nil
	}
	if c.Offset == 0 && c.low == 1 && c.high == float64(c.count) && c.from.statesAxis {
		if c.high == c.from.axis.Last+1 {
			return r, fmt.Errorf("%s run from 1 to %.0f, and the recording's %s from 0 to %.0f; add --offset 1, or %s if they do count from 0", c.label, c.high, units, c.high-1, r.flag)
		}
		r.doubt = fmt.Sprintf("%s begin at 1, and %s count from 0; if they are MATLAB's, add --offset 1", c.label, units)
	}
	if c.Offset == 0 && c.low >= 1 && c.high == c.from.axis.Last+1 && c.from.statesAxis {
		r.doubt = fmt.Sprintf("%s end one past the last of the %s, which count from 0; if they are MATLAB's, add --offset 1", c.label, units)
	}
	if c.named == units || c.rows || c.numbers && c.from.axis.Numbers != nil && !c.fractions {
		return r, nil
	}
	length := c.from.axis.Last / rate
	for _, unit := range []time.Duration{time.Second, time.Millisecond} {
		last, faster := (c.high-c.Offset)*unit.Seconds(), rate*unit.Seconds()
		if faster < 1.1 || last > 1.1*length+60*unit.Seconds() {
			continue
		}
		name := map[time.Duration]string{time.Second: "seconds", time.Millisecond: "milliseconds (--time-unit 1ms)"}[unit]
		const many = 20
		// Whole seconds would spread over the recording. A row for each frame, of a clip, looks the same.
		spreads := last > length/2 && faster > 15 && (units == trace.Samples || float64(c.count) != c.high-c.low+1)
		switch {
		case c.fractions || spreads && c.count >= many:
			return r, fmt.Errorf("%s counts %s, but %s look like %s: as %s they would all lie at the very start; %s; or, if they are %s, add %s",
				c.From, units, c.label, name, units, c.timeAdvice(), units, r.flag)
		// A few early frames are likely enough, a few early samples are not.
		case spreads || rate > 500 && unit == time.Second:
			cure := map[bool]string{false: "--sample-rate", true: "--as seconds"}[c.from.axis.Stamps != nil]
			r.doubt = fmt.Sprintf("the events were taken as %s, and all lie at the very start of the recording; if they are %s, the result is wrong, and %s puts it right", units, name, cure)
			return r, nil
		}
	}
	if c.fractions && c.from.statesAxis && !c.from.axis.Endless {
		r.doubt = fmt.Sprintf("%s have fractions, and were taken as %s all the same; %s confirms that", c.label, units, r.flag)
	}
	if c.from.axis.Stamps != nil {
		return c.unlessRival(r, c.player(time.Millisecond))
	}
	return r, nil
}

// withOrigin decides between rows, as a spike sorter counts, and the sample numbers of Open Ephys.
func (c chooser) withOrigin(rows reading) (reading, error) {
	axis := c.from.axis
	runs := axis.Numbers
	if !slices.ContainsFunc(runs, func(r trace.Run) bool { return r.Row != r.Number }) {
		if c.As == asNumbers && len(runs) == 0 && (!c.from.statesAxis || !axis.Endless) {
			return rows, fmt.Errorf("%s holds no sample numbers; decode the Open Ephys folder again, or give the first one with --offset", c.From)
		}
		if c.numbers && c.As == "" && c.Offset == 0 && !c.from.statesAxis {
			rows.doubt = c.From + " does not hold the first sample number, so the events were taken as rows; if they are the numbers of Open Ephys, decode the recording again"
		}
		return c.unlessRival(rows)
	}
	numbers := rows
	numbers.name = fmt.Sprintf("Open Ephys sample numbers, of which %d is row %d of %s", runs[0].Number, runs[0].Row, cmp.Or(axis.File, "the decoded file"))
	numbers.flag, numbers.doubt, numbers.place = "--as "+asNumbers, "", func(n float64) float64 { return rowOf(runs, n) }
	rows.flag = "--as " + asSamples
	if c.SampleRate > 0 {
		numbers.name = fmt.Sprintf("seconds made by dividing by %.10g the %s", c.SampleRate, numbers.name)
	}

	// The GUI may write an event from just before or after the samples that it saved.
	slack, end := c.from.rate/2, runs[len(runs)-1]
	low, high := rows.position(c.low), rows.position(c.high)
	switch {
	case c.As == asSamples || c.As == "" && (c.rows || c.count == 0):
		return rows, nil
	case c.As == asNumbers || c.numbers:
	case low < float64(runs[0].Number)-slack:
		return c.unlessRival(rows)
	case high <= axis.Last+slack || high > float64(end.Number+end.Count)+slack:
		return rows, c.either(rows, numbers)
	}
	for i := 1; i < len(runs); i++ {
		if runs[i].Number < runs[i-1].Number+runs[i-1].Count {
			return rows, fmt.Errorf("the sample numbers start again at row %d, so one may stand for two rows; give rows, with %s", runs[i].Row, rows.flag)
		}
	}
	return numbers, nil
}
