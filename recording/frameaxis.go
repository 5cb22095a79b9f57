package recording

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// countFrames puts the result of a camera with uneven frames into frame numbers,
// and leaves any other alone.
//
// Such a camera is fitted on its timestamps, which run smoothly against UTC as its
// frame numbers do not. But users have frame numbers, and must not need other
// commands for a video because it lost a frame. So its table gets a row for each frame.
func (r *Result) countFrames() error {
	var times frameTimes
	for _, e := range r.Events {
		if e.Name == pulses.FrameName(len(times)) {
			times = append(times, e.Position)
		}
	}
	uneven := slices.ContainsFunc(r.Findings, func(f Finding) bool { return f.Name == pulses.UnevenFrames })
	if r.Units != trace.Seconds || !uneven || len(times) < 2 {
		return nil
	}
	for i, t := range r.Tables {
		var err error
		if r.Tables[i], err = times.table(t); err != nil {
			return fmt.Errorf("the frames give no usable clock table: %w", err)
		}
	}
	r.Segments, r.Unmapped = times.segments(r.Segments), times.stretches(r.Unmapped)
	rate := meanRate(r.Segments)
	r.Units, r.Rate, r.StatedRate, r.Resolution = trace.Frames, rate, 0, r.Resolution/r.Rate*rate
	times.convert(&r.FirstPosition, &r.LastPosition)
	for i := range r.Pulses {
		times.convert(&r.Pulses[i].On, &r.Pulses[i].Off)
	}
	for i := range r.Frames {
		times.convert(&r.Frames[i].Position)
	}
	for i := range r.Events {
		times.convert(&r.Events[i].Position)
	}
	for i := range r.Preview.Position {
		times.convert(&r.Preview.Position[i])
	}
	return nil
}

// frameTimes holds the timestamp of each frame.
type frameTimes []float64

// convert turns timestamps into frame numbers.
func (times frameTimes) convert(positions ...*float64) {
	for _, p := range positions {
		n := min(max(sort.SearchFloat64s(times, *p), 1), len(times)-1)
		*p = float64(n-1) + (*p-times[n-1])/(times[n]-times[n-1])
	}
}

func (times frameTimes) stretches(stretches []Stretch) []Stretch {
	out := slices.Clone(stretches)
	for i := range out {
		times.convert(&out[i].From, &out[i].To)
	}
	return out
}

func (times frameTimes) segments(segments []Segment) []Segment {
	out := slices.Clone(segments)
	for i := range out {
		s := &out[i]
		times.convert(&s.From, &s.To)
		s.Rate = (s.To - s.From) / s.End.Sub(s.Start).Seconds()
	}
	return out
}

func (times frameTimes) table(old *ClockTable) (*ClockTable, error) {
	t := &ClockTable{units: trace.Frames, metadata: old.metadata}
	t.metadata.Segments, t.metadata.Unmapped = times.segments(old.metadata.Segments), times.stretches(old.metadata.Unmapped)
	t.rate = meanRate(t.metadata.Segments)
	for n, at := range times {
		unixTime := old.ToUTC(at)
		if math.IsNaN(unixTime) {
			continue
		}
		t.source, t.reference = append(t.source, float64(n)), append(t.reference, unixTime)
		t.uncertainty = append(t.uncertainty, old.UncertaintySeconds(at))
		if old.stratum != nil {
			row := max(old.toUTC.interval(at)-1, 0)
			t.stratum, t.dispersionMs = append(t.stratum, old.stratum[row]), append(t.dispersionMs, old.dispersionMs[row])
		}
	}
	// Frames that were out of the old table's reach must not come within this one's.
	if n := len(t.source); n > 0 {
		const reason = "too far from the timecode"
		first, last, end := t.source[0], t.source[n-1], float64(len(times)-1)
		if first > 0 && !slices.ContainsFunc(t.metadata.Unmapped, func(s Stretch) bool { return s.From < first }) {
			t.metadata.Unmapped = slices.Insert(t.metadata.Unmapped, 0, Stretch{0, first, reason})
		}
		if last < end && !slices.ContainsFunc(t.metadata.Unmapped, func(s Stretch) bool { return s.To > last }) {
			t.metadata.Unmapped = append(t.metadata.Unmapped, Stretch{last, end, reason})
		}
	}
	return t, t.prepare()
}
