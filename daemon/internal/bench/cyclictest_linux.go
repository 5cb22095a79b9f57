package bench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"
)

// runCyclictest measures sleeping alone, twice a second, from 50 ms after the second.
func runCyclictest(ctx context.Context, total *sample) error {
	cmd := exec.CommandContext(ctx, "cyclictest",
		"--mlockall", "--priority=80", "--clock=1", "--secaligned=50000", "--interval=500000", "--nsecs", "--verbose")
	if errors.Is(cmd.Err, exec.ErrNotFound) || os.Geteuid() != 0 {
		return nil
	}
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
	output, err := cmd.CombinedOutput()
	if ctx.Err() == nil {
		return fmt.Errorf("cyclictest ended early: %w\n%s", err, output)
	}
	for line := range strings.Lines(string(output)) {
		var thread, cycle int
		var nanos int64
		if _, err := fmt.Sscanf(line, "%d: %d: %d", &thread, &cycle, &nanos); err == nil && nanos > 0 {
			total.lateness = append(total.lateness, time.Duration(nanos))
		}
	}
	return nil
}
