package daemon

import (
	"context"
	"log/slog"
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
	probe *quality.Probe
	judge *quality.Judge
}

func newClockWatch(c config.Config) clockWatch {
	return clockWatch{
		quality.NewProbe(quality.Addresses{Chrony: c.Clock.Chrony, GPSD: c.Clock.GPSD, ServerStatus: c.Clock.ServerStatus}),
		&quality.Judge{DriftPPM: c.Clock.HoldoverDriftPPM, ServerDriftPPM: c.Clock.ServerDriftPPM, NotBefore: quality.BuildDate()},
	}
}

func (w clockWatch) clockStepped(step time.Duration) { w.judge.Stepped(step) }

func (w clockWatch) stopClockWatch() { w.probe.Close() }

// judgeOnce judges the clock with the default settings, and without gpsd.
func judgeOnce(ctx context.Context, chronyAddress string) status.Clock {
	c := config.Defaults(config.Machine{})
	c.Clock.Chrony, c.Clock.GPSD = chronyAddress, ""
	w := newClockWatch(c)
	defer w.stopClockWatch()
	o := observer.New(observer.Setup{ErrorLimit: c.Clock.ErrorLimit}, slog.New(slog.DiscardHandler))
	o.SetClock(w.judge.Assess(w.probe.Take(ctx)), false)
	return o.Report().Clock
}

func (s *supervisor) assessClock(ctx context.Context) (quality.Reading, loop.Orders) {
	sample := s.probe.Take(ctx)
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
