package timing

import (
	"math/bits"
	"os"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/virtual"
	"github.com/rigclock/rigclock/gpio"
)

// pins is the part of a loop.Machine that differs between a board and its stand-ins.
type pins interface {
	Write(mask, high uint32) bool
	Read(mask uint32) (high uint32)
	Close() error
}

// Input is a pin that is only read.
type Input struct {
	Line     uint32 // loop.TXLine or loop.PPSLine
	Pin      int
	Inverted bool
}

// boardPins are real ones.
type boardPins struct {
	*gpio.Lines
	pinOf    [32]uint8 // by line
	inverted uint32
}

// openBoard claims the job's lines, and returns those of them and of its inputs that can be read.
func openBoard(job *Job) (p *boardPins, readable uint32, err error) {
	board, err := gpio.Detect("/")
	if err != nil {
		return nil, 0, err
	}
	board.Device = job.Chip
	p = new(boardPins)
	if p.Lines, err = board.Open(job.Lines); err != nil {
		return nil, 0, err
	}
	add := func(line uint32, pin int) {
		if p.Readable(pin) {
			p.pinOf[bits.TrailingZeros32(line)] = uint8(pin)
			readable |= line
		}
	}
	for i, line := range job.Lines {
		add(1<<i, line.Pin)
	}
	for _, input := range job.Inputs {
		if add(input.Line, input.Pin); input.Inverted {
			p.inverted |= input.Line
		}
	}
	return p, readable, nil
}

func (p *boardPins) Write(mask, high uint32) bool { return p.WriteAll(mask, high) }

func (p *boardPins) Read(mask uint32) (high uint32) {
	levels := p.Levels()
	for rest := mask; rest != 0; rest &= rest - 1 {
		line := bits.TrailingZeros32(rest)
		high |= levels >> p.pinOf[line] & 1 << line
	}
	return high ^ p.inverted&mask
}

// virtualPins are those of the virtual back end.
type virtualPins struct {
	levels   uint32
	receiver virtual.Receiver
	uart     *virtual.UART
}

func (p *virtualPins) Close() error { return nil }

func (p *virtualPins) Write(mask, high uint32) bool {
	p.levels = p.levels&^mask | high&mask
	return true
}

func (p *virtualPins) Read(mask uint32) uint32 {
	high := p.levels
	if mask&loop.PPSLine != 0 && p.receiver.High(time.Now().UnixNano()) {
		high |= loop.PPSLine
	}
	if mask&loop.TXLine != 0 && p.uart.High(int64(time.Since(monotonicZero))) {
		high |= loop.TXLine
	}
	return high & mask
}

// Page stands in for a level register, in a file that another process maps too. That
// process plays the receiver on it, and sees the edges when they reach its own processor.
type Page struct{ levels *atomic.Uint32 }

// OpenPage maps a page for the rest of the process's life. Its bits are the loop's lines.
func OpenPage(path string) (Page, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return Page{}, err
	}
	defer file.Close() //nolint:errcheck // the mapping outlives it
	if err := file.Truncate(int64(os.Getpagesize())); err != nil {
		return Page{}, err
	}
	data, err := unix.Mmap(int(file.Fd()), 0, os.Getpagesize(), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED|unix.MAP_POPULATE)
	if err != nil {
		return Page{}, err
	}
	return Page{(*atomic.Uint32)(unsafe.Pointer(&data[0]))}, nil
}

// Write sets the lines in mask to their levels in high.
func (p Page) Write(mask, high uint32) bool {
	for {
		if old := p.levels.Load(); mask == 0 || p.levels.CompareAndSwap(old, old&^mask|high&mask) {
			return true
		}
	}
}

// Read returns which of the lines in mask are high.
func (p Page) Read(mask uint32) uint32 { return p.levels.Load() & mask }

// Close does nothing.
func (Page) Close() error { return nil }
