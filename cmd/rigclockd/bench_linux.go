package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/rigclock/rigclock/cmd/internal/cli"
	"github.com/rigclock/rigclock/daemon"
)

func newBenchCommand() *cobra.Command {
	var duration time.Duration
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure the timing of the edges on this machine",
		Long: `Bench runs the daemon on the virtual back end, so no pin is driven. It measures how
late the edges are, and how near to a simulated receiver's pulse: when the machine
is idle or busy, when the daemon is flooded with queries, with a bit-banged Harp
clock and with more outputs. It also compares its busy-wait with a fixed long one.`,
		Example: "  sudo rigclockd bench",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if duration < 3*time.Second {
				return cli.Usagef("--duration must be at least 3s")
			}
			return daemon.Bench(cmd.Context(), duration, cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	cmd.Flags().DurationVar(&duration, "duration", time.Minute, "measure each condition for this long; there are about twelve")
	return cmd
}
