package doctor

import (
	"context"
	"os/exec"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rigclock/rigclock/daemon"
	"github.com/rigclock/rigclock/daemon/status"
	"github.com/rigclock/rigclock/deploy/internal/system"
	"github.com/rigclock/rigclock/deploy/setup"
	"github.com/rigclock/rigclock/gpio"
)

const (
	runSetup   = "sudo rigclock setup"
	restart    = "sudo systemctl restart rigclockd"
	configFile = daemon.DefaultConfig
)

// machine is everything that the checks ask, so that tests can stand in for a Pi.
type machine struct {
	tree   system.Tree
	gpsd   string
	wait   func(context.Context, time.Duration)
	holder func(gpio.Board, int) (string, error)
	uartOn func(gpio.Board, int) (string, bool)
	clock  func(ctx context.Context, address string) status.Clock
	status func(ctx context.Context, socket string) (status.Report, error)
	unit   func(context.Context) map[string]string
	statfs func(string, *unix.Statfs_t) error
}

// exam is one run. Each check leaves behind what later ones need.
type exam struct {
	machine
	ctx context.Context

	board    *gpio.Board    // nil if there is none
	config   *system.Config // nil if it is faulty
	options  setup.Options
	usesGPS  bool
	pulseAt  time.Time // the last pulse, by the system clock; zero if there is none
	report   func() (status.Report, error)
	property func(name string) string // of the unit
}

// Run examines this machine, which takes a few seconds. It calls progress with each check as it ends.
func Run(ctx context.Context, progress func(Check)) (Report, error) {
	return machine{
		tree: system.Tree{Root: "/"}, gpsd: usualGPSD, wait: wait,
		holder: gpio.Board.Holder, uartOn: gpio.Board.UARTOn,
		clock: daemon.ClockQuality, status: status.Fetch, unit: showUnit, statfs: unix.Statfs,
	}.examine(ctx, progress)
}

func (m machine) examine(ctx context.Context, progress func(Check)) (Report, error) {
	e := &exam{machine: m, ctx: ctx}
	e.report = sync.OnceValues(func() (status.Report, error) {
		if e.config == nil {
			return m.status(ctx, status.DefaultSocket)
		}
		return m.status(ctx, e.config.StatusSocket)
	})
	unit := sync.OnceValue(func() map[string]string { return m.unit(ctx) })
	e.property = func(name string) string { return unit()[name] }

	report := Report{OK: true}
	for _, step := range []struct {
		name        string
		run         func() Check
		needsConfig bool
	}{
		{"board", e.checkBoard, false},
		{"config", e.checkConfig, false},
		{"overlays", e.checkOverlays, false},
		{"pps", e.checkPPS, false},
		{"gpsd", e.checkGPSD, false},
		{"chrony", e.checkChrony, true},
		{"real-time", e.checkRealTime, false},
		{"tuning", e.checkTuning, false},
		{"offset", e.checkOffset, false},
		{"pins", e.checkPins, true},
		{"uart", e.checkUART, true},
		{"disk", e.checkDisk, true},
		{"service", e.checkService, false},
	} {
		check := skip("needs a valid config")
		if e.config != nil || !step.needsConfig {
			check = step.run()
		}
		if err := ctx.Err(); err != nil {
			return Report{}, err
		}
		check.Name = step.name
		report.OK = report.OK && check.Result != Failed
		report.Checks = append(report.Checks, check)
		progress(check)
	}
	return report, nil
}

func wait(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

// showUnit returns the properties of rigclockd.service, and none where systemd does not run.
func showUnit(ctx context.Context) map[string]string {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	out, _ := exec.CommandContext(ctx, "systemctl", "show", "rigclockd.service").Output()
	properties := map[string]string{}
	for line := range strings.Lines(string(out)) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		properties[name] = value
	}
	return properties
}
