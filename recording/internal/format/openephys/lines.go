package openephys

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

func (e *ephysStream) ttlSymptom(lines []ttlLine) string {
	var active []string
	for _, l := range lines {
		active = append(active, fmt.Sprint(l.bit))
	}
	switch {
	case len(lines) == 0:
		return "the stream has no TTL events"
	case e.req.Bit != nil:
		return fmt.Sprintf("the TTL line of --bit %d does not show it (bits with events, from 0: %s)", *e.req.Bit, strings.Join(active, ", "))
	}
	return fmt.Sprintf("no TTL line shows it (bits with events, from 0: %s)", strings.Join(active, ", "))
}

// ttlLine is the events of one line, in rows of continuous.dat if there is one.
type ttlLine struct {
	name    string
	bit     int
	changes []scan.Change
}

func (e *ephysStream) ttlLines(ctx context.Context) ([]ttlLine, error) {
	row, err := e.rows(ctx)
	if err != nil {
		return nil, err
	}
	var lines []ttlLine
	for _, folder := range e.TTLFolders {
		events, files, err := ReadTTL(ctx, folder)
		if errors.Is(err, fs.ErrNotExist) {
			e.warnings = append(e.warnings, err.Error())
			continue
		} else if err != nil {
			return nil, err
		}
		e.files = append(e.files, files...)
		changes := map[int][]scan.Change{}
		for _, event := range events {
			at, ok := row(event.Sample)
			if !ok {
				continue
			}
			before := changes[int(event.Line)]
			if n := len(before); n > 0 && at < before[n-1].Row {
				return nil, fmt.Errorf("the events in %s go back in time at sample number %d", folder, event.Sample)
			} else if n == 0 || before[n-1] != (scan.Change{Row: at, High: event.High}) {
				changes[int(event.Line)] = append(before, scan.Change{Row: at, High: event.High})
			}
		}
		set := filepath.Base(folder)
		if processor := filepath.Base(filepath.Dir(folder)); processor != e.Name {
			set = processor + " " + set
		}
		for _, bit := range slices.Sorted(maps.Keys(changes)) {
			lines = append(lines, ttlLine{fmt.Sprintf("%s line %d", set, bit+1), bit, changes[bit]})
		}
	}
	return lines, nil
}

// rows returns the function that turns a sample number into a position.
func (e *ephysStream) rows(ctx context.Context) (func(sample int64) (int64, bool), error) {
	if e.data == nil {
		return func(sample int64) (int64, bool) { return sample, true }, nil
	}
	n, err := ReadNumbering(ctx, e.Stream, e.data.Rows)
	if err != nil && len(e.TTLFolders) == 0 {
		// Without events, nothing needs the numbers.
		return nil, ctx.Err()
	} else if err != nil {
		return nil, err
	}
	e.files = append(e.files, n.Path)
	e.findings = append(e.findings, trace.Finding{Name: "positions", Value: fmt.Sprintf("rows of continuous.dat; row 0 is sample number %d", n.First())})
	if times, dropped := n.Breaks(); times > 0 {
		e.warnings = append(e.warnings, fmt.Sprintf("Open Ephys dropped %d samples, in %d places", dropped, times))
	}
	return n.Row, nil
}

// ttlEvents returns the changes of the other lines, for the decoder to give them times.
func ttlEvents(lines []ttlLine) []trace.Event {
	var events []trace.Event
	for _, l := range lines {
		names := map[bool]string{true: l.name + " on", false: l.name + " off"}
		for _, c := range l.changes {
			events = append(events, trace.Event{Position: float64(c.Row) - 0.5, Name: names[c.High]})
		}
	}
	slices.SortStableFunc(events, func(a, b trace.Event) int { return cmp.Compare(a.Position, b.Position) })
	return events
}
