package statustext

import (
	"fmt"
	"io"

	"github.com/rigclock/rigclock/daemon/status"
)

func printOutputs(w io.Writer, r *status.Report) {
	printOutput(w, "IRIG-H", "pulses", r.IRIG)
	printOutput(w, "Harp", "packets", r.Harp)
}

func printBackend(w io.Writer, r *status.Report) {
	fmt.Fprintf(w, "Back end\t%s, lead offset %g µs\n", r.Backend, r.LeadMicros)
}

func printOutput(w io.Writer, name, items string, o status.Output) {
	if o.State == "off" {
		fmt.Fprintf(w, "%s\toff\n", name)
		return
	}
	fmt.Fprintf(w, "%s\t%s on %s\n", name, o.State, o.Where)
	fmt.Fprintf(w, "\t%d %s sent, %d skipped, %d disturbed\n", o.Sent, items, o.Skipped, o.Disturbed)
	if l := o.Lateness; l.Edges > 0 {
		fmt.Fprintf(w, "\tlateness: median %.2f µs, p99 %.2f µs, worst %.2f µs\n", l.MedianMicros, l.P99Micros, l.WorstMicros)
	}
}
