package format

import (
	"fmt"
	"strings"
)

// NoTimecodeError says that a file could be read but holds no timecode. In a
// day's folder that is normal: not every stream is wired to the clock.
type NoTimecodeError struct {
	// Reason gives the likely cause and what to do next.
	Reason string
}

func (e *NoTimecodeError) Error() string { return "no timecode found: " + e.Reason }

// NoTimecodef returns a [*NoTimecodeError].
func NoTimecodef(text string, args ...any) error {
	return &NoTimecodeError{Reason: fmt.Sprintf(text, args...)}
}

// SeveralError says that a folder holds more than one recording.
type SeveralError struct {
	Folder     string
	Recordings []Recording
}

func (e *SeveralError) Error() string {
	const most = 10
	var b strings.Builder
	fmt.Fprintf(&b, "%s holds %d recordings; name one of them:", e.Folder, len(e.Recordings))
	for _, r := range e.Recordings[:min(most, len(e.Recordings))] {
		b.WriteString("\n  " + r.Path)
	}
	if len(e.Recordings) > most {
		fmt.Fprintf(&b, "\n  and %d more", len(e.Recordings)-most)
	}
	return b.String()
}
