//go:build integration && linux

package quality_test

import (
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rigclock/rigclock/daemon/clocktest"
	"github.com/rigclock/rigclock/daemon/internal/observer"
	"github.com/rigclock/rigclock/daemon/internal/quality"
	"github.com/rigclock/rigclock/daemon/status"
)

// These cases play a receiver to the real gpsd and chronyd. Limits count looks at the clock,
// a second apart at least, so a slow machine only gives the judge more time.
const (
	patience = 120
	// setupPoll is the receiver's in setup's config. Where it does not matter, quickPoll locks sooner.
	setupPoll, quickPoll = 3, 1
	// mostError is the default clock.error_limit.
	mostError = time.Millisecond
)

// pi is the daemon's path from the evidence to the status and the journal.
type pi struct {
	t        *testing.T
	port     int // chronyd's, for commands
	probe    *quality.Probe
	judge    quality.Judge
	observer *observer.Observer
	journal  bytes.Buffer

	clock status.Clock
	bound time.Duration
	says  string // the problem and the warnings
}

func newPi(t *testing.T, port int, gpsd string) *pi {
	p := &pi{t: t, port: port, judge: quality.Judge{DriftPPM: 15, ServerDriftPPM: 1, NotBefore: quality.BuildDate()}}
	p.probe = quality.NewProbe(quality.Addresses{Chrony: fmt.Sprint("127.0.0.1:", port), GPSD: gpsd})
	p.observer = observer.New(observer.Setup{ErrorLimit: mostError}, slog.New(slog.NewTextHandler(&p.journal, nil)))
	t.Cleanup(func() {
		p.probe.Close()
		if t.Failed() {
			t.Logf("the journal:\n%s", &p.journal)
		}
	})
	return p
}

func gpsPi(t *testing.T, sky clocktest.Sky, poll int, directives ...string) (*pi, *clocktest.Receiver) {
	receiver := clocktest.NewReceiver(t, sky)
	p := newPi(t, clocktest.FreePort(t), receiver.Address)
	receiver.Chronyd(p.port, poll, directives...)
	return p, receiver
}

// server starts an NTP server that has the system's time, and returns the directive to follow it.
func server(t *testing.T, options string) string {
	port := clocktest.FreePort(t)
	clocktest.Chronyd(t, clocktest.FreePort(t), clocktest.Serve(port, "local stratum 2")...)
	return fmt.Sprintf("server 127.0.0.1 port %d %s", port, options)
}

func (p *pi) look() {
	sample := p.probe.Take(p.t.Context())
	sample.Kernel = quality.Kernel{} // this machine's own time service has no say
	reading := p.judge.Assess(sample)
	p.observer.SetClock(reading, reading.State != quality.Unsynchronised)
	report := p.observer.Report()
	p.clock, p.bound, p.says = report.Clock, reading.ErrorBound, strings.Join(append(report.Warnings, report.Clock.Problem), "\n")
}

func (p *pi) ready() bool    { return p.clock.Problem == "" }
func (p *pi) locked() bool   { return p.ready() && p.clock.State == "locked" }
func (p *pi) holdover() bool { return p.clock.State == "holdover" }

func (p *pi) saying(text string) func() bool {
	return func() bool { return strings.Contains(p.says, text) }
}

func (p *pi) fail(what string) {
	p.t.Helper()
	p.t.Fatalf("%s: the clock is %s within %v, and the status says\n%s", what, p.clock.State, p.bound, p.says)
}

func (p *pi) within(looks int, what string, done func() bool) {
	p.t.Helper()
	for range looks {
		time.Sleep(time.Second)
		if p.look(); done() {
			return
		}
	}
	p.fail(fmt.Sprintf("after %d looks, still waiting for %s", looks, what))
}

func (p *pi) stays(looks int, what string, holds func() bool) {
	p.t.Helper()
	for range looks {
		time.Sleep(time.Second)
		if p.look(); !holds() {
			p.fail("no longer " + what)
		}
	}
}

func (p *pi) covers(size time.Duration) func() bool {
	return func() bool { return !p.ready() && p.holdover() && p.bound >= size.Abs() }
}

func (p *pi) inJournal(text string) func() bool {
	return func() bool { return strings.Contains(p.journal.String(), text) }
}

