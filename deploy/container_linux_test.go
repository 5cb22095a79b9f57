//go:build integration

package deploy

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/rigclock/rigclock/deploy/internal/fixture"
)

// container boots Debian under systemd-nspawn, with a Pi's boot folder, no network,
// and no right to set the clock. Its chronyd runs with -x.
func container(t *testing.T, files fixture.Files) (c shell, root string) {
	t.Parallel()
	h, root := host(t), filepath.Join(t.TempDir(), t.Name()) // nspawn names the machine after its folder
	h.run("cp -a " + cached(t, "debian") + " " + root + "; cp " + deb(t, h.run("dpkg --print-architecture")) + " " + root + "/rigclock.deb")
	forgetInternetServers(h, root)
	files.With(fixture.Files{
		"boot/firmware/config.txt":                      fixture.ConfigTxt,
		"boot/firmware/cmdline.txt":                     fixture.CmdlineTxt,
		"etc/apt/apt.conf.d/offline":                    "APT::Install-Recommends false;\n",
		"etc/default/chrony":                            "DAEMON_OPTS=\"-F 1 -x\"\n",
		"etc/systemd/system/chrony.service.d/test.conf": "[Unit]\nConditionCapability=\n",
	}).WriteTo(t, root)

	// Without a systemd around it, nspawn takes over the control group that it starts in.
	// It also makes one hierarchy's group in the others, so all get the same name.
	var enter string
	for _, hierarchy := range []string{"/sys/fs/cgroup", "/sys/fs/cgroup/unified", "/sys/fs/cgroup/systemd"} {
		if _, err := os.Stat(hierarchy + "/cgroup.procs"); err == nil {
			group := fmt.Sprintf("%s/rigclock-%d-%s", hierarchy, os.Getpid(), t.Name())
			must(t, os.MkdirAll(group, 0o755))
			t.Cleanup(func() { h.await("find " + group + " -depth -type d -exec rmdir {} +") })
			enter += "echo $$ >" + group + "/cgroup.procs; "
		}
	}
	nspawn := exec.Command("sh", "-ec", enter+"exec systemd-nspawn --quiet --boot --directory "+root+
		" --private-network --drop-capability=CAP_SYS_TIME --capability=CAP_IPC_LOCK --system-call-filter='@memlock adjtimex clock_adjtime'"+
		" --register=no --keep-unit --console=passive --link-journal=no --resolv-conf=off --timezone=off")
	nspawn.Stderr = os.Stderr
	nspawn.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	must(t, nspawn.Start())
	t.Cleanup(func() {
		_ = nspawn.Process.Signal(syscall.SIGTERM) // an orderly shutdown; a second one kills
		defer time.AfterFunc(30*time.Second, func() { _ = nspawn.Process.Signal(syscall.SIGTERM) }).Stop()
		_ = nspawn.Wait()
	})

	pid := h.await(fmt.Sprintf("pgrep -x -P %d systemd", nspawn.Process.Pid))
	capabilities, err := strconv.ParseUint(h.run("awk '/^CapBnd/ { print $2 }' /proc/"+pid+"/status"), 16, 64)
	if err != nil || capabilities&(1<<unix.CAP_SYS_TIME) != 0 {
		t.Fatalf("the container could set this machine's clock: capabilities %x, %v", capabilities, err)
	}
	c = shell{t, func(command string) (string, error) {
		cmd := exec.Command("nsenter", "--target", pid, "--all", "setpriv", "--bounding-set=-sys_time", "--inh-caps=-sys_time", "sh", "-ec", command)
		cmd.Env = []string{"PATH=/usr/local/bin:/usr/sbin:/usr/bin", "LC_ALL=C.UTF-8", "DEBIAN_FRONTEND=noninteractive"}
		out, err := cmd.CombinedOutput()
		return string(out), err
	}}
	c.await("systemctl is-active multi-user.target")
	t.Cleanup(c.showJournalOnFailure)
	return c, root
}

