package scan

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"
)

// mostLines is how many lines are followed through a file and compared. More
// than that are crosstalk from one of them.
const mostLines = 8

// survey finds the lines of a file that carry a timecode.
type survey struct {
	Request
	src      *source
	channels []int // those looked at

	// What it saw on the way, to explain a failure.
	ranges  map[int][2]float64 // the least and greatest value of each channel
	regular *line              // a signal that has a rhythm, but not the one wanted

	harp       []harpLine
	harpSought bool

	row, table, signal []float64
}

func newSurvey(src *source, req Request) *survey {
	s := &survey{Request: req, src: src, ranges: map[int][2]float64{}}
	if req.Channel != nil {
		s.channels = []int{*req.Channel}
		return s
	}
	for c := range src.file.Channels {
		d := s.describe(c)
		if d.Electrode || req.Channels != nil && req.Bit != nil && !d.Digital && slices.ContainsFunc(req.Channels, isDigital) {
			continue
		}
		s.channels = append(s.channels, c)
	}
	return s
}

func isDigital(c Channel) bool { return c.Digital }

// lines returns the timecode lines, best first.
func (s *survey) lines() []*line {
	if len(s.channels) == 0 {
		return nil
	}
	// Breaks within a grid would spoil what it shows of the rhythm.
	broken := len(s.Breaks) > 0 && s.src.file.Rows/int64(len(s.Breaks)) < 4*gridRows*s.stride()
	if broken && !s.Rival {
		if lines := s.inFragments(); len(lines) > 0 {
			return lines
		}
	}
	spacings := strides
	if s.Rate > 0 {
		// The stated rate comes first. The others show when it is wrong.
		spacings = append([]int64{s.stride()}, strides...)
	}
	if s.Rival {
		spacings = spacings[:1]
	}
	for _, stride := range spacings {
		if lines := s.onGrids(stride, 3); len(lines) > 0 {
			return lines
		}
	}
	if s.Quick || len(s.harpLines()) > 0 {
		return nil
	}
	// The cable may have been in for only a part of the recording.
	for i, stride := range spacings {
		n := 400
		if i > 0 && s.Rate > 0 {
			break
		} else if i > 0 {
			n = 12
		}
		if lines := s.onGrids(stride, n); len(lines) > 0 {
			return lines
		}
	}
	if !broken {
		if lines := s.inFragments(); len(lines) > 0 {
			return lines
		}
	}
	return s.search(s.channels)
}

// stride is the spacing of a grid at the stated rate.
func (r Request) stride() int64 { return int64(max(1, min(r.Rate/16, 1e9))) }

// wanted refuses a pulse train that is not one a second, such as a camera's trigger.
// IRIG-H is itself at any rate, and a mismatch is reported later.
func (r Request) wanted(found rhythm) bool {
	return !r.PPS || r.Rate == 0 || math.Abs(found.period/r.Rate-1) < rateTolerance
}

func (s *survey) onGrids(stride int64, n int) []*line {
	var all []sighting
	most := gridRows
	for _, first := range places(s.src.file.Rows, gridRows*stride, n) {
		if s.src.ok() {
			// The last look still reaches the end.
			all = append(all, s.look(grid{min(first+int64(gridRows-most)*stride, s.src.file.Rows-1), stride}, most)...)
		}
		// Once a clear line shows how long a second is, a shorter look finds any rival.
		if i := slices.IndexFunc(all, func(seen sighting) bool { return !seen.doubtful && s.wanted(seen.rhythm) }); i >= 0 {
			most = min(gridRows, int(searchSeconds*all[i].period/float64(stride)))
		}
	}
	all = slices.DeleteFunc(all, func(seen sighting) bool { return !s.wanted(seen.rhythm) })
	// A digital line has no analogue delay, and an upright one no inverter's.
	slices.SortStableFunc(all, func(a, b sighting) int {
		return cmp.Or(compareBool(a.bit == noBit, b.bit == noBit),
			cmp.Compare(b.share(), a.share()), cmp.Compare(b.clarity, a.clarity), compareBool(a.inverted, b.inverted))
	})
	lines := s.confirmAll(nil, all, false)
	// A bit of a restless channel counts only if the channel is no good as a voltage.
	var restless []int
	for _, seen := range all {
		if seen.doubtful && !slices.Contains(restless, seen.channel) && !slices.ContainsFunc(lines, seen.clashes) && len(restless) < searchChannels {
			restless = append(restless, seen.channel)
		}
	}
	// With a clear line at hand, they are its crosstalk, and not worth reading whole.
	if len(lines) > 0 {
		return lines
	}
	lines = slices.DeleteFunc(s.search(restless), func(l *line) bool { return l.noise > l.height/5 })
	return s.confirmAll(lines, all, true)
}

