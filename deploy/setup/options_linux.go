package setup

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"time"

	"github.com/rigclock/rigclock/deploy/internal/boot"
)

// DefaultGPSDelay suits receivers whose messages come up to 0.65 s after the pulse.
const DefaultGPSDelay = 250 * time.Millisecond

// Options are the user's choices. They are stored on the Pi, as JSON.
type Options struct {
	// Board names the model, such as "pi4". Empty means the running machine's.
	Board string `json:"board,omitempty"`
	// NTPServers are followed in place of a GPS receiver.
	NTPServers []string `json:"ntp_servers,omitempty"`
	// Allow lists the subnets that are served NTP.
	Allow []string `json:"allow,omitempty"`
	// PPSPin is the pulse's GPIO. Nil means the one in config.txt, or else 18.
	PPSPin *int `json:"pps_pin,omitempty"`
	// PPSFallingEdge says that the pulse starts by falling. False leaves it to config.txt.
	PPSFallingEdge bool `json:"pps_falling_edge,omitempty"`
	// GPSDevice is the receiver's serial port. Empty means the UART on GPIO14 and 15.
	GPSDevice string `json:"gps_device,omitempty"`
	// GPSDelay is the time from a pulse to its message. Nil means [DefaultGPSDelay].
	GPSDelay *time.Duration `json:"gps_delay_ns,omitempty"`
	// PPSOffset is how late the kernel stamps the pulse, which chrony is to take out.
	PPSOffset time.Duration `json:"pps_offset_ns,omitempty"`
	// Web turns on rigclockd's page.
	Web bool `json:"web,omitempty"`
}

// Delay returns GPSDelay or its default.
func (o Options) Delay() time.Duration {
	if o.GPSDelay == nil {
		return DefaultGPSDelay
	}
	return *o.GPSDelay
}

// GPSOnHeader reports whether the receiver's port is the UART on GPIO14 and 15.
func (o Options) GPSOnHeader() bool {
	return slices.Contains([]string{"", "/dev/serial0", "/dev/ttyAMA0", "/dev/ttyS0"}, o.GPSDevice)
}

// These values go into config files as they are, so nothing but a name may pass.
var (
	hostName   = regexp.MustCompile(`^[A-Za-z0-9]([A-Za-z0-9_-]*[A-Za-z0-9])?(\.[A-Za-z0-9]([A-Za-z0-9_-]*[A-Za-z0-9])?)*\.?$`)
	digits     = regexp.MustCompile(`^[0-9.]+$`)
	deviceName = regexp.MustCompile(`^/dev(/[A-Za-z0-9][A-Za-z0-9_.:+-]*)+$`)
)

// Validate says what is wrong with the options, by the name of their flag.
func (o Options) Validate() error {
	if o.Board != "" {
		if _, err := boot.ModelNamed(o.Board); err != nil {
			return fmt.Errorf("--board: %w", err)
		}
	}
	for _, host := range o.NTPServers {
		if address, err := netip.ParseAddr(host); err == nil && address.Zone() == "" {
			continue
		}
		if len(host) > 253 || !hostName.MatchString(host) || digits.MatchString(host) {
			return fmt.Errorf("--ntp-server: %q is neither a host name nor an IP address: give one such as clock1.local or 192.168.1.10", host)
		}
	}
	for _, text := range o.Allow {
		if _, err := subnet(text); err != nil {
			return err
		}
	}
	if o.PPSPin != nil && (*o.PPSPin < 0 || *o.PPSPin > 27) {
		return fmt.Errorf("--pps-pin: %d is not on the header: give a GPIO number from 0 to 27, not a pin's position", *o.PPSPin)
	}
	if o.GPSDevice != "" && !deviceName.MatchString(o.GPSDevice) {
		return fmt.Errorf("--gps-device: %q is not a device: give one such as /dev/ttyACM0", o.GPSDevice)
	}
	if o.Delay() < 0 || o.Delay() >= time.Second {
		return errors.New("--gps-delay: give a time under one second, such as 700ms")
	}
	if o.PPSOffset.Abs() > time.Millisecond {
		return fmt.Errorf("--pps-offset: %v is no delay of the kernel's: give microseconds, such as 6.5us, as `sudo rigclock doctor` says", o.PPSOffset)
	}
	return nil
}

// subnet returns a network or one address in the form that chrony takes.
func subnet(text string) (string, error) {
	if prefix, err := netip.ParsePrefix(text); err == nil {
		return prefix.Masked().String(), nil
	}
	address, err := netip.ParseAddr(text)
	if err != nil || address.Zone() != "" {
		return "", fmt.Errorf("--allow: %q is not a subnet: give one such as 192.168.1.0/24 (`ip route` shows this Pi's)", text)
	}
	// chrony would take this for one host, and serve nobody.
	if address.Is4() && address.As4()[3] == 0 {
		return "", fmt.Errorf("--allow: %s looks like a subnet without its length: give %[1]s/24, or %[1]s/32 for one host", text)
	}
	return address.String(), nil
}
