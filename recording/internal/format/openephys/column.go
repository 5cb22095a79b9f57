package openephys

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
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
	// scale turns the seconds of timestamps.npy into sample numbers. It is 1 for integers.
	scale float64
}

// missingError is the path of a file that is not there.
type missingError string

func (e missingError) Error() string { return string(e) + " is missing" }
func (missingError) Unwrap() error   { return fs.ErrNotExist }

// openColumn opens the first of the named files that is there and sound. It takes
// fractions for the seconds of a stream with the given rate.
func openColumn(folder string, rate float64, names ...string) (*column, error) {
	var failure error
	for _, name := range names {
		path := filepath.Join(folder, name)
		if _, ok := firstOf(folder, name); !ok {
			failure = cmp.Or[error](failure, missingError(path))
			continue
		}
		f, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		c := &column{file: f, scale: 1}
		if err = c.readHeader(rate); err == nil {
			return c, nil
		}
		c.close()
		failure = cmp.Or(failure, fmt.Errorf("%s: %w", path, err))
	}
	return nil, failure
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

func (c *column) readHeader(rate float64) error {
	header, err := npy.ReadHeader(c.file)
	if err != nil {
		return err
	}
	if c.typ = header.Type; len(header.Fields) > 0 || !c.typ.Numeric() {
		return errors.New("it holds no numbers")
	}
	if c.offset, err = c.file.Seek(0, io.SeekCurrent); err != nil {
		return err
	}
	size, err := c.file.Seek(0, io.SeekEnd)
	c.length = (size - c.offset) / int64(c.typ.Size())
	if err != nil || c.typ.Kind() != 'f' {
		return err
	}
	// Once the GUI has synchronised a stream, its seconds are those of another's clock.
	c.scale = rate
	const looks = 16
	for i := range min(c.length, looks) {
		var v [1]float64
		if err := c.read(v[:], (c.length-1)*i/(looks-1)); err != nil {
			return err
		}
		if !(v[0] >= 0 && math.Abs(v[0]-math.Round(v[0])) < 1e-3) {
			return errors.New("its seconds are not whole samples of this stream")
		}
	}
	return nil
}

func (c *column) close() { _ = c.file.Close() }

// read fills dst from the given item on. A float64 holds any sample number exactly.
func (c *column) read(dst []float64, first int64) error {
	raw := make([]byte, len(dst)*c.typ.Size())
	if _, err := c.file.ReadAt(raw, c.offset+first*int64(c.typ.Size())); err != nil {
		return err
	}
	c.typ.Floats(dst, raw)
	for i := range dst {
		dst[i] *= c.scale
	}
	return nil
}

func (c *column) at(i int64) (int64, error) {
	var v [1]float64
	err := c.read(v[:], i)
	return int64(math.Round(v[0])), err
}
