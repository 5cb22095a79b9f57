package recording

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/rigclock/rigclock/recording/internal/clock/solve"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// The days on which the NeuroKairos sender was put right.
var (
	dayFixed  = time.Date(2025, time.November, 10, 0, 0, 0, 0, time.UTC)
	zoneFixed = time.Date(2026, time.February, 16, 0, 0, 0, 0, time.UTC)
)

// judged returns the summary with its problems and its verdict.
func (c *cut) judged(s Summary, tables []*ClockTable, log *logged, opts Options) Summary {
	problems := slices.Concat(
		c.senderProblems(s, opts), log.problems(s), c.gapProblems(s, len(tables)), c.pauseProblems(s), lossProblems(s), c.signalProblems(s, tables), c.place.Trace.Warnings)
	s.Problems = append([]string{}, problems...) // never null in JSON
	s.Verdict, s.Conclusion = conclude(s, c.unconfirmed())
	return s
}

func (c *cut) unconfirmed() bool {
	return slices.ContainsFunc(c.parts, func(p part) bool { return c.timeline.Segments[p.segment].Unconfirmed })
}

// senderProblems are the reasons for which a well-decoded time may still not be UTC.
func (c *cut) senderProblems(s Summary, opts Options) (problems []string) {
	if c.timeline.Coarse {
		problems = append(problems, "The recording has under four steps for each bit of the Harp clock. If that clock's baud rate is off, every word may be misread alike, "+
			"by a minute or more. Check the time against your notes, and record the slow clock at 5 kHz or more, and the sync clock at 500 kHz.")
	}
	if c.timeline.NotUTC {
		return append(problems, "These times are Harp time, not UTC: the clock's count is too small to be a date, so it was never set. "+
			"They agree with the timestamps of Harp devices on the same clock, and no output gives a Unix time.")
	}
	if c.unconfirmed() {
		remedy := "Two unbroken minutes of timecode would confirm them."
		if c.timeline.Intermittent {
			remedy = "Each bit has its own second of the minute, and must be seen in two minutes: record for longer, or keep the timecode in view."
		}
		problems = append(problems, "The time is unconfirmed: the recording holds some of its bits only once, and a frame has no checksum. "+
			"Check the date and minute against your notes. "+remedy)
	}
	extent := c.place.Extent()
	if slices.ContainsFunc(c.timeline.Unproven, func(u trace.Span) bool { return u.From < extent.To && u.To > extent.From }) {
		problems = append(problems, "Some of this file's timecode, beyond a change of file or a silence, is in step with the rest to the second but too short to show the minute. "+
			"A pause of exactly whole minutes there would go unseen; check the time against your notes or the file's date.")
	}
	// A file that takes its time from another has that one's problems among its warnings.
	mayBeOlder := c.timeline.Timecode == solve.IRIGH && opts.SenderZone == nil
	if mayBeOlder && s.Start.Before(zoneFixed) {
		problems = append(problems, "Before 2026-02-16 the NeuroKairos sender sent local time, which is read here as UTC. "+
			"Give the Pi's time zone with --sender-zone, or --sender-zone UTC if this is right.")
	}
	if mayBeOlder && !opts.DayFromZero && s.Start.Before(dayFixed) {
		problems = append(problems, "Before 2025-11-10 the NeuroKairos sender's date was one day early. If this one is, add --day-from-zero.")
	}
	var unsure []float64
	for _, second := range c.seconds() {
		if status := c.timeline.statusAt(second.onRun); status != nil && (status.Stratum == worstStratum || status.DispersionUnderMs == 0) {
			unsure = append(unsure, second.unix())
		}
	}
	if unsure != nil {
		problems = append(problems, fmt.Sprintf("For %s between %s and %s UTC the sender said that its clock was unsynchronised or poorly so. "+
			"Recordings of that sender still agree with each other, but may be off UTC.",
			solve.Span(float64(len(unsure))), utc(unsure[0]).Format(time.TimeOnly), utc(unsure[len(unsure)-1]).Format(time.TimeOnly)))
	}
	return problems
}

