package analyze

import (
	"fmt"
	"math"
	"path/filepath"
	"time"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/internal/html/chart"
	"github.com/rigclock/rigclock/recording/internal/html/page"
	"github.com/rigclock/rigclock/timecode/irig"
)

func (s *Summary) facts() []page.Fact {
	e := s.DecodeErrors
	errors := page.Fact{
		Name: "Decode errors", Value: fmt.Sprintf("in %d of %s", e.BadFrames, page.Count(e.Frames, "frame")),
		Note: fmt.Sprintf("unreadable pulses: %d, unmapped stretches: %d", e.UnreadablePulses, e.Unmapped),
	}
	if e.Failure != "" {
		errors.Value = "nothing decoded"
	}
	resolution := page.Fact{Name: "Resolution", Value: duration(s.ResolutionUS), Note: "every edge is rounded to this"}
	l := s.Latency
	if l == nil {
		return []page.Fact{resolution, errors}
	}
	return []page.Fact{
		{Name: "Systematic offset", Value: duration(l.OffsetUS) + " ± " + duration(l.UncertaintyUS), Note: "positive is late; without outliers"},
		{Name: "Latency, lowest to highest", Value: duration(l.MinUS) + " to " + duration(l.MaxUS), Note: "median " + duration(l.MedianUS) + ", 99th percentile " + duration(l.P99US)},
		{Name: "Outliers", Value: fmt.Sprintf("%d of %s", l.Outliers, page.Grouped(int64(l.Pairs))), Note: "over " + duration(l.OutlierLimitUS) + " from the median"},
		{Name: "Within one sample of PPS", Value: page.Percent(l.WithinOneStep), Note: "of all pairs of pulses"},
		resolution, errors,
	}
}

func (a *analysis) page() *page.Page {
	p := &page.Page{
		Kind: "sender analysis", Title: filepath.Base(a.Input), Subtitle: page.Whereabouts(a.Input),
		Tone: page.Warning, Conclusion: a.Conclusion, Problems: a.Problems, Facts: a.facts(),
	}
	switch l := a.Latency; {
	case l == nil:
		p.Headline = "Check: there is no PPS to compare with"
	case a.Verdict == recording.Good:
		p.Tone, p.Headline = page.Good, "Good: the sender is on time, as far as this recording can tell"
	case l.ChangeUS > 0:
		p.Headline = "Check: the sender is " + duration(l.ChangeUS) + " late"
	case l.ChangeUS < 0:
		p.Headline = "Check: the sender is " + duration(-l.ChangeUS) + " early"
	default:
		p.Headline = "Check: this recording shows problems"
	}
	if a.Latency != nil {
		p.Sections = []page.Section{a.adviceSection(), a.histogram(), a.latencyOverTime()}
	}
	p.Sections = append(p.Sections, a.lengthsSection())
	if faults := a.faultsSection(); len(faults.Table.Rows) > 0 {
		p.Sections = append(p.Sections, faults)
	}
	p.Sections = append(p.Sections, a.sources())
	return p
}

func (a *analysis) adviceSection() page.Section {
	s := page.Section{Title: "What to set", Text: a.Latency.Advice}
	if a.Latency.ChangeUS != 0 {
		s.Text += " The offset includes any delay between the recorder's two inputs. To rule that out, swap the cables, record again and take the mean." +
			" A steady offset moves every recording alike: they stay aligned with each other."
		if a.Latency.LeadOffset != "" {
			s.Code = fmt.Sprintf("[timing]\nlead_offset = %q", a.Latency.LeadOffset)
		}
	}
	return s
}

func (a *analysis) elapsed(r row) float64 { return (r.position() - a.timecode.start) / a.Rate }

func (a *analysis) timeAxis() chart.Axis { return chart.Elapsed(a.elapsed(a.rows[len(a.rows)-1]) + 1) }

// latencyAxis spans all but the outliers, and zero. It also returns its unit in microseconds.
func (a *analysis) latencyAxis() (chart.Axis, float64) {
	low, high := 0.0, 0.0
	for _, r := range a.rows {
		if !math.IsNaN(r.latency) && !r.outlier {
			low, high = min(low, r.latency*1e6), max(high, r.latency*1e6)
		}
	}
	margin := max(a.ResolutionUS, 1)
	low, high = low-margin, high+margin
	unit, perSecond := page.Unit(max(-low, high) / 1e6)
	us := 1e6 / perSecond
	return chart.Fit("latency ("+unit+")", 0, []float64{low / us, high / us}), us
}

func (a *analysis) histogram() page.Section {
	l := a.Latency
	x, us := a.latencyAxis()
	// A bin is a whole number of steps, centred on a value that occurs, or rounding would comb the bars.
	step := max(a.ResolutionUS, 1e-3) / us
	width := step * math.Ceil((x.Max-x.Min)/60/step)
	first := l.MedianUS/us - step/2 - width*math.Ceil((l.MedianUS/us-x.Min)/width)
	bars := chart.Layer{Style: chart.Bars, Colour: chart.Blue, X: []float64{first}}
	for edge := first; edge < x.Max; edge += width {
		bars.Add(edge+width, 0)
	}
	for _, r := range a.rows {
		if !math.IsNaN(r.latency) && !r.outlier {
			bars.Y[int((r.latency*1e6/us-first)/width)]++
		}
	}
	y := chart.Fit("pulses", 6, bars.Y)
	y.Min = 0
	return page.Section{
		Title: "Latency distribution",
		Text: fmt.Sprintf("How long after PPS each pulse began, without the outliers. The recording rounds each latency to %s, so even a perfectly steady sender fills two bars; their balance gives the offset.",
			duration(a.ResolutionUS)),
		Chart: &chart.Chart{X: x, Y: y, Layers: []chart.Layer{
			bars,
			{Name: "PPS", Style: chart.Cursor, Colour: chart.Grey, X: []float64{0}},
			{Name: "systematic offset", Style: chart.Cursor, Colour: chart.Orange, X: []float64{l.OffsetUS / us}},
		}},
	}
}

