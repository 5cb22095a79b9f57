package setup

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/deploy/internal/boot"
	"github.com/rigclock/rigclock/gpio"
)

// bootEdit collects the changes to config.txt.
type bootEdit struct {
	*job
	config boot.Config // without our lines, and without those disabled so far
	lines  []string
}

func (j *job) editBoot() error {
	if j.model.Name == "" {
		return nil
	}
	dir, err := boot.Folder(j.tree)
	if err != nil {
		return fmt.Errorf("%w; mount it there, or name its folder with --boot", err)
	}
	b := &bootEdit{job: j}
	if b.config, err = boot.Read(dir, j.model, j.marked); err != nil {
		return err
	}
	if j.usesGPS() {
		if err := b.pps(); err != nil {
			return err
		}
		if err := b.gpsUART(dir); err != nil {
			return err
		}
	}
	b.harpUART()
	if len(b.lines) > 0 {
		// [all] ends whichever section the file ends in.
		j.entries[dir+"/config.txt"].file.Block = slices.Concat([]string{"[all]"}, b.lines)
	}
	return nil
}

func (b *bootEdit) disable(s boot.Setting) {
	b.entries[s.File].file.Disable(s.Index)
	b.config = slices.DeleteFunc(slices.Clone(b.config), func(other boot.Setting) bool { return other == s })
}

// want makes sure that one line does the job of those that exist. A line of the user's that fits is kept, or written
// again if the firmware may miss it: without its assert_falling_edge, the clock would be a pulse's width off.
func (b *bootEdit) want(line string, existing boot.Config, fits func(boot.Setting) bool) {
	kept := false
	var respelt boot.Config
	for _, s := range existing {
		if !kept && s.Reliable() && fits(s) {
			kept = true
			continue
		}
		b.disable(s)
		if fits(s) {
			line, respelt = s.Respelt(), boot.Config{s}
		}
	}
	if !kept {
		b.lines = append(b.lines, line)
		b.config = append(b.config, respelt...) // it still takes its pins
	}
}

// headerPort is the device of the UART on GPIO14 and 15. On a Pi 5, serial0 is the debug socket.
func (j *job) headerPort() string {
	if j.model.Chip == gpio.RP1 {
		return "/dev/ttyAMA0"
	}
	return "/dev/serial0"
}

func (j *job) gpsPort() string {
	if j.GPSDevice == "" {
		return j.headerPort()
	}
	return j.GPSDevice
}

func (b *bootEdit) harpOnUART() bool {
	return b.outputs.HarpUARTPin == boot.HarpUARTPin && b.model.UARTOverlay() != ""
}

func (b *bootEdit) pps() error {
	pin, why := boot.DefaultPPSPin, " (as on the Waveshare NEO-M8T; --pps-pin names another)"
	existing := b.config.PPS()
	switch {
	case b.PPSPin != nil:
		pin, why = *b.PPSPin, ""
	case slices.ContainsFunc(existing, func(s boot.Setting) bool { return s.PPSPin() != existing[0].PPSPin() }):
		return fmt.Errorf("%s loads a PPS overlay for several pins: say which has the GPS pulse with --pps-pin", existing[0].File)
	case len(existing) > 0 && existing[0].PPSPin() < 0:
		return fmt.Errorf("%s names no pin by its number: say which GPIO has the GPS pulse with --pps-pin", existing[0])
	case len(existing) > 0:
		pin, why = existing[0].PPSPin(), " (as config.txt has it already; --pps-pin names another)"
	}
	if user := b.userOf(pin); user != "" {
		return fmt.Errorf("the GPS pulse cannot be on GPIO%d, which is taken by %s: free that pin, or name another with --pps-pin", pin, user)
	}
	line := fmt.Sprintf("dtoverlay=pps-gpio,gpiopin=%d", pin)
	falls := b.PPSFallingEdge || slices.ContainsFunc(existing, func(s boot.Setting) bool { return s.PPSPin() == pin && s.PPSFalls() })
	if falls {
		line, why = line+",assert_falling_edge", ", on its falling edge"+why
	}
	b.want(line, existing, func(s boot.Setting) bool {
		return s.PPSPin() == pin && s.PPSFalls() == falls && (s.Overlay() != "pps-rp1" || b.model.Chip == gpio.RP1)
	})
	b.say("Time from", "GPS: messages on %s, pulse on GPIO%d%s", b.gpsPort(), pin, why)
	return nil
}

