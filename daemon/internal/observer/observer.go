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
	Outputs              []loop.Output
	OutputsWhere         []string
	// PPSWhere is where the receiver's pulse is watched, or else PPSWhy says why it is not.
	PPSWhere, PPSWhy string
	RealTime         bool
	Lead, ErrorLimit time.Duration
}

// Observer is safe for concurrent use.
type Observer struct {
	setup Setup
	log   *slog.Logger
	since time.Time

	mu sync.Mutex
	clockAccount
	steps      uint64
	spinWindow time.Duration
	lead       time.Duration
	outputs    []output // IRIG-H, Harp, and then those of the setup
	pulse      pulseAccount
	inputs     []status.Input
	links      []status.Link
	logFile    status.LogFile
	conditions []condition
}

// The places in Observer.outputs.
const (
	irigOutput = iota
	harpOutput
	furtherOutputs
)

// condition is something that is wrong now.
type condition struct {
	topic, message string
	problem        bool // else only a warning
}

// New returns an observer that writes each change of state to log.
func New(setup Setup, log *slog.Logger) *Observer {
	o := &Observer{setup: setup, log: log, since: time.Now(), lead: setup.Lead}
	o.outputs = []output{
		irigOutput: newOutput("IRIG-H", "pulse", setup.IRIGWhere, 1, 2),
		harpOutput: newOutput("Harp", "packet", setup.HarpWhere, 1, 1),
	}
	for i, further := range setup.Outputs {
		rule := further.Signal().Rule()
		out := newOutput(further.Name, rule.Item, setup.OutputsWhere[i], rule.Items, rule.MostEdges)
		out.signal = further.Kind
		o.outputs = append(o.outputs, out)
	}
	return o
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

// Record takes the loop's account of a second, and the further outputs' shares in it.
func (o *Observer) Record(r *loop.Record, shares ...loop.Share) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.spinWindow, o.lead = r.SpinWindow, r.Lead
	o.pulse.add(r)
	o.outputs[irigOutput].addOne(r.Pulse, r.Seconds, r.PulseStuck, r.PulseOffset(), r.Rise, r.Fall)
	o.outputs[harpOutput].addOne(r.Packet, r.Seconds, r.PacketStuck, r.PacketOffset(), r.LastByte)
	for i := range shares {
		o.outputs[furtherOutputs+i].add(&shares[i], r.Seconds)
	}
	o.checkOutputs()

	switch {
	case r.Leap:
		o.log.Warn("a leap second has passed; one second of each signal was left out for it", "event", "leap_second")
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
	o.outputs[harpOutput].broken = why
	o.checkOutputs()
}

func (o *Observer) checkOutputs() {
	for i := range o.outputs {
		out := &o.outputs[i]
		o.set(condition{"the " + out.name + " output", out.problem(), true})
	}
}

// started reports whether any output had something to send in the last second.
func (o *Observer) started() bool {
	for i := range o.outputs {
		if o.outputs[i].last != loop.Off {
			return true
		}
	}
	return false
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
		Time: time.Now().UTC(), Version: o.setup.Version, UptimeSeconds: time.Since(o.since).Seconds(),
		Backend: o.setup.Backend, RealTime: o.setup.RealTime,
		LeadMicros: micros(o.lead), SpinMicros: micros(o.spinWindow),
		Clock: o.clockStatus(), PPS: o.pulseStatus(),
		Inputs: append([]status.Input{}, o.inputs...),
		Links:  append([]status.Link{}, o.links...), Log: o.logFile,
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
	reports := make([]status.Output, len(o.outputs))
	for i := range o.outputs {
		reports[i] = o.outputs[i].report()
		if warning := o.outputs[i].warning(); warning != "" {
			r.Warnings = append(r.Warnings, warning)
		}
	}
	r.IRIG, r.Harp, r.Outputs = reports[irigOutput], reports[harpOutput], reports[furtherOutputs:]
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
	if o.clock.State != quality.Unsynchronised && !o.started() {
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
	r.IRIG.Name, r.Harp.Name = "IRIG-H", "Harp"
	for _, out := range append([]status.Output{r.IRIG, r.Harp}, r.Outputs...) {
		if out.State != "off" {
			message += fmt.Sprintf("; %s %d sent, %d skipped, %d disturbed, lateness median %.2f µs, worst %.2f µs",
				out.Name, out.Sent, out.Skipped, out.Disturbed, out.Lateness.MedianMicros, out.Lateness.WorstMicros)
		}
		if offset := out.Offset; offset != nil {
			message += fmt.Sprintf(", offset from the pulse %+.2f µs, scatter %.2f µs, resolution %.2f µs",
				offset.MedianMicros, offset.ScatterMicros, offset.ResolutionMicros)
		}
	}
	if r.PPS.Clock == nil {
		message += "; offsets not measured: " + r.PPS.Reason
	}
	if r.Log.RowsLost+r.Log.SecondsLost > 0 {
		message += fmt.Sprintf("; frame log %d rows and %d seconds lost", r.Log.RowsLost, r.Log.SecondsLost)
	}
	o.log.Info("summary: "+message, "event", "summary", "ready", r.Ready, "clock_state", r.Clock.State,
		"pulses_sent", r.IRIG.Sent, "pulses_skipped", r.IRIG.Skipped, "pulses_disturbed", r.IRIG.Disturbed,
		"harp_sent", r.Harp.Sent, "harp_skipped", r.Harp.Skipped, "harp_disturbed", r.Harp.Disturbed)
}
