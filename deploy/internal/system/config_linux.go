package system

import (
	"maps"
	"os"
	"slices"

	"github.com/rigclock/rigclock/daemon"
)

// Config is rigclockd's settings, with what they ask of the header.
type Config struct {
	daemon.Settings
	// Pins names the output or input on each GPIO.
	Pins map[int]string
	// HarpUARTPin is the GPIO on which the Harp clock would use a UART, or -1.
	HarpUARTPin int
}

// SortedPins lists the outputs' GPIOs.
func (c Config) SortedPins() []int { return slices.Sorted(maps.Keys(c.Pins)) }

// Config reads rigclockd's config.
func (t Tree) Config() (Config, error) {
	place, err := t.Path(daemon.DefaultConfig)
	if err != nil {
		return Config{}, err
	}
	if !t.Exists(daemon.DefaultConfig) {
		place = os.DevNull // the defaults, and not this machine's own file
	}
	s, err := daemon.Inspect(place)
	if err != nil {
		return Config{}, err
	}
	c := Config{s, map[int]string{s.IRIGPin: "IRIG", s.InvertedPin: "inverted IRIG", s.HarpPin: "Harp"}, s.HarpPin}
	delete(c.Pins, -1)
	for pin, name := range s.Wires {
		if name != "" {
			c.Pins[pin] = name
		}
	}
	if s.HarpDriver == "gpio" {
		c.HarpUARTPin = -1
	}
	return c, nil
}
