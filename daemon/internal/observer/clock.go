package observer

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/quality"
	"github.com/rigclock/rigclock/daemon/status"
)

// clockAccount is the observer's part on the system clock.
type clockAccount struct {
	clock     quality.Reading
	clockSeen bool
	sending   bool

	warnedOfLimit       bool
	readingsWithinLimit int
	erratumAt           time.Time
}

// SetClock notes the newest reading, and whether the outputs may run.
func (o *Observer) SetClock(r quality.Reading, sending bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	old, wasOver := o.clock, o.overLimit()
	changed := !o.clockSeen || r.State != old.State || r.Source != old.Source || r.Cause != old.Cause
	o.clock, o.sending, o.clockSeen = r, sending, true

	fields := []any{"clock_state", r.State.String(), "source", r.Source, "stratum", r.Stratum}
	if r.State != quality.Unsynchronised {
		fields = append(fields, "error_bound_us", micros(r.ErrorBound))
	}
	if changed {
		level := slog.LevelWarn
		if r.State == quality.Locked {
			level = slog.LevelInfo
		}
		o.log.Log(context.Background(), level, o.describeClock(), append(fields, "event", "clock_state")...)
	}

	o.noteEvidence(r, old)

	// A bound that hovers at the limit crosses it at every update of the source.
	switch over := o.overLimit(); {
	case over && !o.warnedOfLimit:
		o.warnedOfLimit = true
		o.log.Warn(o.describeOverLimit(), append(fields, "event", "error_limit")...)
	case over || wasOver:
		o.readingsWithinLimit = 0
	case o.warnedOfLimit:
		if o.readingsWithinLimit++; o.readingsWithinLimit == 60 {
			o.warnedOfLimit = false
			o.log.Info("the clock's error bound is within its limit again", append(fields, "event", "recovered")...)
		}
	}
}

// noteEvidence passes on what the judge found beside the state.
func (o *Observer) noteEvidence(r, old quality.Reading) {
	for _, c := range []condition{
		{topic: "the choice of time source", message: r.Warnings.Fallback},
		{topic: "the agreement of the time sources", message: r.Warnings.Outvoted},
		{topic: "the pulse's edge", message: r.Warnings.Inverted},
		{topic: "the receiver's count of leap seconds", message: r.Warnings.LeapSeconds},
		{topic: "the evidence on the clock", message: r.Warnings.Unseen},
	} {
		// Without a lock, a warning may have gone only because the evidence for it has.
		if c.message != "" || r.State == quality.Locked {
			o.set(c)
		}
	}
	if e := r.Erratum; e != old.Erratum {
		o.erratumAt = time.Now()
		o.log.Error(describeErratum(e), "event", "times_wrong", "source", e.Source, "ahead_s", e.Ahead.Seconds(),
			"from", e.From.Unix(), "to", e.To.Unix())
	}
}

func describeErratum(e quality.Erratum) string {
	const layout = "2006-01-02 15:04:05"
	return fmt.Sprintf("earlier times were wrong if %s is right: the clock was %s at %s UTC, and may have been since %s; "+
		"note this beside the recordings of that time", e.Source, quality.Lead(e.Ahead), e.To.UTC().Format(layout), e.From.UTC().Format(layout))
}

// Clock returns the newest reading.
func (o *Observer) Clock() quality.Reading {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.clock
}

// Sending reports whether the clock is trusted enough to be sent.
func (o *Observer) Sending() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.sending
}

func (o *Observer) clockStatus() status.Clock {
	r := o.clock
	c := status.Clock{
		State: r.State.String(), Stratum: r.Stratum, Source: r.Source, Reason: r.Reason,
		Problem: strings.Join(o.clockProblems(), ""), Fallback: r.Fallback, Receiver: r.Receiver, Chrony: r.Chrony,
	}
	if r.State != quality.Unsynchronised {
		c.ErrorBoundMicros = new(micros(r.ErrorBound))
	}
	return c
}

// clockProblems has one entry at most.
func (o *Observer) clockProblems() []string {
	switch {
	case o.clock.State == quality.Unsynchronised:
		return []string{o.advise(o.describeClock())}
	case o.overLimit():
		return []string{o.advise(o.describeOverLimit())}
	}
	return nil
}

func (o *Observer) clockWarnings() (warnings []string) {
	if o.clock.State == quality.Holdover {
		warnings = append(warnings, o.advise("the clock is in holdover: "+o.clock.Reason))
	}
	if time.Since(o.erratumAt) < 24*time.Hour {
		warnings = append(warnings, describeErratum(o.clock.Erratum))
	}
	return warnings
}

func (o *Observer) advise(what string) string {
	if o.clock.Advice == "" {
		return what
	}
	return what + "; " + o.clock.Advice
}

func (o *Observer) overLimit() bool {
	return o.clock.State != quality.Unsynchronised && o.clock.ErrorBound > o.setup.ErrorLimit
}

func (o *Observer) describeOverLimit() string {
	text := fmt.Sprintf("the clock's error bound is %v, past the limit of %v", roughly(o.clock.ErrorBound), o.setup.ErrorLimit)
	if o.clock.Reason != "" {
		text += ": " + o.clock.Reason
	}
	return text
}

func (o *Observer) describeClock() string {
	switch c := o.clock; {
	case c.State == quality.Locked && c.Stratum == 0:
		return fmt.Sprintf("clock locked according to the %s, error bound %v", c.Source, roughly(c.ErrorBound))
	case c.State == quality.Locked:
		return fmt.Sprintf("clock locked to %s at stratum %d, error bound %v", c.Source, c.Stratum, roughly(c.ErrorBound))
	case c.State == quality.Holdover:
		return fmt.Sprintf("clock in holdover, error bound %v: %s", roughly(c.ErrorBound), c.Reason)
	case o.sending:
		return "sending an unsynchronised clock, which may not be UTC: " + c.Reason
	default:
		return "waiting for the first lock, and sending nothing: " + c.Reason
	}
}

// roughly rounds up to two digits.
func roughly(d time.Duration) time.Duration {
	unit := time.Duration(1)
	for d/unit >= 100 {
		unit *= 10
	}
	return (d + unit - 1).Truncate(unit)
}