// forgetInternetServers leaves a test's chronyd no source but those that the test gives it.
func forgetInternetServers(h shell, root string) {
	h.run("sed -i -E '/^(pool|server|peer) /d' " + root + "/etc/chrony/chrony.conf")
}

const (
	asUser      = "setpriv --reuid=nobody --regid=nogroup --clear-groups "
	virtualFile = "etc/systemd/system/rigclockd.service.d/virtual.conf"
	// Only the command line differs from the shipped unit.
	virtualUnit = "[Service]\nExecStart=\nExecStart=/usr/bin/rigclockd --virtual /var/log/rigclock/rig.vcd --config /etc/rigclock/rigclock.toml\n"
)

func TestLifeOfThePackage(t *testing.T) {
	c, root := container(t, fixture.Files{})
	c.run("apt-get install -y /rigclock.deb", "Next: sudo rigclock setup")
	c.run("systemctl is-enabled rigclockd; systemd-analyze verify rigclockd.service", "^enabled$")
	exposure := c.run(`systemd-analyze security rigclockd | sed -n -E 's/.*Overall exposure.*: ([0-9.]+) (\w+).*/\1, \2/p'`, `^\d\.\d, `)
	c.run("grep -F 'an exposure of **" + exposure + "**' /usr/share/doc/rigclock/clock/install.md")
	c.await("journalctl -u rigclockd", "--virtual")
	c.run("man -P cat rigclock-setup; man -P cat 8 rigclockd", "--ntp-server", "--edge-log")
	c.run(`bash -c '. /usr/share/bash-completion/completions/rigclock; complete -p rigclock'; rigclock __complete doc`, "complete .* rigclock$", "^doctor")

	fixture.Files{virtualFile: virtualUnit}.WriteTo(t, root)
	c.run("systemctl daemon-reload; systemctl restart irig-sender")
	c.await("systemctl status rigclockd", `active \(running\)`, `Status: ".*[Ss]ending`)
	c.await(asUser+"rigclock status --json || true", `"state": ?"sending"`, `"real_time": ?true`)
	c.run(asUser + "rigclock status || true")
	c.run("journalctl -u rigclockd --no-pager -n 12", "virtual")

	// The runtime's other threads get their timer slack through /proc, which the unit restricts.
	c.run("for thread in $(ls /proc/$(pgrep -x rigclock-timing)/task); do cat /proc/$thread/timerslack_ns; done", "^1000000000$")

	property := func(name string) string { return c.run("systemctl show rigclockd --value -p " + name) }
	for _, hung := range []string{"$(pgrep -P %s)", "%s"} { // the timing process, then the daemon itself
		daemon, since := property("MainPID"), c.run("journalctl -q -n 0 --show-cursor | cut -d ' ' -f 3")
		c.run("kill -STOP " + fmt.Sprintf(hung, daemon))
		c.await("journalctl -u rigclockd --after-cursor '"+since+"'", "Watchdog timeout", "Started rigclockd")
		c.await(asUser+"rigclock status --json || true", `"state": ?"sending"`)
		if property("MainPID") == daemon {
			t.Fatal("the daemon was not restarted")
		}
	}

	// A later version whose default config differs, as it would from one release to the next.
	c.run(`dpkg-deb -R /rigclock.deb /next; sed -i 's/^Version: .*/Version: 1.0.1/' /next/DEBIAN/control
		echo '# new' >>/next/etc/rigclock/rigclock.toml; dpkg-deb -Znone -b /next /next.deb`)
	c.run("echo '# mine' >>/etc/rigclock/rigclock.toml; systemctl restart rigclockd")
	logs := c.run(asUser+"cat /var/log/rigclock/irig_output_timestamps_*.csv", "^encoded_time,sending_start", `^\d{10}`)
	daemon := property("MainPID")
	c.run("echo N | apt-get install -y /next.deb; tail -n 1 /etc/rigclock/rigclock.toml", `Setting up rigclock \(1.0.1\)`, "^# mine$")
	if c.run("systemctl is-active rigclockd"); property("MainPID") == daemon {
		t.Error("the upgrade left the old daemon running")
	}
	c.run("systemctl disable --now rigclockd; dpkg -i /next.deb")
	c.run("systemctl is-enabled rigclockd || systemctl is-active rigclockd || true", "^disabled\ninactive$")

	c.run("systemctl enable --now rigclockd; rm -r /etc/systemd/system/rigclockd.service.d /next; apt-get purge -y rigclock", "Kept the frame logs")
	c.fails("pgrep rigclock")
	if left := c.run(`find /etc /usr /var/lib /run -name '*rigclock*' -o -name 'irig-sender*'`); left != "" {
		t.Errorf("the purge left:\n%s", left)
	}
	kept := c.run("cat /var/log/rigclock/irig_output_timestamps_*.csv")
	for row := range strings.Lines(logs) {
		if !strings.Contains(kept, strings.TrimSpace(row)) {
			t.Errorf("the log lost the row %q", row)
		}
	}
}

