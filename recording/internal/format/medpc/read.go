package medpc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/eventlog"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "medpc", Recognise: recognise, Read: read}

func recognise(f format.File) format.Match {
	// MedPC's own names, such as "!2026-01-15_14h30m.Subject 3", have no extension to go by.
	if IsMedPC(textfile.Head(f.Head)) {
		return format.ByContent
	}
	return format.NoMatch
}

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	text, err := textfile.Open(path, opts.Text())
	if err != nil {
		return nil, err
	}
	defer text.Close()
	all, err := ReadMedPC(ctx, text)
	if err != nil {
		return nil, err
	}
	logs, err := medPCArrays(all, opts)
	if err != nil {
		return nil, err
	}
	found, err := eventlog.Find(logs, eventlog.WantOf(opts))
	// A value that is not TICKS.CODE matters only in the timecode's array.
	if err != nil && (opts.Array != "" || !errors.Is(err, ErrValue)) {
		return nil, err
	}
	if len(found) == 0 {
		fullest := slices.MaxFunc(logs, func(a, b *eventlog.Log) int { return cmp.Compare(a.Len(), b.Len()) })
		return nil, format.NoTimecodef("no array of TICKS.CODE values has %s; array %s has the codes %s", eventlog.Wanted(opts), fullest.Findings[0].Value, fullest.Codes())
	}
	if len(found) > 1 {
		var list strings.Builder
		for _, t := range found {
			list.WriteString("\n  " + t.Log.Axis)
		}
		return nil, fmt.Errorf("%d sessions have a timecode; decode each with --session N (or --box N) and an --out-dir of its own:%s", len(found), &list)
	}

	tick := cmp.Or(opts.TimeUnit, found[0].Tick())
	if tick == 0 {
		return nil, fmt.Errorf("the timecode's pulses are %.1f ticks apart; give the length of a tick, as in --time-unit 10ms", found[0].Second)
	}
	t, err := found[0].Trace(tick)
	if err != nil {
		return nil, err
	}
	t.Format, t.Resolution = "MedPC", tick.Seconds()
	t.Findings = slices.Insert(t.Findings, 0, trace.Finding{Name: "session", Value: strings.TrimPrefix(found[0].Log.Axis, "session ")})
	if len(all) > 1 && opts.Session == 0 && opts.Box == "" {
		t.Warnings = append(t.Warnings, fmt.Sprintf("of the file's %d sessions only %s has a timecode; the others get no times", len(all), found[0].Log.Axis))
	}
	return t, nil
}

// medPCArrays returns the arrays that the options leave to look in: at least one.
func medPCArrays(all []*Session, opts format.Options) ([]*eventlog.Log, error) {
	var logs []*eventlog.Log
	var list strings.Builder
	for i, s := range all {
		letters := slices.Sorted(maps.Keys(s.Arrays))
		if i < 50 {
			fmt.Fprintf(&list, "\n  %v, arrays %s", s, strings.Join(letters, " "))
		}
		if (opts.Session != 0 && s.Number != opts.Session) || (opts.Box != "" && !s.InBox(opts.Box)) {
			continue
		}
		for _, letter := range letters {
			if opts.Array == "" || strings.EqualFold(opts.Array, letter) {
				logs = append(logs, s.Arrays[letter])
			}
		}
	}
	switch {
	case len(logs) > 0:
		return logs, nil
	case opts.Session == 0 && opts.Box == "" && opts.Array == "":
		return nil, format.NoTimecodef("the file has no array; have MedPC save the array of events, in its annotated format")
	}
	return nil, fmt.Errorf("no array fits the --session, --box and --array given; the file has:%s", &list)
}
