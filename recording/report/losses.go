package report

import "github.com/rigclock/rigclock/recording/internal/html/page"

func (v view) losses() *page.Section {
	if len(v.Losses) == 0 {
		return nil
	}
	table := &page.Table{Head: []string{"At", "Between " + string(v.Units), "Lost"}}
	for _, l := range v.Losses {
		table.Add(v.at(l.From), v.positions(l.From, l.To), page.Grouped(l.Count))
	}
	return &page.Section{
		Title: "Lost " + string(v.Units), Table: table,
		Text: "The device took these, and the file does not hold them. The clock table allows for each, but a count divided by the rate does not.",
	}
}
