package quality

import (
	"errors"
	"strings"
	"testing"
	"time"
)

const us = time.Microsecond

// lab is a clock whose chronyd a test plays.
type lab struct {
	t      *testing.T
	judge  Judge
	sample Sample
}

func newLab(t *testing.T) *lab {
	return &lab{t: t, judge: Judge{DriftPPM: 15, ServerDriftPPM: 1, NotBefore: sourceDate}, sample: Sample{Now: time.Unix(1_800_000_000, 0), Elapsed: time.Hour}}
}

// wait lets time pass without a sample from any source.
func (l *lab) wait(d time.Duration) {
	l.sample.Now, l.sample.Elapsed = l.sample.Now.Add(d), l.sample.Elapsed+d
	l.sample.Kernel.MaxError += d / 2000
	for i := range l.sample.Chrony.Sources {
		s := &l.sample.Chrony.Sources[i]
		s.Age += d
		s.Reach <<= d / s.Poll
	}
}

func (l *lab) hearPPS(others ...Source) {
	l.sample.ChronyErr = nil
	l.sample.Kernel = Kernel{Synchronised: true, MaxError: 5 * us}
	l.sample.Chrony = Tracking{
		Synchronised: true, Source: "PPS", Stratum: 1, Correction: -3 * us, RootDispersion: 5 * us, RootDelay: 4 * us,
		Sources: append([]Source{{Name: "PPS", Host: "PPS", Refclock: true, Poll: 8 * time.Second, Reach: 0xff, Sampled: true}}, others...),
	}
}

func internet(name string, offset time.Duration) Source {
	return Source{Name: name, Host: "pool", Stratum: 2, Poll: 64 * time.Second, Reach: 0xff, Sampled: true, Offset: offset, Error: 10 * time.Millisecond}
}

func (l *lab) loseChrony() {
	l.sample.Chrony, l.sample.ChronyErr = Tracking{}, errors.New("chronyd is not running")
}

func (l *lab) expect(state State, bound time.Duration, reason string) Reading {
	l.t.Helper()
	r := l.judge.Assess(l.sample)
	if r.State != state || r.ErrorBound != bound || !strings.Contains(r.Reason, reason) {
		l.t.Errorf("got %v within %v because %q, want %v within %v because %q", r.State, r.ErrorBound, r.Reason, state, bound, reason)
	}
	return r
}

func TestNotLockedUntilItIs(t *testing.T) {
	l := newLab(t)
	l.loseChrony()
	l.expect(Unsynchronised, 0, "not running, and nothing else")
	l.sample.ChronyErr = nil
	l.expect(Unsynchronised, 0, "no usable time source")
	l.sample.Chrony = Tracking{Local: true, Stratum: 1}
	l.expect(Unsynchronised, 0, "local reference")
	l.hearPPS()
	l.sample.Chrony.Correction = 40 * time.Second
	l.expect(Unsynchronised, 0, "still correcting")
	l.judge.Stepped(40 * time.Second)
	l.hearPPS()
	l.expect(Unsynchronised, 0, "was stepped")
	l.wait(9 * time.Second)
	l.hearPPS()
	l.expect(Locked, 10*us, "")
}

func TestGPSLostForHours(t *testing.T) {
	l := newLab(t)
	l.hearPPS()
	l.expect(Locked, 10*us, "")
	l.wait(20 * time.Second)
	l.expect(Locked, 10*us, "")
	l.wait(80 * time.Second)
	l.expect(Holdover, 1510*us, "stopped hearing from PPS")
	l.wait(10*time.Hour - 100*time.Second)
	l.expect(Holdover, 540_010*us, "")
	l.sample.Chrony.RootDispersion = time.Second // chronyd's own bound counts when it is the larger, and then stands
	l.expect(Holdover, 1_000_005*us, "")
	l.sample.Chrony = Tracking{Local: true, Stratum: 10}
	l.expect(Holdover, 1_000_005*us, "local reference")
	l.hearPPS()
	l.expect(Locked, 10*us, "")
}

