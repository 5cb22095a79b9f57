package doctor

import (
	"fmt"
	"net"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/daemon/status"
)

// checkChrony adds one thing to the status's verdict: that the source is the one that setup named.
func (e *exam) checkChrony() Check {
	clock := e.clock(e.ctx, e.config.Chrony)
	if clock.Chrony == nil {
		return fail("chronyd does not answer at "+e.config.Chrony, "sudo systemctl restart chrony; `journalctl -u chrony` says why it stopped. It does not start without its PPS device")
	}
	sources := clock.Chrony.Sources
	if report, err := e.report(); err == nil && report.Clock.Chrony != nil {
		clock = report.Clock // only the running daemon remembers earlier faults
	}
	state := "the clock is " + clock.State
	if clock.State == "holdover" {
		state = "the clock is in holdover"
	}
	if clock.ErrorBoundMicros != nil {
		state += fmt.Sprintf(" (%s, stratum %d, within %.1f µs)", clock.Source, clock.Stratum, *clock.ErrorBoundMicros)
	}
	if clock.Reason != "" {
		state += ": " + clock.Reason
	}
	if what, fix := e.sourceFault(sources); what != "" {
		return fail(what+"; "+state, fix)
	}
	switch {
	case clock.Problem != "":
		parts := strings.Split(clock.Problem, "; ") // the last says what to do
		return fail(state, parts[len(parts)-1])
	case clock.State != "locked":
		return warn(state, "`chronyc sources` shows what chronyd hears")
	}
	return ok("%s", state)
}

func (e *exam) sourceFault(sources []status.Source) (what, fix string) {
	wanted := e.options.NTPServers
	if e.usesGPS {
		wanted = []string{"PPS"}
	}
	names := strings.Join(wanted, " or ")
	ours := slices.DeleteFunc(slices.Clone(sources), func(s status.Source) bool { return !slices.Contains(wanted, s.Host) })
	in := func(state string) int {
		return slices.IndexFunc(ours, func(s status.Source) bool { return s.State == state })
	}
	switch odd := in("disagrees"); {
	case len(wanted) == 0, in("followed") >= 0:
		return "", ""
	case len(ours) == 0 && e.usesGPS:
		return "chronyd has no source named PPS", runSetup + ", then: sudo systemctl restart chrony"
	case !e.usesGPS && !slices.ContainsFunc(ours, func(s status.Source) bool { return net.ParseIP(s.Name) != nil }):
		return "chronyd has no address for " + names, "check the name, or give the server's IP address to " + runSetup + " --ntp-server"
	case odd >= 0 && ours[odd].OffsetMicros != nil:
		return fmt.Sprintf("%s is %.6f s from the clock", ours[odd].Host, *ours[odd].OffsetMicros/1e6),
			"compare the sources with `chronyc sources`. For a whole second, see \"A second off\" in troubleshooting.md"
	case in("agrees") >= 0:
		return "chronyd does not follow " + names, "wait a minute. If it stays so, see `sudo chronyc selectdata`, or run doctor on the server"
	case e.usesGPS:
		return "chronyd gets no usable pulses", "it needs both pps and gpsd, above, to work for half a minute"
	default:
		return names + " does not answer", "on that Pi, run " + runSetup + " --allow with this one's subnet, and let UDP port 123 through"
	}
}
