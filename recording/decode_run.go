package recording

import (
	"context"
	"fmt"
	"iter"
	"path/filepath"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/pieces"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/senderlog"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Pieces returns, in order, the files beside path whose names make them one run with
// it: SpikeGLX's triggers, Intan's files, numbered videos. Path itself is one of them.
func Pieces(path string, opts Options) []string {
	if opts.Alone {
		return []string{path}
	}
	return pieces.Around(path, opts.Reader)
}

// DecodePieces decodes the files of one run together, and yields the result or the
// error of each in their order. Each result's positions count from its own file's start.
func DecodePieces(ctx context.Context, paths []string, opts Options) iter.Seq2[*Result, error] {
	return func(yield func(*Result, error) bool) {
		// What the caller does with many results takes about as long as reading them.
		const half = 1 << 20
		progress, opts := opts.Reader.Progress, opts
		if progress == nil || len(paths) == 1 {
			progress = func(_, _ int64) {}
		} else {
			opts.Reader.Progress = func(done, total int64) { progress(int64(half*float64(done)/float64(max(total, 1))), 2*half) }
		}
		run := solveRun(ctx, paths, opts)
		for i := range paths {
			progress(half+half*int64(i)/int64(len(paths)), 2*half)
			if !yield(run.result(ctx, i)) {
				return
			}
		}
	}
}

// solvedRun is what decoding a run's files together gave.
type solvedRun struct {
	paths []string
	opts  Options
	// places has each file's index among the timeline's pieces, if it could be read with the others.
	places   map[int]int
	timeline *timeline
	err      error // why there is no timeline

	// These serve files that take their time from another recording.
	lenders lenders
	exposed *exposed
}

func solveRun(ctx context.Context, paths []string, opts Options) *solvedRun {
	if opts.SenderLogs == nil && len(paths) > 0 {
		opts.SenderLogs = &SenderLogs{*senderlog.Find(filepath.Dir(paths[0]), false)}
	}
	run := &solvedRun{paths: paths, opts: opts, places: map[int]int{}}
	if len(paths) < 2 || opts.Via != nil {
		return run
	}
	run.opts.Reader.Progress = nil
	traces, err := reader.ReadRun(ctx, paths, opts.Reader)
	// A piece that does not say where it lies would part those that do, so it is tried alone.
	placed := len(slices.DeleteFunc(slices.Clone(traces), func(t *trace.Trace) bool { return t == nil || t.RunStart == nil }))
	var read []*trace.Trace
	for i, t := range traces {
		if t != nil && (read == nil || t.Units == read[0].Units) && (t.RunStart != nil || 2*placed <= len(traces)) {
			run.places[i], read = len(read), append(read, t)
		}
	}
	if run.err = err; len(read) > 0 {
		run.timeline, run.err = solveTraces(opts, read...)
	}
	return run
}

// own returns the Result of one file by its own timecode. Names can deceive, so a file to which the
// run gives no time is tried alone.
func (run *solvedRun) own(ctx context.Context, i int) (*Result, error) {
	path, together := run.paths[i], run.err
	place, read := run.places[i]
	if read && run.timeline != nil {
		r, err := run.timeline.result(place, path, run.opts)
		if err == nil {
			return r, nil
		}
		together = err
	}
	r, err := decodeFile(ctx, path, run.opts)
	if err != nil && ctx.Err() == nil && together != nil && (read || len(run.places) == 0) {
		return nil, fmt.Errorf("%s, with the %d other pieces of its run: %w", path, len(run.paths)-1, together)
	}
	return r, err
}
