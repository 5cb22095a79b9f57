package daemon

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/config"
	"github.com/rigclock/rigclock/daemon/status"
	"github.com/rigclock/rigclock/gpio"
)

// DefaultConfig is read, if it exists, when no other file is named.
const DefaultConfig = config.DefaultPath

// Settings is the part of the configuration that other tools need. A pin that is off is -1.
type Settings struct {
	ConfigFile           string // empty if there is none, and the defaults hold
	IRIGPin, InvertedPin int
	HarpPin              int    // -1 also if HarpDevice is named
	HarpDriver           string // "auto", "uart", "gpio" or "off"
	HarpDevice           string
	WaitsForLock         bool
	Chrony               string
	LogDir               string
	StatusSocket         string
	GPSD                 string
	Web                  string // the page's address and port, also while it is off
	// Wires names the [[output]] or [[input]] on each GPIO of a Raspberry Pi's header.
	Wires [highestHeaderPin + 1]string
}

// Inspect checks a config file, or DefaultConfig if the path is empty, and returns the
// settings that the service would run with. It touches no pin.
func Inspect(configPath string) (Settings, error) {
	board, err := gpio.Detect("/")
	if err != nil {
		board = gpio.Board{Chip: gpio.BCM2711} // checking a file for a Pi, on another machine
	}
	configPath = findConfig(configPath)
	c, err := loadConfig(configPath, boardDefaults(board))
	if err != nil {
		return Settings{}, err
	}
	s := Settings{
		ConfigFile: configPath, IRIGPin: c.IRIG.Pin, InvertedPin: c.IRIG.InvertedPin,
		HarpPin: c.HarpPin(), HarpDriver: c.Harp.Driver, HarpDevice: c.Harp.Device,
		WaitsForLock: c.Clock.WhenUnsynced == config.Wait, Chrony: c.Clock.Chrony,
		LogDir: c.Log.Dir, StatusSocket: c.Status.Socket, GPSD: c.Clock.GPSD, Web: c.Web.Endpoint(),
	}
	wire := func(pin int, name string) {
		if pin >= 0 && pin < len(s.Wires) {
			s.Wires[pin] = name
		}
	}
	for _, output := range c.Outputs {
		wire(output.Pin, output.Name)
	}
	for _, input := range c.Inputs {
		wire(input.Pin, input.Name)
	}
	return s, nil
}

// ClockQuality judges the system clock as the daemon would at its start.
func ClockQuality(ctx context.Context, chronyAddress string) status.Clock {
	return judgeOnce(ctx, chronyAddress)
}

const highestHeaderPin = 27

func boardDefaults(board gpio.Board) config.Machine {
	// The lead offsets are those that NeuroKairos measured against PPS.
	m := config.Machine{
		LeadOffset: 20 * time.Microsecond, WhenUnsynced: config.Wait,
		HighestPin: highestHeaderPin, Socket: status.DefaultSocket,
	}
	switch board.Chip {
	case gpio.RP1:
		m.LeadOffset = 9500 * time.Nanosecond
	case gpio.Other:
		m.HighestPin = 1023
	}
	return m
}

func findConfig(path string) string {
	if path != "" {
		return path
	}
	if _, err := os.Lstat(DefaultConfig); errors.Is(err, fs.ErrNotExist) {
		return ""
	}
	return DefaultConfig
}

func loadConfig(path string, m config.Machine) (config.Config, error) {
	if path == "" {
		return config.Defaults(m), nil
	}
	return config.Load(path, m)
}
