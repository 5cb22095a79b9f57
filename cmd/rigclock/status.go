package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/rigclock/rigclock/cmd/internal/cli"
	"github.com/rigclock/rigclock/cmd/internal/statustext"
	"github.com/rigclock/rigclock/daemon/status"
)

func init() { commands = append(commands, newStatusCommand) }

func newStatusCommand() *cobra.Command {
	var socket string
	var hosts []string
	var asJSON, watch bool
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Answer \"can I record now?\"",
		Long: `Status shows the clock, each output and the frame log of the running daemon.
It exits with 0 if it is safe to record, and with 1 if not. It needs no root.

With --host it asks a Pi whose web page is on, and also says how far this computer's
clock is from that Pi's. With several it prints a table, and all must be ready.`,
		Example: "  rigclock status && ./start-experiment\n  rigclock status --watch\n  rigclock status --host labclock.local --host room2.local",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if socket == "" && len(hosts) == 0 {
				if socket, err = localSocket(); err != nil {
					return err
				}
			}
			for {
				answers := statustext.Ask(context.WithoutCancel(cmd.Context()), socket, hosts)
				if watch && !asJSON && term.IsTerminal(int(os.Stdout.Fd())) {
					fmt.Fprint(cmd.OutOrStdout(), "\x1b[H\x1b[2J") // clear the screen
				}
				if err := printAnswers(cmd.OutOrStdout(), answers, asJSON); err != nil {
					return err
				}
				if watch && waitASecond(cmd.Context()) {
					continue
				}
				if slices.ContainsFunc(answers, func(a statustext.Answer) bool { return !a.Ready }) {
					return cli.ErrReported
				}
				return nil
			}
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one line of JSON for each clock")
	cmd.Flags().BoolVar(&watch, "watch", false, "print again each second, until interrupted")
	cmd.Flags().StringVar(&socket, "socket", "", "ask at this `PATH` (default "+status.DefaultSocket+")")
	cmd.Flags().StringArrayVar(&hosts, "host", nil, "ask the Pi called `NAME[:PORT]` over the network; may be repeated")
	cmd.MarkFlagsMutuallyExclusive("socket", "host")
	return cmd
}

func printAnswers(out io.Writer, answers []statustext.Answer, asJSON bool) error {
	if !asJSON {
		return statustext.Print(out, answers)
	}
	for _, answer := range answers {
		if err := json.NewEncoder(out).Encode(answer); err != nil {
			return err
		}
	}
	return nil
}

func waitASecond(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(time.Second):
		return true
	}
}
