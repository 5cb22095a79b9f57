package harplog

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"

	"github.com/rigclock/rigclock/link/harp"
)

// log is one input.
type log struct {
	name     string
	copy     string // a temporary file, if the input is a pipe and cannot be read twice
	size     int64  // at the first pass; Bonsai may still be writing
	zeros    int64  // at the start, where a file system has lost a block
	messages int64
	width    int
	has      [256]bool // a message from that register
	device   device    // nil without a device.yml
}

// registers yields those that the log has and its device.yml names, by address.
func (l *log) registers() iter.Seq2[uint8, *register] {
	return func(yield func(uint8, *register) bool) {
		for address, has := range l.has {
			if r := l.device[uint8(address)]; has && r != nil && !yield(uint8(address), r) {
				return
			}
		}
	}
}

func (l *log) survey(ctx context.Context) error {
	if err := l.measure(ctx); err != nil {
		if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) && pathErr.Path == l.name {
			return pathErr.Err
		}
		return err
	}
	damage, err := l.each(ctx, func(m harp.Message) error {
		l.messages, l.width = l.messages+1, max(l.width, m.Len())
		l.has[m.Address] = true
		return nil
	})
	if err == nil && l.size > 0 && l.zeros == l.size {
		return fmt.Errorf("holds only zeros, %d of them: its content never reached the disk", l.size)
	}
	// Any large file holds a few good checksums by chance.
	if err == nil && damage.Bytes > 0 && damage.First == l.zeros && damage.Bytes > (l.size-l.zeros)/10*9 {
		return fmt.Errorf("not a Harp log: %d of its %d bytes are in no whole Harp message; "+
			"name the .bin files that Bonsai wrote", l.zeros+damage.Bytes, l.size)
	}
	return err
}

func (l *log) measure(ctx context.Context) error {
	info, err := os.Stat(l.name)
	switch {
	case err != nil:
		return err
	case info.Mode()&fs.ModeDevice != 0:
		return errors.New("is a device, not a log; for a serial port, use 'rigclock harp check'")
	case info.Mode().IsRegular():
		l.size = info.Size()
		return nil
	}

	pipe, err := os.Open(l.name)
	if err != nil {
		return err
	}
	defer pipe.Close() //nolint:errcheck // only read
	defer context.AfterFunc(ctx, func() { _ = pipe.Close() })()
	file, err := os.CreateTemp("", "rigclock-harp-")
	if err != nil {
		return err
	}
	l.copy = file.Name()
	l.size, err = io.Copy(file, pipe)
	return errors.Join(err, file.Close())
}

func (l *log) removeCopy() {
	if l.copy != "" {
		_ = os.Remove(l.copy) // the system clears its temporary folder in the end
	}
}

func (l *log) each(ctx context.Context, use func(harp.Message) error) (harp.Damage, error) {
	path := l.name
	if l.copy != "" {
		path = l.copy
	}
	file, err := os.Open(path)
	if err != nil {
		return harp.Damage{}, errors.Unwrap(err) // the caller names the file
	}
	defer file.Close() //nolint:errcheck // only read
	defer context.AfterFunc(ctx, func() { _ = file.Close() })()

	source := bufio.NewReader(io.LimitReader(file, l.size))
	l.zeros = skipZeros(source)
	reader := harp.NewReader(source)
	for err == nil {
		var m harp.Message
		if m, err = reader.Next(); err == nil {
			err = use(m)
		}
	}
	damage := reader.Damage()
	damage.First += l.zeros
	if errors.Is(err, io.EOF) {
		return damage, nil
	}
	return damage, err
}

// skipZeros leaves an error for the next read to meet.
func skipZeros(source *bufio.Reader) (zeros int64) {
	for ; ; zeros++ {
		if next, err := source.Peek(1); err != nil || next[0] != 0 {
			return zeros
		}
		_, _ = source.Discard(1) // it has been peeked at
	}
}

func (l *log) warnings(damage harp.Damage) (warnings []string) {
	if l.zeros > 0 {
		warnings = append(warnings, fmt.Sprintf("it starts with %s of zeros, where messages may have been lost before row 1", count(l.zeros, "byte")))
	}
	switch {
	case l.size == 0:
		return []string{"the file is empty"}
	case damage.Bytes == 0:
		return warnings
	case damage.Messages == 1 && damage.First+damage.Bytes == l.size:
		return append(warnings, fmt.Sprintf("the end is cut off or damaged: dropped the last %s, and kept %s",
			count(damage.Bytes, "byte"), count(l.messages, "message")))
	default:
		return append(warnings, fmt.Sprintf("damaged in %s, first at byte %d: dropped %s, and kept %s",
			count(damage.Messages, "place"), damage.First, count(damage.Bytes, "byte"), count(l.messages, "message")))
	}
}

func count(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
