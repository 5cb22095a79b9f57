package loop

import (
	"fmt"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/schedule"
	"github.com/rigclock/rigclock/timecode/harp"
)

// Each line is a bit in the masks of Machine.Write and Machine.Read. These two are only read.
const (
	TXLine  uint32 = 1 << (MostLines + iota) // the UART's pin
	PPSLine                                  // high during the receiver's pulse

	MostLines = 30
)

// Config is the fixed part of the loop's job.
type Config struct {
	Schedule schedule.Schedule
	// The bit of each line, or 0 if it is not used.
	IRIGLine, InvertedLine, HarpLine uint32
	Outputs                          []Output
	// Readable has the lines whose levels Machine.Read can show.
	Readable uint32
	// Follow moves the schedule's leads to where the edges meet the receiver's pulse.
	Follow bool

	// HarpUART sends Harp packets through the UART, and not on HarpLine.
	HarpUART bool
	// HarpSplit gives the UART a packet's first five bytes early in the second.
	HarpSplit       bool
	HarpMaxLateness time.Duration
	// HarpExtraLead, unless it is 0, stands in for the UART's measured delay.
	HarpExtraLead time.Duration

	SpinMin, SpinMax time.Duration
	// SpinBudget, unless it is 0, is about how long each of the Outputs may spin in a second.
	SpinBudget time.Duration
}

// SpinBudget keeps three busy outputs under a tenth of one processor.
const SpinBudget = 20 * time.Millisecond

// Output is a signal on a line.
type Output struct {
	Name string
	schedule.Spec
	// Line carries the signal, and Inverted its opposite. Either may be 0.
	Line, Inverted uint32
}

func (c *Config) sendsHarp() bool { return c.HarpUART || c.HarpLine != 0 }

const (
	// leastGap lets the thread close one second and plan the next.
	leastGap = 200 * time.Microsecond
	// mostWrites in a second leave the thread asleep for well over half of it.
	mostWrites = 3000
	// The thread is busy with the UART for this long round each write.
	beforeUART, afterUART = 100 * time.Microsecond, 60 * time.Microsecond
)

// Check says why the thread could not keep the outputs on time, or returns nil.
func (c *Config) Check() error {
	writes := map[time.Duration]bool{}
	for _, output := range c.Outputs {
		edges := output.Signal().Edges(schedule.Second{}, nil)
		for i, at := range edges {
			writes[at] = true
			for _, busy := range c.packetSpans() {
				if at > busy[0] && at < busy[1] {
					return fmt.Errorf("output %q has an edge at %v into each second, but from %v to %v the thread is busy with the Harp packet; %s",
						output.Name, at, busy[0], busy[1], clashAdvice(i, edges, busy))
				}
			}
		}
		if idle := time.Second - edges[len(edges)-1]; idle < leastGap {
			return fmt.Errorf("output %q leaves only %v between two pulses, and the thread needs %v; make its width at most %v",
				output.Name, idle, leastGap, (output.Width + idle - leastGap).Truncate(time.Microsecond))
		}
	}
	if len(writes) > mostWrites {
		return fmt.Errorf("the outputs have edges at %d different times in a second, and the thread can keep %d; "+
			"lower a rate, or give several outputs the same rate and width", len(writes), mostWrites)
	}
	return nil
}

// FittingWidth returns the width of an output's pulses, or a shorter one if the last of them would end during the Harp packet.
func (c *Config) FittingWidth(output Output) time.Duration {
	edges := output.Signal().Edges(schedule.Second{}, nil)
	rise, fall := edges[len(edges)-2], edges[len(edges)-1]
	for _, busy := range c.packetSpans() {
		if rise < busy[0] && fall > busy[0] && fall < busy[1] {
			return (busy[0] - rise).Truncate(time.Microsecond)
		}
	}
	return output.Width
}

// packetSpans returns when in the outputs' second the Harp packet leaves no time for an edge.
func (c *Config) packetSpans() [][2]time.Duration {
	lastByte := time.Second - harp.LastByteLead - c.HarpExtraLead
	round := func(write time.Duration) [2]time.Duration {
		return [2]time.Duration{write - beforeUART, write + afterUART}
	}
	switch {
	case c.HarpLine != 0:
		return [][2]time.Duration{{lastByte - time.Duration(listenTime), lastByte + harp.ByteTime}}
	case c.HarpSplit:
		return [][2]time.Duration{round(lastByte - time.Duration(headLead)), round(lastByte)}
	case c.HarpUART:
		return [][2]time.Duration{round(lastByte - time.Duration(leadingBytes))}
	default:
		return nil
	}
}

func clashAdvice(edge int, edges []time.Duration, busy [2]time.Duration) string {
	if edge%2 == 1 && edges[edge-1] < busy[0] {
		return fmt.Sprintf("a width of %v or less ends before that", (busy[0] - edges[edge-1]).Truncate(time.Microsecond))
	}
	return "choose another rate, or a smaller harp.extra_lead"
}