func TestRealChronydAndGPSD(t *testing.T) {
	var cases sync.WaitGroup // not t.Parallel, which runs only as many as there are processors
	for name, run := range map[string]func(*testing.T){
		"jump forward":         func(t *testing.T) { jump(t, 3*time.Second, true, "3s behind") },
		"jump back, no gpsd":   func(t *testing.T) { jump(t, -2*time.Second, false, "2s ahead") },
		"step":                 step,
		"fix lost":             func(t *testing.T) { fixLost(t) },
		"fix lost, gpsd -r":    func(t *testing.T) { fixLost(t, "-r") },
		"follower":             follower,
		"restart":              restart,
		"server a second off":  serverASecondOff,
		"GPS a second off":     gpsASecondOff,
		"lost, back, lost":     lostTwice,
		"GPS dead":             gpsDead,
		"rollover":             rollover,
		"cold start":           coldStart,
		"inverted, by server":  func(t *testing.T) { inverted(t, 100*time.Millisecond, server(t, "minpoll 0 maxpoll 0")) },
		"inverted, by message": func(t *testing.T) { inverted(t, 300*time.Millisecond) },
		"iburst":               iburst,
		"gpsd broken":          gpsdBroken,
	} {
		cases.Go(func() { t.Run(name, run) })
	}
	cases.Wait()
}

func jump(t *testing.T, by time.Duration, askGPSD bool, erratum string) {
	p, receiver := gpsPi(t, clocktest.Sky{}, setupPoll)
	if !askGPSD {
		p = newPi(t, p.port, "")
	}
	p.within(patience, "a lock", p.locked)
	receiver.Set(clocktest.Sky{Ahead: by})
	p.within(15, "a bound that covers the jump", p.covers(by))
	p.stays(20, "covering the jump", p.covers(by))
	if !p.inJournal("earlier times were wrong")() || !p.inJournal("the clock was "+erratum)() {
		p.fail("the journal does not say " + erratum)
	}
}

// step cannot move the system clock, so it moves the rest of the world the other way. chronyd sees the same.
func step(t *testing.T) {
	const size = 300 * time.Millisecond
	p, receiver := gpsPi(t, clocktest.Sky{}, setupPoll)
	p.within(patience, "a lock", p.locked)
	receiver.Set(clocktest.Sky{Ahead: -size})
	p.judge.Stepped(size)
	p.stays(30, "covering the step", p.covers(size))
	if p.inJournal("earlier times")() {
		p.fail("the times before the step were right")
	}
}

func fixLost(t *testing.T, gpsdOptions ...string) {
	receiver := clocktest.NewReceiver(t, clocktest.Sky{}, gpsdOptions...)
	p := newPi(t, clocktest.FreePort(t), receiver.Address)
	receiver.Chronyd(p.port, quickPoll)
	p.within(patience, "a lock on 4 satellites", func() bool {
		r := p.clock.Receiver
		return p.locked() && r.Fix == "3D" && r.Satellites != nil && *r.Satellites == 4
	})
	receiver.Set(clocktest.Sky{NoFix: true})
	p.within(15, "holdover", p.saying("has no fix"))
	p.stays(20, "in holdover", p.holdover)
	receiver.Set(clocktest.Sky{})
	p.within(patience, "a new lock", p.locked)
}

func follower(t *testing.T) {
	ntpPort := clocktest.FreePort(t)
	gps, receiver := gpsPi(t, clocktest.Sky{}, quickPoll, clocktest.Serve(ntpPort)...)
	p := newPi(t, clocktest.FreePort(t), "")
	clocktest.Chronyd(t, p.port, fmt.Sprintf("server 127.0.0.1 port %d iburst minpoll 0 maxpoll 2 xleave prefer", ntpPort))
	p.within(patience, "both to be ready", func() bool { gps.look(); return gps.locked() && p.locked() })

	receiver.Set(clocktest.Sky{Dead: true})
	p.within(patience, "the server's bound to pass the limit", func() bool {
		gps.look()
		late := newPi(t, p.port, "") // as if the follower's daemon had just started
		late.look()
		for _, f := range []*pi{p, late} {
			if f.clock.State != "unsynchronised" && f.bound < gps.bound {
				f.fail(fmt.Sprint("under the server's ", gps.bound))
			}
		}
		return !gps.ready()
	})
	if !p.saying("may have lost GPS")() {
		p.fail("no word of the server")
	}
}

func restart(t *testing.T) {
	receiver := clocktest.NewReceiver(t, clocktest.Sky{})
	p := newPi(t, clocktest.FreePort(t), receiver.Address)
	chronyd := receiver.Chronyd(p.port, quickPoll)
	p.within(patience, "a lock", p.locked)
	receiver.Set(clocktest.Sky{Ahead: 3 * time.Second})
	p.within(patience, "the error", p.covers(3*time.Second))

	receiver.Set(clocktest.Sky{Dead: true})
	chronyd.Stop()
	p.stays(8, "covering the error", p.covers(3*time.Second))
	receiver.Chronyd(p.port, quickPoll)
	p.stays(10, "covering the error", p.covers(3*time.Second))
	receiver.Set(clocktest.Sky{})
	p.within(patience, "the source to clear it", p.locked)
}

