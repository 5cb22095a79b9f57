// Package led finds the light in a video's pictures that blinks a timecode, and the
// instants at which it changes. It reads no file.
package led

import (
	"math"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/edges/shutter"
	"github.com/rigclock/rigclock/recording/internal/stats"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Want says what to look for.
type Want struct {
	// PPS is for a plain pulse a second, not IRIG-H.
	PPS bool
	// Normal allows a light that is on during a pulse, and Inverted one that is off.
	Normal, Inverted bool
	// Rate is the frames a second, as far as is known.
	Rate float64
}

// Signal is a light read as a timecode.
type Signal struct {
	Edges
	// Line is in seconds of the timestamps, or in frames if there are none.
	Line     pulses.Line
	Inverted bool
}

// Read returns the best reading of a light, whose Line.Score is 0 if it is no timecode.
// camera may be nil.
func Read(brightness []float64, camera *shutter.Camera, want Want) Signal {
	var best Signal
	// A level lasts 0.8 s at most. But files often state the wrong rate, and rates vary.
	for _, seconds := range []float64{0.75, 3} {
		edges := FindEdges(brightness, int(math.Ceil(min(seconds*want.Rate, float64(len(brightness))))))
		for _, inverted := range []bool{false, true} {
			if (inverted && !want.Inverted) || (!inverted && !want.Normal) {
				continue
			}
			s := Signal{Edges: edges, Inverted: inverted}
			paired := s.Pulses()
			if camera != nil {
				for i, p := range paired {
					paired[i].On, paired[i].Off = camera.Seconds(p.On), camera.Seconds(p.Off)
				}
			}
			s.Line = pulses.Judge(paired, want.PPS)
			if best.Line.Pulses == nil || s.Line.Score > best.Line.Score+best.Line.Score/50 {
				best = s
			}
		}
		if best.Line.Score > 0 && 10*best.Line.Score > 9*len(best.Line.Pulses) && best.framesPerPulse() < 1.5*want.Rate {
			break
		}
	}
	return best
}

func (s Signal) framesPerPulse() float64 { return stats.Median(pulses.Intervals(s.Rises)) }

// Pulses returns the pulses, in frames.
func (s Signal) Pulses() []trace.Pulse {
	if s.Inverted {
		return pulses.Pair(s.Falls, s.Rises)
	}
	return pulses.Pair(s.Rises, s.Falls)
}
