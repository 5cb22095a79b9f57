package daemon

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/bench"
	"github.com/rigclock/rigclock/daemon/status"
)

// ErrNoBenchPart is BenchOnly's error for a name that it does not know.
var ErrNoBenchPart = bench.ErrNoPart

// Bench is `rigclockd bench`, and works only in that program, which it starts again
// as the daemon under test. It measures each of its parts for the given time.
func Bench(ctx context.Context, perCondition time.Duration, out, messages io.Writer) error {
	return BenchOnly(ctx, nil, perCondition, out, messages)
}

// BenchOnly is Bench for the parts that `rigclockd bench --only` names.
func BenchOnly(ctx context.Context, only []string, perCondition time.Duration, out, messages io.Writer) error {
	socket := status.DefaultSocket
	if settings, err := Inspect(""); err == nil {
		socket = settings.StatusSocket
	}
	if _, err := status.Fetch(ctx, socket); err == nil {
		return errors.New("the service is running, and the benchmark would disturb its edges; " +
			"when no rig is recording, stop it with `sudo systemctl stop rigclockd`")
	}
	return bench.Run(ctx, only, perCondition, out, messages)
}
