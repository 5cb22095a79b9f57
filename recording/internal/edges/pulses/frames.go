package pulses

import (
	"fmt"
	"math"
	"strconv"

	"github.com/rigclock/rigclock/recording/internal/stats"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// UnevenFrames names the finding of a trace that is on a camera's timestamps.
const UnevenFrames = "uneven frames"

// Camera is the timestamps of a camera's frames, in seconds.
type Camera struct {
	Times []float64
	// Interval is the mean time between frames, gaps apart.
	Interval float64
	// Gaps counts the intervals in which at least one frame is missing.
	Gaps int
}

// NewCamera returns nil unless the times rise from frame to frame.
func NewCamera(times []float64) *Camera {
	intervals := Intervals(times)
	c := &Camera{Times: times}
	median, usual := stats.Median(intervals), 0
	for _, interval := range intervals {
		switch {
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
	offsets := make([]float64, n)
	for i, t := range c.Times {
		offsets[i] = (t-c.Times[0])/interval - float64(i)
	}
	if stats.Quantile(offsets, 1-except/2)-stats.Quantile(offsets, except/2) > 0.5 {
		return false
	}
	// A late stamp is made up for by the next ones. A missing frame is not.
	const around = 8
	for i := 1; i < n; i++ {
		if offsets[i]-offsets[i-1] > 0.6 && stats.Quantile(offsets[i:min(i+around, n)], 0)-stats.Quantile(offsets[max(i-around, 0):i], 0) > 0.6 {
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
	return trace.Finding{Name: UnevenFrames, Value: fmt.Sprintf("timed by their timestamps; %d of %d intervals have room for a missing frame", c.Gaps, len(c.Times)-1)}
}

// FrameName returns the name of frame n's event.
func FrameName(n int) string { return "frame " + strconv.Itoa(n) }
