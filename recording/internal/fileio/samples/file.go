// Package samples reads channels from a file of samples, of any size, in
// bounded memory. A row is one sample of every channel.
package samples

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"sync/atomic"
)

// MaxChannels is the most channels that a file may have. The largest probes have 1,540.
const MaxChannels = 16384

const (
	// bufferBytes holds the longest row, and stays within a processor's cache.
	bufferBytes = 256 << 10
	// streamBytes is the length from which a read is worth the system's read-ahead,
	// which may fetch megabytes beyond it.
	streamBytes = 4 << 20
)

var buffers = sync.Pool{New: func() any { return new([bufferBytes]byte) }}

// Layout says where a file's samples are.
type Layout struct {
	Offset    int64 // of the first row
	Bytes     int64 // of all rows, or 0 if they run to the end of the file
	Channels  int
	Type      Type
	BigEndian bool
	// Records is nil if the channels are interleaved.
	Records *Records
}

// Records describes a file of equal records, in each of which a channel's samples
// follow one another.
type Records struct {
	Rows, Bytes int64   // of one record
	Offsets     []int64 // of each channel within it
}

// File is an open file of samples. Its methods may be called concurrently, unless
// [Join] made it.
type File struct {
	Layout
	Rows int64 // the whole rows
	Rest int64 // the bytes of a last row or record that is cut off

	// Read-ahead is a property of a descriptor, so there is one with and one without.
	stream, probe *os.File
	bytesRead     atomic.Int64
	chain         *chain // in place of the descriptors, if it is several files
}

// Open opens a file. A layout that runs past the end of the file is cut to fit.
func Open(path string, layout Layout) (*File, error) {
	if layout.Channels < 1 || layout.Channels > MaxChannels {
		return nil, fmt.Errorf("%s: cannot read %d channels; the limit is 1 to %d", path, layout.Channels, MaxChannels)
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file", path)
	}
	f := &File{Layout: layout}
	if room := max(0, info.Size()-f.Offset); f.Bytes == 0 || f.Bytes > room {
		f.Bytes = room
	}
	switch {
	case f.Type == Packed:
		f.Rows = f.Bytes * 8
	case f.Records != nil:
		f.Rows, f.Rest = f.Bytes/f.Records.Bytes*f.Records.Rows, f.Bytes%f.Records.Bytes
	default:
		f.Rows, f.Rest = f.Bytes/f.rowBytes(), f.Bytes%f.rowBytes()
	}
	if f.stream, err = os.Open(path); err != nil {
		return nil, err
	}
	if f.probe, err = os.Open(path); err != nil {
		return nil, errors.Join(err, f.stream.Close())
	}
	adviseUse(f.stream, f.probe)
	return f, nil
}

// Close closes the file. Nothing was written, so there is no error worth reporting.
func (f *File) Close() {
	if f.chain != nil {
		f.chain.close()
		return
	}
	_ = f.stream.Close()
	_ = f.probe.Close()
}

// BytesRead returns how many bytes have been asked of the system so far.
func (f *File) BytesRead() int64 { return f.bytesRead.Load() }

func (f *File) rowBytes() int64 { return int64(f.Channels * f.Type.Bits() / 8) }

// Channel fills dst with one channel, from row first on.
func (f *File) Channel(dst []float64, channel int, first int64) error {
	if channel < 0 || channel >= f.Channels {
		return fmt.Errorf("there is no channel %d: the file has channels 0 to %d", channel, f.Channels-1)
	}
	if err := f.holds(first, len(dst)); err != nil || len(dst) == 0 {
		return err
	}
	switch {
	case f.chain != nil:
		return f.chain.each(first, int64(len(dst)), func(part *File, row, done, n int64) error {
			return part.Channel(dst[done:done+n], channel, row)
		})
	case f.Records != nil:
		return f.eachRecord(channel, first, int64(len(dst)), func(offset, done, n int64) error {
			return f.read(dst[done:done+n], offset, 1)
		})
	case f.Type == Packed:
		return f.readPacked(dst, first)
	}
	return f.read(dst, first*f.rowBytes()+int64(channel*f.Type.Bits()/8), f.Channels)
}