// mostListed keeps the problems of a badly broken recording readable.
const mostListed = 10

func (c *cut) gapProblems(s Summary, tables int) (problems []string) {
	// Lost frames are one problem, however many places they leave without a time.
	others := slices.DeleteFunc(slices.Clone(s.Unmapped), func(u Stretch) bool {
		gaps := c.timeline.gapsIn(trace.Span{From: c.place.OnRun(u.From), To: c.place.OnRun(u.To)})
		return len(gaps) == 1 && gaps[0].Lost
	})
	for _, u := range others[:min(len(others), mostListed)] {
		problems = append(problems, fmt.Sprintf("No time for %s %s to %s (%s): %s.",
			s.Units, s.position(u.From), s.position(u.To), solve.Span((u.To-u.From)/s.Rate), u.Reason))
	}
	if more := len(others) - mostListed; more > 0 {
		problems = append(problems, fmt.Sprintf("There is no time for %s either; the clock table's metadata lists them all.", count(more, "more stretch", "more stretches")))
	}
	if tables > 1 {
		problems = append(problems, fmt.Sprintf("Time runs backwards, so there are %d clock tables, each for its own part of the recording.", tables))
	}
	return problems
}

// pauseProblems warns those who would take files that are only numbered for one recording.
func (c *cut) pauseProblems(s Summary) []string {
	if !c.place.Joined || s.Piece.SecondsAfterPrevious == nil || *s.Piece.SecondsAfterPrevious == 0 {
		return nil
	}
	how := "a pause of "
	if *s.Piece.SecondsAfterPrevious < 0 {
		how = "an overlap of "
	}
	seconds := math.Abs(*s.Piece.SecondsAfterPrevious)
	problem := "This file does not continue the one before: there is " + how + solve.Span(seconds) + ". "
	if seconds > 0.5 && math.Abs(math.Remainder(seconds, 1)) <= 2*s.UncertaintySeconds {
		return []string{problem + "That is a whole number of seconds, which the timecode places only roughly. If as much was lost within either file instead, " +
			"the times between that loss and the change of file are off by it. Do not count on from one file into the other."}
	}
	return []string{problem + "Each file's own table is right, but do not count on from one into the other."}
}

func lossProblems(s Summary) []string {
	if len(s.Losses) == 0 {
		return nil
	}
	total, unplaced := int64(0), ""
	for _, l := range s.Losses {
		if total += l.Count; l.Count > 1 && l.To-l.From > 1 {
			unplaced = " Where more than one was lost, the frames among which that happened have no time."
		}
	}
	return []string{fmt.Sprintf("The recording lost %d of its %s, in %s, which the losses CSV lists. The table allows for them.%s",
		total, s.Units, count(len(s.Losses), "place", "places"), unplaced)}
}

