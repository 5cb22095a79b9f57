package recording

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Destination says where a Result's files go. The zero value is beside the input.
type Destination struct {
	// Dir is made if it does not exist.
	Dir string
	// Pulses, if not empty, is the whole path of the pulses NPZ.
	Pulses string
}

// Path returns the path of the output that ends in suffix, such as ".report.html".
func (d Destination) Path(input, suffix string) string {
	if d.Dir == "" {
		return input + suffix
	}
	return filepath.Join(d.Dir, filepath.Base(input)+suffix)
}

// For returns d, unless it holds the outputs of another recording of the same name,
// as every continuous.dat is. Then it returns a folder within d, named for what tells
// the two apart. Asked again for the same recording, it gives the same answer.
func (d Destination) For(r *Result) Destination {
	other := d.occupant(r)
	if other == nil {
		return d
	}
	name := r.origin().apartFrom(other.origin())
	folder := filepath.Join(filepath.Dir(d.Path(r.Input, "")), name)
	d.Dir = folder
	for n := 2; d.occupant(r) != nil || isFile(d.Dir); n++ {
		d.Dir = fmt.Sprintf("%s-%d", folder, n)
	}
	return d
}

// occupant returns another recording's table that writing r to d would replace or outdate.
func (d Destination) occupant(r *Result) *ClockTable {
	beside := sameFile(filepath.Dir(d.Path(r.Input, "")), filepath.Dir(r.Input))
	for n := range 2 {
		if table, err := LoadClockTable(d.Path(r.Input, tableSuffix(n))); err == nil && !r.owns(table, beside) {
			return table
		}
	}
	return nil
}

// owns reports whether a table under r's name came from r's recording, which may have
// been moved, or copied with its outputs, since then.
func (r *Result) owns(table *ClockTable, beside bool) bool {
	now, then := r.origin(), table.origin()
	switch {
	case then.path != "" && now.part != then.part:
		return false
	case now.path == then.path || sameFile(now.path, then.path):
		return true
	case isFile(then.path):
		return beside && now.bytes == then.bytes
	}
	// The table's recording is gone from where it was, or an earlier release left that unsaid.
	row := len(table.source) / 2
	sameTime := math.Abs(timeOf(r.Tables, table.source[row])-table.reference[row]) < 2*r.WorstUncertaintySeconds+1e-3
	return beside || sameTime && (then.path == "" || now.bytes == then.bytes)
}

// source tells a recording from others of its name.
type source struct {
	path  string // absolute
	bytes int64
	part  string
}

func sourceOf(path, part string) source {
	s := source{path: path, part: part}
	if absolute, err := filepath.Abs(path); err == nil {
		s.path = absolute
	}
	if info, err := os.Stat(path); err == nil {
		s.bytes = info.Size()
	}
	return s
}

func (t *ClockTable) origin() source {
	return source{t.metadata.SourcePath, t.metadata.SourceBytes, t.metadata.SourcePart}
}

func (r *Result) origin() source {
	if len(r.Tables) == 0 {
		return sourceOf(r.Input, "")
	}
	return r.Tables[0].origin()
}

// apartFrom returns a folder's name for s: its part, or the nearest folder above it
// that the other does not have.
func (s source) apartFrom(other source) string {
	if s.part != "" && s.part != other.part {
		return strings.ReplaceAll(s.part, " ", "-")
	}
	theirs := strings.Split(filepath.Dir(other.path), string(filepath.Separator))
	for _, name := range slices.Backward(strings.Split(filepath.Dir(s.path), string(filepath.Separator))) {
		if filepath.IsLocal(name) && !slices.Contains(theirs, name) {
			return name
		}
	}
	return "another"
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}
