package daemon

import (
	"context"
	"log/slog"
	"math"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/config"
	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/observer"
	"github.com/rigclock/rigclock/daemon/internal/quality"
	"github.com/rigclock/rigclock/daemon/status"
	"github.com/rigclock/rigclock/gpio"
	"github.com/rigclock/rigclock/timecode/irig"
)

// clockWatch is the part of the supervisor that judges the system clock.
type clockWatch struct {
	probe *quality.Probe
	judge *quality.Judge
	// pulseActive is from pulseReader.
	pulseActive func() bool
}

func newClockWatch(c config.Config) clockWatch {
	return clockWatch{
		probe: quality.NewProbe(quality.Addresses{Chrony: c.Clock.Chrony, GPSD: c.Clock.GPSD, ServerStatus: c.Clock.ServerStatus}),
		judge: &quality.Judge{DriftPPM: c.Clock.HoldoverDriftPPM, ServerDriftPPM: c.Clock.ServerDriftPPM, NotBefore: quality.BuildDate()},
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
	sample.Pulse = s.pulseAtPin()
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

// pulseAtPin gathers what the loop has measured of the pulse's edge, and looks whether the pulse is over.
func (s *supervisor) pulseAtPin() (p quality.Pulse) {
	if s.observer == nil { // the loop has not started
		return p
	}
	if pps := s.observer.Report().PPS; pps.State == "measured" && pps.Clock != nil {
		p.Distance = time.Duration((math.Abs(pps.Clock.MedianMicros) + pps.Clock.ResolutionMicros) * 1e3)
	}
	// The stamp is from the last round, and so of the pulse before this one.
	if age := time.Since(s.pulseStamp); age < 2*time.Second && s.pulseActive != nil {
		p.Active, p.Age = s.pulseActive(), age%time.Second
	}
	return p
}

// pulseReader returns a function that tells whether the pulse's pin has the level
// that follows the stamped edge, or nil if the pin cannot be read. It claims no pin.
func pulseReader(board gpio.Board) func() bool {
	pin, falling, err := board.PPS()
	if err != nil {
		return nil
	}
	lines, err := board.Open(nil)
	if err != nil || !lines.Readable(pin) {
		return nil
	}
	return func() bool { return (lines.Levels()>>pin&1 == 1) != falling }
}
