package analyze

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/internal/fileio/atomicfile"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/html/page"
)

func (a *analysis) write(dir string) error {
	inputs := a.timecode.files
	if a.pps != nil {
		inputs = slices.Concat(inputs, a.pps.files)
	}
	for _, suffix := range []string{".latency.csv", ".analysis.csv", ".analysis.html"} {
		path := recording.Destination{Dir: dir}.Path(a.Input, suffix)
		if err := atomicfile.Check(path, inputs...); err != nil {
			return err
		}
		a.Outputs = append(a.Outputs, path)
	}
	if dir != "" {
		if err := os.MkdirAll(dir, 0o777); err != nil {
			return fmt.Errorf("cannot make the output folder: %w", err)
		}
	}
	if err := atomicfile.Write(a.Outputs[0], inputs, a.writePulses); err != nil {
		return err
	}
	if err := atomicfile.Write(a.Outputs[1], inputs, a.writeFigures); err != nil {
		return err
	}
	return a.page().Write(a.Outputs[2], inputs)
}

func number(value float64, decimals int) string {
	if math.IsNaN(value) {
		return ""
	}
	return strconv.FormatFloat(value, 'f', decimals, 64)
}

// fault says what is wrong with a row, or nothing.
func (a *analysis) fault(r row) string {
	var faults []string
	for _, f := range []struct {
		holds bool
		name  string
	}{
		{r.outlier, "outlier"},
		{r.wrongBit, "wrong bit"},
		{r.unreadable(), "unreadable"},
		{math.IsNaN(r.on), "no timecode pulse"},
		{a.pps != nil && math.IsNaN(r.pps) && !r.unreadable(), "no PPS pulse"},
	} {
		if f.holds {
			faults = append(faults, f.name)
		}
	}
	return strings.Join(faults, " and ")
}

func (a *analysis) writePulses(w io.Writer) error {
	rows := [][]string{{"irig_position", "pps_position", "unix_time", "symbol", "length_ms", "latency_us", "fault"}}
	for _, r := range a.rows {
		symbol := ""
		if !math.IsNaN(r.length) {
			symbol = r.symbol.String()
		}
		rows = append(rows, []string{
			number(r.on, -1), number(r.pps, -1), number(r.unixTime, 0), symbol, number(r.length*1e3, 4), number(r.latency*1e6, 3), a.fault(r),
		})
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func (a *analysis) writeFigures(w io.Writer) error {
	rows := [][]string{{"name", "value"}}
	add := func(name string, value any) {
		text := fmt.Sprint(value)
		if v, ok := value.(float64); ok {
			text = number(v, -1)
		}
		rows = append(rows, []string{name, textfile.Inert(text)})
	}
	add("input", a.Input)
	add("verdict", a.Verdict)
	add("sample_rate", a.Rate)
	add("resolution_us", a.ResolutionUS)
	if l := a.Latency; l != nil {
		add("pairs", l.Pairs)
		add("offset_us", l.OffsetUS)
		add("uncertainty_us", l.UncertaintyUS)
		add("mean_us", l.MeanUS)
		add("min_us", l.MinUS)
		add("median_us", l.MedianUS)
		add("p99_us", l.P99US)
		add("max_us", l.MaxUS)
		add("within_one_sample", l.WithinOneStep)
		add("outliers", l.Outliers)
		add("outlier_limit_us", l.OutlierLimitUS)
		add("pulses_without_pps", l.WithoutPPS)
		add("pps_without_pulse", l.WithoutTimecode)
		add("lead_offset_change_us", l.ChangeUS)
		add("lead_offset", l.LeadOffset)
	}
	for _, l := range a.Lengths {
		add("length_"+l.Symbol+"_count", l.Count)
		add("length_"+l.Symbol+"_mean_ms", l.MeanMS)
		add("length_"+l.Symbol+"_min_ms", l.MinMS)
		add("length_"+l.Symbol+"_max_ms", l.MaxMS)
	}
	e := a.DecodeErrors
	add("pulses", e.Pulses)
	add("unreadable_pulses", e.UnreadablePulses)
	add("frames", e.Frames)
	add("frames_with_wrong_bits", e.BadFrames)
	add("wrong_bits", e.WrongBits)
	add("unmapped_stretches", e.Unmapped)
	add("failure", e.Failure)
	return csv.NewWriter(w).WriteAll(rows)
}

// String returns the summary as a few lines of text.
func (s *Summary) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s: %s\n%s\n", s.Input, s.Verdict, s.Conclusion)
	w := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	for _, f := range s.facts() {
		fmt.Fprintf(w, "  %s\t%s (%s)\n", f.Name, f.Value, f.Note)
	}
	for _, l := range s.Lengths {
		fmt.Fprintf(w, "  Length of %s\t%.3f ms (%.3f to %.3f, %s)\n", l.Symbol, l.MeanMS, l.MinMS, l.MaxMS, page.Count(l.Count, "pulse"))
	}
	_ = w.Flush() // a strings.Builder takes everything
	for _, problem := range s.Problems {
		fmt.Fprintln(&b, "Problem:", problem)
	}
	if s.Latency != nil {
		fmt.Fprintln(&b, s.Latency.Advice)
	}
	for _, path := range s.Outputs {
		fmt.Fprintln(&b, "Wrote", path)
	}
	return b.String()
}
