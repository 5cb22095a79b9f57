package batch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/internal/fileio/atomicfile"
	"github.com/rigclock/rigclock/recording/internal/fileio/readonly"
	"github.com/rigclock/rigclock/recording/report"
)

const reportSuffix = ".report.html"

// writer decodes the recordings below a folder, and writes their outputs and reports.
type writer struct {
	folder, out   string
	title, report string // of the folder's page
	// pulses has the path of the pulses NPZ for a recording that was given one.
	pulses map[string]string
	// guarded are the recordings that an output's name could replace.
	guarded []string
	// taken holds the reports' paths in lower case, since the outputs may be copied to a disk that ignores case.
	taken map[string]bool
}

// newWriter makes sure that the folder's page can be written, before anything takes long.
func newWriter(folder, out string, inputs []string) (*writer, error) {
	absolute, err := filepath.Abs(folder)
	if err != nil {
		return nil, err
	}
	// The root of a drive has no name.
	title := cmp.Or(strings.Trim(filepath.Base(absolute), `/\`), "folder")
	w := &writer{folder: folder, out: out, title: title, report: filepath.Join(out, title+reportSuffix)}
	w.taken = map[string]bool{strings.ToLower(w.report): true}
	// Holding each output against every input would take the square of their number.
	for _, path := range inputs {
		if target, err := filepath.EvalSymlinks(path); err != nil || namedLikeOutput(path) || namedLikeOutput(target) {
			w.guarded = append(w.guarded, path)
		}
	}
	if err := os.MkdirAll(out, 0o777); err != nil {
		return nil, readonly.Explain(fmt.Errorf("cannot make the output folder: %w", err), out)
	}
	trial, err := atomicfile.Create(w.report, w.guarded...)
	if err != nil {
		return nil, readonly.Explain(err, out)
	}
	trial.Discard()
	return w, nil
}

func namedLikeOutput(path string) bool {
	return slices.ContainsFunc([]string{".npz", ".frames.csv", ".events.csv", ".losses.csv", reportSuffix}, func(suffix string) bool {
		return strings.HasSuffix(strings.ToLower(path), suffix)
	})
}

// run decodes and writes the pieces of one run. Only an interrupt is an error.
func (w *writer) run(ctx context.Context, paths []string, opts recording.Options) (entries []Entry, err error) {
	opts.OmitEvents = true
	usual := filepath.Join(w.out, filepath.Dir(relative(w.folder, paths[0])))
	// Once a piece has had to go elsewhere, the rest follow it.
	to := recording.Destination{Dir: usual}
	for result, err := range recording.DecodePieces(ctx, paths, opts) {
		path := paths[len(entries)]
		e := Entry{Name: relative(w.folder, path)}
		if len(paths) > 1 {
			e.Run = relative(w.folder, paths[0])
		}
		if err == nil {
			to = w.place(result, recording.Destination{Dir: to.Dir, Pulses: w.pulses[path]})
			e.Outputs, err = w.write(result, to)
		}
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case errors.As(err, new(*recording.NoTimecodeError)):
			e.Status, e.Error = NoTimecode, err.Error()
		case err != nil:
			e.Status, e.Error = Failed, err.Error()
		default:
			e.Status, e.Summary = Status(result.Verdict), new(result.Summary) // a copy, so that the pulses can be freed
			if to.Dir != usual {
				e.Note = fmt.Sprintf("The outputs are in %s, because %s holds those of another recording of the same name.", to.Dir, usual)
			}
		}
		entries = append(entries, e)
	}
	return entries, nil
}

// place returns a destination at which no other recording has outputs.
func (w *writer) place(result *recording.Result, wanted recording.Destination) recording.Destination {
	to := wanted
	for n := 2; w.taken[strings.ToLower(to.Path(result.Input, reportSuffix))]; n++ {
		to.Dir = filepath.Join(wanted.Dir, fmt.Sprintf("rigclock-%d", n))
	}
	to = to.For(result)
	w.taken[strings.ToLower(to.Path(result.Input, reportSuffix))] = true
	return to
}

func (w *writer) write(result *recording.Result, to recording.Destination) ([]string, error) {
	guarded := *result
	guarded.Files = slices.Concat(result.Files, w.guarded)
	outputs, err := guarded.Write(to)
	if err != nil {
		return outputs, err
	}
	page := to.Path(result.Input, reportSuffix)
	if err := report.Write(page, &guarded); err != nil {
		return outputs, err
	}
	return append(outputs, page), nil
}
