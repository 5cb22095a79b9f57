package recording

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/stats"
)

// summary returns what was measured of a file. It has no problems or verdict yet.
func (c *cut) summary(path string, tables []*ClockTable, frames int, log *logged, opts Options) Summary {
	read := c.place.Trace
	s := Summary{
		Input: path, Format: read.Format, Timecode: string(c.timeline.Timecode), Units: c.axis.Units, FirstPosition: c.axis.First, LastPosition: c.axis.Last,
		StatedRate: read.NominalRate, Resolution: read.Resolution, ResidualRMSSeconds: c.residualRMS(),
		MappedFraction: 1, PulseCount: len(read.Pulses), FrameCount: frames, Sender: c.worstStatus(), SenderLog: log.summary(),
		Piece: c.standing(), Losses: c.losses(), Segments: c.segments(c.parts), Unmapped: c.unmapped(), Findings: c.findings(opts),
	}
	start, _ := ends(tables[0])
	_, end := ends(tables[len(tables)-1])
	s.Start, s.End, s.HarpTime = c.timeline.dated(start, end)
	var readRate float64
	if s.Rate, readRate = rates(c.parts); c.read.OnStamps() {
		s.StatedRate, s.Resolution = 0, read.Resolution/readRate*s.Rate
	}
	var bounds []float64
	for _, t := range tables {
		bounds = append(bounds, t.uncertainty...)
	}
	s.UncertaintySeconds, s.WorstUncertaintySeconds = stats.Median(bounds), slices.Max(bounds)
	for _, u := range s.Unmapped {
		s.MappedFraction = max(s.MappedFraction-(u.To-u.From)/(s.LastPosition-s.FirstPosition), 0)
	}
	return s
}

func (c *cut) residualRMS() float64 {
	if lent := c.timeline.lent; lent != nil {
		return lent.scatter
	}
	var squares, used float64
	for _, p := range c.solvedPulses() {
		if p.Timed && !p.Outlier {
			squares += p.Residual * p.Residual
			used++
		}
	}
	return math.Sqrt(squares / max(used, 1))
}

func (c *cut) worstStatus() (worst *SenderStatus) {
	if lent := c.timeline.lent; lent != nil {
		return lent.sender
	}
	for _, p := range c.parts {
		for _, r := range p.rows {
			status := c.timeline.statusAt(r.onRun)
			if status == nil {
				return nil
			}
			if worst == nil {
				worst = new(*status)
			}
			*worst = worst.worse(*status)
		}
	}
	return worst
}

func (c *cut) findings(opts Options) []Finding {
	findings := []Finding{}
	for _, f := range c.place.Trace.Findings {
		findings = append(findings, Finding(f))
	}
	if epoch := c.timeline.Epoch; epoch != "" {
		findings = append(findings, Finding{"Harp epoch", epoch})
	}
	if n := len(c.timeline.Places); n > 1 {
		findings = append(findings, Finding{"piece", fmt.Sprintf("%d of %d that were decoded together", c.piece+1, n)})
	}
	if opts.SenderZone != nil {
		findings = append(findings, Finding{"sender's time zone", opts.SenderZone.String()})
	}
	if opts.DayFromZero {
		findings = append(findings, Finding{"sender's days", "counted from 0"})
	}
	return findings
}

// standing returns nil for a file that is a whole recording.
func (c *cut) standing() *Piece {
	t := c.timeline
	if len(t.Places) == 1 {
		return nil
	}
	piece := &Piece{Number: c.piece + 1, Of: len(t.Places)}
	if seconds, ok := c.afterPrevious(); ok {
		piece.SecondsAfterPrevious = &seconds
	}
	return piece
}

// afterPrevious returns the seconds between the piece before and this one, if they are known.
func (c *cut) afterPrevious() (seconds float64, ok bool) {
	if c.piece == 0 {
		return 0, false
	}
	t := c.timeline
	previous := t.Places[c.piece-1]
	end, start := previous.Extent().To, c.place.Extent().From
	before, after := t.within(previous.Extent()), t.within(c.place.Extent())
	if len(before) == 0 || len(after) == 0 {
		return 0, false
	}
	last, first := before[len(before)-1], after[0]
	a, b := t.Segments[last.segment], t.Segments[first.segment]
	seconds = momentAt(b, start).since(momentAt(a, end)) - previous.Step()/a.Rate()
	// A pause may cost the pulses beside it their time. A smaller jump among those may be lost frames.
	if untimed := (max(end-last.To, 0) + max(first.From-start, 0)) / a.Rate(); untimed > 0 {
		const mostUntimed, leastPause = 10, 1 // seconds
		return seconds, c.place.Joined && untimed <= mostUntimed && math.Abs(seconds) >= leastPause
	}
	if math.Abs(seconds) < previous.Step()/a.Rate()/2 {
		seconds = 0
	}
	return seconds, true
}

// losses returns those that the file itself places, and those that the timecode shows.
func (c *cut) losses() (losses []Loss) {
	for _, skip := range c.place.Trace.Skips {
		losses = append(losses, Loss{skip.At - 1, skip.At, int64(skip.Length)})
	}
	// One that may lie in either of two files is the later one's.
	all, extent := c.timeline.Losses, c.place.Extent()
	for _, l := range all[sort.Search(len(all), func(i int) bool { return all[i].To > extent.From-1 }):] {
		if l.To > extent.To {
			break
		}
		// The edges show only the part of a second by which a pause exceeds whole ones.
		if pause, ok := c.afterPrevious(); ok && l.From < extent.From && math.Abs(pause) >= 1 {
			continue
		}
		losses = append(losses, Loss{math.Floor(c.fromRun(l.From)), math.Ceil(c.fromRun(l.To)), int64(l.Count)})
	}
	return losses
}
