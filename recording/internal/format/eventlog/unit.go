package eventlog

import (
	"fmt"
	"math"
	"time"

	"github.com/rigclock/rigclock/recording/internal/trace"
)

// rateTolerance allows for a microcontroller that runs on its internal oscillator.
const rateTolerance = 0.03

// Tick returns the round unit of time that makes the pulses a second apart, or 0.
func (t Timecode) Tick() time.Duration { return RoundTick(t.Second) }

// RoundTick returns the round unit of which so many make a second, or 0.
func RoundTick(second float64) time.Duration {
	for decade := time.Nanosecond; decade <= time.Second; decade *= 10 {
		for _, tick := range []time.Duration{decade, 2 * decade, 5 * decade} {
			if math.Abs(second*tick.Seconds()-1) < rateTolerance {
				return tick
			}
		}
	}
	return 0
}

// setUnit says what the positions of t are, which are still the file's own numbers.
// So many of them make a second by the timecode, or 0 if there is none.
func setUnit(t *trace.Trace, second float64, unit time.Duration) error {
	t.Units, t.NominalRate = trace.Seconds, 1
	switch {
	case unit < 0:
		return fmt.Errorf("--time-unit is %v; give what 1 in the file stands for, such as 10ms", unit)
	case unit > 0 && second > 0 && math.Abs(second*unit.Seconds()-1) > rateTolerance:
		return fmt.Errorf("the timecode's pulses are %.6g apart, which is not a second with a --time-unit of %v; correct it or leave it out", second, unit)
	case unit > 0:
		// Dividing by 100 gives the number nearest to 0.07; multiplying by 0.01 does not.
		perSecond := float64(time.Second) / float64(unit)
		t.Resolution, t.Axis.TickSeconds = t.Resolution/perSecond, unit.Seconds()
		move(t, func(position float64) float64 { return position / perSecond })
		t.Findings = append(t.Findings, trace.Finding{Name: "time unit", Value: unit.String()})
	case second == 0:
		t.Units, t.NominalRate = trace.Samples, 0
	case math.Abs(second-1) < rateTolerance:
		t.Axis.TickSeconds = 1
	case second < 1:
		return fmt.Errorf("the timecode's pulses are %.6g apart; say what 1 stands for, as in --time-unit 1m", second)
	default:
		t.Units, t.NominalRate = trace.Samples, 0
		if tick := RoundTick(second); tick > 0 {
			t.NominalRate, t.Axis.TickSeconds = float64(time.Second)/float64(tick), tick.Seconds()
		}
		t.Findings = append(t.Findings, trace.Finding{Name: "time unit", Value: fmt.Sprintf("the file's own, about %.0f to the second", second)})
	}
	return nil
}

// move changes every position of t.
func move(t *trace.Trace, to func(position float64) float64) {
	t.Start, t.End = to(t.Start), to(t.End)
	for _, line := range lineList(t) {
		for i, p := range line {
			line[i] = trace.Pulse{On: to(p.On), Off: to(p.Off)}
		}
	}
	for i, hole := range t.Holes {
		t.Holes[i] = trace.Span{From: to(hole.From), To: to(hole.To)}
	}
	for i, position := range t.Preview.Position {
		t.Preview.Position[i] = to(position)
	}
	if events := t.Stream; events != nil {
		t.Stream = func(yield func(trace.Event) bool) {
			for e := range events {
				if e.Position = to(e.Position); !yield(e) {
					return
				}
			}
		}
	}
}

// lineList returns the pulses of the timecode and of each wire.
func lineList(t *trace.Trace) [][]trace.Pulse {
	list := [][]trace.Pulse{t.Pulses}
	for _, w := range t.Wires {
		list = append(list, w.Pulses)
	}
	return list
}