func TestChronyRestarts(t *testing.T) {
	l := newLab(t)
	l.hearPPS()
	l.expect(Locked, 10*us, "")
	l.loseChrony()
	l.wait(time.Second)
	l.expect(Locked, 25*us, "")
	l.wait(9 * time.Second)
	l.expect(Holdover, 160*us, "not running") // although the kernel still says synchronised
	l.sample.ChronyErr = nil
	l.wait(10 * time.Second)
	l.expect(Holdover, 310*us, "no usable")
	l.hearPPS()
	l.expect(Locked, 10*us, "")
}

func TestStartDuringHoldover(t *testing.T) {
	for age, want := range map[time.Duration]Reading{
		1000 * time.Second: {State: Holdover, ErrorBound: 15_010 * us},
		30 * time.Hour:     {State: Unsynchronised},
	} {
		l := newLab(t)
		l.hearPPS()
		l.wait(age)
		l.expect(want.State, want.ErrorBound, "stopped hearing")
	}
}

func TestPulsesWithoutAFixAreNotTakenOverOnceTheyStop(t *testing.T) {
	l := newLab(t)
	l.sample.Receiver = &Receiver{Fix: FixNone}
	for range 2 {
		l.wait(time.Minute)
		l.hearPPS()
		l.expect(Unsynchronised, 0, "no fix")
	}
	l.wait(40 * time.Second)
	l.expect(Unsynchronised, 0, "stopped hearing")
}

func TestAStepCountsAsErrorUntilConfirmed(t *testing.T) {
	l := newLab(t)
	l.hearPPS()
	l.expect(Locked, 10*us, "")
	l.sample.Now = l.sample.Now.Add(-5 * time.Second)
	l.judge.Stepped(-5 * time.Second)
	l.expect(Holdover, 5*time.Second+10*us, "was stepped")
	l.wait(10 * time.Second)
	l.hearPPS() // its age is 5 s too small, so it may be an average over pulses from before the step
	l.expect(Holdover, 5*time.Second+160*us, "was stepped")
	l.wait(10 * time.Second)
	l.hearPPS()
	l.sample.Chrony.Correction = 5 * time.Second
	l.expect(Holdover, 5*time.Second+310*us, "still correcting")
	l.hearPPS()
	l.expect(Locked, 10*us, "")
}

func TestTheVote(t *testing.T) {
	l := newLab(t)
	l.hearPPS(internet("a", 0), internet("b", time.Second))
	if r := l.expect(Locked, 10*us, ""); !strings.Contains(r.Warnings.Outvoted, "b says that the clock is 1s ahead") {
		t.Errorf("got %+v", r.Warnings)
	}
	l.hearPPS(internet("a", time.Second), internet("b", time.Second), internet("c", 0))
	l.expect(Holdover, 1010*time.Millisecond+13*us, "a and PPS disagree by 1s")
}

func TestADisagreementOutlastsChronyd(t *testing.T) {
	l := newLab(t)
	l.hearPPS(internet("a", time.Second))
	l.expect(Unsynchronised, 0, "disagree")
	l.wait(time.Minute)
	l.hearPPS(Source{Name: "pool", Host: "pool", Poll: 64 * time.Second}) // restarted, and the name is not resolved yet
	l.expect(Unsynchronised, 0, "disagree")
	l.wait(time.Second)
	l.hearPPS(internet("a", 0))
	l.expect(Unsynchronised, 0, "has not confirmed")
	l.wait(time.Minute)
	l.hearPPS(internet("a", 0))
	l.expect(Locked, 10*us, "")
}

func TestAnOldDateIsNeverLocked(t *testing.T) {
	l := newLab(t)
	l.sample.Now = time.Date(2007, 5, 8, 0, 0, 1, 0, time.UTC)
	l.hearPPS()
	l.expect(Unsynchronised, 0, "2007-05-08")
	l = newLab(t)
	l.sample.Now = time.Date(2007, 5, 8, 0, 0, 1, 0, time.UTC)
	l.loseChrony()
	l.sample.Kernel = Kernel{Synchronised: true}
	l.expect(Unsynchronised, 0, "2007-05-08")
	if built := BuildDate(); built.Before(sourceDate) || built.After(time.Now()) {
		t.Errorf("built on %v", built)
	}
}

