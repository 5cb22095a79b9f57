package daemon

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/schedule"
	"github.com/rigclock/rigclock/daemon/internal/spool"
	"github.com/rigclock/rigclock/daemon/internal/timing"
	"github.com/rigclock/rigclock/daemon/internal/virtual"
	"github.com/rigclock/rigclock/gpio/vcd"
	"github.com/rigclock/rigclock/timecode/harp"
)

// The VCD's wires. The receiver's pulse, if there is one, comes after the further outputs.
const (
	irigWire = iota
	invertedWire
	harpWire
	firstOutputWire
)

const receiverWire = "pps"

// virtualWire writes what the loop did as a VCD.
type virtualWire struct {
	job     *timing.Job
	file    *os.File
	started time.Time
	dump    *vcd.Dump
	queue   *spool.Queue[*[]byte]
	// held are the changes among which the next second's packet may yet fall.
	held []change
}

type change struct {
	at   int64
	wire int
	high bool
}

func openVirtualWire(path string, job *timing.Job, seconds int) (*virtualWire, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o644)
	if err != nil {
		return nil, fmt.Errorf("cannot create the VCD: %w", err)
	}
	if err := takeOver(file); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	v := &virtualWire{job: job, file: file, started: time.Now()}
	wires := []vcd.Wire{irigWire: {Name: "irig"}, invertedWire: {Name: "irig_inverted", IdleHigh: true}, harpWire: {Name: "harp", IdleHigh: true}}
	for _, output := range job.Loop.Outputs {
		wires = append(wires, vcd.Wire{Name: output.Name, IdleHigh: output.Signal().Rule().IdleHigh})
	}
	if job.Receiver != nil {
		wires = append(wires, vcd.Wire{Name: receiverWire})
	}
	v.dump = vcd.New(v.started.UnixNano(), wires)
	v.queue = spool.Start(seconds, func(text *[]byte) error {
		n, err := file.Write(*text)
		*text = (*text)[n:] // what a second try has left to write
		return err
	})
	v.flush(0)
	return v, nil
}

// takeOver empties the file, if it is no more than an earlier run's VCD.
func takeOver(file *os.File) error {
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return err
	}
	if errors.Is(unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		return fmt.Errorf("another rigclockd is writing %s", file.Name())
	}
	start, err := io.ReadAll(io.NewSectionReader(file, 0, int64(len(vcd.Signature))))
	if err != nil {
		return err
	}
	if len(start) > 0 && string(start) != vcd.Signature {
		return fmt.Errorf("%s exists and is no VCD from rigclockd; name another file", file.Name())
	}
	return file.Truncate(0)
}

// add draws one second. The VCD's time runs on through a step of the clock, as a recording's would.
func (v *virtualWire) add(r *loop.Record, shares []loop.Share) {
	config := &v.job.Loop
	set := func(at int64, wire int, high bool) { v.held = append(v.held, change{at - int64(r.Shift), wire, high}) }
	for i, offset := range r.ToggleNanos[:r.Toggles] {
		set(r.LastByte.Due+offset, harpWire, i%2 == 1)
	}
	if config.HarpUART {
		drawUART(r, func(at int64, high bool) { set(at, harpWire, high) })
	}
	for i, at := range []int64{r.Rise.At, r.Fall.At} {
		if r.Pulse.OnWire() && config.IRIGLine != 0 {
			set(at, irigWire, i == 0)
		}
		if r.Pulse.OnWire() && config.InvertedLine != 0 {
			set(at, invertedWire, i == 1)
		}
	}
	for i, share := range shares {
		for _, edge := range share.Edges {
			set(edge.At, firstOutputWire+i, edge.Active != share.Rule.IdleHigh)
		}
	}
	for second := r.Second; v.job.Receiver != nil && second < r.Second+r.Seconds; second++ {
		glitch, pulse := v.job.Receiver.Pulse(second)
		for _, span := range []virtual.Span{glitch, pulse} {
			if span != (virtual.Span{}) {
				set(span.Rise, firstOutputWire+len(config.Outputs), true)
				set(span.Fall, firstOutputWire+len(config.Outputs), false)
			}
		}
	}
	v.flush(r.Rise.Due - int64(r.Shift))
}

// drawUART gives the changes of level with which a UART sends the record's packet.
func drawUART(r *loop.Record, set func(at int64, high bool)) {
	const last = len(r.Bytes) - 1
	high := true
	send := func(start int64, bytes []byte) {
		var uart virtual.UART
		uart.Send(start, bytes)
		for at := start; at < start+int64(len(bytes))*int64(harp.ByteTime); at += int64(harp.BitTime) {
			if uart.High(at) != high {
				high = !high
				set(at, high)
			}
		}
	}
	if r.HeadAt != 0 {
		send(r.HeadAt, r.Bytes[:last])
	} else if r.Packet.OnWire() {
		send(r.LastByte.At-int64(last)*int64(harp.ByteTime), r.Bytes[:last])
	}
	if r.Packet.OnWire() {
		send(r.LastByte.At, r.Bytes[last:])
	}
}

// flush writes the changes before a time.
func (v *virtualWire) flush(before int64) {
	slices.SortStableFunc(v.held, func(a, b change) int { return cmp.Compare(a.at, b.at) })
	n := 0
	for ; n < len(v.held) && v.held[n].at < before; n++ {
		v.dump.Set(v.held[n].at, v.held[n].wire, v.held[n].high)
	}
	v.held = slices.Delete(v.held, 0, n)
	v.queue.Put(new(v.dump.Take()))
}

func (v *virtualWire) close() error {
	v.flush(math.MaxInt64)
	v.dump.Advance(v.started.UnixNano() + int64(time.Since(v.started)))
	v.flush(math.MaxInt64)
	return errors.Join(closeQueue(v.queue, "seconds of the VCD"), v.file.Close())
}

// narrate returns a line that tells a person what was sent.
func narrate(r *loop.Record, outputs []loop.Output, shares []loop.Share) string {
	line := time.Unix(r.Second, 0).UTC().Format("2006-01-02 15:04:05 UTC")
	tell := func(outcome loop.Outcome, edge loop.Edge) string {
		if !outcome.OnWire() {
			return "skipped (" + strings.ReplaceAll(outcome.String(), "_", " ") + ")"
		}
		text := fmt.Sprintf("%6.2f µs late", edge.Lateness().Seconds()*1e6)
		if outcome == loop.Disturbed {
			text += " (disturbed)"
		}
		return text
	}
	if r.Pulse != loop.Off {
		line += fmt.Sprintf("   IRIG-H bit %2d = %v  %s", schedule.Bit(r.Second), r.Symbol, tell(r.Pulse, r.Rise))
	}
	if r.Packet.OnWire() {
		line += fmt.Sprintf("   Harp % X  %s", r.Bytes, tell(r.Packet, r.LastByte))
	} else if r.Packet != loop.Off {
		line += "   Harp " + tell(r.Packet, r.LastByte)
	}
	for i, share := range shares {
		line += fmt.Sprintf("   %s %d/%d", outputs[i].Name, share.Counts[loop.Sent], r.Seconds*int64(share.Rule.Items))
	}
	if offset := r.PulseOffset(); offset.Known() {
		line += fmt.Sprintf("   %+.2f µs from the pulse", offset.After.Seconds()*1e6)
	}
	return line
}
