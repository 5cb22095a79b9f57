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

	if c.Receiver != nil {
		fmt.Fprintf(w, "GPS\t%s\n", describeReceiver(*c.Receiver))
	}
	if c.Chrony != nil && len(c.Chrony.Sources) > 0 {
		var sources []string
		for _, s := range c.Chrony.Sources {
			sources = append(sources, s.Name+" "+s.State)
		}
		fmt.Fprintf(w, "Sources\t%s\n", strings.Join(sources, ", "))
	}
}

func describeReceiver(r status.Receiver) string {
	text := r.Fix + " fix"
	switch r.Fix {
	case "unknown":
		text = "no word from gpsd"
	case "none":
		text = "no fix"
	}
	if r.Satellites != nil {
		text += fmt.Sprintf(", %d satellites in use", *r.Satellites)
	}
	return text
}
