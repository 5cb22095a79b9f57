package camera

import (
	"fmt"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/edges/shutter"
	"github.com/rigclock/rigclock/recording/internal/format/eventlog"
	"github.com/rigclock/rigclock/recording/internal/stats"
)

// cameraResolution, in seconds, is about how well a camera's software stamps a row.
const cameraResolution = 1e-3

// toSeconds converts the rows' times if the pulses show them to be in another round
// unit. It returns the unit, or 0 if the pulses show none.
func (r *rows) toSeconds() (tick time.Duration) {
	var starts []float64
	for _, e := range r.events {
		if e.kind == pulseStartRow {
			starts = append(starts, e.time)
		}
	}
	second, _ := pulses.Period(starts)
	if math.Abs(second-1) <= 0.1 {
		return time.Second
	}
	if tick = eventlog.RoundTick(second); tick > 0 {
		perSecond := float64(time.Second / tick)
		for i := range r.frames {
			r.frames[i] /= perSecond
		}
		for i := range r.events {
			r.events[i].time /= perSecond
		}
	}
	return tick
}

// restarts returns where the frames' times go back by more than two threads explain. It
// takes the time from any other row that lies so far back, unless the frames follow it.
func (r *rows) restarts() (joins []float64) {
	slack := 60 * shutter.UsualInterval(r.frames)
	if !(slack > 0) {
		return nil
	}
	for n := 1; n < len(r.frames); n++ {
		if r.frames[n] < r.frames[n-1]-slack {
			joins = append(joins, float64(n)-0.5)
		}
	}
	strays := 0
	for i, e := range r.events {
		if e.frames > 0 && e.time < r.frames[e.frames-1]-slack && (e.frames == len(r.frames) || e.time < r.frames[e.frames]-slack) {
			if r.events[i].kind, strays = strayRow, strays+1; strays == 1 {
				r.warnings = append(r.warnings, fmt.Sprintf("line %d: the time runs backwards, as after a restart; rows that lie before the frames above them get no time", e.line))
			}
		}
	}
	return joins
}

// clock returns the frames' times, or nil unless every row has a time in seconds
// that is finer than a frame and fits the order of the rows.
func (r *rows) clock() *shutter.Camera {
	frames, events := r.frames, r.events
	camera := shutter.NewCamera(frames)
	if camera == nil {
		return nil
	}
	starts, own := 0, 0
	for _, e := range events {
		if e.kind == strayRow {
			continue
		}
		// Frames and pins are logged by different threads, so a row may be a little out of place.
		const slack = 2
		if math.IsNaN(e.time) || (e.frames > 0 && e.time < frames[e.frames-1]-slack) || (e.frames < len(frames) && e.time > frames[e.frames]+slack) {
			return nil
		}
		if e.kind == pulseStartRow {
			starts++
			if _, shared := slices.BinarySearch(frames, e.time); !shared {
				own++
			}
		}
	}
	if 2*own < starts {
		return nil
	}
	return camera
}

// betweenFrames returns the position of an event's time among evenly spaced frames. It
// measures from the median of the frames around, since a single stamp may be late.
func betweenFrames(camera *shutter.Camera, e cameraEvent) float64 {
	const around = 8
	next := sort.SearchFloat64s(camera.Times, e.time)
	var estimates []float64
	for n := max(next-around, 0); n < min(next+around, len(camera.Times)); n++ {
		estimates = append(estimates, float64(n)+(e.time-camera.Times[n])/camera.Interval)
	}
	return stats.Median(estimates)
}