func (c *cut) signalProblems(s Summary, tables []*ClockTable) (problems []string) {
	// No crystal is this far off, and it allows for 29.97 frames a second stated as 30.
	const rateTolerance = 0.002
	read := c.place.Trace
	if _, rate := rates(c.parts); read.NominalRate > 0 && math.Abs(rate/read.NominalRate-1) > rateTolerance {
		problems = append(problems, fmt.Sprintf("The timecode shows %.7g %s a second, not the stated %.7g. The table follows the timecode; "+
			"check that the rate, the time unit and the number of channels are what you think.", rate, read.Units, read.NominalRate))
	}

	// A VCD shows delays that no rig could: these are under one sample at 30 kHz.
	const harmless = 33e-6
	var timed, outliers, farOutliers, glitches int
	var outvoted []float64
	for _, p := range c.solvedPulses() {
		switch {
		case p.Glitch:
			glitches++
		case p.Timed:
			timed++
		}
		if p.Outlier {
			outliers++
			if math.Abs(p.Residual) > harmless {
				farOutliers++
			}
		}
		if p.Outvoted {
			outvoted = append(outvoted, float64(p.Unix))
		}
	}
	if n := len(outvoted); n > 0 {
		what := "frames outvoted " + count(n, "wrong bit", "wrong bits")
		if c.timeline.Timecode != solve.IRIGH {
			what = "words outvoted " + count(n, "damaged word", "damaged words")
		}
		problems = append(problems, fmt.Sprintf("The neighbouring %s, at %s.", what, c.timeline.clockTimes(outvoted...)))
	}
	// A sound sender has a late or missing edge now and then.
	const usual = 0.02
	rows := len(c.seconds())
	if float64(farOutliers) > max(usual*float64(rows), 2) {
		problems = append(problems, fmt.Sprintf("The fit left out %d of %d edges, which were late or out of line.", outliers, timed))
	}
	// A file that takes its time from another has no timecode to miss a pulse of.
	if c.timeline.Timecode != "" && float64(rows-timed) > max(usual*float64(rows), 2) {
		cause := "; check the cable and the threshold."
		if c.timeline.Intermittent {
			cause = ": the timecode is seen only in parts, as when an LED is hidden or zeros lie between trials. If neither is so, the contact is loose."
		}
		problems = append(problems, fmt.Sprintf("The fit bridged %d missing pulses%s", rows-timed, cause))
	}
	if glitches > 0 {
		problems = append(problems, fmt.Sprintf("The decoder ignored %s; check the cable and its ground.", count(glitches, "glitch", "glitches")))
	}
	if step := s.Resolution / s.Rate; len(s.Losses) == 0 && s.WorstUncertaintySeconds > max(2.5*s.UncertaintySeconds, 2.4*step, 10e-6) {
		for _, t := range tables {
			if row := slices.Index(t.uncertainty, s.WorstUncertaintySeconds); row >= 0 {
				return append(problems, fmt.Sprintf("Near %s the time is good only to %s: the recording's clock changed suddenly, "+
					"a sample or two were lost, or the signal was missing or irregular.", c.timeline.clockTimes(t.reference[row]), solve.Span(s.WorstUncertaintySeconds)))
			}
		}
	}
	return problems
}

func conclude(s Summary, unconfirmed bool) (verdict Verdict, conclusion string) {
	usual, worst := solve.Span(s.UncertaintySeconds), solve.Span(s.WorstUncertaintySeconds)
	accuracy := fmt.Sprintf("within %s of the sender's clock", usual)
	if usual != worst {
		accuracy = fmt.Sprintf("typically %s (%s at worst)", accuracy, worst)
	}
	if s.HarpTime != nil {
		accuracy += ", in Harp time and not in UTC"
	}
	switch {
	case len(s.Unmapped) > 0:
		verdict = Partial
		conclusion = fmt.Sprintf("%.1f%% of the recording has a time, %s. There is none for %s.",
			math.Floor(s.MappedFraction*1000)/10, accuracy, count(len(s.Unmapped), "stretch", "stretches"))
	case len(s.Problems) > 0:
		verdict = Check
		conclusion = fmt.Sprintf("The whole recording has a time, %s, but read the problems before you use it.", accuracy)
	default:
		verdict = Good
		conclusion = fmt.Sprintf("The whole recording has a time, %s.", accuracy)
	}
	if unconfirmed {
		conclusion += " The date and minute are unconfirmed: some of their bits were read only once."
	}
	return verdict, conclusion + s.SenderLog.conclusion()
}

// position formats a position for people.
func (s Summary) position(p float64) string {
	if s.Units == trace.Seconds {
		return strconv.FormatFloat(p, 'f', 3, 64)
	}
	return strconv.FormatFloat(p, 'f', 0, 64)
}

func count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return strconv.Itoa(n) + " " + many
}
