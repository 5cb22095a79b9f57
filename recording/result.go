package recording

import (
	"iter"
	"time"

	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/irig"
)

// Units names a recording's time axis: "samples", "frames" or "seconds". Sample or
// frame n, counted from 0, is at position n.
type Units = trace.Units

// Preview is a few seconds of the raw signal, thinned for a plot: Position and
// Value, and the Unit and Threshold of Value. It may be empty.
type Preview = trace.Preview

// Result is a decoded recording.
type Result struct {
	Summary
	// Tables has one table, unless time runs backwards in the recording, by half a
	// second or more. Then a new one starts wherever it does, except at a leap second.
	Tables  []*ClockTable
	Pulses  []Pulse
	Frames  []Frame
	Events  []Event
	Preview Preview
	// Picture is a PNG that shows where in a video the LED was, or nil.
	Picture []byte
	// Files are all the files that were read. No output may replace one.
	Files []string

	// omitted yields the events that Options.OmitEvents keeps out of Events.
	omitted iter.Seq[Event]
}

// Summary is what a person wants to know of a Result. It holds no NaN or infinity,
// so it can always be written as JSON.
type Summary struct {
	Input   string  `json:"input"`
	Format  string  `json:"format"`
	Verdict Verdict `json:"verdict"`
	// Conclusion says the verdict in a sentence or two.
	Conclusion string `json:"conclusion"`
	// Timecode is "IRIG-H", "slow Harp clock" or "Harp sync clock". It is empty for a file
	// that takes its time from another.
	Timecode string `json:"timecode,omitempty"`
	// Start and End are the times of the first and the last position that has one.
	Start time.Time `json:"start_utc,omitzero"`
	End   time.Time `json:"end_utc,omitzero"`
	// HarpTime takes their place if the time is a Harp clock's count that is no date. The
	// Result then holds no UTC: see [ClockTable.HarpTime].
	HarpTime *HarpSpan `json:"harp_time,omitempty"`

	Units         Units   `json:"source_units"`
	FirstPosition float64 `json:"first_position"`
	LastPosition  float64 `json:"last_position"`
	// Rate is the measured number of units in a UTC second.
	Rate float64 `json:"sample_rate"`
	// StatedRate is the rate according to the file or the user, or 0.
	StatedRate float64 `json:"stated_rate,omitempty"`
	// Resolution is the step, in units, to which the recording rounds an edge.
	Resolution float64 `json:"resolution"`

	// UncertaintySeconds is the median, and WorstUncertaintySeconds the largest, of
	// the bounds on the table's error against the sender's clock.
	UncertaintySeconds      float64 `json:"uncertainty_s"`
	WorstUncertaintySeconds float64 `json:"worst_uncertainty_s"`
	// ResidualRMSSeconds is the scatter about the fit of the rising edges that it used.
	ResidualRMSSeconds float64 `json:"residual_rms_s"`
	// MappedFraction is the share of the recording that has a time, from 0 to 1.
	MappedFraction float64 `json:"mapped_fraction"`
	PulseCount     int     `json:"pulses"`
	FrameCount     int     `json:"frames"`
	// Sender is the worst state of its clock that the sender reported, or nil if
	// the recording holds no status bits.
	Sender *SenderStatus `json:"sender,omitempty"`
	// SenderLog is nil unless a frame log was given, or one of that time was found.
	SenderLog *SenderLog `json:"sender_log,omitempty"`

	// Piece is nil unless the file was decoded together with others.
	Piece *Piece `json:"piece,omitempty"`
	// Losses are the places at which frames or samples are missing, and that the tables allow for.
	Losses []Loss `json:"losses,omitempty"`

	Segments []Segment `json:"segments"`
	Unmapped []Stretch `json:"unmapped"`
	Findings []Finding `json:"findings"`
	// Problems are whole sentences, for people.
	Problems []string `json:"problems"`
}

// HarpSpan is a stretch of a Harp clock's own count of seconds.
type HarpSpan struct {
	Start float64 `json:"start_s"`
	End   float64 `json:"end_s"`
}

// Verdict says in a word how far a Result can be used.
type Verdict string

