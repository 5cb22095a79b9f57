//go:build integration

package deploy

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rigclock/rigclock/deploy/internal/fixture"
)

const endOfOutput = "=== exit "

var guestFiles = fixture.Files{
	// systemd cannot give a service its own view of the kernel's first root, so move to a tmpfs.
	"init": `#!/bin/busybox sh
busybox mount -t tmpfs -o mode=755 tmpfs /mnt
busybox cp -a /bin /boot /etc /lib /sbin /usr /var /mnt
busybox mkdir /mnt/dev /mnt/proc /mnt/run /mnt/sys /mnt/tmp
exec busybox switch_root /mnt /lib/systemd/systemd
`,
	"mnt": fixture.Folder,
	"usr/local/bin/serve": `stty raw -echo; echo '` + endOfOutput + `0'
while read -r line; do sh -ec "$line" </dev/null 2>&1; printf '\n` + endOfOutput + `%d\n' $?; done
`,
	"etc/systemd/system/serve.service": "[Service]\nExecStart=/bin/sh /usr/local/bin/serve\nStandardInput=tty\nTTYPath=/dev/ttyS1\n",
	// A default of 90 s may be too short for an emulator on a busy machine.
	"etc/systemd/system.conf.d/slow.conf": "[Manager]\nDefaultTimeoutStartSec=10min\n",
	"etc/systemd/system/test.target":      "[Unit]\nWants=basic.target serve.service\n",
	"boot/firmware/config.txt":            fixture.ConfigTxt,
	"boot/firmware/cmdline.txt":           fixture.CmdlineTxt,
}

// The second UART, which has no pins, is how the test talks to the guest. The PPS node is named as
// dtoverlay=pps-rp1 names it, and the processor gets one speed to choose from, so that it has a governor.
const guestTree = `
/ { chosen { /delete-property/ stdout-path; }; };
&{/soc/serial@7e215040} { status = "okay"; };
/ {
	pps@ { compatible = "pps-gpio"; gpios = <&{/soc/gpio@7e200000} 18 0>; };
	cpu_clock: cpu-clock { compatible = "fixed-clock"; #clock-cells = <0>; clock-frequency = <900000000>; };
	speeds: opp-table { compatible = "operating-points-v2"; opp-900000000 { opp-hz = /bits/ 64 <900000000>; }; };
};
&{/cpus/cpu@0} { clocks = <&cpu_clock>; operating-points-v2 = <&speeds>; };
&{/cpus} { /delete-node/ cpu@1; /delete-node/ cpu@2; /delete-node/ cpu@3; };
`

// emulatedPi boots a Pi 2 with systemd, udev and the armhf package's files. It has no network,
// and a clock of its own. What its first UART sends goes to the file that is returned.
func emulatedPi(t *testing.T) (pi shell, uart string) {
	t.Parallel()
	h, dir, parts := host(t), t.TempDir(), cached(t, "debian-armhf-6.12")
	root := filepath.Join(dir, "root")
	h.run("cp -a " + parts + "/root " + root + "; cp -a " + cached(t, "debian") + "/etc " + root +
		"; dpkg-deb --fsys-tarfile " + deb(t, "armhf") + " | tar -x -C " + root)
	forgetInternetServers(h, root)
	guestFiles.WriteTo(t, root)
	fixture.Files{"more.dts": guestTree}.WriteTo(t, dir)
	h.run("cd " + dir + `; chmod +x root/init; rm root/etc/ld.so.cache; touch root/etc/.updated root/var/.updated
		dtc -q -I dtb ` + parts + `/bcm2836-rpi-2-b.dtb | cat - more.dts | dtc -q -O dtb -o tree.dtb
		cd root; find . | cpio --quiet -o -H newc >../initramfs`)

	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: filepath.Join(dir, "serial")})
	must(t, err)
	defer listener.Close() //nolint:errcheck // a test's
	qemu := exec.Command("qemu-system-arm", "-M", "raspi2b", "-nic", "none", "-display", "none", "-monitor", "none",
		"-global", "bcm2836.enabled-cpus=1", // the others would spin while they wait for the kernel
		"-kernel", parts+"/kernel", "-dtb", "tree.dtb", "-initrd", "initramfs", "-serial", "file:uart", "-serial", "unix:serial",
		"-append", "iomem=relaxed nosmp console=ttyS1 quiet loglevel=1 systemd.show_status=no systemd.unit=test.target")
	qemu.Dir, qemu.Stderr = dir, os.Stderr
	qemu.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	must(t, qemu.Start())
	t.Cleanup(func() { _, _ = qemu.Process.Kill(), qemu.Wait() }) // the guest cannot power off

	must(t, listener.SetDeadline(time.Now().Add(patience)))
	serial, err := listener.Accept()
	must(t, err)
	t.Cleanup(func() { _ = serial.Close() })
	lines := bufio.NewScanner(serial)
	output := func() (string, error) {
		must(t, serial.SetDeadline(time.Now().Add(2*patience)))
		var text strings.Builder
		for lines.Scan() {
			if _, status, done := strings.Cut(lines.Text(), endOfOutput); done && status == "0" {
				return text.String(), nil
			} else if done {
				return text.String(), errors.New("exit status " + status)
			}
			fmt.Fprintln(&text, lines.Text())
		}
		return text.String(), errors.Join(errors.New("the guest fell silent"), lines.Err())
	}
	if text, err := output(); err != nil {
		t.Fatalf("%v while it booted:\n%s", err, text)
	}
	pi = shell{t, func(command string) (string, error) {
		if _, err := fmt.Fprintln(serial, "export SYSTEMD_PAGER= SYSTEMD_COLORS=0 TERM=dumb LC_ALL=C.UTF-8; "+command); err != nil {
			return "", err
		}
		return output()
	}}
	t.Cleanup(pi.showJournalOnFailure)
	return pi, filepath.Join(dir, "uart")
}

