// Package led shows the clock's health on the Raspberry Pi's green ACT LED.
package led

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
)

// LED is the ACT LED and how it was set before. The zero value is no LED, and does nothing.
type LED struct {
	Dir, Trigger, Brightness string
	// Inverted says that a brightness of 0 lights it.
	Inverted bool
}

// Find looks for the LED under a folder like /sys/class/leds. It changes nothing.
func Find(class string) LED {
	for _, name := range []string{"ACT", "led0"} { // led0 before Linux 6.1
		dir := filepath.Join(class, name)
		triggers, err := os.ReadFile(filepath.Join(dir, "trigger"))
		if err != nil {
			continue
		}
		// The file lists every trigger, with the one in use in brackets.
		_, rest, _ := strings.Cut(string(triggers), "[")
		trigger, _, _ := strings.Cut(rest, "]")
		brightness, _ := os.ReadFile(filepath.Join(dir, "brightness"))
		return LED{dir, trigger, strings.TrimSpace(string(brightness)), inverted(dir)}
	}
	return LED{}
}

// inverted recognises a Pi 5's own LED. A high level on its line, number 9, lights it, but the device
// tree calls it active low, so that it is lit at rest. dtparam=act_led_activelow=off changes that.
func inverted(dir string) bool {
	leds := dir + "/device/of_node"
	board, _ := os.ReadFile(leds + "/../compatible") // not filepath.Join: of_node is a link
	line, _ := os.ReadFile(leds + "/led-act/gpios")
	return bytes.Contains(board, []byte("brcm,bcm2712")) && bytes.HasSuffix(line, []byte{0, 0, 0, 9, 0, 0, 0, 1})
}

// Show makes the LED solid, or has the kernel blink it once a second.
func (l LED) Show(solid bool) error {
	if !solid {
		return l.set("trigger", "timer")
	}
	lit := "1"
	if l.Inverted {
		lit = "0"
	}
	return errors.Join(l.set("trigger", "none"), l.set("brightness", lit))
}

// Restore puts the LED back as Find found it.
func (l LED) Restore() error {
	// Writing a brightness of 0 would remove any trigger.
	if l.Trigger == "none" {
		return errors.Join(l.set("trigger", l.Trigger), l.set("brightness", l.Brightness))
	}
	return errors.Join(l.set("brightness", "0"), l.set("trigger", l.Trigger))
}

func (l LED) set(name, value string) error {
	if l.Dir == "" {
		return nil
	}
	return os.WriteFile(filepath.Join(l.Dir, name), []byte(value), 0o644)
}
