package recording

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/fileio/atomicfile"
	"github.com/rigclock/rigclock/recording/internal/fileio/readonly"
)

// tableSuffix names table n, from 1, of several, or with 0 the only one.
func tableSuffix(n int) string {
	if n == 0 {
		return ".clocktable.npz"
	}
	return fmt.Sprintf(".segment%d.clocktable.npz", n)
}

// Write stores the pulses NPZ, the clock tables, the frames CSV and, if there are
// events or losses, their CSVs, and returns the paths. Each is written atomically,
// and none is if one would replace an input, or the outputs of another recording:
// [Destination.For] finds a place where none does.
func (r *Result) Write(d Destination) ([]string, error) {
	if other := d.occupant(r); other != nil {
		return nil, fmt.Errorf("will not write %s: the outputs there are those of another recording, %s; choose another folder",
			d.Path(r.Input, ".*"), strings.TrimSpace(cmp.Or(other.metadata.SourcePath, "of the same name")+" "+other.metadata.SourcePart))
	}
	type output struct {
		path  string
		write func(io.Writer) error
	}
	outputs := []output{{d.Path(r.Input, ".pulses.npz"), r.writePulses}}
	if d.Pulses != "" {
		outputs[0].path = d.Pulses
	}
	for i, table := range r.Tables {
		if len(r.Tables) > 1 {
			i++
		}
		outputs = append(outputs, output{d.Path(r.Input, tableSuffix(i)), table.write})
	}
	outputs = append(outputs, output{d.Path(r.Input, ".frames.csv"), r.writeFrames})
	for range r.allEvents() {
		outputs = append(outputs, output{d.Path(r.Input, ".events.csv"), r.writeEvents})
		break
	}
	if len(r.Losses) > 0 {
		outputs = append(outputs, output{d.Path(r.Input, lossesSuffix), r.writeLosses})
	}

	var paths []string
	for i, o := range outputs {
		if err := atomicfile.Check(o.path, r.Files...); err != nil {
			return nil, err
		}
		if i > 0 && sameName(o.path, outputs[0].path) {
			return nil, fmt.Errorf("will not write the pulses to %s: another output has that name; choose another", o.path)
		}
		paths = append(paths, o.path)
	}
	if d.Dir != "" {
		if err := os.MkdirAll(d.Dir, 0o777); err != nil {
			return nil, readonly.Explain(fmt.Errorf("cannot make the output folder: %w", err), d.Dir)
		}
	}
	for i, o := range outputs {
		if err := atomicfile.Write(o.path, r.Files, o.write); err != nil {
			return paths[:i], readonly.Explain(err, filepath.Dir(o.path))
		}
	}
	return paths, errors.Join(r.removeStaleTables(d), r.removeStaleLosses(d))
}

func sameName(a, b string) bool {
	a, errA := filepath.Abs(a)
	b, errB := filepath.Abs(b)
	return errA == nil && errB == nil && a == b
}

// removeStaleTables removes the tables that an earlier run, with other options, wrote
// for this input under names that this run does not use. They would pass for its result.
func (r *Result) removeStaleTables(d Destination) error {
	for n := 0; ; n++ {
		if several := len(r.Tables) > 1; several == (n > 0) && n <= len(r.Tables) {
			continue
		}
		path := d.Path(r.Input, tableSuffix(n))
		table, err := LoadClockTable(path)
		if n > 0 && err != nil {
			return nil //nolint:nilerr // There are no more, or the file is not ours to remove.
		}
		if err == nil && table.metadata.FormatVersion > 0 && table.metadata.SourceFile == filepath.Base(r.Input) {
			if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return fmt.Errorf("an earlier run's clock table is out of date; remove it: %w", err)
			}
		}
	}
}

// removeStaleLosses removes the list of an earlier run, if this one found no loss.
func (r *Result) removeStaleLosses(d Destination) error {
	path := d.Path(r.Input, lossesSuffix)
	if old, _ := os.ReadFile(path); len(r.Losses) == 0 && bytes.HasPrefix(old, []byte(lossesHeader+utcHeader)) {
		if err := os.Remove(path); err != nil {
			return fmt.Errorf("an earlier run's list of losses is out of date; remove it: %w", err)
		}
	}
	return nil
}
