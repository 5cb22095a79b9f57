// Package history remembers the daemon's last day, a minute at a time, across restarts.
package history

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/rigclock/rigclock/daemon/status"
)

// Span is how far back the history goes.
const Span = 24 * time.Hour

// kept minutes are counted, not dated, so that a Pi which boots with a wrong date loses none.
const kept = int(Span/time.Minute) + 60

// State is how fit the clock is to record with. A greater one is worse.
type State int

// The states. In Holdover the clock is still ready.
const (
	Ready State = iota
	Holdover
	NotReady
)

// StateOf returns the state that a report tells of.
func StateOf(r *status.Report) State {
	switch {
	case !r.Ready:
		return NotReady
	case r.Clock.State == "holdover":
		return Holdover
	default:
		return Ready
	}
}

// A Minute holds the worst of the reports made in it. A figure that none had is 0.
type Minute struct {
	Start        int64   `json:"start"` // Unix seconds
	State        State   `json:"state"`
	BoundMicros  float64 `json:"error_bound_us"`
	MedianMicros float64 `json:"lateness_median_us"`
	P99Micros    float64 `json:"lateness_p99_us"`
}

func (m *Minute) add(r *status.Report) {
	m.State = max(m.State, StateOf(r))
	if r.Clock.ErrorBoundMicros != nil {
		m.BoundMicros = max(m.BoundMicros, *r.Clock.ErrorBoundMicros)
	}
	for _, l := range []status.Lateness{r.IRIG.Lateness, r.Harp.Lateness} {
		m.MedianMicros, m.P99Micros = max(m.MedianMicros, l.MedianMicros), max(m.P99Micros, l.P99Micros)
	}
}

// History is stored as a line of JSON for each minute. Only Last may be called concurrently.
type History struct {
	path  string
	lines int // in the file, or 0 if it must be written anew

	mu      sync.Mutex
	minutes []Minute // the last is still open
}

// Open loads what can be read of the file. It holds only plots, so damage is no reason to stop.
func Open(path string) *History {
	h := &History{path: path}
	text, _ := os.ReadFile(path)
	for line := range bytes.Lines(text) {
		var m Minute
		if json.Unmarshal(line, &m) == nil && m.State >= Ready && m.State <= NotReady {
			h.push(m)
		}
	}
	return h
}

// push lets a minute that was saved again replace itself.
func (h *History) push(m Minute) {
	if n := len(h.minutes); n > 0 && h.minutes[n-1].Start == m.Start {
		h.minutes[n-1] = m
		return
	}
	h.minutes = append(h.minutes[max(0, len(h.minutes)+1-kept):], m)
}

// Add takes a report. When that begins a new minute it saves the old one, and reports so.
func (h *History) Add(r *status.Report) (saved bool, err error) {
	m := Minute{Start: r.Time.Truncate(time.Minute).Unix()}
	if n := len(h.minutes); n > 0 && h.minutes[n-1].Start == m.Start {
		m = h.minutes[n-1]
	} else if n > 0 {
		saved, err = true, h.Save()
	}
	m.add(r)
	h.mu.Lock()
	defer h.mu.Unlock()
	h.push(m)
	return saved, err
}

// Save puts the newest minute on disk. It spares the SD card by appending, and writes the
// whole file only at first, after a failure, and when it has grown to twice its due.
func (h *History) Save() error {
	var err error
	if h.lines == 0 || h.lines >= 2*kept {
		h.lines = len(h.minutes)
		if err = write(h.path+".new", os.O_TRUNC, h.minutes); err == nil {
			err = os.Rename(h.path+".new", h.path)
		}
	} else {
		h.lines++
		err = write(h.path, os.O_APPEND, h.minutes[len(h.minutes)-1:])
	}
	if err != nil {
		h.lines = 0
	}
	return err
}

func write(path string, mode int, minutes []Minute) error {
	var text bytes.Buffer
	for _, m := range minutes {
		if err := json.NewEncoder(&text).Encode(m); err != nil {
			return err
		}
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|mode, 0o644)
	if err != nil {
		return err
	}
	_, err = f.Write(text.Bytes())
	return errors.Join(err, f.Close())
}

// Last returns the minutes of the Span before now, in the order in which they passed.
func (h *History) Last(now time.Time) []Minute {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(h.minutes), func(m Minute) bool {
		return m.Start <= now.Add(-Span).Unix() || m.Start > now.Unix()
	})
}
