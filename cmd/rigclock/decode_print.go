package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/rigclock/rigclock/recording/batch"
)

func printDecodeSummary(out io.Writer, s *batch.FileSummary) {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	line := func(name, format string, args ...any) {
		fmt.Fprintf(w, "%s\t%s\n", printable(name), printable(fmt.Sprintf(format, args...)))
	}
	const layout = "2006-01-02 15:04:05.000000 UTC"
	line("input", "%s (%s)", s.Input, s.Format)
	for _, f := range s.Findings {
		line(f.Name, "%s", f.Value)
	}
	if harp := s.HarpTime; harp != nil {
		line("start", "%.6f s of Harp time, not UTC", harp.Start)
		line("end", "%.6f s of Harp time, not UTC", harp.End)
	} else {
		line("start", "%s", s.Start.Format(layout))
		line("end", "%s", s.End.Format(layout))
	}
	stated := ""
	if s.StatedRate > 0 {
		stated = fmt.Sprintf(" (%+.2f ppm from the stated %.10g)", (s.Rate/s.StatedRate-1)*1e6, s.StatedRate)
	}
	line("true rate", "%.9g %s a second%s", s.Rate, s.Units, stated)
	if s.Timecode == "IRIG-H" {
		line("timecode", "pulses: %d, whole frames: %d, segments: %d", s.PulseCount, s.FrameCount, len(s.Segments))
	} else {
		line("timecode", "%s, segments: %d", cmp.Or(s.Timecode, "that of another recording"), len(s.Segments))
	}
	if log := s.SenderLog; log != nil {
		faults := ""
		if log.PulsesDisturbed+log.PulsesDropped > 0 {
			faults = fmt.Sprintf(", disturbed pulses: %d, dropped: %d", log.PulsesDisturbed, log.PulsesDropped)
		}
		line("sender's log", "%s; covers %.0f%%; steps: %d%s", cmp.Or(log.State, "state not known"), math.Floor(100*log.CoveredFraction), len(log.Steps), faults)
	}
	if s.Sender != nil && !s.Sender.Stated() {
		line("sender", "not known from the timecode (status bits all 0: a healthy clock, or a sender that has none)")
	} else if s.Sender != nil {
		stratum, dispersion := fmt.Sprintf("stratum %d", s.Sender.Stratum), "16 ms or more"
		if s.Sender.Stratum > 3 {
			stratum += " or unsynchronised"
		}
		if s.Sender.DispersionUnderMs > 0 {
			dispersion = fmt.Sprintf("under %g ms", s.Sender.DispersionUnderMs)
		}
		line("sender", "at worst %s, dispersion %s", stratum, dispersion)
	}
	name := "wrote"
	for _, path := range s.Outputs {
		line(name, "%s", path)
		name = ""
	}
	if n := len(s.OtherPieces); n > 0 {
		written := slices.DeleteFunc(slices.Clone(s.OtherPieces), func(e batch.Entry) bool { return e.Summary == nil })
		line("", "the same for %d of the run's %d other pieces", len(written), n)
	}
	line("problems", "%d", len(s.Problems))
	line("verdict", "%s: %s", s.Verdict, s.Conclusion)
	_ = w.Flush() // There is nowhere left to report that the terminal failed.
}

func printFolderSummary(out io.Writer, s *batch.Summary) {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, e := range s.Recordings {
		detail := e.Error
		if r := e.Summary; r != nil && r.HarpTime != nil {
			detail = fmt.Sprintf("%.0f to %.0f s of Harp time, not UTC", r.HarpTime.Start, r.HarpTime.End)
		} else if r != nil {
			detail = r.Start.Format(time.DateTime) + " to " + r.End.Format(time.TimeOnly) + " UTC"
		}
		fmt.Fprintf(w, "%s\t%s\t%s\n", printable(e.Name), e.Status, printable(detail))
	}
	for _, f := range s.PassedOver {
		fmt.Fprintf(w, "%s\tpassed over\t%s\n", printable(f.Name), printable(f.Reason))
	}
	_ = w.Flush() // There is nowhere left to report that the terminal failed.
	fmt.Fprintf(out, "%s\nwrote %s\n", s.Conclusion, printable(s.Report))
}

func printDecodeWarnings(out io.Writer, s *batch.FileSummary) {
	said := append(slices.Clone(s.Problems), s.Note)
	for _, text := range said {
		if text != "" {
			fmt.Fprintln(out, "warning:", printable(text))
		}
	}
	for _, e := range s.OtherPieces {
		if e.Error != "" {
			fmt.Fprintln(out, "warning: not decoded:", printable(e.Error))
		}
	}
	printEntryWarnings(out, s.OtherPieces, said...)
	for _, f := range s.PassedOver {
		fmt.Fprintf(out, "warning: passed over %s: %s\n", printable(f.Name), printable(f.Reason))
	}
}

// printEntryWarnings leaves out what was said already, and repeats nothing within a run.
func printEntryWarnings(out io.Writer, entries []batch.Entry, said ...string) {
	type warning struct{ run, text string }
	const most = 30
	seen := map[warning]bool{}
	for _, e := range entries {
		if e.Summary == nil {
			continue
		}
		for _, text := range append(slices.Clone(e.Summary.Problems), e.Note) {
			w := warning{cmp.Or(e.Run, e.Name), text}
			if text == "" || seen[w] || slices.Contains(said, text) {
				continue
			}
			if seen[w] = true; len(seen) <= most {
				fmt.Fprintf(out, "warning: %s: %s\n", printable(e.Name), printable(text))
			}
		}
	}
	if len(seen) > most {
		fmt.Fprintf(out, "warning: and %d more, which the reports show\n", len(seen)-most)
	}
}

// printable keeps text from a file on one line, and from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
