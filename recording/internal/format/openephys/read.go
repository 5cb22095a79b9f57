package openephys

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/edges/wires"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "openephys", Recognise: recognise, Read: read, Rig: rig}

// structureOf returns the structure.oebin of the recording that a file belongs to.
func structureOf(path string) (structure string, ok bool) {
	folder := filepath.Dir(path)
	// The deepest files are in events/STREAM/TTL.
	for range 4 {
		structure = filepath.Join(folder, StructureName)
		if info, err := os.Stat(structure); err == nil && info.Mode().IsRegular() {
			return structure, true
		}
		folder = filepath.Join(folder, "..")
	}
	return "", false
}

// streamEntry returns the one file under which a stream is listed.
func streamEntry(s Stream) string {
	if s.Folder != "" {
		return s.DataPath()
	}
	return StatesPath(s.TTLFolders[0])
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func recognise(f format.File) format.Match {
	name := filepath.Base(f.Path)
	others := []string{StructureName, messagesName, "continuous.dat", "synchronized_timestamps.npy", "full_words.npy", "channels.npy", "text.npy"}
	if !slices.Contains(slices.Concat(others, stateNames, numberNames), name) {
		return format.NoMatch
	}
	structure, ok := structureOf(f.Path)
	switch {
	case !ok:
		return format.NoMatch
	case name == "continuous.dat":
		return format.BySidecar
	case slices.Contains(stateNames, name):
		// If the structure is damaged, reading continuous.dat says so.
		streams, _ := ReadStructure(structure)
		if slices.ContainsFunc(streams, func(s Stream) bool { return sameFile(streamEntry(s), f.Path) }) {
			return format.BySidecar
		}
	}
	return format.Companion
}

// streamOf returns the stream that a file belongs to, or else the recording's only one.
func streamOf(path, structure string) (Stream, error) {
	streams, err := ReadStructure(structure)
	if err != nil {
		return Stream{}, err
	}
	var all []format.Recording
	for _, s := range streams {
		if slices.ContainsFunc(append([]string{s.Folder}, s.TTLFolders...), func(folder string) bool { return sameFile(folder, filepath.Dir(path)) }) {
			return s, nil
		}
		all = append(all, format.Recording{Path: streamEntry(s), Format: "openephys"})
	}
	switch {
	case len(streams) == 0 || !sameFile(filepath.Dir(path), filepath.Dir(structure)):
		return Stream{}, fmt.Errorf("%s describes no stream in that folder; if the folder was renamed, change it back", structure)
	case len(streams) > 1:
		return Stream{}, &format.SeveralError{Folder: filepath.Dir(structure), Recordings: all}
	}
	return streams[0], nil
}

// ephysStream is one stream of an Open Ephys recording, while it is read.
type ephysStream struct {
	sampled.File
	stream    Stream
	root      string // the recording's folder
	opts      format.Options
	numbering numbering
	missing   error         // names a file of events that is not there
	data      *samples.File // nil if only events were recorded
}

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	structure, ok := structureOf(path)
	if !ok {
		return nil, fmt.Errorf("no %s is in the folders above it; copy the whole recording folder, or name continuous.dat and leave --format out", StructureName)
	}
	stream, err := streamOf(path, structure)
	if err != nil {
		return nil, err
	}
	e := &ephysStream{stream: stream, root: filepath.Dir(structure), opts: opts, File: sampled.File{
		Path: stream.DataPath(), Layout: samples.Layout{Channels: len(stream.Channels)}, Rate: stream.Rate,
		Format: "Open Ephys", Files: []string{structure}, Findings: []trace.Finding{{Name: "stream", Value: stream.Name}},
	}}
	for _, c := range stream.Channels {
		d := ephysChannel(c)
		// Looking for any two-level line reads every row of a channel.
		d.Electrode = opts.Wires && d.Unit != "V" && !strings.Contains(c.Name, "SYNC")
		e.Channels = append(e.Channels, d)
	}
	sets, unread := e.ttlSets(ctx)
	var stored []trace.Run
	var unnumbered error
	if stream.Folder != "" {
		var numbers string
		if stored, numbers, unnumbered = readNumbers(ctx, stream); numbers != "" {
			e.Files = append(e.Files, numbers)
		}
		if err := e.checkLength(stored, numbers, sets); err != nil {
			return nil, err
		}
		if e.data, err = e.Open(opts); err != nil {
			return nil, err
		}
		defer e.data.Close()
	}
	lines, err := e.ttlLines(stored, unnumbered, sets)
	switch err = cmp.Or(unread, err); {
	case err != nil && (e.onlyTTL() || ctx.Err() != nil):
		return nil, err
	case opts.Wires && err == nil:
		return e.wires(ctx, lines)
	}
	return e.timecode(ctx, lines, err)
}

