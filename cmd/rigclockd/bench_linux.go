package main

import (
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/rigclock/rigclock/cmd/internal/cli"
	"github.com/rigclock/rigclock/daemon"
)

func newBenchCommand() *cobra.Command {
	var duration time.Duration
	var only []string
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure the timing of the edges on this machine",
		Long: `Bench runs the daemon on the virtual back end, so no pin is driven. It measures how
late the edges are, and how near to a simulated receiver's pulse. Its parts are:

  idle        nothing else runs
  cpu         every processor is busy
  queries     the status, the metrics and both serial services are asked flat out
  web         200 open pages, beside slow and flooding clients
  bit-banged  the Harp clock has no UART
  outputs     the slow Harp clock, IRIG-B and 500 pulses a second are on too
  inputs      5,000 edges a second are logged
  page        another process plays the pulse and times the edges
  spin        the busy-wait against a fixed long one, for twice the duration
  spin-cpu    the same while every processor is busy`,
		Example: "  sudo rigclockd bench\n  sudo rigclockd bench --only idle,outputs",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if duration < 3*time.Second {
				return cli.Usagef("--duration must be at least 3s")
			}
			err := daemon.BenchOnly(cmd.Context(), only, duration, cmd.OutOrStdout(), cmd.ErrOrStderr())
			if errors.Is(err, daemon.ErrNoBenchPart) {
				return cli.Usagef("%v", err)
			}
			return err
		},
	}
	cmd.Flags().DurationVar(&duration, "duration", time.Minute, "measure each part for this long")
	cmd.Flags().StringSliceVar(&only, "only", nil, "measure only these `PARTS`, with commas between")
	return cmd
}
