package alert

import (
	"encoding/json"
	"errors"
	"io"
	"log"
	"mime"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"unicode/utf8"

	"github.com/rigclock/rigclock/daemon/internal/config"
)

// posted returns the seconds at which a clock gets a post: negative for "not ready".
func posted(p policy, seconds int, ready func(second int) bool) (at []int) {
	for second := 1; second <= seconds; second++ {
		if ok := ready(second); !p.observe(ok, time.Second) {
			continue
		} else if ok {
			at = append(at, second)
		} else {
			at = append(at, -second)
		}
	}
	return at
}

func TestWhenToPost(t *testing.T) {
	const day = 86400
	for name, c := range map[string]struct {
		alarmed bool
		ready   func(int) bool
		want    []int
	}{
		"healthy":                {ready: func(int) bool { return true }},
		"a brief failure hourly": {ready: func(s int) bool { return s%3600 > 20 }},
		"one outage":             {ready: func(s int) bool { return s <= 100 || s > 1000 }, want: []int{-130, 1030}},
		"mended by a restart":    {alarmed: true, ready: func(int) bool { return true }, want: []int{30}},
		"failing 10 s in 20":     {ready: func(s int) bool { return (s-1)%20 < 10 }, want: []int{-78}},
	} {
		if got := posted(policy{after: 30 * time.Second, alarmed: c.alarmed}, day, c.ready); !slices.Equal(got, c.want) {
			t.Errorf("%s: posts at %v, want %v", name, got, c.want)
		}
	}
}

func TestNoRhythmOfFlappingFloods(t *testing.T) {
	for up := 1; up < 8000; up += 1 + up/3 {
		at := posted(policy{after: 30 * time.Second}, 86400, func(s int) bool { return s%(up+40) < up })
		if len(at) == 0 || len(at) > 2*24+8 {
			t.Errorf("up for %d s at a time: %d posts in a day", up, len(at))
		}
	}
}

func TestRetriesAreBounded(t *testing.T) {
	for name, c := range map[string]struct {
		answer   error
		outdated bool
		tries    int
		took     time.Duration
	}{
		"success":     {tries: 1},
		"no network":  {answer: errors.New("down"), tries: 6, took: 42*time.Minute + 35*time.Second},
		"outdated":    {answer: errors.New("down"), outdated: true, tries: 1},
		"wrong topic": {answer: refusal{code: 404}, tries: 1},
		"slow down":   {answer: refusal{429, 18 * time.Hour}, tries: 6, took: 5 * time.Hour},
	} {
		synctest.Test(t, func(t *testing.T) {
			tries, start := 0, time.Now()
			deliver(t.Context(), func() error { tries++; return c.answer }, func() bool { return c.outdated })
			if tries != c.tries || time.Since(start) != c.took {
				t.Errorf("%s: %d tries in %v", name, tries, time.Since(start))
			}
		})
	}
}

func TestFormats(t *testing.T) {
	var header http.Header
	var body []byte
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		header = r.Header
		body, _ = io.ReadAll(r.Body)
	}))
	defer server.Close()
	post := func(path, text string) {
		t.Helper()
		if err := (Hook{server.URL + path, config.FormatAuto, "Räum\n2"}).post(t.Context(), message{"NOT READY", text, true}); err != nil {
			t.Fatal(err)
		}
	}

	post("/topic", "a"+strings.Repeat("µ", 5000))
	title, err := new(mime.WordDecoder).DecodeHeader(header.Get("Title"))
	if err != nil || title != "Räum\n2: NOT READY" || header.Get("Priority") != "high" || len(body) >= 4096 || !utf8.Valid(body) {
		t.Errorf("ntfy got %v, %v and %d bytes", header, err, len(body))
	}

	post("/hooks/abc", "<!channel> & co")
	var slack struct{ Text string }
	if err := json.Unmarshal(body, &slack); err != nil || slack.Text != "Räum\n2: NOT READY\n&lt;!channel&gt; &amp; co" ||
		header.Get("Content-Type") != "application/json" {
		t.Errorf("Slack got %v, %s", header, body)
	}
}

func TestFailuresNameTheirCauseAndNotTheURL(t *testing.T) {
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/secret-moved":
			http.Redirect(w, r, "/secret-new", http.StatusFound)
		case "/secret-new":
		case "/secret-busy":
			w.Header().Set("Retry-After", "7")
			w.WriteHeader(http.StatusTooManyRequests)
		case "/secret-broken":
			panic(http.ErrAbortHandler)
		default:
			http.Error(w, r.URL.Path, http.StatusNotFound)
		}
	})
	plain, gone, untrusted := httptest.NewServer(handler), httptest.NewServer(handler), httptest.NewUnstartedServer(handler)
	untrusted.Config.ErrorLog = log.New(io.Discard, "", 0)
	untrusted.StartTLS()
	defer plain.Close()
	defer untrusted.Close()
	gone.Close()
	for url, want := range map[string]string{
		plain.URL + "/secret": "404 Not Found; check alerts.url", plain.URL + "/secret-moved": "302 Found",
		plain.URL + "/secret-broken": "connection to the server failed", gone.URL + "/secret": "cannot be reached",
		untrusted.URL + "/secret": "certificate",
	} {
		err := Hook{URL: url}.Test(t.Context())
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") || strings.Contains(err.Error(), "127.0") {
			t.Errorf("%s: %v", url, err)
		}
	}
	if err := (Hook{URL: plain.URL + "/secret-busy"}).Test(t.Context()); !errors.Is(err, refusal{429, 7 * time.Second}) {
		t.Errorf("a busy server: %#v", err)
	}
}
