package statustext

import (
	"context"
	"net/http/httptrace"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rigclock/rigclock/daemon/status"
)

// An Answer is a daemon's report, or one made up for a daemon that gives none, so that
// scripts always get one. The JSON names are published.
type Answer struct {
	status.Report
	Host string `json:"host,omitempty"`
	// Here is nil unless another computer answered.
	Here *Difference `json:"this_computer,omitempty"`
}

// Difference is how far this computer's clock is from a Pi's.
type Difference struct {
	AheadSeconds float64 `json:"ahead_s"`
	// WithinSeconds is half the round trip, at some instant of which the Pi read its clock.
	WithinSeconds float64 `json:"within_s"`
}

// Ask asks all the hosts at once, or the socket if there are none.
func Ask(ctx context.Context, socket string, hosts []string) []Answer {
	if len(hosts) == 0 {
		report, err := status.Fetch(ctx, socket)
		if err != nil {
			report = silence(err, "run `sudo rigclock doctor` to find out why")
		}
		return []Answer{{Report: report}}
	}
	answers := make([]Answer, len(hosts))
	var asking sync.WaitGroup
	for i, host := range hosts {
		asking.Go(func() { answers[i] = askHost(ctx, host) })
	}
	asking.Wait()
	return answers
}

func askHost(ctx context.Context, host string) Answer {
	// Looking up the name and connecting are no part of the round trip.
	var connected atomic.Pointer[time.Time]
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(new(time.Now())) }})
	report, err := status.FetchHost(ctx, host)
	if err != nil {
		return Answer{Report: silence(err, "check the name, that the Pi is on, and that `sudo rigclock setup --web` was run there"), Host: host}
	}
	asked := *connected.Load()
	half := time.Since(asked) / 2
	return Answer{report, host, &Difference{asked.Add(half).Sub(report.Time).Seconds(), half.Seconds()}}
}

func silence(why error, advice string) status.Report {
	return status.Report{
		Time: time.Now().UTC(), Problems: []string{why.Error() + "; " + advice},
		Warnings: []string{}, Links: []status.Link{}, Outputs: []status.Output{}, Inputs: []status.Input{},
	}
}
