// Package reader turns a recording of any supported format into a [trace.Trace].
//
// A new format is one new folder in package format, and one line in this package's list.
package reader

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/foreign"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Formats returns the names that Options.Format takes.
func Formats() []string {
	names := make([]string, len(formats))
	for i, f := range formats {
		names[i] = f.Name
	}
	return names
}

// Read returns the timecode line of the recording at path, which is a file or a
// folder that holds exactly one recording. Every error names the file.
//
// A sound recording without a timecode gives a [*NoTimecodeError], and a folder of
// several recordings a [*SeveralError].
func Read(ctx context.Context, path string, opts Options) (*trace.Trace, error) {
	if err := format.Check(opts); err != nil {
		return nil, err
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if info.IsDir() {
		if path, err = onlyRecording(path); err != nil {
			return nil, err
		}
	}
	f, err := formatOf(path, opts)
	if err != nil {
		return nil, err
	}
	t, err := f.Read(ctx, path, opts)
	if err != nil {
		return nil, named(path, err)
	}
	complete(t, f, path)
	return t, nil
}

// complete fills in what a format need not say.
func complete(t *trace.Trace, f format.Format, path string) {
	t.Format, t.Axis.File = cmp.Or(t.Format, f.Name), cmp.Or(t.Axis.File, path)
	if !slices.Contains(t.Files, path) {
		t.Files = append(t.Files, path)
	}
}

// named puts the path in front of an error that does not mention the file yet.
func named(path string, err error) error {
	if strings.Contains(err.Error(), filepath.Base(path)) {
		return err
	}
	return fmt.Errorf("%s: %w", path, err)
}

func formatOf(path string, opts Options) (format.Format, error) {
	f, err := format.Inspect(path)
	if err != nil {
		return format.Format{}, err
	}
	if f.Size == 0 {
		return format.Format{}, fmt.Errorf("%s is empty: the recording never started, or the copy failed", path)
	}
	name := opts.Format
	best, strength := recognise(f)
	if name == "" && strength == format.NoMatch && (opts.TotalChannels != nil || opts.HeaderBytes != nil) && notARecording(f) == "" {
		// Only bare samples need to be told their channel count, or where they start.
		name = "dat"
	}
	if name == "" {
		if what := notARecording(f); what != "" {
			return format.Format{}, fmt.Errorf("%s is %s, not a recording; name the file that the rig recorded", path, what)
		}
		if best.Bare && opts.HeaderBytes != nil {
			return best, nil
		}
		return best, refusal(f, best, strength)
	}
	i := slices.IndexFunc(formats, func(candidate format.Format) bool { return strings.EqualFold(candidate.Name, name) })
	switch {
	case i < 0:
		return format.Format{}, fmt.Errorf("there is no format %q; --format takes one of %s", name, strings.Join(Formats(), ", "))
	case !formats[i].Bare || opts.HeaderBytes != nil:
		return formats[i], nil
	case !best.Bare && (strength == format.Unlikely || strength == format.ByContent):
		return format.Format{}, fmt.Errorf("%s has the header of the format %s, which would be taken for samples; leave --format out", path, best.Name)
	}
	return formats[i], cmp.Or(foreign.ByContent(f), foreign.ByName(f))
}

// refusal says why a file cannot be read as the format that claims it most strongly, or is nil.
func refusal(f format.File, best format.Format, strength format.Match) error {
	if err := foreign.ByContent(f); err != nil && (best.Bare || strength <= format.ByName) {
		return err
	}
	if err := foreign.ByName(f); err != nil && strength <= format.ByName {
		return err
	}
	if strength == format.NoMatch {
		return fmt.Errorf("%s is in no format that rigclock recognises; if it is one of %s, say which with --format, and if it is another recorder's, %s",
			f.Path, strings.Join(Formats(), ", "), foreign.ThroughPython)
	}
	return nil
}

func recognise(f format.File) (best format.Format, strength format.Match) {
	for _, candidate := range formats {
		if m := candidate.Recognise(f); m > strength {
			best, strength = candidate, m
		}
	}
	return best, strength
}
