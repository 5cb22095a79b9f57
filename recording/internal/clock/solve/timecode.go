package solve

import (
	"fmt"
	"time"

	"github.com/rigclock/rigclock/recording/internal/clock/fit"
	"github.com/rigclock/rigclock/recording/internal/clock/label"
	"github.com/rigclock/rigclock/recording/internal/edges/harpclock"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Timecode names a way to send the time.
type Timecode string

// The timecodes that Solve tells apart.
const (
	IRIGH    Timecode = "IRIG-H"
	SlowHarp Timecode = "slow Harp clock"
	FastHarp Timecode = "Harp sync clock"
)

// timecode reads one of them. Each marks every second with an edge, so they share the
// grid, the fit and the gaps, and differ only in how they name the seconds.
type timecode interface {
	// rate returns the units in a second, or 0 if the pulses are not of this timecode.
	rate(recorded []pulse, stated, resolution float64) float64
	// marks returns the pulses that may mark a second, and notes what each recorded one is.
	marks(recorded []pulse, rate float64, notes []Pulse) []pulse
	// name says which second each of the grid's edges marks.
	name(g *grid, allowUnconfirmed bool) naming
	// holds reports whether the line between a segment and the recording's start, or its
	// end, is as the segment's time would have it. No mark lies there.
	holds(s *solver, segment Segment, atEnd bool) bool
}

type naming struct {
	parts  []namedPart // in order
	doubts []doubt
	// These are as in a Solution.
	unproven             []trace.Span
	epoch                string
	coarse, intermittent bool
}

// doubt says why the time that is suggested at a position is not given.
type doubt struct {
	position float64
	reason   string
}

// recognise returns the timecode that a trace has, if it has any.
func recognise(t *trace.Trace, sender label.Sender) (timecode, Timecode, error) {
	reading := harpclock.Find(t.Pulses, t.NominalRate)
	switch {
	case reading == nil:
		return irigH{sender}, IRIGH, nil
	case sender.DayFromZero || sender.Zone != nil && sender.Zone != time.UTC:
		return nil, "", fmt.Errorf("--sender-zone and --day-from-zero are for older senders of IRIG-H, and this is the %v; leave them out", reading.Kind)
	}
	return newHarpClock(reading), Timecode(reading.Kind.String()), nil
}

// namedPart is a part of a grid with its time.
type namedPart struct {
	edges []fit.Edge
	// offset turns an edge's Second into Unix seconds, and phase is Segment.Phase.
	offset, phase int64
	// outvoted has a value for each of the grid's edges from the part's first to its last.
	outvoted    []bool
	unconfirmed bool
}
