package statustext

import (
	"cmp"
	"fmt"
	"io"

	"github.com/rigclock/rigclock/daemon/status"
)

func printOutputs(w io.Writer, r *status.Report) {
	printOutput(w, "IRIG-H", "pulses", r.IRIG)
	printOutput(w, "Harp", "packets", r.Harp)
	for _, o := range r.Outputs {
		o.Where += " (" + o.Signal + ")"
		printOutput(w, o.Name, cmp.Or(map[string]string{"harp-slow": "words", "irig-b": "frames"}[o.Signal], "pulses"), o)
	}
	switch p := r.PPS; {
	case p.State == "": // from a daemon that does not measure
	case p.State == "measured" && p.Clock != nil:
		fmt.Fprintf(w, "GPS pulse\tseen on %s\n\tthe clock's offset from it: %s\n", p.Where, describeOffset(p.Clock))
	default:
		fmt.Fprintf(w, "GPS pulse\toffsets are not measured: %s\n", p.Reason)
	}
}

func describeOffset(o *status.Offset) string {
	return fmt.Sprintf("%+.2f µs, scatter %.2f µs, resolution %.2f µs", o.MedianMicros, o.ScatterMicros, o.ResolutionMicros)
}

func printBackend(w io.Writer, r *status.Report) {
	var following string
	if r.PPS.Followed {
		following = ", following the pulse"
	}
	fmt.Fprintf(w, "Back end\t%s, lead offset %g µs%s\n", r.Backend, r.LeadMicros, following)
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
	if o.Offset != nil {
		fmt.Fprintf(w, "\toffset from the GPS pulse: %s\n", describeOffset(o.Offset))
	}
}
