package npy

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"
)

// Member is one named array of an NPZ file.
type Member struct {
	Name  string
	Array Array
}

// WriteNPZ writes a compressed NPZ file. The same members give the same bytes.
func WriteNPZ(w io.Writer, members ...Member) error {
	archive := zip.NewWriter(w)
	for _, m := range members {
		file, err := archive.CreateHeader(&zip.FileHeader{
			Name:     m.Name + ".npy",
			Method:   zip.Deflate,
			Modified: time.Date(1980, time.January, 1, 0, 0, 0, 0, time.UTC),
		})
		if err != nil {
			return err
		}
		if err := m.Array.Write(file); err != nil {
			return err
		}
	}
	return archive.Close()
}

// NPZ is an open NPZ file. A member is read only when asked for, so one that
// holds pickled objects does no harm.
type NPZ struct{ archive *zip.ReadCloser }

// OpenNPZ opens an NPZ file. Its errors name the file; those of NPZ's methods name the array.
func OpenNPZ(path string) (*NPZ, error) {
	archive, err := zip.OpenReader(path)
	if errors.As(err, new(*fs.PathError)) {
		return nil, err
	}
	if err != nil {
		return nil, fmt.Errorf("%s is not an NPZ file, or is cut off: %w", path, err)
	}
	return &NPZ{archive}, nil
}

// Close closes the file.
func (z *NPZ) Close() {
	_ = z.archive.Close() // It was only read.
}

// Has reports whether there is an array of that name.
func (z *NPZ) Has(name string) bool {
	_, err := fs.Stat(z.archive, name+".npy")
	return err == nil
}

// Array reads an array.
func (z *NPZ) Array(name string) (Array, error) {
	return member(z, name, func(a Array) (Array, error) { return a, nil })
}

// Floats reads a numeric array.
func (z *NPZ) Floats(name string) ([]float64, error) { return member(z, name, Array.Floats) }

// Text reads an array of one string.
func (z *NPZ) Text(name string) (string, error) { return member(z, name, Array.Text) }

// Float reads an array of one number.
func (z *NPZ) Float(name string) (float64, error) {
	values, err := z.Floats(name)
	if err != nil {
		return 0, err
	}
	if len(values) != 1 {
		return 0, fmt.Errorf("array %q has %d values, where one belongs", name, len(values))
	}
	return values[0], nil
}

func member[T any](z *NPZ, name string, convert func(Array) (T, error)) (value T, err error) {
	if !z.Has(name) {
		return value, fmt.Errorf("there is no array %q", name)
	}
	file, err := z.archive.Open(name + ".npy")
	if err != nil {
		return value, fmt.Errorf("array %q: %w", name, err)
	}
	defer file.Close() //nolint:errcheck // It is only read.
	a, err := Read(file)
	if err == nil {
		value, err = convert(a)
	}
	if err != nil {
		return value, fmt.Errorf("array %q: %w", name, err)
	}
	return value, nil
}
