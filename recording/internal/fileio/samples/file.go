// Package samples reads channels from a file of interleaved samples, of any size,
// in bounded memory. A row is one sample of every channel.
package samples

import (
	"errors"
	"fmt"
	"io"
	"os"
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
	Offset   int64 // of the first row
	Bytes    int64 // of all rows, or 0 if they run to the end of the file
	Channels int
	Type     Type
}

// File is an open file of samples. Its methods may be called concurrently.
type File struct {
	Layout
	Rows int64 // the whole rows
	Rest int64 // the bytes of a last row that is cut off

	// Read-ahead is a property of a descriptor, so there is one with and one without.
	stream, probe *os.File
	bytesRead     atomic.Int64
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
	if f.Type == Packed {
		f.Rows = f.Bytes * 8
	} else {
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
	return f.read(dst, first*int64(f.Channels)+int64(channel), f.Channels)
}

// Block fills dst with the samples of all channels as they are stored, from row first on.
func (f *File) Block(dst []float64, first int64) error {
	return f.read(dst, first*int64(f.Channels), 1)
}

// Prefetch says that n rows from first on will soon be read. Many small reads
// announced together cost a fraction of what they cost one after another.
func (f *File) Prefetch(first, n int64) {
	first = max(first, 0)
	if n = min(n, f.Rows-first); n > 0 {
		rowBits := int64(f.Channels * f.Type.Bits())
		prefetch(f.probe, f.Offset+first*rowBits/8, (n*rowBits+7)/8)
	}
}

// read fills dst with every step'th sample from the given one on, counting through all channels.
func (f *File) read(dst []float64, sample int64, step int) error {
	if len(dst) == 0 {
		return nil
	}
	if last := sample + int64(len(dst)-1)*int64(step); sample < 0 || last >= f.Rows*int64(f.Channels) {
		return fmt.Errorf("%s: cannot read up to row %d of %d", f.probe.Name(), last/int64(f.Channels), f.Rows)
	}
	buffer := buffers.Get().(*[bufferBytes]byte)
	defer buffers.Put(buffer)
	if f.Type == Packed {
		return f.readPacked(dst, sample, buffer[:])
	}
	size := f.Type.Bits() / 8
	from := f.probe
	if int64(len(dst))*int64(step*size) >= streamBytes {
		from = f.stream
	}
	for len(dst) > 0 {
		n := min(len(dst), bufferBytes/(step*size))
		raw := buffer[:((n-1)*step+1)*size]
		if err := f.fill(from, raw, sample*int64(size)); err != nil {
			return err
		}
		f.Type.decode(dst[:n], raw, step*size)
		dst, sample = dst[n:], sample+int64(n*step)
	}
	return nil
}

func (f *File) readPacked(dst []float64, sample int64, buffer []byte) error {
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
