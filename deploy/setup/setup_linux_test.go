package setup

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/rigclock/rigclock/deploy/internal/fixture"
)

type files = fixture.Files

const (
	configTxt    = "boot/firmware/config.txt"
	cmdlineTxt   = "boot/firmware/cmdline.txt"
	daemonConfig = "etc/rigclock/rigclock.toml"
	chronyConf   = "etc/chrony/chrony.conf"
	ourChrony    = "etc/chrony/conf.d/rigclock.conf"
)

var pi4, pi5 = Options{Board: "pi4"}, Options{Board: "pi5"}

func block(lines ...string) string {
	return "# BEGIN rigclock setup\n" + strings.Join(lines, "\n") + "\n# END rigclock setup\n"
}

func apply(t *testing.T, target Target, options Options) *Plan {
	t.Helper()
	plan, err := Prepare(target, options)
	fixture.Must(t, err)
	_, err = plan.Apply(t.Context())
	fixture.Must(t, err)
	return plan
}

func undo(t *testing.T, target Target) {
	t.Helper()
	plan, err := PrepareUndo(target)
	fixture.Must(t, err)
	_, err = plan.Apply(t.Context())
	fixture.Must(t, err)
}

func same[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func holds(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

// roundTrip sets a card up, and checks that a second run is idle and that an undo restores every byte.
func roundTrip(t *testing.T, card files, options Options) (after files, shown string) {
	t.Helper()
	target := Target{Root: card.Write(t)}
	before := fixture.Read(t, target.Root)
	shown = apply(t, target, options).String()
	after = fixture.Read(t, target.Root)
	if again := apply(t, target, options); !again.Empty() {
		t.Errorf("a second run changes:\n%s", again)
	}
	undo(t, target)
	same(t, "after the undo", fixture.Read(t, target.Root), before)
	return after, shown
}

func TestBoards(t *testing.T) {
	for board, want := range map[string]struct {
		port  string
		lines []string
	}{
		"pi0w": {"serial0", []string{"enable_uart=1"}},
		"pi3":  {"serial0", []string{"enable_uart=1"}},
		"pi4":  {"serial0", []string{"enable_uart=1", "dtoverlay=uart5"}},
		"cm4":  {"serial0", []string{"enable_uart=1", "dtoverlay=uart5"}},
		"pi5":  {"ttyAMA0", []string{"dtoverlay=uart0-pi5", "dtoverlay=uart4-pi5"}},
	} {
		t.Run(board, func(t *testing.T) {
			got, _ := roundTrip(t, fixture.Card(), Options{Board: board, Allow: []string{"192.168.1.7/24", "fd00::/8"}})
			same(t, configTxt, got[configTxt], fixture.ConfigTxt+block(append([]string{"[all]", "dtoverlay=pps-gpio,gpiopin=18"}, want.lines...)...))
			same(t, cmdlineTxt, got[cmdlineTxt], "console=tty1 root=PARTUUID=4e639091-02 rootfstype=ext4 fsck.repair=yes rootwait\n")
			same(t, "the note in the old place", got["boot/config.txt"], fixture.Card()["boot/config.txt"])
			holds(t, got["etc/default/gpsd"], "\nDEVICES=\"/dev/"+want.port+"\"\n", "\nGPSD_OPTIONS=\"-n\"\n", "\nUSBAUTO=\"false\"\n")
			holds(t, got["etc/systemd/system/gpsd.service.d/rigclock.conf"], "After=dev-"+want.port+".device\n")
			holds(t, got[ourChrony], "\nrefclock PPS /dev/gpspps ", "\nallow 192.168.1.0/24\nallow fd00::/8\n")
			same(t, "gpsd at boot", got["etc/systemd/system/multi-user.target.wants/gpsd.service"], "-> /lib/systemd/system/gpsd.service")
		})
	}
}

func TestEditedConfigTxt(t *testing.T) {
	const pps, uart, harp = "dtoverlay=pps-gpio,gpiopin=18", "enable_uart=1", "dtoverlay=uart5"
	all := block("[all]", pps, uart, harp)
	rest5 := block("[all]", "dtoverlay=uart0-pi5", "dtoverlay=uart4-pi5")
	for name, c := range map[string]struct {
		options    Options
		text, want string // in want, = stands for text
	}{
		"ends in another model's section": {pi4, "[pi5]\narm_boost=1\n", "=" + all},
		"only for another model":          {pi4, "[pi5]\n" + pps + "\n" + uart + "\n[pi3]\nenable_uart=0\n", "=" + all},
		"switched off":                    {pi4, "#" + pps + "\n[none]\n[pi4]\n" + uart + "\n", "=" + all},
		"all there for this model":        {pi4, "[pi5]\n[pi4]\ndtoverlay=pps-gpio\n" + uart + "\n" + harp + "\n", "="},
		"a Pi 400 sees [pi4]":             {Options{Board: "pi400"}, "[pi4]\n" + pps + "\n" + uart + "\n" + harp + "\n", "="},
		"another HAT's pin is kept":       {pi4, "dtoverlay=pps-gpio,gpiopin=4,assert_falling_edge\n", "=" + block("[all]", uart, harp)},
		"the pin on a line of its own":    {Options{Board: "pi4", PPSPin: new(4)}, "dtoverlay=pps-gpio\ndtparam=gpiopin=4\n", "=" + block("[all]", uart, harp)},
		"the flag beats the file":         {Options{Board: "pi4", PPSPin: new(18)}, "dtoverlay=pps-gpio,gpiopin=4\n", "#rigclock# dtoverlay=pps-gpio,gpiopin=4\n" + all},
		"the overlay twice":               {pi4, pps + "\n" + pps + "\n", pps + "\n#rigclock# " + pps + "\n" + block("[all]", uart, harp)},
		"under a filter we cannot judge":  {pi4, "[gpio5=1]\n" + pps + "\n", "[gpio5=1]\n#rigclock# " + pps + "\n" + all},
		"quoted":                          {pi4, "dtoverlay=\"pps-gpio,gpiopin=4\"\n", "#rigclock# dtoverlay=\"pps-gpio,gpiopin=4\"\n" + block("[all]", "dtoverlay=pps-gpio,gpiopin=4", uart, harp)},
		"spaced, with a comment": {pi4, "dtoverlay = pps-gpio, gpiopin = 4,\u00a0assert_falling_edge # HAT\n",
			"#rigclock# dtoverlay = pps-gpio, gpiopin = 4,\u00a0assert_falling_edge # HAT\n" + block("[all]", "dtoverlay=pps-gpio,gpiopin=4,assert_falling_edge", uart, harp)},
		"hidden by a byte-order mark":        {pi4, "\ufeff" + uart + "\n", "=" + all},
		"the UART is off":                    {pi4, uart + "\nenable_uart=0\n", uart + "\n#rigclock# enable_uart=0\n" + block("[all]", pps, harp)},
		"flow control on the GPS pins":       {pi4, "dtoverlay=uart5,ctsrts\n", "#rigclock# dtoverlay=uart5,ctsrts\n" + all},
		"raspi-config on a Pi 5":             {Options{Board: "pi5"}, "dtparam=uart0=on\n", "=" + block("[all]", pps, "dtoverlay=uart4-pi5")},
		"pps-rp1 is kept":                    {pi5, "dtoverlay=pps-rp1,pin=4,assert-falling-edge\n", "=" + rest5},
		"pps-rp1 as it comes":                {pi5, "dtoverlay=pps-rp1\n", "=" + rest5},
		"pps-rp1's pin on a line of its own": {Options{Board: "pi5", PPSPin: new(4)}, "dtoverlay=pps-rp1\ndtparam=pin=4\n", "=" + rest5},
		"both overlays":                      {pi5, "dtoverlay=pps-rp1,pin\n" + pps + "\n", "dtoverlay=pps-rp1,pin\n#rigclock# " + pps + "\n" + rest5},
		"pps-rp1 on a Pi 4":                  {pi4, "dtoverlay=pps-rp1\n", "#rigclock# dtoverlay=pps-rp1\n" + all},
		"told of a falling edge":             {Options{Board: "pi4", PPSFallingEdge: true}, pps + "\n", "#rigclock# " + pps + "\n" + block("[all]", pps+",assert_falling_edge", uart, harp)},
		"a falling edge is carried over":     {pi4, "dtoverlay=pps-rp1,assert-falling-edge\n", "#rigclock# dtoverlay=pps-rp1,assert-falling-edge\n" + block("[all]", pps+",assert_falling_edge", uart, harp)},
		"no last line end":                   {pi4, "arm_boost=1", "=\n" + all},
		"empty":                              {pi4, "", all},
		"from Notepad":                       {pi4, "\ufeffenable_uart=0\r\n", "\ufeff#rigclock# enable_uart=0\r\n" + strings.ReplaceAll(all, "\n", "\r\n")},
		"Latin-1":                            {pi4, "# \xb5s\n", "=" + all},
		"a receiver on USB":                  {Options{Board: "pi4", GPSDevice: "/dev/ttyACM0"}, "enable_uart=0\n", "=" + block("[all]", pps, harp)},
	} {
		t.Run(name, func(t *testing.T) {
			got, _ := roundTrip(t, fixture.Card().With(files{configTxt: c.text}), c.options)
			if rest, ok := strings.CutPrefix(c.want, "="); ok {
				c.want = c.text + rest
			}
			same(t, configTxt, got[configTxt], c.want)
		})
	}
}

func TestIncludesAndNamedCmdline(t *testing.T) {
	got, _ := roundTrip(t, fixture.Card().With(files{
		configTxt:                   "include missing.txt\ninclude usercfg.txt\n[pi4]\ncmdline=lab.txt\n",
		"boot/firmware/usercfg.txt": "dtoverlay=pps-gpio,gpiopin=4\nenable_uart=0\n",
		"boot/firmware/lab.txt":     "root=/dev/sda2 console=ttyS0",
	}), pi4)
	same(t, "usercfg.txt", got["boot/firmware/usercfg.txt"], "dtoverlay=pps-gpio,gpiopin=4\n#rigclock# enable_uart=0\n")
	holds(t, got[configTxt], block("[all]", "enable_uart=1", "dtoverlay=uart5"))
	same(t, "lab.txt", got["boot/firmware/lab.txt"], "root=/dev/sda2 ")
	same(t, cmdlineTxt, got[cmdlineTxt], fixture.CmdlineTxt)
}

func TestSerialConsole(t *testing.T) {
	const login = "etc/systemd/system/getty.target.wants/serial-getty@ttyS0.service"
	for text, want := range map[string]string{
		"console=ttyAMA0,115200 kgdboc=ttyAMA0,115200 console=tty1 root=x\n": "console=tty1 root=x\n",
		"root=x console=serial0,115200\r\n":                                  "root=x \r\n",
		"\ufeffconsole=serial0 console=serial0 root=x":                       "\ufeffroot=x",
		"console=ttyAMA10,115200 earlyconsole=ttyS0 root=x\n":                "console=ttyAMA10,115200 earlyconsole=ttyS0 root=x\n",
	} {
		got, _ := roundTrip(t, fixture.Card().With(files{cmdlineTxt: text, login: "-> /lib/systemd/system/serial-getty@.service"}), pi4)
		same(t, cmdlineTxt, got[cmdlineTxt], want)
		same(t, "the login prompt", got[login], "")
	}
}

func TestOldBootFolder(t *testing.T) {
	card := fixture.Card().With(files{"boot/config.txt": fixture.ConfigTxt, "boot/cmdline.txt": fixture.CmdlineTxt})
	delete(card, configTxt)
	delete(card, cmdlineTxt)
	got, _ := roundTrip(t, card, pi4)
	holds(t, got["boot/config.txt"], "dtoverlay=uart5\n")
	same(t, "console", strings.Contains(got["boot/cmdline.txt"], "serial0"), false)
}

// A card is set up on a laptop, and the Pi's first boot gives it a new partition ID.
// The backup of cmdline.txt would not boot any more.
func TestUndoOnThePiKeepsLaterEdits(t *testing.T) {
	card := fixture.Card().With(files{"boot/firmware": fixture.Folder})
	delete(card, configTxt)
	delete(card, cmdlineTxt)
	target := Target{Root: card.Write(t), Boot: files{"config.txt": "[pi5]\narm_boost=1\n", "cmdline.txt": fixture.CmdlineTxt}.Write(t)}
	apply(t, target, pi4)

	partition := fixture.Read(t, target.Boot)
	files{
		configTxt:  partition["config.txt"] + "dtparam=spi=on\n",
		cmdlineTxt: strings.Replace(partition["cmdline.txt"], "4e639091", "0badcafe", 1),
	}.WriteTo(t, target.Root)
	target.Boot = ""
	same(t, "a second run is idle", apply(t, target, pi4).Empty(), true)

	fixture.Must(t, os.RemoveAll(target.Root+backupFolder))
	undo(t, target)
	got := fixture.Read(t, target.Root)
	same(t, configTxt, got[configTxt], "[pi5]\narm_boost=1\n[all]\ndtparam=spi=on\n")
	same(t, cmdlineTxt, got[cmdlineTxt], strings.Replace(fixture.CmdlineTxt, "4e639091", "0badcafe", 1))
}

func TestHandMadeTimeServer(t *testing.T) {
	got, shown := roundTrip(t, fixture.Card().With(files{
		"etc/chrony/chrony.conf":                 "refclock SHM 0 refid GPS\n  RefClock PPS /dev/pps0 lock GPS\n#local stratum 1\nallow 10.0.0.0/8\nlocal stratum 10\ncmdport 0\nmakestep 1 -1\n",
		"etc/default/gpsd":                       "DEVICES='/dev/ttyAMA0 /dev/pps0'\nGPSD_OPTIONS=\"-s 115200\" # fast\n",
		"etc/systemd/system/irig-sender.service": "[Service]\n",
	}), pi4)
	same(t, "chrony.conf", got["etc/chrony/chrony.conf"],
		"#rigclock# refclock SHM 0 refid GPS\n#rigclock#   RefClock PPS /dev/pps0 lock GPS\n#local stratum 1\nallow 10.0.0.0/8\n"+
			"#rigclock# local stratum 10\n#rigclock# cmdport 0\n#rigclock# makestep 1 -1\n"+block("include /etc/chrony/conf.d/rigclock.conf"))
	holds(t, got["etc/default/gpsd"], "\nGPSD_OPTIONS=\"-s 115200 -n\"\n")
	holds(t, shown, "`local stratum 10` in /etc/chrony/chrony.conf is switched off", "irig_sender is still installed")
}

func TestBadTimeIsDropped(t *testing.T) {
	for text, want := range map[string]string{
		`GPSD_OPTIONS="-n -r"`:                       "-n",
		`GPSD_OPTIONS="-Gnr --badtime --bad"`:        "-Gn -n",
		`GPSD_OPTIONS='-rs9600 -F/run/r --readonly'`: "-s9600 -F/run/r --readonly -n",
		"GPSD_OPTIONS=-n\nOPTIONS=\"-r -s 9600\"":    "-n -s 9600",
	} {
		got, shown := roundTrip(t, fixture.Card().With(files{"etc/default/gpsd": text + "\n"}), pi4)
		holds(t, got["etc/default/gpsd"], "\nGPSD_OPTIONS=\""+want+"\"\n")
		same(t, "a live OPTIONS", strings.Contains(got["etc/default/gpsd"], "\nOPTIONS"), false)
		holds(t, shown, "-r (--badtime) in /etc/default/gpsd is dropped")
	}
	_, shown := roundTrip(t, fixture.Card().With(files{"etc/default/gpsd": "GPSD_OPTIONS=\"-F/run/r\"\nOPTIONS=\"\"\n"}), pi4)
	same(t, "a note without cause", strings.Contains(shown, "badtime"), false)
}

func TestCardWithoutThePackages(t *testing.T) {
	card := files{configTxt: fixture.ConfigTxt, cmdlineTxt: fixture.CmdlineTxt, "etc": fixture.Folder, "var/lib": fixture.Folder}
	got, shown := roundTrip(t, card, pi4)
	holds(t, shown, "sudo apt install chrony", "sudo apt install gpsd")
	if text, ok := got["etc/chrony/chrony.conf"]; ok {
		t.Errorf("chrony's own file was made in advance:\n%s", text)
	}
}

func TestFromGPSToFollower(t *testing.T) {
	follower := Options{Board: "pi4", NTPServers: []string{"clock1.local", "fd00::1"}}
	direct, _ := roundTrip(t, fixture.Card(), follower)
	same(t, configTxt, direct[configTxt], fixture.ConfigTxt+block("[all]", "dtoverlay=uart5"))
	same(t, cmdlineTxt, direct[cmdlineTxt], fixture.CmdlineTxt)
	holds(t, direct[ourChrony], "\nserver clock1.local iburst ", "\nserver fd00::1 iburst ")
	same(t, "refclock", strings.Contains(direct[ourChrony], "refclock"), false)

	target := Target{Root: fixture.Card().Write(t)}
	before := fixture.Read(t, target.Root)
	apply(t, target, pi4)
	apply(t, target, follower)
	same(t, "by way of GPS", fixture.Read(t, target.Root), direct)
	undo(t, target)
	same(t, "after the undo", fixture.Read(t, target.Root), before)
}

func TestRefusals(t *testing.T) {
	for want, c := range map[string]struct {
		options Options
		more    files
	}{
		"--board pi4":                       {Options{}, nil},
		"use one of cm4":                    {Options{Board: "pi9"}, nil},
		"rigclockd's IRIG pin":              {Options{Board: "pi4", PPSPin: new(17)}, nil},
		"the receiver's UART":               {Options{Board: "pi4", PPSPin: new(15)}, nil},
		"the Harp UART":                     {Options{Board: "pi4", PPSPin: new(13)}, nil},
		"not a pin's position":              {Options{Board: "pi4", PPSPin: new(40)}, nil},
		"dtoverlay=w1-gpio in /boot":        {Options{Board: "pi4", PPSPin: new(4)}, files{configTxt: "dtoverlay=w1-gpio\n"}},
		"rigclockd's lick pin":              {pi4, files{daemonConfig: "[[input]]\nname = 'lick'\npin = 18\n"}},
		"give microseconds":                 {Options{Board: "pi4", PPSOffset: 7 * time.Millisecond}, nil},
		"under a line [web]":                {Options{Board: "pi4", Web: true}, files{daemonConfig: "web = {port = 8080}\n"}},
		"several pins":                      {pi4, files{configTxt: "dtoverlay=pps-gpio\ndtoverlay=pps-gpio,gpiopin=4\n"}},
		"--gps-device /dev/ttyAMA0":         {Options{Board: "pi5", GPSDevice: "/dev/serial0"}, nil},
		"is not a device":                   {Options{Board: "pi4", GPSDevice: `/dev/tty"; reboot`}, nil},
		"neither a host name":               {Options{Board: "pi4", NTPServers: []string{"a\nallow all"}}, nil},
		"nor an IP address":                 {Options{Board: "pi4", NTPServers: []string{"192.168.1.300"}}, nil},
		"is not a subnet":                   {Options{Board: "pi4", Allow: []string{"all"}}, nil},
		"give 192.168.1.0/24":               {Options{Board: "pi4", Allow: []string{"192.168.1.0"}}, nil},
		"name its folder with --boot":       {pi4, files{configTxt: fixture.Absent}},
		"cmdline.txt is missing":            {pi4, files{cmdlineTxt: fixture.Absent}},
		"is missing or empty":               {pi4, files{cmdlineTxt: "\n"}},
		"unusual space beside console=":     {pi4, files{cmdlineTxt: "console=serial0,115200\u00a0root=x\n"}},
		"names no pin by its number":        {pi4, files{configTxt: "dtoverlay=pps-gpio,gpiopin=GPIO4\n"}},
		"starts with a byte-order mark":     {pi4, files{chronyConf: "\ufeff# mine\n"}},
		`"allow\u00a010/8" has a no-break`:  {pi4, files{chronyConf: "#\u00a0mine\nallow\u00a010/8\n"}},
		"config.txt: it is not plain text":  {pi4, files{configTxt: "\xff\xfea\x00"}},
		"cmdline.txt: it is not plain text": {pi4, files{cmdlineTxt: "\xff\xfea\x00"}},
		"config.txt: line 2":                {pi4, files{configTxt: "a=1\n# BEGIN rigclock setup\nb=2\n"}},
		"includes itself":                   {pi4, files{configTxt: "include config.txt\n"}},
		"setup.json is damaged":             {pi4, files{stateFile: "{"}},
		"from a newer rigclock":             {pi4, files{stateFile: `{"version": 2}`}},
	} {
		_, err := Prepare(Target{Root: fixture.Card().With(c.more).Write(t)}, c.options)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want one with %q", err, want)
		}
	}
}

func TestDaemonConfigDecidesThePins(t *testing.T) {
	for _, harp := range []string{`driver = "gpio"`, `driver = "off"`, `pin = 22`, `device = "/dev/ttyUSB0"`} {
		card := fixture.Card().With(files{"etc/rigclock/rigclock.toml": "[irig]\npin = 9\n[harp]\n" + harp + "\n"})
		got, _ := roundTrip(t, card, Options{Board: "pi4", PPSPin: new(17)})
		same(t, harp, got[configTxt], fixture.ConfigTxt+block("[all]", "dtoverlay=pps-gpio,gpiopin=17", "enable_uart=1"))
	}
}

func TestOutputPinInUseIsNoted(t *testing.T) {
	_, shown := roundTrip(t, fixture.Card().With(files{configTxt: "dtoverlay=gpio-fan\n"}), pi4)
	holds(t, shown, "dtoverlay=gpio-fan in /boot/firmware/config.txt takes GPIO12, which rigclockd needs for Harp")
	for _, line := range []string{"dtoverlay=pps-rp1,echo\n", "dtoverlay = pps-rp1,echo # HAT\n"} {
		_, shown = roundTrip(t, fixture.Card().With(files{configTxt: line}), pi5)
		holds(t, shown, "dtoverlay=pps-rp1,echo in /boot/firmware/config.txt takes GPIO17, which rigclockd needs for IRIG")
	}
}

func TestBackupsAndModes(t *testing.T) {
	target := Target{Root: fixture.Card().Write(t)}
	fixture.Must(t, os.Chmod(target.Root+gpsdDefaults, 0o640))
	plan, err := Prepare(target, pi4)
	fixture.Must(t, err)
	folder, err := plan.Apply(t.Context())
	fixture.Must(t, err)
	saved := fixture.Read(t, target.Root+folder)
	for _, name := range []string{configTxt, cmdlineTxt, "etc/default/gpsd"} {
		same(t, name, saved[name], fixture.Card()[name])
	}
	for name, want := range map[string]os.FileMode{gpsdDefaults: 0o640, folder + gpsdDefaults: 0o640, chronyOurs: 0o644} {
		info, err := os.Stat(target.Root + name)
		fixture.Must(t, err)
		same(t, name, info.Mode(), want)
	}
}

func TestEditDuringTheQuestionSurvives(t *testing.T) {
	target := Target{Root: fixture.Card().Write(t)}
	plan, err := Prepare(target, pi4)
	fixture.Must(t, err)
	files{"etc/default/gpsd": "DEVICES=/dev/ttyUSB0\n"}.WriteTo(t, target.Root)
	before := fixture.Read(t, target.Root)
	if _, err := plan.Apply(t.Context()); err == nil {
		t.Error("a stale plan was applied")
	}
	same(t, "files", fixture.Read(t, target.Root), before)
}

func TestRunThatFailsHalfWayCanBeUndone(t *testing.T) {
	target := Target{Root: fixture.Card().Write(t)}
	before := fixture.Read(t, target.Root)
	plan, err := Prepare(target, pi4)
	fixture.Must(t, err)
	// No file system takes a link to this name.
	last := &plan.changes[len(plan.changes)-1]
	last.Kind, last.after = link, content{"\x00", true}
	if _, err := plan.Apply(t.Context()); err == nil || !strings.Contains(err.Error(), "--undo") {
		t.Fatalf("got error %v, want one that offers --undo", err)
	}
	holds(t, fixture.Read(t, target.Root)[configTxt], "uart5")
	undo(t, target)
	same(t, "after the undo", fixture.Read(t, target.Root), before)
}

func TestLinksStayOnTheCard(t *testing.T) {
	outside := files{"gpsd": "DEVICES=laptop\n"}.Write(t)
	got, _ := roundTrip(t, fixture.Card().With(files{
		"etc/default/gpsd":             "-> " + outside + "/gpsd",
		filepath.Join(outside, "gpsd"): "DEVICES=card\n",
	}), pi4)
	holds(t, got[filepath.Join(outside, "gpsd")[1:]], "#rigclock# DEVICES=card\n")
	same(t, "the laptop's file", fixture.Read(t, outside)["gpsd"], "DEVICES=laptop\n")
}

func TestRebootIsAskedForUntilItHappens(t *testing.T) {
	const id = "proc/sys/kernel/random/boot_id"
	target := Target{Root: fixture.Card().With(files{
		id:                            "first\n",
		"proc/device-tree/compatible": "raspberrypi,5-model-b\x00brcm,bcm2712\x00",
		"proc/device-tree/model":      "Raspberry Pi 5 Model B Rev 1.0\x00",
	}).Write(t)}
	serving := Options{Allow: []string{"10.1.0.0/16"}}
	same(t, "first run", apply(t, target, Options{}).NeedsReboot(), true)
	same(t, "same boot", apply(t, target, Options{}).NeedsReboot(), true)
	same(t, "same boot, chrony changed", apply(t, target, serving).NeedsReboot(), true)
	holds(t, fixture.Read(t, target.Root)[configTxt], "uart4-pi5")

	files{id: "second\n"}.WriteTo(t, target.Root)
	same(t, "next boot, chrony changed", apply(t, target, Options{}).NeedsReboot(), false)
	same(t, "next boot, pin changed", apply(t, target, Options{PPSPin: new(4)}).NeedsReboot(), true)
}

// The record of version 1, as a later release will find it.
func TestStoredRecordStillOpens(t *testing.T) {
	target := Target{Root: fixture.Card().With(files{
		configTxt:  "#rigclock# enable_uart=0\n" + block("[all]", "enable_uart=1"),
		cmdlineTxt: "root=x\n",
		stateFile: `{"version": 1, "options": {"board": "pi4", "pps_pin": 4, "allow": ["10.0.0.0/8"]}, "files": {
			"/boot/firmware/config.txt": {"kind": "marked", "original": "/var/lib/rigclock/backup/gone"},
			"/boot/firmware/cmdline.txt": {"kind": "cmdline", "words": ["console=serial0,115200"]}}}`,
	}).Write(t)}
	previous, err := target.Previous()
	fixture.Must(t, err)
	same(t, "options", previous.Options, &Options{Board: "pi4", PPSPin: new(4), Allow: []string{"10.0.0.0/8"}})
	undo(t, target)
	got := fixture.Read(t, target.Root)
	same(t, "boot files", got[configTxt]+got[cmdlineTxt], "enable_uart=0\nconsole=serial0,115200 root=x\n")
}

func TestAnyConfigTxtSurvivesARoundTrip(t *testing.T) {
	lines := []string{"", "# note", "[all]", "[pi4]", "[pi5]", "[none]", "[gpio4=1]", "enable_uart=0", " enable_uart=1 ", "dtparam=uart0=off",
		"dtparam=uart0", "dtoverlay=pps-gpio", "dtoverlay=pps-gpio,gpiopin=4", "dtoverlay=uart5,ctsrts", "dtoverlay=uart4-pi5", "dtoverlay=", "=", "["}
	random := rand.New(rand.NewPCG(4, 4))
	for range 60 {
		chosen := make([]string, random.IntN(10))
		for i := range chosen {
			chosen[i] = lines[random.IntN(len(lines))]
		}
		text := strings.Join(chosen, []string{"\n", "\r\n"}[random.IntN(2)])
		roundTrip(t, fixture.Card().With(files{configTxt: text}), Options{Board: []string{"pi3", "pi4", "pi5"}[random.IntN(3)], PPSPin: new(4)})
		if t.Failed() {
			t.Fatalf("config.txt was %q", text)
		}
	}
}
