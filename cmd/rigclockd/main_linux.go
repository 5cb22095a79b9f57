package main

import (
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/rigclock/rigclock/cmd/internal/cli"
	"github.com/rigclock/rigclock/daemon"
)

func newRoot() *cobra.Command {
	o := daemon.Options{Version: cli.Version()}
	var check bool
	var pulseEarly time.Duration
	root := &cobra.Command{
		Use:   "rigclockd",
		Short: "Send the system clock as IRIG-H and as the Harp sync clock",
		Long: `rigclockd sends the system clock as IRIG-H on GPIO17 and GPIO27, and as the Harp
sync clock on GPIO12, and logs each frame to a CSV file. It normally runs as the
service rigclockd.service. With --virtual it runs on any Linux machine, without
root, and writes the signals to a file.`,
		Example: "  rigclockd --virtual rig.vcd --duration 90s\n  rigclockd --check",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			for _, flag := range []string{"config", "virtual", "log-dir", "edge-log"} {
				if f := cmd.Flag(flag); f.Changed && f.Value.String() == "" {
					return cli.Usagef("--%s needs a path", flag)
				}
			}
			if cmd.Flag("duration").Changed && o.Duration <= 0 {
				return cli.Usagef("--duration must be more than 0, such as 90s")
			}
			switch pps := cmd.Flag("virtual-pps").Changed; {
			case pps && o.Virtual == "":
				return cli.Usagef("--virtual-pps needs --virtual")
			case pulseEarly.Abs() >= time.Second/2:
				return cli.Usagef("--virtual-pps must be less than 500ms either way, such as 7us")
			case pps:
				o.VirtualPPS = &pulseEarly
			case o.RoughPPS:
				return cli.Usagef("--rough-pps needs --virtual-pps")
			}
			if check {
				return checkConfig(cmd, o.ConfigFile)
			}
			o.Messages = cmd.ErrOrStderr()
			if o.Virtual != "" {
				o.Narration = cmd.OutOrStdout()
			}
			return daemon.Run(cmd.Context(), o)
		},
	}
	flags := root.Flags()
	flags.StringVar(&o.ConfigFile, "config", "", "read the settings from `FILE` (default "+daemon.DefaultConfig+", if it exists and --virtual is not given)")
	flags.BoolVar(&check, "check", false, "check the config and exit, touching no pin")
	flags.StringVar(&o.Virtual, "virtual", "", "drive no pin, and write the signals to `OUT.vcd`")
	flags.DurationVar(&pulseEarly, "virtual-pps", 0, "simulate a GPS receiver whose pulse comes this long before the clock's second, such as 7us")
	flags.BoolVar(&o.RoughPPS, "rough-pps", false, "make that pulse scatter and wander, with gaps and glitches")
	flags.DurationVar(&o.Duration, "duration", 0, "stop after this long, such as 90s")
	flags.StringVar(&o.LogDir, "log-dir", "", "write the frame log in `DIR` (default /var/log/rigclock, or beside the VCD)")
	flags.StringVar(&o.EdgeLog, "edge-log", "", "also write a CSV row for each edge to `FILE`")
	root.AddCommand(newBenchCommand())
	return root
}

func checkConfig(cmd *cobra.Command, path string) error {
	settings, err := daemon.Inspect(path)
	if err != nil {
		return err
	}
	warnings, err := daemon.Check(path)
	if err != nil {
		return err
	}
	for _, warning := range warnings {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
	}
	if settings.ConfigFile == "" {
		fmt.Fprintf(cmd.OutOrStdout(), "%s does not exist, so the defaults hold\n", daemon.DefaultConfig)
	} else {
		fmt.Fprintf(cmd.OutOrStdout(), "%s is valid\n", settings.ConfigFile)
	}
	return nil
}

func main() {
	// A closed terminal pipe must not end the daemon.
	signal.Ignore(syscall.SIGPIPE)
	// The supervisor holds little, so collecting early keeps it small for next to nothing.
	debug.SetGCPercent(25)
	// With more, each of its wake-ups sends a second thread looking for work.
	runtime.GOMAXPROCS(1)
	os.Exit(cli.Run(newRoot()))
}
