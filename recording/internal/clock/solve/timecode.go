package solve

import (
	"github.com/rigclock/rigclock/recording/internal/clock/fit"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Timecode names a way to send the time.
type Timecode string

// The timecodes that Solve tells apart.
const (
	IRIGH Timecode = "IRIG-H"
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
	parts []namedPart // in order
	// weak are positions at which a time is suggested but not confirmed.
	weak     []float64
	unproven []trace.Span // see Solution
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
