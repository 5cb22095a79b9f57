package bench

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/rigclock/rigclock/daemon/status"
)

// cpuLoad keeps every processor busy, with stress-ng if it is installed.
func cpuLoad() condition {
	cpus := runtime.NumCPU()
	if _, err := exec.LookPath("stress-ng"); err != nil {
		return condition{name: fmt.Sprintf("%d busy loops", cpus), load: func(ctx context.Context, _ *daemonRun) error {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cpus))
			var loops sync.WaitGroup
			for range cpus {
				loops.Go(func() {
					for ctx.Err() == nil { //nolint:revive // being busy is the point
					}
				})
			}
			loops.Wait()
			return nil
		}}
	}
	return condition{name: fmt.Sprintf("stress-ng --cpu %d", cpus), load: func(ctx context.Context, _ *daemonRun) error {
		cmd := exec.CommandContext(ctx, "stress-ng", "--cpu", strconv.Itoa(cpus), "--timeout", "120")
		cmd.Dir = os.TempDir()
		cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
		if output, err := cmd.CombinedOutput(); ctx.Err() == nil {
			return fmt.Errorf("stress-ng ended early: %w\n%s", err, output)
		}
		return nil
	}}
}

// askFlatOut makes the supervisor work, and make garbage, as fast as it can: through
// its metrics, its status and its serial services.
func askFlatOut(ctx context.Context, d *daemonRun) error {
	client := &http.Client{Transport: &http.Transport{}} // never through a proxy
	defer client.CloseIdleConnections()
	scrape := func() error {
		response, err := client.Get(d.metricsURL)
		if err != nil {
			return err
		}
		defer response.Body.Close() //nolint:errcheck // only read
		_, err = io.Copy(io.Discard, response.Body)
		return err
	}
	askStatus := func() error {
		_, err := status.Fetch(context.WithoutCancel(ctx), d.socket)
		return err
	}

	var askers errgroup.Group
	askers.Go(func() error { return floodPorts(ctx, d) })
	for _, ask := range []func() error{scrape, askStatus} {
		askers.Go(func() error {
			for ctx.Err() == nil {
				if err := ask(); err != nil && ctx.Err() == nil {
					return err
				}
			}
			return nil
		})
	}
	return askers.Wait()
}
