//go:build integration && linux

package main

import (
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/daemon/status"
)

// The script writes as docs/clock/inputs.md says, leaves out one edge, and makes a
// clock table in NeuroKairos's form: 30 kHz, from ten seconds before the first edge.
const playInput = `
import struct, time, numpy as np
t0 = int(time.time())
with open("lick.input", "wb") as pipe:
    for n in 1, 2, 4:
        pipe.write(struct.pack("=QIIII24x", t0 * 10**9 + n * 10**6, 1, 0, n, n))
seconds = np.arange(60.0)
np.savez("table.npz", source=seconds * 30000, reference=t0 - 10 + seconds, nominal_rate=30000.0, source_units="samples", _metadata="{}")
`

func TestFromAnInputToASample(t *testing.T) {
	t.Parallel()
	r := newRig(t, "clock.gpsd = 'off'\ninput = [{name = 'lick', pin = 22, edges = 'rising'}]").start()
	r.await("the input", func(s status.Report) bool { return len(s.Inputs) == 1 && s.Inputs[0].Watching })
	python := exec.Command("/usr/bin/python3", "-c", playInput)
	python.Dir = r.dir
	if out, err := python.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	r.await("the edges", func(s status.Report) bool { return s.Inputs[0].Logged == 3 })
	if out, _ := run(t, r.dir, "rigclock", "status", "--socket", "rig.vcd.sock"); !strings.Contains(out, "3 edges logged, 1 lost") {
		t.Errorf("the status is\n%s", out)
	}
	r.stop()

	days, err := filepath.Glob(r.path("inputs_*.csv"))
	must(t, err)
	for i, day := range days {
		if out, code := run(t, r.dir, "rigclock", "align", "table.npz", day, "--from-utc", "-o", fmt.Sprint("samples", i, ".csv")); code != 0 {
			t.Fatal(out)
		}
	}
	var got []string
	for _, row := range r.rows("samples*.csv") {
		if sample, _ := strconv.ParseFloat(row["to_sample"], 64); row["edge"] != "start" && row["edge"] != "stop" {
			got = append(got, fmt.Sprint(row["edge"], " ", math.Round(sample)))
		}
	}
	if want := "rising 300030, rising 300060, lost 300060, rising 300120"; strings.Join(got, ", ") != want {
		t.Errorf("got %q, want %s", got, want)
	}
}
