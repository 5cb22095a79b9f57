package recording

import (
	"time"

	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/reader"
)

// Options say what [Decode] would otherwise find out or assume. The zero value
// suits a recording of today's senders in any format that describes itself.
type Options struct {
	// Reader says how to find the timecode in the file.
	Reader ReaderOptions
	// SenderZone is the time zone of a sender that sent local time. Nil is UTC.
	SenderZone *time.Location
	// DayFromZero is for a sender that sent 1 January as day 0.
	DayFromZero bool
	// ConfirmedOnly refuses a recording of under two minutes, in which some bits of the
	// time are sent only once. Otherwise a flawless one is decoded, with a problem noted.
	ConfirmedOnly bool
	// Alone decodes a file by itself, even if its name makes it a piece of a run, or
	// another stream was recorded with it.
	Alone bool
	// Via takes the time from another recording, through a line that both have. If nil,
	// a stream of SpikeGLX or Open Ephys without a timecode takes it from one beside it.
	Via *Via
	// SenderLogs say how the sender's clock stood against UTC. If nil, they are
	// whatever frame logs lie in the folder that was named, or beside the file.
	SenderLogs *SenderLogs
	// OmitEvents leaves Result.Events empty, to save memory. Result.Write still writes them.
	OmitEvents bool
}

// ReaderOptions has a field for each of the reading flags of `rigclock decode`, such
// as Format, Channel, TotalChannels, Bit, Threshold, SampleRate, Polarity and
// FullScan, and a Progress callback. A nil pointer or an empty string is "not given".
type ReaderOptions = format.Options

// The values of ReaderOptions.Polarity.
const (
	AutoPolarity = format.AutoPolarity
	Normal       = format.Normal
	Inverted     = format.Inverted
)

// NoTimecodeError says that a file could be read but holds no timecode.
type NoTimecodeError = format.NoTimecodeError

// SeveralError says that a folder holds more than one recording.
type SeveralError = format.SeveralError

// Formats returns the names that ReaderOptions.Format takes.
func Formats() []string { return reader.Formats() }
