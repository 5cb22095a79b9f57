package openephys

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/format/sampled"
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
	case e.opts.Bit != nil:
		return fmt.Sprintf("the TTL line of --bit %d does not show it (bits with events, from 0: %s)", *e.opts.Bit, strings.Join(active, ", "))
	}
	return fmt.Sprintf("no TTL line shows it (bits with events, from 0: %s)", strings.Join(active, ", "))
}

// ttlLine is the events of one line, in rows of continuous.dat if there is one.
type ttlLine struct {
	name    string
	bit     int
	changes []scan.Change
}

// ttlSet is the events of one TTL folder.
type ttlSet struct {
	folder string
	events []Event
}

func (e *ephysStream) ttlSets(ctx context.Context) ([]ttlSet, error) {
	var sets []ttlSet
	for _, folder := range e.stream.TTLFolders {
		events, files, err := ReadTTL(ctx, folder, e.stream.Rate)
		if errors.Is(err, fs.ErrNotExist) {
			missing := fmt.Errorf("%w; restore it from the original recording", err)
			e.Warnings, e.missing = append(e.Warnings, missing.Error()), cmp.Or(e.missing, missing)
			continue
		} else if err != nil {
			return nil, err
		}
		sets, e.Files = append(sets, ttlSet{folder, events}), append(e.Files, files...)
	}
	return sets, nil
}

// ttlLines returns the stream's lines, and gives its rows their sample numbers.
func (e *ephysStream) ttlLines(stored []trace.Run, failure error, sets []ttlSet) ([]ttlLine, error) {
	// Without rows, the sample numbers are the positions.
	n := numbering{runs: []trace.Run{{Count: math.MaxInt64}}}
	if e.data != nil {
		var err error
		if n, err = e.number(stored, failure, sets); err != nil && len(sets) > 0 {
			return nil, err
		} else if err == nil {
			e.Findings = append(e.Findings, trace.Finding{Name: "positions", Value: fmt.Sprintf("rows of continuous.dat; row 0 is sample number %d", n.runs[0].Number)})
		}
		if e.numbering, e.Breaks = n, sampled.Breaks(n.runs); n.assumed != "" {
			e.Warnings = append(e.Warnings, n.assumed)
		}
	}
	var lines []ttlLine
	for _, set := range sets {
		more, err := e.linesOf(set, n)
		if err != nil {
			return nil, err
		}
		lines = append(lines, more...)
	}
	return lines, nil
}

func (e *ephysStream) linesOf(set ttlSet, n numbering) (lines []ttlLine, err error) {
	rows, _ := n.place(set.events)
	changes := map[int][]scan.Change{}
	for i, event := range set.events {
		change, before := scan.Change{Row: rows[i], High: event.High}, changes[int(event.Line)]
		switch n := len(before); {
		case change.Row == noRow:
		case n > 0 && change.Row < before[n-1].Row:
			return nil, fmt.Errorf("the events in %s go back in time at sample number %d", set.folder, event.Sample)
		case n == 0 || before[n-1] != change:
			changes[int(event.Line)] = append(before, change)
		}
	}
	name := filepath.Base(set.folder)
	if processor := filepath.Base(filepath.Dir(set.folder)); processor != e.stream.Name {
		name = processor + " " + name
	}
	for _, bit := range slices.Sorted(maps.Keys(changes)) {
		lines = append(lines, ttlLine{fmt.Sprintf("%s line %d", name, bit+1), bit, changes[bit]})
	}
	return lines, nil
}

func (l ttlLine) wire() trace.Wire {
	var on, off []float64
	for _, c := range l.changes {
		if c.High {
			on = append(on, float64(c.Row)-0.5)
		} else {
			off = append(off, float64(c.Row)-0.5)
		}
	}
	return trace.Wire{Name: l.name, Pulses: pulses.Pair(on, off), Resolution: 1}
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
