package gpio

import (
	"errors"
	"fmt"
	"slices"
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
