package observer

import (
	"context"
	"fmt"
	"log/slog"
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
}

// SetClock notes the newest reading, and whether the outputs may run.
func (o *Observer) SetClock(r quality.Reading, sending bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	old, wasOver := o.clock, o.overLimit()
	changed := !o.clockSeen || r.State != old.State || r.Source != old.Source || r.Reason != old.Reason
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

func (o *Observer) clockStatus() status.Clock { return ClockStatus(o.clock) }

func (o *Observer) clockProblems() []string {
	switch {
	case o.clock.State == quality.Unsynchronised:
		return []string{o.describeClock()}
	case o.overLimit():
		return []string{o.describeOverLimit()}
	}
	return nil
}

func (o *Observer) clockWarnings() []string {
	if o.clock.State == quality.Holdover {
		return []string{"the clock is in holdover: " + o.clock.Reason}
	}
	return nil
}

func (o *Observer) overLimit() bool {
	return o.clock.State != quality.Unsynchronised && o.clock.ErrorBound > o.setup.ErrorLimit
}

func (o *Observer) describeOverLimit() string {
	return fmt.Sprintf("the clock's error bound is %v, past the limit of %v", roughly(o.clock.ErrorBound), o.setup.ErrorLimit)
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

// ClockStatus returns a reading as the status shows it.
func ClockStatus(r quality.Reading) status.Clock {
	c := status.Clock{State: r.State.String(), Stratum: r.Stratum, Source: r.Source, Reason: r.Reason}
	if r.State != quality.Unsynchronised {
		c.ErrorBoundMicros = new(micros(r.ErrorBound))
	}
	return c
}
