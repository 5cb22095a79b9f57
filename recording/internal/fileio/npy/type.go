package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Type is a NumPy type string: byte order, kind and size, as in "<f8".
type Type string

// The types that rigclock writes.
const (
	Float64 Type = "<f8"
	Int8    Type = "|i1"
	Int32   Type = "<i4"
	Int64   Type = "<i8"
	Uint64  Type = "<u8"
)

// TextType returns the type of a string of up to n characters.
func TextType(n int) Type { return Type("<U" + strconv.Itoa(max(n, 1))) }

// Kind returns NumPy's letter for the type: f, i, u, b, U, S and so on.
func (t Type) Kind() byte {
	if len(t) < 2 {
		return 0
	}
	return t[1]
}

// Size returns the bytes in a value, or 0 if t is no valid type.
func (t Type) Size() int {
	if len(t) < 3 {
		return 0
	}
	n, err := strconv.Atoi(string(t[2:]))
	if err != nil || n < 0 || n > 1<<28 {
		return 0
	}
	if t.Kind() == 'U' {
		return 4 * n
	}
	return n
}

// Numeric reports whether Floats can convert the type.
func (t Type) Numeric() bool {
	size := t.Size()
	switch t.Kind() {
	case 'f':
		return size == 4 || size == 8
	case 'i', 'u', 'b':
		return size == 1 || size == 2 || size == 4 || size == 8
	}
	return false
}

func (t Type) check() error {
	if t.Kind() == 'O' {
		return errors.New("the array holds pickled Python objects; save it again as plain numbers")
	}
	if t.Size() == 0 || !strings.ContainsAny(string(t[:1]), "<>|=") {
		return fmt.Errorf("the array's type %.20q is not supported", string(t))
	}
	return nil
}

// Floats fills dst with the first len(dst) values in src. The type must be Numeric.
func (t Type) Floats(dst []float64, src []byte) {
	size, kind := t.Size(), t.Kind()
	if t[0] == '>' {
		src = slices.Clone(src[:len(dst)*size])
		for value := range slices.Chunk(src, size) {
			slices.Reverse(value)
		}
	}
	le := binary.LittleEndian
	switch {
	case kind == 'f' && size == 8:
		for i := range dst {
			dst[i] = math.Float64frombits(le.Uint64(src[8*i:]))
		}
	case kind == 'f':
		for i := range dst {
			dst[i] = float64(math.Float32frombits(le.Uint32(src[4*i:])))
		}
	case kind == 'i' && size == 8:
		for i := range dst {
			dst[i] = float64(int64(le.Uint64(src[8*i:])))
		}
	case size == 8:
		for i := range dst {
			dst[i] = float64(le.Uint64(src[8*i:]))
		}
	default:
		unused := 64 - 8*size
		for i := range dst {
			var word [8]byte
			copy(word[:size], src[size*i:])
			value := int64(le.Uint64(word[:]))
			if kind == 'i' {
				value = value << unused >> unused
			}
			dst[i] = float64(value)
		}
	}
}
