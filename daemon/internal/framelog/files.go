package framelog

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"
)

// Files is a log with a new file for each run and for each UTC day.
type Files struct {
	dir, name, header string

	file appender
	day  time.Time
	path atomic.Pointer[string]
}

// Frames returns the frame log in a folder.
func Frames(dir string) *Files {
	return &Files{dir: dir, name: "irig_output_timestamps", header: Header}
}

// Path returns the file being written, or "". It may be called at any time.
func (f *Files) Path() string {
	if path := f.path.Load(); path != nil {
		return *path
	}
	return ""
}

// Check tells whether the folder can be written, and leaves no file in it.
func (f *Files) Check() error {
	if err := os.MkdirAll(f.dir, 0o755); err != nil {
		return err
	}
	probe, err := os.CreateTemp(f.dir, ".check")
	if err != nil {
		return fmt.Errorf("cannot create a file in %s: %w", f.dir, errors.Unwrap(err))
	}
	_, err = probe.WriteString(f.header)
	return errors.Join(err, probe.Close(), os.Remove(probe.Name()))
}

// Begin makes sure that the file for the given Unix second's day exists.
func (f *Files) Begin(second int64) error {
	start := time.Unix(second, 0).UTC()
	if day := start.Truncate(24 * time.Hour); f.file.path == "" || !day.Equal(f.day) {
		path, err := f.create(start)
		if err != nil {
			return err
		}
		f.file, f.day = appender{path: path, header: f.header, sync: true}, day
		f.path.Store(&path)
	}
	return f.file.append(nil)
}

// Write puts rows on disk, in the file for the given Unix second's day.
func (f *Files) Write(second int64, rows []byte) error {
	if err := f.Begin(second); err != nil {
		return err
	}
	return f.file.append(rows)
}

// create never takes an old file's name, which a stepped clock or a quick restart could repeat.
func (f *Files) create(start time.Time) (string, error) {
	if err := os.MkdirAll(f.dir, 0o755); err != nil {
		return "", err
	}
	stem := filepath.Join(f.dir, f.name+start.Format("_2006-01-02_15-04-05"))
	path := stem + ".csv"
	for n := 2; ; n++ {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
		if err == nil {
			return path, file.Close()
		}
		if !errors.Is(err, fs.ErrExist) {
			return "", err
		}
		path = fmt.Sprintf("%s_%d.csv", stem, n)
	}
}

// appender adds whole lines to a CSV file. It opens the file each time, so that
// rows do not vanish into one that was deleted, moved or remounted.
type appender struct {
	path, header string
	sync         bool

	torn     bool // the last write failed, and may have left part of a line
	goodSize int64
}

func (a *appender) append(lines []byte) (err error) {
	if err := os.MkdirAll(filepath.Dir(a.path), 0o755); err != nil {
		return err
	}
	file, err := os.OpenFile(a.path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o644)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	size := info.Size()
	if a.torn && size > a.goodSize {
		if err := file.Truncate(a.goodSize); err != nil {
			return err
		}
		size = a.goodSize
	}
	if size == 0 {
		lines = append([]byte(a.header), lines...)
	}
	if len(lines) > 0 {
		if _, err = file.Write(lines); err == nil && a.sync {
			err = file.Sync()
		}
	}
	a.torn, a.goodSize = err != nil, size
	if a.torn {
		_ = file.Truncate(size) // tried again before the next write
	}
	return err
}
