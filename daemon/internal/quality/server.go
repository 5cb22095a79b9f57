package quality

import (
	"context"
	"sync"
	"time"

	"github.com/rigclock/rigclock/daemon/status"
)

// serverBound is the least bound so far that a server's own rigclockd cannot exceed.
type serverBound struct {
	name      string
	stratum   int
	rootDelay time.Duration // the shortest seen
	bound, at time.Duration
}

// serverError returns what a follower must add to chronyd's bound, so as not to be under its server's.
//
// A chronyd that has lost GPS goes on serving, and lets its dispersion grow by 1 ppm, where rigclockd
// assumes 15. Its clients are not told for how long that has lasted, but all of the dispersion may be such growth.
func (j *Judge) serverError(s Sample, followed Source) time.Duration {
	mayRunRigclock := followed.inLab() || followed.Stratum == 1
	if !followed.Sampled || followed.Refclock || !mayRunRigclock {
		return 0
	}
	b := &j.server
	if b.name != followed.Name || b.stratum != followed.Stratum {
		*b = serverBound{name: followed.Name, stratum: followed.Stratum, rootDelay: largestBound, bound: largestBound, at: s.Elapsed}
	}
	b.rootDelay = min(b.rootDelay, s.Chrony.RootDelay)
	dispersion := max(followed.Error-b.rootDelay/2, 0)
	scaled := seconds(dispersion.Seconds()*max(j.DriftPPM/j.ServerDriftPPM-1, 0)) + j.drift(followed.Age+2*time.Second)
	// A slow answer looks like dispersion, so an earlier sample may give the closer bound.
	b.bound, b.at = min(scaled, b.bound+j.drift(s.Elapsed-b.at)), s.Elapsed
	if s.Server != nil {
		return max(b.bound, s.Server.ErrorBound+j.drift(3*time.Second)) // as old as its word may be by the next sample
	}
	return b.bound
}

// ServerStatus is what the followed Pi's rigclockd last said of its clock.
type ServerStatus struct {
	Pending        bool  // it has not yet had the time to answer
	Err            error // of the last request
	Unsynchronised bool
	ErrorBound     time.Duration
}

// serverWatch asks the server's status page each second, in the background.
type serverWatch struct {
	mu   sync.Mutex
	last ServerStatus
}

func watchServer(ctx context.Context, host string) *serverWatch {
	w := &serverWatch{last: ServerStatus{Pending: true}}
	go func() {
		for ctx.Err() == nil {
			w.ask(ctx, host)
			pause(ctx, time.Second)
		}
	}()
	return w
}

func (w *serverWatch) ask(ctx context.Context, host string) {
	report, err := status.FetchHost(ctx, host)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.last.Pending, w.last.Err = false, err
	if err != nil {
		return
	}
	bound := report.Clock.ErrorBoundMicros
	w.last = ServerStatus{Unsynchronised: bound == nil}
	if bound != nil {
		w.last.ErrorBound = seconds(*bound / 1e6)
	}
}

func (w *serverWatch) status() *ServerStatus {
	w.mu.Lock()
	defer w.mu.Unlock()
	return new(w.last)
}
