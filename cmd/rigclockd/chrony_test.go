//go:build integration && linux

package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rigclock/rigclock/daemon"
	"github.com/rigclock/rigclock/daemon/clocktest"
	"github.com/rigclock/rigclock/daemon/status"
)

// startChronyd runs a real chronyd that leaves the clock alone, and returns what ends it.
func startChronyd(t *testing.T, commandPort int, directives ...string) (process *os.Process, stop func()) {
	t.Helper()
	p := clocktest.Chronyd(t, commandPort, directives...)
	return p.Process, p.Stop
}

func TestRealChronyd(t *testing.T) {
	t.Parallel()
	ntpPort, serverPort, clientPort := freePort(t), freePort(t), freePort(t)
	follow := []string{"port 0", fmt.Sprintf("server 127.0.0.1 port %d minpoll -3 maxpoll -3", ntpPort)}
	serve := []string{fmt.Sprint("port ", ntpPort), "allow 127.0.0.1", "local stratum 1"}
	client, stopClient := startChronyd(t, clientPort, follow...)
	r := newRig(t, fmt.Sprintf("clock.chrony = \"127.0.0.1:%d\"\nclock.when_unsynced = \"wait\"\nclock.error_limit = \"1s\"", clientPort)).start()
	awaitClock := func(state, reason string) status.Report {
		t.Helper()
		return r.await(state+": "+reason, func(s status.Report) bool {
			return s.Clock.State == state && strings.Contains(s.Clock.Reason, reason)
		})
	}

	awaitClock("unsynchronised", "no usable time source")
	waiting := r.await("some seconds", func(s status.Report) bool { return s.UptimeSeconds > 3 })
	out, code := run(t, r.dir, "rigclock", "status", "--socket", "rig.vcd.sock")
	if waiting.IRIG.Sent+waiting.Harp.Sent > 0 || code != 1 || !strings.Contains(out, "NOT READY") || !strings.Contains(out, "waiting on GPIO17") {
		t.Fatalf("before the first lock, exit status %d and\n%s", code, out)
	}

	_, stopServer := startChronyd(t, serverPort, serve...)
	locked := r.await("a lock", func(s status.Report) bool { return s.Ready && s.Clock.State == "locked" }).Clock
	if locked.Stratum != 2 || locked.Source != "127.0.0.1" || *locked.ErrorBoundMicros <= 0 {
		t.Errorf("locked: %+v", locked)
	}
	eventually(t, "rigclock status to agree", func() bool {
		var report status.Report
		out, code = run(t, r.dir, "rigclock", "status", "--json", "--socket", "rig.vcd.sock")
		return json.Unmarshal([]byte(out), &report) == nil && report.Ready && code == 0
	})
	if free := daemon.ClockQuality(t.Context(), fmt.Sprint("127.0.0.1:", serverPort)); free.State == "locked" || !strings.Contains(free.Reason, "local reference") {
		t.Errorf("the free-running server counts as %+v", free)
	}

	must(t, client.Signal(syscall.SIGSTOP))
	awaitClock("holdover", "does not answer")
	r.awaitPulses(2)
	stopClient()
	awaitClock("holdover", "not running")
	startChronyd(t, clientPort, follow...)
	awaitClock("locked", "")

	stopServer()
	first := awaitClock("holdover", "").Clock
	if later := r.awaitPulses(3).Clock; later.State != "holdover" || *later.ErrorBoundMicros <= *first.ErrorBoundMicros {
		t.Errorf("the bound went from %v to %v µs in %s", *first.ErrorBoundMicros, *later.ErrorBoundMicros, later.State)
	}
	r.stop()
	frames := r.frames()
	if last := frames[len(frames)-1]; last["clock_state"] != "holdover" || last["error_bound_us"] == "" {
		t.Errorf("the log ends with %v", last)
	}
	for _, want := range []string{"waiting for the first lock", "clock locked to 127.0.0.1 at stratum 2", "clock in holdover"} {
		if !strings.Contains(r.read("messages"), want) {
			t.Errorf("no message says %q", want)
		}
	}
}

// The cases of the judgement itself are in daemon/internal/quality. This one follows it to all who tell it.
func TestAReceiversJumpIsToldEverywhere(t *testing.T) {
	t.Parallel()
	receiver, chronyPort, metricsPort := clocktest.NewReceiver(t, clocktest.Sky{}), freePort(t), freePort(t)
	receiver.Chronyd(chronyPort, 1)
	r := newRig(t, fmt.Sprintf(`clock.chrony = "127.0.0.1:%d"
clock.gpsd = %q
clock.when_unsynced = "wait"
metrics = { enabled = true, port = %d }`, chronyPort, receiver.Address, metricsPort)).start()
	contains := func(where, text string, wants ...string) {
		t.Helper()
		for _, want := range wants {
			if !strings.Contains(text, want) {
				t.Errorf("%s lacks %q:\n%s", where, want, text)
			}
		}
	}
	r.await("a lock", func(s status.Report) bool { return s.Clock.State == "locked" && s.IRIG.Sent > 0 })

	receiver.Set(clocktest.Sky{Ahead: 3 * time.Second})
	r.awaitProblem("3s behind")
	r.awaitPulses(3)
	out, _ := run(t, r.dir, "rigclock", "status", "--socket", "rig.vcd.sock")
	contains("the status", out, "NOT READY", "earlier times were wrong", "3D fix, 4 satellites in use")
	response, err := http.Get(fmt.Sprintf("http://127.0.0.1:%d/metrics", metricsPort))
	must(t, err)
	metrics, err := io.ReadAll(response.Body)
	must(t, errors.Join(err, response.Body.Close()))
	contains("the metrics", string(metrics), `rigclock_clock_source{source="PPS"} 1`, "rigclock_gps_satellites 4", "rigclock_ready 0")

	r.stop()
	contains("the journal", r.read("messages"), "earlier times were wrong", "the clock was 3s behind")
	frames := r.frames()
	last := frames[len(frames)-1]
	if bound, _ := strconv.ParseFloat(last["error_bound_us"], 64); last["clock_state"] != "holdover" || bound < 3e6 || last["clock_source"] != "PPS" {
		t.Errorf("the log ends with %v", last)
	}
}

func TestAFollowerAsksItsServersStatus(t *testing.T) {
	t.Parallel()
	ntpPort, clientPort := freePort(t), freePort(t)
	startChronyd(t, freePort(t), clocktest.Serve(ntpPort, "local stratum 1")...)
	startChronyd(t, clientPort, fmt.Sprintf("server 127.0.0.1 port %d minpoll -3 maxpoll -3", ntpPort))
	page := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_ = json.NewEncoder(w).Encode(status.Report{
			Time: time.Now(), Version: "v1", Backend: "virtual", Clock: status.Clock{State: "holdover", ErrorBoundMicros: new(3e6)},
		})
	}))
	defer page.Close()
	r := newRig(t, fmt.Sprintf("clock.chrony = \"127.0.0.1:%d\"\nclock.server_status = %q", clientPort, page.Listener.Addr())).start()
	r.await("the server's bound", func(s status.Report) bool {
		if s.Ready {
			t.Fatalf("ready with %+v", s.Clock)
		}
		return s.Clock.Source == "127.0.0.1" && *s.Clock.ErrorBoundMicros >= 3e6
	})
}
