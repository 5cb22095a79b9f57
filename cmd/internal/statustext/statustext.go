// Package statustext asks daemons for their status, and writes it for people.
package statustext

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/rigclock/rigclock/daemon/status"
)

// Print writes one daemon's answer in full, and several as a table.
func Print(out io.Writer, answers []Answer) error {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	if len(answers) == 1 {
		printOne(w, &answers[0])
	} else {
		printTable(w, answers)
	}
	if err := w.Flush(); err != nil {
		return err
	}
	// What chronyd, gpsd or another computer said must not steer the terminal.
	_, err := io.WriteString(out, strings.Map(func(r rune) rune {
		if r != '\n' && unicode.IsControl(r) {
			return unicode.ReplacementChar
		}
		return r
	}, text.String()))
	return err
}

func verdict(r *status.Report) string {
	if r.Ready {
		return "READY"
	}
	return "NOT READY"
}

func printReasons(w io.Writer, r *status.Report) {
	for _, problem := range r.Problems {
		fmt.Fprintln(w, "  problem:", problem)
	}
	for _, warning := range r.Warnings {
		fmt.Fprintln(w, "  warning:", warning)
	}
}

func printOne(w io.Writer, a *Answer) {
	r := &a.Report
	fmt.Fprintln(w, verdict(r), "to record")
	printReasons(w, r)
	if r.Backend == "" {
		return
	}
	fmt.Fprintf(w, "\nTime\t%s\n", r.Time.Format("2006-01-02 15:04:05 UTC"))
	printClock(w, r.Clock)
	printOutputs(w, r)
	printInputs(w, r.Inputs)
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
	if a.Here != nil {
		fmt.Fprintf(w, "Here\tthis computer's clock is %v\n", a.Here)
	}
}

func printTable(w io.Writer, answers []Answer) {
	fmt.Fprintln(w, "host\tstate\tclock\tsource\terror bound\tthis computer's clock")
	for _, a := range answers {
		if a.Here == nil {
			fmt.Fprintf(w, "%s\tNO CONTACT\t-\t-\t-\t-\n", a.Host)
			continue
		}
		bound := "-"
		if micros := a.Clock.ErrorBoundMicros; micros != nil {
			bound = fmt.Sprintf("%.1f µs", *micros)
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\t%v\n", a.Host, verdict(&a.Report), a.Clock.State, cmp.Or(a.Clock.Source, "-"), bound, a.Here)
	}
	for _, a := range answers {
		if len(a.Problems)+len(a.Warnings) > 0 {
			fmt.Fprintf(w, "\n%s\n", a.Host)
			printReasons(w, &a.Report)
		}
	}
}

func (d Difference) String() string {
	side := "ahead of"
	if d.AheadSeconds < 0 {
		side = "behind"
	}
	const step = 100 * time.Microsecond
	ahead, within := time.Duration(d.AheadSeconds*1e9).Abs(), time.Duration(d.WithinSeconds*1e9)
	return fmt.Sprintf("%v ± %v %s the Pi's", ahead.Round(step), (within + step).Round(step), side)
}
