package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/rigclock/rigclock/cmd/internal/cli"
	"github.com/rigclock/rigclock/cmd/internal/statustext"
	"github.com/rigclock/rigclock/daemon"
	"github.com/rigclock/rigclock/daemon/status"
)

func init() { commands = append(commands, newStatusCommand) }

func newStatusCommand() *cobra.Command {
	var socket string
	var asJSON, watch bool
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Answer \"can I record now?\"",
		Long: `Status shows the clock, each output and the frame log of the running daemon.
It exits with 0 if it is safe to record, and with 1 if not. It needs no root.`,
		Example: "  rigclock status && ./start-experiment\n  rigclock status --watch",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if socket == "" {
				socket = status.DefaultSocket
				// A config that is broken now may not be the one that the daemon started with.
				if settings, err := daemon.Inspect(""); err == nil {
					socket = settings.StatusSocket
				}
			}
			out := cmd.OutOrStdout()
			for {
				report := fetchStatus(cmd.Context(), socket)
				if asJSON {
					if err := json.NewEncoder(out).Encode(report); err != nil {
						return err
					}
				} else {
					if watch && term.IsTerminal(int(os.Stdout.Fd())) {
						fmt.Fprint(out, "\x1b[H\x1b[2J") // clear the screen
					}
					if err := statustext.Print(out, &report); err != nil {
						return err
					}
				}
				if watch && waitASecond(cmd.Context()) {
					continue
				}
				if !report.Ready {
					return cli.ErrReported
				}
				return nil
			}
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one line of JSON")
	cmd.Flags().BoolVar(&watch, "watch", false, "print again each second, until interrupted")
	cmd.Flags().StringVar(&socket, "socket", "", "ask at this `PATH` (default "+status.DefaultSocket+")")
	return cmd
}

func waitASecond(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(time.Second):
		return true
	}
}

// fetchStatus answers for a daemon that does not, so that scripts always get a report.
func fetchStatus(ctx context.Context, socket string) status.Report {
	report, err := status.Fetch(context.WithoutCancel(ctx), socket)
	if err != nil {
		return status.Report{
			Time: time.Now().UTC(), Warnings: []string{}, Links: []status.Link{},
			Problems: []string{err.Error() + "; run `sudo rigclock doctor` to find out why"},
		}
	}
	return report
}
