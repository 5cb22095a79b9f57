package format

import (
	"image"
	"time"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
)

// TextOptions are the options of the readers of event logs, VCD and video. The zero
// value of each field is "not given". Messages name the flag that each comment gives.
type TextOptions struct {
	// ROI is the part of a video's picture that holds the LED, in pixels from the
	// top left (--roi X,Y,WIDTH,HEIGHT).
	ROI image.Rectangle
	// Wire names the wire of a VCD file (--wire). Options.Channel counts the one-bit wires.
	Wire string

	// TimeColumn, CodeColumn and StateColumn give the columns of an event log by name,
	// or by number from 0 (--time-column, --code-column, --state-column). A state column
	// says whether the row's code went on or off.
	TimeColumn, CodeColumn, StateColumn string
	// OffsetColumn holds the end of what began at TimeColumn, in a list of onsets
	// and offsets (--offset-column).
	OffsetColumn string
	// OnCode and OffCode are the codes of a pulse's start and end (--on-code, --off-code).
	OnCode, OffCode string
	// TimeUnit is what 1 in the time column, or one MedPC tick, stands for (--time-unit 10ms).
	TimeUnit time.Duration

	// Array has the letters of the MedPC arrays that hold the timecode (--array D,E).
	Array string
	// Box picks a session of a MedPC file by its box (--box).
	Box string
	// Session picks a session of a MedPC file by its place there, from 1 (--session).
	Session int

	// Encoding is the code page of a text file, such as shift_jis (--encoding).
	Encoding string
	// Separator is comma, semicolon, tab, space, | or none (--separator).
	Separator string
	// Decimal is point or comma (--decimal).
	Decimal string
}

// Text returns the options that say how to read a text file.
func Text(o Options) textfile.Options {
	return textfile.Options{Encoding: o.Encoding, Separator: o.Separator, Decimal: o.Decimal, Progress: o.Progress}
}
