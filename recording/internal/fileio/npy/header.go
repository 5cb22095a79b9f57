// Package npy reads and writes NumPy's .npy and .npz files, as the documentation
// of numpy.lib.format describes them.
//
// It stands in for npyio, whose reader panics on a header without a line end,
// trusts the lengths in a file, and does not take a structured type apart.
package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// Magic starts every .npy file.
const Magic = "\x93NUMPY"

const (
	maxHeaderBytes = 1 << 16
	maxItems       = 1 << 40
)

// Field is one member of a structured type.
type Field struct {
	Name string
	Type Type
}

// Header describes the items that follow it.
type Header struct {
	Type    Type    // of an item, unless there are Fields
	Fields  []Field // of an item of a structured array, packed in this order
	Fortran bool    // the first index varies fastest
	Shape   []int64 // empty for a single value
}

// Len returns the number of items.
func (h Header) Len() int64 {
	n := int64(1)
	for _, size := range h.Shape {
		n *= size
	}
	return n
}

// ItemSize returns the bytes in one item.
func (h Header) ItemSize() int {
	size := h.Type.Size()
	for _, f := range h.Fields {
		size += f.Type.Size()
	}
	return size
}

var (
	descrPattern   = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([^'"]*)['"]|\[([^\]]*)\])`)
	fieldPattern   = regexp.MustCompile(`^\s*\(\s*['"]([^'"]*)['"]\s*,\s*['"]([^'"]*)['"]\s*\)\s*,?\s*`)
	fortranPattern = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapePattern   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
)

// ReadHeader reads a header and no more, so that r is left at the first item.
func ReadHeader(r io.Reader) (Header, error) {
	var start [len(Magic) + 2]byte
	if _, err := io.ReadFull(r, start[:]); err != nil || string(start[:len(Magic)]) != Magic {
		return Header{}, errors.New("not a NumPy .npy array")
	}
	var length [4]byte
	lengthBytes := 4
	switch version := start[len(Magic)]; version {
	case 1:
		lengthBytes = 2
	case 2, 3:
	default:
		return Header{}, fmt.Errorf("version %d of the .npy format is unknown", version)
	}
	if _, err := io.ReadFull(r, length[:lengthBytes]); err != nil {
		return Header{}, fmt.Errorf("the .npy header is cut off: %w", err)
	}
	n := binary.LittleEndian.Uint32(length[:])
	if n > maxHeaderBytes {
		return Header{}, fmt.Errorf("the .npy header claims %d bytes, and the limit is %d", n, maxHeaderBytes)
	}
	text := make([]byte, n)
	if _, err := io.ReadFull(r, text); err != nil {
		return Header{}, fmt.Errorf("the .npy header is cut off: %w", err)
	}
	return parseHeader(string(text))
}

func parseHeader(text string) (Header, error) {
	descr := descrPattern.FindStringSubmatch(text)
	fortran := fortranPattern.FindStringSubmatch(text)
	shape := shapePattern.FindStringSubmatch(text)
	if descr == nil || fortran == nil || shape == nil {
		return Header{}, errors.New("the .npy header lacks its type, order or shape")
	}
	h := Header{Type: Type(descr[1]), Fortran: fortran[1] == "True"}
	for rest := descr[2]; rest != ""; {
		field := fieldPattern.FindStringSubmatch(rest)
		if field == nil {
			return Header{}, errors.New("the array has nested fields, which are not supported")
		}
		if err := Type(field[2]).check(); err != nil {
			return Header{}, err
		}
		h.Fields = append(h.Fields, Field{field[1], Type(field[2])})
		rest = rest[len(field[0]):]
	}
	if h.Fields == nil {
		if err := h.Type.check(); err != nil {
			return Header{}, err
		}
	}
	bytes := float64(h.Type.Size())
	for _, f := range h.Fields {
		bytes += float64(f.Type.Size())
	}
	items := 1.0
	for _, word := range strings.Fields(strings.ReplaceAll(shape[1], ",", " ")) {
		// Python 2 wrote long integers with an L.
		size, err := strconv.ParseInt(strings.TrimSuffix(word, "L"), 10, 64)
		items *= max(float64(size), 1)
		if err != nil || size < 0 || items > maxItems {
			return Header{}, fmt.Errorf("the .npy header has the impossible shape (%.40s)", shape[1])
		}
		h.Shape = append(h.Shape, size)
	}
	if bytes > math.MaxInt32 || bytes*items > 1<<60 {
		return Header{}, errors.New("the .npy header describes an impossibly large array")
	}
	return h, nil
}

// WriteHeader writes h. The items are to follow it.
func WriteHeader(w io.Writer, h Header) error {
	descr := "'" + string(h.Type) + "'"
	if h.Fields != nil {
		var fields []string
		for _, f := range h.Fields {
			fields = append(fields, fmt.Sprintf("('%s', '%s')", f.Name, f.Type))
		}
		descr = "[" + strings.Join(fields, ", ") + "]"
	}
	var sizes []string
	for _, size := range h.Shape {
		sizes = append(sizes, strconv.FormatInt(size, 10))
	}
	shape := strings.Join(sizes, ", ")
	if len(sizes) == 1 {
		shape += ","
	}
	order := "False"
	if h.Fortran {
		order = "True"
	}
	text := fmt.Sprintf("{'descr': %s, 'fortran_order': %s, 'shape': (%s), }", descr, order, shape)
	const prefix, alignment = len(Magic) + 4, 64
	text += strings.Repeat(" ", alignment-1-(prefix+len(text))%alignment) + "\n"
	start := binary.LittleEndian.AppendUint16([]byte(Magic+"\x01\x00"), uint16(len(text)))
	_, err := w.Write(append(start, text...))
	return err
}
