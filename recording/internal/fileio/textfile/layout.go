package textfile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	separatorNames = map[string]byte{
		",": ',', "comma": ',', ";": ';', "semicolon": ';', "|": '|',
		"\t": '\t', `\t`: '\t', "tab": '\t', " ": ' ', "space": ' ', "none": 0,
	}
	// Excel's hint, which it pads with separators when the file is saved again.
	separatorHint = regexp.MustCompile(`(?i)^"?sep=([,;|\t ])"?[,;\t ]*$`)
	// Anything short in brackets is a unit too.
	unitCell = regexp.MustCompile(`^(-|[\[(][^\[(]{0,12}[\])]|` + unit + `([/*· ]` + unit + `)*)$`)
)

// unit matches a folded unit of measure, with any prefix and power.
const unit = `([pnuμmck]|milli|micro|nano)?(s|secs?|seconds?|min|h|hz|samples|frames|ticks|counts|v|volts?|a|n|pa|bar|mmhg|w|ω|ohms?|m|px|pixels|` +
	`deg|degrees|rad|°[cf]?|degc|g|l|mol|db|lux|rpm|bpm|ppm|a\.?u\.?|%)(\^?[23])?`

func (t *Table) findSeparator() error {
	given := t.text.opts.Separator
	if len(t.ahead) > 0 {
		if hint := separatorHint.FindStringSubmatch(t.ahead[0].text); hint != nil {
			t.ahead = t.ahead[1:]
			if given == "" {
				given = hint[1]
			}
		}
	}
	if given != "" {
		var ok bool
		if t.Separator, ok = separatorNames[strings.ToLower(given)]; !ok {
			return fmt.Errorf("unknown --separator %s; use comma, semicolon, tab, space, | or none", Quote(given))
		}
		return nil
	}

	var lines []line
	for _, l := range t.ahead {
		if text := Trim(l.text); text != "" && !strings.HasPrefix(text, "#") && !strings.HasPrefix(text, "```") {
			lines = append(lines, l)
		}
	}
	t.Separator = likeliestSeparator(lines)
	if (t.Separator == ',' || t.Separator == ' ') && t.singleColumn(lines) {
		t.Separator = 0
	}
	return nil
}

// likeliestSeparator takes the one that sets off a number in most lines. Commas
// and spaces also occur inside numbers, so they must win clearly.
func likeliestSeparator(lines []line) byte {
	best, bestScore := byte(0), 0
	for _, separator := range []byte("\t;|, ") {
		score := 0
		for _, l := range lines {
			fields, _ := splitFields(l.text, separator)
			if len(fields) < 2 {
				continue
			}
			if slices.ContainsFunc(fields, func(f string) bool { return isValue(Trim(Unquote(f))) }) {
				score += 10
			} else if separator != ' ' {
				score++
			}
		}
		if separator == ' ' && (score < 5*len(lines) || bestScore >= len(lines)) {
			continue
		}
		if 2*score > 3*bestScore {
			best, bestScore = separator, score
		}
	}
	return best
}

// singleColumn reports whether the commas or spaces in the lines belong to their numbers.
func (t *Table) singleColumn(lines []line) bool {
	first := slices.IndexFunc(lines, func(l line) bool { return IsNumber(l.text) })
	if first < 0 || slices.ContainsFunc(lines[first:], func(l line) bool { return !IsNumber(l.text) && !Missing(l.text) }) {
		return false
	}
	if first == 0 {
		return t.Separator == ',' && t.Numbers.Comma()
	}
	if names, _ := splitFields(lines[first-1].text, t.Separator); len(names) > 1 {
		return false
	}
	if t.Numbers.mark == 0 {
		last := lines[len(lines)-1]
		t.warnings = append(t.warnings, fmt.Sprintf("line %d: %s was read as one number, because the header names one column; if it is two, add --separator %q",
			last.number, Quote(last.text), string(t.Separator)))
	}
	return true
}

func isValue(cell string) bool { return IsNumber(cell) || isDateTime(cell) }

func mostlyNumbers(rows []Row, column int) bool {
	numbers, others := 0, 0
	for _, row := range rows {
		if cell := row.Cell(column); cell == "" {
			continue
		} else if isValue(cell) {
			numbers++
		} else if !Missing(cell) {
			others++
		}
	}
	return numbers > others
}