// Under KillMode=mixed, systemd would kill the orphan before it could write anything.
func TestKilledDaemonLosesNoLog(t *testing.T) {
	c, _ := container(t, fixture.Files{virtualFile: virtualUnit})
	c.run("apt-get install -y /rigclock.deb")
	// A frame that had just ended would leave nothing to rescue.
	c.await(`second=$(date +%-S); test $second -ge 3 -a $second -le 45; rigclock status --json || true`, `"irig": ?\{[^}]*"sent": ?[1-9]`)
	c.run("systemctl kill --kill-who=main --signal=KILL rigclockd")
	c.await("journalctl -u rigclockd -o cat", "status=9/KILL", "Scheduled restart")
	c.run("cat /var/log/rigclock/irig_output_timestamps_*.csv", `^\d{10}.*supervisor_died`)
	c.fails("journalctl -u rigclockd -o cat | grep -E 'with signal SIGKILL|left-over|timing process:' | grep -v 'Sent signal'")
	c.await(asUser+"rigclock status --json || true", `"state": ?"sending"`)
}

func TestOldSenderIsLeftAlone(t *testing.T) {
	c, _ := container(t, fixture.Files{"etc/systemd/system/irig-sender.service": "[Service]\nExecStart=/bin/sleep infinity\n[Install]\nWantedBy=multi-user.target\n"})
	c.run("systemctl enable --now irig-sender; apt-get install -y /rigclock.deb", "rigclockd was not started")
	c.run("systemctl is-active irig-sender rigclockd", "^active\ninactive$")
	c.fails("rigclock doctor", `^FAILED +pins +irig_sender is still installed`)

	// The steps of migrating.md.
	c.run("systemctl disable --now irig-sender; mv /etc/systemd/system/irig-sender.service /root; systemctl daemon-reload; systemctl enable rigclockd")
	c.run("systemctl show irig-sender -p Id", "^Id=rigclockd.service$")
}

func TestMakeInstallStartsTheService(t *testing.T) {
	c, root := container(t, fixture.Files{virtualFile: strings.Replace(virtualUnit, "/usr/bin", "/usr/local/bin", 1)})
	// The container has no Go, so it gets what `make install` would have compiled.
	host(t).run("mkdir " + root + "/clone; cp -r deploy configs " + root + "/clone")
	c.run("cd /clone; dpkg-deb -x /rigclock.deb built; rm -r built/usr/share/lintian; deploy/package/install.sh built/usr /usr/local ''", "Next: sudo rigclock setup")
	c.run("systemctl cat rigclockd; systemctl is-enabled rigclockd; systemctl is-active irig-sender", "^ExecStart=/usr/local/bin/rigclockd$", "^enabled\nactive$")
	c.run("/clone/deploy/package/uninstall.sh /usr/local ''")
	c.fails("pgrep rigclock")
	c.fails("find /usr/local /etc/systemd -name '*rigclock*' ! -type d -o -name 'irig*' | grep .")
}