func (a *analysis) latencyOverTime() page.Section {
	y, us := a.latencyAxis()
	usual := chart.Layer{Name: "pulse", Style: chart.Dots, Colour: chart.Blue}
	outliers := chart.Layer{Name: "outlier", Style: chart.Marks, Colour: chart.Red}
	gaps := chart.Layer{Name: "one line missing", Style: chart.Shade, Colour: chart.PaleRed}
	for _, r := range a.rows {
		switch t := a.elapsed(r); {
		case r.outlier:
			outliers.Add(t, r.latency*1e6/us)
		case !math.IsNaN(r.latency):
			usual.Add(t, r.latency*1e6/us)
		case !r.unreadable():
			gaps.X = append(gaps.X, t-0.5, t+0.5)
		}
	}
	window := min(len(usual.X)/2, max(30, len(usual.X)/50))
	running := chart.Layer{Name: fmt.Sprintf("mean of %d pulses", window), Style: chart.Line, Colour: chart.Orange}
	for i := 0; i+window <= len(usual.X); i += max(1, window/10) {
		running.Add(usual.X[i+window/2], mean(usual.Y[i:i+window]))
	}
	zero := chart.Layer{Name: "PPS", Style: chart.Level, Colour: chart.Grey, Y: []float64{0}}
	return page.Section{
		Title: "Latency over time",
		Text: fmt.Sprintf("The mean should stay level, though rounding alone can move it by up to %s for a while. Arrows are outliers beyond the scale, listed below.",
			duration(a.ResolutionUS)),
		Chart: &chart.Chart{X: a.timeAxis(), Y: y, Layers: []chart.Layer{gaps, zero, usual, running, outliers}},
	}
}

func (a *analysis) lengthsSection() page.Section {
	layers := []chart.Layer{
		irig.Zero:   {Name: "0", Style: chart.Dots, Colour: chart.Blue},
		irig.One:    {Name: "1", Style: chart.Dots, Colour: chart.Green},
		irig.Marker: {Name: "P (marker)", Style: chart.Dots, Colour: chart.Orange},
	}
	excesses := []float64{0}
	for _, r := range a.rows {
		if r.symbol != irig.Invalid {
			excesses = append(excesses, math.Abs(r.length-r.symbol.Width().Seconds()))
		}
	}
	largest := max(1e-6, 2*a.ResolutionUS/1e6, 2*quantile(excesses, 0.9))
	unit, perSecond := page.Unit(largest)
	for _, r := range a.rows {
		if r.symbol != irig.Invalid {
			layers[r.symbol].Add(a.elapsed(r), (r.length-r.symbol.Width().Seconds())*perSecond)
		}
	}
	table := &page.Table{Head: []string{"Symbol", "Pulses", "Nominal (ms)", "Mean (ms)", "Shortest (ms)", "Longest (ms)"}}
	for _, l := range a.Lengths {
		table.Add(l.Symbol, page.Grouped(int64(l.Count)), number(l.NominalMS, 0), number(l.MeanMS, 4), number(l.MinMS, 3), number(l.MaxMS, 3))
	}
	y := chart.Fit("too long by ("+unit+")", 0, []float64{-largest * perSecond, largest * perSecond})
	return page.Section{
		Title: "Pulse lengths", Text: "A late start shortens a pulse, and a late end lengthens it. Arrows are pulses beyond the scale.",
		Chart: &chart.Chart{X: a.timeAxis(), Y: y, Layers: layers}, Table: table,
	}
}

func (a *analysis) faultsSection() page.Section {
	table := &page.Table{Head: []string{"At", "UTC", "Fault", "Latency", "Length"}}
	hours := a.timeAxis().Max >= 3600
	for i := 0; i < len(a.rows); i++ {
		r, fault := a.rows[i], a.fault(a.rows[i])
		if fault == "" {
			continue
		}
		cells := []string{chart.Clock(a.elapsed(r), hours), "", fault, "", ""}
		if !math.IsNaN(r.unixTime) {
			cells[1] = time.Unix(int64(r.unixTime), 0).UTC().Format(time.DateTime)
		}
		if !math.IsNaN(r.latency) {
			cells[3] = page.Duration(r.latency)
		}
		if !math.IsNaN(r.length) {
			cells[4] = page.Duration(r.length)
		}
		// A cable that was out is one row.
		first := i
		for math.IsNaN(r.latency) && i+1 < len(a.rows) && a.fault(a.rows[i+1]) == fault {
			i++
		}
		if i > first {
			cells[2], cells[4] = fmt.Sprintf("%s, %d times until %s", fault, i-first+1, chart.Clock(a.elapsed(a.rows[i]), hours)), ""
		}
		table.Add(cells...)
	}
	return page.Section{Title: "Outliers and decode errors", Text: "Every pulse is in " + filepath.Base(a.Outputs[0]) + ".", Table: table}
}

func (a *analysis) sources() page.Section {
	table := &page.Table{}
	add := func(name string, l *line) {
		for _, file := range l.files {
			table.Add(name, "file", file)
		}
		for _, f := range l.findings {
			table.Add(name, f.Name, f.Value)
		}
	}
	add("Timecode", a.timecode)
	if a.pps != nil {
		add("PPS", a.pps)
	}
	return page.Section{Title: "How the lines were read", Table: table}
}
