package medpc

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/eventlog"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "medpc", Recognise: recognise, Read: read}

func recognise(f format.File) format.Match {
	// MedPC's own names, such as "!2026-01-15_14h30m.Subject 3", have no extension to go by.
	if hasHeader(textfile.Head(f.Head)) {
		return format.ByContent
	}
	return format.NoMatch
}

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	text, err := textfile.Open(path, format.Text(opts))
	if err != nil {
		return nil, err
	}
	defer text.Close()
	all, err := readSessions(ctx, text)
	if err != nil {
		return nil, err
	}
	readings, err := chosenReadings(all, opts)
	if err != nil {
		return nil, err
	}
	readOne := withTimecode
	if opts.Wires {
		readOne = withoutTimecode
	}
	t, s, err := readOne(readings, opts)
	if err != nil {
		return nil, err
	}
	t.Format = "MedPC"
	t.Findings = slices.Insert(t.Findings, 0, trace.Finding{Name: "session", Value: strings.TrimPrefix(s.String(), "session ")})
	if len(all) > 1 {
		t.Part = fmt.Sprint("session ", s.number)
	}
	if len(all) > 1 && opts.Session == 0 && opts.Box == "" {
		t.Warnings = append(t.Warnings, fmt.Sprintf("of the file's %d sessions only %v was decoded; the others have no timecode, and get no times", len(all), s))
	}
	return t, nil
}

// chosenReadings returns the readings that the options leave: at least one.
func chosenReadings(all []*session, opts format.Options) (readings []*reading, err error) {
	var list strings.Builder
	fits := false
	for i, s := range all {
		var letters []string
		var arrays []*array
		for _, a := range s.arrays {
			if letters = append(letters, a.letter); opts.Array == "" || strings.Contains(strings.ToUpper(opts.Array), a.letter) {
				arrays = append(arrays, a)
			}
		}
		if i < 50 {
			fmt.Fprintf(&list, "\n  %v, arrays %s", s, strings.Join(letters, " "))
		}
		if (opts.Session == 0 || s.number == opts.Session) && (opts.Box == "" || s.inBox(opts.Box)) {
			readings, fits = append(readings, s.readings(arrays)...), fits || len(arrays) > 0
		}
	}
	switch {
	case len(readings) > 0:
		return readings, nil
	case fits || (opts.Session == 0 && opts.Box == "" && opts.Array == ""):
		return nil, format.NoTimecodef("the file has no array of times; have MedPC save the arrays of events, in its annotated format")
	}
	return nil, fmt.Errorf("no array fits the --session, --box and --array given; the file has:%s", &list)
}

func withTimecode(readings []*reading, opts format.Options) (*trace.Trace, *session, error) {
	logs := make([]*eventlog.Log, len(readings))
	for i, r := range readings {
		logs[i] = r.Log
	}
	found, err := eventlog.Find(logs, eventlog.WantOf(opts))
	switch {
	case err != nil:
		return nil, nil, err
	case len(found) == 0:
		r := likeliest(readings)
		return nil, nil, format.NoTimecodef("no array has %v, as TICKS.CODE values, beside an array of codes, or as the times of one event; --array %s has the codes %s",
			eventlog.WantOf(opts), r.letters(), r.Codes())
	case len(found) > 1:
		var list strings.Builder
		for _, t := range found {
			list.WriteString("\n  " + t.Log.Clock)
		}
		return nil, nil, fmt.Errorf("%d sessions have a timecode; decode each with --session N (or --box N):%s", len(found), &list)
	}
	timecode := found[0]
	tick := cmp.Or(opts.TimeUnit, timecode.Tick())
	if tick == 0 {
		return nil, nil, fmt.Errorf("the timecode's pulses are %.1f ticks apart; give the length of a tick, as in --time-unit 10ms", timecode.Second)
	}
	r := readings[slices.Index(logs, timecode.Log)]
	if r.layout == perEvent {
		// The other arrays have yet to show that they are in the timecode's unit.
		r = r.session.perEvent(slices.DeleteFunc(slices.Clone(r.arrays), func(a *array) bool { return !timecode.Uses(a.letter) }))
		timecode = timecode.In(r.Log)
	}
	r.takeFaults()
	r.addOthers(float64(time.Second)/float64(tick), opts.Array)
	t, err := timecode.Trace(tick)
	return t, r.session, err
}

// withoutTimecode has only the form of the values to go by.
func withoutTimecode(readings []*reading, opts format.Options) (*trace.Trace, *session, error) {
	r := likeliest(readings)
	if other := readings[len(readings)-1].session; other != readings[0].session {
		return nil, nil, fmt.Errorf("the file holds several sessions, from %v to %v; choose with --session N or --box N", readings[0].session, other)
	}
	r.takeFaults()
	t, err := r.Everything(opts.TimeUnit)
	return t, r.session, err
}

func likeliest(readings []*reading) *reading {
	return slices.MaxFunc(readings, func(a, b *reading) int { return cmp.Compare(a.likelihood(), b.likelihood()) })
}
