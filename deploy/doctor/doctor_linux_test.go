package doctor

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rigclock/rigclock/daemon/status"
	"github.com/rigclock/rigclock/deploy/internal/fixture"
	"github.com/rigclock/rigclock/deploy/internal/system"
	"github.com/rigclock/rigclock/deploy/setup"
	"github.com/rigclock/rigclock/gpio"
)

const (
	assertFile   = "sys/class/pps/pps1/assert"
	bootID       = "proc/sys/kernel/random/boot_id"
	governor     = "sys/devices/system/cpu/cpufreq/policy0/scaling_governor"
	rp1          = "sys/bus/pci/devices/0002:01:00.0/"
	timingStatus = "proc/812/status"
	toml         = "etc/rigclock/rigclock.toml"

	gpsdHello = `{"class":"VERSION","release":"3.22"}` + "\n"
	gpsdPort  = `{"class":"DEVICES","devices":[{"class":"DEVICE","path":"/dev/serial0"}]}` + "\n"
	gpsdFix   = `{"class":"TPV","mode":3}{"class":"SKY","satellites":[{"PRN":1,"used":true},{"PRN":2,"used":false},{"PRN":3,"used":true}]}`
)

func gpsdAfter(delay time.Duration) string {
	return gpsdHello + gpsdPort + gpsdFix + fmt.Sprintf(`{"class":"TOFF","clock_sec":1800000004,"clock_nsec":%d}`, delay)
}

// lab is a Pi 4 on which everything works, until a test breaks something.
type lab struct {
	options   *setup.Options
	files     fixture.Files // laid over the card after setup
	nextPulse string
	gpsd      string
	holders   map[int]string
	holderErr error
	uart      string
	clock     status.Clock
	report    *status.Report
	unit      map[string]string
	disk      unix.Statfs_t
}

func healthy() *lab {
	return &lab{
		options: &setup.Options{},
		files: fixture.Files{
			bootID: "second", "dev/gpiomem": "", "proc/cmdline": "console=tty1 root=x",
			"sys/class/pps/pps0/name": "ptp0\n", "sys/class/pps/pps0/assert": "0.000000000#0\n",
			"sys/class/pps/pps1/name": "pps@12.-1\n", assertFile: "1800000000.000000812#100\n",
			governor: "performance\n", "proc/812/comm": "rigclock-timing\n", timingStatus: "Cpus_allowed:\te\nCpus_allowed_list:\t1-3\n",
			rp1 + "vendor": "0x1de4\n", rp1 + "device": "0x0001\n", rp1 + "link/l1_aspm": "0\n",
		},
		nextPulse: "1800000002.000000790#102\n",
		gpsd:      gpsdAfter(120 * time.Millisecond),
		holders:   map[int]string{17: gpio.Consumer, 27: gpio.Consumer, 12: "/dev/ttyAMA5"},
		uart:      "/dev/ttyAMA5",
		clock:     status.Clock{State: "locked", Source: "PPS", Stratum: 1, ErrorBoundMicros: new(9.0), Chrony: hears(source("NMEA", "agrees"), source("PPS", "followed"))},
		report: &status.Report{Ready: true, RealTime: true, Time: time.Now().Add(time.Hour), Clock: status.Clock{State: "locked", Source: "PPS"},
			PPS: status.PPS{State: "measured", Followed: true, Clock: &status.Offset{Seconds: 60, MedianMicros: 0.4, ScatterMicros: 0.5, ResolutionMicros: 0.1}}},
		unit: map[string]string{"LoadState": "loaded", "ActiveState": "active", "UnitFileState": "enabled", "NRestarts": "0", "ProtectSystem": "strict"},
		disk: unix.Statfs_t{Bavail: 1e6, Bsize: 4096},
	}
}

