package recording

import (
	"math"
	"slices"
	"time"

	"github.com/rigclock/rigclock/recording/internal/clock/solve"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/irig"
)

// statusBits are those that irig.Frame.Status reads.
var statusBits = []int{43, 44, 46, 47, 48}

const worstStratum = 4

func (r *Result) addPulses(t *trace.Trace, solution *solve.Solution) {
	r.Pulses = make([]Pulse, len(t.Pulses))
	for i, p := range solution.Pulses {
		r.Pulses[i] = Pulse{On: t.Pulses[i].On, Off: t.Pulses[i].Off, Symbol: p.Symbol, UnixTime: math.NaN(), Frame: -1, ResidualSeconds: math.NaN()}
		if p.Timed {
			r.Pulses[i].UnixTime, r.Pulses[i].ResidualSeconds, r.Pulses[i].Outlier = float64(p.Unix), p.Residual, p.Outlier
		}
	}
}

// rowStatus is the status that a frame, whole or not, gave from a position on.
type rowStatus struct {
	from   float64
	status SenderStatus
}

// addFrames groups the pulses into frames and keeps the whole ones. It returns the
// status of each frame that has one.
func (r *Result) addFrames(solution *solve.Solution) (statuses []rowStatus) {
	var members []int // the pulses of the frame in hand
	var start int64
	var firstSegment int
	finish := func(lastSegment int) {
		frame := Frame{Time: time.Unix(start, 0).UTC(), Segment: firstSegment}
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
		first := solution.Segments[firstSegment]
		frame.Position = first.Position[max(start-first.Start, 0)]
		if frame.Status = senderStatus(frame.Symbols); frame.Status != nil {
			statuses = append(statuses, rowStatus{frame.Position, *frame.Status})
		}
		if start >= first.Start && start+irig.FrameBits-1 <= solution.Segments[lastSegment].End() {
			for _, i := range members {
				r.Pulses[i].Frame = len(r.Frames)
			}
			r.Frames = append(r.Frames, frame)
		}
		members = members[:0]
	}

	segment := 0
	for i, p := range solution.Pulses {
		if !p.Timed {
			continue
		}
		frameStart := p.Unix - (p.Unix-solution.Segments[p.Segment].Phase)%irig.FrameBits
		if n := len(members); n > 0 && (frameStart != start || p.Unix <= solution.Pulses[members[n-1]].Unix) {
			finish(segment)
		}
		if segment = p.Segment; len(members) == 0 {
			start, firstSegment = frameStart, segment
		}
		members = append(members, i)
	}
	finish(segment)
	return statuses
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
