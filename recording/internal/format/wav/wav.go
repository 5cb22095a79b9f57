// Package wav reads WAV files, also those over 4 GB.
package wav

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/sampled"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "wav", Recognise: recognise, Read: read}

// Format tags, from RFC 2361.
const (
	wavPCM        = 0x0001
	wavFloat      = 0x0003
	wavExtensible = 0xFFFE
)

// mostWAVChunks bounds the search for the samples in a damaged file.
const mostWAVChunks = 1000

const wavAdvice = "convert it with: ffmpeg -i IN -c:a pcm_s24le -rf64 auto OUT.wav"

func isWAV(head []byte) bool {
	return len(head) >= 12 && string(head[8:12]) == "WAVE" && slices.Contains([]string{"RIFF", "RF64", "BW64"}, string(head[:4]))
}

func recognise(f format.File) format.Match {
	switch {
	case isWAV(f.Head):
		return format.ByContent
	case f.Ext == ".wav":
		return format.ByName
	}
	return format.NoMatch
}

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	r, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = r.Close() }()
	info, err := r.Stat()
	if err != nil {
		return nil, err
	}
	w, err := parseWAV(r, info.Size())
	if err != nil {
		return nil, err
	}
	s := sampled.File{Path: path, Layout: w.layout, Rate: w.rate, Format: "WAV", Warnings: w.warnings}
	var c scan.Channel
	// Bytes are unsigned, so they are no multiple of full scale.
	if t := w.layout.Type; t.Integer() && t != samples.Uint8 {
		c = scan.Channel{Scale: math.Ldexp(1, 1-t.Bits()), Range: 1, Unit: "of full scale"}
	}
	s.Channels = slices.Repeat([]scan.Channel{c}, w.layout.Channels)
	return s.Read(ctx, opts)
}

// wavHeader is what the chunks before a WAV file's samples say.
type wavHeader struct {
	layout   samples.Layout
	rate     float64
	warnings []string
}

// parseWAV reads RIFF, and the RF64 of EBU Tech 3306 for files over 4 GB. It is
// written here because the scanner needs the samples' place, not a stream of them.
func parseWAV(r io.ReaderAt, size int64) (wavHeader, error) {
	var w wavHeader
	le := binary.LittleEndian
	// read returns fewer bytes at the end of the file, or after a fault that the scanner will meet too.
	read := func(offset, n int64) []byte {
		b := make([]byte, n)
		got, _ := r.ReadAt(b, offset)
		return b[:got]
	}
	if !isWAV(read(0, 12)) {
		return w, errors.New("it does not start as a little-endian WAV file does; " + wavAdvice)
	}
	longSize := int64(-1)
	offset := int64(12)
	for range mostWAVChunks {
		header := read(offset, 8)
		if len(header) < 8 {
			break
		}
		offset += 8
		length := int64(le.Uint32(header[4:]))
		switch string(header[:4]) {
		case "ds64":
			if b := read(offset, min(length, 16)); len(b) == 16 {
				longSize = int64(le.Uint64(b[8:]))
			}
		case "fmt ":
			if err := w.parseFormat(read(offset, min(length, 40))); err != nil {
				return w, err
			}
		case "data":
			if w.rate == 0 {
				return w, errors.New("its samples come before their description; " + wavAdvice)
			}
			if length == math.MaxUint32 {
				length = longSize
			}
			w.place(offset, length, size, func(at int64) bool { return isChunk(read(at, 8), size-at) })
			return w, nil
		}
		offset += length + length%2
	}
	return w, errors.New("its header is cut off or damaged, and no samples follow it")
}

// place settles where the samples end. A recorder writes their length last, so after a
// crash, or past 4 GB in plain RIFF, the header is wrong and the file's size is right.
func (w *wavHeader) place(offset, stated, size int64, chunkAt func(int64) bool) {
	w.layout.Offset = offset
	room := size - offset
	switch {
	case stated > room:
		w.warnings = append(w.warnings, fmt.Sprintf("the file is cut off: it holds %d of the %d bytes of samples that its header states", room, stated))
	case stated > 0 && (room-stated < 8 || chunkAt(offset+stated) || chunkAt(offset+stated+stated%2)):
		w.layout.Bytes = stated
	default:
		w.warnings = append(w.warnings, "the header does not give the true length, as after a crash, so the samples were read to the end of the file")
	}
}

// isChunk reports whether a chunk, or an ID3 tag, starts with header and fits the room.
func isChunk(header []byte, room int64) bool {
	if len(header) < 8 {
		return false
	}
	if bytes.HasPrefix(header, []byte("TAG")) || bytes.HasPrefix(header, []byte("ID3")) {
		return true
	}
	printable := !slices.ContainsFunc(header[:4], func(c byte) bool { return c < ' ' || c > '~' })
	return printable && int64(binary.LittleEndian.Uint32(header[4:])) <= room
}

func (w *wavHeader) parseFormat(b []byte) error {
	le := binary.LittleEndian
	if len(b) < 16 {
		return errors.New("its format chunk is cut off")
	}
	tag, channels, rowBytes := le.Uint16(b), int(le.Uint16(b[2:])), int(le.Uint16(b[12:]))
	if tag == wavExtensible && len(b) >= 26 {
		// The true tag starts the sub-format's GUID.
		tag = le.Uint16(b[24:])
	}
	w.layout.Channels, w.rate = channels, float64(le.Uint32(b[4:]))
	if tag != wavPCM && tag != wavFloat {
		return fmt.Errorf("its samples are compressed (format %#04x); %s", tag, wavAdvice)
	}
	if channels == 0 || w.rate == 0 || rowBytes%channels != 0 {
		return fmt.Errorf("its header is damaged: %d channels at %.0f Hz in %d bytes a row", channels, w.rate, rowBytes)
	}
	sizes := map[int]samples.Type{1: samples.Uint8, 2: samples.Int16, 3: samples.Int24, 4: samples.Int32}
	if tag == wavFloat {
		sizes = map[int]samples.Type{4: samples.Float32, 8: samples.Float64}
	}
	var ok bool
	if w.layout.Type, ok = sizes[rowBytes/channels]; !ok {
		return fmt.Errorf("its samples have %d bytes each; %s", rowBytes/channels, wavAdvice)
	}
	return nil
}
