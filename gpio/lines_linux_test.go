package gpio

import (
	"encoding/binary"
	"maps"
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

var rig = []Line{{"IRIG", 17, false}, {"inverted IRIG", 27, true}, {"Harp", 12, true}}

// page is a file that stands in for a chip's registers: 32-bit words by byte offset.
// The offsets in these tests are written out from pinctrl, not taken from the code under test.
type page map[int]uint32

// standIns are the registers as each kernel driver leaves them once it has made
// GPIO12, 17 and 27 outputs, with GPIO14 and 15 on the first UART.
var standIns = []struct {
	name       string
	machine    files
	device     string
	size       int
	claimed    page
	set, clear int
	level      int
	gpio5ToSPI page
	notDriven  []page
}{
	{
		name: "BCM", machine: pi4, device: "dev/gpiomem", size: 0x1000, set: 0x1C, clear: 0x28, level: 0x34,
		claimed:    page{0x04: 0o0010440100, 0x08: 0o0010000000},
		gpio5ToSPI: page{0x00: 0o0000700000},
		notDriven:  []page{{0x08: 0}},
	},
	{
		name: "RP1", machine: pi5.with(files{"dt/axi/rp1/serial@40000/status": "disabled\x00"}),
		device: "dev/gpiomem0", size: 0x30000, set: 0x12000, clear: 0x13000, level: 0x10008,
		claimed:    page{0x2C: 0x9F, 0x64: 0x85, 0x74: 0x84, 0x7C: 0x84, 0x8C: 0x85, 0xDC: 0x85, 0x10004: 0x08021000, 0x20034: 0x5A, 0x20048: 0x56, 0x20070: 0x5A},
		gpio5ToSPI: page{0x2C: 0x88},
		notDriven:  []page{{0xDC: 0x9F}, {0x10004: 0x00021000}, {0x20070: 0xDA}},
	},
}

func (p page) with(more page) page {
	all := maps.Clone(p)
	maps.Copy(all, more)
	return all
}

func (p page) bytes(size int) []byte {
	b := make([]byte, size)
	for offset, word := range p {
		binary.NativeEndian.PutUint32(b[offset:], word)
	}
	return b
}

// takeChanges returns the words of a stand-in that differ from p, and undoes them.
func (p page) takeChanges(t *testing.T, path string) page {
	t.Helper()
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	must(t, err)
	b, err := os.ReadFile(path)
	must(t, err)
	changes := page{}
	for offset := 0; offset < len(b); offset += 4 {
		if word := binary.NativeEndian.Uint32(b[offset:]); word != p[offset] {
			changes[offset] = word
		}
	}
	_, err = f.Write(p.bytes(len(b)))
	must(t, err)
	must(t, f.Close())
	return changes
}

// kernel stands in for the character device. The real one is tested on the emulated Pi.
type kernel struct {
	consumers map[int]string
	claims    int
	onClaim   func() error
}

func (k *kernel) consumer(pin int) (string, bool, error) {
	name, used := k.consumers[pin]
	return name, used, nil
}

func (k *kernel) claim([]Line) (int, error) {
	k.claims++
	if k.onClaim != nil {
		return -1, k.onClaim()
	}
	return unix.Open("/dev/null", unix.O_RDWR|unix.O_CLOEXEC, 0)
}

func (*kernel) close() {}

func TestRegisterWrites(t *testing.T) {
	for _, chip := range standIns {
		t.Run(chip.name, func(t *testing.T) {
			b := chip.machine.with(files{chip.device: string(chip.claimed.bytes(chip.size))}).board(t)
			expect := func(what string, want page) {
				t.Helper()
				if got := chip.claimed.takeChanges(t, b.path(chip.device)); !maps.Equal(got, want) {
					t.Errorf("%s wrote %#x, want %#x", what, got, want)
				}
			}
			l, err := b.open(&kernel{}, rig)
			must(t, err)
			if !l.Mapped() {
				t.Fatal(l.MapError())
			}
			expect("opening", page{})
			for _, tt := range []struct {
				what       string
				mask, high uint8
				want       page
			}{
				{"a pulse's start", 0b011, 0b001, page{chip.set: 0x00020000, chip.clear: 0x08000000}},
				{"a pulse's end", 0b011, 0b010, page{chip.set: 0x08000000, chip.clear: 0x00020000}},
				{"a start bit", 0b100, 0b011, page{chip.clear: 0x1000}},
				{"a stop bit", 0b100, 0b111, page{chip.set: 0x1000}},
				{"all lines and more", 0xFF, 0xFF, page{chip.set: 0x08021000}},
				{"no line", 0xF8, 0x0F, page{}},
			} {
				if !l.Write(tt.mask, tt.high) {
					t.Errorf("%s failed", tt.what)
				}
				expect(tt.what, tt.want)
			}
			must(t, l.Close())
			expect("closing", page{chip.set: 0x08001000, chip.clear: 0x00020000})

			if l.Write(1, 1) {
				t.Error("a write after Close claims success")
			}
			must(t, l.Close())
			expect("using closed lines", page{})
		})
	}
}

func TestEveryPinOfTheHeaderAsALine(t *testing.T) {
	bcm := standIns[0]
	outputs := page{0x00: 0o1111111111, 0x04: 0o1111111111, 0x08: 0o1111111111}
	b := pi4.with(files{bcm.device: string(outputs.bytes(bcm.size))}).board(t)
	var lines []Line
	for pin := 27; pin >= 0; pin-- {
		lines = append(lines, Line{Pin: pin})
	}
	l, err := b.open(&kernel{}, lines)
	must(t, err)
	for i, line := range lines {
		l.WriteAll(^uint32(0), 1<<i)
		want := page{bcm.set: 1 << line.Pin, bcm.clear: 0x0FFFFFFF &^ (1 << line.Pin)}
		if got := outputs.takeChanges(t, b.path(bcm.device)); !maps.Equal(got, want) {
			t.Errorf("line %d wrote %#x, want %#x", i, got, want)
		}
	}
	must(t, l.Close())
}

func TestRegistersThatDoNotReachThePinsAreNotUsed(t *testing.T) {
	for _, chip := range standIns {
		cases := map[string]files{"cannot open": {}, "short file": {chip.device: "x"}}
		check := func(machine files, why string) {
			l, err := chip.machine.with(machine).board(t).open(&kernel{}, rig)
			must(t, err)
			if l.Mapped() {
				t.Errorf("%s: mapped, want %q", chip.name, why)
			}
			wantError(t, l.MapError(), why)
			// The stand-in's descriptor knows no ioctl, which must not pass in silence.
			wantError(t, l.Close(), "idle levels")
		}
		for why, machine := range cases {
			check(machine, why)
		}
		for _, fault := range chip.notDriven {
			check(files{chip.device: string(chip.claimed.with(fault).bytes(chip.size))}, "do not show GPIO27")
		}
	}
}

func TestPinsInUseAreRefusedBeforeAnyIsClaimed(t *testing.T) {
	bcm, rp1 := standIns[0], standIns[1]
	mappedPi4 := pi4.with(files{bcm.device: string(bcm.claimed.with(bcm.gpio5ToSPI).bytes(bcm.size))})
	mappedPi5 := rp1.machine.with(files{rp1.device: string(rp1.claimed.with(rp1.gpio5ToSPI).bytes(rp1.size))})
	for _, tt := range []struct {
		machine   files
		consumers map[int]string
		pin       int
		want      string
	}{
		{mappedPi4, map[int]string{22: "rigclockd"}, 22, "GPIO22 (Harp) is in use by rigclockd: another copy is running"},
		{mappedPi4, map[int]string{18: "pps@12"}, 18, "GPIO18 (Harp) is in use by pps@12"},
		{mappedPi4, map[int]string{18: ""}, 18, "in use by the device pps@12"},
		{mappedPi4, map[int]string{22: ""}, 22, "in use by the kernel"},
		{mappedPi4, nil, 14, "in use by the UART /dev/ttyAMA0"},
		{mappedPi4, nil, 5, "in use by a peripheral (function alt3)"},
		{mappedPi5, nil, 5, "in use by a peripheral (function alt8)"},
		{mappedPi5, nil, 15, "in use by a peripheral (function alt4)"},
		{pi4, nil, 15, "in use by the UART /dev/ttyAMA0"},
		{pi5, nil, 12, "in use by the UART /dev/ttyAMA4"},
	} {
		k := &kernel{consumers: tt.consumers}
		_, err := tt.machine.board(t).open(k, []Line{rig[0], {"Harp", tt.pin, true}})
		wantError(t, err, tt.want)
		if k.claims > 0 {
			t.Errorf("%q: the pins were claimed", tt.want)
		}
	}
}

func TestAPinThatItsDeviceNeverTookIsFree(t *testing.T) {
	bcm := standIns[0]
	b := pi4.with(uart5Overlay).with(files{bcm.device: string(bcm.claimed.bytes(bcm.size))}).board(t)
	l, err := b.open(&kernel{}, rig)
	must(t, err)
	must(t, l.Close())
}

func TestLosingARaceNamesTheWinner(t *testing.T) {
	k := &kernel{}
	k.onClaim = func() error {
		k.consumers = map[int]string{27: "gpioset"}
		return unix.EBUSY
	}
	_, err := pi4.board(t).open(k, rig)
	wantError(t, err, "GPIO27 (inverted IRIG) is in use by gpioset")

	_, err = pi4.board(t).open(&kernel{onClaim: func() error { return unix.EINVAL }}, rig)
	wantError(t, err, "the kernel refused the pins", "invalid argument")
}

func TestOpenRejects(t *testing.T) {
	b := pi4.with(files{"dev/gpiochip0": ""}).board(t)
	for want, lines := range map[string][]Line{
		"GPIO32 (Harp) is not on the header":    {{"Harp", 32, true}},
		"GPIO-1 (Harp) is not on the header":    {{"Harp", -1, true}},
		"GPIO17 is given to both IRIG and Harp": {rig[0], {"Harp", 17, true}},
		"33 lines are too many":                 make([]Line, 33),
		"gpiochip0 is not a GPIO controller":    rig,
	} {
		_, err := b.Open(lines)
		wantError(t, err, want)
	}
}

func TestNoLines(t *testing.T) {
	k := &kernel{}
	l, err := pi4.board(t).open(k, nil)
	must(t, err)
	if !l.Write(0xFF, 0) || k.claims > 0 {
		t.Errorf("with no lines, a write failed or %d claims were made", k.claims)
	}
	must(t, l.Close())
}

func TestLevels(t *testing.T) {
	for _, chip := range standIns {
		b := chip.machine.with(files{chip.device: string(chip.claimed.bytes(chip.size))}).board(t)
		l, err := b.open(&kernel{}, rig)
		must(t, err)
		for _, want := range []uint32{1 << 18, 1<<27 | 1<<12, 0} {
			now := chip.claimed.with(page{chip.level: want})
			now.takeChanges(t, b.path(chip.device))
			if got := l.Levels(); got != want {
				t.Errorf("%s: levels %#x, want %#x", chip.name, got, want)
			}
			if written := now.takeChanges(t, b.path(chip.device)); len(written) > 0 {
				t.Errorf("%s: reading wrote %#x", chip.name, written)
			}
		}
		// The RP1's stand-in has the input of GPIO18's pad off.
		for pin, want := range map[int]bool{17: true, 18: chip.name == "BCM", -1: false, 28: false} {
			if l.Readable(pin) != want {
				t.Errorf("%s: GPIO%d readable is not %v", chip.name, pin, want)
			}
		}
		must(t, l.Close())
		if l.Readable(17) || l.Levels() != 0 {
			t.Errorf("%s: pins are read without registers", chip.name)
		}
	}
}

func TestWriteAndLevelsDoNotAllocate(t *testing.T) {
	bcm := standIns[0]
	for _, machine := range []files{pi4, pi4.with(files{bcm.device: string(bcm.claimed.bytes(bcm.size))})} {
		l, err := machine.board(t).open(&kernel{}, rig)
		must(t, err)
		if n := testing.AllocsPerRun(100, func() { l.Write(3, uint8(l.Levels())) }); n > 0 {
			t.Errorf("mapped %v: %v allocations a write", l.Mapped(), n)
		}
		_ = l.Close() // fails on the stand-in for the character device
	}
}
