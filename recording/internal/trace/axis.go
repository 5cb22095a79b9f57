package trace

import "sort"

// Axis says what a position is. It goes from the reader into the clock table, so
// that whoever converts events later need not guess what the reader knew.
type Axis struct {
	// Units, First and Last are the unit and the extent. Readers leave them to [Axis.Spanning].
	Units       Units
	First, Last float64
	// Endless says that the file does not tell where the recording began and ended,
	// so that First and Last are only those of its events.
	Endless bool

	// File is the path of the file whose rows, frames or times the positions are.
	File string

	// Column is the header of the column of a text file that the times came from, as
	// written, or its number from 0 if it has none.
	Column string
	// TickSeconds is what 1 stands for in the file's own times, or 0 if it has none
	// or they have no round unit: 0.01 for MedPC's ticks, 0.001 for milliseconds.
	TickSeconds float64
	// Coded says that the file writes an event's code after the point, as in TICKS.CODE.
	Coded bool
	// FirstLine and LastLine, from 1, enclose the lines of a log that are on this clock,
	// if the device restarted before or after them. Each is 0 otherwise.
	FirstLine, LastLine int

	// Numbers are the device's own numbers for the rows, in order, if its event files
	// use these in place of rows, as those of Open Ephys do.
	Numbers []Run

	// Stamps has the timestamp of every frame, in seconds and rising, or is nil: for a
	// video, as a player shows it; for a camera's log, from Column.
	Stamps []float64
}

// Run is Count rows from Row on, whose own numbers rise by one from Number.
type Run struct {
	Row    int64 `json:"row"`
	Number int64 `json:"number"`
	Count  int64 `json:"count"`
}

// Spanning returns the axis with its unit and extent. A log's is [Axis.Endless],
// since its clock runs before its first row and after its last.
func (a Axis) Spanning(units Units, first, last float64) Axis {
	a.Units, a.First, a.Last = units, first, last
	isLog := units == Seconds || a.Column != "" || a.TickSeconds != 0
	a.Endless = a.Endless || isLog && a.Stamps == nil && units != Frames
	return a
}

// OnStamps reports whether positions are the timestamps of frames. Unevenly spaced
// frames are fitted so, because their numbers do not run smoothly against UTC.
func (a Axis) OnStamps() bool { return a.Units == Seconds && len(a.Stamps) > 1 }

// Counted returns the axis as users have it: in frames if it is [Axis.OnStamps].
func (a Axis) Counted() Axis {
	if !a.OnStamps() {
		return a
	}
	return a.Spanning(Frames, a.FrameAt(a.First), a.FrameAt(a.Last))
}

// FrameAt returns the frame number, with its fraction, of a timestamp. Beyond the
// ends it continues the nearest interval. It needs two Stamps.
func (a Axis) FrameAt(stamp float64) float64 {
	n := min(max(sort.SearchFloat64s(a.Stamps, stamp), 1), len(a.Stamps)-1)
	return float64(n-1) + (stamp-a.Stamps[n-1])/(a.Stamps[n]-a.Stamps[n-1])
}
