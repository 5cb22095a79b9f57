// Package format says what a file format is to the decoder. Each folder below it holds
// all of one format, and exports it as a [Format] for the list in package reader.
package format

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Format is one kind of recording.
type Format struct {
	// Name is what Options.Format takes: one lower-case word, such as "spikeglx".
	Name string
	// Recognise must be quick, since it is called for every file below a folder.
	Recognise func(f File) Match
	// Read returns the timecode line of the recording that the file at path belongs to.
	Read func(ctx context.Context, path string, opts Options) (*trace.Trace, error)
	// Bare is set if the files are nothing but samples, so that any file could pass for one.
	Bare bool
	// Rig, if not nil, returns the other streams that were recorded together with a file.
	Rig func(path string) trace.Rig

	// Member and ReadRun are nil unless the format writes a run as several files.

	// Member goes by the name alone.
	Member func(path string) trace.Member
	// ReadRun returns a trace for each of two or more pieces, which are in order. It
	// leaves nil for one that it cannot read, and Read says why.
	ReadRun func(ctx context.Context, paths []string, opts Options) ([]*trace.Trace, error)
}

// Match is how strongly a format claims a file.
type Match int

// The strongest claim wins.
const (
	NoMatch   Match = iota
	Possible        // worth a try when the user names the file; a folder run passes it over
	ByName          // the name or extension is this format's
	Unlikely        // the content is this format's, but shows no timecode; a folder run passes it over
	ByContent       // the content is this format's
	BySidecar       // a file beside it says so, which outweighs a chance likeness of content
	Companion       // part of a recording that is listed under another file, as a .meta is
)

// headBytes is how much of a file's beginning a format sees in order to recognise it.
const headBytes = 8192

// File is what a format is shown of a regular file.
type File struct {
	Path string
	Ext  string // in lower case, with its dot
	Size int64
	Head []byte // up to headBytes, undecoded
}

// Recording is one stream that can be read.
type Recording struct {
	Path string
	// Format is the name of a [Format]. It is empty for a file or folder that could not be
	// opened, which is listed so that reading it can say why.
	Format string
}

// Inspect returns what a format is shown of the file at path.
func Inspect(path string) (File, error) {
	// Opening a pipe or a device could wait for ever.
	info, err := os.Stat(path)
	if err != nil {
		return File{}, err
	}
	if !info.Mode().IsRegular() {
		return File{}, fmt.Errorf("%s is not a regular file; save the recording to disk first", path)
	}
	r, err := os.Open(path)
	if err != nil {
		return File{}, err
	}
	head, err := io.ReadAll(io.LimitReader(r, headBytes))
	return File{path, strings.ToLower(filepath.Ext(path)), info.Size(), head}, errors.Join(err, r.Close())
}
