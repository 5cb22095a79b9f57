package daemon

import (
	"context"

	"github.com/rigclock/rigclock/daemon/internal/config"
	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/quality"
	"github.com/rigclock/rigclock/timecode/irig"
)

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
