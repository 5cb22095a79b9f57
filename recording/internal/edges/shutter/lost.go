package shutter

import (
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/stats"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// longest is the most frames in a loss that the beat is known well enough to count.
const longest = 100

// Unbroken reports whether a program's stamps of a camera's frames neither pause nor start again.
func Unbroken(times []float64) bool {
	usual := UsualInterval(times)
	for i := 1; i < len(times); i++ {
		if interval := times[i] - times[i-1]; !(interval > -usual && interval < longest*usual) {
			return false
		}
	}
	return true
}

// Lost returns the losses that a program's stamps of a steady camera's frames place beyond
// doubt. The times may be in any unit.
//
// A program stamps a frame late, never early, and a frame that waited in a buffer is
// followed by others in a hurry. So only the earliest stamps show the camera's beat.
func Lost(times []float64) (lost []trace.Skip) {
	const (
		around   = 12  // frames on each side that must keep the beat
		slack    = 0.3 // of an interval
		stretch  = 24  // frames over which the interval is measured, since stamps are rounded
		fewestOn = 0.8 // of all frames are on the beat
	)
	if len(times) < 2*stretch {
		return nil
	}
	interval := stats.Median(spread(len(times)-stretch, func(i int) float64 { return times[i+stretch] - times[i] })) / stretch
	if !(interval > 0) {
		return nil
	}
	late := make([]float64, len(times))
	for i, at := range times {
		late[i] = (at-times[0])/interval - float64(i)
	}
	onBeat := 0
	for i := around; i+around <= len(late); i++ {
		before, after := slices.Min(late[i-around:i]), slices.Min(late[i:i+around])
		if late[i-1]-before > slack || late[i]-after > slack {
			continue
		}
		onBeat++
		switch count := math.Round(after - before); {
		case count < 0:
			return nil // The program was late for long, and that would pass for a loss.
		case count > 0 && count <= longest && math.Abs(after-before-count) < slack && math.Abs(late[i]-late[i-1]-count) < slack:
			lost = append(lost, trace.Skip{At: float64(i), Length: count})
		}
	}
	if float64(onBeat) < fewestOn*float64(len(times)-2*around) {
		return nil
	}
	return lost
}
