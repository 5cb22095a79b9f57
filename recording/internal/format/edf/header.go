package edf

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
)

// The version field, with which a file starts.
const (
	edfMagic = "0       "
	bdfMagic = "\xffBIOSEMI"
)

// fixedBytes is the length of the header's fixed part, and what each signal adds to it.
const fixedBytes = 256

// header is what comes before the first data record.
type header struct {
	format   string
	typ      samples.Type
	bytes    int64
	records  int64   // as stated; -1 while the recording goes on
	duration float64 // of a record, in seconds
	signals  []signal
	// recordBytes is the length of a data record.
	recordBytes int64
}

type signal struct {
	scan.Channel
	rows, offset int64 // in a record; the offset is in bytes
	annotations  bool  // it holds text, not samples
}

// fields cuts a header into its values, which are ASCII padded with spaces. It keeps the first error.
type fields struct {
	rest []byte
	err  error
}

func (f *fields) text(n int) string {
	text := make([]rune, n)
	for i, b := range f.rest[:n] {
		// Recorders write a µ in Latin-1.
		if text[i] = rune(b); !unicode.IsPrint(text[i]) {
			text[i] = ' '
		}
	}
	f.rest = f.rest[n:]
	return strings.TrimSpace(string(text))
}

func number(text string) (float64, bool) {
	v, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	return v, err == nil && math.Abs(v) < 1e15
}

// number reads a value that the layout depends on.
func (f *fields) number(n int, what string, least float64) float64 {
	text := f.text(n)
	v, ok := number(text)
	if !ok || v < least {
		f.err = cmp.Or(f.err, fmt.Errorf("its header is damaged: the %s is %s", what, textfile.Quote(text)))
	}
	return v
}

// column reads one value for each of so many signals.
func (f *fields) column(signals, n int) []string {
	values := make([]string, signals)
	for i := range values {
		values[i] = f.text(n)
	}
	return values
}

var errCutOff = errors.New("it is cut off within its header; copy it again")

func readHeader(r io.Reader) (*header, error) {
	f := &fields{rest: make([]byte, fixedBytes)}
	if _, err := io.ReadFull(r, f.rest); err != nil {
		return nil, errCutOff
	}
	h := &header{format: "EDF", typ: samples.Int16}
	if bytes.HasPrefix(f.rest, []byte(bdfMagic)) {
		h.format, h.typ = "BDF", samples.Int24
	} else if f.rest[0] != edfMagic[0] {
		return nil, errors.New("it does not start as an EDF or BDF file does; an EyeLink's .edf is another format, which edf2asc turns into text")
	}
	f.text(8 + 80 + 80 + 8 + 8) // version, patient, recording, date and time
	h.bytes = int64(f.number(8, "length of the header", fixedBytes))
	f.text(44)
	h.records = int64(f.number(8, "number of records", -1))
	h.duration = f.number(8, "duration of a record", 0)
	n := int(f.number(4, "number of signals", 1))
	if f.err != nil {
		return nil, f.err
	}
	if h.bytes != int64(fixedBytes*(n+1)) {
		return nil, fmt.Errorf("its header is damaged: it states a length of %d bytes, and %d signals take %d", h.bytes, n, fixedBytes*(n+1))
	}
	f.rest = make([]byte, fixedBytes*n)
	if _, err := io.ReadFull(r, f.rest); err != nil {
		return nil, errCutOff
	}
	h.readSignals(f, n)
	return h, f.err
}

func (h *header) readSignals(f *fields, n int) {
	labels, _, units := f.column(n, 16), f.column(n, 80), f.column(n, 8)
	// The least and greatest physical value, and the stored ones that stand for them.
	limits := [4][]string{f.column(n, 8), f.column(n, 8), f.column(n, 8), f.column(n, 8)}
	f.column(n, 80) // the filters
	for i, label := range labels {
		s := signal{
			// BioSemi records its trigger inputs as the bits of Status.
			Channel: scan.Channel{Name: label, Digital: h.format == "BDF" && strings.EqualFold(label, "Status")},
			rows:    int64(f.number(8, "number of samples in a record", 0)), offset: h.recordBytes,
			annotations: label == "EDF Annotations" || label == "BDF Annotations",
		}
		var v [4]float64
		for k := range v {
			v[k], _ = number(limits[k][i])
		}
		// A scale is of use only if a stored 0 is 0.
		if scale := (v[1] - v[0]) / (v[3] - v[2]); scale > 0 && math.Abs(v[0]-scale*v[2]) <= scale && !math.IsInf(scale, 0) && !s.Digital {
			s.Scale, s.Range, s.Unit = scale, v[1], units[i]
		}
		h.signals, h.recordBytes = append(h.signals, s), h.recordBytes+s.rows*int64(h.typ.Bits()/8)
	}
}
