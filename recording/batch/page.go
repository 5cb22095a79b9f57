package batch

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/internal/html/chart"
	"github.com/rigclock/rigclock/recording/internal/html/page"
)

// timelineGap is the pause after which recordings get a time line of their own. Otherwise
// one stray file from last month would squeeze the day into a sliver.
const timelineGap = 6 * time.Hour

func (s Status) tone() page.Tone {
	switch s {
	case Status(recording.Good):
		return page.Good
	case NoTimecode:
		return page.Quiet
	case Failed:
		return page.Bad
	default:
		return page.Warning
	}
}

func (s *Summary) page(title string) *page.Page {
	p := &page.Page{Kind: "folder report", Title: title, Subtitle: page.Whereabouts(s.Folder), Conclusion: s.Conclusion}
	switch {
	case s.Decoded == 0:
		p.Tone, p.Headline = page.Bad, "Failed: nothing here could be decoded"
	case s.Failed > 0:
		p.Tone, p.Headline = page.Bad, "Incomplete: "+page.Count(s.Failed, "recording")+" could not be decoded"
	case s.count(Status(recording.Good)) < s.Decoded:
		p.Tone, p.Headline = page.Warning, "Check: some recordings have problems"
	case s.NoTimecode > 0:
		p.Tone, p.Headline = page.Warning, "Check: good times, but not every recording holds a timecode"
	case len(s.PassedOver) > 0:
		p.Tone, p.Headline = page.Warning, "Check: good times, but some files were passed over"
	default:
		p.Tone, p.Headline = page.Good, "Good: every recording has a time from start to end"
	}

	others := &page.Table{Head: []string{"Recording", "Outcome", "Why"}}
	for _, e := range s.Recordings {
		if e.Summary == nil {
			others.Rows = append(others.Rows, []page.Cell{{Text: e.Name}, {Text: string(e.Status), Tone: e.Status.tone()}, {Text: e.Error}})
		}
	}
	for _, f := range s.PassedOver {
		others.Rows = append(others.Rows, []page.Cell{{Text: f.Name}, {Text: "passed over", Tone: page.Quiet}, {Text: f.Reason}})
	}
	decoded := lanes(s.Recordings, true)
	shared := overlaps(decoded)
	slices.SortStableFunc(decoded, byStart)
	var all []interval
	for _, l := range decoded {
		all = append(all, l.mapped...)
	}
	if spans := union(all, timelineGap); len(spans) > 0 {
		p.Facts = facts(decoded, spans)
		line := page.Section{Title: "Time line", Text: "A bar is where a recording has a time, and a gap is where it has none. " +
			"Events can be aligned wherever two bars overlap. A recording in amber has problems."}
		if alone := alone(decoded, shared); len(decoded) > 1 && len(alone) > 0 {
			line.Text += " These overlap with no other, so check their times against your notes: " + strings.Join(alone, ", ") + "."
		}
		for _, span := range spans {
			line.Timelines = append(line.Timelines, s.timeline(decoded, span))
		}
		p.Sections = append(p.Sections, line)
	}
	if len(others.Rows) > 0 {
		p.Sections = append(p.Sections, page.Section{Title: "Not decoded", Table: others})
	}
	if s.Decoded > 0 {
		p.Sections = append(p.Sections, s.listing(decoded))
	}
	if len(shared) > 0 {
		table := &page.Table{Head: []string{"Recording", "With", "Both have a time for"}}
		for _, o := range shared {
			table.Add(o.Names[0], o.Names[1], page.Duration(o.Seconds))
		}
		p.Sections = append(p.Sections, page.Section{Title: "Overlaps", Table: table})
	}
	return p
}

// alone returns the names of the recordings that share no moment with another.
func alone(decoded []lane, shared []Overlap) []string {
	paired := map[string]bool{}
	for _, o := range shared {
		paired[o.Names[0]], paired[o.Names[1]] = true, true
	}
	var names []string
	for _, l := range decoded {
		if !paired[l.name] {
			names = append(names, l.name)
		}
	}
	return names
}

