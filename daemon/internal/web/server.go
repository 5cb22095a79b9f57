// Package web serves the daemon's state to browsers and to other computers. It only reads.
package web

import (
	"embed"
	"encoding/json"
	"io"
	"log"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/history"
	"github.com/rigclock/rigclock/daemon/status"
)

//go:embed static
var static embed.FS

// A Site is what there is to show.
type Site struct {
	Name    string // of this machine
	Report  func() status.Report
	History *history.History
	LogDir  string
}

// Serve answers until the returned server is closed.
func Serve(listener net.Listener, site Site) *http.Server {
	server := &http.Server{
		Handler: site.handler(), ConnState: newRoom(mostConnections).track, ErrorLog: log.New(io.Discard, "", 0),
		ReadTimeout: 5 * time.Second, WriteTimeout: 10 * time.Second, IdleTimeout: 10 * time.Second,
		MaxHeaderBytes: 8 << 10, DisableGeneralOptionsHandler: true,
	}
	go server.Serve(listener) //nolint:errcheck // it returns only when closed
	return server
}

func (s Site) handler() http.Handler {
	// However many ask, each answer is made only so often, and all share the one copy.
	report := cached(200*time.Millisecond, s.Report)
	now := cached(200*time.Millisecond, func() markup { return renderNow(s.Name, new(s.Report())) })
	logs := cached(time.Second, func() []logFile { return listLogs(s.LogDir) })
	past := cached(5*time.Second, func() markup {
		at := time.Now()
		return renderPlots(s.History.Last(at), at) + renderLogs(logs(), newestLogs)
	})
	allLogs := cached(5*time.Second, func() markup { return renderLogs(logs(), len(logs())) })

	mux := http.NewServeMux()
	mux.HandleFunc("/{$}", func(w http.ResponseWriter, _ *http.Request) {
		send(w, head(s.Name), liveHead, `<main id="now">`, now(), `</main><div id="past">`, past(), `</div>`)
	})
	mux.HandleFunc("/part/now", func(w http.ResponseWriter, _ *http.Request) { send(w, now()) })
	mux.HandleFunc("/part/past", func(w http.ResponseWriter, _ *http.Request) { send(w, past()) })
	mux.HandleFunc("/logs/{$}", func(w http.ResponseWriter, _ *http.Request) { send(w, head(s.Name), allLogs()) })
	mux.Handle("/logs/{name}", logServer{s.LogDir, make(chan struct{}, mostDownloads)})
	mux.Handle("/static/{file}", http.FileServerFS(static))
	mux.HandleFunc("/api/logs", func(w http.ResponseWriter, _ *http.Request) { sendJSON(w, logs()) })
	mux.HandleFunc("/api/status", func(w http.ResponseWriter, _ *http.Request) {
		r := report()
		r.Time = time.Now().UTC() // the caller compares its clock with this
		sendJSON(w, r)
	})
	return readOnly(mux)
}

func readOnly(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Cache-Control", "no-store")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Content-Security-Policy", "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:")
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			h.Set("Allow", "GET, HEAD")
			h.Set("Connection", "close")
			http.Error(w, "the clock can only be read from here", http.StatusMethodNotAllowed)
			return
		}
		next.ServeHTTP(w, r)
	})
}

// A caller that has gone is no fault of the daemon's, so these two drop their errors.

func send(w http.ResponseWriter, parts ...markup) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	for _, part := range parts {
		_, _ = io.WriteString(w, string(part))
	}
}

func sendJSON(w http.ResponseWriter, value any) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(value)
}

// cached returns a function that calls get again only when its last result has reached the given age.
func cached[T any](age time.Duration, get func() T) func() T {
	var mu sync.Mutex
	var value T
	var made time.Time
	return func() T {
		mu.Lock()
		defer mu.Unlock()
		if time.Since(made) >= age {
			made, value = time.Now(), get()
		}
		return value
	}
}
