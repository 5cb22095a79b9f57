package gpio

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// PPS finds the header pin on which the kernel stamps a receiver's pulse, and whether it
// stamps the falling edge. It reads the device tree, in which the overlays pps-gpio and
// pps-rp1 make the same kind of node. The error says why there is no one such pin.
func (b Board) PPS() (pin int, falling bool, err error) {
	if b.Chip == Other || b.tree == "" {
		return 0, false, errors.New("the PPS pin can be found only on a Raspberry Pi")
	}
	nodes := b.tree.walk()
	var handle []uint32
	if header, ok := b.header(nodes); ok {
		handle = header.cells("phandle")
	}
	var pins []int
	for _, n := range nodes {
		if !n.compatible("pps-gpio") {
			continue
		}
		// A controller, a line and flags. The driver chooses its edge without regard to the flags.
		if line := n.cells("gpios"); len(line) >= 2 && slices.Equal(line[:1], handle) && line[1] < headerPins {
			pin, falling = int(line[1]), n.has("assert-falling-edge")
			pins = append(pins, pin)
		}
	}
	slices.Sort(pins)
	switch pins = slices.Compact(pins); len(pins) {
	case 0:
		return 0, false, errors.New("the device tree has no PPS input on the header")
	case 1:
		return pin, falling, nil
	}
	return 0, false, fmt.Errorf("the device tree has PPS inputs on GPIO%d and GPIO%d, and does not say which sets the clock", pins[0], pins[1])
}

// PPSAssertFile returns the file, such as /sys/class/pps/pps0/assert, in which the kernel shows its
// last stamp of the pulse on that pin, or "" if the driver has made none.
func (b Board) PPSAssertFile() string {
	class := b.path("/sys/class/pps")
	for _, device := range names(class) {
		// It is named after its node. A network card's is named ptp0, and a serial port's after the port.
		if name, _ := os.ReadFile(filepath.Join(class, device, "name")); strings.HasPrefix(string(name), "pps") {
			return filepath.Join(class, device, "assert")
		}
	}
	return ""
}