func (l *lab) examine(t *testing.T) Report {
	root := fixture.Card().With(fixture.Files{
		bootID:                        "first",
		"proc/device-tree/compatible": "raspberrypi,4-model-b\x00brcm,bcm2711\x00",
		"proc/device-tree/model":      "Raspberry Pi 4 Model B Rev 1.4\x00",
	}).Write(t)
	if l.options != nil {
		plan, err := setup.Prepare(setup.Target{Root: root}, *l.options)
		fixture.Must(t, err)
		_, err = plan.Apply(t.Context())
		fixture.Must(t, err)
	}
	l.files.WriteTo(t, root)

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	fixture.Must(t, err)
	defer listener.Close() //nolint:errcheck // a test's
	go func() {
		if conn, err := listener.Accept(); err == nil {
			_, _ = conn.Read(make([]byte, 100))
			_, _ = io.WriteString(conn, l.gpsd)
			_ = conn.Close()
		}
	}()

	report, err := machine{
		tree:   system.Tree{Root: root},
		gpsd:   listener.Addr().String(),
		wait:   func(context.Context, time.Duration) { fixture.Files{assertFile: l.nextPulse}.WriteTo(t, root) },
		holder: func(_ gpio.Board, pin int) (string, error) { return l.holders[pin], l.holderErr },
		uartOn: func(_ gpio.Board, pin int) (string, bool) { return l.uart, pin == 12 && l.uart != "" },
		clock:  func(context.Context, string) status.Clock { return l.clock },
		status: func(context.Context, string) (status.Report, error) {
			if l.report == nil {
				return status.Report{}, errors.New("rigclockd does not answer")
			}
			return *l.report, nil
		},
		unit:   func(context.Context) map[string]string { return l.unit },
		statfs: func(_ string, disk *unix.Statfs_t) error { *disk = l.disk; return nil },
	}.examine(t.Context(), func(Check) {})
	fixture.Must(t, err)
	return report
}

func TestHealthyLab(t *testing.T) {
	report := healthy().examine(t)
	var names []string
	for _, c := range report.Checks {
		names = append(names, c.Name)
		if c.Result != OK {
			t.Error(c)
		}
	}
	if got := strings.Join(names, " "); got != "board config overlays pps gpsd chrony real-time tuning offset pins uart disk service" || !report.OK {
		t.Errorf("OK is %v after %s", report.OK, got)
	}
	if want := "has a fix from 2 satellites; its messages come 110ms after the pulse"; !strings.Contains(report.Checks[4].Detail, want) {
		t.Errorf("%v\nlacks %q", report.Checks[4], want)
	}
}

func source(host, state string) status.Source {
	return status.Source{Name: "192.0.2.1", Host: host, State: state, OffsetMicros: new(1e6)}
}

func hears(sources ...status.Source) *status.Chrony { return &status.Chrony{Sources: sources} }

func follower(l *lab, sources ...status.Source) {
	l.options, l.clock.Chrony, l.gpsd = &setup.Options{NTPServers: []string{"clock1"}}, hears(sources...), ""
}

func TestFollowerNeedsNoReceiver(t *testing.T) {
	l := healthy()
	follower(l, source("clock1", "followed"))
	if report := l.examine(t); report.Verdict() != "Everything works." || report.Checks[3].Result != Skipped || report.Checks[4].Result != Skipped {
		t.Error(report)
	}
}

func TestNoOffsetIsAdvisedInDoubt(t *testing.T) {
	for name, doubt := range map[string]func(*status.Report){
		"few readings":   func(r *status.Report) { r.PPS.Clock.Seconds = 5 },
		"wide scatter":   func(r *status.Report) { r.PPS.Clock.ScatterMicros = 20 },
		"a far pulse":    func(r *status.Report) { r.PPS.State = "far" },
		"on the network": func(r *status.Report) { r.Clock.Source = "192.0.2.1" },
	} {
		l := healthy()
		l.report.PPS.Clock.MedianMicros = 7
		doubt(l.report)
		if report := l.examine(t); report.Verdict() != "Everything works." {
			t.Errorf("%s: %v", name, report)
		}
	}
}

