package recording

import (
	"math"
	"slices"
	"sort"
	"time"

	"github.com/rigclock/rigclock/recording/internal/clock/solve"
	"github.com/rigclock/rigclock/timecode/irig"
)

// statusBits are those that irig.Frame.Status reads.
var statusBits = []int{43, 44, 46, 47, 48}

const worstStratum = 4

// framing is the pulses of a solution, grouped into frames.
type framing struct {
	// frames are the whole ones, with their positions on the run.
	frames []Frame
	// frameOf has an index into frames for each pulse, or -1.
	frameOf  []int
	statuses []frameStatus
}

// frameStatus is the status that a frame, whole or not, gave from a position on.
type frameStatus struct {
	from   float64
	status SenderStatus
}

func newFraming(solution *solve.Solution) framing {
	f := framing{frameOf: slices.Repeat([]int{-1}, len(solution.Pulses))}
	if solution.Timecode != solve.IRIGH {
		return f
	}
	var members []int // the pulses of the frame in hand
	var start int64
	for i, p := range solution.Pulses {
		if !p.Timed {
			continue
		}
		frameStart := p.Unix - (p.Unix-solution.Segments[p.Segment].Phase)%irig.FrameBits
		if n := len(members); n > 0 && (frameStart != start || p.Unix <= solution.Pulses[members[n-1]].Unix) {
			f.add(solution, start, members)
			members = members[:0]
		}
		start, members = frameStart, append(members, i)
	}
	if len(members) > 0 {
		f.add(solution, start, members)
	}
	return f
}

// add takes in the pulses of the frame that starts at a Unix time.
func (f *framing) add(solution *solve.Solution, start int64, members []int) {
	frame := Frame{Time: time.Unix(start, 0).UTC()}
	for bit := range frame.Symbols {
		frame.Symbols[bit] = irig.Invalid
	}
	for _, i := range members {
		p := solution.Pulses[i]
		frame.Symbols[p.Unix-start] = p.Symbol
		if p.Outvoted {
			frame.WrongBits = append(frame.WrongBits, int(p.Unix-start))
		}
	}
	first, last := solution.Segments[solution.Pulses[members[0]].Segment], solution.Segments[solution.Pulses[members[len(members)-1]].Segment]
	frame.Position = first.Position[max(start-first.Start, 0)]
	if frame.Status = senderStatus(frame.Symbols); frame.Status != nil {
		f.statuses = append(f.statuses, frameStatus{frame.Position, *frame.Status})
	}
	if start >= first.Start && start+irig.FrameBits-1 <= last.End() {
		for _, i := range members {
			f.frameOf[i] = len(f.frames)
		}
		f.frames = append(f.frames, frame)
	}
}

// statusAt returns the last status given by a position, or else the first, or nil.
func (f *framing) statusAt(at float64) *SenderStatus {
	if len(f.statuses) == 0 {
		return nil
	}
	n := sort.Search(len(f.statuses), func(i int) bool { return f.statuses[i].from > at })
	return &f.statuses[max(n-1, 0)].status
}

// framesAndPulses returns the frames that begin in the file, and its pulses.
func (c *cut) framesAndPulses() (frames []Frame, pulses []Pulse) {
	all, extent := c.timeline.frames, c.place.Extent()
	first := sort.Search(len(all), func(i int) bool { return all[i].Position > extent.From-c.place.Step() })
	for _, frame := range all[first:] {
		if frame.Position > extent.To {
			break
		}
		frame.Segment, frame.Position = c.partAt(frame.Position), c.fromRun(frame.Position)
		frames = append(frames, frame)
	}

	pulses = make([]Pulse, len(c.place.Pulses))
	for i, n := range c.place.Pulses {
		recorded := c.place.Trace.Pulses[i]
		p := Pulse{On: c.counted(recorded.On), Off: c.counted(recorded.Off), Symbol: irig.Invalid, UnixTime: math.NaN(), Frame: -1, ResidualSeconds: math.NaN()}
		if n >= 0 {
			solved := c.timeline.Pulses[n]
			if p.Symbol = solved.Symbol; solved.Timed {
				p.ResidualSeconds, p.Outlier = solved.Residual, solved.Outlier
			}
			if solved.Timed && !c.timeline.NotUTC {
				p.UnixTime = float64(solved.Unix)
			}
			if frame := c.timeline.frameOf[n] - first; frame >= 0 && frame < len(frames) {
				p.Frame = frame
			}
		}
		pulses[i] = p
	}
	return frames, pulses
}

// solvedPulses returns what became of the pulses that begin in the file.
func (c *cut) solvedPulses() (pulses []solve.Pulse) {
	for i, n := range c.place.Pulses {
		if n >= 0 && !math.IsNaN(c.place.Trace.Pulses[i].On) {
			pulses = append(pulses, c.timeline.Pulses[n])
		}
	}
	return pulses
}

func senderStatus(frame irig.Frame) *SenderStatus {
	if slices.ContainsFunc(statusBits, func(bit int) bool { return frame[bit] != irig.Zero && frame[bit] != irig.One }) {
		return nil
	}
	bound, _ := frame.Status().DispersionBound()
	return &SenderStatus{Stratum: int(frame.Status().StratumCode) + 1, DispersionUnderMs: bound.Seconds() * 1e3}
}

// dispersionMs returns the bound as a table stores it.
func (s SenderStatus) dispersionMs() float64 {
	if s.DispersionUnderMs == 0 {
		return math.Inf(1)
	}
	return s.DispersionUnderMs
}

func (s SenderStatus) worse(other SenderStatus) SenderStatus {
	if other.dispersionMs() > s.dispersionMs() {
		s.DispersionUnderMs = other.DispersionUnderMs
	}
	s.Stratum = max(s.Stratum, other.Stratum)
	return s
}