// confirmAll adds to lines the doubtful sightings, or the others, that bear a closer look.
func (s *survey) confirmAll(lines []*line, all []sighting, doubtful bool) []*line {
	var tried []tap
	for _, seen := range all {
		// A channel is given two chances, since one stretch of it may hold a fault.
		if seen.doubtful != doubtful || slices.ContainsFunc(lines, seen.clashes) || count(tried, seen.tap) == 2 {
			continue
		}
		if tried = append(tried, seen.tap); len(lines) >= mostLines || len(tried) > 8*mostLines {
			break
		}
		if l, ok := s.confirm(seen); ok {
			l.allowFor(all)
			lines = append(lines, l)
		}
	}
	return lines
}

// clashes reports whether a line is the same signal, or takes its channel the other way.
func (seen sighting) clashes(l *line) bool {
	return l.channel == seen.channel && (l.bit == seen.bit || l.bit == noBit || seen.bit == noBit)
}

func count(taps []tap, t tap) int {
	return len(taps) - len(slices.DeleteFunc(slices.Clone(taps), func(other tap) bool { return other == t }))
}

// allowFor lowers the height expected of a line that is weaker elsewhere in the file.
func (l *line) allowFor(all []sighting) {
	for _, seen := range all {
		if seen.tap == l.tap && seen.height < 0.8*l.full {
			l.height *= seen.height / l.full
			l.full = seen.height
		}
	}
}

func compareBool(a, b bool) int {
	switch {
	case a == b:
		return 0
	case b:
		return -1
	}
	return 1
}

// taps returns the ways worth trying to take a signal from a channel with the samples x.
// One that takes the whole sample comes first.
func (s *survey) taps(channel int, x []float64) []tap {
	d := s.describe(channel)
	switch {
	case s.Bit != nil:
		return []tap{{channel: channel, bit: *s.Bit}}
	case s.Threshold != nil && (!d.Digital || s.Channel != nil):
		return []tap{{channel: channel, bit: noBit, cut: true, threshold: d.stored(*s.Threshold)}}
	}
	var taps []tap
	if !d.Digital {
		taps = append(taps, tap{channel: channel, bit: noBit})
	}
	if t := s.src.file.Type; t.Integer() && !d.Analogue {
		for mask := uint64(slowBits(x, t.Bits())); mask != 0; mask &= mask - 1 {
			taps = append(taps, tap{channel: channel, bit: bits.TrailingZeros64(mask)})
		}
	}
	return taps
}

func (s *survey) note(channel int, x []float64) {
	r, ok := s.ranges[channel]
	if !ok {
		r = [2]float64{x[0], x[0]}
	}
	for _, v := range x {
		if v < r[0] {
			r[0] = v
		} else if v > r[1] {
			r[1] = v
		}
	}
	s.ranges[channel] = r
}

func (s *survey) noteRegular(t tap, edges []edge, stride int64) {
	if r, ok := judge(edges, float64(stride), !s.PPS); ok && (s.Rate == 0 || math.Abs(r.period/s.Rate-1) < rateTolerance) {
		s.regular = &line{tap: t, rhythm: r}
	}
}

