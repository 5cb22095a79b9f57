package status

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestHostsAsPeopleWriteThem(t *testing.T) {
	for host, want := range map[string]string{
		"pi": "http://pi:9469", "pi.local:80": "http://pi.local:80", "http://pi:9469/": "http://pi:9469",
		"fe80::1%eth0": "http://[fe80::1%25eth0]:9469", "[::1]:7": "http://[::1]:7", "https://lab.example/clock": "https://lab.example/clock",
	} {
		if got, err := statusURL(host); err != nil || got != want+"/api/status" {
			t.Errorf("%s: %s, %v", host, got, err)
		}
	}
	for _, host := range []string{"", "pi:port", "my pi"} {
		if got, err := statusURL(host); err == nil {
			t.Errorf("%q gave %s", host, got)
		}
	}
}

func TestAnotherServersAnswerIsNoReport(t *testing.T) {
	for _, answer := range []string{`{"ready": true}`, "<html>", "", `{"ready": true, "backend": "virt`} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, answer) }))
		if r, err := FetchHost(t.Context(), server.URL); r.Ready || err == nil || !strings.Contains(err.Error(), "is not rigclockd's") {
			t.Errorf("%q: %v, %v", answer, r.Ready, err)
		}
		server.Close()
	}
}
