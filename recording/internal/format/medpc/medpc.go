// Package medpc reads the data files of Med Associates' MED-PC.
package medpc

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/format/eventlog"
)

// session is one run of one box in a file.
type session struct {
	number       int // its place in the file, from 1
	box, subject string
	started      string
	ended        string
	arrays       []*array
}

func (s *session) String() string {
	return fmt.Sprintf("session %d (box %s, subject %s, started %s)", s.number, textfile.Quote(s.box), textfile.Quote(s.subject), textfile.Quote(s.started))
}

// seconds returns how long the session lasted by its header, or 0 if that is not one day's times.
func (s *session) seconds() float64 {
	startDate, start, _ := strings.Cut(s.started, " ")
	endDate, end, _ := strings.Cut(s.ended, " ")
	from, fromErr := time.Parse(time.TimeOnly, start)
	to, toErr := time.Parse(time.TimeOnly, end)
	if fromErr != nil || toErr != nil || startDate != endDate {
		return 0
	}
	return to.Sub(from).Seconds()
}

func (s *session) inBox(box string) bool { return eventlog.Key(s.box) == eventlog.Key(box) }

func (s *session) has(letter string) bool {
	return slices.ContainsFunc(s.arrays, func(a *array) bool { return a.letter == letter })
}

// splitLine splits "Box: 3" or "  5: 1.001 2.002", also with the tabs and quotes of a spreadsheet.
func splitLine(text string) (label, rest string, ok bool) {
	label, rest, ok = strings.Cut(strings.ReplaceAll(text, `"`, ""), ":")
	return textfile.Fold(label), textfile.Trim(rest), ok
}

// hasHeader reports whether the first lines of a file are MedPC's header.
func hasHeader(lines []string) bool {
	var labels []string
	for _, text := range lines[:min(len(lines), 40)] {
		if label, _, ok := splitLine(text); ok {
			labels = append(labels, label)
		}
	}
	return slices.Contains(labels, "start date") && (slices.Contains(labels, "msn") || slices.Contains(labels, "box"))
}

// readSessions reads a file in MedPC's annotated format.
func readSessions(ctx context.Context, text *textfile.Reader) ([]*session, error) {
	var (
		sessions []*session
		s        *session
		a        *array
	)
	for text.Next() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		label, rest, ok := splitLine(text.Text())
		if !ok {
			continue
		}
		if index, err := strconv.Atoi(label); err == nil {
			if a != nil {
				a.addRow(text, index, strings.Fields(rest))
			}
			continue
		}
		a = nil
		isArray := len(label) == 1 && label[0] >= 'a' && label[0] <= 'z' && rest == ""
		letter := strings.ToUpper(label)
		if label == "start date" || (isArray && (s == nil || s.has(letter))) {
			s = &session{number: len(sessions) + 1}
			sessions = append(sessions, s)
		}
		switch {
		case s == nil:
		case isArray:
			a = &array{letter: letter}
			s.arrays = append(s.arrays, a)
		case label == "start date" || label == "start time":
			s.started = strings.TrimSpace(s.started + " " + rest)
		case label == "end date" || label == "end time":
			s.ended = strings.TrimSpace(s.ended + " " + rest)
		case label == "box":
			s.box = rest
		case label == "subject":
			s.subject = rest
		}
	}
	return sessions, text.Err()
}

// endOfArray is the value with which a MedState program seals an array.
const endOfArray = "-987.987"

var number = regexp.MustCompile(`^-?\d{1,15}(?:\.(\d{0,9}))?$`)

// array is one lettered variable of a session.
type array struct {
	letter string
	// elements are those that are not 0, which is what MedPC leaves where nothing was stored.
	elements []element
	warnings []string
	err      error // of the first value that is no number

	length   int // which is the index that the next row should have
	decimals int // of the last value
	sealed   bool
}

type element struct {
	index, line int
	value       float64
	decimals    int32 // those after the point as a whole number, with at least three digits
}

func (e element) whole() bool { return e.decimals == 0 }

// coded returns the element's parts as TICKS.CODE.
func (e element) coded() (ticks float64, code string) {
	return math.Trunc(e.value), strconv.Itoa(int(e.decimals))
}

func (a *array) addRow(text *textfile.Reader, index int, values []string) {
	if a.sealed {
		return
	}
	if index != a.length {
		a.warnings = append(a.warnings[:min(len(a.warnings), 3)],
			fmt.Sprintf("line %d starts at element %d, where %d was due: rows are missing or repeated", text.Line(), index, a.length))
	}
	a.length = index
	for i, value := range values {
		// MedPC writes the decimal mark of the Windows locale.
		value = strings.Replace(value, ",", ".", 1)
		if a.sealed = value == endOfArray; a.sealed {
			return
		}
		parts := number.FindStringSubmatch(value)
		if i == len(values)-1 && !text.Ended() && (parts == nil || len(parts[1]) < a.decimals) {
			a.warnings = append(a.warnings, fmt.Sprintf("the last value, on line %d, is cut off and was left out", text.Line()))
			return
		}
		a.length++
		if parts == nil {
			a.err = cmp.Or(a.err, text.Errorf("%s is not a number; correct it", textfile.Quote(value)))
			continue
		}
		a.decimals = len(parts[1])
		// A spreadsheet drops the zero of 1234.010.
		decimals, _ := strconv.Atoi(parts[1] + strings.Repeat("0", max(0, 3-a.decimals)))
		if v, _ := strconv.ParseFloat(value, 64); v != 0 {
			a.elements = append(a.elements, element{index + i, text.Line(), v, int32(decimals)})
		}
	}
}
