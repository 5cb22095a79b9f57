package npy

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"unicode/utf8"
)

// These limit an array that is read whole, since a small archive can unpack to any
// size.
const (
	// MaxItems is a row a second for 92 days, or a row a frame for 74 hours at 30 a second.
	MaxItems      = 8_000_000
	MaxArrayBytes = 32 * MaxItems
	maxItemBytes  = 32 << 20 // for text
)

// Array is a whole array in memory.
type Array struct {
	Header
	Data []byte
}

// Read reads a whole .npy file. To stream one, use ReadHeader and Type.Floats.
func Read(r io.Reader) (Array, error) {
	h, err := ReadHeader(r)
	if err != nil {
		return Array{}, err
	}
	size := h.Len() * int64(h.ItemSize())
	switch {
	case h.Len() > MaxItems:
		return Array{}, fmt.Errorf("the array has %d values, and the limit is %d", h.Len(), MaxItems)
	case h.ItemSize() > maxItemBytes:
		return Array{}, fmt.Errorf("a value of the array has %d bytes, and the limit is %d", h.ItemSize(), maxItemBytes)
	case size > MaxArrayBytes:
		return Array{}, fmt.Errorf("the array has %d bytes, and the limit is %d", size, MaxArrayBytes)
	}
	// Reading one byte further makes an archive verify its checksum.
	data := make([]byte, size+1)
	n, err := io.ReadFull(r, data)
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return Array{}, err
	}
	if int64(n) < size {
		return Array{}, fmt.Errorf("the array is cut off after %d of %d bytes", n, size)
	}
	return Array{h, data[:size]}, nil
}

// Write writes a as a .npy file.
func (a Array) Write(w io.Writer) error {
	if err := WriteHeader(w, a.Header); err != nil {
		return err
	}
	_, err := w.Write(a.Data)
	return err
}

// Vector returns values as a one-dimensional array.
func Vector(values []float64) Array {
	data := make([]byte, 0, 8*len(values))
	for _, v := range values {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
	}
	return Array{Header{Type: Float64, Shape: []int64{int64(len(values))}}, data}
}

// Scalar returns value as a 0-d array.
func Scalar(value float64) Array {
	a := Vector([]float64{value})
	a.Shape = nil
	return a
}

// String returns s as a 0-d array.
func String(s string) Array {
	n := max(utf8.RuneCountInString(s), 1)
	return Array{Header{Type: TextType(n)}, AppendText(nil, s, n)}
}

// AppendText appends s as a value of TextType(n), cut or padded to fit.
func AppendText(data []byte, s string, n int) []byte {
	runes := make([]rune, n)
	copy(runes, []rune(s))
	for _, r := range runes {
		data = binary.LittleEndian.AppendUint32(data, uint32(r))
	}
	return data
}

// Floats returns every item of a numeric array, in the order stored.
func (a Array) Floats() ([]float64, error) {
	if !a.Type.Numeric() {
		return nil, fmt.Errorf("the array holds no plain numbers (its type is %q)", a.Type)
	}
	values := make([]float64, a.Len())
	a.Type.Floats(values, a.Data)
	return values, nil
}

// Text returns the string in an array of one item.
func (a Array) Text() (string, error) {
	if a.Len() == 1 && a.Type.Kind() == 'S' {
		return string(bytes.TrimRight(a.Data, "\x00")), nil
	}
	if a.Len() != 1 || a.Type.Kind() != 'U' {
		return "", fmt.Errorf("the array is not one string (it has %d items of type %q)", a.Len(), a.Type)
	}
	var order binary.ByteOrder = binary.LittleEndian
	if a.Type[0] == '>' {
		order = binary.BigEndian
	}
	var text strings.Builder
	for i := 0; i < len(a.Data); i += 4 {
		text.WriteRune(rune(order.Uint32(a.Data[i:])))
	}
	return strings.TrimRight(text.String(), "\x00"), nil
}

// Field returns one field of a structured array as an array of its own.
func (a Array) Field(name string) (Array, error) {
	offset, stride := 0, a.ItemSize()
	for _, f := range a.Fields {
		size := f.Type.Size()
		if f.Name == name {
			column := Array{Header: Header{Type: f.Type, Fortran: a.Fortran, Shape: a.Shape}}
			for ; offset < len(a.Data); offset += stride {
				column.Data = append(column.Data, a.Data[offset:offset+size]...)
			}
			return column, nil
		}
		offset += size
	}
	return Array{}, fmt.Errorf("the array has no field %q", name)
}
