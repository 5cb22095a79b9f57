package statustext

import (
	"fmt"
	"io"
	"strings"

	"github.com/rigclock/rigclock/daemon/status"
)

func printClock(w io.Writer, c status.Clock) {
	parts := []string{c.State}
	if c.Source != "" {
		parts = append(parts, "source "+c.Source)
	}
	if c.Stratum > 0 {
		parts = append(parts, fmt.Sprintf("stratum %d", c.Stratum))
	}
	if c.ErrorBoundMicros != nil {
		parts = append(parts, fmt.Sprintf("within %.1f µs of UTC", *c.ErrorBoundMicros))
	}
	if c.Steps > 0 {
		parts = append(parts, fmt.Sprintf("steps since the start: %d", c.Steps))
	}
	fmt.Fprintf(w, "Clock\t%s\n", strings.Join(parts, ", "))
}
