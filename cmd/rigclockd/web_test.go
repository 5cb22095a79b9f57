//go:build integration && linux

package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/rigclock/rigclock/daemon/status"
)

// followingRig prepares a daemon with a web page, whose real chronyd follows a server that serve starts.
func followingRig(t *testing.T, config string) (r *rig, host string, serve func() (stop func())) {
	t.Helper()
	ntpPort, clientPort, webPort := freePort(t), freePort(t), freePort(t)
	startChronyd(t, clientPort, "port 0", fmt.Sprintf("server 127.0.0.1 port %d minpoll -3 maxpoll -3", ntpPort))
	r = newRig(t, fmt.Sprintf(`clock.chrony = "127.0.0.1:%d"
		clock.gpsd = "off"
		clock.error_limit = "1s"
		web = {enabled = true, address = "127.0.0.1", port = %d}
		alerts.name = "Room <2>"
		%s`, clientPort, webPort, config))
	return r, fmt.Sprint("127.0.0.1:", webPort), func() func() {
		_, stop := startChronyd(t, freePort(t), fmt.Sprint("port ", ntpPort), "allow 127.0.0.1", "local stratum 1")
		return stop
	}
}

func TestPageInABrowser(t *testing.T) {
	r, host, serve := followingRig(t, "")
	r.start()
	t.Cleanup(func() { _ = r.cmd.Process.Signal(syscall.SIGCONT) })
	page, plain := openTab(t, "http://"+host, true), openTab(t, "http://"+host, false)
	both := func(name string, texts ...string) {
		t.Helper()
		plain.await(texts...)
		page.await(texts...)
		page.look(name)
	}

	both("not-ready", "Room <2>", "NOT READY", "no usable time source", "rigclock doctor")
	stopServer := serve()
	both("ready", "\nREADY", "You can record.", "127.0.0.1, stratum 2", "sending on GPIO17")
	stopServer()
	both("holdover", "\nREADY", "drifting", "holdover, within", "irig_output_timestamps_")

	// A stopped daemon neither answers nor refuses, like a pulled cable.
	must(t, r.cmd.Process.Signal(syscall.SIGSTOP))
	if shown := page.await("NO CONTACT"); strings.Contains(shown, "READY") || strings.Contains(shown, "sending") {
		t.Errorf("without contact the page shows\n%s", shown)
	}
	page.look("no-contact")
	must(t, r.cmd.Process.Signal(syscall.SIGCONT))
	page.await("\nREADY")
	r.stop()
	page.await("NO CONTACT")
}

// Without scripts the browser reloads the page. While that hangs, the old page must give up by itself.
func TestVerdictEndsWithoutScripts(t *testing.T) {
	r, host, _ := followingRig(t, "")
	r.start()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if request.Referer() != "" && request.URL.Path == "/" {
			w.WriteHeader(http.StatusNoContent) // the browser stays on the page that it has
			return
		}
		response, err := http.Get("http://" + host + request.URL.Path)
		if err == nil {
			w.Header().Set("Content-Type", response.Header.Get("Content-Type"))
			_, _ = io.Copy(w, response.Body)
			_ = response.Body.Close()
		}
	}))
	defer server.Close()
	if shown := openTab(t, server.URL, false).await("NO CONTACT"); strings.Contains(shown, "READY") {
		t.Errorf("the page shows\n%s", shown)
	}
}

func TestStatusFromAnotherComputerAndAlerts(t *testing.T) {
	t.Parallel()
	titles := make(chan string, 100)
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { titles <- r.Header.Get("Title") }))
	defer hook.Close()
	r, host, serve := followingRig(t, fmt.Sprintf("alerts.url = \"%s/secret\"\nalerts.after = \"2s\"", hook.URL))
	awaitPost := func(want string) {
		t.Helper()
		eventually(t, "a post", func() bool { return len(titles) > 0 })
		if got := <-titles; got != "Room <2>: "+want {
			t.Fatalf("posted %q, want %q", got, want)
		}
	}
	expect := func(wantCode int, want string, args ...string) string {
		t.Helper()
		out, code := run(t, r.dir, "rigclock", args...)
		if code != wantCode || !strings.Contains(out, want) || strings.Contains(out, "secret") {
			t.Errorf("%v: exit status %d and\n%s", args, code, out)
		}
		return out
	}

	expect(0, "took the test message", "alert-test", "--config", "rig.toml")
	awaitPost("a test of the alerts")
	expect(1, "no contact with "+host, "status", "--host", host)
	expect(2, "socket", "status", "--host", host, "--socket", "rig.vcd.sock")

	r.start()
	awaitPost("NOT READY to record")
	expect(1, "NOT READY to record\n", "status", "--host", host)
	eventually(t, "the post's journal entry", func() bool { return strings.Contains(r.read("messages"), "posted an alert") })
	r.stop()
	if _, err := os.Stat(r.path("rigclock-history.jsonl")); err != nil {
		t.Error(err)
	}

	// The recovery is posted although another run saw the trouble.
	serve()
	r.prepare()
	r.start()
	awaitPost("READY to record again")
	expect(0, "this computer's clock is", "status", "--host", host)
	expect(1, "NO CONTACT", "status", "--host", host, "--host", fmt.Sprint("127.0.0.1:", freePort(t)))
	var report status.Report
	if out := expect(0, `"this_computer":{"ahead_s":`, "status", "--json", "--host", host); json.Unmarshal([]byte(out), &report) != nil || !report.Ready {
		t.Errorf("as JSON: %s", out)
	}
	if messages := r.read("messages"); strings.Contains(messages, "secret") {
		t.Errorf("the journal shows the address:\n%s", messages)
	}
}