// A container has no pins and enforces no device list, so the hardening is proved here.
// The emulator is far too slow for real timing: only access is tested.
func TestHardenedUnitOnAnEmulatedPi(t *testing.T) {
	pi, uart := emulatedPi(t)
	pi.await("cat /sys/class/leds/ACT/trigger", `\[heartbeat\]`)
	// An emulator under load can stall for longer than the unit allows.
	const dropIns = "/etc/systemd/system/rigclockd.service.d"
	pi.run(`mkdir ` + dropIns + `; printf '[Service]\nWatchdogSec=10min\nTimeoutStopSec=10min\n' >` + dropIns + `/slow.conf`)
	start := func(harp string) {
		t.Helper()
		pi.run(`printf '[clock]\nwhen_unsynced = "send"\n[harp]\n` + harp + `\n' >/etc/rigclock/rigclock.toml`)
		pi.run("systemctl daemon-reload; systemctl restart rigclockd")
	}

	// The unit alone must wake the port, as after an install, when udev has seen it already.
	const uartPower = "/sys/class/tty/ttyAMA0/device/power/control"
	pi.run("udevadm settle; grep on " + uartPower + "; echo auto >" + uartPower)
	pi.run("cd /sys/kernel/tracing; echo 'p:start_tx pl011_start_tx' >kprobe_events; echo 1 >events/kprobes/start_tx/enable")
	start(`device = "/dev/ttyAMA0"\nmax_lateness = "100ms"`)
	pi.await(asUser+"rigclock status --json || true", `"backend": ?"GPIO character device`, `"real_time": ?true`,
		`"irig": ?\{[^}]*"sent": ?[1-9]`, `"harp": ?\{[^}]*"sent": ?[1-9]`)
	pi.run("systemctl status rigclockd; grep ttyUSB /proc/devices; ls /var/log/rigclock", "irig_output_timestamps_")
	pi.run("journalctl -u rigclockd -o cat", "chronyd is not running") // so the kernel was asked, through the filter
	pi.fails("journalctl -u rigclockd -o cat | grep -v /dev/mem | grep -E -i 'not permitted|denied|read-only'")
	pi.fails("grep -F '[heartbeat]' /sys/class/leds/ACT/trigger")
	pi.run("systemctl stop rigclockd; systemctl show rigclockd -p Result; cat /sys/class/leds/ACT/trigger", "=success$", `\[heartbeat\]`)

	// The timing process of a killed daemon tidies up in its place.
	pi.run(`printf '[Service]\nRestart=no\n' >` + dropIns + `/once.conf; systemctl daemon-reload; systemctl start rigclockd`)
	pi.await("grep -v -F '[heartbeat]' /sys/class/leds/ACT/trigger")
	pi.run("systemctl kill --kill-who=main --signal=KILL rigclockd")
	pi.await("systemctl is-failed rigclockd")
	pi.run("rm "+dropIns+"/once.conf; cat /sys/class/leds/ACT/trigger", `\[heartbeat\]`)

	sent, err := os.ReadFile(uart)
	must(t, err)
	if !bytes.HasPrefix(sent, []byte{0xAA, 0xAF}) || len(sent)%6 != 0 {
		t.Errorf("the UART sent % X, which is not whole Harp packets", sent)
	}
	// A sleeping port would have been started by a kernel worker.
	starters := strings.Fields(pi.run("grep start_tx: /sys/kernel/tracing/trace | cut -d - -f 1,2"))
	if len(starters) != len(sent)/6 || slices.ContainsFunc(starters, func(name string) bool { return name != "rigclock-timing" }) {
		t.Errorf("by the kernel's trace, the %d packets were started by %v", len(sent)/6, starters)
	}

	// A USB gadget that is loaded after the start, and the adapter that its other end becomes.
	start(`device = "/dev/ttyACM0"\nmax_lateness = "100ms"\n[harp_device]\nport = "/dev/ttyGS0"`)
	pi.run("modprobe dummy_hcd; modprobe g_serial")
	pi.await(asUser+"rigclock status --json || true", `"harp": ?\{[^}]*"sent": ?[1-9]`)
	pi.await("ls -l /proc/$(systemctl show rigclockd --value -p MainPID)/fd", "/dev/ttyGS0$")
	const usbPower = "/sys/class/tty/ttyACM0/device/../power/control"
	pi.run("echo auto >" + usbPower)
	pi.await(asUser+"rigclock status || true", "/dev/ttyACM0 sleeps between packets")
	pi.run("udevadm trigger --settle -c add /dev/ttyACM0; cat "+usbPower+"; systemctl stop rigclockd; modprobe -r g_serial dummy_hcd", "^on$")

	// What the unit is to forbid, tried by a shell in the daemon's place.
	pi.run(`printf '[Service]\nType=oneshot\nRestart=no\nExecStart=\nExecStart=/bin/sh /usr/local/bin/try\n' >` + dropIns + `/try.conf`)
	attempts := []string{"true </dev/vcs", "true </dev/mem", "touch /etc/x", "date -s @1900000000", "systemctl stop serve", "modprobe pps_ldisc",
		"echo on >" + uartPower, "touch /var/lib/rigclock/setup.json", "ls /var/lib/rigclock/backup/x"}
	pi.run(`mkdir -p /var/lib/rigclock/backup/x; echo {} >/var/lib/rigclock/setup.json; true </dev/vcs; for attempt in '` + strings.Join(attempts, "' '") +
		`'; do echo "if ($attempt); then echo ALLOWED; else echo REFUSED; fi"; done >/usr/local/bin/try; echo 'touch $STATE_DIRECTORY/history' >>/usr/local/bin/try`)
	pi.run("systemctl daemon-reload; systemctl start rigclockd; rm " + dropIns + "/try.conf /var/lib/rigclock/history")
	pi.await("journalctl -t sh -o cat | grep -c REFUSED", fmt.Sprintf("^%d$", len(attempts)))

	// The drop-in of troubleshooting.md.
	pi.run(`printf '[Service]\nDeviceAllow=/dev/mem rw\nCapabilityBoundingSet=CAP_SYS_RAWIO\n' >` + dropIns + `/mem.conf`)
	start(`driver = "gpio"`)
	pi.await(asUser+"rigclock status --json || true", `"backend": ?"BCM283x registers`, `"irig": ?\{[^}]*"sent": ?[1-9]`)

	pi.fails("rigclock doctor", `^warning +tuning +the CPU governor is schedutil`)
	pi.run("rigclock setup --gps-device /dev/ttyAMA0 --pps-offset 6.5us --yes", "^Board +Raspberry Pi 2", "Reboot now")
	pi.run("udevadm control --reload; udevadm trigger --settle -c add -s cpu")
	pi.fails("rigclock doctor", `^FAILED +overlays .*\n +Fix: sudo reboot`, `^FAILED +pps +no pulse has come`, `^ok +pins`, `^ok +real-time`,
		`^ok +tuning +the CPU runs at full speed`)

	pi.run("udevadm trigger --settle -c add -s pps; systemctl daemon-reload; systemctl restart gpsd; systemctl start --no-block chrony")
	pi.await("chronyc -n sources; systemctl is-active gpsd", `^#\? PPS`, `^#\? NMEA`)
	pi.fails("rigclock doctor", `^FAILED +gpsd +no message comes from /dev/ttyAMA0`, `^FAILED +chrony +chronyd gets no usable pulses`)

	// A serial port's PPS device, as gpsd makes one under any other name than ttyAMA0. The rule must pass it over.
	pi.run("ldattach PPS /dev/ttyAMA0; cat /sys/class/pps/*/name", "^ttyAMA0$")
	pi.run("udevadm trigger --settle -c add -s pps; cat /sys/class/pps/$(readlink /dev/gpspps)/name", `^pps@\.-1$`)
}