// explain names the likely reason why the survey found nothing.
func (s *survey) explain() *NotFoundError {
	if s.Rate > 0 && float64(s.src.file.Rows) < (leastPulses+4)*s.Rate {
		return &NotFoundError{Reason: fmt.Sprintf("the recording lasts only %.1f s; a timecode takes a minute to tell the time", float64(s.src.file.Rows)/s.Rate)}
	}
	if s.src.file.Rows < 10*(leastPulses+4) {
		return &NotFoundError{Reason: fmt.Sprintf("the file holds only %d samples a channel; it was probably cut off", s.src.file.Rows)}
	}
	e := &NotFoundError{Reason: s.symptom()}
	if s.Quick || s.Channel == nil && s.Bit == nil && s.Threshold == nil {
		return e
	}
	lines := newSurvey(s.src, Request{Channels: s.Channels, Rate: s.Rate, PPS: s.PPS, Quick: true}).lines()
	if len(lines) == 0 && s.Threshold != nil {
		// No fixed threshold suits an AC-coupled line.
		lines = newSurvey(s.src, Request{Channels: s.Channels, Rate: s.Rate, PPS: s.PPS}).search(s.channels)
	}
	if len(lines) > 0 {
		l := lines[0]
		e.Elsewhere = true
		if s.Threshold != nil && l.bit == noBit && slices.Contains(s.channels, l.channel) {
			if s.crosses(l.channel) {
				e.Reason = s.mixesLevels()
			} else {
				e.Reason = s.neverCrosses(l.channel)
			}
			e.Reason += fmt.Sprintf("; without --threshold it is found on %s", s.name(l.tap))
		} else {
			e.Reason += fmt.Sprintf("; but %s carries it, so try %s", s.name(l.tap), l.flags())
		}
	}
	return e
}

// crosses reports whether a channel was seen on both sides of the given threshold.
func (s *survey) crosses(channel int) bool {
	threshold, r := s.describe(channel).stored(*s.Threshold), s.ranges[channel]
	return r[0] <= threshold && threshold < r[1]
}

func (s *survey) neverCrosses(channel int) string {
	r := s.ranges[channel]
	return fmt.Sprintf("%s runs from %g to %g and never crosses the threshold of %g", s.name(tap{channel: channel, bit: noBit}), r[0], r[1], *s.Threshold)
}

func (s *survey) symptom() string {
	const wiring = "check the cable, and that the sender was running"
	want := "IRIG-H"
	if s.PPS {
		want = "one pulse a second"
	}
	flat := true
	for _, r := range s.ranges {
		flat = flat && r[0] == r[1]
	}
	switch {
	case len(s.channels) == 0:
		return "only electrodes were saved, and no sync channel; if one of them carries the timecode, name it with --channel"
	case s.regular != nil && s.PPS:
		return fmt.Sprintf("%s carries IRIG-H, not a plain pulse a second", s.name(s.regular.tap))
	case s.regular != nil:
		return fmt.Sprintf("%s has pulses of one width only, like a sync wave or PPS, where IRIG-H has three; check what is wired to it", s.name(s.regular.tap))
	case len(s.channels) > 1 && flat:
		return "every channel is flat; " + wiring
	case len(s.channels) > 1:
		return fmt.Sprintf("none of %d channels shows %s; %s", len(s.channels), want, wiring)
	}
	c := s.channels[0]
	name, r := s.name(tap{channel: c, bit: noBit}), s.ranges[c]
	switch {
	case flat:
		return fmt.Sprintf("%s is flat at %g; %s", name, r[0], wiring)
	case s.Bit != nil:
		return fmt.Sprintf("%s does not show %s; %s", s.name(tap{channel: c, bit: *s.Bit}), want, wiring)
	case s.Threshold != nil && !s.crosses(c):
		return s.neverCrosses(c)
	}
	return fmt.Sprintf("%s runs from %g to %g but does not show %s; %s", name, r[0], r[1], want, wiring)
}
