package config

import (
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/rigclock/rigclock/configs"
	"github.com/rigclock/rigclock/timecode/harp"
)

var pi = Machine{LeadOffset: 20 * time.Microsecond, WhenUnsynced: Wait, HighestPin: 27, Socket: "/run/rigclock/status.sock"}

func TestShippedConfigShowsEveryDefault(t *testing.T) {
	uncommented := regexp.MustCompile(`(?m)^# (\w+ = )`).ReplaceAllString(configs.Default, "$1")
	for _, text := range []string{configs.Default, uncommented} {
		if got, err := Parse("shipped", []byte(text), pi); err != nil || !reflect.DeepEqual(got, Defaults(pi)) {
			t.Errorf("got %+v, %v", got, err)
		}
	}
	manual, err := os.ReadFile("../../../docs/clock/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	lines := keyLines([]byte(uncommented))
	for key := range keys(new(Config), pi) {
		if lines[key] == 0 {
			t.Errorf("%s is not in the shipped config", key)
			continue
		}
		_, value, _ := strings.Cut(strings.Split(uncommented, "\n")[lines[key]-1], " = ")
		if row := "| `" + key + "` | `" + value + "` |"; !strings.Contains(string(manual), row) {
			t.Errorf("the manual lacks %s", row)
		}
	}
}

// Users have stored configs like this one. It must load in every release: add to it, never change it.
func TestEveryKeyReachesItsField(t *testing.T) {
	got, err := Load("testdata/every-key.toml", pi)
	if err != nil {
		t.Fatal(err)
	}
	want := Defaults(pi)
	want.IRIG.Pin, want.IRIG.InvertedPin, want.IRIG.StatusBits = 9, Off, true
	want.Harp.Driver, want.Harp.Pin, want.Harp.Device, want.Harp.Epoch = DriverUART, 13, "/dev/ttyUSB0", harp.EpochUnix
	want.Harp.MaxLateness, want.Harp.ExtraLead = 50*time.Microsecond, 7*time.Microsecond
	want.GPIO.Chip = "/dev/gpiochip1"
	want.Timing.LeadOffset, want.Timing.Priority, want.Timing.CPU = 9500*time.Nanosecond, 90, 3
	want.Timing.SpinMin, want.Timing.SpinMax, want.Timing.HoldCPULatency = 2*time.Millisecond, 5*time.Millisecond, false
	want.Clock.WhenUnsynced, want.Clock.Chrony = Send, "127.0.0.1:1323"
	want.Clock.ErrorLimit, want.Clock.HoldoverDriftPPM = 20*time.Millisecond, 2.5
	want.Log.Dir, want.Log.EdgeLog, want.Log.SummaryInterval = "/data/logs", "/data/edges.csv", time.Hour
	want.Status.Socket, want.Status.LED = "/run/other.sock", false
	want.Metrics.Enabled, want.Metrics.Address, want.Metrics.Port = true, "0.0.0.0", 9000
	want.HarpDevice.Port, want.HarpDevice.Baud, want.HarpDevice.WhoAmI = "/dev/ttyGS0", 115200, 7
	want.SpiNNaker.Port, want.SpiNNaker.Baud, want.SpiNNaker.Key = "/dev/ttyUSB1", 921600, 0xFEED0001
	want.SpiNNaker.Slave, want.SpiNNaker.CTS = true, true
	want.Timing.LeadAuto = false
	if !reflect.DeepEqual(got, want) {
		t.Errorf(" got %+v\nwant %+v", got, want)
	}
}

// The keys that every-key.toml is too old to have. The same rule holds.
func TestWiresWebAndAlertsReachTheirFields(t *testing.T) {
	got, err := Load("testdata/wires-web-alerts.toml", pi)
	if err != nil {
		t.Fatal(err)
	}
	want := Defaults(pi)
	want.Harp.Layout, want.Clock.GPSD, want.Web = LayoutSplit, "", Server{true, "127.0.0.1", 8080}
	want.Alerts.URL, want.Alerts.Format, want.Alerts.Name, want.Alerts.After = "https://alerts.example/t", FormatSlack, "Room 2", time.Minute
	want.Timing.ReadBack, want.Clock.ServerDriftPPM, want.Clock.ServerStatus = false, 15, "labclock"
	want.Outputs = []Output{
		{Name: "slow", Pin: 5, Signal: SignalHarpSlow},
		{Name: "cameras", Pin: 6, Signal: SignalPulses, RateHz: 30, Width: time.Millisecond},
		{Name: "second", Pin: 13, Signal: SignalPulses, RateHz: 1, Width: 100 * time.Millisecond, WidthAuto: true},
	}
	want.Inputs = []Input{{Name: "lick", Pin: 22, Edges: EdgesRising}, {Name: "laser", Pin: 23, Edges: EdgesBoth}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf(" got %+v\nwant %+v", got, want)
	}
}

func TestFaultsNeverShowTheAlertsAddress(t *testing.T) {
	for _, line := range []string{
		`url = "ntfy.example/secret"`, `url = https://ntfy.example/secret`, `url = "https://ntfy.example/secret`,
		`url: ntfy.example/secret`, `url = “ntfy.example/secret”`, `format = "https://ntfy.example/secret"`,
		`url = ["ntfy.example/secret"]`, `https://ntfy.example/secret`,
	} {
		_, err := Parse("c", []byte("[alerts]\n"+line), pi)
		if err == nil || strings.Contains(err.Error(), "secret") || !strings.HasPrefix(err.Error(), "c:2: ") {
			t.Errorf("%s: %v", line, err)
		}
	}
}

func TestFaultsOfWires(t *testing.T) {
	const good = "[[output]]\nname = \"a\"\npin = 5\nsignal = \"irig-b\"\n"
	const second = good + "[[output]]\nname = \"b\"\npin = 6\n"
	for text, want := range map[string]string{
		"[output]\npin = 5":                  `c:1: there can be several of output, so each begins with [[output]]`,
		"output = [1]":                       `c:1: output[1] needs a name`,
		second:                               `c:5: output[2] needs a signal`,
		second + `signal = "pulses"`:         `c:5: output[2] needs a rate_hz`,
		second + "rate_hz = 29.97":           `c:8: output[2].rate_hz is 29.97, but must be a whole number from 1 to 500`,
		second + "rate = 3":                  `c:8: unknown key "output[2].rate"; [output[2]] has name, pin, rate_hz, signal, width`,
		good + `width = "1ms"`:               `c:5: output[1] is "irig-b", and only "pulses" has`,
		good + "[[input]]\nname='A'\npin=6":  `c:6: output[1].name and input[1].name are both "a"`,
		good + "[[input]]\nname='b'\npin=17": `c:7: irig.pin and input[1].pin are both GPIO17`,
		"[[input]]\nname = '=1+1'":           `c:2: input[1].name is "=1+1", but must be a letter`,
		"[[input]]\nname = 'Harp'":           `c:2: input[1].name is "Harp", but must be`,

		second + "signal = 'pulses'\nrate_hz = 500\nwidth = '2ms'": `c:10: output[2].width is 2ms, but at 500 Hz a pulse comes every 2ms`,
	} {
		if _, err := Parse("c", []byte(text), pi); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q:\n got %v\nwant %s", text, err, want)
		}
	}
}

func TestFaultsNameTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"[irig]\n\npinn = 4":                                        `c:3: unknown key "irig.pinn"; [irig] has inverted_pin, pin, status_bits`,
		"status_bits = true":                                        `c:1: unknown key "status_bits"; it belongs under [irig]`,
		"[irig]\n[irgi]\npin = 4":                                   `c:2: unknown section [irgi]`,
		"[irig]\npin = 28":                                          `c:2: irig.pin is 28, but must be a GPIO number from 0 to 27, or "off"`,
		"\nirig = {pin = -1}":                                       `c:2: irig.pin is -1`,
		"irig.pin = 4.5":                                            `c:1: irig.pin is 4.5`,
		"[irig]\nstatus_bits = true\npin = 27":                      `c:3: irig.pin and irig.inverted_pin are both GPIO27`,
		"[harp]\npin = 5\n[irig]\ninverted_pin = 5":                 `c:4: irig.inverted_pin and harp.pin are both GPIO5`,
		"[irig]\npin = 4\npin = 5":                                  `c:3: cannot read "pin = 5"`,
		"[irig]\npin = '4'":                                         `c:2: irig.pin is "4", but must be a GPIO number from 0 to 27, without quotes, or "off"`,
		"[timing]\nlead_offset = 20":                                `c:2: timing.lead_offset is 20, but must be a duration with its unit`,
		"[timing]\nlead_offset = \"20ms\"":                          `c:2: timing.lead_offset is "20ms", but must be`,
		"[timing]\nlead_offset = 20us":                              `c:2: cannot read "lead_offset = 20us"`,
		"[timing]\nspin_max = \"1ms\"\nspin_min=\"2ms\"":            `c:3: timing.spin_min (2ms) is more than`,
		"[clock]\nchrony = \"time.example:323\"":                    `c:2: clock.chrony is`,
		"[clock]\nholdover_drift_ppm = nan":                         `c:2: clock.holdover_drift_ppm is NaN`,
		"[harp]\ndriver = \"gpio\"\ndevice = \"/a\"":                `c:3: harp.device names a UART`,
		"harp.device = \"/a\"\nspinnaker.port=\"/a/\"":              `c:2: harp.device and spinnaker.port are both /a`,
		"irig={pin=\"off\",inverted_pin=\"off\"}\nharp.pin=\"off\"": `c:2: every output is off`,
		"[irig]\npin\u00a0= 4":                                      "c:2: cannot read \"pin\\u00a0= 4\": it holds a no-break space",
		"[irig]\n\u200bpin = 4":                                     "(U+200B)",
		"# a lab's\r[irig]\rpin = 4\r":                              "c has lines that end in CR alone",
		"web={enabled=true,port=9468}\nmetrics.enabled=true":        "c:2: web.port and metrics.port are both 9468",
		"[[irig]]\npin = 4":                                         `c:1: unknown key "irig"`,
		"[log]\nb = 1\na = 2":                                       "[log] has dir, edge_log, summary_interval\nc:3: unknown key \"log.a\"",
	} {
		if _, err := Parse("c", []byte(text), pi); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q:\n got %v\nwant %s", text, err, want)
		}
	}
}

func TestAsEditorsSaveIt(t *testing.T) {
	const text = "# 20 µs\r\n[harp]\r\nepoch = 1904\r\ndriver = \"OFF\"\r\n[irig]\r\npin = 12\r\n"
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	for name, content := range map[string]string{
		"plain": text, "BOM": "\uFEFF" + text, "UTF-16": utf16, "Latin-1 comment": strings.Replace(text, "µ", "\xB5", 1),
	} {
		path := filepath.Join(t.TempDir(), "c.toml")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if c, err := Load(path, pi); err != nil || c.IRIG.Pin != 12 || c.HarpPin() != Off {
			t.Errorf("%s: %+v, %v", name, c.IRIG, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(configs.Default))
	f.Add([]byte("irig={pin=1}\n[[a.b]]\n'harp'.pin=[1,\n2]"))
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := Parse("c", data, pi)
		if err == nil && c.IRIG.Pin != Off && (c.IRIG.Pin == c.IRIG.InvertedPin || c.IRIG.Pin == c.HarpPin()) {
			t.Errorf("a doubled pin was accepted: %+v", c)
		}
	})
}
