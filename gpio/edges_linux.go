package gpio

import (
	"os"

	"github.com/warthog618/go-gpiocdev/uapi"
	periph "periph.io/x/conn/v3/gpio"
)

// longestEventQueue is the most events that the kernel keeps for one request.
const longestEventQueue = 1024

// WatchEdges claims a pin as an input, and leaves its pull as it is. The file gives a gpio_v2_line_event
// of linux/gpio.h for each edge, stamped by the system clock in the interrupt. If 1,024 are unread,
// the oldest is dropped, which shows in their sequence numbers. It needs Linux 5.11 or later.
func (b Board) WatchEdges(name string, pin int, edges periph.Edge) (*os.File, error) {
	lines := []Line{{Name: name, Pin: pin}}
	if err := b.check(lines); err != nil {
		return nil, err
	}
	c, err := b.openController()
	if err != nil {
		return nil, err
	}
	defer c.close()
	regs, _ := b.mapRegisters() // without them the device tree decides
	defer regs.close()
	fd, err := b.claim(watcher{c, edges}, regs, lines)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), lines[0].label()), nil
}

// watcher is a controller whose claim is of one input.
type watcher struct {
	*chardev
	edges periph.Edge
}

func (w watcher) claim(lines []Line) (int, error) {
	request := uapi.LineRequest{EventBufferSize: longestEventQueue}
	request.Config.Flags = uapi.LineFlagInput | uapi.LineFlagEventClockRealtime | map[periph.Edge]uapi.LineFlag{
		periph.RisingEdge: uapi.LineFlagEdgeRising, periph.FallingEdge: uapi.LineFlagEdgeFalling, periph.BothEdges: uapi.LineFlagEdgeBoth,
	}[w.edges]
	return w.request(&request, lines)
}
