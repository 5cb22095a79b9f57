package batch

import (
	"cmp"
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/internal/fileio/readonly"
	"github.com/rigclock/rigclock/recording/internal/html/page"
)

// FileSummary is the outcome of one file, ready to be written as JSON.
type FileSummary struct {
	recording.Summary
	// Outputs and Note are as in an [Entry].
	Outputs []string `json:"outputs"`
	Note    string   `json:"note,omitempty"`
	// OtherPieces are the other files of its run.
	OtherPieces []Entry `json:"other_pieces,omitempty"`
	// PassedOver is empty unless a folder was named.
	PassedOver []PassedOver `json:"passed_over,omitempty"`
}

// DecodeFile decodes one file and the other pieces of its run, and writes the outputs
// and the report of each. The path may be a folder that holds one recording; if it
// holds more, the error is a [*recording.SeveralError].
func DecodeFile(ctx context.Context, path string, to recording.Destination, opts recording.Options) (*FileSummary, error) {
	var passed []PassedOver
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		found, others, err := survey(path)
		if err != nil {
			return nil, err
		}
		if len(found) > 1 {
			return nil, &recording.SeveralError{Folder: path, Recordings: found}
		}
		path, passed, opts.SenderLogs = found[0].Path, others, logsFor(path, opts)
	}
	folder, paths := filepath.Dir(path), recording.Pieces(path, opts)
	w := writer{folder: folder, out: cmp.Or(to.Dir, folder), pulses: map[string]string{path: to.Pulses}, taken: map[string]bool{}}
	if _, err := os.Stat(path); err == nil {
		if err := readonly.Check(w.out); err != nil {
			return nil, err
		}
	}
	entries, err := w.run(ctx, paths, opts)
	if err != nil {
		return nil, err
	}
	i := slices.Index(paths, path)
	e := entries[i]
	others := slices.Delete(entries, i, i+1)
	if e.Summary != nil {
		return &FileSummary{*e.Summary, e.Outputs, e.Note, others, passed}, nil
	}
	failure := e.Error
	if decoded := slices.DeleteFunc(others, func(e Entry) bool { return e.Summary == nil }); len(decoded) > 0 {
		failure += "\nThe outputs of " + page.Count(len(decoded), "other piece") + " of its run were written."
	}
	return nil, errors.Join(errors.New(failure), passedError(passed))
}
