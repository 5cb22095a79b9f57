// Package medpc reads the data files of Med Associates' MED-PC.
package medpc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/format/eventlog"
)

// Session is one run of one box in a MedPC file.
type Session struct {
	// Number is the session's place in the file, from 1.
	Number       int
	Box, Subject string
	Started      string
	// Arrays holds each array, by its letter, read as TICKS.CODE values.
	Arrays map[string]*eventlog.Log
}

func (s *Session) String() string {
	return fmt.Sprintf("session %d (box %s, subject %s, started %s)", s.Number, textfile.Quote(s.Box), textfile.Quote(s.Subject), textfile.Quote(s.Started))
}

// InBox reports whether the session ran in the given box.
func (s *Session) InBox(box string) bool { return eventlog.Key(s.Box) == eventlog.Key(box) }

// endOfArray is the value with which a MedState program seals an array.
const endOfArray = "-987.987"

// ErrValue is wrapped by the error for an element of an array that is no event.
var ErrValue = errors.New("not TICKS.CODE")

var ticksAndCode = regexp.MustCompile(`^(\d{1,15})(?:\.(\d{0,9}))?$`)

// medPCLine splits "Box: 3" or "  5: 1.001 2.002", also with the tabs and quotes of a spreadsheet.
func medPCLine(text string) (label, rest string, ok bool) {
	label, rest, ok = strings.Cut(strings.ReplaceAll(text, `"`, ""), ":")
	return textfile.Fold(label), textfile.Trim(rest), ok
}

// IsMedPC reports whether the first lines of a file have MedPC's header.
func IsMedPC(lines []string) bool {
	var labels []string
	for _, text := range lines[:min(len(lines), 40)] {
		if label, _, ok := medPCLine(text); ok {
			labels = append(labels, label)
		}
	}
	return slices.Contains(labels, "start date") && (slices.Contains(labels, "msn") || slices.Contains(labels, "box"))
}

// ReadMedPC reads every session of a file in MedPC's annotated format.
func ReadMedPC(ctx context.Context, text *textfile.Reader) ([]*Session, error) {
	var (
		sessions []*Session
		session  *Session
		array    *medPCArray
	)
	for text.Next() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		label, rest, ok := medPCLine(text.Text())
		if !ok {
			continue
		}
		if index, err := strconv.Atoi(label); err == nil {
			if array != nil {
				array.addRow(text, index, strings.Fields(rest))
			}
			continue
		}
		array = nil
		isArray := len(label) == 1 && label[0] >= 'a' && label[0] <= 'z' && rest == ""
		letter := strings.ToUpper(label)
		if label == "start date" || (isArray && (session == nil || session.Arrays[letter] != nil)) {
			session = &Session{Number: len(sessions) + 1, Arrays: map[string]*eventlog.Log{}}
			sessions = append(sessions, session)
		}
		switch {
		case session == nil:
		case isArray:
			array = &medPCArray{log: &eventlog.Log{Axis: session.String()}}
			array.log.Note("array", letter)
			session.Arrays[letter] = array.log
		case label == "start date" || label == "start time":
			session.Started = strings.TrimSpace(session.Started + " " + rest)
		case label == "box":
			session.Box = rest
		case label == "subject":
			session.Subject = rest
		}
	}
	return sessions, text.Err()
}

type medPCArray struct {
	log    *eventlog.Log
	next   int // the index that the next row should have
	width  int // of the last value, in decimals
	sealed bool
}

func (a *medPCArray) addRow(text *textfile.Reader, index int, values []string) {
	if a.sealed {
		return
	}
	if index != a.next {
		a.log.Warnings = append(a.log.Warnings[:min(len(a.log.Warnings), 3)],
			fmt.Sprintf("line %d starts at element %d, where %d was due: rows are missing or repeated", text.Line(), index, a.next))
	}
	a.next = index + len(values)
	for i, value := range values {
		// MedPC writes the decimal mark of the Windows locale.
		value = strings.Replace(value, ",", ".", 1)
		if a.sealed = value == endOfArray; a.sealed {
			return
		}
		parts := ticksAndCode.FindStringSubmatch(value)
		if i == len(values)-1 && !text.Ended() && (parts == nil || len(parts[2]) < a.width) {
			a.log.Warnings = append(a.log.Warnings, fmt.Sprintf("the last value, on line %d, is cut off and was left out", text.Line()))
			return
		}
		if parts == nil {
			a.log.Err = cmp.Or(a.log.Err, text.Errorf("%s is %w, such as 1234.011; correct it", textfile.Quote(value), ErrValue))
			continue
		}
		a.width = len(parts[2])
		ticks, _ := strconv.ParseFloat(parts[1], 64)
		// A spreadsheet drops the zero of 1234.010.
		code, _ := strconv.Atoi(parts[2] + strings.Repeat("0", max(0, 3-len(parts[2]))))
		// An array that was never sealed is padded with zeros.
		if ticks > 0 || code > 0 {
			a.log.Add(strconv.Itoa(code), ticks, text.Line())
		}
	}
}
