package recording

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rigclock/rigclock/recording/internal/clock/fit"
	"github.com/rigclock/rigclock/recording/internal/clock/solve"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/irig"
)

// The days on which the NeuroKairos sender was put right.
var (
	dayFixed  = time.Date(2025, time.November, 10, 0, 0, 0, 0, time.UTC)
	zoneFixed = time.Date(2026, time.February, 16, 0, 0, 0, 0, time.UTC)
)

func (r *Result) measure(solution *solve.Solution) {
	r.Start, _ = r.ends(r.Tables[0])
	_, r.End = r.ends(r.Tables[len(r.Tables)-1])
	r.Rate = meanRate(r.Segments)
	r.PulseCount, r.FrameCount = len(r.Pulses), len(r.Frames)

	var bounds []float64
	for _, t := range r.Tables {
		bounds = append(bounds, t.uncertainty...)
	}
	r.UncertaintySeconds, r.WorstUncertaintySeconds = fit.Median(bounds), slices.Max(bounds)
	var squares, used float64
	for _, p := range solution.Pulses {
		if p.Timed && !p.Outlier {
			squares += p.Residual * p.Residual
			used++
		}
	}
	r.ResidualRMSSeconds = math.Sqrt(squares / used)
	r.MappedFraction = 1
	for _, s := range r.Unmapped {
		r.MappedFraction = max(r.MappedFraction-(s.To-s.From)/(r.LastPosition-r.FirstPosition), 0)
	}
}

// senderProblems are the reasons for which a well-decoded time may still not be UTC.
func (r *Result) senderProblems(solution *solve.Solution, opts Options) (problems []string) {
	if solution.Unconfirmed {
		problems = append(problems, "The time is unconfirmed: some of its bits were sent only once, and a frame has no checksum. "+
			"Check the date and minute against your notes, and record for over two minutes next time.")
	}
	if opts.SenderZone == nil && r.Start.Before(zoneFixed) {
		problems = append(problems, "Before 2026-02-16 the NeuroKairos sender sent local time, which is read here as UTC. "+
			"Give the Pi's time zone with --sender-zone, or --sender-zone UTC if this is right.")
	}
	if opts.SenderZone == nil && !opts.DayFromZero && r.Start.Before(dayFixed) {
		problems = append(problems, "Before 2025-11-10 the NeuroKairos sender's date was one day early. If this one is, add --day-from-zero.")
	}
	var unsure []float64
	for _, t := range r.Tables {
		for row := range t.stratum {
			if t.stratum[row] == worstStratum || math.IsInf(t.dispersionMs[row], 0) {
				unsure = append(unsure, t.reference[row])
			}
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

func (r *Result) gapProblems() (problems []string) {
	for _, s := range r.Unmapped[:min(len(r.Unmapped), mostListed)] {
		problems = append(problems, fmt.Sprintf("No time for %s %s to %s (%s): %s.",
			r.Units, r.position(s.From), r.position(s.To), solve.Span((s.To-s.From)/r.Rate), s.Reason))
	}
	if more := len(r.Unmapped) - mostListed; more > 0 {
		problems = append(problems, fmt.Sprintf("There is no time for %s either; the clock table's metadata lists them all.", count(more, "more stretch", "more stretches")))
	}
	if len(r.Tables) > 1 {
		problems = append(problems, fmt.Sprintf("Time runs backwards, so there are %d clock tables, each for its own part of the recording.", len(r.Tables)))
	}
	return problems
}

func (r *Result) signalProblems(solution *solve.Solution) (problems []string) {
	// No crystal is this far off, and it allows for 29.97 frames a second stated as 30.
	const rateTolerance = 0.002
	if r.StatedRate > 0 && math.Abs(r.Rate/r.StatedRate-1) > rateTolerance {
		problems = append(problems, fmt.Sprintf("The timecode shows %.7g %s a second, not the stated %.7g. The table follows the timecode; "+
			"check that the rate, the time unit and the number of channels are what you think.", r.Rate, r.Units, r.StatedRate))
	}

	// A VCD shows delays that no rig could: these are under one sample at 30 kHz.
	const harmless = 33e-6
	var timed, outliers, farOutliers, glitches int
	var outvoted []string
	for _, p := range solution.Pulses {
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
			outvoted = append(outvoted, time.Unix(p.Unix, 0).UTC().Format(time.TimeOnly))
		}
	}
	if n := len(outvoted); n > 0 {
		if n > mostListed {
			outvoted = append(outvoted[:mostListed], "and more")
		}
		problems = append(problems, fmt.Sprintf("The neighbouring frames outvoted %s, at %s UTC.", count(n, "wrong bit", "wrong bits"), strings.Join(outvoted, ", ")))
	}
	// A sound sender has a late or missing edge now and then.
	const usual = 0.02
	rows := 0
	for _, t := range r.Tables {
		rows += len(t.source)
	}
	if float64(farOutliers) > max(usual*float64(rows), 2) {
		problems = append(problems, fmt.Sprintf("The fit left out %d of %d edges, which were late or out of line.", outliers, timed))
	}
	if float64(rows-timed) > max(usual*float64(rows), 2) {
		problems = append(problems, fmt.Sprintf("The fit bridged %d missing pulses; check the cable and the threshold.", rows-timed))
	}
	if glitches > 0 {
		problems = append(problems, fmt.Sprintf("The decoder ignored %s; check the cable and its ground.", count(glitches, "glitch", "glitches")))
	}
	if step := r.Resolution / r.Rate; r.WorstUncertaintySeconds > max(2.5*r.UncertaintySeconds, 2.4*step, 10e-6) {
		for _, t := range r.Tables {
			if row := slices.Index(t.uncertainty, r.WorstUncertaintySeconds); row >= 0 {
				return append(problems, fmt.Sprintf("Near %s UTC the time is good only to %s: the recording's clock changed suddenly, "+
					"a sample or two were lost, or the edges were irregular.", utc(t.reference[row]).Format(time.TimeOnly), solve.Span(r.WorstUncertaintySeconds)))
			}
		}
	}
	return problems
}

func (r *Result) conclude(solution *solve.Solution) {
	usual, worst := solve.Span(r.UncertaintySeconds), solve.Span(r.WorstUncertaintySeconds)
	accuracy := fmt.Sprintf("within %s of the sender's clock", usual)
	if usual != worst {
		accuracy = fmt.Sprintf("typically %s (%s at worst)", accuracy, worst)
	}
	switch {
	case len(r.Unmapped) > 0:
		r.Verdict = Partial
		r.Conclusion = fmt.Sprintf("%.1f%% of the recording has a time, %s. There is none for %s.",
			math.Floor(r.MappedFraction*1000)/10, accuracy, count(len(r.Unmapped), "stretch", "stretches"))
	case len(r.Problems) > 0:
		r.Verdict = Check
		r.Conclusion = fmt.Sprintf("The whole recording has a time, %s, but read the problems before you use it.", accuracy)
	default:
		r.Verdict = Good
		r.Conclusion = fmt.Sprintf("The whole recording has a time, %s.", accuracy)
	}
	if solution.Unconfirmed {
		r.Conclusion += fmt.Sprintf(" It is too short for a second frame to confirm the date and minute, which takes %d s.", 2*irig.FrameBits)
	}
}

// position formats a position for people.
func (r *Result) position(p float64) string {
	if r.Units == trace.Seconds {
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
