package textfile

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Inert returns a user's text so that a spreadsheet shows it rather than runs it
// as a formula: an apostrophe goes before text that starts with = + - or @. A
// plain number stays a number. The result still needs quoting, as by encoding/csv.
func Inert(text string) string {
	rest := strings.TrimLeftFunc(text, blank)
	first, _ := utf8.DecodeRuneInString(rest)
	if !strings.ContainsRune("=+-@＝＋－＠", first) || len(rest) == 1 {
		return text
	}
	if _, err := strconv.ParseFloat(strings.Replace(Trim(rest), ",", ".", 1), 64); err == nil && !strings.ContainsAny(rest, "iInNxX") {
		return text
	}
	return "'" + text
}

func blank(r rune) bool { return r <= ' ' || unicode.IsSpace(r) }

// Trim removes the spaces, no-break spaces and NULs around a value.
func Trim(text string) string { return strings.TrimFunc(text, blank) }

// Fold returns the form in which two keywords are compared: without regard to
// letter case, width, the storage of accents, or the kind and number of spaces.
func Fold(text string) string {
	return strings.Join(strings.FieldsFunc(strings.ToLower(norm.NFKC.String(text)), blank), " ")
}

// Words splits a column's name into folded words: "Time (ms)", "time_ms" and "timeMs" give the same two.
func Words(name string) []string {
	var spaced strings.Builder
	previous := ' '
	for _, r := range name {
		if unicode.IsLower(previous) && unicode.IsUpper(r) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(r)
		previous = r
	}
	return strings.FieldsFunc(Fold(spaced.String()), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// Missing reports whether a cell is one of the usual ways to say that there is no value.
func Missing(cell string) bool {
	switch Fold(cell) {
	case "", "nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-":
		return true
	}
	return false
}
