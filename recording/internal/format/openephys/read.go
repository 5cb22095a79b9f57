package openephys

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "openephys", Recognise: recognise, Read: read}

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
	if !slices.Contains([]string{StructureName, "continuous.dat", "states.npy", "channel_states.npy", "sync_messages.txt"}, name) {
		return format.NoMatch
	}
	structure, ok := structureOf(f.Path)
	switch {
	case !ok:
		return format.NoMatch
	case name == "continuous.dat":
		return format.BySidecar
	case f.Ext == ".npy":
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
	Stream
	req      scan.Request
	data     *samples.File // nil if only events were recorded
	files    []string
	findings []trace.Finding
	warnings []string
}

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	structure, ok := structureOf(path)
	if !ok {
		return nil, fmt.Errorf("no %s is in the folders above it; copy the whole recording folder, or read continuous.dat with --format dat", StructureName)
	}
	stream, err := streamOf(path, structure)
	if err != nil {
		return nil, err
	}
	s := sampled.File{Path: stream.DataPath(), Layout: samples.Layout{Channels: len(stream.Channels)}, Rate: stream.Rate}
	for _, c := range stream.Channels {
		s.Channels = append(s.Channels, ephysChannel(c))
	}
	e := &ephysStream{Stream: stream, req: s.Request(opts), files: []string{structure}}
	if stream.Folder != "" {
		if e.data, err = s.Open(opts); errors.Is(err, fs.ErrNotExist) {
			return nil, fmt.Errorf("%s is missing; copy the whole recording folder, and unpack the file if it was compressed", s.Path)
		} else if err != nil {
			return nil, err
		}
		defer e.data.Close()
		e.files = append(e.files, s.Path)
	}
	return e.read(ctx)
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

// read looks among the TTL lines and the continuous channels. --channel means the
// latter, and --bit without it the former.
func (e *ephysStream) read(ctx context.Context) (*trace.Trace, error) {
	onlyTTL := e.data == nil || e.req.Bit != nil && e.req.Channel == nil
	onlyContinuous := e.data != nil && (e.req.Channel != nil || e.req.Threshold != nil)
	lines, err := e.ttlLines(ctx)
	if err != nil && (onlyTTL || ctx.Err() != nil) {
		return nil, err
	} else if err != nil {
		e.warnings = append(e.warnings, fmt.Sprintf("the TTL events are left out: %v", err))
	}
	var results []*scan.Result
	owner := map[*scan.Result]int{}
	for i, l := range lines {
		if onlyContinuous || e.req.Bit != nil && l.bit != *e.req.Bit {
			continue
		}
		r, err := scan.FromChanges(l.changes, l.name, fmt.Sprintf("--bit %d", l.bit), e.req)
		if err != nil {
			return nil, sampled.ScanError(err)
		}
		if r != nil {
			results, owner[r] = append(results, r), i
		}
	}
	var reasons []string
	if !onlyContinuous {
		reasons = append(reasons, e.ttlSymptom(lines))
	}
	if !onlyTTL {
		req := e.req
		req.Quick = len(results) > 0
		r, err := scan.Read(ctx, e.data, req)
		if absent, ok := errors.AsType[*scan.NotFoundError](err); ok {
			reasons = append(reasons, absent.Reason)
		} else if err != nil {
			return nil, sampled.ScanError(err)
		} else {
			results = append(results, r)
		}
	}
	if len(results) == 0 {
		return nil, format.NoTimecodef("%s", strings.Join(append(reasons, e.warnings...), ", and "))
	}
	best, err := scan.Choose(results)
	if err != nil {
		return nil, err
	}
	t := e.trace(best, lines)
	if i, ok := owner[best]; ok {
		lines = slices.Delete(lines, i, i+1)
	}
	t.Events = ttlEvents(lines)
	return t, nil
}

func (e *ephysStream) trace(r *scan.Result, lines []ttlLine) *trace.Trace {
	t := sampled.LineTrace(e.req, r)
	if e.data != nil {
		t = sampled.Trace(e.data, e.req, r)
	} else {
		t.Start = float64(lines[0].changes[0].Row)
		for _, l := range lines {
			t.Start, t.End = min(t.Start, float64(l.changes[0].Row-1)), max(t.End, float64(l.changes[len(l.changes)-1].Row))
		}
		e.findings = append(e.findings, trace.Finding{Name: "positions", Value: "Open Ephys sample numbers"})
	}
	t.Format, t.Files = "Open Ephys", e.files
	t.Findings = slices.Concat([]trace.Finding{{Name: "stream", Value: e.Name}}, t.Findings, e.findings)
	t.Warnings = append(e.warnings, t.Warnings...)
	return t
}
