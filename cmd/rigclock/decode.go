package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rigclock/rigclock/cmd/internal/cli"
	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/batch"
)

func init() { commands = append(commands, newDecodeCommand) }

type decodeCall struct {
	options     recording.Options
	destination recording.Destination
	senderLog   string
	json        bool
}

func newDecodeCommand() *cobra.Command {
	var call decodeCall
	cmd := &cobra.Command{
		Use:   "decode INPUT [OUTPUT.npz]",
		Short: "Turn a recording of the timecode into a table of UTC times",
		Long: `Decode finds IRIG-H or a Harp clock in a recording and writes, beside it:

  INPUT.clocktable.npz  the UTC of every position, for "rigclock align" or Python
  INPUT.report.html     plots and a verdict
  INPUT.pulses.npz      every pulse (OUTPUT.npz renames this one)
  INPUT.frames.csv      every frame
  INPUT.events.csv      a log's other events, or a video's frames, in UTC
  INPUT.losses.csv      where frames or samples were lost, if any were

INPUT is a DAT, SpikeGLX, Open Ephys, Intan, EDF, BDF, NumPy, WAV, bit-packed, video,
camera CSV, event log, MedPC, pyControl, Harp log, VCD, sigrok, Saleae or pulses NPZ
file, or a folder of recordings. What the flags leave out is found from the file. A stretch
whose time is in doubt gets none, and is named.

The files of one run (SpikeGLX triggers, Intan files, numbered videos) are decoded
together, and each gets its own outputs. Name their folder, or any one of them.`,
		Example: `  rigclock decode run_g0_t0.nidq.bin
  rigclock decode amplifier.dat --total-channels 40 --channel 32
  rigclock decode camera.mp4 --via run_g0_t0.nidq.bin
  rigclock decode 2026-03-14/ --out-dir times/
  rigclock decode 2026-03-14/ --sender-log http://labclock.local`,
		Args: cobra.RangeArgs(1, 2),
		RunE: call.run,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&call.destination.Dir, "out-dir", "", "write the outputs to this `folder`, not beside the input")
	flags.StringVarP(&call.destination.Pulses, "output", "o", "", "the same as OUTPUT.npz: the pulses `file`")
	flags.BoolVar(&call.json, "json", false, "print the summary as JSON")
	flags.StringVar(&call.senderLog, "sender-log", "", "the sender's frame logs: a `folder`, a file, the clock's URL, or none (default: any beside the input)")
	addViaFlags(cmd, &call.options)
	addDecodeFlags(cmd, &call.options)
	return cmd
}

func (c *decodeCall) run(cmd *cobra.Command, args []string) error {
	if len(args) == 2 {
		if c.destination.Pulses != "" {
			return cli.Usagef("give OUTPUT.npz or --output, not both")
		}
		c.destination.Pulses = args[1]
	}
	// `decode *.dat` on two files must not turn the second into an NPZ.
	if name := c.destination.Pulses; name != "" && !strings.EqualFold(filepath.Ext(name), ".npz") {
		return cli.Usagef("the output %s must end in .npz; to decode several recordings, name their folder", name)
	}
	if err := c.openSenderLog(cmd.Context()); err != nil {
		return err
	}
	bar := newProgress(cmd.ErrOrStderr(), "reading")
	c.options.Reader.Progress = bar.update
	summary, err := batch.DecodeFile(cmd.Context(), args[0], c.destination, c.options)
	bar.clear()
	if errors.As(err, new(*recording.SeveralError)) {
		return c.folder(cmd, args[0], bar)
	}
	if err != nil {
		return err
	}
	if c.json {
		err = printDecodeJSON(cmd.OutOrStdout(), summary)
	} else {
		printDecodeSummary(cmd.OutOrStdout(), summary)
	}
	printDecodeWarnings(cmd.ErrOrStderr(), summary)
	return err
}

func (c *decodeCall) openSenderLog(ctx context.Context) (err error) {
	switch c.senderLog {
	case "":
	case "none":
		c.options.SenderLogs = new(recording.SenderLogs)
	default:
		c.options.SenderLogs, err = recording.OpenSenderLogs(ctx, c.senderLog)
	}
	return err
}

func (c *decodeCall) folder(cmd *cobra.Command, folder string, bar *progress) error {
	if c.destination.Pulses != "" {
		return cli.Usagef("%s holds several recordings, and OUTPUT.npz names the pulses of one; use --out-dir", folder)
	}
	summary, err := batch.Decode(cmd.Context(), folder, batch.Options{
		Decode: c.options,
		OutDir: c.destination.Dir,
		Starting: func(n, total int, name string) {
			bar.clear()
			fmt.Fprintf(cmd.ErrOrStderr(), "%d of %d: %s\n", n, total, printable(name))
		},
	})
	bar.clear()
	if err != nil {
		return err
	}
	if !c.json {
		printFolderSummary(cmd.OutOrStdout(), summary)
	} else if err := printDecodeJSON(cmd.OutOrStdout(), summary); err != nil {
		return err
	}
	printEntryWarnings(cmd.ErrOrStderr(), summary.Recordings)
	if summary.Failed > 0 || summary.Decoded == 0 {
		return cli.ErrReported
	}
	return nil
}

func printDecodeJSON(w io.Writer, summary any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(summary)
}
