package schedule

import (
	"time"

	"github.com/rigclock/rigclock/timecode/harp"
	"github.com/rigclock/rigclock/timecode/irig"
)

// Second is all that a signal's edges may depend on.
type Second struct {
	Unix    int64
	Leap    Leap
	Status  irig.Status // for IRIG-H, the same throughout a frame
	Quality uint8       // for IRIG-B, as in irig.Control
}

// Signal is a pure function from a second to its edges.
type Signal interface {
	// Edges appends the times, from the start of the second, at which the line changes level.
	// The first is 0 and makes it active, and the last leaves it idle.
	Edges(s Second, edges []time.Duration) []time.Duration
	Rule() Rule
}

// Rule says how a signal is kept honest when its edges cannot be on time.
//
// A signal is a run of items, each of which is sent or left out as a whole: single
// pulses, or one word that has all the edges of a second.
type Rule struct {
	Item      string // what one is called
	Items     int    // in a second
	MostEdges int    // in a second
	Word      bool
	IdleHigh  bool

	// StartWithin is how late an item may begin. After that it is left out.
	StartWithin time.Duration
	// Within is how late its other edges may be. After that it is disturbed, and a word is broken off.
	Within time.Duration
	// Doubtful, unless it is 0, is a smaller limit. Past it the item is disturbed, but goes on.
	Doubtful time.Duration
	// LeastActive holds back the end of a pulse that began late.
	LeastActive time.Duration
	// LeastIdle leaves out an item that would follow too soon on one that ended late.
	LeastIdle time.Duration
	// SpoilUntil is the time of the second up to which a broken word keeps its line active.
	SpoilUntil time.Duration
}

// Spec names a signal in a form that can be passed to another process.
type Spec struct {
	Kind   string
	Epoch  harp.Epoch    // of the slow Harp clock
	RateHz int           // of pulses
	Width  time.Duration // of pulses
}

// The kinds, under the config's names.
const (
	IRIGH    = "irig-h"
	IRIGB    = "irig-b"
	HarpSlow = "harp-slow"
	Pulses   = "pulses"
)

// Signal returns the signal that the spec names.
func (s Spec) Signal() Signal {
	switch s.Kind {
	case IRIGH:
		return new(irigH)
	case IRIGB:
		return irigB{}
	case HarpSlow:
		return harpSlow{s.Epoch}
	case Pulses:
		return newPulses(s.RateHz, s.Width)
	default:
		panic("no signal is called " + s.Kind)
	}
}
