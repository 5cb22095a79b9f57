package gpio

import (
	"errors"
	"fmt"
	"os"
	"sync/atomic"

	"golang.org/x/sys/unix"
	periph "periph.io/x/conn/v3/gpio"
)

// maxLines is the width of the masks that [Lines.WriteAll] takes.
const maxLines = 32

// Line is an output to claim.
type Line struct {
	Name string       // what it is for; used in errors
	Pin  int          // the GPIO number, not the position on the header
	Idle periph.Level // its level from the claim until the first write, and after Close
}

func (l Line) label() string {
	return fmt.Sprintf("GPIO%d (%s)", l.Pin, l.Name)
}

func idleLevels(lines []Line) (high uint32) {
	for i, line := range lines {
		if line.Idle {
			high |= 1 << i
		}
	}
	return high
}

// Lines is a set of claimed outputs. Its methods must not be called at the same time.
type Lines struct {
	fd        int // the kernel's claim; -1 once closed, or if there are no lines
	all, idle uint32
	regs      *registers // nil on the character device
	mapErr    error
	pins      [maxLines / 8][256]uint32 // for each byte of a mask of lines, the register's mask of pins
}

// Open claims up to 32 lines from the kernel and drives each at its idle level,
// without passing through the other. If any pin is in use, it names the holder and touches none.
//
// If a Raspberry Pi's registers cannot be mapped, the lines work through the
// character device instead; see [Lines.MapError].
func (b Board) Open(lines []Line) (*Lines, error) {
	if err := b.check(lines); err != nil {
		return nil, err
	}
	c, err := b.openController()
	if err != nil {
		return nil, err
	}
	defer c.close()
	return b.open(c, lines)
}

func (b Board) check(lines []Line) error {
	if len(lines) > maxLines {
		return fmt.Errorf("%d lines are too many: at most %d can be driven together", len(lines), maxLines)
	}
	for i, line := range lines {
		if b.Chip != Other && b.Device == "" && (line.Pin < 0 || line.Pin >= headerPins) {
			return fmt.Errorf("%s is not on the header: use a GPIO number from 0 to %d, not a pin's position", line.label(), headerPins-1)
		}
		for _, earlier := range lines[:i] {
			if earlier.Pin == line.Pin {
				return fmt.Errorf("GPIO%d is given to both %s and %s: each needs a pin of its own", line.Pin, earlier.Name, line.Name)
			}
		}
	}
	return nil
}

func (b Board) open(c controller, lines []Line) (*Lines, error) {
	l := &Lines{fd: -1, all: uint32(uint64(1)<<len(lines) - 1), idle: idleLevels(lines)}
	l.regs, l.mapErr = b.mapRegisters()
	var err error
	if l.fd, err = b.claim(c, l.regs, lines); err != nil {
		l.regs.close()
		return nil, err
	}
	for i, line := range lines {
		if l.regs == nil {
			break
		}
		// A store cannot fail, so this is the one chance to see that it would go nowhere.
		if !l.regs.drives(line.Pin) {
			l.regs.close()
			l.regs, l.mapErr = nil, fmt.Errorf("the mapped %v do not show %s as the output that the kernel made it", b.Chip, line.label())
			break
		}
		for mask := range l.pins[i/8] {
			l.pins[i/8][mask] |= uint32(mask>>(i%8)&1) << line.Pin
		}
	}
	return l, nil
}

// claim looks at every pin first, because the kernel sets up a request's lines one
// by one and would have touched the first before it refused the last.
func (b Board) claim(c controller, regs *registers, lines []Line) (fd int, err error) {
	if len(lines) == 0 {
		return -1, nil
	}
	muxes := b.muxes()
	checkFree := func() error {
		for _, line := range lines {
			if holder, err := b.holder(c, regs, muxes, line.Pin); err != nil {
				return fmt.Errorf("%s: %w", line.Name, err)
			} else if holder != "" {
				return inUse(line, holder)
			}
		}
		return nil
	}
	if err := checkFree(); err != nil {
		return -1, err
	}
	if fd, err = c.claim(lines); err == nil {
		return fd, nil
	}
	// Another program may have come between the look and the claim.
	if err := checkFree(); err != nil {
		return -1, err
	}
	return -1, fmt.Errorf("the kernel refused the pins (gpioinfo and dmesg may say why): %w", err)
}

// Write is [Lines.WriteAll] for the first eight lines.
func (l *Lines) Write(mask, high uint8) bool {
	return l.WriteAll(uint32(mask), uint32(high))
}

// WriteAll drives the lines in mask: high where high has their bit, and low elsewhere.
// Bit i stands for the i-th line given to [Board.Open]. It returns false if the write failed.
//
// It is fit for a real-time thread: it neither allocates nor locks nor enters Go's
// scheduler. It costs one store for all rising lines and one for all falling ones,
// or one ioctl.
func (l *Lines) WriteAll(mask, high uint32) bool {
	if l.regs != nil {
		l.regs.write(l.pinsOf(mask&high), l.pinsOf(mask&^high))
		return true
	}
	mask &= l.all
	return mask == 0 || setValues(l.fd, mask, high)
}

func (l *Lines) pinsOf(mask uint32) uint32 {
	return l.pins[0][uint8(mask)] | l.pins[1][uint8(mask>>8)] | l.pins[2][uint8(mask>>16)] | l.pins[3][mask>>24]
}

// Levels reads the voltage at every pin of the header, whoever drives it: bit n is GPIOn.
// Only the bits of [Lines.Readable] pins mean anything.
//
// It is one load, and as fit for a real-time thread as Write. On a Pi 5 the load crosses
// the PCIe link and waits for the answer, so the link is awake when Levels returns.
func (l *Lines) Levels() uint32 {
	if l.regs == nil {
		return 0
	}
	return atomic.LoadUint32(l.regs.level)
}

// Readable reports whether Levels shows a pin, which need not be one of the lines.
// On the character device it shows none.
func (l *Lines) Readable(pin int) bool {
	return l.regs != nil && l.regs.senses(pin)
}

// Mapped reports whether Write stores to the registers. An ioctl is too slow and too uneven to make serial bits with.
func (l *Lines) Mapped() bool {
	return l.regs != nil
}

// MapError says why the lines use the character device. It is nil if they are mapped.
func (l *Lines) MapError() error {
	return l.mapErr
}

// Close drives the lines to idle and releases them. The kernel then either leaves
// them driven, or makes them inputs whose pull resistors hold the same levels.
func (l *Lines) Close() error {
	var err error
	if l.fd >= 0 {
		if !l.WriteAll(l.all, l.idle) {
			err = errors.New("could not return the pins to their idle levels")
		}
		err = errors.Join(err, os.NewSyscallError("releasing the pins", unix.Close(l.fd)))
	}
	l.regs.close()
	l.fd, l.regs = -1, nil
	return err
}
