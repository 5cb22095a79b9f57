package gpio

import (
	"errors"
	"path/filepath"
	"slices"
	"testing"
)

func TestDetect(t *testing.T) {
	tree := func(model, compatible string) files {
		return files{"dt/model": model + "\x00", "dt/compatible": compatible + "\x00"}
	}
	for _, tt := range []struct {
		machine files
		model   string
		chip    Chip
		overlay string
	}{
		{tree("Pi Zero W", "raspberrypi,model-zero-w\x00brcm,bcm2835"), "Pi Zero W", BCM283x, ""},
		{tree("Pi 2", "raspberrypi,2-model-b\x00brcm,bcm2836"), "Pi 2", BCM283x, ""},
		{tree("Pi Zero 2 W", "raspberrypi,model-zero-2-w\x00brcm,bcm2837"), "Pi Zero 2 W", BCM283x, ""},
		{pi4, "Raspberry Pi 4 Model B Rev 1.4", BCM2711, "uart5"},
		{pi5, "Raspberry Pi 5 Model B Rev 1.0", RP1, "uart4-pi5"},
		{files{"proc/device-tree/compatible": "raspberrypi,400\x00brcm,bcm2711\x00"}, "unnamed board", BCM2711, "uart5"},
		{tree("ROCK 4", "radxa,rockpi4\x00rockchip,rk3399").with(files{"dev/gpiochip0": ""}), "ROCK 4", Other, ""},
		// A Pi that is newer than this program must not get an older one's registers.
		{tree("Raspberry Pi 9", "raspberrypi,9-model-b\x00brcm,bcm27111").with(files{"dev/gpiochip0": ""}), "Raspberry Pi 9", Other, ""},
	} {
		b := tt.machine.board(t)
		if b.Model != tt.model || b.Chip != tt.chip || b.UARTOverlay() != tt.overlay {
			t.Errorf("got %q, %v, overlay %q; want %q, %v, %q", b.Model, b.Chip, b.UARTOverlay(), tt.model, tt.chip, tt.overlay)
		}
	}
}

func TestDetectFindsNoBoard(t *testing.T) {
	for name, machine := range map[string]files{
		"a PC":                      {},
		"a PC with a GPIO chip":     {"dev/gpiochip0": ""},
		"a device tree but no pins": {"dt/compatible": "linux,dummy-virt\x00", "dev/null": ""},
	} {
		if _, err := Detect(machine.write(t)); !errors.Is(err, ErrNoBoard) {
			t.Errorf("%s: got %v, want ErrNoBoard", name, err)
		}
	}
}

func TestAnUnreadableTreeIsNotTakenForAPC(t *testing.T) {
	_, err := Detect(files{"dt/compatible/folder": ""}.write(t))
	wantError(t, err, "cannot read the device tree")
}

func TestControllersAreInNumericalOrder(t *testing.T) {
	var got []string
	for _, path := range pi5.with(files{"dev/gpiochip10": "", "dev/gpiochip4": "", "dev/gpiochip0": "", "dev/gpiomem0": ""}).board(t).controllers() {
		got = append(got, filepath.Base(path))
	}
	if want := []string{"gpiochip0", "gpiochip4", "gpiochip10"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestUARTOn(t *testing.T) {
	for _, tt := range []struct {
		name    string
		machine files
		pin     int
		want    string
	}{
		{"Pi 4 without the overlay", pi4, 12, ""},
		{"Pi 4 with the overlay", pi4.with(uart5Overlay), 12, "/dev/ttyAMA1"},
		{"Pi 4, the GPS port", pi4.with(uart5Overlay), 14, "/dev/ttyAMA0"},
		{"Pi 4, RX is not TX", pi4.with(uart5Overlay), 13, ""},
		{"Pi 4, enabled but no driver", pi4.with(files{"dt/soc/serial@7e201a00/status": "okay\x00"}), 12, ""},
		{"Pi 4, another function", pi4.with(uart5Overlay).with(files{"dt/soc/gpio@7e200000/uart5_pins/brcm,function": cells(4)}), 12, ""},
		{"Pi 5", pi5, 12, "/dev/ttyAMA4"},
		{"Pi 5, CTS is not TX", pi5, 14, ""},
		{"Pi 5 without the overlay", pi5.with(files{"dt/axi/rp1/serial@40000/status": "disabled\x00"}), 12, ""},
	} {
		if got, ok := tt.machine.board(t).UARTOn(tt.pin); got != tt.want || ok != (tt.want != "") {
			t.Errorf("%s: got %q, %v; want %q", tt.name, got, ok, tt.want)
		}
	}
}

func TestHolderFallsBackOnTheDeviceTree(t *testing.T) {
	for _, tt := range []struct {
		machine files
		pin     int
		want    string
	}{
		{pi4, 15, "the UART /dev/ttyAMA0 (serial@7e201000)"},
		{pi4, 18, "the device pps@12"},
		{pi4, 12, ""},
		{pi5, 27, ""},
	} {
		got, err := tt.machine.board(t).Holder(tt.pin)
		if got != tt.want {
			t.Errorf("GPIO%d: got %q, want %q", tt.pin, got, tt.want)
		}
		wantError(t, err, "no /dev/gpiochip")
	}
}

func TestPeripheralBase(t *testing.T) {
	for want, tree := range map[uint64]files{
		0x20000000: {"dt/#address-cells": cells(1), "dt/soc/ranges": cells(0x7e000000, 0x20000000, 0x2000000)},
		0x3f000000: {"dt/#address-cells": cells(1), "dt/soc/ranges": cells(0x40000000, 0x40000000, 0x1000, 0x7e000000, 0x3f000000, 0x1000000)},
		0xfe000000: {"dt/#address-cells": cells(2), "dt/soc/ranges": cells(0x7e000000, 0, 0xfe000000, 0x1800000, 0x7c000000, 0, 0xfc000000, 0x2000000)},
		// A Pi 4 with arm_peri_high=1.
		0x47e000000: {"dt/#address-cells": cells(2), "dt/soc/ranges": cells(0x7c000000, 4, 0x7c000000, 0x2000000, 0x7e000000, 4, 0x7e000000, 0x1800000)},
		0:           {"dt/#address-cells": cells(2), "dt/soc/ranges": cells(0x7e000000, 0)},
	} {
		if got, err := pi4.with(tree).board(t).peripheralBase(); got != want || (err != nil) != (want == 0) {
			t.Errorf("got %#x, %v; want %#x", got, err, want)
		}
	}
}

func TestTXPin(t *testing.T) {
	b := pi4.with(uart5Overlay).with(files{"dev/ttyAMA0": "", "dev/serial0": "-> dev/ttyAMA0"}).board(t)
	for device, want := range map[string]int{"/dev/ttyAMA1": 12, "/dev/serial0": 14, "/dev/ttyUSB0": 0, "": 0} {
		if pin, ok := b.TXPin(device); pin != want || ok != (want != 0) {
			t.Errorf("%q: got GPIO%d, %v", device, pin, ok)
		}
	}
}
