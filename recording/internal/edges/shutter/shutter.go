// Package shutter says what the timestamps of a camera's frames show: their rate, and whether any is missing.
package shutter

import (
	"fmt"
	"iter"
	"math"
	"strconv"

	"github.com/rigclock/rigclock/recording/internal/stats"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Camera is the timestamps of a camera's frames, in seconds.
type Camera struct {
	Times []float64
	// Interval is the mean time between frames, gaps apart.
	Interval float64
	// Gaps counts the intervals in which at least one frame is missing.
	Gaps int
}

// spread returns value(i) for every i under n, or for so many as a quantile needs.
func spread(n int, value func(i int) float64) (values []float64) {
	const enough = 1 << 16
	// An odd step does not fall in with every other frame.
	for i, step := 0, n/enough|1; i < n; i += step {
		values = append(values, value(i))
	}
	return values
}

// UsualInterval returns the median of the intervals between times.
func UsualInterval(times []float64) float64 {
	return stats.Median(spread(len(times)-1, func(i int) float64 { return times[i+1] - times[i] }))
}

// NewCamera returns nil unless the times rise from frame to frame.
func NewCamera(times []float64) *Camera {
	c := &Camera{Times: times}
	median, usual := UsualInterval(times), 0
	for i := 1; i < len(times); i++ {
		switch interval := times[i] - times[i-1]; {
		case !(interval > 0) || math.IsInf(interval, 0):
			return nil
		case interval > 1.6*median:
			c.Gaps++
		default:
			c.Interval += interval
			usual++
		}
	}
	if usual == 0 {
		return nil
	}
	c.Interval /= float64(usual)
	return c
}

// Even reports whether frame numbers measure time: all but the given share of the
// frames lie within a quarter of an interval of an even beat, and none is missing.
func (c *Camera) Even(except float64) bool {
	n := len(c.Times)
	interval := (c.Times[n-1] - c.Times[0]) / float64(n-1)
	offset := func(i int) float64 { return (c.Times[i]-c.Times[0])/interval - float64(i) }
	if offsets := spread(n, offset); stats.Quantile(offsets, 1-except/2)-stats.Quantile(offsets, except/2) > 0.5 {
		return false
	}
	earliest := func(from, to int) float64 {
		least := math.Inf(1)
		for i := max(from, 0); i < min(to, n); i++ {
			least = min(least, offset(i))
		}
		return least
	}
	// A late stamp is made up for by the next ones. A missing frame is not.
	const around = 8
	for i := 1; i < n; i++ {
		if offset(i)-offset(i-1) > 0.6 && earliest(i, i+around)-earliest(i-around, i) > 0.6 {
			return false
		}
	}
	return true
}

// Seconds returns the time of a position among the frames.
func (c *Camera) Seconds(position float64) float64 {
	if math.IsNaN(position) {
		return position
	}
	i := int(min(max(position, 0), float64(len(c.Times)-2)))
	return c.Times[i] + (position-float64(i))*(c.Times[i+1]-c.Times[i])
}

// Uneven returns the finding for frames that are not Even.
func (c *Camera) Uneven() trace.Finding {
	return trace.Finding{Name: "uneven frames", Value: fmt.Sprintf("timed by their timestamps; %d of %d intervals have room for a missing frame", c.Gaps, len(c.Times)-1)}
}

// FrameEvents yields an event for each of n frames: at its position, or without positions at its number.
func FrameEvents(n int, positions []float64) iter.Seq[trace.Event] {
	return func(yield func(trace.Event) bool) {
		for frame := range n {
			e := trace.Event{Position: float64(frame), Name: "frame " + strconv.Itoa(frame)}
			if positions != nil {
				e.Position = positions[frame]
			}
			if !yield(e) {
				return
			}
		}
	}
}
