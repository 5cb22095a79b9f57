package samples

import (
	"encoding/binary"
	"fmt"
	"math"
	"strings"
)

// Type is how one sample is stored.
type Type int

// The sample types. Packed is one sample a bit, most significant first, and has one channel.
const (
	Int16 Type = iota
	Uint16
	Int8
	Uint8
	Int24
	Int32
	Uint32
	Int64
	Uint64
	Float32
	Float64
	Packed
)

var types = [...]struct {
	name, code string // as numpy has them
	bits       int
}{
	Int16: {"int16", "i2", 16}, Uint16: {"uint16", "u2", 16},
	Int8: {"int8", "i1", 8}, Uint8: {"uint8", "u1", 8},
	Int24: {"int24", "i3", 24},
	Int32: {"int32", "i4", 32}, Uint32: {"uint32", "u4", 32},
	Int64: {"int64", "i8", 64}, Uint64: {"uint64", "u8", 64},
	Float32: {"float32", "f4", 32}, Float64: {"float64", "f8", 64},
	Packed: {"packed bits", "", 1},
}

// ParseType returns the type that numpy calls name, as in "int16" or "<i2".
func ParseType(name string) (Type, error) {
	want := strings.TrimLeft(strings.ToLower(strings.TrimSpace(name)), "<|")
	var names []string
	for t, info := range types[:Packed] {
		if want == info.name || want == info.code {
			return Type(t), nil
		}
		names = append(names, info.name)
	}
	return 0, fmt.Errorf("there is no sample type %q; use one of %s", name, strings.Join(names, ", "))
}

func (t Type) String() string { return types[t].name }

// Bits returns the size of a sample.
func (t Type) Bits() int { return types[t].bits }

// Integer reports whether a sample can be a digital word.
func (t Type) Integer() bool { return t != Float32 && t != Float64 }

// decode fills dst with the little-endian samples that lie step bytes apart in src.
func (t Type) decode(dst []float64, src []byte, step int) {
	le := binary.LittleEndian
	switch t {
	case Int16:
		for i := range dst {
			dst[i] = float64(int16(le.Uint16(src[i*step:])))
		}
	case Uint16:
		for i := range dst {
			dst[i] = float64(le.Uint16(src[i*step:]))
		}
	case Int8:
		for i := range dst {
			dst[i] = float64(int8(src[i*step]))
		}
	case Uint8:
		for i := range dst {
			dst[i] = float64(src[i*step])
		}
	case Int24:
		for i := range dst {
			b := src[i*step:]
			dst[i] = float64(int32(int8(b[2]))<<16 | int32(le.Uint16(b)))
		}
	case Int32:
		for i := range dst {
			dst[i] = float64(int32(le.Uint32(src[i*step:])))
		}
	case Uint32:
		for i := range dst {
			dst[i] = float64(le.Uint32(src[i*step:]))
		}
	case Int64, Uint64:
		for i := range dst {
			dst[i] = float64(int64(le.Uint64(src[i*step:])))
		}
	case Float32:
		for i := range dst {
			dst[i] = tame(float64(math.Float32frombits(le.Uint32(src[i*step:]))))
		}
	case Float64:
		for i := range dst {
			dst[i] = tame(math.Float64frombits(le.Uint64(src[i*step:])))
		}
	}
}

// tame turns NaN, infinity and the huge values that mark missing data into 0.
// Any of them would spoil every running sum after it.
func tame(x float64) float64 {
	if math.Abs(x) < 1e12 {
		return x
	}
	return 0
}
