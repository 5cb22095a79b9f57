package reader

import "github.com/rigclock/rigclock/recording/internal/format"

// The types that a caller of [Read] and [Find] needs.
type (
	Options         = format.Options
	TextOptions     = format.TextOptions
	Recording       = format.Recording
	NoTimecodeError = format.NoTimecodeError
	SeveralError    = format.SeveralError
)

// The values of Options.Polarity.
const (
	AutoPolarity = format.AutoPolarity
	Normal       = format.Normal
	Inverted     = format.Inverted
)
