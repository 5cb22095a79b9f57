package timing

import (
	"io"
	"os"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"

	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/schedule"
	"github.com/rigclock/rigclock/daemon/internal/virtual"
	"github.com/rigclock/rigclock/gpio"
	"github.com/rigclock/rigclock/timecode/harp"
)

func TestRealMachineDoesNotAllocate(t *testing.T) {
	receiver, tty, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	defer receiver.Close() //nolint:errcheck // only read
	_ = tty.Close()
	port, err := gpio.OpenUART(tty.Name(), harp.Baud)
	if err != nil {
		t.Fatal(err)
	}
	defer port.Close() //nolint:errcheck // a pseudo-terminal
	fd, err := unix.Dup(int(port.Fd()))
	if err != nil {
		t.Fatal(err)
	}

	m := &machine{memory: new(memory), pins: &virtualPins{receiver: virtual.Receiver{Rough: true}}, supervisor: os.Getppid(), uart: uintptr(fd)}
	m.memory.SetOrders(loop.Orders{Send: true})
	config := loop.Config{
		IRIGLine: 1, HarpUART: true, HarpMaxLateness: time.Hour, SpinMax: time.Millisecond, Readable: 3 | loop.PPSLine, Follow: true,
		Outputs: []loop.Output{{Spec: schedule.Spec{Kind: schedule.IRIGB}, Line: 2}},
	}
	l := loop.New(config, m, &m.memory.Shared, make(loop.Trace, config.TraceLength()))
	if n := testing.AllocsPerRun(1, l.SendSecond); n != 0 {
		t.Errorf("%v allocations in a second", n)
	}

	var r loop.Record
	for _, ok := m.memory.Next(&r); ok; _, ok = m.memory.Next(&r) {
		if r.Packet == loop.WriteFault {
			t.Fatal("the port failed")
		}
		var got [6]byte
		if r.Packet.OnWire() {
			if _, err := io.ReadFull(receiver, got[:]); err != nil || got != r.Bytes {
				t.Errorf("the port gave % X, %v; the record has % X", got, err, r.Bytes)
			}
		}
	}
}
