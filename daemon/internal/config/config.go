// Package config reads and checks the daemon's TOML file.
package config

import (
	"net"
	"strconv"
	"time"

	"github.com/rigclock/rigclock/daemon/status"
	"github.com/rigclock/rigclock/timecode/harp"
)

// DefaultPath is read if it exists and no other file is named.
const DefaultPath = "/etc/rigclock/rigclock.toml"

// Off is the value of a pin that is not used, and of timing.cpu when any will do.
const Off = -1

// The values of harp.driver.
const (
	DriverAuto = "auto"
	DriverUART = "uart"
	DriverGPIO = "gpio"
	DriverOff  = "off"
)

// The values of harp.layout.
const (
	LayoutBurst = "burst"
	LayoutSplit = "split"
)

// The values of alerts.format.
const (
	FormatAuto  = "auto"
	FormatNtfy  = "ntfy"
	FormatSlack = "slack"
)

// The values of clock.when_unsynced.
const (
	Wait = "wait"
	Send = "send"
)

// Config is every setting. configs/rigclock.toml describes them.
type Config struct {
	IRIG struct {
		Pin, InvertedPin int
		StatusBits       bool
	}
	Harp struct {
		Driver, Device, Layout string
		Pin                    int
		Epoch                  harp.Epoch
		MaxLateness, ExtraLead time.Duration
	}
	Outputs []Output
	Inputs  []Input
	GPIO    struct {
		Chip string
	}
	Timing struct {
		LeadOffset       time.Duration
		LeadAuto         bool // LeadOffset is the board's default, and a measurement may replace it
		Priority, CPU    int
		SpinMin, SpinMax time.Duration
		HoldCPULatency   bool
		ReadBack         bool
	}
	Clock struct {
		WhenUnsynced, Chrony string
		GPSD                 string // empty if it is off
		ErrorLimit           time.Duration
		HoldoverDriftPPM     float64
		ServerDriftPPM       float64
		ServerStatus         string
	}
	Log struct {
		Dir, EdgeLog    string
		SummaryInterval time.Duration
	}
	Status struct {
		Socket string
		LED    bool
	}
	Metrics, Web Server
	Alerts       struct {
		URL, Format, Name string
		After             time.Duration
	}
	HarpDevice struct {
		Port   string
		Baud   int
		WhoAmI uint16
	}
	SpiNNaker struct {
		Port       string
		Baud       int
		Key        uint32
		Slave, CTS bool
	}
}

// Server is something that the daemon can serve over HTTP.
type Server struct {
	Enabled bool
	Address string
	Port    int
}

// Endpoint returns the address and the port, as net.Listen takes them.
func (s Server) Endpoint() string { return net.JoinHostPort(s.Address, strconv.Itoa(s.Port)) }

// Machine is what the defaults and the limits depend on.
type Machine struct {
	LeadOffset   time.Duration
	WhenUnsynced string
	HighestPin   int
	Socket       string
}

// Defaults returns the settings that hold without a file.
func Defaults(m Machine) Config {
	var c Config
	c.IRIG.Pin, c.IRIG.InvertedPin = 17, 27
	c.Harp.Driver, c.Harp.Pin, c.Harp.Epoch = DriverAuto, 12, harp.Epoch1904
	c.Harp.MaxLateness, c.Harp.Layout = 32*time.Microsecond, LayoutBurst
	c.Timing.LeadOffset, c.Timing.Priority, c.Timing.CPU = m.LeadOffset, 80, Off
	c.Timing.SpinMin, c.Timing.SpinMax = 300*time.Microsecond, 1200*time.Microsecond
	c.Timing.LeadAuto, c.Timing.HoldCPULatency, c.Timing.ReadBack = true, true, true
	c.Clock.WhenUnsynced, c.Clock.Chrony = m.WhenUnsynced, "127.0.0.1:323"
	c.Clock.GPSD, c.Clock.ErrorLimit = "127.0.0.1:2947", time.Millisecond
	c.Clock.HoldoverDriftPPM = 15 // the tolerance that NTP assumes of a clock (RFC 5905, PHI)
	c.Clock.ServerDriftPPM = 1    // chrony's maxclockerror
	c.Log.Dir, c.Log.SummaryInterval = "/var/log/rigclock", 10*time.Minute
	c.Status.Socket, c.Status.LED = m.Socket, true
	c.Metrics.Address, c.Metrics.Port = "127.0.0.1", 9468
	c.Web.Address, c.Web.Port = "0.0.0.0", status.DefaultPort
	c.Alerts.Format, c.Alerts.After = FormatAuto, 30*time.Second
	c.HarpDevice.Baud = 1_000_000
	c.SpiNNaker.Baud = 115_200
	return c
}

// HarpPin returns the pin that the Harp clock leaves on, or Off if it uses none.
func (c *Config) HarpPin() int {
	if c.Harp.Driver == DriverOff || c.Harp.Device != "" {
		return Off
	}
	return c.Harp.Pin
}
