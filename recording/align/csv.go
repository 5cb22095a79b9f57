package align

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// csvOutput writes each event's row as it came, followed by the new columns.
type csvOutput struct {
	w            *bufio.Writer
	text         *text // nil for an array
	c            *converter
	separator    byte
	comma        bool // the decimal mark
	decimals     int  // of a position
	keepFormulas bool
	formulas     int64
	line         []byte
	head         [][]byte // the lines of the header, as written
}

func newCSV(w io.Writer, in events, c *converter, ext string, keepFormulas bool) (*csvOutput, error) {
	o := &csvOutput{w: bufio.NewWriterSize(w, 64<<10), c: c, separator: ',', decimals: 3, keepFormulas: keepFormulas}
	if unitsOf(c.to) == trace.Seconds {
		o.decimals = 6
	}
	o.text, _ = in.(*text)
	header := textfile.Row{Raw: []string{singular(unitsOf(c.from))}}
	if c.from == nil {
		header.Raw[0] = map[bool]string{false: "unix_time", true: "harp_time"}[c.job.FromHarp]
	}
	var mark []byte
	if o.text != nil {
		table := o.text.table
		if o.comma = table.Numbers.Comma(); o.comma {
			o.separator = ';'
		}
		if table.Separator != 0 && table.Separator != ' ' && (table.Separator != '\t' || ext != ".csv") {
			o.separator = table.Separator
		}
		header = o.header(header.Raw[0])
		if o.text.marked && ext != "" {
			mark = []byte("\ufeff")
		}
	}
	if ext == ".tsv" {
		o.separator = '\t'
	}

	var added []string
	if c.from.inHarpTime() {
		added = append(added, "harp_time")
	} else if c.from != nil {
		added = append(added, "unix_time", "datetime")
	}
	if c.to != nil {
		added = append(added, "to_"+singular(unitsOf(c.to)))
	}
	for i, name := range added {
		added[i] = o.freeName(header, name)
	}
	head := []textfile.Row{header}
	if o.text != nil && len(o.text.table.Head) > 0 {
		head = o.text.table.Head
	}
	for _, row := range head {
		o.line = nil
		o.appendRow(row)
		for _, name := range added {
			// Under several rows of labels, programs want a label in each.
			if o.line = append(o.line, o.separator); row.Line <= header.Line || row.Width() > 1 && row.Line != o.text.table.Units.Line {
				o.line = append(o.line, name...)
			}
		}
		o.head = append(o.head, append(o.line, '\n'))
	}
	o.line = nil
	_, err := o.w.Write(append(mark, slices.Concat(o.head...)...))
	return o, err
}

// header returns the table's header, or makes one.
func (o *csvOutput) header(eventsName string) textfile.Row {
	if header := o.text.table.Header; len(header.Raw) > 0 {
		return header
	}
	var names []string
	for column := range o.text.table.Width {
		names = append(names, fmt.Sprint("column_", column))
	}
	if o.c.reading.plain() {
		names[o.text.column] = eventsName
	}
	return textfile.Row{Raw: names}
}

// freeName numbers a new column whose name the file already uses.
func (o *csvOutput) freeName(header textfile.Row, name string) string {
	free := name
	for n := 2; slices.ContainsFunc(header.Raw, func(raw string) bool { return textfile.Fold(textfile.Unquote(raw)) == free }); n++ {
		free = fmt.Sprintf("%s_%d", name, n)
	}
	if free != name {
		o.c.notes = append(o.c.notes, fmt.Sprintf("the file has a column %s already, so the new one is called %s", name, free))
	}
	return free
}

