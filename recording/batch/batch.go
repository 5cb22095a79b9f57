// Package batch decodes files and writes all their outputs: one recording with its
// pieces, or every recording in a day's folder, with a page that shows how they overlap.
package batch

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/internal/html/page"
	"github.com/rigclock/rigclock/recording/internal/pieces"
)

// Options say how to decode a folder. The zero value writes each output beside its input.
type Options struct {
	// Decode applies to every recording.
	Decode recording.Options
	// OutDir, if not empty, takes the outputs, in subfolders like those of the inputs.
	OutDir string
	// Starting, if not nil, is called before recording n of total, counted from 1. The
	// pieces of a run are one recording to it.
	Starting func(n, total int, name string)
}

// Status says what became of a recording: its [recording.Verdict], or NoTimecode or Failed.
type Status string

// The statuses of a recording that gave no clock table.
const (
	NoTimecode Status = "no timecode" // normal for a stream that is not wired to the clock
	Failed     Status = "failed"
)

// Summary is the outcome of a folder, ready to be written as JSON.
type Summary struct {
	Folder string `json:"folder"`
	// Conclusion counts the outcomes in a sentence.
	Conclusion string `json:"conclusion"`
	// Decoded, NoTimecode and Failed add up to the number of Recordings.
	Decoded    int       `json:"decoded"`
	NoTimecode int       `json:"no_timecode"`
	Failed     int       `json:"failed"`
	Recordings []Entry   `json:"recordings"`
	Overlaps   []Overlap `json:"overlaps"`
	// PassedOver are the files that look like data, and that were not tried.
	PassedOver []PassedOver `json:"passed_over"`
	// Report is the path of the folder's page.
	Report string `json:"report"`
}

// Entry is the outcome of one recording, or of one piece of a run. It has either an Error or a Summary.
type Entry struct {
	// Name is the recording's path within the folder, with forward slashes.
	Name string `json:"name"`
	// Run is the Name of the first piece, if this is one of several.
	Run     string             `json:"run,omitempty"`
	Status  Status             `json:"status"`
	Error   string             `json:"error,omitempty"`
	Summary *recording.Summary `json:"summary,omitempty"`
	// Outputs are the files written, of which the last is the recording's own report.
	Outputs []string `json:"outputs,omitempty"`
	// Note says why the outputs are not in the usual place, if they are not.
	Note string `json:"note,omitempty"`
}

// Overlap is how long two recordings both have a time.
type Overlap struct {
	Names   [2]string `json:"names"`
	Seconds float64   `json:"seconds"`
}

// Decode decodes and writes every recording below folder, and then the folder's report.
// A bad recording is an Entry, not an error: the caller must look at Failed and Decoded.
func Decode(ctx context.Context, folder string, opts Options) (*Summary, error) {
	found, passed, err := survey(folder)
	if err != nil {
		return nil, err
	}
	var inputs []string
	for _, f := range found {
		inputs = append(inputs, f.Path)
	}
	w, err := newWriter(folder, cmp.Or(opts.OutDir, folder), inputs)
	if err != nil {
		return nil, err
	}
	opts.Decode.SenderLogs = logsFor(folder, opts.Decode)
	runs := slices.Collect(slices.Chunk(inputs, 1))
	if !opts.Decode.Alone {
		runs = pieces.Group(inputs, opts.Decode.Reader)
	}
	s := &Summary{Folder: folder, PassedOver: passed, Report: w.report}
	for n, paths := range runs {
		if opts.Starting != nil {
			opts.Starting(n+1, len(runs), runName(relative(folder, paths[0]), len(paths)))
		}
		entries, err := w.run(ctx, paths, opts.Decode)
		if err != nil {
			return nil, err
		}
		s.Recordings = append(s.Recordings, entries...)
	}
	s.NoTimecode, s.Failed = s.count(NoTimecode), s.count(Failed)
	s.Decoded = len(s.Recordings) - s.NoTimecode - s.Failed
	s.Conclusion, s.Overlaps = s.conclude(), overlaps(lanes(s.Recordings, false))
	if err := s.page(w.title).Write(s.Report, w.guarded); err != nil {
		return nil, err
	}
	return s, nil
}

// logsFor returns the frame logs that were given, or else those below the folder.
func logsFor(folder string, opts recording.Options) *recording.SenderLogs {
	if opts.SenderLogs != nil {
		return opts.SenderLogs
	}
	return recording.FindSenderLogs(folder)
}

// relative returns the name of a path that was found in folder.
func relative(folder, path string) string {
	name, _ := filepath.Rel(folder, path) // It cannot fail for a path below the folder.
	return filepath.ToSlash(name)
}

func runName(first string, pieces int) string {
	if pieces == 1 {
		return first
	}
	return first + " and " + page.Count(pieces-1, "more piece")
}

func (s *Summary) count(status Status) int {
	n := 0
	for _, e := range s.Recordings {
		if e.Status == status {
			n++
		}
	}
	return n
}

func (s *Summary) conclude() string {
	var parts []string
	for _, part := range []struct {
		n    int
		text string
	}{
		{s.count(Status(recording.Good)), "good"},
		{s.count(Status(recording.Check)), "to be checked"},
		{s.count(Status(recording.Partial)), "partly mapped"},
		{s.NoTimecode, "without a timecode"},
		{s.Failed, "failed"},
	} {
		if part.n > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", part.n, part.text))
		}
	}
	text := page.Count(len(s.Recordings), "recording") + ": " + strings.Join(parts, ", ") + "."
	if n := len(s.PassedOver); n > 0 {
		text += " Passed over: " + page.Count(n, "other file") + "."
	}
	return text
}
