package textfile

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Numbers reads the numbers of one file, which has one decimal mark. The zero
// value learns the mark from the values.
type Numbers struct {
	mark     byte   // '.', ',' or 0 while unknown
	evidence string // the value that showed the mark
	whole    bool   // the values are likely to be whole, so 1.234 may be a thousand and more
}

// NewNumbers returns a reader of numbers that honours Options.Decimal.
func NewNumbers(opts Options) (*Numbers, error) {
	switch Fold(opts.Decimal) {
	case "":
		return &Numbers{}, nil
	case ".", "point", "dot":
		return &Numbers{mark: '.'}, nil
	case ",", "comma":
		return &Numbers{mark: ','}, nil
	}
	return nil, fmt.Errorf("unknown --decimal %s; use point or comma", Quote(opts.Decimal))
}

var (
	pointForm = regexp.MustCompile(`^[-+]?((\d+|[1-9]\d{0,2}((,\d{3})+|([ ']\d{3})+))(\.\d*)?|\.\d+)([eE][-+]?\d+)?$`)
	commaForm = regexp.MustCompile(`^[-+]?((\d+|[1-9]\d{0,2}((\.\d{3})+|([ ']\d{3})+))(,\d*)?|,\d+)([eE][-+]?\d+)?$`)

	fromPointForm = strings.NewReplacer(",", "", " ", "", "'", "")
	fromCommaForm = strings.NewReplacer(".", "", " ", "", "'", "", ",", ".")
	typography    = strings.NewReplacer("−", "-", "’", "'")
)

// forms returns a cell in ASCII, and whether it is a number with a decimal point and with a decimal comma.
func forms(cell string) (text string, point, comma bool) {
	text = Trim(cell)
	if len(text) > 400 {
		return text, false, false
	}
	text = typography.Replace(norm.NFKC.String(text))
	return text, pointForm.MatchString(text), commaForm.MatchString(text)
}

// IsNumber reports whether a cell is a number with either decimal mark.
func IsNumber(cell string) bool {
	_, point, comma := forms(cell)
	return point || comma
}

// Learn takes the decimal mark from a value that can only be read one way. Showing
// it values from further on in the file settles ones like 1,234.
func (n *Numbers) Learn(cell string) {
	if n.mark != 0 {
		return
	}
	switch text, point, comma := forms(cell); {
	case point && !comma:
		n.mark, n.evidence = '.', text
	case comma && !point:
		n.mark, n.evidence = ',', text
	}
}

// Comma reports whether the file is known to have decimal commas.
func (n *Numbers) Comma() bool { return n.mark == ',' }

// Parse returns the finite number in a cell. The error names the value and the fix; the caller adds the line.
func (n *Numbers) Parse(cell string) (float64, error) {
	text, err := n.plain(cell)
	if err != nil {
		return 0, err
	}
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return 0, fmt.Errorf("%s is too large a number; correct it or empty the cell", Quote(cell))
	}
	return value, nil
}

// plain returns the number in a cell with all its digits, a decimal point and no thousands marks.
func (n *Numbers) plain(cell string) (string, error) {
	unsigned := strings.TrimPrefix(cell, "-")
	if digits, points := countDigits(unsigned); digits > 0 && digits+points == len(unsigned) && (points == 0 || (points == 1 && n.mark == '.')) {
		return cell, nil
	}
	n.Learn(cell)
	text, point, comma := forms(cell)
	if point && comma && n.mark == 0 {
		if strings.Contains(text, ",") {
			return "", fmt.Errorf("in %s the comma may be a decimal mark or set off thousands; add --decimal comma or --decimal point", Quote(text))
		}
		if strings.Contains(text, ".") && n.whole {
			return "", fmt.Errorf("in %s the point may be a decimal mark or set off thousands; add --decimal point or --decimal comma", Quote(text))
		}
		// Programs write 1.234 for a fraction. If the file meant thousands, a later value contradicts this.
		if strings.Contains(text, ".") {
			n.mark, n.evidence = '.', text
		}
	}
	switch {
	case !point && !comma:
		return "", fmt.Errorf("%s is not a number; correct it or remove the row", Quote(cell))
	case point && n.mark != ',':
		return fromPointForm.Replace(text), nil
	case comma && n.mark == ',':
		return fromCommaForm.Replace(text), nil
	case n.evidence == "":
		return "", fmt.Errorf("%s does not have the decimal mark that --decimal names; correct the one or the other", Quote(text))
	}
	return "", fmt.Errorf("%s and %s have different decimal marks; write all numbers one way, or give --decimal point or --decimal comma",
		Quote(text), Quote(n.evidence))
}

func countDigits(cell string) (digits, points int) {
	for i := range len(cell) {
		if cell[i] == '.' {
			points++
		} else if cell[i]-'0' < 10 {
			digits++
		}
	}
	return digits, points
}

// Guess is Parse for judging what a column holds: where the decimal mark is in doubt, it takes either.
func (n *Numbers) Guess(cell string) (float64, bool) {
	for _, mark := range []byte{n.mark, ',', '.'} {
		if value, err := (&Numbers{mark: mark}).Parse(cell); err == nil {
			return value, true
		}
	}
	return 0, false
}
