// Package batch decodes every recording in a day's folder, and shows on one page how they overlap.
package batch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/internal/html/page"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/report"
)

// Options say how to decode a folder. The zero value writes each output beside its input.
type Options struct {
	// Decode applies to every recording.
	Decode recording.Options
	// OutDir, if not empty, takes the outputs, in subfolders like those of the inputs.
	OutDir string
	// Starting, if not nil, is called before recording n of total, counted from 1.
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
	// Report is the path of the folder's page.
	Report string `json:"report"`
}

// Entry is the outcome of one recording. It has either an Error or a Summary.
type Entry struct {
	// Name is the recording's path within the folder, with forward slashes.
	Name    string             `json:"name"`
	Status  Status             `json:"status"`
	Error   string             `json:"error,omitempty"`
	Summary *recording.Summary `json:"summary,omitempty"`
	// Outputs are the files written, of which the last is the recording's own report.
	Outputs []string `json:"outputs,omitempty"`
}

// Overlap is how long two recordings both have a time.
type Overlap struct {
	Names   [2]string `json:"names"`
	Seconds float64   `json:"seconds"`
}

const reportSuffix = ".report.html"

// Decode decodes and writes every recording below folder, and then the folder's report.
// A bad recording is an Entry, not an error: the caller must look at Failed and Decoded.
func Decode(ctx context.Context, folder string, opts Options) (*Summary, error) {
	found, err := reader.Find(folder)
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, fmt.Errorf("%s holds no recording that rigclock recognises; name a file itself to have it tried", folder)
	}
	absolute, err := filepath.Abs(folder)
	if err != nil {
		return nil, err
	}
	out := cmp.Or(opts.OutDir, folder)
	if err := os.MkdirAll(out, 0o777); err != nil {
		return nil, fmt.Errorf("cannot make the output folder: %w", err)
	}
	// The root of a drive has no name.
	title := cmp.Or(strings.Trim(filepath.Base(absolute), `/\`), "folder")
	s := &Summary{Folder: folder, Report: filepath.Join(out, title+reportSuffix)}
	r := run{opts: opts.Decode, taken: map[string]bool{strings.ToLower(s.Report): true}}
	for _, f := range found {
		r.inputs = append(r.inputs, f.Path)
	}
	for i, f := range found {
		name, err := filepath.Rel(folder, f.Path)
		if err != nil {
			return nil, err
		}
		e := Entry{Name: filepath.ToSlash(name)}
		if opts.Starting != nil {
			opts.Starting(i+1, len(found), e.Name)
		}
		err = r.decode(ctx, f.Path, filepath.Join(out, filepath.Dir(name)), &e)
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case err == nil:
			s.Decoded++
		case errors.As(err, new(*recording.NoTimecodeError)):
			e.Status, e.Error = NoTimecode, err.Error()
			s.NoTimecode++
		default:
			e.Status, e.Error = Failed, err.Error()
			s.Failed++
		}
		s.Recordings = append(s.Recordings, e)
	}
	s.Conclusion, s.Overlaps = s.conclude(), overlaps(s.Recordings)
	if err := s.page(title).Write(s.Report, r.inputs); err != nil {
		return nil, fmt.Errorf("%w; if the folder is read-only, give --out-dir", err)
	}
	return s, nil
}

type run struct {
	opts   recording.Options
	inputs []string
	// taken holds the reports' paths in lower case, since the output's disk may ignore case.
	taken map[string]bool
}

func (r *run) decode(ctx context.Context, path, dir string, e *Entry) error {
	result, err := recording.Decode(ctx, path, r.opts)
	if err != nil {
		return err
	}
	to := recording.Destination{Dir: dir}
	for n := 2; r.taken[strings.ToLower(to.Path(result.Input, reportSuffix))]; n++ {
		to.Dir = filepath.Join(dir, fmt.Sprintf("rigclock-%d", n))
	}
	reportPath := to.Path(result.Input, reportSuffix)
	r.taken[strings.ToLower(reportPath)] = true

	// No output may replace any recording of the folder, whichever it belongs to.
	guarded := *result
	guarded.Files = append(guarded.Files[:len(guarded.Files):len(guarded.Files)], r.inputs...)
	if e.Outputs, err = guarded.Write(to); err != nil {
		return err
	}
	if err := report.Write(reportPath, result); err != nil {
		return err
	}
	summary := result.Summary // a copy, so that the pulses can be freed
	e.Status, e.Summary, e.Outputs = Status(result.Verdict), &summary, append(e.Outputs, reportPath)
	return nil
}

func (s *Summary) count(verdict recording.Verdict) int {
	n := 0
	for _, e := range s.Recordings {
		if e.Status == Status(verdict) {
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
		{s.count(recording.Good), "good"},
		{s.count(recording.Check), "to be checked"},
		{s.count(recording.Partial), "partly mapped"},
		{s.NoTimecode, "without a timecode"},
		{s.Failed, "failed"},
	} {
		if part.n > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", part.n, part.text))
		}
	}
	return page.Count(len(s.Recordings), "recording") + ": " + strings.Join(parts, ", ") + "."
}