// Debian's own chronyd and gpsd, under their own units, run on what setup wrote.
func TestFromSetupToStratumOne(t *testing.T) {
	c, root := container(t, fixture.Files{virtualFile: virtualUnit})
	self, err := os.Executable()
	must(t, err)
	host(t).run("cp " + self + " " + root + "/receiver")
	c.run("apt-get install -y /rigclock.deb; cp -a /etc /etc.before; cp -a /boot /boot.before")
	c.fails("rigclock doctor", `^FAILED +overlays +no time source`, `Fix: sudo rigclock setup`)
	c.fails("rigclock setup --yes", "not a Raspberry Pi")
	c.fails(asUser+"rigclock setup --board pi4 --yes", "run it with sudo")

	c.run("umask 077; rigclock setup --board pi4 --ntp-server 127.0.0.1 --yes; cp /etc/chrony/conf.d/rigclock.conf /follower.conf")
	c.run("chronyd -p", "^server 127.0.0.1 iburst")
	c.run("umask 077; rigclock setup --ntp-server none --allow 127.0.0.0/8 --allow fd00::/8 --yes", "Reboot now")
	c.run("chronyd -p", "^refclock PPS /dev/gpspps", "^allow fd00::/8$")
	c.run("rigclock setup; systemctl is-enabled gpsd; systemd-analyze verify gpsd.service chrony.service", "Nothing to change", "Reboot now", "^enabled$")

	// Messages so late that the default delay would count each pulse a second off.
	c.run("rigclock setup --gps-delay 900ms --yes")
	c.run(`sed -i 's|PPS /dev/gpspps|SOCK ` + pulseSocket + `|' /etc/chrony/conf.d/rigclock.conf
		sed -i 's|/dev/serial0|udp://` + receiverAddress + `|' /etc/default/gpsd
		sed -i '/reboot_after/s/: ".*"/: "an earlier boot"/' /var/lib/rigclock/setup.json
		systemd-run -E ` + receiverVariable + `=900ms /receiver
		systemctl daemon-reload; systemctl restart chrony gpsd`)
	c.await("chronyc tracking", `^Reference ID .*\(PPS\)`, `^Stratum +: 1$`, `^System time +: 0\.0000`)
	c.await(asUser+"rigclock status --json || true", `"state": ?"locked"`, `"source": ?"PPS"`)
	c.await("rigclock doctor || true", `^ok +gpsd .* has a fix`, `^ok +chrony +the clock is locked \(PPS, stratum 1`, `^ok +real-time`)
	c.fails(asUser+"rigclock doctor --json", `"ok": false`, `"name": "chrony",\s+"result": "ok"`)

	c.run(`systemd-run chronyd -x -n 'include /follower.conf' 'port 0' 'cmdport 11323' 'bindcmdaddress /' 'pidfile /run/follower.pid'`)
	c.await("chronyc -n -h 127.0.0.1 -p 11323 tracking", `^Reference ID .*\(127.0.0.1\)`, `^Stratum +: 2$`)

	c.run("rigclock setup --undo --yes; diff -r --no-dereference /etc.before /etc; diff -r /boot.before /boot")

	// Once the boot files are in force, a change to chrony alone needs no reboot.
	c.run(`rigclock setup --board pi4 --ntp-server 127.0.0.2 --yes; systemctl daemon-reload
		sed -i '/reboot_after/s/: ".*"/: "an earlier boot"/' /var/lib/rigclock/setup.json`)
	c.run("rigclock setup --ntp-server 127.0.0.3 --yes", "restarts chrony", "No reboot is needed")
	c.fails("rigclock doctor", `^ok +overlays +set up to follow 127.0.0.3`, `^FAILED +chrony +127.0.0.3 does not answer`)
}
