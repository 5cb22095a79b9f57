package sigrok

import (
	"archive/zip"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/format/capture"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// mostUnitBytes is the longest sample that is read, at eight channels a byte.
const mostUnitBytes = 32

// session is a zip archive of "metadata" and the samples, in chunks "logic-1-1", "logic-1-2" and so on.
type session struct {
	*capture.Capture
	bits   []int  // of each wire, in a sample
	last   []byte // sample
	count  int64  // of samples
	buffer []byte
}

func readSession(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	archive, err := zip.OpenReader(path)
	if err != nil {
		return nil, fmt.Errorf("the session is cut off or damaged (%w); copy or save it again", err)
	}
	defer archive.Close() //nolint:errcheck // only read
	keys, err := readMetadata(&archive.Reader)
	if err != nil {
		return nil, fmt.Errorf("it is no sigrok session: %w", err)
	}
	unit, _ := strconv.Atoi(keys["unitsize"])
	chunks, err := listChunks(&archive.Reader, keys["capturefile"])
	if err != nil {
		return nil, err
	} else if len(chunks) == 0 || unit < 1 || unit > mostUnitBytes {
		return nil, format.NoTimecodef("the session has no samples of logic channels; export an analog one as CSV")
	}
	s := &session{last: make([]byte, unit), buffer: make([]byte, unit<<16)}
	if s.Capture, err = newCapture("sigrok session", keys["samplerate"], opts); err != nil {
		return nil, err
	}
	for bit := range 8 * unit {
		if name, enabled := keys["probe"+strconv.Itoa(bit+1)]; enabled {
			s.Wires, s.bits = append(s.Wires, capture.NewWire(name, "")), append(s.bits, bit)
		}
	}
	return s.Read(opts, func() error {
		for i, chunk := range chunks {
			if err := s.scan(ctx, chunk); err != nil {
				return cmp.Or(ctx.Err(), fmt.Errorf("%s in the session is damaged (%w); copy or save it again", chunk.Name, err))
			}
			format.Report(opts, int64(i+1), int64(len(chunks)))
		}
		s.End = float64(max(s.count-1, 0)) / s.SampleRate
		return nil
	})
}

// readMetadata returns the keys of all sections, since a session has one device.
func readMetadata(archive *zip.Reader) (map[string]string, error) {
	file, err := archive.Open("metadata")
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(io.LimitReader(file, 1<<20))
	keys := map[string]string{}
	for line := range strings.Lines(string(text)) {
		if key, value, ok := strings.Cut(line, "="); ok {
			keys[strings.TrimSpace(key)] = strings.TrimSpace(value)
		}
	}
	return keys, errors.Join(err, file.Close())
}

// listChunks returns the files of samples in order. Early sessions have one, without a number.
func listChunks(archive *zip.Reader, name string) (chunks []*zip.File, err error) {
	numbered := map[string]*zip.File{}
	for _, file := range archive.File {
		if file.Name == name {
			return []*zip.File{file}, nil
		} else if number, ok := strings.CutPrefix(file.Name, name+"-"); ok {
			numbered[number] = file
		}
	}
	for n := 1; n <= len(numbered); n++ {
		chunk := numbered[strconv.Itoa(n)]
		if chunk == nil {
			return nil, fmt.Errorf("the session lacks its chunk %d, so the samples after it cannot be counted; save it again", n)
		}
		chunks = append(chunks, chunk)
	}
	return chunks, nil
}

func (s *session) scan(ctx context.Context, chunk *zip.File) error {
	if chunk.UncompressedSize64%uint64(len(s.last)) != 0 {
		return errors.New("it ends within a sample")
	}
	in, err := chunk.Open()
	if err != nil {
		return err
	}
	defer in.Close() //nolint:errcheck // only read
	for left := chunk.UncompressedSize64; left > 0; {
		block := s.buffer[:min(left, uint64(len(s.buffer)))]
		if _, err := io.ReadFull(in, block); cmp.Or(err, ctx.Err()) != nil {
			return cmp.Or(err, ctx.Err())
		}
		s.take(block)
		left -= uint64(len(block))
	}
	_, err = io.Copy(io.Discard, in) // The checksum is tested at the end.
	return err
}

// take gives the wires the changes in some whole samples.
func (s *session) take(block []byte) {
	unit := len(s.last)
	// Most of a capture is long runs of one sample, and a run is equal to itself shifted by one.
	for part := range slices.Chunk(block, 256*unit) {
		if s.count > 0 && bytes.HasPrefix(part, s.last) && bytes.HasPrefix(part, part[unit:]) {
			s.count += int64(len(part) / unit)
			continue
		}
		for sample := range slices.Chunk(part, unit) {
			if s.count == 0 || !bytes.Equal(sample, s.last) {
				for i, bit := range s.bits {
					s.Wires[i].Set('0'+sample[bit/8]>>(bit%8)&1, float64(s.count)/s.SampleRate)
				}
				copy(s.last, sample)
			}
			s.count++
		}
	}
}
