package web

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/history"
	"github.com/rigclock/rigclock/daemon/status"
)

const aLog = "irig_output_timestamps_2026-06-02_14-23-37.csv"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func serve(t *testing.T, report status.Report) (address, logDir string) {
	t.Helper()
	logDir = filepath.Join(t.TempDir(), "logs")
	must(t, os.Mkdir(logDir, 0o755))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	server := Serve(listener, Site{
		Name: report.Version, Report: func() status.Report { return report }, History: history.Open(filepath.Join(logDir, "none")), LogDir: logDir,
	})
	t.Cleanup(func() { _ = server.Close() })
	return listener.Addr().String(), logDir
}

// ask sends a request line as it is, which a client library would tidy.
func ask(t *testing.T, address, line string, headers ...string) (int, string) {
	t.Helper()
	conn, err := net.Dial("tcp", address)
	must(t, err)
	defer conn.Close() //nolint:errcheck // only read
	fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: pi\r\n%s\r\n", line, strings.Join(append(headers, ""), "\r\n"))
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	must(t, err)
	defer response.Body.Close() //nolint:errcheck // only read
	body, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(body)
}

func TestOnlyReads(t *testing.T) {
	address, _ := serve(t, status.Report{})
	for _, method := range []string{"POST", "PUT", "DELETE", "PATCH", "OPTIONS", "TRACE"} {
		for _, path := range []string{"/", "/api/status", "/logs/" + aLog, "/nothing"} {
			if code, _ := ask(t, address, method+" "+path); code != http.StatusMethodNotAllowed {
				t.Errorf("%s %s: %d", method, path, code)
			}
		}
	}
	if code, _ := ask(t, address, "GET /", "Cookie: "+strings.Repeat("x", 20_000)); code != http.StatusRequestHeaderFieldsTooLarge {
		t.Errorf("a long request: %d", code)
	}
}

func TestServesTheLogsAndNoOtherFile(t *testing.T) {
	address, dir := serve(t, status.Report{})
	const link, folder = "irig_output_timestamps_1.csv", "irig_output_timestamps_2.csv"
	for name, text := range map[string]string{aLog: "frames", "mice.csv": "private", "../" + aLog: "private"} {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
	}
	must(t, os.Symlink("mice.csv", filepath.Join(dir, link)))
	must(t, os.Mkdir(filepath.Join(dir, folder), 0o755))

	var logs []logFile
	_, body := ask(t, address, "GET /api/logs")
	if err := json.Unmarshal([]byte(body), &logs); err != nil || len(logs) != 1 || logs[0].Name != aLog || logs[0].Size != 6 {
		t.Errorf("the list is %s", body)
	}
	for _, path := range []string{"/", "/logs/"} {
		if _, body := ask(t, address, "GET "+path); !strings.Contains(body, `href="/logs/`+aLog) {
			t.Errorf("%s does not offer the log", path)
		}
	}
	if code, body := ask(t, address, "GET /logs/"+aLog); code != http.StatusOK || body != "frames" {
		t.Errorf("the log: %d %s", code, body)
	}
	for _, name := range []string{"mice.csv", link, folder, "../" + aLog, "..%2f" + aLog, aLog + "%2f..%2fmice.csv", "../static/..%2fserver.go"} {
		if code, body := ask(t, address, "GET /logs/"+name); code == http.StatusOK {
			t.Errorf("%s was served: %s", name, body)
		}
	}
}

func TestTextStaysText(t *testing.T) {
	const text = `"><blink>%s`
	output := status.Output{Name: text, State: text, Where: text}
	address, _ := serve(t, status.Report{
		Problems: []string{text, text + "; " + text}, Warnings: []string{text}, Version: text, Backend: text,
		Clock: status.Clock{State: text, Source: text, Receiver: &status.Receiver{Fix: text}},
		IRIG:  output, Outputs: []status.Output{output}, PPS: status.PPS{Reason: text}, Links: []status.Link{{Name: text, Detail: text}},
	})
	if _, page := ask(t, address, "GET /"); strings.Contains(page, "<blink") || strings.Contains(page, "%!") || !strings.Contains(page, "&#34;&gt;&lt;blink&gt;%s") {
		t.Error(page)
	}
}

type caller struct {
	net.Conn
	ip     byte
	closed bool
}

func (c *caller) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, c.ip)} }
func (c *caller) Close() error         { c.closed = true; return nil }

func TestAFloodPutsOutOnlyItsOwnConnections(t *testing.T) {
	r, rig := newRoom(10), &caller{ip: 2}
	r.track(rig, http.StateNew)
	flood := make([]caller, 100)
	for i := range flood {
		r.track(&flood[i], http.StateNew)
	}
	for i := range flood {
		if flood[i].closed != (i < 91) || rig.closed {
			t.Errorf("connection %d: closed %v; the rig's: closed %v", i, flood[i].closed, rig.closed)
		}
		r.track(&flood[i], http.StateClosed)
	}
	if len(r.seats) != 1 || len(r.held) != 1 {
		t.Errorf("left: %v, %v", r.seats, r.held)
	}
}

func TestPlotsShowOneBadMinuteAndAGap(t *testing.T) {
	now := time.Date(2026, 6, 2, 12, 0, 30, 0, time.UTC)
	ago := func(minutes int64) int64 { return now.Unix() - 30 - 60*minutes }
	plots := string(renderPlots([]history.Minute{
		{Start: ago(9), BoundMicros: 1}, {Start: ago(8), BoundMicros: 10},
		{Start: ago(7), BoundMicros: 100, State: history.NotReady}, {Start: ago(0), BoundMicros: 10},
	}, now))
	for _, want := range []string{
		`class="ready" d="M1430 0H1432V100H1430zM1439 0H1440V100H1439z"`, `class="not-ready" d="M1432 0H1433V100H1432z"`,
		`d="M1430 100H1431V50h1V0h1M1439 50H1440"`, ">100 µs<", ">06:00<",
	} {
		if !strings.Contains(plots, want) {
			t.Errorf("no %s in %s", want, plots)
		}
	}
}