// Each fault must be the first thing that doctor complains of, with its fix.
func TestFaults(t *testing.T) {
	pool := source("pool", "followed")
	for name, c := range map[string]struct {
		check  string
		result Result
		says   string
		fault  func(*lab)
	}{
		"a PC":               {"board", Failed, "--virtual", func(l *lab) { l.files["proc/device-tree"] = fixture.Absent }},
		"no gpiomem":         {"board", Warning, "/dev/mem", func(l *lab) { delete(l.files, "dev/gpiomem") }},
		"bad config":         {"config", Failed, "pim", func(l *lab) { l.files[toml] = "[irig]\npim = 4\n" }},
		"never set up":       {"overlays", Failed, "sudo rigclock setup", func(l *lab) { l.options = nil }},
		"not rebooted":       {"overlays", Failed, "sudo reboot", func(l *lab) { l.files[bootID] = "first" }},
		"overlay for a Pi5":  {"overlays", Failed, "does not load pps-gpio", func(l *lab) { l.files["boot/firmware/config.txt"] = "[pi5]\ndtoverlay=pps-gpio\n" }},
		"serial console":     {"overlays", Failed, "console=ttyS0,115200", func(l *lab) { l.files["proc/cmdline"] = "console=ttyS0,115200 root=x" }},
		"file replaced":      {"overlays", Warning, "shows the difference", func(l *lab) { l.files["etc/default/gpsd"] = "" }},
		"set up by hand":     {"overlays", Warning, "GPIO4", func(l *lab) { l.options, l.files["boot/firmware/config.txt"] = nil, "dtoverlay=pps-gpio,gpiopin=4" }},
		"only the NIC's":     {"pps", Failed, "no PPS device", func(l *lab) { l.files["sys/class/pps/pps1/name"] = "ttyAMA0" }},
		"wrong pin":          {"pps", Failed, "--pps-pin 4", func(l *lab) { l.files[assertFile], l.nextPulse = "0.000000000#0", "0.000000000#0" }},
		"pulses stopped":     {"pps", Failed, "antenna", func(l *lab) { l.nextPulse = l.files[assertFile] }},
		"mains hum":          {"pps", Failed, "125 pulses", func(l *lab) { l.nextPulse = "1800000002.500000000#225" }},
		"gpsd down":          {"gpsd", Failed, "restart gpsd", func(l *lab) { l.gpsd = "" }},
		"no port":            {"gpsd", Failed, "/etc/default/gpsd", func(l *lab) { l.gpsd = gpsdHello + `{"class":"DEVICES","devices":[]}` }},
		"silent receiver":    {"gpsd", Failed, "jumpers", func(l *lab) { l.gpsd = gpsdHello + gpsdPort }},
		"indoors":            {"gpsd", Failed, "no fix", func(l *lab) { l.gpsd = gpsdHello + gpsdPort + `{"class":"TPV","mode":1}` }},
		"late messages":      {"gpsd", Failed, "--gps-delay 900ms", func(l *lab) { l.gpsd = gpsdAfter(905 * time.Millisecond) }},
		"chronyd down":       {"chrony", Failed, "restart chrony", func(l *lab) { l.clock.Chrony = nil }},
		"no refclock":        {"chrony", Failed, "no source named PPS", func(l *lab) { l.clock.Chrony = hears(pool) }},
		"pulses unused":      {"chrony", Failed, "no usable pulses", func(l *lab) { l.clock.Chrony = hears(pool, source("PPS", "silent")) }},
		"a second off":       {"chrony", Failed, "1.000000 s", func(l *lab) { l.clock.Chrony = hears(pool, source("PPS", "disagrees")) }},
		"on the network":     {"chrony", Failed, "does not follow PPS", func(l *lab) { l.clock.Chrony = hears(pool, source("PPS", "agrees")) }},
		"holdover":           {"chrony", Warning, "in holdover", func(l *lab) { l.clock.State = "holdover" }},
		"the daemon knows":   {"chrony", Failed, "restart it", func(l *lab) { l.report.Clock = l.clock; l.report.Clock.Problem = "3s off; restart it" }},
		"fix in name only":   {"gpsd", Failed, "no fix", func(l *lab) { l.report.Clock.Receiver = &status.Receiver{Fix: "none"} }},
		"misspelt server":    {"chrony", Failed, "no address for clock1", func(l *lab) { follower(l, pool) }},
		"not allowed":        {"chrony", Failed, "--allow", func(l *lab) { follower(l, pool, source("clock1", "silent")) }},
		"no priority":        {"real-time", Failed, "CAP_SYS_NICE", func(l *lab) { l.report.RealTime = false }},
		"no real time":       {"real-time", Failed, "sysctl", func(l *lab) { l.files["proc/sys/kernel/sched_rt_runtime_us"] = "0\n" }},
		"ondemand":           {"tuning", Warning, "governor is ondemand", func(l *lab) { l.files[governor] = "ondemand\n" }},
		"link asleep":        {"tuning", Warning, "RP1's link sleeps", func(l *lab) { l.files[rp1+"link/l1_aspm"] = "1\n" }},
		"on the pulse's CPU": {"tuning", Warning, "may run on CPU 0", func(l *lab) { l.files[timingStatus] = "Cpus_allowed_list:\t0-3\n" }},
		"stamped late":       {"offset", Warning, "--pps-offset 11.7us", func(l *lab) { l.report.PPS.Clock.MedianMicros = 11.72 }},
		"too much taken out": {"offset", Warning, "`offset 0.0000052`", func(l *lab) { l.options.PPSOffset, l.report.PPS.Clock.MedianMicros = 11700, -6.5 }},
		"a fixed lead":       {"offset", Warning, "lead_offset by -7.0 µs", func(l *lab) { l.report.PPS.Followed, l.report.PPS.Clock.MedianMicros = false, 7 }},
		"an input's pin":     {"pins", Failed, "GPIO22 (lick) is in use by lg", func(l *lab) { l.files[toml], l.holders[22] = "[[input]]\nname = 'lick'\npin = 22\n", "lg" }},
		"pin taken":          {"pins", Failed, "GPIO17 (IRIG) is in use by lg", func(l *lab) { l.holders[17] = "lg" }},
		"bit-bang on UART":   {"pins", Failed, "GPIO12 (Harp)", func(l *lab) { l.files[toml] = "[harp]\ndriver = 'gpio'\n" }},
		"old sender":         {"pins", Failed, "migrating.md", func(l *lab) { l.files[system.OldSenderUnit] = "[Service]\n" }},
		"not root":           {"pins", Warning, "sudo", func(l *lab) { l.holderErr = errors.New("permission denied") }},
		"no UART":            {"uart", Warning, "dtoverlay=uart5", func(l *lab) { l.uart, l.holders[12] = "", gpio.Consumer }},
		"UART demanded":      {"uart", Failed, "dtoverlay=uart5", func(l *lab) { l.uart, l.holders[12], l.files[toml] = "", "", "[harp]\ndriver = 'uart'\n" }},
		"adapter unplugged":  {"uart", Failed, "/dev/ttyUSB0", func(l *lab) { l.files[toml] = "[harp]\ndevice = '/dev/ttyUSB0'\n" }},
		"disk full":          {"disk", Failed, "4 MB", func(l *lab) { l.disk.Bavail = 1000 }},
		"disk filling":       {"disk", Warning, "41 MB", func(l *lab) { l.disk.Bavail = 10000 }},
		"read-only":          {"disk", Failed, "read-only", func(l *lab) { l.disk.Flags = unix.ST_RDONLY }},
		"in memory":          {"disk", Warning, "reboot may lose", func(l *lab) { l.disk.Type = unix.TMPFS_MAGIC }},
		"log unwritable":     {"disk", Failed, "input/output", func(l *lab) { l.report.Log.Error = "input/output error" }},
		"outside the unit":   {"disk", Failed, "ReadWritePaths=/mnt/usb2", func(l *lab) { l.files[toml], l.unit["ReadWritePaths"] = "[log]\ndir = '/mnt/usb2'\n", "-/mnt/usb" }},
		"no unit":            {"service", Failed, "make install", func(l *lab) { l.unit, l.report = nil, nil }},
		"stopped":            {"service", Failed, "enable --now", func(l *lab) { l.unit["ActiveState"], l.report = "inactive", nil }},
		"crashing":           {"service", Failed, "journalctl", func(l *lab) { l.unit["ActiveState"], l.report = "activating", nil }},
		"mute":               {"service", Failed, "does not answer", func(l *lab) { l.report = nil }},
		"not ready":          {"service", Failed, "IRIG is failing", func(l *lab) { l.report.Ready, l.report.Problems = false, []string{"IRIG is failing"} }},
		"disabled":           {"service", Warning, "next boot", func(l *lab) { l.unit["UnitFileState"] = "disabled" }},
		"stale config":       {"service", Warning, "has changed", func(l *lab) { l.files[toml], l.report.UptimeSeconds = "", 86400 }},
		"restarted":          {"service", Warning, "restarts: 3", func(l *lab) { l.unit["NRestarts"] = "3" }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := healthy()
			c.fault(l)
			report := l.examine(t)
			if report.OK != (c.result != Failed) {
				t.Errorf("OK is %v", report.OK)
			}
			for _, check := range report.Checks {
				if check.Result == Failed || check.Result == c.result {
					if check.Name != c.check || check.Result != c.result || check.Fix == "" || !strings.Contains(check.String(), c.says) {
						t.Errorf("got\n%v\nwant %s of %s, with %q and a fix", check, c.result, c.check, c.says)
					}
					return
				}
			}
			t.Errorf("no complaint in %v", report)
		})
	}
}
