package sampledtest

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/rigclock/rigclock/recording/internal/edges/scan/scantest"
	"github.com/rigclock/rigclock/recording/internal/fileio/npy"
)

// SpikeGLX writes STEM.bin and STEM.meta, and returns the former. meta is its lines, with
// spaces between them.
func SpikeGLX(t *testing.T, folder, stem, meta string, channels ...[]float64) string {
	t.Helper()
	data := scantest.Int16(channels...)
	meta = fmt.Sprintf("%s nSavedChans=%d fileSizeBytes=%d fileName=D:/elsewhere.bin", meta, len(channels), len(data))
	scantest.Write(t, folder, stem+".meta", []byte(strings.ReplaceAll(meta, " ", "\r\n")))
	return scantest.Write(t, folder, stem+".bin", data)
}

// le returns values of fixed size, little-endian, and strings as Qt writes them.
func le(values ...any) (b []byte) {
	for _, v := range values {
		if text, ok := v.(string); ok {
			b, v = append(b, le(uint32(2*len(text)))...), utf16.Encode([]rune(text))
		}
		var err error
		if b, err = binary.Append(b, binary.LittleEndian, v); err != nil {
			panic(err)
		}
	}
	return b
}

// WAV returns a file of 16-bit channels.
func WAV(rate int, channels ...[]float64) []byte {
	data, n := scantest.Int16(channels...), uint16(len(channels))
	return le([]byte("RIFF"), uint32(36+len(data)), []byte("WAVEfmt "), uint32(16), uint16(1), n, uint32(rate), uint32(rate)*2*uint32(n), 2*n, uint16(16),
		[]byte("data"), uint32(len(data)), data)
}

// NumPy returns an array of 16-bit samples by channels.
func NumPy(t *testing.T, channels ...[]float64) []byte {
	t.Helper()
	var b bytes.Buffer
	if err := npy.WriteHeader(&b, npy.Header{Type: "<i2", Shape: []int64{int64(len(channels[0])), int64(len(channels))}}); err != nil {
		t.Fatal(err)
	}
	return append(b.Bytes(), scantest.Int16(channels...)...)
}

// Bits returns a line as one sample a bit.
func Bits(w scantest.Wire) []byte {
	data := make([]byte, w.Rows/8)
	for i, v := range w.Levels(0, 1)[:8*len(data)] {
		data[i/8] |= byte(v) << (7 - i%8)
	}
	return data
}

// Intan is a recording of two amplifiers, an analogue input and the digital inputs, with
// every other kind of channel that the version has.
type Intan struct {
	RHS          bool
	Major, Minor int16
	Rate         float32
	// ADC and Word are the inputs. Rows past the last whole block are left out.
	ADC, Word []float64
	// Stamp gives a row's timestamp. If nil, it is the row.
	Stamp func(row int) int32
}

// Header returns the file's start, which is all of an info.rhd.
func (r Intan) Header() []byte {
	const none = uint32(math.MaxUint32)
	b := le(uint32(0xC6912702), r.Major, r.Minor, r.Rate, [36]byte{}, "a note", none, "", int16(1), int16(0))
	types, rest := []int16{0, 0, 1, 2, 3, 4, 4, 5}, 20
	if r.RHS {
		b = le(uint32(0xD69127AC), r.Major, r.Minor, r.Rate, [60]byte{}, "a note", none, "", int16(1), int16(14))
		types, rest = []int16{0, 0, 3, 4, 5, 5, 6}, 22
	}
	if r.RHS || r.Major > 1 {
		b = append(b, le("Hardware")...)
	}
	// One group is off, and so is one channel of the other.
	b = append(b, le(int16(2), "Port B", "B", int16(0), int16(32), int16(32), "Port A", "A", int16(1), int16(len(types)+1), int16(3))...)
	for i, kind := range append(types, 0) {
		b = append(b, le(fmt.Sprint("C", i), "mine", int16(i), int16(i), kind, int16(min(len(types)-i, 1)), make([]byte, rest))...)
	}
	return b
}

// Bytes returns the whole file.
func (r Intan) Bytes() []byte {
	b, n := r.Header(), 128
	if !r.RHS && r.Major < 2 {
		n = 60
	}
	// The channels between the amplifiers and the ADC, and between that and the word.
	before, after := n/4+2, 0
	if r.RHS {
		before, after = 4*n, n
	}
	noise := scantest.Noisy(slices.Repeat([]float64{32768}, len(r.Word)+8*n), 40, 7)
	for first := 0; first+n <= len(r.Word); first += n {
		for row := first; row < first+n; row++ {
			stamp := int32(row)
			if r.Stamp != nil {
				stamp = r.Stamp(row)
			}
			b = binary.LittleEndian.AppendUint32(b, uint32(stamp))
		}
		b = append(b, scantest.Int16(slices.Concat(noise[first:][:2*n+before], r.ADC[first:][:n], noise[:after], r.Word[first:][:n], make([]float64, n)))...)
	}
	return b
}

// EDF is a recording in records of half a second.
type EDF struct {
	BDF     bool
	Signals []Signal
	// Onset, if not nil, makes the file EDF+D, and gives the start of each record in seconds.
	// The third record then has the annotation "lights off", a quarter of a second in.
	Onset func(record int) float64
}

// Signal is one channel of an [EDF].
type Signal struct {
	Label   string
	Rate    int
	Samples []float64
}

// Bytes returns the file.
func (r EDF) Bytes() []byte {
	version, kind, size, limit, signals := "0", "EDF", 2, 1<<15, r.Signals
	if r.BDF {
		version, kind, size, limit = "\xffBIOSEMI", "BDF", 3, 1<<23
	}
	const noteRows = 30
	reserved, records := "", 2*len(signals[0].Samples)/signals[0].Rate
	if r.Onset != nil {
		reserved, signals = kind+"+D", append(slices.Clip(signals), Signal{Label: kind + " Annotations", Rate: 2 * noteRows})
	}
	b := fmt.Appendf(nil, "%-8s%-80s%-80s04.05.2610.20.42%-8d%-44s%-8d%-8g%-4d",
		version, "X X X X", "Startdate 04-MAY-2026 X X X", 256*(len(signals)+1), reserved, records, 0.5, len(signals))
	for field, width := range []int{16, 80, 8, 8, 8, 8, 8, 80, 8, 32} {
		for _, s := range signals {
			b = fmt.Appendf(b, "%-*v", width, []any{s.Label, "", "V", -limit, limit - 1, -limit, limit - 1, "", s.Rate / 2, ""}[field])
		}
	}
	for record := range records {
		for _, s := range r.Signals {
			for _, v := range s.Samples[record*s.Rate/2:][:s.Rate/2] {
				b = append(b, binary.LittleEndian.AppendUint32(nil, uint32(int32(math.Round(v))))[:size]...)
			}
		}
		if r.Onset != nil {
			notes := fmt.Appendf(nil, "%+.4f\x14\x14\x00", r.Onset(record))
			if record == 2 {
				notes = fmt.Appendf(notes, "%+.4f\x150.1\x14lights off\x14\x00", r.Onset(record)+0.25)
			}
			b = append(append(b, notes...), make([]byte, noteRows*size-len(notes))...)
		}
	}
	return b
}