func facts(decoded []lane, spans []interval) []page.Fact {
	shared := decoded[0].mapped
	for _, l := range decoded[1:] {
		shared = common(shared, l.mapped)
	}
	together := page.Fact{Name: "In every decoded recording", Value: "no moment", Note: "they were not all running at once"}
	if len(shared) > 0 {
		together.Value = page.Duration(seconds(shared))
		together.Note = "between " + shared[0].from.UTC().Format(time.TimeOnly) + " and " + shared[len(shared)-1].to.UTC().Format(time.TimeOnly)
	}
	return []page.Fact{
		{Name: "First start (UTC)", Value: page.UTC(spans[0].from)},
		{Name: "Last end (UTC)", Value: page.UTC(spans[len(spans)-1].to)},
		together,
	}
}

// link returns the recording's name, as a link to its own report.
func (s *Summary) link(e Entry) page.Cell {
	// It cannot fail: both paths were made from the same output folder.
	path, _ := filepath.Rel(filepath.Dir(s.Report), e.Outputs[len(e.Outputs)-1])
	return page.Cell{Text: e.Name, Link: path}
}

func (s *Summary) timeline(decoded []lane, span interval) page.Timeline {
	length := max(span.to.Sub(span.from).Seconds(), 1)
	place := func(t time.Time) float64 { return 100 * t.Sub(span.from).Seconds() / length }
	step := time.Duration(chart.ClockStep(length/8)) * time.Second
	layout := time.TimeOnly
	line := page.Timeline{Axis: "UTC, " + span.from.UTC().Format(time.DateOnly)}
	if last := span.to.UTC().Format(time.DateOnly); !strings.HasSuffix(line.Axis, last) {
		line.Axis += " to " + last
	}
	if length > 24*3600 {
		layout = "2 Jan 15:04"
	} else if step >= time.Minute {
		layout = "15:04"
	}
	for t := span.from.Add(-1).Truncate(step).Add(step); !t.After(span.to); t = t.Add(step) {
		line.Ticks = append(line.Ticks, page.Tick{At: place(t), Label: t.UTC().Format(layout)})
	}
	for _, l := range decoded {
		drawn := page.Lane{Label: page.Cell{Text: l.name, Link: s.link(l.entries[0]).Link}}
		for _, e := range l.entries {
			for _, i := range common(e.mapped(), []interval{span}) {
				drawn.Bars = append(drawn.Bars, page.Bar{
					From: place(i.from), Width: place(i.to) - place(i.from), Tone: e.Status.tone(),
					Hint: fmt.Sprintf("%s: %s to %s (%s)", e.Name, page.UTC(i.from), page.UTC(i.to), e.Status),
				})
			}
		}
		if len(drawn.Bars) > 0 {
			line.Lanes = append(line.Lanes, drawn)
		}
	}
	return line
}

func (s *Summary) listing(decoded []lane) page.Section {
	table := &page.Table{Head: []string{"Recording", "Verdict", "Start (UTC)", "Length", "Mapped", "Uncertainty, at worst"}}
	var entries []Entry
	for _, l := range decoded {
		entries = append(entries, l.entries...)
	}
	for _, e := range s.Recordings {
		if e.Summary != nil && e.Summary.HarpTime != nil {
			entries = append(entries, e)
		}
	}
	for _, e := range entries {
		r := e.Summary
		start := page.Cell{Text: r.Start.UTC().Format(time.TimeOnly), Note: r.Start.UTC().Format(time.DateOnly)}
		if r.HarpTime != nil {
			start = page.Cell{Text: "not known", Note: fmt.Sprintf("Harp time %.0f s", r.HarpTime.Start)}
		}
		name := s.link(e)
		if len(r.Unmapped) > 0 {
			name.Note = page.Duration((1-r.MappedFraction)*(r.LastPosition-r.FirstPosition)/r.Rate) + " of it has no time. "
		}
		if len(r.Problems) > 0 {
			name.Note += page.Count(len(r.Problems), "problem") + ", beginning: " + r.Problems[0]
		}
		name.Note = cmp.Or(name.Note, r.Format)
		table.Rows = append(table.Rows, []page.Cell{
			name,
			{Text: string(e.Status), Tone: e.Status.tone()},
			start,
			{Text: page.Duration((r.LastPosition - r.FirstPosition) / r.Rate)},
			{Text: page.Percent(r.MappedFraction)},
			{Text: "±" + page.Duration(r.WorstUncertaintySeconds)},
		})
	}
	return page.Section{Title: "Decoded recordings", Text: "Each name leads to that recording's own report.", Table: table}
}
