package trace

import "time"

// Wire is a two-level line of a recording, whatever it carries. One that two devices
// share gives the time of one to the other.
type Wire struct {
	Name string // for people, as in "XD0 bit 6"
	// Pulses are the line's high periods, in order. An edge that is not known is NaN.
	Pulses []Pulse
	// Resolution is the step, in units, to which the recording rounds an edge.
	Resolution float64
}

// Rig is what the files say about the streams that one program recorded together.
type Rig struct {
	// Others has a path for each other stream of the same run and stretch of time.
	Others []string
	// StartSeconds is when position 0 was taken, on a count that those streams share
	// to within a fraction of a second: firstSample over the rate, in SpikeGLX. It is NaN
	// if the files have no such count.
	StartSeconds float64
	// StartIsRough says that each stream began that count at a moment of its own.
	StartIsRough bool
	// Run names the run and the stretch of time wherever the file lies, and Created is when it
	// was begun, by the recording computer's clock. Each is zero if the file does not say.
	Run     string
	Created time.Time
}
