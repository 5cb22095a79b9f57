package recording

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/clock/label"
	"github.com/rigclock/rigclock/recording/internal/clock/solve"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Decode reads the recording at path and works out its UTC. It writes nothing. The
// path is a recording, a folder that holds one recording, or a pulses NPZ.
//
// A file without a timecode gives a [*NoTimecodeError], and a folder of several
// recordings a [*SeveralError].
func Decode(ctx context.Context, path string, opts Options) (*Result, error) {
	// Outputs are named after a folder's recording, not after the folder.
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		if found, err := reader.Find(path); err == nil && len(found) == 1 {
			path = found[0].Path
		}
	}
	read := reader.Read
	if strings.EqualFold(filepath.Ext(path), ".npz") {
		read = readPulseFile
	}
	t, err := read(ctx, path, opts.Reader)
	if err != nil {
		return nil, err
	}
	r, err := decodeTrace(path, t, opts)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return r, nil
}

func readPulseFile(_ context.Context, path string, opts reader.Options) (*trace.Trace, error) {
	f, err := LoadPulses(path)
	if err != nil {
		return nil, err
	}
	t := &trace.Trace{Format: "pulses NPZ", Files: []string{path}, Units: f.Units, Resolution: f.Resolution}
	if opts.SampleRate != nil {
		t.NominalRate = *opts.SampleRate
	}
	// The file does not say where the recording began and ended.
	t.Start, t.End = math.Inf(1), math.Inf(-1)
	for _, p := range f.Pulses {
		t.Pulses = append(t.Pulses, trace.Pulse{On: p.On, Off: p.Off})
		for _, position := range []float64{p.On, p.Off} {
			if !math.IsNaN(position) && !math.IsInf(position, 0) {
				t.Start, t.End = min(t.Start, position), max(t.End, position)
			}
		}
	}
	return t, nil
}

func decodeTrace(path string, t *trace.Trace, opts Options) (*Result, error) {
	solution, err := solve.Solve(t, solve.Options{
		Sender:        label.Sender{Zone: opts.SenderZone, DayFromZero: opts.DayFromZero},
		ConfirmedOnly: opts.ConfirmedOnly,
	})
	if errors.Is(err, solve.ErrNoTimecode) {
		return nil, &NoTimecodeError{Reason: err.Error()}
	}
	if err != nil {
		return nil, err
	}
	r := &Result{Preview: t.Preview, Picture: t.Picture, Files: t.Files, Summary: Summary{
		Input: path, Format: t.Format, Units: t.Units, FirstPosition: t.Start, LastPosition: t.End,
		StatedRate: t.NominalRate, Resolution: t.Resolution,
		Unmapped: []Stretch{}, Findings: []Finding{},
	}}
	for _, f := range t.Findings {
		r.Findings = append(r.Findings, Finding(f))
	}
	if opts.SenderZone != nil {
		r.Findings = append(r.Findings, Finding{"sender's time zone", opts.SenderZone.String()})
	}
	if opts.DayFromZero {
		r.Findings = append(r.Findings, Finding{"sender's days", "counted from 0"})
	}
	for _, gap := range solution.Gaps {
		r.Unmapped = append(r.Unmapped, Stretch(gap))
	}
	r.addPulses(t, solution)
	statuses := r.addFrames(solution)
	if err := r.addTables(solution, statuses); err != nil {
		return nil, err
	}
	for _, e := range t.Events {
		r.Events = append(r.Events, Event{e.Position, e.Name, r.toUTC(e.Position)})
	}
	r.measure(solution)
	// These count a table's rows as seconds, which they may not be after countFrames.
	sender, signal := r.senderProblems(solution, opts), r.signalProblems(solution)
	if err := r.countFrames(); err != nil {
		return nil, err
	}
	r.Problems = slices.Concat([]string{}, sender, r.gapProblems(), signal, t.Warnings)
	r.conclude(solution)
	for _, table := range r.Tables {
		r.describe(table)
	}
	return r, nil
}

// toUTC returns the time of a position from whichever table has it.
func (r *Result) toUTC(position float64) float64 {
	for _, table := range r.Tables {
		if unixTime := table.ToUTC(position); !math.IsNaN(unixTime) {
			return unixTime
		}
	}
	return math.NaN()
}