func ephysChannel(c Channel) scan.Channel {
	out := scan.Channel{Name: c.Name, Scale: c.BitVolts, Range: c.BitVolts * 32768, Unit: c.Units}
	if out.Unit == "" {
		// The manual: volts for ADC channels, microvolts for those of a headstage.
		if out.Unit = "uV"; strings.Contains(c.Name, "ADC") || strings.HasPrefix(c.Name, "AI") {
			out.Unit = "V"
		}
	}
	if out.Unit != "V" {
		out.Range = 0
	}
	return out
}

// --channel means a continuous channel, and --bit without it a TTL line.

func (e *ephysStream) onlyTTL() bool {
	return e.data == nil || e.opts.Bit != nil && e.opts.Channel == nil
}

func (e *ephysStream) onlyContinuous() bool {
	return e.data != nil && (e.opts.Channel != nil || e.opts.Threshold != nil)
}

// asked returns the lines that the options leave to look at.
func (e *ephysStream) asked(lines []ttlLine) []ttlLine {
	return slices.DeleteFunc(slices.Clone(lines), func(l ttlLine) bool { return e.onlyContinuous() || e.opts.Bit != nil && l.bit != *e.opts.Bit })
}

func (e *ephysStream) wires(ctx context.Context, lines []ttlLine) (t *trace.Trace, err error) {
	if e.data == nil && len(lines) == 0 {
		return nil, format.NoTimecodef("%s", e.ttlSymptom(lines))
	}
	t = e.trace(&scan.Result{Resolution: 1}, lines)
	t.Events = ttlEvents(lines)
	for _, l := range e.asked(lines) {
		t.Wires = append(t.Wires, l.wire())
	}
	if !e.onlyTTL() {
		var continuous []trace.Wire
		continuous, err = wires.Read(ctx, e.data, e.Request(e.opts))
		t.Wires = append(t.Wires, continuous...)
	}
	return t, err
}

// timecode looks among the TTL lines and the continuous channels. unread is why there
// are no lines, or nil.
func (e *ephysStream) timecode(ctx context.Context, lines []ttlLine, unread error) (*trace.Trace, error) {
	req := e.Request(e.opts)
	var results []*scan.Result
	for _, l := range e.asked(lines) {
		r, err := scan.FromChanges(l.changes, l.name, fmt.Sprintf("--bit %d", l.bit), req)
		if err != nil {
			return nil, e.Explain(err)
		}
		if r != nil {
			results = append(results, r)
		}
	}
	var reasons []string
	if !e.onlyContinuous() {
		reasons = append(reasons, e.ttlSymptom(lines))
	}
	if !e.onlyTTL() {
		req.Quick = len(results) > 0
		req.Rival = slices.ContainsFunc(results, (*scan.Result).TellsTime)
		r, err := scan.Read(ctx, e.data, req)
		switch absent, ok := errors.AsType[*scan.NotFoundError](err); {
		case ok:
			reasons = append(reasons, absent.Reason)
		case err != nil:
			return nil, e.Explain(err)
		case e.numbering.assumed != "":
			// A channel is on the rows themselves, and so shows samples that were dropped.
			results = []*scan.Result{r}
		default:
			results = append(results, r)
		}
	}
	switch {
	case len(results) == 0 && unread != nil && !e.onlyContinuous():
		return nil, unread
	case len(results) == 0 && e.missing != nil && !e.onlyContinuous():
		return nil, format.NoTimecodef("%v. Without it, %s", e.missing, e.ttlSymptom(lines))
	case len(results) == 0:
		return nil, e.Explain(&scan.NotFoundError{Reason: strings.Join(reasons, ", and ")})
	case unread != nil:
		e.Warnings = append(e.Warnings, fmt.Sprintf("the TTL events are left out: %v", unread))
	}
	best, err := scan.Choose(results)
	if err != nil {
		return nil, err
	}
	t := e.trace(best, lines)
	t.Events = ttlEvents(slices.DeleteFunc(lines, func(l ttlLine) bool { return l.name == best.Name }))
	return t, nil
}

func (e *ephysStream) trace(r *scan.Result, lines []ttlLine) *trace.Trace {
	t := e.Trace(e.data, e.opts, r)
	if t.Axis.Numbers = e.numbering.runs; e.data == nil {
		t.Start, t.Axis.Endless = float64(lines[0].changes[0].Row), true
		for _, l := range lines {
			t.Start, t.End = min(t.Start, float64(l.changes[0].Row-1)), max(t.End, float64(l.changes[len(l.changes)-1].Row))
		}
		t.Findings = append(t.Findings, trace.Finding{Name: "positions", Value: "Open Ephys sample numbers"})
	}
	return t
}
