package textfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// MaxColumns is the most columns that a table may have: as many as a sheet in Excel.
const MaxColumns = 16384

// The layout of a table is judged from its beginning: this many lines, or bytes.
const (
	sampleLines = 1000
	sampleBytes = 256 << 10
)

// Row is one row of a table.
type Row struct {
	Line int
	// Raw holds the fields as the file has them, with their quotes and padding.
	Raw []string
}

// Cell returns the value in a column without quotes and padding, or "" past the row's end.
func (r Row) Cell(column int) string {
	if column < 0 || column >= len(r.Raw) {
		return ""
	}
	return Trim(Unquote(r.Raw[column]))
}

// Width returns the number of columns up to the last that holds something.
func (r Row) Width() int {
	width := len(r.Raw)
	for width > 0 && r.Cell(width-1) == "" {
		width--
	}
	return width
}

// among returns the index of the row that has the same cells, or -1. A joined file
// may have brought its byte-order mark along.
func (r Row) among(rows []Row) int {
	return slices.IndexFunc(rows, func(other Row) bool {
		return len(r.Raw) == len(other.Raw) && slices.EqualFunc(r.Raw, other.Raw, func(a, b string) bool { return strings.TrimPrefix(a, "\ufeff") == b })
	})
}

// Unquote returns the text of a raw field.
func Unquote(raw string) string {
	text := Trim(raw)
	if len(text) < 2 || text[0] != '"' || text[len(text)-1] != '"' {
		return raw
	}
	return strings.ReplaceAll(text[1:len(text)-1], `""`, `"`)
}

// Table streams the data rows of CSV, TSV or columns set off by spaces. It leaves
// out titles, comments and empty rows.
//
// encoding/csv does not serve here: it cannot give a field back as it was written.
type Table struct {
	// Separator is the byte between fields; ' ' for any run of spaces, 0 for a single column.
	Separator byte
	// Header names the columns. It has no fields if the file has no such row.
	Header Row
	// Units is the row of units under the header, if there is one.
	Units Row
	// Head holds every row of the header in order, Header and Units among them. A table
	// of poses has one row for the body parts and another for x and y.
	Head []Row
	// KeepRepeats makes Next yield the rows of Head where they come again, as in joined files.
	KeepRepeats bool
	// Width is the number of columns.
	Width int
	// Sample holds the first data rows, which Next also yields.
	Sample []Row
	// Numbers reads the table's numbers.
	Numbers *Numbers

	text      *Reader
	ahead     []line // read from text, not yet split
	rows      []Row  // split, not yet yielded
	row       Row
	titles    []Row // above Head
	repeats   []int
	learned   map[int]bool
	commented bool // a row that looks like data was skipped
	warnings  []string
	err       error
}

type line struct {
	number int
	text   string
}

// NewTable finds the layout of the table in text, of which no line may have been read.
func NewTable(text *Reader) (*Table, error) {
	numbers, err := NewNumbers(text.opts)
	if err != nil {
		return nil, err
	}
	t := &Table{text: text, Numbers: numbers, learned: map[int]bool{}}
	for size := 0; len(t.ahead) < sampleLines && size < sampleBytes && text.Next(); size += len(text.Bytes()) {
		t.ahead = append(t.ahead, line{text.Line(), text.Text()})
	}
	if err := text.Err(); err != nil {
		return nil, err
	}
	if err := t.findSeparator(); err != nil {
		return nil, err
	}
	for len(t.ahead) > 0 && t.read() {
		t.rows = append(t.rows, t.row)
	}
	if t.err != nil {
		return nil, t.err
	}
	if len(t.rows) == 0 {
		return nil, fmt.Errorf("%s is empty; check that the export finished", text.name)
	}
	t.findHeader()
	t.rows = slices.DeleteFunc(t.rows, t.skipComment)
	t.Sample = slices.DeleteFunc(slices.Clone(t.rows), func(r Row) bool { return r.among(t.Head) >= 0 || r.among(t.titles) >= 0 })
	if named := len(t.Header.Raw); named > 0 && named < t.Width {
		return nil, text.ErrorAt(t.Header.Line, "the header names %d columns but the rows have %d, so they cannot be matched; "+
			"name every column, or save the file with semicolons if its numbers have decimal commas", named, t.Width)
	}
	return t, nil
}

