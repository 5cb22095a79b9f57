package daemon

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/framelog"
	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/observer"
	"github.com/rigclock/rigclock/daemon/internal/spool"
	"github.com/rigclock/rigclock/daemon/status"
)

// What may wait for a disk that is full or hangs.
const (
	rowsInMemory    = 24 * 60
	secondsInMemory = 3600
)

// logs is every file that the loop's records go to. None of them can hold up the others.
type logs struct {
	log     *slog.Logger
	shared  *loop.Shared
	files   *framelog.Files
	builder framelog.Builder
	begun   bool
	outputs []loop.Output
	further *framelog.Outputs

	frames      *spool.Queue[func() error]
	furtherRows *spool.Queue[func() error]
	edges       *spool.Queue[[]byte] // nil unless asked for, like the next two
	narration   *spool.Queue[string]
	wire        *virtualWire
}

func openLogs(w *wiring, o Options, log *slog.Logger) (*logs, error) {
	l := &logs{log: log, files: framelog.Frames(w.config.Log.Dir), outputs: w.job.Loop.Outputs}
	// Seconds with many edges take more memory, so fewer of them may wait.
	busySeconds := max(60, secondsInMemory/(1+w.job.Loop.TraceLength()/1000))
	l.builder.Emit = l.addRow
	if path := w.config.Log.EdgeLog; path != "" {
		edgeLog, err := framelog.OpenEdgeLog(path)
		if err != nil {
			return nil, fmt.Errorf("cannot open the edge log: %w", err)
		}
		l.edges = spool.Start(busySeconds, edgeLog.Append)
	}
	if o.Virtual != "" {
		var err error
		if l.wire, err = openVirtualWire(o.Virtual, &w.job, busySeconds); err != nil {
			return nil, err
		}
	}
	if o.Narration != nil {
		l.narration = spool.Start(60, func(line string) error {
			_, _ = io.WriteString(o.Narration, line+"\n") // a closed pager must not stop the clock
			return nil
		})
	}
	call := func(write func() error) error { return write() }
	l.frames, l.furtherRows = spool.Start(rowsInMemory, call), spool.Start(secondsInMemory, call)
	l.further = framelog.NewOutputs(w.config.Log.Dir, l.outputs, l.furtherRows.Put)
	return l, nil
}

// follow starts the frame log. The check shows a bad folder long before the first row is due.
func (l *logs) follow(shared *loop.Shared) {
	l.shared = shared
	l.frames.Put(l.files.Check)
}

func (l *logs) add(number uint32, r *loop.Record, shares []loop.Share) {
	if r.Pulse == loop.Off && r.Packet == loop.Off && r.Events == 0 && r.Skipped == loop.Off {
		return
	}
	l.further.Add(r, shares)
	if !l.begun {
		l.begun = true
		second := r.Second
		l.frames.Put(func() error { return l.files.Begin(second) })
	}
	l.builder.Add(number, r)
	if l.edges != nil {
		l.edges.Put(framelog.EdgeRows(r, l.outputs, shares))
	}
	if l.narration != nil {
		l.narration.Put(narrate(r, l.outputs, shares))
	}
	if l.wire != nil {
		l.wire.add(r, shares)
	}
}

// flush ends the rows in progress, with a note on why.
func (l *logs) flush(note string) {
	l.builder.Flush(note)
	l.further.Flush(note)
}

func (l *logs) addRow(row framelog.Row) {
	l.frames.Put(func() error {
		err := l.files.Write(row.FirstSecond(), row.CSV())
		if err == nil {
			l.shared.Logged.Store(row.Records)
		}
		return err
	})
	if p := row.Pulses; p.Missing+p.Disturbed > 0 && row.Step == 0 {
		l.log.Warn(fmt.Sprintf("the IRIG-H frame of %s had %d pulses dropped and %d disturbed",
			time.Unix(row.EncodedTime, 0).UTC().Format("15:04 UTC"), p.Missing, p.Disturbed),
			"event", "frame_damaged", "encoded_time", row.EncodedTime, "notes", strings.Join(row.Notes, " "))
	}
}

func (l *logs) reportTo(o *observer.Observer) {
	h := l.frames.Health()
	o.LogFile(status.LogFile{
		Path: l.files.Path(), Error: describe("", h.Err),
		RowsWaiting: h.Waiting, RowsLost: h.Lost, SecondsLost: uint64(l.shared.Lost.Load()),
	})
	o.Problem("the output and trigger logs", trouble("the output or trigger log", "entries", l.furtherRows.Health()))
	if l.edges != nil {
		o.Warning("the edge log", trouble("the edge log", "seconds", l.edges.Health()))
	}
	if l.wire != nil {
		o.Problem("the VCD", trouble("the VCD", "seconds", l.wire.queue.Health()))
	}
}

func trouble(name, items string, h spool.Health) string {
	if h.Err == nil && h.Lost > 0 {
		return fmt.Sprintf("%s has lost %d %s", name, h.Lost, items)
	}
	return describe(name+" cannot be written: ", h.Err)
}

// describe returns an error as one line after a prefix, or "" for nil.
func describe(prefix string, err error) string {
	if err == nil {
		return ""
	}
	return prefix + strings.ReplaceAll(err.Error(), "\n", "; ")
}

// close fails if anything that was sent is not on disk.
func (l *logs) close() error {
	err := errors.Join(closeQueue(l.frames, "entries of the frame log"), closeQueue(l.furtherRows, "entries of the output and trigger logs"))
	if l.edges != nil {
		err = errors.Join(err, closeQueue(l.edges, "seconds of the edge log"))
	}
	if l.wire != nil {
		err = errors.Join(err, l.wire.close())
	}
	if l.narration != nil {
		l.narration.Close(time.Second)
	}
	return err
}

func closeQueue[T any](q *spool.Queue[T], items string) error {
	h := q.Close(3 * time.Second)
	if lost := uint64(h.Waiting) + h.Lost; lost > 0 {
		return fmt.Errorf("%d %s could not be written%s", lost, items, describe(": ", h.Err))
	}
	return nil
}