func serverASecondOff(t *testing.T) {
	ntpPort := clocktest.FreePort(t)
	p, _ := gpsPi(t, clocktest.Sky{}, quickPoll, fmt.Sprintf("server 127.0.0.1 port %d minpoll 2 maxpoll 2 offset 1", ntpPort))
	p.within(patience, "a lock", p.locked)
	clocktest.Chronyd(t, clocktest.FreePort(t), clocktest.Serve(ntpPort, "local stratum 2")...)
	p.within(15, "the disagreement", p.saying("127.0.0.1 and PPS disagree by 1s"))
	p.stays(30, "covering the disagreement", p.covers(time.Second))
}

func gpsASecondOff(t *testing.T) {
	p, _ := gpsPi(t, clocktest.Sky{Ahead: time.Second}, quickPoll, server(t, "iburst"))
	p.within(patience, "the disagreement", p.saying(" disagree by 1s"))
	p.stays(30, "in doubt", func() bool { return !p.ready() && (!p.holdover() || p.bound >= time.Second) })
}

func lostTwice(t *testing.T) {
	p, receiver := gpsPi(t, clocktest.Sky{}, quickPoll)
	lose := func() {
		p.within(patience, "a lock", p.locked)
		receiver.Set(clocktest.Sky{Dead: true})
		p.within(20, "holdover", p.holdover)
	}
	lose()
	p.stays(20, "in holdover", p.holdover)
	receiver.Set(clocktest.Sky{})
	lose()
}

func gpsDead(t *testing.T) {
	p, receiver := gpsPi(t, clocktest.Sky{Dead: true}, quickPoll, server(t, "minpoll 0 maxpoll 0"))
	p.within(patience, "a lock", p.locked)
	if missing := "GPS is missing"; !p.saying(missing)() || !p.inJournal(missing)() || !p.clock.Fallback || p.clock.Source != "127.0.0.1" {
		p.fail("no word that GPS is missing")
	}
	receiver.Set(clocktest.Sky{})
	p.within(patience, "GPS", func() bool { return p.locked() && p.clock.Source == "PPS" && p.says == "" })
}

// rollover goes through a server, because gpsd mends this one of the receiver's itself.
func rollover(t *testing.T) {
	const weeks = -1024 * 7 * 24 * time.Hour
	p := newPi(t, clocktest.FreePort(t), "")
	clocktest.Chronyd(t, p.port, server(t, fmt.Sprintf("minpoll -2 maxpoll -2 offset %.0f", weeks.Seconds())))
	p.within(patience, "the date", p.saying("before this program was built"))
	p.stays(15, "refusing the date", func() bool { return p.clock.State == "unsynchronised" })
}

func coldStart(t *testing.T) {
	p, receiver := gpsPi(t, clocktest.Sky{NoFix: true}, quickPoll)
	p.within(patience, "gpsd", func() bool { return p.clock.Receiver != nil && p.clock.Receiver.Fix == "none" })
	p.stays(10, "waiting", func() bool { return p.clock.State == "unsynchronised" })
	receiver.Set(clocktest.Sky{})
	p.within(patience, "a lock with a warning", func() bool { return p.locked() && p.saying("leap seconds")() })
}

func inverted(t *testing.T, width time.Duration, directives ...string) {
	p, _ := gpsPi(t, clocktest.Sky{PulseLate: width}, quickPoll, directives...)
	p.within(patience, "the warning", p.saying("looks inverted"))
	p.stays(15, "in doubt", func() bool { return !p.ready() })
}

// After the burst, a server is silent for a minute.
func iburst(t *testing.T) {
	p := newPi(t, clocktest.FreePort(t), "")
	clocktest.Chronyd(t, p.port, server(t, "iburst"))
	p.within(patience, "a lock", func() bool { return p.clock.State == "locked" })
	p.stays(45, "hearing the server", func() bool { return !p.saying("stopped hearing")() })
}

func gpsdBroken(t *testing.T) {
	healthy, _ := gpsPi(t, clocktest.Sky{}, quickPoll)
	healthy.within(patience, "a lock", healthy.locked)
	for _, text := range []string{"", "\xff\x00{{\n", `{"class":"TPV","mode":"x"}` + "\n", "no end of line"} {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		go func() {
			conn, err := listener.Accept()
			for _ = listener.Close(); err == nil && text != ""; { // from now on it is absent
				_, err = io.WriteString(conn, text)
			}
			<-t.Context().Done()
			if conn != nil {
				_ = conn.Close()
			}
		}()
		p := newPi(t, healthy.port, listener.Addr().String())
		p.within(patience, "a lock with a warning", func() bool { return p.locked() && p.saying("gpsd says nothing")() })
		p.stays(5, "ready", p.ready)
	}
}
