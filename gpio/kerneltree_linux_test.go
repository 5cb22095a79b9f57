//go:build integration

package gpio

import (
	"bytes"
	"encoding/binary"
	"os"
	"path"
	"path/filepath"
	"testing"
)

// unflatten lays a device tree blob out as the kernel does (Devicetree Specification, chapter 5).
func unflatten(blob []byte) files {
	word := func(at int) int { return int(binary.BigEndian.Uint32(blob[at:])) }
	text := func(at int) string { return string(blob[at : at+bytes.IndexByte(blob[at:], 0)]) }
	tree, dir := files{}, "dt"
	for at := word(8); word(at) != 9; at = (at + 3) &^ 3 {
		token := word(at)
		at += 4
		switch token {
		case 1:
			dir = path.Join(dir, text(at))
			at += len(text(at)) + 1
		case 2:
			dir = path.Dir(dir)
		case 3:
			tree[path.Join(dir, text(word(12)+word(at+4)))] = string(blob[at+8:][:word(at)])
			at += 8 + word(at)
		}
	}
	return tree
}

func TestTheKernelsOwnPi4Tree(t *testing.T) {
	cache, err := os.UserCacheDir()
	must(t, err)
	blob, err := os.ReadFile(filepath.Join(cache, "rigclock/emulated-pi-6.12/bcm2711-rpi-4-b.dtb"))
	if err != nil {
		t.Fatalf("%v: run .ci/setup", err)
	}
	tree := unflatten(blob)
	for name := range tree {
		if ok, _ := path.Match("dt/soc/gpio@7e200000/uart5?gpio12/pin-tx/pins", name); ok {
			tree[path.Join(name, "../../phandle")] = cells(1000)
			tree["dt/soc/serial@7e201a00/pinctrl-0"] = cells(1000)
			break
		}
	}

	b := tree.board(t)
	if base, err := b.peripheralBase(); b.Chip != BCM2711 || base != 0xFE000000 {
		t.Errorf("got %v at %#x (%v), want a BCM2711 at 0xfe000000", b.Chip, base, err)
	}
	for pin, want := range map[int]string{12: "", 17: "", 27: "", 14: "the device serial@7e215040", 2: "the device i2c@7e804000"} {
		if got, _ := b.Holder(pin); got != want {
			t.Errorf("GPIO%d is held by %q, want %q", pin, got, want)
		}
	}
	if got, _ := tree.with(uart5Overlay).board(t).UARTOn(12); got != "/dev/ttyAMA1" {
		t.Errorf("with uart5 enabled, the UART on GPIO12 is %q", got)
	}
}
