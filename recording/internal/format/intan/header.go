package intan

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"unicode/utf16"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
)

// The magic numbers, little-endian.
const (
	rhdMagic = "\x02\x27\x91\xc6"
	rhsMagic = "\xac\x27\x91\xd6"
)

// signal is a kind of channel. A data block holds them in this order, after its timestamps.
type signal int

const (
	amplifier signal = iota
	auxiliary
	supply
	analogIn
	analogOut
	digitalIn
	digitalOut
)

// The signal types, by their number in a header.
var (
	rhdSignals = map[int]signal{0: amplifier, 1: auxiliary, 2: supply, 3: analogIn, 4: digitalIn, 5: digitalOut}
	rhsSignals = map[int]signal{0: amplifier, 3: analogIn, 4: analogOut, 5: digitalIn, 6: digitalOut}
)

// header is what comes before the first data block.
type header struct {
	bytes     int64
	rhs       bool
	rate      float64
	blockRows int64
	// names are those of the enabled channels.
	names map[signal][]string
	// sensors counts RHD's temperature sensors, and dc says whether RHS saved its DC amplifiers.
	sensors int
	dc      bool
}

// fields reads a header's values and keeps the first error, after which all are zero.
type fields struct {
	r    *bufio.Reader
	read int64
	err  error
}

func (f *fields) take(n int) []byte {
	b := make([]byte, n)
	if f.err == nil {
		_, f.err = io.ReadFull(f.r, b)
	}
	f.read += int64(n)
	return b
}

func (f *fields) short() int { return int(int16(binary.LittleEndian.Uint16(f.take(2)))) }

// text reads a QString: its length in bytes, all ones for none, and then UTF-16.
func (f *fields) text() string {
	const most = 1 << 20
	n := binary.LittleEndian.Uint32(f.take(4))
	if n == math.MaxUint32 {
		return ""
	} else if n > most {
		f.err = cmp.Or(f.err, fmt.Errorf("a text claims %d bytes", n))
		return ""
	}
	b := f.take(int(n))
	units := make([]uint16, n/2)
	for i := range units {
		units[i] = binary.LittleEndian.Uint16(b[2*i:])
	}
	return string(utf16.Decode(units))
}

func readHeader(path string) (*header, error) {
	r, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = r.Close() }()
	f := &fields{r: bufio.NewReader(r)}
	magic := string(f.take(4))
	if magic != rhdMagic && magic != rhsMagic {
		return nil, fmt.Errorf("%s does not start as Intan's .rhd and .rhs files do", path)
	}
	h := &header{rhs: magic == rhsMagic, blockRows: 128, names: map[signal][]string{}}
	h.readSettings(f)
	for groups := f.short(); groups > 0 && f.err == nil; groups-- {
		f.text() // the group's name
		f.text() // and its prefix
		enabled, channels, _ := f.short(), f.short(), f.short()
		for ; enabled != 0 && channels > 0 && f.err == nil; channels-- {
			h.readChannel(f)
		}
	}
	switch h.bytes = f.read; {
	case errors.Is(f.err, io.EOF) || errors.Is(f.err, io.ErrUnexpectedEOF):
		return nil, fmt.Errorf("%s is cut off within its header; copy it again", path)
	case f.err != nil:
		return nil, fmt.Errorf("the header of %s is damaged: %w", path, f.err)
	case !(h.rate >= 1 && h.rate < 1e7) || h.sensors < 0:
		return nil, fmt.Errorf("the header of %s is damaged: %g samples a second, %d temperature sensors", path, h.rate, h.sensors)
	}
	return h, nil
}

func (h *header) readSettings(f *fields) {
	major, minor := f.short(), f.short()
	h.rate = float64(math.Float32frombits(binary.LittleEndian.Uint32(f.take(4))))
	// The settings of the filters and the impedance test, and in RHS of the stimulator.
	if h.rhs {
		f.take(60)
	} else {
		f.take(36)
	}
	for range 3 {
		f.text() // a note
	}
	since := func(wantMajor, wantMinor int) bool {
		return major > wantMajor || major == wantMajor && minor >= wantMinor
	}
	if h.rhs {
		h.dc = f.short() != 0
	} else if since(1, 1) {
		h.sensors = f.short()
	}
	if h.rhs || since(1, 3) {
		f.short() // the kind of board
	}
	if h.rhs || since(2, 0) {
		f.text() // the reference channel
	} else {
		h.blockRows = 60
	}
}

func (h *header) readChannel(f *fields) {
	name := f.text()
	f.text()  // the user's name for it
	f.take(4) // its two orders
	code, enabled := f.short(), f.short()
	// Its place on the chip, the spike scope's settings and its impedance.
	signals, rest := rhdSignals, 20
	if h.rhs {
		signals, rest = rhsSignals, 22
	}
	f.take(rest)
	if kind, known := signals[code]; enabled != 0 && !known {
		f.err = cmp.Or(f.err, fmt.Errorf("a channel has the unknown type %d", code))
	} else if enabled != 0 {
		h.names[kind] = append(h.names[kind], name)
	}
}

// channels returns the channels of one kind as a file stores them. All digital lines share a word.
func (h *header) channels(kind signal) (all []scan.Channel) {
	if word, ok := map[signal]string{digitalIn: "DIGITAL-IN", digitalOut: "DIGITAL-OUT"}[kind]; ok && len(h.names[kind]) > 0 {
		return []scan.Channel{{Name: word, Digital: true}}
	}
	for _, name := range h.names[kind] {
		all = append(all, scan.Channel{Name: name, Analogue: true})
	}
	return all
}

// blocks returns the channels that have a sample in every row, and where a data block holds them.
func (h *header) blocks() ([]scan.Channel, *samples.Records) {
	var channels []scan.Channel
	r := &samples.Records{Rows: h.blockRows, Bytes: 4 * h.blockRows}
	count := func(kind signal) int64 { return int64(len(h.names[kind])) }
	for _, kind := range []signal{amplifier, analogIn, analogOut, digitalIn, digitalOut} {
		for _, c := range h.channels(kind) {
			c.Electrode = kind == amplifier
			channels, r.Offsets, r.Bytes = append(channels, c), append(r.Offsets, r.Bytes), r.Bytes+2*h.blockRows
		}
		switch {
		case kind != amplifier:
		case h.rhs && h.dc:
			// Each amplifier has a DC channel, and a word for its stimulator.
			r.Bytes += 2 * 2 * h.blockRows * count(amplifier)
		case h.rhs:
			r.Bytes += 2 * h.blockRows * count(amplifier)
		default:
			r.Bytes += 2 * (h.blockRows/4*count(auxiliary) + count(supply) + int64(h.sensors))
		}
	}
	return channels, r
}
