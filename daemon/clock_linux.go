package daemon

import (
	"context"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/config"
	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/observer"
	"github.com/rigclock/rigclock/daemon/internal/quality"
	"github.com/rigclock/rigclock/daemon/status"
	"github.com/rigclock/rigclock/timecode/irig"
)

// clockWatch is the part of the supervisor that judges the system clock.
type clockWatch struct {
	judge quality.Judge
}

func newClockWatch(c config.Config) clockWatch {
	return clockWatch{quality.Judge{DriftPPM: c.Clock.HoldoverDriftPPM}}
}

func (w *clockWatch) clockStepped(step time.Duration) { w.judge.Stepped(step) }

func (w *clockWatch) stopClockWatch() {}

// judgeOnce judges the clock with the default settings, and without gpsd.
func judgeOnce(ctx context.Context, chronyAddress string) status.Clock {
	w := newClockWatch(config.Defaults(config.Machine{}))
	return observer.ClockStatus(w.judge.Assess(quality.Take(ctx, chronyAddress)))
}

func (s *supervisor) assessClock(ctx context.Context) (quality.Reading, loop.Orders) {
	sample := quality.Take(ctx, s.config.Clock.Chrony)
	reading := s.judge.Assess(sample)
	orders := loop.Orders{
		// A clock that has locked once is never unsynchronised again, only in holdover.
		Send:  reading.State != quality.Unsynchronised || s.config.Clock.WhenUnsynced == config.Send,
		State: reading.State, ErrorBound: reading.ErrorBound, Leap: sample.Leap(),
	}
	if s.config.IRIG.StatusBits {
		orders.Status = irig.NewStatus(reading.Stratum, reading.Dispersion)
	}
	return reading, orders
}
