package gpio

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"unsafe"

	"github.com/warthog618/go-gpiocdev/uapi"
	"golang.org/x/sys/unix"
)

// controller is the kernel's side of a GPIO chip. Tests stand in for it.
type controller interface {
	// consumer says whether the kernel regards a line as taken, and by whom if it knows.
	consumer(pin int) (name string, used bool, err error)
	// claim makes the lines outputs at their idle levels, for as long as fd is open.
	claim(lines []Line) (fd int, err error)
	close()
}

// chardev is an open /dev/gpiochipN, spoken to in version 2 of its interface (Linux 5.10).
type chardev struct {
	path  string
	fd    int
	label string
	lines int
}

// openController finds the header's controller by its label, because its number
// varies: a Pi 5 has had it as both gpiochip4 and gpiochip0.
func (b Board) openController() (*chardev, error) {
	if b.Device != "" {
		return openChardev(b.path(b.Device))
	}
	label := map[Chip]string{BCM283x: "pinctrl-bcm2835", BCM2711: "pinctrl-bcm2711", RP1: "pinctrl-rp1"}[b.Chip]
	problem := fmt.Errorf("%s has no /dev/gpiochip* for its header: is the kernel's GPIO driver loaded?", b.Model)
	for _, path := range b.controllers() {
		c, err := openChardev(path)
		switch {
		case b.Chip == Other || err == nil && c.label == label:
			return c, err
		case err != nil:
			problem = err
		default:
			c.close()
		}
	}
	return nil, problem
}

func openChardev(path string) (*chardev, error) {
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_CLOEXEC, 0)
	if errors.Is(err, fs.ErrPermission) {
		return nil, fmt.Errorf("cannot open %s: %w; run as root (sudo)", path, err)
	} else if err != nil {
		return nil, fmt.Errorf("cannot open %s: %w", path, err)
	}
	c := &chardev{path: path, fd: fd}
	info, err := uapi.GetChipInfo(uintptr(fd))
	if err != nil {
		c.close()
		return nil, fmt.Errorf("%s is not a GPIO controller: %w", path, err)
	}
	c.label, c.lines = uapi.BytesToString(info.Label[:]), int(info.Lines)
	return c, nil
}

func (c *chardev) close() {
	_ = unix.Close(c.fd) // nothing was written through it
}

func (c *chardev) consumer(pin int) (name string, used bool, err error) {
	if pin < 0 || pin >= c.lines {
		return "", false, fmt.Errorf("there is no GPIO%d: %s (%s) has lines 0 to %d", pin, c.path, c.label, c.lines-1)
	}
	info, err := uapi.GetLineInfo(uintptr(c.fd), pin)
	if err != nil {
		return "", false, fmt.Errorf("cannot ask %s about GPIO%d (this needs Linux 5.10 or later): %w", c.path, pin, err)
	}
	return strings.TrimSpace(uapi.BytesToString(info.Consumer[:])), info.Flags.IsUsed(), nil
}

// claim passes the levels with the request, so the kernel sets each level before it
// turns the driver on. It also asks for a pull towards idle. The pull outlasts the
// claim, and holds the level if the kernel makes the pin an input again.
func (c *chardev) claim(lines []Line) (int, error) {
	var request uapi.LineRequest
	high := uapi.LineBitmap(idleLevels(lines))
	request.Config.Flags = uapi.LineFlagOutput | uapi.LineFlagBiasPullDown
	request.Config.AddAttribute(uapi.LineConfigAttribute{Attr: uapi.OutputValues(high).Encode(), Mask: uapi.NewLineBitMask(len(lines))})
	request.Config.AddAttribute(uapi.LineConfigAttribute{Attr: (uapi.LineFlagOutput | uapi.LineFlagBiasPullUp).Encode(), Mask: high})
	return c.request(&request, lines)
}

func (c *chardev) request(request *uapi.LineRequest, lines []Line) (int, error) {
	request.Lines = uint32(len(lines))
	copy(request.Consumer[:], Consumer)
	for i, line := range lines {
		request.Offsets[i] = uint32(line.Pin)
	}
	if err := uapi.GetLine(uintptr(c.fd), request); err != nil {
		return -1, fmt.Errorf("%s: %w", c.path, err)
	}
	return int(request.Fd), nil
}

// setValuesIoctl is GPIO_V2_LINE_SET_VALUES_IOCTL of linux/gpio.h.
const setValuesIoctl = 0xC010B40F

// setValues bypasses uapi.SetLineValues, whose system call goes through Go's scheduler.
func setValues(fd int, mask, high uint32) bool {
	values := uapi.LineValues{Bits: uapi.LineBitmap(high), Mask: uapi.LineBitmap(mask)}
	_, _, errno := unix.RawSyscall(unix.SYS_IOCTL, uintptr(fd), setValuesIoctl, uintptr(unsafe.Pointer(&values)))
	return errno == 0
}
