package reader

import "github.com/rigclock/rigclock/recording/internal/format"

// These spare a caller of [Read] and [Find] the import of package format.
//
//nolint:revive // each is described there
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
