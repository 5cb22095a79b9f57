// Package atomicfile writes a file so that it appears whole or not at all, and
// never in place of an input.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Check fails if writing path would replace one of inputs under any of its names
// (links included), or anything that is not an ordinary file.
func Check(path string, inputs ...string) error {
	target, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return writeError(path, err)
	}
	if !target.Mode().IsRegular() {
		return fmt.Errorf("cannot write %s: it is a folder or a device; choose another name", path)
	}
	for _, input := range inputs {
		if info, err := os.Stat(input); err == nil && os.SameFile(target, info) {
			return fmt.Errorf("will not write %s: it would replace the input %s; choose another name", path, input)
		}
	}
	return nil
}

// File is an output under a temporary name. Call Discard, or Commit, or both.
type File struct {
	*os.File
	path string
}

// Create starts the file that Commit will put at path. It fails as Check does.
func Create(path string, inputs ...string) (*File, error) {
	if err := Check(path, inputs...); err != nil {
		return nil, err
	}
	// Not os.CreateTemp: its mode 0600 would hide the result from the rest of a lab.
	temporary := filepath.Join(filepath.Dir(path), ".rigclock-"+rand.Text()[:10]+".tmp")
	f, err := os.OpenFile(temporary, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, writeError(path, err)
	}
	return &File{f, path}, nil
}

// Commit puts the file on the disk and then gives it its name.
func (f *File) Commit() error {
	err := f.Sync()
	if err == nil {
		err = f.Close()
	}
	if err == nil {
		err = os.Rename(f.Name(), f.path)
	}
	if err != nil {
		f.Discard()
		return writeError(f.path, err)
	}
	return nil
}

// Discard removes the file unless it was committed. It is meant to be deferred.
func (f *File) Discard() {
	// Both fail after a Commit, and otherwise the caller already has a better error.
	_ = f.Close()
	_ = os.Remove(f.Name())
}

// Write puts at path what write produces, or leaves path alone if write fails.
// The writer is buffered, and reports any failed write again at the end.
func Write(path string, inputs []string, write func(io.Writer) error) error {
	f, err := Create(path, inputs...)
	if err != nil {
		return err
	}
	defer f.Discard()
	w := bufio.NewWriterSize(f, 1<<16)
	if err := write(w); err != nil {
		return err
	}
	if err := w.Flush(); err != nil {
		return writeError(path, err)
	}
	return f.Commit()
}

// writeError names the file that the user asked for, not the temporary one.
func writeError(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot write %s: %w; choose a folder that exists, has room and may be written to", path, err)
}
