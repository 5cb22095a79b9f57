package daemon

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rigclock/rigclock/gpio"
	"github.com/rigclock/rigclock/timecode/harp"
)

var errAsleep = errors.New("sleeps between packets, which makes them late")

// openHarpUART opens the Harp clock's port, if it has one. A port that is merely unplugged
// or asleep is no reason to hold back IRIG-H, so then it returns neither file nor error.
func openHarpUART(device string) (*os.File, error) {
	if device == "" {
		return nil, nil
	}
	port, err := openAwake(device)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, errAsleep) {
		return nil, nil
	}
	return port, err
}

func openAwake(device string) (*os.File, error) {
	port, err := gpio.OpenUART(device, harp.Baud)
	if err != nil {
		return nil, err
	}
	if err := keepAwake(device); err != nil {
		_ = port.Close() // nothing was written
		return nil, err
	}
	return port, nil
}

// keepAwake forbids the kernel to suspend a port. A write to a suspended one only queues
// the bytes, for a worker thread that has to wait for the real-time thread to sleep.
// The service may not write to /sys, so there the unit and a udev rule do it, and this only checks.
func keepAwake(device string) error {
	control := powerControl(device)
	if setting, err := os.ReadFile(control); err != nil || strings.TrimSpace(string(setting)) == "on" {
		return nil //nolint:nilerr // without the file, nothing suspends the port
	}
	if err := os.WriteFile(control, []byte("on"), 0); err != nil {
		return fmt.Errorf("%s %w; run: echo on | sudo tee %s", device, errAsleep, control)
	}
	return nil
}

// powerControl finds the file that decides whether an open port may be suspended, or returns "".
func powerControl(device string) string {
	var stat unix.Stat_t
	if unix.Stat(device, &stat) != nil {
		return ""
	}
	number := uint64(stat.Rdev) //nolint:unconvert // narrower on some processors
	parent, err := filepath.EvalSymlinks(fmt.Sprintf("/sys/dev/char/%d:%d/device", unix.Major(number), unix.Minor(number)))
	if err != nil {
		return ""
	}
	switch bus, _ := os.Readlink(parent + "/subsystem"); filepath.Base(bus) {
	case "serial-base": // any UART since Linux 6.5, after 500 ms of silence (drivers/tty/serial/serial_port.c)
		return parent + "/power/control"
	case "usb": // a ttyACM, whose parent is one interface of the device. An open ttyUSB stays awake by itself.
		return filepath.Dir(parent) + "/power/control"
	}
	return ""
}

// keepUART opens the port again whenever the timing process has lost it, and keeps it awake.
func (s *supervisor) keepUART(ctx context.Context, port *os.File) {
	for {
		var asleep error
		if s.process.UARTDead() {
			if port != nil {
				_ = port.Close() // it has failed already
			}
			var err error
			if port, err = openAwake(s.uart); err == nil {
				err = s.process.GiveUART(port)
			}
			s.observer.HarpBroken(describe("", err))
		} else {
			asleep = keepAwake(s.uart) // a power-saving tool may have been at it
		}
		s.observer.Problem("the Harp port", describe("", asleep))
		select {
		case <-ctx.Done():
			if port != nil {
				_ = port.Close() // the timing process has ended, and nothing is queued
			}
			return
		case <-time.After(s.untilQuiet()):
		}
	}
}
