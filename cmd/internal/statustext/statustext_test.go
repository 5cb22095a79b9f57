package statustext

import (
	"encoding/json"
	"math"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/daemon/status"
)

// pi serves a report, from a clock that is behind this computer's by the given time.
func pi(t *testing.T, behind time.Duration, report status.Report) *httptest.Server {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		report.Backend, report.Time = "virtual", time.Now().Add(-behind)
		_ = json.NewEncoder(w).Encode(report)
	}))
	t.Cleanup(server.Close)
	return server
}

func TestTableOfALabsClocks(t *testing.T) {
	good := pi(t, time.Hour, status.Report{Ready: true, Clock: status.Clock{State: "locked", Source: "PPS", ErrorBoundMicros: new(2.0)}})
	bad := pi(t, -time.Hour, status.Report{Problems: []string{"no fix \x1b[2J"}, Clock: status.Clock{State: "unsynchronised"}})
	gone := pi(t, 0, status.Report{})
	gone.Close()
	answers := Ask(t.Context(), "", []string{good.URL, bad.URL, gone.URL})
	for i, want := range []float64{3600, -3600} {
		if d := answers[i].Here; d == nil || math.Abs(d.AheadSeconds-want) > d.WithinSeconds+1e-4 {
			t.Errorf("ahead by %+v, want %v", d, want)
		}
	}

	var text strings.Builder
	if err := Print(&text, answers); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		good.URL + ` +READY +locked +PPS +2.0 µs .* ahead of the Pi's\n`, bad.URL + ` +NOT READY +unsynchronised .* behind the Pi's\n`,
		gone.URL + ` +NO CONTACT`, "problem: no fix \uFFFD\\[2J", "problem: no contact with .*setup --web",
	} {
		if !regexp.MustCompile(want).MatchString(text.String()) {
			t.Errorf("no %s in\n%s", want, &text)
		}
	}
}