func (o *csvOutput) appendRow(row textfile.Row) {
	width, same := 1, false
	if o.text != nil {
		width, same = o.text.table.Width, o.text.table.Separator == o.separator
	}
	for column := range width {
		if column > 0 {
			o.line = append(o.line, o.separator)
		}
		if column >= len(row.Raw) {
			continue
		}
		raw := row.Raw[column]
		switch value := textfile.Unquote(raw); {
		case !o.keepFormulas && isFormula(value):
			o.formulas++
			o.appendField(textfile.Inert(value))
		// A spreadsheet drops the stray quotes of "=1"+1.
		case same && (o.keepFormulas || !strings.Contains(value, `"`) || !isFormula(strings.TrimLeft(value, `" `))):
			o.line = append(o.line, raw...)
		default:
			o.appendField(value)
		}
	}
}

// isFormula leaves an amount such as "-3 dB" as it is. "+CS" would be shown as #NAME?.
func isFormula(value string) bool {
	// Tables write -inf and -nan for numbers, which programs must still be able to read.
	if textfile.Inert(value) == value || slices.Contains([]string{"-inf", "+inf", "-nan"}, textfile.Fold(value)) {
		return false
	}
	text := textfile.Trim(value)
	signed := len(text) > 1 && (text[0] == '+' || text[0] == '-') && unicode.IsDigit(rune(text[1]))
	return !signed || strings.ContainsFunc(text[1:], func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !unicode.IsSpace(r) && !strings.ContainsRune("_.,%°", r)
	})
}

func (o *csvOutput) appendField(value string) {
	if strings.ContainsAny(value, "\"\n") || strings.IndexByte(value, o.separator) >= 0 {
		value = `"` + strings.ReplaceAll(value, `"`, `""`) + `"`
	}
	o.line = append(o.line, value...)
}

func (o *csvOutput) write(values, utc, result []float64) error {
	for i, value := range values {
		o.line = o.line[:0]
		switch {
		case o.text != nil:
			o.appendRepeats(i)
			o.appendRow(o.text.rows[i])
		case value == math.Trunc(value) && math.Abs(value) < 1<<53:
			o.line = strconv.AppendInt(o.line, int64(value), 10)
		case !math.IsNaN(value):
			o.line = strconv.AppendFloat(o.line, value, 'f', -1, 64)
		}
		if o.c.from != nil {
			o.appendNumber(utc[i], 6)
		}
		if o.c.from != nil && !o.c.from.harpTime {
			if o.line = append(o.line, o.separator); !math.IsNaN(utc[i]) {
				o.line = appendDateTime(o.line, utc[i])
			}
		}
		if o.c.to != nil {
			o.appendNumber(result[i], o.decimals)
		}
		o.line = append(o.line, '\n')
		if _, err := o.w.Write(o.line); err != nil {
			return err
		}
	}
	return nil
}

// appendRepeats adds the rows of the header that come again before event i.
func (o *csvOutput) appendRepeats(i int) {
	for _, row := range o.text.repeats[i] {
		o.line = append(o.line, o.head[row]...)
	}
}

// appendNumber adds a field, which is empty for NaN.
func (o *csvOutput) appendNumber(value float64, decimals int) {
	o.line = append(o.line, o.separator)
	switch {
	case math.IsNaN(value):
	case o.comma:
		o.appendField(strings.Replace(strconv.FormatFloat(value, 'f', decimals, 64), ".", ",", 1))
	default:
		o.line = strconv.AppendFloat(o.line, value, 'f', decimals, 64)
	}
}

func appendDateTime(line []byte, unixTime float64) []byte {
	second := math.Floor(unixTime)
	// To even, as the digits of unix_time are rounded.
	micros := math.RoundToEven((unixTime - second) * 1e6)
	return time.Unix(int64(second), int64(micros)*1000).UTC().AppendFormat(line, "2006-01-02T15:04:05.000000Z")
}

func (o *csvOutput) finish() error {
	if o.formulas > 0 {
		o.c.notes = append(o.c.notes, fmt.Sprintf("cells that a spreadsheet would run as formulas got an apostrophe in front: %d; --keep-formulas leaves them as they are", o.formulas))
	}
	return o.w.Flush()
}
