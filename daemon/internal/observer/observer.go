// Package observer keeps the daemon's one account of how it is doing. The status
// socket, the metrics, the journal and systemd's status line all tell it from here.
package observer

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/quality"
	"github.com/rigclock/rigclock/daemon/status"
)

// Setup is what does not change during a run.
type Setup struct {
	Version, Backend     string
	IRIGWhere, HarpWhere string // empty for an output that is off
	RealTime             bool
	Lead, ErrorLimit     time.Duration
}

// Observer is safe for concurrent use.
type Observer struct {
	setup   Setup
	log     *slog.Logger
	started time.Time

	mu sync.Mutex
	clockAccount
	steps      uint64
	spinWindow time.Duration
	irig, harp output
	links      []status.Link
	logFile    status.LogFile
	conditions []condition
}

// condition is something that is wrong now.
type condition struct {
	topic, message string
	problem        bool // else only a warning
}

// New returns an observer that writes each change of state to log.
func New(setup Setup, log *slog.Logger) *Observer {
	return &Observer{
		setup: setup, log: log, started: time.Now(),
		irig: output{name: "IRIG-H", item: "pulse", where: setup.IRIGWhere},
		harp: output{name: "Harp", item: "packet", where: setup.HarpWhere},
	}
}

// Problem notes something that makes it unsafe to record, or with an empty
// message that it is over. Only the start and the end reach the journal.
func (o *Observer) Problem(topic, message string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.set(condition{topic, message, true})
}

// Warning is Problem for something that leaves the signals usable.
func (o *Observer) Warning(topic, message string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.set(condition{topic, message, false})
}

func (o *Observer) set(c condition) {
	i := slices.IndexFunc(o.conditions, func(old condition) bool { return old.topic == c.topic })
	switch {
	case i >= 0 && c.message == "":
		o.conditions = slices.Delete(o.conditions, i, i+1)
		o.log.Info(c.topic+" is in order again", "event", "recovered", "topic", c.topic)
	case i >= 0:
		o.conditions[i] = c
	case c.message == "":
	case c.problem:
		o.conditions = append(o.conditions, c)
		o.log.Error(c.message, "event", "problem", "topic", c.topic)
	default:
		o.conditions = append(o.conditions, c)
		o.log.Warn(c.message, "event", "warning", "topic", c.topic)
	}
}

// Record takes the loop's account of a second.
func (o *Observer) Record(r *loop.Record) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.spinWindow = r.SpinWindow
	o.irig.add(r.Pulse, r.Seconds, r.Rise, r.Fall)
	o.harp.add(r.Packet, r.Seconds, r.LastByte)
	o.checkOutputs()

	switch {
	case r.Leap:
		o.log.Warn("a leap second has passed; one pulse and one packet were left out for it", "event", "leap_second")
	case r.Stepped:
		o.steps++
		o.log.Warn(fmt.Sprintf("the system clock was stepped by %v; the signals go on from the new time", r.Step.Round(time.Microsecond)),
			"event", "clock_step", "step_s", r.Step.Seconds())
	}
}

// HarpBroken says why the Harp clock cannot be sent at all, or with "" that it can again.
func (o *Observer) HarpBroken(why string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.harp.broken = why
	o.checkOutputs()
}

func (o *Observer) checkOutputs() {
	for _, out := range []*output{&o.irig, &o.harp} {
		o.set(condition{"the " + out.name + " output", out.problem(), true})
	}
}

// Link notes the state of a serial service, which does its own logging.
func (o *Observer) Link(link status.Link) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if i := slices.IndexFunc(o.links, func(old status.Link) bool { return old.Name == link.Name }); i >= 0 {
		o.links[i] = link
	} else {
		o.links = append(o.links, link)
	}
}

// LogFile notes the state of the frame log.
func (o *Observer) LogFile(l status.LogFile) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if l.Path != o.logFile.Path {
		o.log.Info("logging frames to "+l.Path, "event", "log_file", "path", l.Path)
	}
	o.logFile = l

	var failure, loss string
	if l.Error != "" {
		failure = "the frame log cannot be written, so its rows wait in memory: " + l.Error
	}
	if l.RowsLost+l.SecondsLost > 0 {
		loss = fmt.Sprintf("the frame log has lost %d rows and %d single seconds", l.RowsLost, l.SecondsLost)
	}
	o.set(condition{"the frame log", failure, true})
	o.set(condition{"the frame log's losses", loss, false})
}

// Report returns the state now.
func (o *Observer) Report() status.Report {
	o.mu.Lock()
	defer o.mu.Unlock()
	r := status.Report{
		Time: time.Now().UTC(), Version: o.setup.Version, UptimeSeconds: time.Since(o.started).Seconds(),
		Backend: o.setup.Backend, RealTime: o.setup.RealTime,
		LeadMicros: micros(o.setup.Lead), SpinMicros: micros(o.spinWindow),
		Clock: o.clockStatus(), IRIG: o.irig.report(), Harp: o.harp.report(),
		Links: append([]status.Link{}, o.links...), Log: o.logFile,
		Problems: o.problems(), Warnings: []string{},
	}
	r.Clock.Steps = o.steps
	r.Ready = len(r.Problems) == 0

	r.Warnings = append(r.Warnings, o.clockWarnings()...)
	for _, c := range o.conditions {
		if !c.problem {
			r.Warnings = append(r.Warnings, c.message)
		}
	}
	for _, warning := range []string{o.irig.warning(), o.harp.warning()} {
		if warning != "" {
			r.Warnings = append(r.Warnings, warning)
		}
	}
	return r
}

func (o *Observer) problems() []string {
	problems := []string{}
	for _, c := range o.conditions {
		if c.problem {
			problems = append(problems, c.message)
		}
	}
	problems = append(problems, o.clockProblems()...)
	if o.clock.State != quality.Unsynchronised && o.irig.last == loop.Off && o.harp.last == loop.Off {
		problems = append(problems, "the outputs have not started yet")
	}
	for _, link := range o.links {
		if !link.OK {
			problems = append(problems, link.Name+": "+link.Detail)
		}
	}
	return problems
}

// StatusLine returns the line that `systemctl status` shows.
func (o *Observer) StatusLine() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	if problems := o.problems(); len(problems) > 0 {
		return strings.Join(problems, "; ")
	}
	return "sending; " + o.describeClock()
}

// Summary writes the totals so far to the journal.
func (o *Observer) Summary() {
	r := o.Report()
	o.mu.Lock()
	message := o.describeClock()
	o.mu.Unlock()
	for _, out := range []struct {
		name string
		status.Output
	}{{"IRIG-H", r.IRIG}, {"Harp", r.Harp}} {
		if out.State != "off" {
			message += fmt.Sprintf("; %s %d sent, %d skipped, %d disturbed, lateness median %.2f µs, worst %.2f µs",
				out.name, out.Sent, out.Skipped, out.Disturbed, out.Lateness.MedianMicros, out.Lateness.WorstMicros)
		}
	}
	if r.Log.RowsLost+r.Log.SecondsLost > 0 {
		message += fmt.Sprintf("; frame log %d rows and %d seconds lost", r.Log.RowsLost, r.Log.SecondsLost)
	}
	o.log.Info("summary: "+message, "event", "summary", "ready", r.Ready, "clock_state", r.Clock.State,
		"pulses_sent", r.IRIG.Sent, "pulses_skipped", r.IRIG.Skipped, "pulses_disturbed", r.IRIG.Disturbed,
		"harp_sent", r.Harp.Sent, "harp_skipped", r.Harp.Skipped, "harp_disturbed", r.Harp.Disturbed)
}
