package web

import (
	"cmp"
	"fmt"
	"time"

	"github.com/rigclock/rigclock/daemon/status"
)

func details(r *status.Report) markup {
	out := clockRows(r.Clock) + outputRow("IRIG-H", r.IRIG) + outputRow("Harp", r.Harp)
	for _, o := range r.Outputs {
		out += outputRow(o.Name, o)
	}
	for _, in := range r.Inputs {
		out += row(in.Name, fmt.Sprintf("input on %s: %d edges logged, %d lost", in.Where, in.Logged, in.Lost))
	}
	if r.PPS.Reason != "" {
		out += row("GPS pulse", r.PPS.Reason)
	}
	for _, link := range r.Links {
		out += row(link.Name, link.Detail)
	}
	return out + row("Daemon", fmt.Sprintf("%s, up %v, back end %s", r.Version, time.Duration(r.UptimeSeconds)*time.Second, r.Backend))
}

func clockRows(c status.Clock) markup {
	state, source := c.State, cmp.Or(c.Source, "none")
	if c.ErrorBoundMicros != nil {
		state += ", within " + duration(*c.ErrorBoundMicros) + " of UTC"
	}
	if c.Stratum > 0 {
		source += fmt.Sprintf(", stratum %d", c.Stratum)
	}
	out := row("Clock", state) + row("Source", source)
	if c.Receiver != nil {
		fix := "fix: " + c.Receiver.Fix
		if c.Receiver.Satellites != nil {
			fix += fmt.Sprintf(", %d satellites", *c.Receiver.Satellites)
		}
		out += row("GPS", fix)
	}
	return out
}

func outputRow(name string, o status.Output) markup {
	if o.State == "off" {
		return row(name, o.State)
	}
	offset := "offset at the pin: not measured"
	if f := o.Offset; f != nil {
		offset = fmt.Sprintf("offset at the pin: %+.2f µs from the GPS pulse, scatter %.2f µs, resolution %.2f µs",
			f.MedianMicros, f.ScatterMicros, f.ResolutionMicros)
	}
	return row(name, o.State+" on "+o.Where, offset, fmt.Sprintf("%d sent, %d skipped, %d disturbed", o.Sent, o.Skipped, o.Disturbed))
}

func row(name string, lines ...string) markup {
	out := htmlf(`<dt>%s</dt><dd>`, name)
	for _, line := range lines {
		out += htmlf(`<div>%s</div>`, line)
	}
	return out + `</dd>`
}