func TestWarningOfLeapSeconds(t *testing.T) {
	for name, c := range map[string]struct {
		uptime, after time.Duration
		leapSeconds   int
		servers       []Source
		warns         bool
	}{
		"just booted":           {uptime: time.Minute, after: 12 * time.Minute, warns: true},
		"long enough":           {uptime: time.Minute, after: 13 * time.Minute},
		"only the daemon's new": {uptime: time.Hour},
		"the firmware's count":  {uptime: time.Minute, leapSeconds: 16, warns: true},
		"the right count":       {uptime: time.Minute, leapSeconds: 18},
		"a server vouches":      {uptime: time.Minute, servers: []Source{internet("a", 0)}},
	} {
		l := newLab(t)
		l.sample.Elapsed, l.sample.Receiver = c.uptime, &Receiver{Fix: Fix3D, LeapSeconds: c.leapSeconds}
		l.hearPPS(c.servers...)
		l.expect(Locked, 10*us, "")
		l.wait(c.after)
		l.hearPPS(c.servers...)
		if got := l.expect(Locked, 10*us, "").Warnings.LeapSeconds; (got != "") != c.warns {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func TestWhatThePulsesPinShows(t *testing.T) {
	for name, c := range map[string]struct {
		pulse Pulse
		warns bool
	}{
		"over":           {Pulse{Age: 820 * time.Millisecond}, false},
		"read too early": {Pulse{Active: true, Age: 450 * time.Millisecond}, false},
		"not over":       {Pulse{Active: true, Age: 820 * time.Millisecond}, true},
	} {
		l := newLab(t)
		l.hearPPS()
		l.sample.Pulse = c.pulse
		l.sample.Pulse.Distance = 7 * us
		for n := range 12 {
			if got := l.expect(Locked, 17*us, "").Warnings.Inverted; (got != "") != (c.warns && n >= 9) {
				t.Errorf("%s, pulse %d: got %q", name, n, got)
			}
		}
	}
}

func TestAFollowerTakesItsServersWord(t *testing.T) {
	l := newLab(t)
	l.sample.Chrony = Tracking{Synchronised: true, Source: "a", Stratum: 2, Sources: []Source{
		{Name: "a", Host: "clock1", Stratum: 1, Poll: time.Second, Reach: 0xff, Sampled: true},
	}}
	l.sample.Server = &ServerStatus{Pending: true}
	l.expect(Unsynchronised, 0, "not answered yet")
	l.sample.Server = &ServerStatus{Unsynchronised: true}
	l.expect(Unsynchronised, 0, "not synchronised itself")
	l.sample.Server = &ServerStatus{ErrorBound: 3 * time.Second}
	l.expect(Locked, 3*time.Second+45*us, "")
}

func TestKernelWithoutChrony(t *testing.T) {
	l := newLab(t)
	l.loseChrony()
	l.sample.Kernel = Kernel{Synchronised: true, MaxError: 2000 * us}
	if r := l.expect(Locked, 2000*us, ""); !strings.Contains(r.Warnings.Unseen, "only the kernel") {
		t.Errorf("got %+v", r.Warnings)
	}
	l.wait(time.Hour)
	l.expect(Holdover, 1_802_000*us, "nothing else")
	l.sample.Kernel.MaxError = 100 * us
	l.expect(Locked, 100*us, "")
}

// A chronyd that answers no query goes on telling the kernel that all is well.
func TestTheKernelCannotClearAKnownError(t *testing.T) {
	l := newLab(t)
	l.hearPPS()
	l.expect(Locked, 10*us, "")
	l.sample.Chrony.Sources[0].Offset = 3 * time.Second
	l.expect(Holdover, 3*time.Second+13*us, "3s ahead")
	l.loseChrony()
	for range 3 {
		l.sample.Kernel.MaxError -= us
		l.expect(Holdover, 3*time.Second+13*us, "not running")
	}
}

func TestAJumpShowsWhileChronydIsMute(t *testing.T) {
	l := newLab(t)
	l.hearPPS()
	l.expect(Locked, 10*us, "")
	l.loseChrony()
	l.sample.Receiver = &Receiver{Fix: Fix3D, Lag: new(3200 * time.Millisecond)}
	l.expect(Holdover, 3200*time.Millisecond+10*us, "not running")
}
