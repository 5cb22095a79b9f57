package recording

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/clock/label"
	"github.com/rigclock/rigclock/recording/internal/clock/solve"
	"github.com/rigclock/rigclock/recording/internal/pieces"
	"github.com/rigclock/rigclock/recording/internal/reader"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Decode reads the recording at path and works out its UTC. It writes nothing. The
// path is a recording, a folder that holds one recording, or a pulses NPZ. A piece of
// a run is decoded with the others; [DecodePieces] gives the results of all.
//
// A file without a timecode gives a [*NoTimecodeError], and a folder of several
// recordings a [*SeveralError].
func Decode(ctx context.Context, path string, opts Options) (*Result, error) {
	// Outputs are named after a folder's recording, not after the folder.
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		if found, err := reader.Find(path); err == nil && len(found) == 1 {
			if opts.SenderLogs == nil {
				opts.SenderLogs = FindSenderLogs(path)
			}
			path = found[0].Path
		}
	}
	paths := Pieces(path, opts)
	return solveRun(ctx, paths, opts).result(ctx, slices.Index(paths, path))
}

// decodeFile decodes a file by its own timecode alone.
func decodeFile(ctx context.Context, path string, opts Options) (*Result, error) {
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

func decodeTrace(path string, t *trace.Trace, opts Options) (*Result, error) {
	timeline, err := solveTraces(opts, t)
	if err != nil {
		return nil, err
	}
	return timeline.result(0, path, opts)
}

// solveTraces finds the times of a run's pieces.
func solveTraces(opts Options, traces ...*trace.Trace) (*timeline, error) {
	run := pieces.Lay(traces...)
	solution, err := solve.Solve(run.Trace, solve.Options{
		Sender:        label.Sender{Zone: opts.SenderZone, DayFromZero: opts.DayFromZero},
		ConfirmedOnly: opts.ConfirmedOnly,
	})
	if errors.Is(err, solve.ErrNoTimecode) {
		return nil, &NoTimecodeError{Reason: err.Error()}
	}
	if err != nil {
		return nil, err
	}
	return newTimeline(run, solution), nil
}

// result returns the Result of one of the timeline's pieces, which is the file at path.
func (t *timeline) result(piece int, path string, opts Options) (*Result, error) {
	c := t.cut(piece, path)
	if len(c.parts) == 0 {
		return nil, fmt.Errorf("the run's timecode gives this piece no time: %s", t.whyUnmapped(c.place.Extent()))
	}
	if c.contradicted() {
		return nil, errors.New("this piece's own pulses contradict the place in the run that its file states; check its firstSample or timestamps")
	}
	log, err := c.logged(opts.SenderLogs)
	if err != nil {
		return nil, err
	}
	tables, err := c.tables()
	if err != nil {
		return nil, err
	}
	frames, pulses := c.framesAndPulses()
	summary := c.judged(c.summary(path, tables, len(frames), log, opts), tables, log, opts)
	read := c.place.Trace
	r := &Result{
		Summary: summary, Tables: described(tables, summary, sourceOf(path, read.Part), log), Pulses: pulses, Frames: frames,
		Preview: c.preview(), Picture: read.Picture, Files: slices.Concat(read.Files, log.files()),
	}
	if opts.OmitEvents {
		r.omitted = c.events(tables)
	} else {
		r.Events = slices.Collect(c.events(tables))
	}
	return r, nil
}
