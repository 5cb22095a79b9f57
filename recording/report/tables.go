package report

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/internal/html/chart"
	"github.com/rigclock/rigclock/recording/internal/html/page"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// at writes a position as the plots' time axis has it.
func (v view) at(position float64) string {
	tenths := math.Round(max(0, v.elapsed(position)) * 10)
	return fmt.Sprintf("%s.%.0f", chart.Clock(tenths/10, v.length() >= 3600), math.Mod(tenths, 10))
}

// positions writes a stretch in the recording's own units.
func (v view) positions(from, to float64) string {
	if v.Units == trace.Seconds {
		return fmt.Sprintf("%.3f to %.3f", from, to)
	}
	return page.Grouped(int64(math.Ceil(from))) + " to " + page.Grouped(int64(math.Floor(to)))
}

func (v view) unitsHead() string {
	if v.Units == "" {
		return "Positions"
	}
	return strings.ToUpper(string(v.Units[:1])) + string(v.Units[1:])
}

func (v view) coverage() *page.Section {
	if len(v.Unmapped) == 0 {
		return nil
	}
	axis := chart.Elapsed(v.length())
	line := page.Timeline{Axis: axis.Label}
	for t, step := 0.0, chart.ClockStep(axis.Max/10); t <= axis.Max; t += step {
		line.Ticks = append(line.Ticks, page.Tick{At: 100 * t / axis.Max, Label: chart.Clock(t, axis.Max >= 3600)})
	}
	bars := []page.Bar{{Width: 100, Tone: page.Plain, Hint: "mapped"}}
	table := &page.Table{Head: []string{"From", "To", "Length", v.unitsHead(), "Why"}}
	for _, s := range v.Unmapped {
		table.Add(v.at(s.From), v.at(s.To), page.Duration((s.To-s.From)/v.rate), v.positions(s.From, s.To), s.Reason)
		from, to := max(0, 100*v.elapsed(s.From)/axis.Max), min(100, 100*v.elapsed(s.To)/axis.Max)
		// Stretches that the eye cannot tell apart share a bar.
		if last := &bars[len(bars)-1]; last.Tone == page.Bad && from < last.From+last.Width+0.2 {
			last.Width, last.Hint = to-last.From, "several stretches"
		} else {
			bars = append(bars, page.Bar{From: from, Width: to - from, Tone: page.Bad, Hint: s.Reason})
		}
	}
	line.Lanes = []page.Lane{{Bars: bars}}
	return &page.Section{
		Title: "Unmapped stretches", Timelines: []page.Timeline{line}, Table: table,
		Text: "In the hatched stretches the timecode does not settle the time. rigclock align gives an event there no time rather than a wrong one. " +
			"Your own interpolation of the table, such as np.interp, would give one: leave these stretches out of it.",
	}
}

func (v view) segments() *page.Section {
	if len(v.Segments) < 2 {
		return nil
	}
	s := &page.Section{
		Title: "Segments",
		Text:  "Each segment has a fit of its own. The jump is how much more time passed before it than the recording's own clock shows.",
		Table: &page.Table{Head: []string{"From", "To", "Start (" + v.scale() + ")", "End (" + v.scale() + ")", "Jump"}},
	}
	if len(v.Tables) > 1 {
		s.Text += " Because time runs backwards in this recording, there is more than one clock table."
		s.Table.Head = append(s.Table.Head, "Clock table")
	}
	for i, segment := range v.Segments {
		jump := ""
		if i > 0 {
			before := v.Segments[i-1]
			gap := (segment.From - before.To) / v.Rate
			seconds := segment.Start.Sub(before.End).Seconds() - gap
			if segment.HarpTime != nil {
				seconds = segment.HarpTime.Start - before.HarpTime.End - gap
			}
			// Across a gap the rate is only known to a few ppm.
			if jump = page.Duration(seconds); math.Abs(seconds) < 5e-6*gap+v.stepSeconds() {
				jump = "none"
			}
		}
		start, end := times(segment.Start, segment.End, segment.HarpTime)
		row := []string{v.at(segment.From), v.at(segment.To), start, end, jump, fmt.Sprintf("segment%d", segment.Table+1)}
		s.Table.Add(row[:len(s.Table.Head)]...)
	}
	return s
}

func (v view) picture() *page.Section {
	if len(v.Picture) == 0 {
		return nil
	}
	return &page.Section{
		Title: "Where the LED was read", PNG: v.Picture,
		Text: "The signal is the brightness inside the box. If the box is not on the timecode's LED, decode again with --roi.",
	}
}

func (v view) wrongBits() *page.Section {
	table := &page.Table{Head: []string{"At", "Frame (UTC)", "Bits", "As recorded"}}
	for _, f := range v.Frames {
		if len(f.WrongBits) > 0 {
			bits := strings.ReplaceAll(strings.Trim(fmt.Sprint(f.WrongBits), "[]"), " ", ", ")
			table.Add(v.at(f.Position), f.Time.UTC().Format(time.DateTime), bits, f.Symbols.String())
		}
	}
	if len(table.Rows) == 0 {
		return nil
	}
	return &page.Section{
		Title: "Wrong bits", Table: table,
		Text: "These timecode frames disagree with their neighbours, which outvoted them.",
	}
}

func (v view) sender() *page.Section {
	table := &page.Table{Head: []string{"From", "From (UTC)", "Time source", "Error"}}
	var last recording.SenderStatus
	for _, f := range v.Frames {
		if f.Status != nil && *f.Status != last {
			last = *f.Status
			table.Add(v.at(f.Position), f.Time.UTC().Format(time.DateTime), stratum(last), dispersion(last))
		}
	}
	if len(table.Rows) < 2 {
		return nil
	}
	return &page.Section{
		Title: "The sender's clock", Table: table,
		Text: "What the sender said of itself. Its error moves all recordings alike: they stay aligned with each other, but less well with UTC.",
	}
}

func (v view) findings() *page.Section {
	table := &page.Table{}
	for _, f := range v.Findings {
		table.Add(f.Name, f.Value)
	}
	for _, file := range v.Files {
		table.Add("file", file)
	}
	return &page.Section{Title: "How the recording was read", Table: table}
}
