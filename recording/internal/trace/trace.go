// Package trace is what every reader hands to the decoder: the pulses of one
// timecode line, on the recording's own time axis.
package trace

import (
	"iter"
	"slices"
)

// Units names a recording's time axis, as a clock table's source_units does.
type Units string

// The time axes that recordings have.
const (
	Samples Units = "samples"
	Frames  Units = "frames"
	Seconds Units = "seconds"
)

// Pulse is one active period of the line, with the polarity already put right.
//
// On and Off are the reader's best, unbiased estimates of the two instants. Sample
// or frame n was taken at position n, so a step first seen in sample n stands at
// n-0.5. An edge that the recording does not hold is NaN.
type Pulse struct{ On, Off float64 }

// Trace is one timecode line of one recording.
type Trace struct {
	Format string   // the reader's name, for people
	Files  []string // every file that was read; no output may replace one
	// Part names the one that was read of a file's several recordings, such as
	// "session 2". It is empty if the file holds only one.
	Part  string
	Units Units
	// Axis says what a position is. Its unit and extent are Units, Start and End.
	Axis Axis
	// NominalRate is the units in a second as the file or the user states it, or 0 if neither does.
	NominalRate float64
	// Resolution is the step, in units, to which the recording rounds an edge.
	Resolution float64
	Start, End float64 // the recording's first and last position
	Pulses     []Pulse // in the order recorded

	// Wires are all the two-level lines. A reader gives them only when asked for them, and then no Pulses.
	Wires []Wire

	// RunStart is where a piece's position 0 lies on the clock of its run, if the file
	// states it, as SpikeGLX's firstSample does.
	RunStart *float64
	// Skips are in order. The solver never sees them: they reach it as Holes.
	Skips []Skip
	// Holes are the stretches, in order, that were not observed, though positions count
	// on through them: the time between two triggers, zeros that fill a gap, a hidden
	// LED. A pulse that is missing there is no fault, and one that a hole cuts has a NaN edge.
	Holes []Span
	// Joins are the positions, in order, at which two pieces were laid end to end on
	// the word of their names. Any time may have passed there, so a time is carried
	// across one only if the timecode on both sides proves that none did.
	Joins []float64

	Findings []Finding // what the reader found out or was told: channel, threshold, polarity
	Warnings []string  // what is wrong with the file but did not stop the reader
	Preview  Preview

	// Events are the other things that the file records, to be given a UTC time:
	// a log's events, a video's frames.
	Events []Event
	// Stream takes the place of Events where there may be too many to list. It yields
	// them in order, any number of times.
	Stream iter.Seq[Event]
	// Picture is a PNG that shows where in a video the reader looked, or nil.
	Picture []byte
}

// AllEvents yields the Events or the Stream.
func (t *Trace) AllEvents() iter.Seq[Event] {
	if t.Stream != nil {
		return t.Stream
	}
	return slices.Values(t.Events)
}

// Finding is one line of a summary.
type Finding struct{ Name, Value string }

// Preview is a few seconds of the raw signal, thinned for a plot. It may be empty.
type Preview struct {
	Position, Value []float64
	Unit            string // of Value and Threshold
	Threshold       float64
}

// Event is something that happened at a position of the recording.
type Event struct {
	Position float64
	Name     string
	// Untimed is an event on another clock, as after a restart. It is listed without a time.
	Untimed bool
}
