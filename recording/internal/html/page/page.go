// Package page lays out the HTML reports. A page needs no other file and runs no script,
// and every string given to it is shown as text.
package page

import (
	_ "embed"
	"encoding/base64"
	"html/template"
	"io"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/fileio/atomicfile"
	"github.com/rigclock/rigclock/recording/internal/html/chart"
)

// Tone colours a verdict, a bar or a cell.
type Tone string

// The tones. Each is a class in the style sheet.
const (
	Good    Tone = "good"
	Warning Tone = "warning"
	Bad     Tone = "bad"
	Quiet   Tone = "quiet"
	Plain   Tone = "plain"
)

// Page is one report: the verdict first, then the key figures, then the evidence.
type Page struct {
	Kind, Title, Subtitle string

	Tone                 Tone
	Headline, Conclusion string
	Problems             []string

	Facts    []Fact
	Sections []Section
}

// Fact is one key figure.
type Fact struct{ Name, Value, Note string }

// Section shows whichever of its parts are set.
type Section struct {
	Title, Text string
	Timelines   []Timeline
	Chart       *chart.Chart
	PNG         []byte
	Table       *Table
	Code        string
}

// Table is rows of text.
type Table struct {
	Head []string
	Rows [][]Cell
	// Omitted counts the rows that Add left out.
	Omitted int
}

// Cell is text that may be a link, a coloured label, or have a second line.
type Cell struct {
	Text, Note string
	Link       string // a path relative to the page
	Tone       Tone
}

// maxRows keeps the page of a badly broken recording readable.
const maxRows = 100

// Add appends a row of plain text, unless the table is long already.
func (t *Table) Add(texts ...string) {
	if len(t.Rows) >= maxRows {
		t.Omitted++
		return
	}
	row := make([]Cell, len(texts))
	for i, text := range texts {
		row[i].Text = text
	}
	t.Rows = append(t.Rows, row)
}

// Timeline is lanes of bars over one axis. Places on it run from 0 to 100.
type Timeline struct {
	Axis  string
	Ticks []Tick
	Lanes []Lane
}

// Tick is a labelled place on a Timeline.
type Tick struct {
	At    float64
	Label string
}

// Lane is one row of a Timeline. Later bars lie on top.
type Lane struct {
	Label Cell
	Bars  []Bar
}

// Bar is a stretch of a Lane. Its hint shows when it is pointed at.
type Bar struct {
	From, Width float64
	Tone        Tone
	Hint        string
}

var (
	//go:embed page.html
	layout string
	//go:embed page.css
	styleSheet string
)

// Write stores the page atomically. It refuses to replace any of inputs.
func (p *Page) Write(path string, inputs []string) error {
	t, err := template.New("page").Funcs(template.FuncMap{
		"styleSheet": func() template.CSS { return template.CSS(styleSheet) },
		"pngURL": func(png []byte) template.URL {
			return template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(png))
		},
		"fileURL": fileURL,
	}).Parse(layout)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, inputs, func(w io.Writer) error { return t.Execute(w, p) })
}

// Whereabouts returns a subtitle that says which folder holds a file. Names such as
// continuous.dat say nothing by themselves.
func Whereabouts(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	return "in " + filepath.Dir(path)
}

// fileURL keeps a "#", "?", "%" or ":" in a file's name from meaning anything.
func fileURL(path string) string {
	parts := strings.Split(filepath.ToSlash(path), "/")
	for i, part := range parts {
		parts[i] = url.PathEscape(part)
	}
	return "./" + strings.Join(parts, "/")
}
