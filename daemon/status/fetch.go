package status

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"time"
)

// DefaultSocket is where the service answers.
const DefaultSocket = "/run/rigclock/status.sock"

const (
	patience      = 3 * time.Second
	longestReport = 1 << 20
)

// Fetch asks the daemon that listens on the given socket. It gives up after three seconds.
func Fetch(ctx context.Context, socket string) (Report, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	conn, err := new(net.Dialer).DialContext(ctx, "unix", socket)
	if err != nil {
		return Report{}, fmt.Errorf("rigclockd is not running: %w", err)
	}
	defer conn.Close() //nolint:errcheck // only read
	stop := context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Unix(1, 0)) })
	defer stop()

	var r Report
	if err := json.NewDecoder(io.LimitReader(conn, longestReport)).Decode(&r); err != nil {
		return Report{}, fmt.Errorf("rigclockd does not answer: %w", err)
	}
	return r, nil
}
