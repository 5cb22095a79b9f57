package align

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"

	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
)

// array reads events from a .npy file.
type array struct {
	src    io.Reader
	name   string
	header npy.Header
	left   int64
	raw    []byte
	// largest is kept for narrow floats, which round large values.
	largest float64
}

func openArray(src io.Reader, j Job) (*array, error) {
	h, err := npy.ReadHeader(src)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", j.Events, err)
	}
	long := 0
	for _, size := range h.Shape {
		if size != 1 {
			long++
		}
	}
	switch {
	case h.Fields != nil || (!isHalf(h.Type) && (!h.Type.Numeric() || h.Type.Kind() == 'b')):
		return nil, fmt.Errorf("%s does not hold plain integers or floats of up to 64 bits; save the times alone, as in numpy.save(name, times.astype('float64'))", j.Events)
	case long > 1:
		return nil, fmt.Errorf("%s has the shape %v, and events have one value each; save the column of times alone", j.Events, h.Shape)
	case j.Column != "" && j.Column != "0":
		return nil, fmt.Errorf("%s is one array and has no columns; leave --column out", j.Events)
	}
	return &array{src: src, name: j.Events, header: h, left: h.Len(), raw: make([]byte, chunk*h.ItemSize())}, nil
}

func (a *array) clues() clues {
	k := clues{label: "the values of " + a.name}
	// Open Ephys called its sample numbers timestamps, and now its seconds, which count from the same origin.
	k.numbers = slices.Contains([]string{"sample_numbers.npy", "timestamps.npy"}, filepath.Base(a.name))
	k.sorterRate = sorterRate(a.name)
	k.rows = k.sorterRate > 0
	return k
}

var sampleRateLine = regexp.MustCompile(`(?m)^sample_rate *= *([\d.]+(?:[eE]\+?\d+)?)`)

// sorterRate returns the rate in the params.py that Kilosort leaves beside its spike_times.npy, or 0.
func sorterRate(path string) float64 {
	if filepath.Base(path) != "spike_times.npy" {
		return 0
	}
	// Without that file nothing is known, which is no fault.
	params, _ := os.ReadFile(filepath.Join(filepath.Dir(path), "params.py"))
	match := sampleRateLine.FindSubmatch(params)
	if match == nil {
		return 0
	}
	rate, _ := strconv.ParseFloat(string(match[1]), 64)
	return rate
}

func isHalf(t npy.Type) bool { return t == "<f2" || t == ">f2" }

func (a *array) read(values []float64) (int, error) {
	values = values[:min(int64(len(values)), a.left)]
	raw := a.raw[:len(values)*a.header.ItemSize()]
	if n, err := io.ReadFull(a.src, raw); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return 0, fmt.Errorf("%s is cut off after %d of its %d values; copy or save it again", a.name, a.header.Len()-a.left+int64(n/a.header.ItemSize()), a.header.Len())
	} else if err != nil {
		return 0, err
	}
	a.left -= int64(len(values))
	if t := a.header.Type; isHalf(t) {
		(t[:1] + "u2").Floats(values, raw)
		for i, bits := range values {
			values[i] = half(uint16(bits))
		}
	} else {
		t.Floats(values, raw)
	}
	if a.mantissaBits() > 0 {
		for _, value := range values {
			if size := math.Abs(value); size > a.largest && !math.IsInf(size, 0) {
				a.largest = size
			}
		}
	}
	return len(values), nil
}

// half converts an IEEE 754 binary16.
func half(bits uint16) float64 {
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch exponent {
	case 0:
		return sign * math.Ldexp(fraction, -24)
	case 31:
		return math.NaN()
	}
	return sign * math.Ldexp(1024+fraction, exponent-25)
}

// mantissaBits is 0 for a type that is not a narrow float.
func (a *array) mantissaBits() int {
	return map[npy.Type]int{"f2": 11, "f4": 24}[a.header.Type[1:]]
}

func (a *array) rounding() (step float64, cause, cure string) {
	if a.largest == 0 {
		return 0, "", ""
	}
	_, exponent := math.Frexp(a.largest)
	return math.Ldexp(1, exponent-a.mantissaBits()), fmt.Sprintf("%s holds float%d", a.name, 8*a.header.ItemSize()), "save times as float64 or as integers"
}

func (a *array) warnings() []string { return nil }

// npyOutput writes the results as a .npy file.
type npyOutput struct {
	file   *os.File
	header npy.Header
	// counted is for events whose number is known only at the end.
	counted bool
	raw     []byte
	written int64
}

func newNPY(file *os.File, in events) (*npyOutput, error) {
	out := &npyOutput{file: file, header: npy.Header{Type: npy.Float64, Shape: []int64{0}}, counted: true, raw: make([]byte, 8*chunk)}
	if a, ok := in.(*array); ok {
		out.header.Shape, out.counted = a.header.Shape, false
	}
	return out, npy.WriteHeader(file, out.header)
}

func (o *npyOutput) write(_, _, result []float64) error {
	raw := o.raw[:8*len(result)]
	for i, value := range result {
		binary.LittleEndian.PutUint64(raw[8*i:], math.Float64bits(value))
	}
	if _, err := o.file.Write(raw); err != nil {
		return err
	}
	const stride = 16 << 20
	before := o.written
	if o.written += int64(len(raw)); o.written/stride > before/stride {
		startWriteback(o.file)
	}
	return nil
}

func (o *npyOutput) finish() error {
	if !o.counted {
		return nil
	}
	// Padding makes the header 128 bytes long for every count.
	o.header.Shape[0] = o.written / 8
	return npy.WriteHeader(io.NewOffsetWriter(o.file, 0), o.header)
}
