package main

import (
	"fmt"
	"os"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/rigclock/rigclock/cmd/internal/cli"
	"github.com/rigclock/rigclock/recording/align"
)

func init() { commands = append(commands, newAlignCommand) }

func newAlignCommand() *cobra.Command {
	var (
		job     align.Job
		output  string
		fromUTC bool
	)
	cmd := &cobra.Command{
		Use:   "align TABLE.clocktable.npz EVENTS",
		Short: "Convert sample numbers, frame numbers or device seconds to UTC, or back",
		Long: `Convert events that were timed in one recording to UTC, or into another recording.

TABLE is that recording's clock table, from rigclock decode or NeuroKairos. EVENTS is
a CSV or TSV file, whose other columns pass through, or a .npy array such as Kilosort's
spike_times.npy. Standard error says how the events were read; where two readings are
plausible, nothing is written. An event in an unmapped stretch, or outside the recording,
gets no time and is counted in a warning.`,
		Example: `  rigclock align ephys.bin.clocktable.npz spike_times.npy --output spike_utc.npy
  rigclock align box.csv.clocktable.npz licks.csv --column time --to video.mp4.clocktable.npz
  rigclock align ephys.bin.clocktable.npz notes.csv --from-utc`,
		Args: cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			job.From, job.Events = args[0], args[1]
			for _, name := range []string{"to", "output", "column", "as"} {
				if flag := cmd.Flag(name); flag.Changed && flag.Value.String() == "" {
					return cli.Usagef("--%s is empty", name)
				}
			}
			switch {
			case fromUTC && job.FromHarp:
				return cli.Usagef("give --from-utc or --from-harp, not both")
			case fromUTC && job.To != "":
				return cli.Usagef("--from-utc converts into TABLE's recording; leave --to out")
			case job.FromHarp && job.To != "":
				return cli.Usagef("--from-harp converts into TABLE's recording; leave --to out")
			case fromUTC || job.FromHarp:
				job.From, job.To = "", job.From
			}
			summary, err := runAlign(cmd, job, output)
			if err != nil {
				return err
			}
			cmd.PrintErrln(summary.Reading)
			for _, warning := range summary.Warnings {
				cmd.PrintErrln("warning:", warning)
			}
			return nil
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&job.Column, "column", "", "the events' column, by `name` or by number from 0 (default: the one that decode read, or the only one that fits)")
	flags.StringVarP(&output, "output", "o", "", "write this .csv, .tsv or .npy `file` (default: CSV on standard output)")
	flags.StringVar(&job.To, "to", "", "also give each event's position in the recording of this clock `table`")
	flags.BoolVar(&fromUTC, "from-utc", false, "the events are Unix times, Harp seconds or ISO 8601 dates; give their positions in TABLE's recording")
	flags.BoolVar(&job.FromHarp, "from-harp", false, "as --from-utc, for events in a Harp clock's seconds; it also takes a TABLE whose Harp time is not UTC")
	flags.DurationVar(&job.TimeUnit, "time-unit", 0, "what 1 stands for in events that are times, such as 1ms (default: as the column's name says, or 1s)")
	flags.Float64Var(&job.SampleRate, "sample-rate", 0, "the events are times, made by dividing samples or frames by this `rate`")
	flags.StringVar(&job.As, "as", "", "`what` the events are: samples, frames, sample-numbers (Open Ephys's own), seconds (also a video player's) or ticks (default: found)")
	flags.Float64Var(&job.Offset, "offset", 0, "take this `number` off every event first: 1 for MATLAB, or the length of the files joined before this one")
	flags.StringVar(&job.Encoding, "encoding", "", "the code `page` of EVENTS, such as shift_jis, to have it written as UTF-8")
	flags.StringVar(&job.Separator, "separator", "", "the `separator` of EVENTS: comma, semicolon, tab, space, | or none (default: found)")
	flags.StringVar(&job.Decimal, "decimal", "", "the decimal `mark` of EVENTS: point or comma (default: found)")
	flags.BoolVar(&job.KeepFormulas, "keep-formulas", false, "put no apostrophe before text that a spreadsheet would run as a formula")
	return cmd
}

func runAlign(cmd *cobra.Command, job align.Job, output string) (align.Summary, error) {
	// Two tables at their limits fill this much. The collector would let the heap grow to twice that.
	debug.SetMemoryLimit(min(debug.SetMemoryLimit(-1), 1500<<20))
	if output == "" || output == "-" {
		// With >> we would go on reading our own output until the disk is full.
		if stdout, err := os.Stdout.Stat(); err == nil && stdout.Mode().IsRegular() {
			for _, input := range []string{job.Events, job.From, job.To} {
				if info, err := os.Stat(input); err == nil && os.SameFile(info, stdout) {
					return align.Summary{}, fmt.Errorf("standard output is the input %s; use --output with another name", input)
				}
			}
		}
		return job.WriteCSV(cmd.Context(), cmd.OutOrStdout())
	}
	summary, err := job.Save(cmd.Context(), output)
	if err == nil {
		fmt.Fprintf(cmd.OutOrStdout(), "%s: %d of %d events aligned\n", output, summary.Events-summary.Untimed, summary.Events)
	}
	return summary, err
}