// findHeader takes the titles, the header and the units off the first rows.
func (t *Table) findHeader() {
	// The later rows show what data looks like.
	body := slices.DeleteFunc(slices.Clone(t.rows[len(t.rows)/2:]), isComment)
	body = body[max(0, len(body)-100):]
	// In a short table of numbers alone, rows of labels may reach into that half.
	if n := len(body); n > 1 && len(body[n-1].Raw) > 2 && !slices.ContainsFunc(body[n-1].Raw, func(raw string) bool { return !IsNumber(raw) }) {
		body = slices.DeleteFunc(body, func(r Row) bool { return !slices.ContainsFunc(r.Raw, IsNumber) })
	}
	width := usualWidth(body)
	var numeric []int
	for column := range width {
		if mostlyNumbers(body, column) {
			numeric = append(numeric, column)
		}
	}
	isData := func(row Row) bool {
		return !isComment(row) && slices.ContainsFunc(numeric, func(c int) bool { return isValue(row.Cell(c)) })
	}
	// Lines such as "Box,3" above a header are not yet data, so look for a run.
	const run = 8
	start := 0
	for start < len(t.rows) && slices.ContainsFunc(t.rows[start:min(start+run, len(t.rows))], func(r Row) bool { return !isData(r) }) {
		start++
	}

	header := t.likeliestHeader(t.rows[:start], body, numeric, width, isData)
	if header >= 0 && len(numeric) > 0 && startsWithData(t.rows[:header], t.uncomment(t.rows[header], width), numeric, width) {
		header = -1
	}
	t.Width = width
	if header < 0 {
		for len(numeric) > 0 && len(t.rows) > 0 && !isData(t.rows[0]) && t.rows[0].Width() < width && !Missing(t.rows[0].Cell(0)) {
			t.rows = t.rows[1:]
		}
		for _, row := range t.rows {
			if !isComment(row) {
				t.Width = max(t.Width, row.Width())
			}
		}
		return
	}
	if i := slices.IndexFunc(t.rows[:header], func(r Row) bool { return r.Width() == width && isValue(r.Cell(0)) }); i >= 0 {
		t.warnings = append(t.warnings, fmt.Sprintf("line %d looks like data but was left out, since line %d seems to be the header", t.rows[i].Line, t.rows[header].Line))
	}
	t.takeHead(header, len(numeric), isData)
	t.Width = max(width, t.Header.Width())
}

// takeHead takes the rows up to the header, and those that belong with it, off t.rows.
func (t *Table) takeHead(header, numericColumns int, isData func(Row) bool) {
	// Unlike a title, a further row of the header has labels above several columns.
	labels := func(row Row) bool {
		filled := slices.DeleteFunc(slices.Clone(row.Raw[1:]), func(raw string) bool { return Missing(Trim(Unquote(raw))) })
		return len(row.Raw) >= t.Width && len(filled) >= 2 && !isData(row) && !isComment(row)
	}
	first := header
	for first > 0 && labels(t.rows[first-1]) && t.rows[first-1].Line == t.rows[first].Line-1 {
		first--
	}
	t.titles = slices.DeleteFunc(slices.Clone(t.rows[:first]), isData)
	t.Head = slices.Clone(t.rows[first:header])
	t.Header, t.rows = t.uncomment(t.rows[header], t.Width), t.rows[header+1:]

	var below []Row
	// With fewer columns of numbers, such a row may be data that is spoilt.
	for numericColumns > 2 && len(t.rows) > 1 && labels(t.rows[0]) && !isUnits(t.rows[0]) {
		below, t.rows = append(below, t.rows[0]), t.rows[1:]
	}
	if len(t.rows) > 0 && isUnits(t.rows[0]) {
		t.Units, below, t.rows = t.rows[0], append(below, t.rows[0]), t.rows[1:]
	}
	// Under several rows of labels, pandas gives the index's name a row of its own.
	if len(t.Head)+len(below) > 0 && len(t.Units.Raw) == 0 && len(t.rows) > 1 && t.rows[0].Width() == 1 && !isData(t.rows[0]) && isData(t.rows[1]) {
		below, t.rows = append(below, t.rows[0]), t.rows[1:]
	}
	// R's write.table gives the column of row names no heading.
	if len(t.rows) > 0 && len(t.Header.Raw) == t.Width-1 && strings.HasPrefix(t.rows[0].Raw[0], `"`) && t.rows[0].Cell(0) == "1" {
		t.Header.Raw = slices.Insert(t.Header.Raw, 0, `""`)
	}
	t.Head = slices.Concat(t.Head, []Row{t.Header}, below)
}

