package scan

import (
	"fmt"
	"math"

	"github.com/rigclock/rigclock/recording/internal/stats"
)

// checkThreshold refuses a given threshold that is crossed away from the line's steps.
// Hum that reaches it moves every onset alike, by milliseconds, and no fit can show that.
func (r Request) checkThreshold(cut *line, crossings []edge) error {
	free := newSurvey(cut.src, Request{Channels: r.Channels, Channel: &cut.channel, Rate: cut.period, PPS: r.PPS, Quick: true})
	lines := free.lines()
	if len(lines) == 0 {
		lines = free.search(free.channels)
	}
	if len(lines) == 0 || lines[0].bit != noBit {
		return nil
	}
	steps := lines[0].edges(r.Breaks, false, func(int64) {})
	// A slow edge may be crossed anywhere along it.
	allowed := 2*lines[0].meanEdge(steps).rise + 1
	var misses []float64
	compared := 0
	for _, e := range crossings {
		for len(steps) > 1 && steps[1].row-e.row < e.row-steps[0].row {
			steps = steps[1:]
		}
		if len(steps) == 0 || !cut.starts(e) {
			continue
		}
		// Further off than this, it is no onset at all, and the decoder leaves it out.
		if miss := math.Abs(float64(e.row - steps[0].row)); miss < 0.1*cut.period {
			if compared++; miss > allowed {
				misses = append(misses, miss)
			}
		}
	}
	if compared < leastPulses {
		return fmt.Errorf("%s; without --threshold the timecode is found on %s", r.mixesLevels(), r.name(cut.tap))
	}
	if 10*len(misses) <= compared {
		return nil
	}
	return fmt.Errorf("hum or noise on %s reaches the threshold of %g, which puts %d of %d pulses about %.2g ms off; leave --threshold out",
		r.name(cut.tap), *r.Threshold, len(misses), compared, 1e3*stats.Quantile(misses, underHalf)/cut.period)
}

func (r Request) mixesLevels() string {
	return fmt.Sprintf("the threshold of %g does not keep the two levels apart, as happens with AC coupling, hum or drift", *r.Threshold)
}
