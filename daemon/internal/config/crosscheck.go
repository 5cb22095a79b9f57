package config

import "path/filepath"

// crossCheck finds settings that are each valid but do not go together.
func (f *file) crossCheck(c *Config) {
	if c.Harp.Pin == Off && c.Harp.Device == "" {
		c.Harp.Driver = DriverOff
	}
	harpDevice := c.Harp.Device
	if c.Harp.Driver == DriverOff {
		harpDevice = ""
	}

	f.checkWires(c)
	noneTwice(f, ".", "%s and %s are both %s; give each its own port",
		[]string{"harp.device", "harp_device.port", "spinnaker.port"},
		filepath.Clean(harpDevice), filepath.Clean(c.HarpDevice.Port), filepath.Clean(c.SpiNNaker.Port))

	if c.Harp.Driver == DriverGPIO && harpDevice != "" {
		f.fail(f.lastOf("harp.driver", "harp.device"), `harp.device names a UART, but harp.driver is "gpio"; remove one of them`)
	}
	if c.IRIG.Pin == Off && c.IRIG.InvertedPin == Off && c.Harp.Driver == DriverOff && len(c.Outputs) == 0 {
		f.fail(f.lastOf("irig.pin", "irig.inverted_pin", "harp.pin", "harp.driver"), "every output is off, so there is nothing to send")
	}

	if c.Web.Enabled && c.Metrics.Enabled && c.Web.Port == c.Metrics.Port {
		f.fail(f.lastOf("web.port", "metrics.port"), "web.port and metrics.port are both %d; give each its own", c.Web.Port)
	}

	// Whoever moves one bound past the other's default means to move both.
	switch least, most := f.lines["timing.spin_min"], f.lines["timing.spin_max"]; {
	case c.Timing.SpinMin <= c.Timing.SpinMax:
	case most == 0 && least != 0:
		c.Timing.SpinMax = c.Timing.SpinMin
	case least == 0 && most != 0:
		c.Timing.SpinMin = c.Timing.SpinMax
	default:
		f.fail(f.lastOf("timing.spin_min", "timing.spin_max"),
			"timing.spin_min (%v) is more than timing.spin_max (%v)", c.Timing.SpinMin, c.Timing.SpinMax)
	}
}

func noneTwice[T comparable](f *file, unused T, format string, keys []string, values ...T) {
	for i, value := range values {
		for j, earlier := range values[:i] {
			if value != unused && value == earlier {
				f.fail(f.lastOf(keys[j], keys[i]), format, keys[j], keys[i], value)
			}
		}
	}
}

// lastOf returns the last line that sets one of the keys.
func (f *file) lastOf(keys ...string) int {
	own, inline := 0, 0
	for _, key := range keys {
		own, inline = max(own, f.lines[key]), max(inline, f.line(key))
	}
	if own == 0 {
		return inline
	}
	return own
}
