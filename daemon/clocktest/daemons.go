//go:build integration && linux

package clocktest

import (
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
)

// Process is a running chronyd or gpsd. It is stopped at the test's end.
type Process struct{ *os.Process }

// Stop kills it.
func (p Process) Stop() {
	if p.Kill() == nil {
		_, _ = p.Wait()
	}
}

// start runs a program that `make setup` has unpacked, under a wrapper if there is one.
func start(t testing.TB, wrapper []string, program string, args ...string) Process {
	t.Helper()
	cache, err := os.UserCacheDir()
	must(t, err)
	path := filepath.Join(cache, "rigclock", program)
	_, err = os.Stat(path)
	must(t, err)
	line := slices.Concat(wrapper, []string{path}, args)
	cmd := exec.Command(line[0], line[1:]...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	must(t, cmd.Start())
	p := Process{cmd.Process}
	t.Cleanup(p.Stop)
	return p
}

// Chronyd runs a real chronyd with -x. It takes commands on a loopback port.
func Chronyd(t testing.TB, commandPort int, directives ...string) Process {
	t.Helper()
	return chronyd(t, nil, commandPort, directives)
}

func chronyd(t testing.TB, wrapper []string, commandPort int, directives []string) Process {
	t.Helper()
	me, err := user.Current()
	must(t, err)
	return start(t, wrapper, "chrony/usr/sbin/chronyd", append([]string{
		"-x", "-d", "-4", "-U", "-u", me.Username, "port 0",
		fmt.Sprint("cmdport ", commandPort), "bindcmdaddress 127.0.0.1", "bindcmdaddress /", "bindaddress 127.0.0.1",
		"pidfile " + filepath.Join(t.TempDir(), "pid"),
	}, directives...)...)
}

// Serve returns the directives that make a chronyd an NTP server on a loopback port.
func Serve(port int, more ...string) []string {
	return append([]string{fmt.Sprint("port ", port), "allow 127.0.0.1"}, more...)
}
