// Package harpbin reads a Harp device's log in which an input saw the timecode.
// Positions are Harp seconds.
package harpbin

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/rigclock/rigclock/link/harp"
	"github.com/rigclock/rigclock/recording/internal/format"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Format is this package's entry in the list of formats.
var Format = format.Format{Name: "harp", Recognise: recognise, Read: read}

// recognise wants three messages in a row, or the whole of a shorter file: one checksum has
// only 8 bits. A log may begin within a message, or with zeros where a crash lost a block.
func recognise(f format.File) format.Match {
	if f.Ext != ".bin" {
		return format.NoMatch
	}
	head := bytes.TrimLeft(f.Head, "\x00")
	if len(head) < longestUsual && f.Size > int64(len(f.Head)) {
		head = afterZeros(f.Path)
	}
	for start := range min(len(head), longestUsual) {
		if n, left := countMessages(head[start:]); n == enoughMessages || start == 0 && left == 0 {
			return format.ByContent
		}
	}
	return format.NoMatch
}

const (
	enoughMessages = 3
	longestUsual   = 256 // bytes in a message
)

// countMessages returns how many stamped messages b begins with, up to enough, and the bytes left.
func countMessages(b []byte) (n, left int) {
	for ; n < enoughMessages; n++ {
		m, size, err := harp.Decode(b)
		if err != nil || !m.HasTimestamp {
			break
		}
		b = b[size:]
	}
	return n, len(b)
}

// afterZeros returns the first bytes of a file that are not zeros, if they come soon.
func afterZeros(path string) []byte {
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()                                 //nolint:errcheck // only read
	head, _ := io.ReadAll(io.LimitReader(file, 1<<20)) // Whoever reads the file meets the error.
	return bytes.TrimLeft(head, "\x00")
}

func read(ctx context.Context, path string, opts format.Options) (*trace.Trace, error) {
	registers, warnings, err := readRegisters(ctx, path)
	if err != nil {
		return nil, err
	}
	// A log has one register as a rule. Of several, the first with a timecode is taken.
	failure := format.NoTimecodef("the log has no timestamped events; 'rigclock harp dump' shows what it has")
	for i, r := range registers {
		t, err := r.trace(ctx, opts)
		if none, ok := errors.AsType[*format.NoTimecodeError](err); ok {
			if i == 0 {
				failure = format.NoTimecodef("it is a Harp log, which needs none if the device had the Harp clock: 'rigclock harp dump' gives its UTC. "+
					"If an input saw IRIG-H, name that register's log; in register %d, %s", r.address, none.Reason)
			}
			continue
		} else if err != nil {
			return nil, err
		}
		// As 'rigclock harp dump' calls it, so that its table can be aligned.
		t.Format, t.Axis.Column = "Harp log", "harp_time"
		t.Findings = slices.Insert(t.Findings, 0, trace.Finding{Name: "register", Value: fmt.Sprint(r.address)})
		t.Warnings = slices.Concat(warnings, r.warnings(), t.Warnings)
		return t, nil
	}
	return nil, failure
}

// readRegisters returns the registers of a log, the one with the most messages first.
func readRegisters(ctx context.Context, path string) (registers []*register, warnings []string, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer file.Close() //nolint:errcheck // only read
	messages := harp.NewReader(file)
	for row := 1; ; row++ {
		m, err := messages.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, nil, err
		}
		if !m.HasTimestamp || m.Error || m.Len() == 0 || m.Port != harp.DevicePort {
			continue
		}
		i := slices.IndexFunc(registers, func(r *register) bool { return r.takes(m) })
		if i < 0 {
			i, registers = len(registers), append(registers, &register{address: m.Address, width: m.Len(), values: harp.Message{PayloadType: m.PayloadType}})
		}
		registers[i].add(m, row)
	}
	if damage := messages.Damage(); damage.Bytes > 0 {
		warnings = append(warnings, fmt.Sprintf("%d bytes are in no whole message and were left out, the first at byte %d", damage.Bytes, damage.First))
	}
	slices.SortStableFunc(registers, func(a, b *register) int { return cmp.Compare(len(b.times), len(a.times)) })
	return registers, warnings, nil
}