// A recording of which nothing can be mapped gives an error, not a verdict.
const (
	Good    Verdict = "good"    // all is mapped, and there is no problem
	Check   Verdict = "check"   // all is mapped, but read the problems
	Partial Verdict = "partial" // some stretches have no time
)

// SenderStatus is the meaning of a frame's status bits. A sender that has none
// looks like a healthy one: stratum 1, under 0.25 ms.
type SenderStatus struct {
	// Stratum is 1, 2 or 3, or 4 for worse or unsynchronised.
	Stratum int `json:"stratum"`
	// DispersionUnderMs bounds the root dispersion. It is 0 if the sender gave no bound.
	DispersionUnderMs float64 `json:"dispersion_under_ms,omitempty"`
}

// Stated reports whether any status bit was set. A sender that has none, and one
// with a healthy GPS clock, both leave them all at 0, which therefore says nothing.
func (s SenderStatus) Stated() bool { return s != SenderStatus{Stratum: 1, DispersionUnderMs: 0.25} }

// Segment is a stretch without a break, which has a fit of its own.
type Segment struct {
	From  float64   `json:"from"`
	To    float64   `json:"to"`
	Start time.Time `json:"start_utc,omitzero"`
	End   time.Time `json:"end_utc,omitzero"`
	// HarpTime is as in a [Summary].
	HarpTime *HarpSpan `json:"harp_time,omitempty"`
	Rate     float64   `json:"sample_rate"`
	// Table is an index into Result.Tables.
	Table int `json:"table"`
}

// Stretch is a range of positions that has no time.
type Stretch struct {
	From   float64 `json:"from"`
	To     float64 `json:"to"`
	Reason string  `json:"reason"`
}

// Finding is something that was found out or given: the channel, the threshold.
type Finding struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// Pulse is one pulse as recorded. Those of a Harp clock are the periods in which its line is
// low. They have no Symbol, and only the one that marks a second has a time.
type Pulse struct {
	// On and Off are positions. A step first seen in sample n stands at n-0.5, and an
	// edge that the recording does not hold is NaN.
	On, Off float64
	// Symbol is what the width says, even where the neighbouring frames outvote it.
	Symbol irig.Symbol
	// UnixTime is the whole second that the pulse marks, or NaN.
	UnixTime float64
	// Frame is an index into Result.Frames, or -1.
	Frame int
	// ResidualSeconds is how much later than the fit the pulse rose, or NaN.
	ResidualSeconds float64
	// Outlier says that the pulse has a time but that the fit left its edge out.
	Outlier bool
}

// Frame is a frame that the recording holds from its first second to its last. In a
// run of pieces it belongs to the one that holds its first second.
type Frame struct {
	// Time is the UTC of bit 0, and Position is where the fit puts it.
	Time     time.Time
	Position float64
	// Symbols are as recorded, with Invalid for a pulse that is missing or unmapped.
	Symbols irig.Frame
	// WrongBits are the bits that were outvoted.
	WrongBits []int
	// Status is nil if a status bit is unreadable.
	Status *SenderStatus
	// Segment is the index into Summary.Segments of bit 0.
	Segment int
}

// Event is something else that the recording holds: a log's event, a video's frame.
type Event struct {
	Position float64
	Name     string
	// UnixTime is NaN in an unmapped stretch.
	UnixTime float64
	// harpTime takes its place if Summary.HarpTime is set.
	harpTime float64
}

// Piece says where a file stands in a run of several that were decoded together.
type Piece struct {
	// Number counts from 1 up to Of.
	Number int `json:"number"`
	Of     int `json:"of"`
	// SecondsAfterPrevious is how long nothing was recorded between the piece before
	// and this one. It is 0 if they follow each other at once, negative if they overlap,
	// and nil for the first piece or where the timecode does not show it.
	SecondsAfterPrevious *float64 `json:"seconds_after_previous,omitempty"`
}

// Loss is frames or samples that the device took and the file does not hold.
type Loss struct {
	// From and To are the positions between which they are missing. From is negative
	// if they may be missing from the end of the piece before.
	From  float64 `json:"from"`
	To    float64 `json:"to"`
	Count int64   `json:"count"`
}
