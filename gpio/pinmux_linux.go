package gpio

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// A pin that is switched to a UART, SPI or I2C is not a claimed line: the Raspberry
// Pi's drivers let anyone request it, which silently cuts that device off. So who
// has such a pin must be read from the device tree.

// mux is a pin that the device tree gives to a device.
type mux struct {
	pin      int
	function string // "alt0" to "alt5" on BCM, a name such as "uart4" on RP1, or one of plainFunctions
	device   node
}

var plainFunctions = []string{"", "gpio_in", "gpio_out", "gpio", "none"}

// uartTX lists the pins and functions that are a UART's TX (pinctrl in raspberrypi/utils).
var uartTX = map[Chip]map[int][]string{
	BCM283x: {14: {"alt0", "alt5"}},
	BCM2711: {0: {"alt4"}, 4: {"alt4"}, 8: {"alt4"}, 12: {"alt4"}, 14: {"alt0", "alt5"}},
	RP1:     {0: {"uart1"}, 4: {"uart2"}, 8: {"uart3"}, 12: {"uart4"}, 14: {"uart0"}},
}

// UARTOn returns the tty, such as "/dev/ttyAMA5", whose TX the device tree puts on a pin.
func (b Board) UARTOn(pin int) (device string, ok bool) {
	for _, m := range b.muxes() {
		if m.pin == pin && slices.Contains(uartTX[b.Chip][pin], m.function) {
			if device, ok := b.tty(m.device); ok {
				return device, true
			}
		}
	}
	return "", false
}

// TXPin is the reverse of [Board.UARTOn]. The device may be a link, such as /dev/serial0.
func (b Board) TXPin(device string) (pin int, ok bool) {
	if target, err := resolve(b.path(device)); err == nil {
		device = "/dev/" + filepath.Base(target)
	}
	for pin := range uartTX[b.Chip] {
		if tty, _ := b.UARTOn(pin); tty == device && tty != "" {
			return pin, true
		}
	}
	return 0, false
}

// header finds the controller of the header's pins among the nodes.
func (b Board) header(nodes []node) (node, bool) {
	controllers := []string{"brcm,bcm2835-gpio", "brcm,bcm2711-gpio"}
	if b.Chip == RP1 {
		// The BCM2712's own pin controllers have a "gpio12" too.
		controllers = []string{"raspberrypi,rp1-gpio"}
	}
	if i := slices.IndexFunc(nodes, func(n node) bool { return n.compatible(controllers...) }); i >= 0 {
		return nodes[i], true
	}
	return "", false
}

// muxes lists the header's pins in the default pin state of each enabled device.
func (b Board) muxes() []mux {
	if b.Chip == Other || b.tree == "" {
		return nil
	}
	nodes := b.tree.walk()
	groups := map[uint32]node{}
	if header, ok := b.header(nodes); ok {
		for _, group := range header.walk() {
			for _, handle := range group.cells("phandle") {
				groups[handle] = group
			}
		}
	}
	var muxes []mux
	for _, device := range nodes {
		for _, handle := range device.cells("pinctrl-0") {
			if group, ok := groups[handle]; ok {
				for _, part := range group.walk() {
					muxes = append(muxes, part.pins(device)...)
				}
			}
		}
	}
	return muxes
}

// pins reads a pin group in the generic binding (pins, function) or in Broadcom's
// own (brcm,pins and brcm,function: one function for all pins, or one for each).
func (n node) pins(device node) []mux {
	var muxes []mux
	function := strings.Join(n.strings("function"), "")
	for _, name := range append(n.strings("pins"), n.strings("groups")...) {
		if pin, err := strconv.Atoi(strings.TrimPrefix(name, "gpio")); err == nil {
			muxes = append(muxes, mux{pin, function, device})
		}
	}
	codes := n.cells("brcm,function")
	for i, pin := range n.cells("brcm,pins") {
		if len(codes) > 0 {
			function = bcmFunctions[codes[min(i, len(codes)-1)]&7]
		}
		muxes = append(muxes, mux{int(pin), function, device})
	}
	return muxes
}

// tty finds the serial port that the kernel made of a device tree node.
func (b Board) tty(device node) (string, bool) {
	class := b.path("/sys/class/tty")
	for _, name := range names(class) {
		dir, err := resolve(filepath.Join(class, name, "device"))
		if err != nil {
			continue
		}
		// Since Linux 6.5 a port and a controller stand between a tty and its UART.
		for range 3 {
			if owner, err := resolve(filepath.Join(dir, "of_node")); err == nil {
				if node(owner) == device {
					return "/dev/" + name, true
				}
				break
			}
			dir = filepath.Dir(dir)
		}
	}
	return "", false
}

func (b Board) describe(device node) string {
	name := filepath.Base(string(device))
	if tty, ok := b.tty(device); ok {
		return fmt.Sprintf("the UART %s (%s)", tty, name)
	}
	return "the device " + name
}
