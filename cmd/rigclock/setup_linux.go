package main

import (
	"bufio"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rigclock/rigclock/cmd/internal/cli"
	"github.com/rigclock/rigclock/deploy/setup"
)

func init() { commands = append(commands, newSetupCommand) }

type setupFlags struct {
	target            setup.Target
	options           setup.Options
	ppsPin            int
	gpsDelay          time.Duration
	dryRun, yes, undo bool
}

func newSetupCommand() *cobra.Command {
	var f setupFlags
	cmd := &cobra.Command{
		Use:   "setup",
		Short: "Make this Pi a GPS time server, or the follower of one",
		Long: `Make this Pi a stratum-1 time server from a GPS HAT: the PPS overlay, the serial
console off the receiver's UART, gpsd, chrony, the UART for the Harp clock,
and a steady processor.
With --ntp-server, make it follow another Pi instead.

It shows its changes and asks first, and backs up every file that it changes.
A later run keeps the earlier choices, except those that its flags replace.`,
		Example: `  sudo rigclock setup
  sudo rigclock setup --pps-pin 4 --allow 192.168.1.0/24
  sudo rigclock setup --ntp-server clock1.local
  sudo rigclock setup --web
  sudo rigclock setup --root /media/me/rootfs --boot /media/me/bootfs --board pi5
  sudo rigclock setup --undo`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.IntVar(&f.ppsPin, "pps-pin", 0, "the `GPIO` that has the receiver's pulse (default: as in config.txt, or else 18)")
	flags.BoolVar(&f.options.PPSFallingEdge, "pps-falling-edge", false, "the pulse starts by falling; status says if it looks so")
	flags.StringVar(&f.options.GPSDevice, "gps-device", "", "the receiver's serial `PORT` (default: the UART on GPIO14 and 15)")
	flags.DurationVar(&f.gpsDelay, "gps-delay", setup.DefaultGPSDelay, "`TIME` from a pulse to its message; doctor says if it needs changing")
	flags.DurationVar(&f.options.PPSOffset, "pps-offset", 0, "`TIME` by which the kernel stamps the pulse late, for chrony to take out; doctor measures it")
	flags.StringSliceVar(&f.options.Allow, "allow", nil, "serve NTP to this `SUBNET`, such as 192.168.1.0/24; may be repeated; none to stop")
	flags.StringSliceVar(&f.options.NTPServers, "ntp-server", nil, "follow this `HOST` in place of a GPS receiver; may be repeated; none for GPS again")
	flags.BoolVar(&f.options.Web, "web", false, "turn on the status page, and print its address; --web=false to stop")
	flags.BoolVar(&f.dryRun, "dry-run", false, "show the changes and stop")
	flags.BoolVarP(&f.yes, "yes", "y", false, "make the changes without asking")
	flags.BoolVar(&f.undo, "undo", false, "take back what setup did, and keep other edits")
	flags.StringVar(&f.target.Root, "root", "/", "work on the SD card whose root partition is mounted at `DIR`")
	flags.StringVar(&f.target.Boot, "boot", "", "the `DIR` of the card's boot partition, if it is not mounted under --root")
	flags.StringVar(&f.options.Board, "board", "", "the `MODEL` that the card is for, such as pi3, pi4 or pi5")
	for _, choice := range []string{"pps-pin", "pps-falling-edge", "gps-device", "gps-delay", "pps-offset", "allow", "ntp-server", "web"} {
		cmd.MarkFlagsMutuallyExclusive("undo", choice)
	}
	return cmd
}

func (f *setupFlags) run(cmd *cobra.Command) error {
	// An unset shell variable must not turn work on a card into work on this machine.
	if f.target.Root == "" || f.target.Boot != "" && !cmd.Flags().Changed("root") {
		return cli.Usagef("--root needs the folder where the card's root partition is mounted")
	}
	plan, err := f.plan(cmd)
	if err != nil {
		return err
	}
	out := cmd.OutOrStdout()
	if shown := strings.TrimSpace(plan.String()); shown != "" {
		fmt.Fprint(out, shown, "\n\n")
	}
	switch {
	case plan.Empty():
		fmt.Fprintln(out, "Nothing to change.")
	case f.dryRun:
		fmt.Fprintln(out, "Dry run: nothing was changed.")
		return nil
	default:
		if err := f.confirm(cmd); err != nil {
			return err
		}
		backups, err := plan.Apply(cmd.Context())
		if backups != "" {
			fmt.Fprintf(out, "The old files are in %s%s.\n", strings.TrimSuffix(f.target.Root, "/"), backups)
		}
		if err != nil {
			return err
		}
		fmt.Fprintln(out, "Done.")
	}
	switch {
	case f.target.Root != "/" && !plan.Empty():
		fmt.Fprintln(out, "The changes take effect when the Pi next boots from this card.")
	case plan.NeedsReboot():
		fmt.Fprintln(out, "Reboot now: sudo reboot")
	case !plan.Empty():
		fmt.Fprintln(out, "No reboot is needed.")
	}
	if !f.undo && !plan.Empty() {
		fmt.Fprintln(out, "Then check the clock: sudo rigclock doctor")
	}
	return nil
}

// plan lays the flags that were given over the choices of the last run.
func (f *setupFlags) plan(cmd *cobra.Command) (*setup.Plan, error) {
	if f.undo {
		return setup.PrepareUndo(f.target)
	}
	previous, err := f.target.Previous()
	if err != nil {
		return nil, err
	}
	var o setup.Options
	if previous.Options != nil {
		o = *previous.Options
	}
	given := cmd.Flags().Changed
	for name, list := range map[string][]string{"allow": f.options.Allow, "ntp-server": f.options.NTPServers} {
		if given(name) && (len(list) == 0 || len(list) > 1 && slices.Contains(list, "none")) {
			return nil, cli.Usagef("--%s needs a value, or the word none alone", name)
		}
	}
	isNone := func(word string) bool { return word == "none" }
	if given("allow") {
		o.Allow = slices.DeleteFunc(f.options.Allow, isNone)
	}
	if given("ntp-server") {
		o.NTPServers = slices.DeleteFunc(f.options.NTPServers, isNone)
	}
	if given("board") {
		o.Board = strings.ToLower(f.options.Board)
	}
	if given("pps-pin") {
		o.PPSPin = &f.ppsPin
	}
	if given("pps-falling-edge") {
		o.PPSFallingEdge = f.options.PPSFallingEdge
	}
	if given("gps-device") {
		o.GPSDevice = f.options.GPSDevice
	}
	if given("gps-delay") {
		o.GPSDelay = &f.gpsDelay
	}
	if given("pps-offset") {
		o.PPSOffset = f.options.PPSOffset
	}
	if given("web") {
		o.Web = f.options.Web
	}
	if len(o.NTPServers) > 0 && slices.ContainsFunc([]string{"pps-pin", "pps-falling-edge", "gps-device", "gps-delay", "pps-offset"}, given) {
		return nil, cli.Usagef("a Pi that follows %s uses no GPS receiver: leave out the GPS flags, or give --ntp-server none", o.NTPServers[0])
	}
	if err := o.Validate(); err != nil {
		return nil, cli.Usagef("%w", err)
	}
	return setup.Prepare(f.target, o)
}

func (f *setupFlags) confirm(cmd *cobra.Command) error {
	if f.yes {
		return nil
	}
	cmd.PrintErr("Make these changes? [y/N] ")
	answers := make(chan string, 1)
	go func() {
		answer, _ := bufio.NewReader(cmd.InOrStdin()).ReadString('\n') // no input is no
		answers <- answer
	}()
	select {
	case answer := <-answers:
		if slices.Contains([]string{"y", "yes"}, strings.ToLower(strings.TrimSpace(answer))) {
			return nil
		}
		if !strings.HasSuffix(answer, "\n") {
			cmd.PrintErrln()
		}
	case <-cmd.Context().Done():
		cmd.PrintErrln()
	}
	return errors.New("nothing was changed: answer y, or give --yes")
}