// Block fills dst with whole rows, from row first on.
func (f *File) Block(dst []float64, first int64) error {
	rows := len(dst) / f.Channels
	if err := f.holds(first, rows); err != nil {
		return err
	}
	switch width := int64(f.Channels); {
	case f.Channels == 1:
		return f.Channel(dst, 0, first)
	case f.chain != nil:
		return f.chain.each(first, int64(rows), func(part *File, row, done, n int64) error {
			return part.Block(dst[done*width:(done+n)*width], row)
		})
	case f.Records == nil:
		return f.read(dst, first*f.rowBytes(), 1)
	}
	x := make([]float64, rows)
	for c := range f.Channels {
		if err := f.Channel(x, c, first); err != nil {
			return err
		}
		for i, v := range x {
			dst[i*f.Channels+c] = v
		}
	}
	return nil
}

func (f *File) holds(first int64, rows int) error {
	if rows > 0 && (first < 0 || first > f.Rows-int64(rows)) {
		return fmt.Errorf("cannot read %d rows from row %d on, of %d", rows, first, f.Rows)
	}
	return nil
}

// Prefetch says that n rows of some channels, from first on, will soon be read. Many
// small reads announced together cost a fraction of what they cost one after another.
func (f *File) Prefetch(first, n int64, channels ...int) {
	first = max(first, 0)
	switch n = min(n, f.Rows-first); {
	case n <= 0:
	case f.chain != nil:
		// A part that cannot be opened fails again when it is read.
		_ = f.chain.each(first, n, func(part *File, row, _, n int64) error {
			part.Prefetch(row, n, channels...)
			return nil
		})
	case f.Records != nil:
		for _, c := range channels {
			_ = f.eachRecord(c, first, n, func(offset, _, n int64) error {
				prefetch(f.probe, f.Offset+offset, n*int64(f.Type.Bits()/8))
				return nil
			})
		}
	default:
		rowBits := int64(f.Channels * f.Type.Bits())
		prefetch(f.probe, f.Offset+first*rowBits/8, (n*rowBits+7)/8)
	}
}

// PrefetchEach is [File.Prefetch] from each of some rows on.
func (f *File) PrefetchEach(firsts []int64, n int64, channels ...int) {
	for _, first := range firsts {
		f.Prefetch(first, n, channels...)
	}
}

// eachRecord calls use for each record that holds some of a channel's rows, with their
// offset in bytes, the rows before them and their number.
func (f *File) eachRecord(channel int, first, rows int64, use func(offset, done, n int64) error) error {
	r := f.Records
	for done := int64(0); done < rows; {
		record, within := (first+done)/r.Rows, (first+done)%r.Rows
		n := min(rows-done, r.Rows-within)
		if err := use(record*r.Bytes+r.Offsets[channel]+within*int64(f.Type.Bits()/8), done, n); err != nil {
			return err
		}
		done += n
	}
	return nil
}

// read fills dst with every step'th sample from an offset in bytes on.
func (f *File) read(dst []float64, offset int64, step int) error {
	buffer := buffers.Get().(*[bufferBytes]byte)
	defer buffers.Put(buffer)
	size := f.Type.Bits() / 8
	from := f.probe
	if int64(len(dst))*int64(step*size) >= streamBytes {
		from = f.stream
	}
	for len(dst) > 0 {
		n := min(len(dst), bufferBytes/(step*size))
		raw := buffer[:((n-1)*step+1)*size]
		if err := f.fill(from, raw, offset); err != nil {
			return err
		}
		for i := 0; f.BigEndian && i < len(raw); i += step * size {
			slices.Reverse(raw[i : i+size])
		}
		f.Type.decode(dst[:n], raw, step*size)
		dst, offset = dst[n:], offset+int64(n*step*size)
	}
	return nil
}

func (f *File) readPacked(dst []float64, sample int64) error {
	buffer := buffers.Get().(*[bufferBytes]byte)
	defer buffers.Put(buffer)
	for len(dst) > 0 {
		skip := int(sample % 8)
		n := min(len(dst), len(buffer)*8-skip)
		raw := buffer[:(skip+n+7)/8]
		if err := f.fill(f.stream, raw, sample/8); err != nil {
			return err
		}
		for i := range n {
			dst[i] = float64(raw[(skip+i)/8] >> (7 - (skip+i)%8) & 1)
		}
		dst, sample = dst[n:], sample+int64(n)
	}
	return nil
}

func (f *File) fill(from *os.File, raw []byte, offset int64) error {
	f.bytesRead.Add(int64(len(raw)))
	_, err := from.ReadAt(raw, f.Offset+offset)
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("%s became shorter while it was read; wait until it is written or copied", from.Name())
	}
	return err
}
