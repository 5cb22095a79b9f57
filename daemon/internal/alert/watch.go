package alert

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/rigclock/rigclock/daemon/status"
)

const interval = time.Second

// retries are the waits between the tries of one post.
var retries = []time.Duration{5 * time.Second, 30 * time.Second, 2 * time.Minute, 10 * time.Minute, 30 * time.Minute}

// A Watcher posts lasting changes of readiness.
type Watcher struct {
	Hook  Hook
	After time.Duration
	// Marker is a file that exists while the last post said "not ready", so that a
	// recovery is posted also when a restart brought it about.
	Marker string
	Report func() status.Report
	// Trouble is told why the last post failed, or nil.
	Trouble func(error)
	Log     *slog.Logger
}

// Run watches until ctx ends.
func (w Watcher) Run(ctx context.Context) {
	_, err := os.Stat(w.Marker)
	p := policy{after: w.After, alarmed: err == nil}
	// Posts keep their order. One that comes while another is being tried ends those tries.
	posts := make(chan message, 8)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for m := range posts {
			deliver(ctx, func() error { return w.try(ctx, m) }, func() bool { return len(posts) > 0 })
		}
	}()
	for sleep(ctx, interval) {
		if r := w.Report(); p.observe(r.Ready, interval) {
			posts <- describe(&r)
		}
	}
	close(posts)
	<-done
}

func (w Watcher) try(ctx context.Context, m message) error {
	err := w.Hook.post(ctx, m)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	w.Trouble(err)
	if err != nil {
		return err
	}
	w.Log.Info("posted an alert: "+m.headline, "event", "alert")
	// Without the marker, at worst one recovery goes unposted.
	if m.urgent {
		_ = os.WriteFile(w.Marker, nil, 0o644)
	} else {
		_ = os.Remove(w.Marker)
	}
	return nil
}

// deliver tries until it succeeds, is refused for good, runs out of retries or is outdated.
func deliver(ctx context.Context, try func() error, outdated func() bool) {
	err := try()
	for _, wait := range retries {
		var answer refusal
		if err == nil || errors.As(err, &answer) && answer.final() {
			return
		}
		for range max(wait, min(answer.retryAfter, longestWait)) / time.Second {
			if outdated() || !sleep(ctx, time.Second) {
				return
			}
		}
		err = try()
	}
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

func describe(r *status.Report) message {
	at := fmt.Sprintf("At %s by the clock itself.", r.Time.Format("2006-01-02 15:04:05 UTC"))
	if r.Ready {
		return message{"READY to record again", strings.Join(slices.Concat(r.Warnings, []string{at}), "\n"), false}
	}
	return message{"NOT READY to record", strings.Join(slices.Concat(r.Problems, []string{at}), "\n"), true}
}