// likeliestHeader returns the row with the most names, or -1. Among equals it takes
// the last, since titles come first, unless that would pass over a better name or over data.
func (t *Table) likeliestHeader(rows, body []Row, numeric []int, width int, isData func(Row) bool) int {
	header, most, familiar, dataSince := -1, 0, false, false
	for i, row := range rows {
		dataSince = dataSince || isData(row)
		row = t.uncomment(row, width)
		if isComment(row) || (header >= 0 && header == i-1 && isUnits(row)) || (dataSince && row.among(rows[:i]) >= 0) {
			continue
		}
		names := countNames(row, numeric, body)
		candidate := Table{Header: row}
		known := slices.ContainsFunc(numeric, func(c int) bool {
			return candidate.NamedTime(c) || candidate.Named(c, "sample", "samples", "frame", "frames")
		})
		// Without numbers nothing sets the header apart but its place.
		later := len(numeric) > 0 && (known || (!familiar && !dataSince))
		if names >= min(2, width) && (names > most || (names == most && later)) {
			header, most, familiar, dataSince = i, names, known, false
		}
	}
	return header
}

// startsWithData tells a note among the rows of a file without a header from a
// header: only whole rows of data stand above it.
func startsWithData(above []Row, header Row, numeric []int, width int) bool {
	return len(above) > 0 && header.Width() <= width && !slices.ContainsFunc(above, func(row Row) bool {
		return row.Width() != width || !isValue(row.Cell(0)) || slices.ContainsFunc(numeric, func(c int) bool { return !isValue(row.Cell(c)) })
	})
}

// uncomment recognises a header behind "# ", as numpy.savetxt writes it.
func (t *Table) uncomment(row Row, width int) Row {
	if !isComment(row) {
		return row
	}
	fields := slices.Clone(row.Raw)
	if fields[0] = strings.TrimLeft(fields[0], "# "); fields[0] == "" && t.Separator == ' ' {
		fields = fields[1:]
	} else if fields[0] == "" {
		fields[0] = `"#"`
	}
	if len(fields) != width || strings.Contains(fields[0], ":") {
		return row
	}
	return Row{Line: row.Line, Raw: fields}
}

// countNames counts the cells of a row that could be a header, and is 0 for one that could not.
func countNames(row Row, numeric []int, body []Row) int {
	for _, column := range numeric {
		cell := row.Cell(column)
		if IsNumber(cell) || (cell != "" && spoiltNumber(cell)) {
			return 0
		}
	}
	names := 0
	for column := range row.Raw {
		cell := row.Cell(column)
		if cell == "" {
			continue
		}
		if slices.ContainsFunc(body, func(r Row) bool { return r.Line > row.Line && r.Cell(column) == cell && !slices.Equal(r.Raw, row.Raw) }) {
			return 0
		}
		names++
	}
	// pandas leaves its index without a name.
	if names > 0 && row.Cell(0) == "" && slices.Contains(numeric, 0) && len(numeric) > 1 {
		names++
	}
	return names
}

var spoilt = regexp.MustCompile(`^[-+]?(\d|inf$|infinity$)|^#.*[!?#]$|\d[.,]\d+$`)

// spoiltNumber recognises what stands in a data row in place of a number.
func spoiltNumber(cell string) bool { return Missing(cell) || spoilt.MatchString(Fold(cell)) }

func isUnits(row Row) bool {
	for column := range row.Raw {
		if cell := Fold(row.Cell(column)); cell == "n/a" || cell != "" && !unitCell.MatchString(cell) {
			return false
		}
	}
	return true
}

func usualWidth(rows []Row) int {
	counts, usual := map[int]int{}, 1
	for _, row := range rows {
		width := row.Width()
		if counts[width]++; counts[width] > counts[usual] || (counts[width] == counts[usual] && width > usual) {
			usual = width
		}
	}
	return usual
}
