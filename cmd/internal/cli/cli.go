// Package cli gives both programs the same version, error messages and exit statuses.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
)

// version is set by the linker in `make build`.
var version string

// Version returns the version of this build. `go install` and `go build` give it the
// module's version, which in a clone names the commit. `go run` gives it none.
func Version() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version[1:]
	}
	return "development"
}

// ErrReported makes a command exit with status 1 and no further message, when
// its own output has already said what is wrong.
var ErrReported = errors.New("failed")

type usageError struct{ error }

// Usagef returns an error that means the command was called wrongly: exit status 2.
func Usagef(format string, args ...any) error {
	return usageError{fmt.Errorf(format, args...)}
}

// Run runs the command line and returns the exit status: 0 done, 1 failed, 2 wrong
// call. The command's context ends on Ctrl-C or SIGTERM.
func Run(root *cobra.Command) int {
	writeManual(root)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()

	root.Version = Version()
	root.SilenceErrors, root.SilenceUsage = true, true
	started := false
	markStart(root, &started)

	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case errors.Is(err, ErrReported):
		return 1
	case !started || errors.As(err, new(usageError)):
		root.PrintErrf("%s: %v\nRun '%s --help' for usage.\n", root.Name(), err, cmd.CommandPath())
		return 2
	default:
		root.PrintErrf("%s: %v\n", root.Name(), err)
		return 1
	}
}

// markStart tells cobra's own errors, which are all about the call, from a
// command's. It also makes a missing or unknown subcommand a wrong call, where
// cobra would print help and report success.
func markStart(cmd *cobra.Command, started *bool) {
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			*started = true
			return run(cmd, args)
		}
	} else if cmd.HasSubCommands() {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 {
				return Usagef("unknown command %q", args[0])
			}
			cmd.PrintErr(cmd.UsageString())
			return Usagef("name a command")
		}
	}
	for _, sub := range cmd.Commands() {
		markStart(sub, started)
	}
}
