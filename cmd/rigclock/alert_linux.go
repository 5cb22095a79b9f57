package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rigclock/rigclock/daemon"
)

func init() { commands = append(commands, newAlertTestCommand) }

func newAlertTestCommand() *cobra.Command {
	var config string
	cmd := &cobra.Command{
		Use:   "alert-test",
		Short: "Post a test message to where the alerts go",
		Long: `Alert-test posts one message to the url under [alerts] in the config, as the daemon
would. The daemon itself takes up a changed config when it is restarted.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := daemon.SendTestAlert(cmd.Context(), config); err != nil {
				return fmt.Errorf("no test message was posted: %w", err)
			}
			fmt.Fprintln(cmd.OutOrStdout(), "The server took the test message. See that it has arrived.")
			return nil
		},
	}
	cmd.Flags().StringVar(&config, "config", "", "read the settings from `FILE` (default "+daemon.DefaultConfig+")")
	return cmd
}
