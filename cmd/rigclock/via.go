package main

import (
	"errors"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rigclock/rigclock/cmd/internal/cli"
	"github.com/rigclock/rigclock/recording"
)

// addViaFlags adds the flags that fill in o.Via.
func addViaFlags(cmd *cobra.Command, o *recording.Options) {
	flags := cmd.Flags()
	var via recording.Via
	flags.Func("via", "take the time from this other `recording`, through a line that both have", func(path string) error {
		if via.Path, o.Via = path, &via; path == "" {
			return errors.New("name the recording that has the timecode")
		}
		return nil
	})
	flags.StringVar(&via.Line, "via-line", "", "the shared line's `name` in that recording, as in \"bit 3\" (default: found)")
	flags.Func("via-start", "how `long` after that recording this one began, as in 2.5s or -300ms, to settle the period of a shared regular wave", func(text string) error {
		later, err := time.ParseDuration(text)
		via.Start = &later
		return err
	})
	flags.Func("via-flags", "the `flags` that reading that recording takes, as in \"--total-channels 40 --channel 32\"", func(text string) error {
		var other cobra.Command
		var options recording.Options
		addDecodeFlags(&other, &options)
		if err := other.ParseFlags(strings.Fields(text)); err != nil {
			return err
		}
		if via.Reader = options.Reader; other.Flags().NArg() > 0 {
			return errors.New("give only flags; the recording goes in --via")
		}
		return nil
	})
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if o.Via == nil && (flags.Changed("via-line") || flags.Changed("via-start") || flags.Changed("via-flags")) {
			return cli.Usagef("--via-line, --via-start and --via-flags need --via")
		}
		return nil
	}
}