// Next moves to the next data row. It returns false at the end and after an error.
func (t *Table) Next() bool {
	for {
		if len(t.rows) > 0 {
			t.row, t.rows = t.rows[0], t.rows[1:]
		} else if !t.read() {
			return false
		}
		again := t.HeadRow()
		if again == 0 {
			t.repeats = append(t.repeats, t.row.Line)
		}
		if again >= 0 && t.KeepRepeats || again < 0 && t.row.among(t.titles) < 0 && !t.skipComment(t.row) {
			return true
		}
	}
}

// HeadRow returns the index in Head of the row that the current one repeats, or -1.
func (t *Table) HeadRow() int { return t.row.among(t.Head) }

// Repeats returns the lines, up to the current row, on which the header comes again.
func (t *Table) Repeats() []int { return t.repeats }

// skipComment reports whether a row is a comment, and warns of the first that could be an event called "# 3".
func (t *Table) skipComment(row Row) bool {
	if !isComment(row) {
		return false
	}
	if !t.commented && t.Separator != ' ' && row.Width() == t.Width && slices.ContainsFunc(row.Raw[1:], IsNumber) {
		t.commented = true
		t.warnings = append(t.warnings, fmt.Sprintf("rows that start with # were left out as comments, the first on line %d; if they are events, put quotes around that field", row.Line))
	}
	return true
}

// Row returns the current row.
func (t *Table) Row() Row { return t.row }

// Err returns the error that stopped Next, or nil at the end of the file.
func (t *Table) Err() error { return t.err }

// Errorf returns an error that names the file and the current row's line.
func (t *Table) Errorf(format string, args ...any) error {
	return t.text.ErrorAt(t.row.Line, format, args...)
}

// Name returns what messages call the file.
func (t *Table) Name() string { return t.text.name }

// CutOff reports whether the current row is the last and has no line end, so that it may be incomplete.
func (t *Table) CutOff() bool { return t.row.Line == t.text.Line() && !t.text.Ended() }

// Warnings says what had to be assumed in the rows read so far.
func (t *Table) Warnings() []string { return slices.Concat(t.warnings, t.text.Warnings()) }

// Float returns the number in a column of the current row.
func (t *Table) Float(column int) (float64, error) {
	t.Learn(column)
	value, err := t.Numbers.Parse(t.row.Cell(column))
	if err != nil {
		return 0, t.Errorf("%w", err)
	}
	return value, nil
}

// Learn takes the decimal mark from the beginning of a column, as Float does. Only
// columns that are read as numbers are asked: "1,2" among notes proves nothing.
func (t *Table) Learn(column int) {
	if t.Numbers.mark == 0 && !t.learned[column] {
		t.learned[column] = true
		for _, row := range t.Sample {
			t.Numbers.Learn(row.Cell(column))
		}
		if unit := t.TimeUnit(column); (unit > 0 && unit < time.Second) || (unit == 0 && t.Named(column, countWords...)) {
			t.ExpectWhole()
		}
	}
}

var countWords = []string{"sample", "samples", "tick", "ticks"}

// ExpectWhole says that the numbers are counts, so that 1.234 is not taken for a fraction
// without proof. Where points set off thousands, commas do not separate fields.
func (t *Table) ExpectWhole() { t.Numbers.whole = t.Separator != ',' }

// Numeric reports whether most of the values at the beginning of a column are numbers or dates.
func (t *Table) Numeric(column int) bool { return mostlyNumbers(t.Sample, column) }

// Column returns the column that a user means by a name, or by a number counted from 0.
func (t *Table) Column(name string) (int, error) {
	for _, form := range []func(string) string{Trim, Fold, func(s string) string { return strings.Join(Words(s), "") }} {
		var found []int
		for column := range t.Header.Raw {
			if want := form(name); want != "" && form(t.Header.Cell(column)) == want {
				found = append(found, column)
			}
		}
		if len(found) == 1 {
			return found[0], nil
		} else if len(found) > 1 {
			return 0, t.text.ErrorAt(t.Header.Line, "columns %d and %d are both called %s; give the number of the one you mean", found[0], found[1], Quote(name))
		}
	}
	if column, err := strconv.Atoi(name); err == nil && column >= 0 && column < t.Width {
		return column, nil
	}
	return 0, fmt.Errorf("%s has no column %s; its columns are %s", t.text.name, Quote(name), t.Columns())
}

