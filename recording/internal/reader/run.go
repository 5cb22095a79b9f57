package reader

import (
	"context"
	"fmt"

	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Member returns the run that a file's name makes it a piece of. Its Run is empty if
// there is none.
func Member(path string, opts Options) trace.Member {
	f, err := formatOf(path, opts)
	if err != nil || f.Member == nil {
		return trace.Member{}
	}
	m := f.Member(path)
	if m.Run != "" {
		m.Run = f.Name + " " + m.Run
	}
	return m
}

// ReadRun returns a trace for each piece of a run. The paths are those of one
// [Member]'s Run, in order. A piece that cannot be read is nil, and [Read] says why.
func ReadRun(ctx context.Context, paths []string, opts Options) ([]*trace.Trace, error) {
	if err := format.Check(opts); err != nil {
		return nil, err
	}
	f, err := formatOf(paths[0], opts)
	for i := 1; err != nil && i < len(paths); i++ {
		f, err = formatOf(paths[i], opts)
	}
	if err != nil {
		return nil, err
	}
	if f.ReadRun == nil {
		return nil, fmt.Errorf("%s is no piece of a run", paths[0])
	}
	traces, err := f.ReadRun(ctx, paths, opts)
	if err != nil {
		return nil, named(paths[0], err)
	}
	for i, t := range traces {
		if t != nil {
			complete(t, f, paths[i])
		}
	}
	return traces, nil
}
