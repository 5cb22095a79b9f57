package quality

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"net"
	"slices"
	"sync"
	"time"
)

// The kinds of fix, as the status names them.
const (
	FixUnknown = "unknown" // gpsd or the receiver is silent
	FixNone    = "none"
	Fix2D      = "2D"
	Fix3D      = "3D"
)

const (
	// gpsdMemory is how long a message stays true. A receiver reports at least once a second.
	gpsdMemory = 5 * time.Second
	// fixFlicker is the longest loss of the fix that does not count. gpsd can report
	// none and then one within a second, from different sentences.
	fixFlicker = 2 * time.Second

	// Values of a TPV's status.
	deadReckoning, timeOnly, simulated = 5, 7, 8
)

// Receiver is the GPS receiver's account of itself.
type Receiver struct {
	Pending     bool // gpsd has not yet had the time to say anything
	Fix         string
	Satellites  *int // in use; nil if not known
	LeapSeconds int  // GPS time less UTC; 0 if not known
	Timeless    bool // without a fix it has no time either, as after a loss of power
	// Lag is how long after the time that they name the promptest of the last messages
	// came, by the system clock. It is nil if there were too few.
	Lag *time.Duration
}

func (r *Receiver) fixed() bool { return r.Fix == Fix2D || r.Fix == Fix3D }

// gpsdMessage has the fields of TPV, SKY and TOFF that matter here; see gpsd_json(5).
type gpsdMessage struct {
	Class        string
	Mode, Status int
	Time         string
	LeapSeconds  int
	Satellites   []struct{ Used bool }
	Used         *int  `json:"uSat"`
	RealSeconds  int64 `json:"real_sec"`
	RealNanos    int64 `json:"real_nsec"`
	ClockSeconds int64 `json:"clock_sec"`
	ClockNanos   int64 `json:"clock_nsec"`
}

// gpsdWatch listens to gpsd in the background, so that nothing ever waits for it.
type gpsdWatch struct {
	mu           sync.Mutex
	pendingUntil time.Time

	report, fix     gpsdMessage // the last TPV, and the last with a fix
	reportAt, fixAt time.Time
	satellites      int
	skyAt           time.Time
	lags            []lag
}

type lag struct {
	size time.Duration
	at   time.Time
}

func watchGPSD(ctx context.Context, address string) *gpsdWatch {
	g := &gpsdWatch{pendingUntil: time.Now().Add(3 * time.Second)}
	go func() {
		for ctx.Err() == nil {
			g.listen(ctx, address)
			g.mu.Lock()
			g.pendingUntil = time.Time{}
			g.mu.Unlock()
			pause(ctx, 2*time.Second)
		}
	}()
	return g
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

// listen returns when the connection fails or falls silent.
func (g *gpsdWatch) listen(ctx context.Context, address string) {
	const silence = 30 * time.Second
	conn, err := (&net.Dialer{Timeout: silence}).DialContext(ctx, "tcp", address)
	if err != nil {
		return
	}
	defer conn.Close() //nolint:errcheck // nothing is buffered
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	if _, err := io.WriteString(conn, `?WATCH={"enable":true,"json":true,"pps":true};`+"\n"); err != nil {
		return
	}
	for lines := bufio.NewScanner(conn); conn.SetDeadline(time.Now().Add(silence)) == nil && lines.Scan(); {
		var m gpsdMessage
		if json.Unmarshal(lines.Bytes(), &m) == nil {
			g.hear(m, time.Now())
		}
		time.Sleep(5 * time.Millisecond) // so that a flood cannot take a processor
	}
}

func (g *gpsdWatch) hear(m gpsdMessage, now time.Time) {
	g.mu.Lock()
	defer g.mu.Unlock()
	switch m.Class {
	case "TPV":
		g.report, g.reportAt = m, now
		// A timing receiver that was told where it is keeps its mode without any satellite.
		blind := m.Status == timeOnly && g.seesSky(now) && g.satellites == 0
		if m.Mode >= 2 && m.Status != deadReckoning && m.Status != simulated && !blind {
			g.fix, g.fixAt = m, now
		}
	case "SKY": // one with neither field only brings the dilutions of precision
		if m.Used != nil {
			g.satellites, g.skyAt = *m.Used, now
		} else if m.Satellites != nil {
			g.satellites, g.skyAt = len(slices.DeleteFunc(m.Satellites, func(s struct{ Used bool }) bool { return !s.Used })), now
		}
	case "TOFF":
		size := seconds(float64(m.ClockSeconds-m.RealSeconds) + float64(m.ClockNanos-m.RealNanos)/1e9)
		g.lags = append(slices.DeleteFunc(g.lags, func(l lag) bool { return now.Sub(l.at) > 3500*time.Millisecond }), lag{size, now})
	}
}

func (g *gpsdWatch) seesSky(now time.Time) bool { return now.Sub(g.skyAt) < 30*time.Second }

func (g *gpsdWatch) receiver(now time.Time) *Receiver {
	g.mu.Lock()
	defer g.mu.Unlock()
	r := &Receiver{Fix: Fix3D, LeapSeconds: g.fix.LeapSeconds}
	switch {
	case now.Sub(g.reportAt) > gpsdMemory:
		return &Receiver{Fix: FixUnknown, Pending: now.Before(g.pendingUntil)}
	case g.reportAt.Sub(g.fixAt) > fixFlicker:
		r.Fix, r.Timeless = FixNone, g.report.Time == ""
	case g.fix.Mode == 2:
		r.Fix = Fix2D
	}
	// With a fix, 0 means that the receiver's sentences do not tell.
	if g.seesSky(now) && (g.satellites > 0 || !r.fixed()) {
		r.Satellites = new(g.satellites)
	}
	// After a stall the late messages come at once, so they count only if they are spread out.
	if n := len(g.lags); n > 0 && g.lags[n-1].at.Sub(g.lags[0].at) > 1500*time.Millisecond && now.Sub(g.lags[n-1].at) < 2*time.Second {
		r.Lag = new(g.lags[0].size)
		for _, l := range g.lags {
			*r.Lag = min(*r.Lag, l.size)
		}
	}
	return r
}
