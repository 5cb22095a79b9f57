package doctor

import (
	"errors"
	"fmt"
	"strings"

	"github.com/rigclock/rigclock/deploy/internal/boot"
	"github.com/rigclock/rigclock/deploy/internal/marked"
	"github.com/rigclock/rigclock/deploy/setup"
	"github.com/rigclock/rigclock/gpio"
)

func (e *exam) checkBoard() Check {
	board, err := gpio.Detect(e.tree.Root)
	if errors.Is(err, gpio.ErrNoBoard) {
		return fail(err.Error(), "run this on the Pi. To try the clock here: rigclockd --virtual rig.vcd")
	} else if err != nil {
		return fail(err.Error(), "run this with sudo")
	}
	e.board = &board
	switch {
	case board.Chip == gpio.Other:
		return warn(board.Model+" is no Raspberry Pi, so its pins are driven through the kernel, which is slower", "measure the edges as verifying.md describes")
	case len(e.tree.List("/dev", "gpiomem*")) == 0:
		return warn(board.Model+" has no /dev/gpiomem, so the service drives its pins through the kernel, which is slower",
			"use the kernel of Raspberry Pi OS, or open /dev/mem to the service as troubleshooting.md describes")
	}
	return ok("%s, %v", board.Model, board.Chip)
}

func (e *exam) checkConfig() Check {
	config, err := e.tree.Config()
	if err != nil {
		return fail(err.Error(), "correct the file, then: rigclockd --check && "+restart)
	}
	e.config = &config
	if !e.tree.Exists(configFile) {
		return ok("there is no %s, so the defaults hold", configFile)
	}
	return ok("%s is valid", configFile)
}

func (e *exam) checkOverlays() Check {
	target := setup.Target(e.tree)
	previous, err := target.Previous()
	if err != nil {
		return fail(err.Error(), runSetup)
	}
	if previous.Options != nil {
		e.options = *previous.Options
	}
	overlays, bootErr := e.ppsOverlays()
	e.usesGPS = len(e.options.NTPServers) == 0 && (previous.Options != nil || len(overlays) > 0)

	consoles := boot.SerialConsoles(e.tree.Value("/proc/cmdline"))
	switch {
	case previous.NeedsReboot:
		return fail("the Pi has not been restarted since setup changed it", "sudo reboot")
	case previous.Options == nil && !e.usesGPS:
		return fail("no time source has been set up", runSetup+", with --ntp-server HOST if this Pi has no GPS receiver")
	case !e.usesGPS:
	case bootErr != nil:
		return fail(bootErr.Error(), "correct that, then: "+runSetup)
	case len(overlays) == 0:
		return fail("config.txt does not load pps-gpio or pps-rp1 on this model", runSetup)
	case len(consoles) > 0 && e.options.GPSOnHeader():
		return fail("the kernel has a console on the receiver's UART ("+consoles[0]+")", runSetup+", then: sudo reboot")
	case previous.Options == nil:
		return warn(fmt.Sprintf("PPS on GPIO%d was set up by other means", overlays[0].PPSPin()), "see what setup would change: rigclock setup --dry-run")
	}
	if e.config == nil {
		return skip("needs a valid config")
	}
	if plan, err := setup.Prepare(target, e.options); err != nil {
		return fail(err.Error(), "correct that, then: "+runSetup)
	} else if !plan.Empty() {
		return warn("some files are no longer as setup would write them", runSetup+" shows the difference, and asks")
	}
	if !e.usesGPS {
		return ok("set up to follow %s", strings.Join(e.options.NTPServers, ", "))
	}
	return ok("set up for GPS, with the pulse on GPIO%d", overlays[0].PPSPin())
}

func (e *exam) ppsOverlays() (boot.Config, error) {
	model, _ := boot.ModelNamed(e.options.Board) // without one, no model's section counts
	if e.board != nil {
		if detected, isPi := boot.ModelOf(e.board.Model); isPi {
			model = detected
		}
	}
	dir, err := boot.Folder(e.tree)
	if err != nil {
		return nil, err
	}
	config, err := boot.Read(dir, model, func(name string) (*marked.File, error) {
		text, _, err := e.tree.Read(name)
		if err != nil {
			return nil, err
		}
		file, err := marked.Parse(text)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		return file, nil
	})
	return config.PPS(), err
}

func (e *exam) checkPins() Check {
	if e.tree.HasOldSender() {
		return fail("irig_sender is still installed, and would drive its pins without claiming them", "remove it as migrating.md describes")
	}
	if e.board == nil {
		return skip("needs a board")
	}
	var fine, taken []string
	var unasked error
	for _, pin := range e.config.SortedPins() {
		label := fmt.Sprintf("GPIO%d (%s)", pin, e.config.Pins[pin])
		_, isUART := e.uartOn(*e.board, pin)
		holder, err := e.holder(*e.board, pin)
		if holder == "" || holder == gpio.Consumer || isUART && pin == e.config.HarpUARTPin {
			fine = append(fine, label)
		} else {
			taken = append(taken, label+" is in use by "+holder)
		}
		if err != nil {
			unasked = err
		}
	}
	switch {
	case len(taken) > 0:
		return fail(strings.Join(taken, "\n"), "stop that program, take its dtoverlay out of config.txt, or choose another pin in "+configFile)
	case unasked != nil:
		return warn("the kernel could not be asked: "+unasked.Error(), "run this with sudo")
	case len(fine) == 0:
		return skip("the config uses no pin")
	}
	return ok("nothing else uses %s", strings.Join(fine, ", "))
}

func (e *exam) checkUART() Check {
	c := e.config
	switch {
	case c.HarpDriver == "off":
		return skip("the Harp clock is off")
	case c.HarpDevice != "" && !e.tree.Exists(c.HarpDevice):
		return fail(c.HarpDevice+", the Harp clock's port, does not exist", "plug the adapter in, or correct harp.device in "+configFile)
	case c.HarpDevice != "":
		return ok("the Harp clock leaves through %s", c.HarpDevice)
	case c.HarpUARTPin < 0:
		return skip("the config asks for no UART")
	case e.board == nil:
		return skip("needs a board")
	}
	if device, found := e.uartOn(*e.board, c.HarpUARTPin); found {
		return ok("the Harp clock leaves through %s on GPIO%d", device, c.HarpUARTPin)
	}
	fix := "use a Pi 4 or 5 with harp.pin = 12, or name a serial port as harp.device in " + configFile
	if overlay := e.board.UARTOverlay(); overlay != "" && c.HarpUARTPin == boot.HarpUARTPin {
		fix = runSetup + " adds dtoverlay=" + overlay + ", then: sudo reboot"
	}
	detail := fmt.Sprintf("no UART is on GPIO%d", c.HarpUARTPin)
	if c.HarpDriver == "uart" {
		return fail(detail, fix)
	}
	return warn(detail+", so the Harp clock is bit-banged, and an interrupt can disturb a packet", fix)
}
