package spikeglx

import (
	"fmt"
	"math"
	"path/filepath"

	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
)

// File is an open recording. Its methods may be called concurrently.
type File struct {
	Meta
	BinPath, MetaPath string
	// Warnings says where the two files disagree, and whether samples may be missing.
	Warnings []string

	data *samples.File
}

// Open opens a recording by its .bin or its .meta file, as [Pair] finds them.
func Open(path string) (*File, error) {
	bin, meta, err := Pair(path)
	if err != nil {
		return nil, err
	}
	m, err := readMeta(meta)
	if err != nil {
		return nil, err
	}
	data, err := samples.Open(bin, samples.Layout{Channels: len(m.Channels), Type: samples.Int16})
	if err != nil {
		return nil, err
	}
	f := &File{Meta: *m, BinPath: bin, MetaPath: meta, data: data}
	if stem(bin) != stem(meta) {
		f.warnf("%s is taken to describe %s, because it states its exact size", filepath.Base(meta), filepath.Base(bin))
	}
	if stated, ok := m.statedBytes(); !ok {
		f.warnf("the .meta file has no fileSizeBytes: the run is still going on, or SpikeGLX did not stop cleanly")
	} else if stated != data.Bytes {
		f.warnf("the .bin file has %d bytes, but its .meta file says %d: it was cut, joined or not copied whole", data.Bytes, stated)
	}
	// CatGT and SpikeGLX write the length to the sample, and other tools round it.
	if stated, held := m.positive("fileTimeSecs"), float64(data.Rows)/m.SampleRate; stated > 0 && math.Abs(held-stated) > 0.01*stated+0.5 {
		f.warnf("with nSavedChans=%d the .bin file lasts %.1f s, but fileTimeSecs is %.1f", len(m.Channels), held, stated)
	}
	if flags := m.lossFlags(); flags != "" {
		f.warnf("the probe reported errors that can lose samples (imErrFlags is %s); a loss in the first or last second would not show in the timecode", textfile.Quote(flags))
	}
	return f, nil
}

func (f *File) warnf(format string, args ...any) {
	f.Warnings = append(f.Warnings, fmt.Sprintf(format, args...))
}

// Close closes the recording.
func (f *File) Close() error {
	f.data.Close()
	return nil
}

// Len returns the samples in each channel. It counts the whole rows that the .bin
// file had when it was opened, whatever the .meta file says.
func (f *File) Len() int64 { return f.data.Rows }

// ReadCounts fills dst with the stored values of a channel, from sample first on.
// Like the other methods, it fails unless the recording has all the samples asked for.
func (f *File) ReadCounts(dst []int16, channel int, first int64) error {
	return f.each(len(dst), channel, first, func(i int, v float64) { dst[i] = int16(v) })
}

// ReadVolts fills dst with the gain-corrected volts of an analogue channel, from sample first on.
func (f *File) ReadVolts(dst []float64, channel int, first int64) error {
	if err := f.data.Channel(nil, channel, first); err != nil {
		return err
	}
	c := f.Channels[channel]
	if c.Digital {
		return fmt.Errorf("channel %d (%s) is a digital word; use ReadLine", channel, c.Name)
	}
	if c.VoltsPerCount == 0 {
		return fmt.Errorf("%s does not tell the gain of channel %d (%s); use ReadCounts", f.MetaPath, channel, c.Name)
	}
	return f.each(len(dst), channel, first, func(i int, v float64) { dst[i] = v * c.VoltsPerCount })
}

// ReadLine fills dst with one line, from 0 to 15, of a digital word, from sample first on.
func (f *File) ReadLine(dst []bool, channel, bit int, first int64) error {
	if err := f.data.Channel(nil, channel, first); err != nil {
		return err
	}
	if c := f.Channels[channel]; !c.Digital {
		return fmt.Errorf("channel %d (%s) is analogue; use ReadVolts", channel, c.Name)
	}
	if bit < 0 || bit > 15 {
		return fmt.Errorf("there is no line %d: a word has lines 0 to 15", bit)
	}
	return f.each(len(dst), channel, first, func(i int, v float64) { dst[i] = int(v)>>bit&1 == 1 })
}

func (f *File) each(n, channel int, first int64, put func(i int, v float64)) error {
	if first < 0 || first > f.Len()-int64(n) {
		return fmt.Errorf("cannot read %d samples from sample %d on: %s has %d", n, first, f.BinPath, f.Len())
	}
	chunk := make([]float64, min(n, 1<<16))
	for done := 0; done < n; done += len(chunk) {
		chunk = chunk[:min(len(chunk), n-done)]
		if err := f.data.Channel(chunk, channel, first+int64(done)); err != nil {
			return err
		}
		for i, v := range chunk {
			put(done+i, v)
		}
	}
	return nil
}
