// Package statustext writes a daemon's status for people.
package statustext

import (
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/rigclock/rigclock/daemon/status"
)

// Print writes the verdict, its reasons, and a line or two for each part of the daemon.
func Print(out io.Writer, r *status.Report) error {
	if r.Ready {
		fmt.Fprintln(out, "READY to record")
	} else {
		fmt.Fprintln(out, "NOT READY to record")
	}
	for _, problem := range r.Problems {
		fmt.Fprintln(out, "  problem:", problem)
	}
	for _, warning := range r.Warnings {
		fmt.Fprintln(out, "  warning:", warning)
	}
	if r.Backend == "" {
		return nil
	}

	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "\nTime\t%s\n", r.Time.Format("2006-01-02 15:04:05 UTC"))
	printClock(w, r.Clock)
	printOutputs(w, r)
	for _, link := range r.Links {
		fmt.Fprintf(w, "%s\t%s\n", link.Name, link.Detail)
	}
	if r.Log.Path == "" {
		fmt.Fprintln(w, "Log\tno file yet")
	} else {
		fmt.Fprintf(w, "Log\t%s\n", r.Log.Path)
	}
	priority := "real-time priority"
	if !r.RealTime {
		priority = "no " + priority
	}
	fmt.Fprintf(w, "Daemon\t%s, up %v, %s\n", r.Version, time.Duration(r.UptimeSeconds)*time.Second, priority)
	printBackend(w, r)
	return w.Flush()
}
