package align

import (
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// text reads events from a column of a table.
type text struct {
	table  *textfile.Table
	marked bool // as Unicode
	column int
	known  clues
	from   *table

	rows    []textfile.Row // of the events last read
	repeats map[int][]int  // the rows of the header that come again before each of those
	// In a single column an empty line may be an event without a value.
	lastLine, firstEmpty int
	digits               digits
}

func openText(src io.Reader, j Job, from *table) (*text, error) {
	lines, err := textfile.NewReader(src, j.Events, textfile.Options{Encoding: j.Encoding, Separator: j.Separator, Decimal: j.Decimal, KeepBytes: true})
	if err != nil {
		return nil, err
	}
	table, err := textfile.NewTable(lines)
	if err != nil {
		return nil, err
	}
	table.KeepRepeats = true
	t := &text{table: table, marked: lines.Marked(), from: from, repeats: map[int][]int{}}
	units := unitsOf(from)
	if j.TimeUnit > 0 || j.SampleRate > 0 || j.As == asSeconds {
		units = trace.Seconds
	}
	decoded, isDecodedFile := t.decodedColumn(j.Events)
	switch {
	case j.Column != "":
		t.column, err = table.Column(j.Column)
	case decoded >= 0 && (isDecodedFile || from.isLog()):
		t.column = decoded
	case j.FromHarp && t.has("harp_time"):
		t.column, err = table.Column("harp_time")
	case from != nil && t.isDecodesList():
		t.column = 0
	default:
		t.column, err = t.findColumn(units)
	}
	if err != nil {
		return nil, err
	}
	t.known = clues{
		label: fmt.Sprintf("the values in column %s of %s", table.Label(t.column), j.Events),
		named: t.unitsNamed(t.column), unit: table.TimeUnit(t.column), dated: table.Dated(t.column), decoded: isDecodedFile && t.column == decoded,
		ticks: table.Named(t.column, "tick", "ticks"), rows: slices.Contains([]string{"row", "position", "to_sample"}, table.Header.Cell(t.column)),
		// Anyone may call rows sample numbers. Open Ephys's own tools write these columns beside them.
		numbers: table.Named(t.column, "sample") && table.Named(t.column, "number", "numbers") && (t.has("processor_id") || t.has("stream_name")),
	}
	if err := t.checkKind(j, units); err != nil {
		return nil, err
	}
	table.Learn(t.column)
	if units == trace.Samples && t.known.unit == 0 || (j.TimeUnit > 0 && j.TimeUnit < time.Second) {
		table.ExpectWhole()
	}
	if n := len(table.Head); n > 0 {
		t.lastLine = table.Head[n-1].Line
	}
	return t, nil
}

// checkKind fails if the column holds another kind of value than the table takes.
func (t *text) checkKind(j Job, units trace.Units) error {
	k := t.known
	// A column given by its number is taken on trust.
	trusted := k.decoded || j.TimeUnit != 0 || j.As != "" || j.Column == fmt.Sprint(t.column)
	if k.named != "" && k.named != trace.Seconds && k.named != units && !trusted {
		return fmt.Errorf("%s seem to be %s, but %s are needed here; check the clock table, or give --column %d to use them all the same", k.label, k.named, units, t.column)
	}
	if k.dated && (j.TimeUnit > 0 || unitsOf(t.from) != trace.Seconds) {
		return fmt.Errorf("%s are dates; if they are UTC, use --from-utc, without --time-unit", k.label)
	}
	return nil
}

func (t *text) clues() clues { return t.known }

func (t *text) read(values []float64) (int, error) {
	const mostBytes = 1 << 20 // so that long rows do not add up
	clear(t.rows)
	clear(t.repeats)
	t.rows = t.rows[:0]
	for size := 0; len(t.rows) < len(values) && size < mostBytes && t.table.Next(); {
		row := t.table.Row()
		if again := t.table.HeadRow(); again >= 0 {
			t.repeats[len(t.rows)], t.lastLine = append(t.repeats[len(t.rows)], again), row.Line
			continue
		}
		if len(row.Raw) > t.table.Width && row.Width() > t.table.Width {
			return 0, t.table.Errorf("the row has %d fields where the others have %d, so its columns may have shifted; put quotes around a field that contains the separator", row.Width(), t.table.Width)
		}
		value, err := t.value(row.Cell(t.column))
		if err != nil {
			return 0, err
		}
		if t.table.Width == 1 && t.firstEmpty == 0 && t.lastLine > 0 && row.Line > t.lastLine+1 {
			t.firstEmpty = t.lastLine + 1
		}
		values[len(t.rows)], t.lastLine = value, row.Line
		t.rows = append(t.rows, row)
		for _, field := range row.Raw {
			size += len(field) + 16
		}
	}
	return len(t.rows), t.table.Err()
}

func (t *text) value(cell string) (float64, error) {
	if t.known.decoded {
		if a, line := &t.from.axis, t.table.Row().Line; line < a.FirstLine || a.LastLine > 0 && line > a.LastLine {
			return onAnotherClock, nil
		}
	}
	if t.known.dated {
		return t.date(cell)
	}
	value, err := t.table.Float(t.column)
	switch {
	case err == nil:
		t.digits.add(cell, value)
	case textfile.Missing(cell):
		return math.NaN(), nil
	case t.from != nil && t.from.axis.Stamps != nil && t.known.named == trace.Seconds:
		if seconds, ok := playerTime(cell); ok {
			return seconds, nil
		}
	}
	return value, err
}

var playerForm = regexp.MustCompile(`^(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)$|^()(\d+):([0-5]\d[.,]\d+)$`)

// playerTime reads 0:02:30.5 or 2:30.5. It leaves 2:30, which may be hours and minutes.
func playerTime(cell string) (seconds float64, ok bool) {
	match := playerForm.FindStringSubmatch(cell)
	if match == nil {
		return 0, false
	}
	for i := 1; i <= 3; i++ {
		part, _ := strconv.ParseFloat(strings.Replace(match[i]+match[i+3], ",", ".", 1), 64) // 0 if there are no hours
		seconds = 60*seconds + part
	}
	return seconds, true
}

func (t *text) date(cell string) (float64, error) {
	value, zoned, ok := textfile.ParseDateTime(cell)
	switch {
	case !ok && textfile.Missing(cell):
		return math.NaN(), nil
	case !ok:
		return 0, t.table.Errorf("%s is not a date and time; write it as 2026-01-15T14:30:00.123Z", textfile.Quote(cell))
	case !zoned && t.from == nil && !t.table.Named(t.column, "utc"):
		return 0, t.table.Errorf("%s has no time zone; end it in Z or an offset such as +01:00, or, if it is UTC, put utc in the column's name", textfile.Quote(cell))
	}
	return value, nil
}

// digits finds numbers that were written with too few, as in 5.1235e+06.
type digits struct {
	most    int     // significant ones in any value: programs leave out zeros at the end
	largest float64 // of the values with an exponent
	example string
}

func (d *digits) add(cell string, value float64) {
	count, exponent := 0, false
	for i := 0; i < len(cell) && !exponent; i++ {
		if b := cell[i]; b-'0' < 10 && (count > 0 || b != '0') {
			count++
		} else {
			exponent = b == 'e' || b == 'E'
		}
	}
	if d.most = max(d.most, count); exponent && math.Abs(value) > d.largest {
		d.largest, d.example = math.Abs(value), strings.Clone(cell)
	}
}

func (t *text) rounding() (step float64, cause, cure string) {
	d := t.digits
	// A person who types 3e6 means just that.
	if d.largest == 0 || d.most < 3 {
		return 0, "", ""
	}
	return math.Pow(10, math.Floor(math.Log10(d.largest))+1-float64(d.most)),
		fmt.Sprintf("%s writes numbers as in %s", t.table.Name(), d.example), "export it again with all digits"
}

func (t *text) warnings() []string {
	warnings := t.table.Warnings()
	if t.from != nil && !t.known.decoded && t.from.axis.FirstLine+t.from.axis.LastLine > 0 {
		warnings = append(warnings, fmt.Sprintf("the device's clock restarted in %s, and the table is for one side of that; an event from the other side gets a wrong time, unless you align that file itself", t.from.axis.File))
	}
	if repeats := t.table.Repeats(); len(repeats) > 0 && !t.known.decoded {
		warnings = append(warnings, fmt.Sprintf("the header comes again on line %d, as where files were joined; the times after it are right only if those rows are from the same recording", repeats[0]))
	}
	if t.firstEmpty > 0 {
		warnings = append(warnings, fmt.Sprintf("lines without a value were left out, the first being line %d, so later rows have moved up; write NaN to keep a row", t.firstEmpty))
	}
	return warnings
}
