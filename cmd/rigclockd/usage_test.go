//go:build integration && linux

package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/rigclock/rigclock/gpio"
)

func TestCommandLine(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"good.toml": "[irig]\npin = 4\n", "bad.toml": "[irig]\npin = 27\n", "cpu.toml": "timing.cpu = 1000", "key.toml": "spinnaker.key = 0xffff0001",
	} {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
	}
	type call struct {
		args, says string
		code       int
	}
	calls := []call{
		{"--version", "rigclockd version", 0},
		{"--check --config good.toml", "good.toml is valid", 0},
		{"--check --config bad.toml", "bad.toml:2: irig.pin and irig.inverted_pin are both GPIO27", 1},
		{"--check --config key.toml", "warning: spinnaker.key: the key 0xffff0001 has a byte FF", 0},
		{"bench --only idle,wbe", `no part "wbe"`, 2},
		{"--virtual never.vcd --config bad.toml", "bad.toml:2:", 1},
		{"--check --config none.toml", "no such file", 1},
		{"--virtual good.toml", "good.toml exists and is no VCD", 1},
		{"--virtual rig.vcd --config cpu.toml", "no such processor", 1},
		{"--virtual rig.vcd --duration 90", "missing unit", 2},
		{"--virtual rig.vcd --duration 0s", "more than 0", 2},
		{"--virtual=", "needs a path", 2},
		{"--virtual-pps 7us", "needs --virtual", 2},
		{"--virtual rig.vcd --virtual-pps 1s", "less than 500ms", 2},
		{"rig.vcd", "unknown command", 2},
	}
	if _, err := gpio.Detect("/"); err != nil {
		calls = append(calls, call{"", "run: rigclockd --virtual rig.vcd", 1})
	}
	for _, c := range calls {
		if out, code := run(t, dir, "rigclockd", strings.Fields(c.args)...); code != c.code || !strings.Contains(out, c.says) {
			t.Errorf("rigclockd %s: exit status %d and\n%s", c.args, code, out)
		}
	}
	if _, err := os.Stat(filepath.Join(dir, "never.vcd")); err == nil {
		t.Error("a run with a bad config created its VCD")
	}
	if out, code := run(t, dir, "rigclock", "status", "--json", "--socket", "none.sock"); code != 1 || !strings.HasPrefix(out, `{"ready":false`) {
		t.Errorf("without a daemon: exit status %d and %s", code, out)
	}
}

func TestRunsWithoutRoot(t *testing.T) {
	t.Parallel()
	r := newRig(t, "")
	r.cmd.Args = append(r.cmd.Args, "--duration", "4s")
	root := os.Geteuid() == 0
	if root {
		must(t, os.Chmod(r.dir, 0o777))
		r.cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
	}
	must(t, r.cmd.Start())
	code, messages := r.wait(), r.read("messages")
	if code != 0 || r.total("pulses_sent") == 0 || !strings.Contains(messages, "UTC   IRIG-H bit") || root && !strings.Contains(messages, "no real-time priority") {
		t.Errorf("exit status %d, with the log %v", code, r.frames())
	}
}

func TestSecondCopyIsRefused(t *testing.T) {
	t.Parallel()
	r := newRig(t, "").start()
	if out, code := run(t, r.dir, "rigclockd", "--virtual", "rig.vcd"); code != 1 || !strings.Contains(out, "another rigclockd is writing rig.vcd") {
		t.Errorf("exit status %d and\n%s", code, out)
	}
	r.awaitPulses(1)
}

func TestMetricsSuitPrometheusAndTheAlertRules(t *testing.T) {
	t.Parallel()
	port := freePort(t)
	r := newRig(t, fmt.Sprint("metrics.enabled = true\nmetrics.port = ", port)).start()
	r.awaitPulses(2)
	response, err := http.Get(fmt.Sprintf("http://127.0.0.1:%d/metrics", port))
	must(t, err)
	body, err := io.ReadAll(response.Body)
	must(t, err)
	must(t, response.Body.Close())
	metrics := string(body)
	if !regexp.MustCompile(`(?m)^rigclock_output_sent_total\{output="irig"\} ([2-9]|\d\d)`).MatchString(metrics) {
		t.Errorf("the pulses are missing from\n%s", metrics)
	}

	cache, err := os.UserCacheDir()
	must(t, err)
	const rulesFile = "../../configs/prometheus-alerts.yml"
	for _, args := range [][]string{{"check", "metrics"}, {"check", "rules", rulesFile}} {
		promtool := exec.Command(filepath.Join(cache, "rigclock/promtool/usr/bin/promtool"), args...)
		promtool.Stdin = strings.NewReader(metrics)
		if out, err := promtool.CombinedOutput(); err != nil {
			t.Errorf("promtool %v: %v\n%s", args, err, out)
		}
	}
	rules, err := os.ReadFile(rulesFile)
	must(t, err)
	for _, name := range regexp.MustCompile(`rigclock_\w+`).FindAllString(string(rules), -1) {
		if !strings.Contains(metrics, "# TYPE "+name+" ") {
			t.Errorf("an alert rule uses %s, which is not served", name)
		}
	}
}

func TestBench(t *testing.T) {
	out, code := run(t, t.TempDir(), "rigclockd", "bench", "--duration", "3s", "--only", "queries,web,inputs,page,spin-cpu")
	rows := regexp.MustCompile(`(?m)(rigclockd IRIG-H|fixed 10 ms spin|as the judge saw it)( +[-+\d.]+){2}`).FindAllString(out, -1)
	if code != 0 || len(rows) != 5 || !strings.Contains(out, " input edges, ") {
		t.Errorf("exit status %d and\n%s", code, out)
	}
}
