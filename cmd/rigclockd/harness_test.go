//go:build integration && linux

package main

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rigclock/rigclock/daemon/clocktest"
	"github.com/rigclock/rigclock/daemon/status"
)

// patience is how long a test waits for something that should take a few seconds.
const patience = time.Minute

var bin string

func TestMain(m *testing.M) {
	var err error
	if bin, err = os.MkdirTemp("", "rigclock-bin"); err == nil {
		err = os.Chmod(bin, 0o755)
	}
	if err != nil {
		panic(err)
	}
	if out, err := exec.Command("go", "build", "-o", bin+"/", ".", "../rigclock").CombinedOutput(); err != nil {
		panic(fmt.Sprintf("%v\n%s", err, out))
	}
	code := m.Run()
	_ = os.RemoveAll(bin)
	os.Exit(code)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("still waiting for %s", what)
		}
	}
}

var freePort = clocktest.FreePort

// run returns what one of the two programs prints, and its exit status.
func run(t *testing.T, dir, program string, args ...string) (string, int) {
	t.Helper()
	cmd := exec.Command(filepath.Join(bin, program), args...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if !errors.As(err, new(*exec.ExitError)) {
		must(t, err)
	}
	return string(out), cmd.ProcessState.ExitCode()
}

// rig is a rigclockd on the virtual back end, in a folder of its own.
type rig struct {
	t   *testing.T
	dir string
	cmd *exec.Cmd
}

// newRig prepares a daemon. The config is in dotted keys. Unless it says otherwise
// there is no chronyd or gpsd, and Harp may be as late as a busy test machine makes it.
func newRig(t *testing.T, config string) *rig {
	t.Helper()
	dir, err := os.MkdirTemp("", "rig") // short, for the socket's sake
	must(t, err)
	r := &rig{t: t, dir: dir}
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("the daemon said:\n%s", r.read("messages"))
		}
		_ = os.RemoveAll(dir)
	})
	for key, value := range map[string]string{"clock.chrony": fmt.Sprint("127.0.0.1:", freePort(t)), "clock.gpsd": "off", "harp.max_lateness": "100ms"} {
		if !strings.Contains(config, key) {
			config += fmt.Sprintf("\n%s = %q", key, value)
		}
	}
	must(t, os.WriteFile(r.path("rig.toml"), []byte(config), 0o644))
	r.prepare()
	return r
}

func (r *rig) prepare() {
	messages, err := os.OpenFile(r.path("messages"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o644)
	must(r.t, err)
	r.t.Cleanup(func() { _ = messages.Close() })
	r.cmd = exec.Command(filepath.Join(bin, "rigclockd"), "--config", "rig.toml", "--virtual", "rig.vcd", "--edge-log", "edges.csv")
	r.cmd.Dir, r.cmd.Stdout, r.cmd.Stderr, r.cmd.Env = r.dir, messages, messages, []string{}
}

func (r *rig) start() *rig {
	r.t.Helper()
	cmd := r.cmd
	must(r.t, cmd.Start())
	r.t.Cleanup(func() {
		if cmd.ProcessState == nil {
			_ = cmd.Process.Signal(syscall.SIGTERM)
			_ = cmd.Wait()
		}
	})
	r.await("an answer", func(status.Report) bool { return true })
	return r
}

func (r *rig) await(what string, done func(status.Report) bool) (report status.Report) {
	r.t.Helper()
	eventually(r.t, what, func() bool {
		var err error
		report, err = status.Fetch(r.t.Context(), r.path("rig.vcd.sock"))
		return err == nil && done(report)
	})
	return report
}

// awaitPulses waits until n more pulses have been sent.
func (r *rig) awaitPulses(n uint64) status.Report {
	r.t.Helper()
	before := r.await("an answer", func(status.Report) bool { return true }).IRIG.Sent
	return r.await("more pulses", func(s status.Report) bool { return s.IRIG.Sent >= before+n })
}

func (r *rig) awaitProblem(text string) {
	r.t.Helper()
	r.await("the problem "+text, func(s status.Report) bool { return strings.Contains(fmt.Sprint(s.Problems), text) })
}

// wait returns the exit status.
func (r *rig) wait() int {
	_ = r.cmd.Wait()
	return r.cmd.ProcessState.ExitCode()
}

func (r *rig) stop() {
	r.t.Helper()
	must(r.t, r.cmd.Process.Signal(syscall.SIGTERM))
	if code := r.wait(); code != 0 {
		r.t.Fatalf("exit status %d", code)
	}
}

func (r *rig) timingPID() int {
	r.t.Helper()
	out, err := exec.Command("pgrep", "-P", strconv.Itoa(r.cmd.Process.Pid)).Output()
	must(r.t, err)
	return number(r.t, strings.TrimSpace(string(out)))
}

func number(t *testing.T, text string) int {
	t.Helper()
	n, err := strconv.Atoi(text)
	must(t, err)
	return n
}

func (r *rig) path(name string) string { return filepath.Join(r.dir, name) }

func (r *rig) read(name string) string {
	text, _ := os.ReadFile(r.path(name))
	return string(text)
}

// rows returns the rows of the CSV files that match the pattern, by column name.
func (r *rig) rows(pattern string) (rows []map[string]string) {
	r.t.Helper()
	paths, err := filepath.Glob(r.path(pattern))
	must(r.t, err)
	for _, path := range paths {
		text, err := os.ReadFile(path)
		must(r.t, err)
		reader := csv.NewReader(bytes.NewReader(text))
		header, err := reader.Read()
		for err == nil {
			var fields []string
			if fields, err = reader.Read(); err == nil {
				row := map[string]string{}
				for i, name := range header {
					row[name] = fields[i]
				}
				rows = append(rows, row)
			}
		}
		if !errors.Is(err, io.EOF) {
			r.t.Fatalf("%s: %v", path, err)
		}
	}
	return rows
}

func (r *rig) frames() []map[string]string { return r.rows("irig_output_timestamps_*.csv") }

// total sums a column of the frame log.
func (r *rig) total(column string) (sum int) {
	for _, row := range r.frames() {
		sum += number(r.t, row[column])
	}
	return sum
}

// sleepToPhase returns at the next moment that is the given time after a whole second.
func sleepToPhase(phase time.Duration) {
	time.Sleep((time.Second + phase - time.Duration(time.Now().Nanosecond())) % time.Second)
}
