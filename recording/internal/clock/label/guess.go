package label

import (
	"slices"
	"time"

	"github.com/rigclock/rigclock/timecode/irig"
)

// maxTies is the most timelines that one window may leave open and still be of use.
const maxTies = 8

// longestWindow is the most pulses that a guess is made from.
const longestWindow = 10 * irig.FrameBits

// guess returns the timelines that best explain a window of a minute or a few. The
// window may start anywhere in a frame, and may have unreadable and wrong symbols.
func (s Sender) guess(window []Pulse) (timelines []Timeline) {
	start, ok := frameStart(window)
	if !ok {
		return nil
	}
	// The fields are settled from the seconds upwards, since each one's carry into
	// the next frame depends only on those below it.
	steps := func(n int, size int64) func(int64) []int64 {
		return func(base int64) []int64 {
			options := make([]int64, n)
			for i := range options {
				options[i] = base + int64(i)*size
			}
			return options
		}
	}
	walls := []int64{time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC).Unix()}
	for _, stage := range []struct {
		field   field
		options func(int64) []int64
	}{
		{secondField, steps(60, 1)},
		{minuteField, steps(60, 60)},
		{hourField, steps(24, 3600)},
		{dayField, steps(366+365, 86400)}, // a leap year and a common one end on different days
		{dateField, sameDayOfEveryYear},
	} {
		var options []int64
		for _, wall := range walls {
			options = append(options, stage.options(wall)...)
		}
		slices.Sort(options)
		if walls = s.bestWalls(slices.Compact(options), stage.field, window, start); len(walls) > maxTies {
			return nil
		}
	}
	for _, wall := range walls {
		for _, unix := range s.instants(wall) {
			timelines = append(timelines, Timeline{Offset: unix - start, Phase: int64(mod60(unix))})
		}
	}
	return timelines
}

func sameDayOfEveryYear(wall int64) (options []int64) {
	t := time.Unix(wall, 0).UTC()
	for year := 2000; year < 2100; year++ {
		if option := time.Date(year, time.January, t.YearDay(), t.Hour(), t.Minute(), t.Second(), 0, time.UTC); option.Year() == year {
			options = append(options, option.Unix())
		}
	}
	return options
}

// bestWalls returns those times for the frame at start that the fewest symbols of one field contradict.
// A symbol that may be cut counts for less.
func (s Sender) bestWalls(options []int64, f field, window []Pulse, start int64) (best []int64) {
	window = slices.DeleteFunc(slices.Clone(window), func(p Pulse) bool { return !f.has(mod60(p.Second - start)) })
	fewest := cutOdds * len(window)
	for _, wall := range options {
		var frame irig.Frame
		wrong, encoded := 0, int64(-1)
		for _, p := range window {
			bit := mod60(p.Second - start)
			if since := p.Second - start - int64(bit); since != encoded {
				encoded, frame = since, s.wallFrame(wall+since)
			}
			if contradicts(&frame, bit, p.Symbol) {
				if wrong++; !p.cutFrom(frame[bit]) {
					wrong += cutOdds - 1
				}
				if wrong > fewest {
					break
				}
			}
		}
		if wrong < fewest {
			fewest, best = wrong, best[:0]
		}
		if wrong == fewest {
			best = append(best, wall)
		}
	}
	return best
}

// frameStart returns the Second at which the window's first frame starts, if the
// markers and reserved bits show it.
func frameStart(window []Pulse) (start int64, ok bool) {
	if len(window) == 0 {
		return 0, false
	}
	fewest := 1 + len(window)/30
	for back := range int64(irig.FrameBits) {
		if wrong := misfits(window, window[0].Second-back); wrong < fewest {
			fewest, start, ok = wrong, window[0].Second-back, true
		}
	}
	return start, ok
}

// misfits counts the symbols that no frame has in their place, if one starts at start.
func misfits(window []Pulse, start int64) (n int) {
	for _, p := range window {
		if impossible(mod60(p.Second-start), p.Symbol) {
			n++
		}
	}
	return n
}

// candidates returns every timeline that some part of the recording suggests, each
// with the range of pulses in which it is worth considering.
func (s Sender) candidates(pulses []Pulse) (states []*state) {
	// Two different timelines contradict each other at least once a minute, so in
	// three minutes one of them has lost by more than the margin.
	const reach = 200
	var recent []*state
	support := func(t Timeline, first, end int) {
		i := slices.IndexFunc(recent, func(c *state) bool { return c.timeline == t })
		if i < 0 {
			i = len(recent)
			recent = append(recent, &state{known: true, timeline: t, first: max(first-reach, 0)})
			states = append(states, recent[i])
		}
		recent[i].end = max(recent[i].end, min(end+reach, len(pulses)))
		recent[i].support++
	}
	for first := range pulses {
		end := windowEnd(pulses, first, irig.FrameBits)
		lastBeforeBreak := first > 0 && end > windowEnd(pulses, first-1, irig.FrameBits) && (end == len(pulses) || pulses[end].AfterBreak)
		if first%10 != 0 && !pulses[first].AfterBreak && !lastBeforeBreak {
			continue
		}
		recent = slices.DeleteFunc(recent, func(c *state) bool { return c.end < first })
		settled := false
		for _, c := range recent {
			if s.agrees(c.timeline, pulses[first:end]) {
				support(c.timeline, first, end)
				settled = true
			}
		}
		if settled {
			continue
		}
		// One minute finds a short piece, and a longer window outvotes a wrong or missing bit.
		for _, end := range slices.Compact([]int{end, longWindowEnd(pulses, first)}) {
			if end-first < irig.FrameBits/2 {
				continue
			}
			for _, t := range s.guess(pulses[first:end]) {
				support(t, first, end)
			}
		}
	}
	for _, c := range states {
		c.wrong = s.Contradictions(c.timeline, pulses[c.first:c.end])
	}
	return states
}

// longWindowEnd takes three minutes, and where the timecode has holes goes on to a break
// or until every bit of the frame has been read twice.
func longWindowEnd(pulses []Pulse, first int) int {
	least := windowEnd(pulses, first, 3*irig.FrameBits)
	var reads [irig.FrameBits]int
	end := first
	for ; end < min(first+longestWindow, len(pulses)) && (end < least || slices.Min(reads[:]) < 2 && !pulses[end].AfterBreak); end++ {
		if pulses[end].Symbol != irig.Invalid {
			reads[mod60(pulses[end].Second)]++
		}
	}
	return end
}

func windowEnd(pulses []Pulse, first int, seconds int64) int {
	end := first
	for end < len(pulses) && pulses[end].Second < pulses[first].Second+seconds {
		end++
	}
	return end
}
