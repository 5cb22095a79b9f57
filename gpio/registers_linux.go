package gpio

import (
	"errors"
	"fmt"
	"path/filepath"
	"sync/atomic"

	"golang.org/x/sys/unix"
	"periph.io/x/host/v3/pmem"
)

// headerPins is how many GPIOs a Raspberry Pi's header has. All are in the first bank of either chip.
const headerPins = 28

// Byte offsets in the BCM GPIO block ("BCM2835 ARM Peripherals", section 6.1; the same in the BCM2711).
const (
	bcmBlock  = 0x200000 // from the start of the peripherals
	bcmSize   = 0x1000
	bcmSelect = 0x00 // GPFSEL0: ten pins a word, three bits each
	bcmSet    = 0x1C // GPSET0
	bcmClear  = 0x28 // GPCLR0
	bcmLevel  = 0x34 // GPLEV0
)

// bcmFunctions names the GPFSEL codes as device trees do.
var bcmFunctions = [8]string{"gpio_in", "gpio_out", "alt5", "alt4", "alt0", "alt1", "alt2", "alt3"}

// Byte offsets in the RP1's /dev/gpiomem0 (pinctrl/gpiochip_rp1.c in raspberrypi/utils).
const (
	rp1Size    = 0x30000
	rp1Control = 0x00004 // eight bytes a pin; the function is in bits 0 to 4
	rp1Out     = 0x10000
	rp1Enable  = 0x10004
	rp1Level   = 0x10008
	rp1Set     = rp1Out + 0x2000
	rp1Clear   = rp1Out + 0x3000
	rp1Pad     = 0x20004 // four bytes a pin

	rp1FunctionGPIO = 5
	rp1Functions    = 9 // a higher code connects nothing
	rp1PadListens   = 1 << 6
	rp1PadDisabled  = 1 << 7
)

// registers is a mapped GPIO block. Only the set and clear registers are ever written:
// they act on the named pins alone, whereas the others are shared with the kernel, under its lock.
//
// Every access is atomic, which on ARM is one plain 32-bit access with barriers that
// the compiler can neither merge nor drop.
type registers struct {
	chip       Chip
	words      []uint32
	set, clear *uint32
	level      *uint32
	unmap      func() error
}

func newRegisters(chip Chip, memory pmem.Slice, unmap func() error) *registers {
	r := &registers{chip: chip, words: memory.Uint32(), unmap: unmap}
	if chip == RP1 {
		r.set, r.clear, r.level = &r.words[rp1Set/4], &r.words[rp1Clear/4], &r.words[rp1Level/4]
	} else {
		r.set, r.clear, r.level = &r.words[bcmSet/4], &r.words[bcmClear/4], &r.words[bcmLevel/4]
	}
	return r
}

func (b Board) mapRegisters() (*registers, error) {
	switch {
	case b.Chip == Other:
		return nil, fmt.Errorf("%s is not a Raspberry Pi with known registers", b.Model)
	case b.Device != "":
		return nil, fmt.Errorf("the controller %s was chosen by name", b.Device)
	case b.Chip == RP1:
		// periph knows neither this device nor where the RP1 sits on the PCIe bus.
		return mapFile(b.Chip, b.path("/dev/gpiomem0"), rp1Size)
	case filepath.Clean(b.root) != "/":
		// periph would map this machine's memory at another machine's addresses.
		return mapFile(b.Chip, b.path("/dev/gpiomem"), bcmSize)
	}
	view, gpiomemErr := pmem.MapGPIO()
	if gpiomemErr == nil {
		// periph hands the same mapping to every caller, so it must stay.
		return newRegisters(b.Chip, view.Slice, nil), nil
	}
	// Kernels other than Raspberry Pi's own have no /dev/gpiomem.
	base, err := b.peripheralBase()
	if err == nil {
		view, err = pmem.Map(base+bcmBlock, bcmSize)
	}
	if err != nil {
		return nil, fmt.Errorf("%w; %w (without /dev/gpiomem, run as root and boot with iomem=relaxed)", gpiomemErr, err)
	}
	return newRegisters(b.Chip, view.Slice, view.Close), nil
}

func mapFile(chip Chip, path string, size int) (*registers, error) {
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_SYNC|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, fmt.Errorf("cannot open %s: %w", path, err)
	}
	defer unix.Close(fd) //nolint:errcheck // the mapping does not need it
	var stat unix.Stat_t
	if unix.Fstat(fd, &stat) == nil && stat.Mode&unix.S_IFMT == unix.S_IFREG && stat.Size < int64(size) {
		return nil, fmt.Errorf("%s is a short file, not a device", path) // reading past its end would be fatal
	}
	memory, err := unix.Mmap(fd, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return nil, fmt.Errorf("cannot map %s: %w", path, err)
	}
	return newRegisters(chip, memory, func() error { return unix.Munmap(memory) }), nil
}

// peripheralBase reads where the processor sees bus address 0x7E000000. Each of /soc's
// ranges is a bus address, a processor address (two cells on a Pi 4) and a length.
func (b Board) peripheralBase() (uint64, error) {
	width := 1
	if cells := b.tree.cells("#address-cells"); len(cells) == 1 && cells[0] == 2 {
		width = 2
	}
	for ranges := b.tree.cells("soc/ranges"); len(ranges) >= width+2; ranges = ranges[width+2:] {
		if ranges[0] == 0x7E000000 {
			var base uint64
			for _, cell := range ranges[1 : 1+width] {
				base = base<<32 | uint64(cell)
			}
			return base, nil
		}
	}
	return 0, errors.New("the device tree does not say where the peripherals are")
}

func (r *registers) close() {
	if r != nil && r.unmap != nil {
		_ = r.unmap() // fails only for an address that is not mapped
	}
}

func (r *registers) read(offset int) uint32 {
	return atomic.LoadUint32(&r.words[offset/4])
}

func (r *registers) write(high, low uint32) {
	if high != 0 {
		atomic.StoreUint32(r.set, high)
	}
	if low != 0 {
		atomic.StoreUint32(r.clear, low)
	}
}

func (r *registers) functionCode(pin int) uint32 {
	if r.chip == RP1 {
		return r.read(rp1Control+8*pin) & 0x1F
	}
	return r.read(bcmSelect+pin/10*4) >> (pin % 10 * 3) & 7
}

// function names the alternate function that a pin is switched to, or is "" if it has none.
func (r *registers) function(pin int) (name string, known bool) {
	if r == nil || pin >= headerPins {
		return "", false
	}
	switch code := r.functionCode(pin); {
	case r.chip == RP1 && code != rp1FunctionGPIO && code < rp1Functions:
		return fmt.Sprintf("alt%d", code), true
	case r.chip != RP1 && code > 1:
		return bcmFunctions[code], true
	}
	return "", true
}

// drives reports whether the set and clear registers reach a pin.
func (r *registers) drives(pin int) bool {
	if r.chip == RP1 {
		return r.functionCode(pin) == rp1FunctionGPIO &&
			r.read(rp1Enable)>>pin&1 == 1 && r.read(rp1Pad+4*pin)&rp1PadDisabled == 0
	}
	return r.functionCode(pin) == 1
}

// senses reports whether the level register follows a pin. An RP1's pad can have its input switched off.
func (r *registers) senses(pin int) bool {
	return pin >= 0 && pin < headerPins && (r.chip != RP1 || r.read(rp1Pad+4*pin)&rp1PadListens != 0)
}
