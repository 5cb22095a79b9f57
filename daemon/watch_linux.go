package daemon

import (
	"context"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/quality"
)

const (
	// quietPhase is when in the second the supervisor does its work: after the
	// last possible edge of IRIG-H, and long before the next packet.
	quietPhase = 820 * time.Millisecond
	hungAfter  = 2500 * time.Millisecond
)

func (s *supervisor) untilQuiet() time.Duration {
	const soonest = 100 * time.Millisecond // so that a slewed clock cannot bring the same second twice
	phase := time.Duration(time.Now().Nanosecond())
	return (2*time.Second+quietPhase-soonest-phase)%time.Second + soonest
}

// watch does the supervisor's work once a second, until ctx or the timing process ends.
func (s *supervisor) watch(ctx context.Context) {
	lastSummary := time.Now()
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.process.Exited():
			return
		case <-time.After(s.untilQuiet()):
		}
		s.drain()
		alive := s.checkHeartbeat()

		reading, orders := s.assessClock(context.WithoutCancel(ctx))
		s.process.SetOrders(orders)
		s.observer.SetClock(reading, orders.Send)
		s.logs.builder.Source = reading.Source
		s.observer.PulseStamp(s.newPulseStamp())
		s.showLED(alive && reading.State == quality.Locked && reading.ErrorBound <= s.config.Clock.ErrorLimit)

		s.logs.reportTo(s.observer)
		s.observer.Warning("the journal", trouble("the journal", "entries", s.journal.Health()))
		s.notices.Put("STATUS=" + s.observer.StatusLine())
		if time.Since(lastSummary) >= s.config.Log.SummaryInterval {
			lastSummary = time.Now()
			s.observer.Summary()
		}
	}
}

// drain passes on the loop's new records.
func (s *supervisor) drain() {
	var r loop.Record
	for number, ok := s.process.Next(&r); ok; number, ok = s.process.Next(&r) {
		if r.Stepped && !r.Leap {
			s.clockStepped(r.Step)
		}
		shares := s.process.Shares(number, &r)
		s.observer.Record(&r, shares...)
		s.logs.add(number, &r, shares)
	}
	if lost := s.process.Lost.Load(); lost != s.lost {
		s.lost = lost
		s.logs.flush("records_lost")
	}
}

// checkHeartbeat feeds systemd's watchdog, but only if the loop has moved.
func (s *supervisor) checkHeartbeat() (alive bool) {
	if beat := s.process.Heartbeat.Load(); beat != s.heartbeat {
		s.heartbeat, s.lastBeat = beat, time.Now()
		s.notices.Put(systemd.SdNotifyWatchdog)
	}
	if time.Since(s.lastBeat) > hungAfter {
		s.observer.Problem("the timing loop", "the timing loop has stopped, and nothing is being sent")
		return false
	}
	s.observer.Problem("the timing loop", "")
	return true
}

func (s *supervisor) showLED(solid bool) {
	if s.ledSolid == nil || *s.ledSolid != solid {
		s.ledSolid = &solid
		s.observer.Warning("the LED", describe("the ACT LED cannot be set: ", s.job.LED.Show(solid)))
	}
}
