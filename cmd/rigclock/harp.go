package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/rigclock/rigclock/cmd/internal/cli"
	"github.com/rigclock/rigclock/cmd/internal/harpcheck"
	"github.com/rigclock/rigclock/cmd/internal/harplog"
	"github.com/rigclock/rigclock/link/harp"
	"github.com/rigclock/rigclock/link/serialport"
	timecode "github.com/rigclock/rigclock/timecode/harp"
)

func init() { commands = append(commands, newHarpCommand) }

func newHarpCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "harp",
		Short: "Read Harp logs, and check a Harp device's clock",
	}
	epoch := harpEpochFlag(timecode.Epoch1904)
	cmd.PersistentFlags().Var(&epoch, "epoch", "what Harp time counts from: 1904 or unix")
	cmd.AddCommand(newHarpDumpCommand((*timecode.Epoch)(&epoch)), newHarpCheckCommand((*timecode.Epoch)(&epoch)))
	return cmd
}

func newHarpDumpCommand(epoch *timecode.Epoch) *cobra.Command {
	return &cobra.Command{
		Use:   "dump FILE|FOLDER...",
		Short: "Turn Harp logs into CSV, with Harp time, UTC and values",
		Long: `Print the messages in Harp logs, such as Bonsai's .bin files, as one CSV table.
A folder stands for the logs in it. A device.yml beside them names their registers
and fields.

A damaged or cut-off message is dropped with a warning. Time that goes back, repeats
or leaps gets a warning. A timestamp from a device that was never synchronised gets
no UTC.`,
		Example: "  rigclock harp dump Behavior_44.bin > analog.csv\n  rigclock harp dump Behavior.harp > all.csv",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			complete, err := harplog.Dump(cmd.Context(), cmd.OutOrStdout(), cmd.ErrOrStderr(), args, *epoch)
			if err == nil && !complete {
				return cli.ErrReported
			}
			return err
		},
	}
}

func newHarpCheckCommand(epoch *timecode.Epoch) *cobra.Command {
	var (
		options harpcheck.Options
		baud    int
		asJSON  bool
	)
	cmd := &cobra.Command{
		Use:   "check PORT",
		Short: "Say whether a Harp device is following our clock",
		Long: `Read a Harp device's identity, synchronisation state and time, and compare its
clock with this machine's. Nothing on the device is changed.

Run it on the Pi, or on a computer whose own clock is right. The exit status is 0
only if the device is following.`,
		Example: "  rigclock harp check /dev/ttyUSB0\n  rigclock harp check COM3 --tolerance 50ms",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if baud <= 0 || options.Timeout <= 0 || options.Tolerance < 0 {
				return cli.Usagef("--baud and --timeout must be above zero, and --tolerance not below it")
			}
			port, err := serialport.Open(args[0], baud)
			if err != nil {
				return err
			}
			defer port.Close() //nolint:errcheck // every request has had its reply
			defer context.AfterFunc(cmd.Context(), func() { _ = port.Close() })()

			options.Epoch = *epoch
			report, err := harpcheck.Check(port, options)
			switch {
			case cmd.Context().Err() != nil:
				return errors.New("interrupted")
			case err != nil:
				return fmt.Errorf("%s: %w", args[0], err)
			case asJSON:
				err = json.NewEncoder(cmd.OutOrStdout()).Encode(report)
			default:
				_, err = fmt.Fprint(cmd.OutOrStdout(), report)
			}
			if err == nil && !report.Following {
				return cli.ErrReported
			}
			return err
		},
	}
	cmd.Flags().IntVar(&baud, "baud", harp.Baud, "the port's speed")
	cmd.Flags().DurationVar(&options.Timeout, "timeout", 2*time.Second, "how long to wait for the device to answer")
	cmd.Flags().DurationVar(&options.Tolerance, "tolerance", 5*time.Millisecond, "the offset to allow, beyond the uncertainty")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the result as JSON")
	return cmd
}

type harpEpochFlag timecode.Epoch

func (*harpEpochFlag) Type() string { return "epoch" }

func (e *harpEpochFlag) String() string {
	if timecode.Epoch(*e) == timecode.EpochUnix {
		return "unix"
	}
	return "1904"
}

func (e *harpEpochFlag) Set(name string) error {
	switch name {
	case "1904":
		*e = harpEpochFlag(timecode.Epoch1904)
	case "unix", "1970":
		*e = harpEpochFlag(timecode.EpochUnix)
	default:
		return errors.New("use 1904 or unix")
	}
	return nil
}
