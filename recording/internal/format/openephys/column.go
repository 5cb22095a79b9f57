package openephys

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
)

// column is an open .npy file of integers. Its length comes from its size, because
// the GUI puts the length in the header only when a recording stops cleanly.
type column struct {
	file   *os.File
	typ    npy.Type
	offset int64
	length int64
}

// openColumn opens the first of the named files that the folder has.
func openColumn(folder string, names ...string) (*column, error) {
	path, ok := firstOf(folder, names...)
	if !ok {
		return nil, fmt.Errorf("%s is missing: %w", path, fs.ErrNotExist)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	c := &column{file: f}
	if err := c.readHeader(); err != nil {
		c.close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}

// firstOf returns the path of the first name that is a file, or else of the very first.
func firstOf(folder string, names ...string) (path string, ok bool) {
	for _, name := range names {
		if info, err := os.Stat(filepath.Join(folder, name)); err == nil && info.Mode().IsRegular() {
			return filepath.Join(folder, name), true
		}
	}
	return filepath.Join(folder, names[0]), false
}

func (c *column) readHeader() error {
	header, err := npy.ReadHeader(c.file)
	if err != nil {
		return err
	}
	if c.typ = header.Type; len(header.Fields) > 0 || !c.typ.Numeric() || c.typ.Kind() != 'i' && c.typ.Kind() != 'u' {
		return errors.New("it holds no integers; sample_numbers.npy may be missing beside it")
	}
	if c.offset, err = c.file.Seek(0, io.SeekCurrent); err != nil {
		return err
	}
	size, err := c.file.Seek(0, io.SeekEnd)
	c.length = (size - c.offset) / int64(c.typ.Size())
	return err
}

func (c *column) close() { _ = c.file.Close() }

// read fills dst from the given item on. A float64 holds any sample number exactly.
func (c *column) read(dst []float64, first int64) error {
	raw := make([]byte, len(dst)*c.typ.Size())
	if _, err := c.file.ReadAt(raw, c.offset+first*int64(c.typ.Size())); err != nil {
		return err
	}
	c.typ.Floats(dst, raw)
	return nil
}

func (c *column) at(i int64) (int64, error) {
	var v [1]float64
	err := c.read(v[:], i)
	return int64(v[0]), err
}
