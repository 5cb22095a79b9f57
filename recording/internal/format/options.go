package format

import (
	"fmt"
	"math"
)

// Options say what a reader would otherwise find out. The zero value gives nothing:
// a nil pointer or an empty string is "not given". A reader ignores the options that
// mean nothing for its format.
type Options struct {
	// Format is the name of a [Format].
	Format string
	// Channel counts from 0 in the order saved. -1 is the last.
	Channel *int
	// TotalChannels is the number of interleaved channels of a file without a header.
	TotalChannels *int
	// HeaderBytes is the length of whatever comes before the samples in such a file.
	HeaderBytes *int64
	// Bit is the line of a digital word, from 0.
	Bit *int
	// Threshold is in the values that the file stores.
	Threshold *float64
	// SampleRate is in samples or frames a second. It overrides the file's own.
	SampleRate *float64
	// SampleType is a numpy name, such as "int16" or "float32".
	SampleType string
	Polarity   Polarity
	// FullScan reads every sample, in place of probing around each expected edge.
	FullScan bool
	// PPS looks for a plain pulse-per-second line rather than for IRIG-H.
	PPS bool
	// Wires is for the decoder's own use; leave it false. It looks for no timecode, and
	// the trace has Wires in place of Pulses.
	Wires bool
	// Progress, if not nil, is told how much of the work is done, in any unit.
	// Calls never overlap.
	Progress func(done, total int64)

	TextOptions
}

// Polarity says which level of the line is the pulse.
type Polarity int

// The zero Polarity is found from the signal.
const (
	AutoPolarity Polarity = iota
	Normal                // a pulse is high
	Inverted              // a pulse is low
)

// Options is public as recording.ReaderOptions, so what only the readers need is no method.

// Report calls the Progress callback, if there is one.
func Report(o Options, done, total int64) {
	if o.Progress != nil {
		o.Progress(done, total)
	}
}

// Check refuses what is wrong whatever the format.
func Check(o Options) error {
	switch {
	case o.TotalChannels != nil && *o.TotalChannels < 1:
		return fmt.Errorf("--total-channels is %d; a file has at least 1", *o.TotalChannels)
	case o.HeaderBytes != nil && *o.HeaderBytes < 0:
		return fmt.Errorf("--header-bytes is %d; give the bytes before the first sample", *o.HeaderBytes)
	case o.Bit != nil && *o.Bit < 0:
		return fmt.Errorf("--bit is %d; bits count from 0", *o.Bit)
	case o.Threshold != nil && (math.IsNaN(*o.Threshold) || math.IsInf(*o.Threshold, 0)):
		return fmt.Errorf("--threshold is %v; give a number between the line's two levels", *o.Threshold)
	case o.SampleRate != nil && (!(*o.SampleRate > 0) || math.IsInf(*o.SampleRate, 0)):
		return fmt.Errorf("--sample-rate is %v; give the samples a second, such as 30000", *o.SampleRate)
	}
	return nil
}
