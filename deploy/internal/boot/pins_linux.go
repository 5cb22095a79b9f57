package boot

import "slices"

// DefaultPPSPin is where both the PPS overlays and the Waveshare NEO-M8T HAT have the pulse.
const DefaultPPSPin = 18

// HarpUARTPin is the TX of a model's UARTOverlay. Its RX is the next GPIO.
const HarpUARTPin = 12

// ppsPinParams has the overlays that make a PPS device, and the parameter that names the pin of each.
// pps-rp1 is for the Pi 5 alone, since kernel 6.12.70.
var ppsPinParams = map[string]string{"pps-gpio": "gpiopin", "pps-rp1": "pin"}

// IsPPS reports whether a line makes a PPS device.
func (s Setting) IsPPS() bool { return ppsPinParams[s.Overlay()] != "" }

// PPS returns the lines that make a PPS device.
func (c Config) PPS() Config {
	return slices.DeleteFunc(slices.Clone(c), func(s Setting) bool { return !s.IsPPS() })
}

// PPSPin returns the GPIO of such a line, or -1 if it is named by no number.
func (s Setting) PPSPin() int {
	param := ppsPinParams[s.Overlay()]
	if value, named := s.Param(param); named && (value != "on" || s.Overlay() != "pps-rp1") {
		return s.Pin(param, -1)
	}
	return DefaultPPSPin
}

// PPSFalls reports whether such a line stamps the falling edge. Each overlay has its own spelling.
func (s Setting) PPSFalls() bool {
	if s.Overlay() == "pps-rp1" {
		return s.On("assert-falling-edge")
	}
	return s.On("assert_falling_edge")
}

// Pins lists the GPIOs that a line takes, for the overlays and parameters that labs
// commonly have. The numbers are from overlays/README in the firmware.
func (s Setting) Pins() []int {
	switch s.Overlay() {
	case "pps-gpio":
		return []int{s.PPSPin()}
	case "pps-rp1":
		if s.On("echo") {
			return []int{s.PPSPin(), s.Pin("echo-pin", 17)}
		}
		return []int{s.PPSPin()}
	case "w1-gpio", "w1-gpio-pi5":
		return []int{s.Pin("gpiopin", 4)}
	case "gpio-fan":
		return []int{s.Pin("gpiopin", 12)}
	case "gpio-ir":
		return []int{s.Pin("gpio_pin", 18)}
	case "gpio-shutdown":
		return []int{s.Pin("gpio_pin", 3)}
	case "pwm":
		return []int{s.Pin("pin", 18)}
	case "pwm-2chan":
		return []int{s.Pin("pin", 18), s.Pin("pin2", 19)}
	case "uart5", "uart4-pi5":
		if s.On("ctsrts") {
			return []int{12, 13, 14, 15}
		}
		return []int{12, 13}
	}
	var pins []int
	if s.Key == "dtparam" {
		if s.On("i2c_arm") || s.On("i2c") {
			pins = append(pins, 2, 3)
		}
		if s.On("spi") {
			pins = append(pins, 7, 8, 9, 10, 11)
		}
	}
	return pins
}

// Using returns the lines that are known to take a GPIO.
func (c Config) Using(pin int) Config {
	return slices.DeleteFunc(slices.Clone(c), func(s Setting) bool { return !slices.Contains(s.Pins(), pin) })
}