// Label returns what messages call a column.
func (t *Table) Label(column int) string {
	if name := t.Header.Cell(column); name != "" {
		return Quote(name)
	}
	return strconv.Itoa(column)
}

// Columns lists the columns for a message.
func (t *Table) Columns() string {
	const most = 20
	var labels []string
	for column := range min(t.Width, most) {
		labels = append(labels, t.Label(column))
	}
	if t.Width > most {
		labels = append(labels, "…")
	}
	return strings.Join(labels, ", ")
}

func (t *Table) nextLine() (line, bool) {
	if len(t.ahead) > 0 {
		next := t.ahead[0]
		t.ahead = t.ahead[1:]
		return next, true
	}
	if !t.text.Next() {
		t.err = t.text.Err()
		return line{}, false
	}
	return line{t.text.Line(), t.text.Text()}, true
}

// read moves to the next row that holds something.
func (t *Table) read() bool {
	for t.err == nil {
		first, ok := t.nextLine()
		if !ok {
			return false
		}
		fields, open := splitFields(first.text, t.Separator)
		if open {
			if fields, ok = t.readQuoted(first); !ok {
				return false
			}
		}
		t.row = Row{Line: first.number, Raw: fields}
		if len(fields) > MaxColumns {
			t.err = t.Errorf("the row has more than the limit of %d columns; the file needs one row for each event", MaxColumns)
		} else if t.row.Width() > 0 && !strings.HasPrefix(first.text, "```") {
			return true
		}
	}
	return false
}

// readQuoted reads the rest of a row in which a quoted field holds line ends.
func (t *Table) readQuoted(first line) ([]string, bool) {
	const mostLines = 1000
	text := first.text
	for range mostLines {
		next, ok := t.nextLine()
		if !ok || len(text)+len(next.text) > MaxLine {
			break
		}
		text += "\n" + next.text
		if !strings.Contains(next.text, `"`) {
			continue
		}
		fields, open := splitFields(text, t.Separator)
		if open {
			continue
		}
		// A stray quote is closed by the next field's opening one, and would swallow the rows between.
		if slices.ContainsFunc(fields, func(f string) bool { return strings.Contains(f, "\n") && !wellQuoted(f) }) {
			break
		}
		return fields, true
	}
	if t.err == nil {
		t.err = t.text.ErrorAt(first.number, "a quotation mark in %s is never closed; close it or remove it", Quote(first.text))
	}
	return nil, false
}

func wellQuoted(raw string) bool {
	return Trim(raw) == `"`+strings.ReplaceAll(Unquote(raw), `"`, `""`)+`"`
}

// splitFields splits a line, and reports whether it ends inside quotes. As in
// spreadsheets, a quote counts only at the beginning of a field.
func splitFields(text string, separator byte) (fields []string, open bool) {
	if separator == ' ' {
		text = Trim(text)
	}
	fields = make([]string, 0, 4)
	start, begun := 0, false
	for i := 0; i < len(text) && len(fields) < MaxColumns; i++ {
		switch b := text[i]; {
		case open && b == '"' && i+1 < len(text) && text[i+1] == '"':
			i++
		case open:
			open = b != '"'
		case separator != 0 && (b == separator || (separator == ' ' && b == '\t')):
			if begun || separator != ' ' {
				fields = append(fields, text[start:i])
			}
			start, begun = i+1, false
		case b != ' ' && !begun:
			open, begun = b == '"', true
		}
	}
	return append(fields, text[start:]), open
}

// isComment leaves "#DIV/0!" and "#3" to be values, and the "####" of a narrow spreadsheet column too.
func isComment(row Row) bool {
	first := strings.TrimLeft(row.Raw[0], " ")
	return first == "#" || strings.HasPrefix(first, "# ") || strings.HasPrefix(first, "## ")
}