// userOf says what, other than the pulse, needs a pin.
func (b *bootEdit) userOf(pin int) string {
	if name, ok := b.outputs.Pins[pin]; ok {
		return fmt.Sprintf("rigclockd's %s pin (/etc/rigclock/rigclock.toml)", name)
	}
	if b.GPSOnHeader() && (pin == 14 || pin == 15) {
		return "the receiver's UART"
	}
	if b.harpOnUART() && pin == boot.HarpUARTPin+1 {
		return "the Harp UART, as its unused input"
	}
	for _, s := range b.config.Using(pin) {
		if !s.IsPPS() {
			return s.String()
		}
	}
	return ""
}

func (b *bootEdit) gpsUART(dir string) error {
	if !b.GPSOnHeader() {
		return nil
	}
	if b.model.Chip == gpio.RP1 && b.gpsPort() != b.headerPort() {
		return fmt.Errorf("on a Pi 5 the header's UART is %s, not %s: give --gps-device %[1]s", b.headerPort(), b.gpsPort())
	}
	on := false
	for _, s := range b.config {
		_, names := s.Param("uart0")
		switch {
		case s.Key == "dtparam" && names && !s.On("uart0") && !strings.Contains(s.Value, ","):
			b.disable(s)
		case b.model.Chip == gpio.RP1:
			on = on || s.Reliable() && (s.Overlay() == "uart0-pi5" || s.Key == "dtparam" && s.On("uart0"))
		case s.Key == "enable_uart" && s.Value != "1":
			b.disable(s)
		case s.Key == "enable_uart":
			on = on || s.Reliable()
		}
	}
	switch {
	case on:
	case b.model.Chip == gpio.RP1:
		b.lines = append(b.lines, "dtoverlay=uart0-pi5")
	default:
		b.lines = append(b.lines, "enable_uart=1")
	}
	return b.removeConsole(b.config.Cmdline(dir))
}

func (b *bootEdit) removeConsole(name string) error {
	e, err := b.open(name, cmdlineFile)
	if err != nil {
		return err
	}
	if len(boot.Words(e.base)) == 0 {
		return fmt.Errorf("%s is missing or empty, and without it the firmware puts a console on the receiver's UART: restore it", name)
	}
	e.Words = boot.SerialConsoles(e.base)
	e.text = withoutAll(e.base, e.Words)
	if left := boot.SerialConsoles(e.text); len(left) > 0 {
		return fmt.Errorf("%s has a no-break or other unusual space beside %s, as text from a web page may: type the spaces again", name, left[0])
	}
	for _, port := range []string{"serial0", "ttyAMA0", "ttyS0"} {
		login, err := b.open("/etc/systemd/system/getty.target.wants/serial-getty@"+port+".service", link)
		if err != nil {
			return err
		}
		login.text = ""
	}
	return nil
}

func (b *bootEdit) harpUART() {
	overlay := b.model.UARTOverlay()
	switch {
	case b.outputs.HarpUARTPin != boot.HarpUARTPin:
	case overlay == "":
		b.say("Harp clock", "bit-banged: this model has no UART on GPIO12")
	default:
		// With ctsrts the overlay would take the receiver's pins too.
		b.want("dtoverlay="+overlay, b.config.Overlays(overlay), func(s boot.Setting) bool { return !s.On("ctsrts") })
		b.say("Harp clock", "the UART on GPIO12 (%s)", overlay)
	}
	for _, pin := range b.outputs.SortedPins() {
		for _, s := range b.config.Using(pin) {
			if !b.harpOnUART() || s.Overlay() != overlay {
				b.note("%s takes GPIO%d, which rigclockd needs for %s. Remove that line, or move the output in /etc/rigclock/rigclock.toml.", s, pin, b.outputs.Pins[pin])
			}
		}
	}
}
