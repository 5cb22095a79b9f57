package page

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/html/chart"
)

func TestWords(t *testing.T) {
	for _, c := range [][2]string{
		{Duration(1 / 30000.0), "33.3 µs"},
		{Duration(0.033347), "33.3 ms"},
		{Duration(-0.4), "-400 ms"},
		{Duration(0.9997e-3), "1 ms"},
		{Duration(0.99949e-3), "999 µs"},
		{Duration(-1e-10), "0 µs"},
		{Duration(0.05e-6), "0.05 µs"},
		{Duration(59.7), "1 min 0 s"},
		{Duration(-86399.9), "-24 h 0 min"},
		{Count(1, "pulse"), "1 pulse"},
		{Count(86400, "pulse"), "86,400 pulses"},
		{Grouped(-123456), "-123,456"},
		{Percent(0.999999), "over 99.99%"},
		{Percent(0.00001), "under 0.01%"},
		{Percent(0.7531), "75.31%"},
		{Percent(1), "100%"},
		{fileURL("javascript:a/mouse #2?.html"), "./javascript:a/mouse%20%232%3F.html"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestEveryStringStaysText(t *testing.T) {
	const text = `"><script>alert(1)</script>`
	cell := Cell{Text: text, Note: text, Link: text}
	p := Page{
		Kind: text, Title: text, Subtitle: text, Headline: text, Conclusion: text, Problems: []string{text},
		Facts: []Fact{{text, text, text}},
		Sections: []Section{{
			Title: text, Text: text, Code: text, PNG: []byte(text),
			Table:     &Table{Head: []string{text}, Rows: [][]Cell{{cell, {Text: text, Tone: Bad}}}},
			Timelines: []Timeline{{Axis: text, Ticks: []Tick{{Label: text}}, Lanes: []Lane{{Label: cell, Bars: []Bar{{Hint: text}}}}}},
			Chart:     &chart.Chart{Y: chart.Axis{Label: text}, Layers: []chart.Layer{{Name: text, Style: chart.Level, Y: []float64{0}}}},
		}},
	}
	path := filepath.Join(t.TempDir(), "page.html")
	if err := p.Write(path, nil); err != nil {
		t.Fatal(err)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	// ZgotmplZ is what html/template puts in place of a value that it will not pass.
	if html := string(data); strings.Contains(html, "<script") || strings.Contains(html, "ZgotmplZ") || strings.Count(html, "&lt;script&gt;") != 27 {
		t.Errorf("the text shows %d times in:\n%s", strings.Count(html, "&lt;script&gt;"), html)
	}
}
