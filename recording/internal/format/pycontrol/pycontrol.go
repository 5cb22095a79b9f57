// Package pycontrol reads the .txt files of pyControl before its version 2, whose
// .tsv files are plain tables. The layout is that of com/data_logger.py in pyControl/code.
package pycontrol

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
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/eventlog"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "pycontrol", Recognise: recognise, Read: read}

// split returns a line's first word and the rest.
func split(text string) (first, rest string) {
	text = textfile.Trim(text)
	if i := strings.IndexAny(text, " \t"); i >= 0 {
		return text[:i], textfile.Trim(text[i:])
	}
	return text, ""
}

func recognise(f format.File) format.Match {
	if slices.ContainsFunc(textfile.Head(f.Head), func(line string) bool {
		kind, rest := split(strings.ToUpper(line))
		return (kind == "S" || kind == "E") && strings.HasPrefix(rest, "{") && namedID.MatchString(rest)
	}) {
		return format.ByContent
	}
	return format.NoMatch
}

// namedID is an entry in a table of states or events: JSON, or in early versions a Python dict.
var namedID = regexp.MustCompile(`("(?:[^"\\]|\\.)*"|'[^']*')\s*:\s*(\d+)`)

// parser gathers the states, events, prints and changes of variables.
type parser struct {
	text  *textfile.Reader
	log   *eventlog.Log
	list  eventlog.List
	names map[string]string // by ID
	crash bool
}

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	text, err := textfile.Open(path, format.Text(opts))
	if err != nil {
		return nil, err
	}
	defer text.Close()
	p := &parser{text: text, names: map[string]string{}}
	p.log = &eventlog.Log{Events: &p.list}
	for text.Next() {
		if err := cmp.Or(ctx.Err(), p.line()); err != nil {
			return nil, err
		}
	}
	if err := text.Err(); err != nil {
		return nil, err
	}
	t, err := p.log.Read(opts, cmp.Or(opts.TimeUnit, time.Millisecond))
	if err != nil {
		return nil, err
	}
	t.Format = "pyControl"
	return t, nil
}

func (p *parser) line() error {
	switch kind, rest := split(p.text.Text()); strings.ToUpper(kind) {
	case "S", "E":
		for _, m := range namedID.FindAllStringSubmatch(rest, -1) {
			name, err := strconv.Unquote(m[1])
			if err != nil {
				name = m[1][1 : len(m[1])-1]
			}
			p.names[m[2]] = name
		}
	case "D":
		return p.data(rest)
	case "P":
		p.note("print", rest)
	case "V":
		p.note("variable", rest)
	case "!":
		if !p.crash {
			p.warn("line %d: the task stopped with an error", p.text.Line())
		}
		p.crash = true
	}
	return nil
}

func (p *parser) warn(text string, args ...any) {
	p.log.Warnings = append(p.log.Warnings, fmt.Sprintf(text, args...))
}

func milliseconds(text string) (float64, bool) {
	at, err := strconv.ParseFloat(text, 64)
	return at, err == nil && at >= 0 && at < math.MaxUint32
}

// data takes a state or an event.
func (p *parser) data(text string) error {
	stamp, id := split(text)
	at, ok := milliseconds(stamp)
	switch {
	case !p.text.Ended() && (id == "" || p.begins(id)):
		p.warn("line %d, the last, may be cut off and was left out", p.text.Line())
	case !ok || id == "":
		return p.text.Errorf("%s is not a time in milliseconds and an ID; correct it or remove the line", textfile.Quote(text))
	default:
		p.list.Add(cmp.Or(p.names[id], id), at, p.text.Line())
	}
	return nil
}

// begins reports whether id is the beginning of another.
func (p *parser) begins(id string) bool {
	for other := range p.names {
		if other != id && strings.HasPrefix(other, id) {
			return true
		}
	}
	return false
}

// note takes a line of text. The summary at a run's end has the time -1, and is no event.
func (p *parser) note(kind, text string) {
	stamp, words := split(text)
	if at, ok := milliseconds(stamp); ok {
		p.list.Add(kind+": "+words, at, p.text.Line())
	}
}
