// Package harplog turns logs of Harp messages into CSV.
package harplog

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/rigclock/rigclock/link/harp"
	timecode "github.com/rigclock/rigclock/timecode/harp"
)

var errInterrupted = errors.New("interrupted: the table is incomplete")

// Dump writes the messages of logs, or of the logs in folders, to out as one table. It says what
// is wrong with a log on warnings, and goes on to the next; complete is false if one was unreadable.
func Dump(ctx context.Context, out, warnings io.Writer, names []string, epoch timecode.Epoch) (complete bool, err error) {
	logs, complete := surveyAll(ctx, warnings, names)
	for _, l := range logs {
		defer l.removeCopy()
	}
	if ctx.Err() != nil {
		return false, errInterrupted
	}
	if len(logs) == 0 {
		return false, nil
	}
	findDevices(warnings, logs)

	buffered := bufio.NewWriterSize(out, 64<<10)
	t := newTable(buffered, logs, epoch)
	if err := t.writeHeading(); err != nil {
		return false, err
	}
	var times *order
	for i, l := range logs {
		if i == 0 || series(l.name) == "" || series(l.name) != series(logs[i-1].name) {
			times = newOrder()
		}
		t.startFile(l)
		row := int64(0)
		damage, err := l.each(ctx, func(m harp.Message) error {
			row++
			times.see(m, row)
			return t.writeRow(m)
		})
		switch writeErr := buffered.Flush(); {
		case ctx.Err() != nil:
			return false, errInterrupted
		case writeErr != nil:
			return false, fmt.Errorf("writing the table: %w", writeErr)
		case err != nil:
			return false, fmt.Errorf("%s: %w", l.name, err)
		}
		for _, warning := range slices.Concat(l.warnings(damage), times.warnings(), t.warnings()) {
			fmt.Fprintf(warnings, "warning: %s: %s\n", l.name, warning)
		}
	}
	return complete, nil
}

// surveyAll returns the readable logs after a first pass over each, so that every row can have the same columns.
func surveyAll(ctx context.Context, warnings io.Writer, names []string) (logs []*log, complete bool) {
	complete = true
	fail := func(name string, err error) {
		if complete = false; ctx.Err() == nil {
			fmt.Fprintf(warnings, "%s: %v\n", name, err)
		}
	}
	for _, name := range names {
		files, err := logsIn(name)
		if err != nil {
			fail(name, err)
		}
		for _, file := range files {
			l := &log{name: file}
			if err := l.survey(ctx); err != nil {
				l.removeCopy()
				fail(file, err)
				continue
			}
			logs = append(logs, l)
		}
	}
	return logs, complete
}

// findDevices gives each log the description that lies beside it.
func findDevices(warnings io.Writer, logs []*log) {
	devices := map[string]device{}
	for _, l := range logs {
		path := filepath.Join(filepath.Dir(l.name), deviceFile)
		d, tried := devices[path]
		if !tried {
			var err error
			if d, err = readDevice(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
				fmt.Fprintf(warnings, "warning: %s cannot be read, so the registers have no names: %v\n", path, err)
			}
			devices[path] = d
		}
		l.device = d
	}
}
