//go:build integration && linux

package main

import (
	"bytes"
	"fmt"
	"math"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/rigclock/rigclock/recording"
)

// The VCD states the Unix time of its zero, which the decoder does not use.
func TestDecodeTheDaemon(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	run := func(name string, args ...string) ([]byte, error) {
		cmd := exec.CommandContext(t.Context(), name, args...)
		cmd.Env = append(os.Environ(), "RUNTIME_DIRECTORY=", "NOTIFY_SOCKET=")
		return cmd.CombinedOutput()
	}
	if out, err := run("go", "build", "-o", dir, "../rigclockd"); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	// A chronyd that never answers, so that this machine's own is left alone.
	chrony, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = chrony.Close() }()
	config := filepath.Join(dir, "rigclock.toml")
	if err := os.WriteFile(config, fmt.Appendf(nil, "[clock]\nchrony = %q\n[[output]]\nname = 'slow'\npin = 5\nsignal = 'harp-slow'\n", chrony.LocalAddr()), 0o600); err != nil {
		t.Fatal(err)
	}

	// A busy machine can spoil a bit, and it takes more frames to outvote that.
	for _, duration := range []string{"125s", "250s", "500s"} {
		vcd := filepath.Join(dir, duration+".vcd")
		if out, err := run(filepath.Join(dir, "rigclockd"), "--config", config, "--virtual", vcd, "--duration", duration); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		out, err := run("rigclock", "decode", vcd)
		t.Logf("%s", out)
		if err == nil && checkAgainstZero(t, vcd, 0) >= 100 {
			// The daemon logs beside the VCD, from its first second on.
			if !regexp.MustCompile(`sender's log +(locked|holdover|unsynchronised); covers (9\d|100)%`).Match(out) || bytes.Contains(out, []byte("log is damaged")) {
				t.Error("the daemon's frame log was not read whole")
			}
			for wire, timecode := range map[string]string{"slow": "slow Harp clock", "harp": "Harp sync clock"} {
				out, err := run("rigclock", "decode", vcd, "--wire", wire)
				if err != nil || !bytes.Contains(out, []byte(timecode)) || checkAgainstZero(t, vcd, map[string]float64{"harp": 672e-6}[wire]) < 10 {
					t.Errorf("wire %s: %v\n%s", wire, err, out)
				}
			}
			return
		}
	}
	t.Error("no run gave 100 s of time")
}

// checkAgainstZero returns the number of rows in the VCD's clock table. The edge that marks
// a second is due early seconds before it.
func checkAgainstZero(t *testing.T, vcd string, early float64) int {
	t.Helper()
	text, err := os.ReadFile(vcd)
	if err != nil {
		t.Fatal(err)
	}
	stated := regexp.MustCompile(`t0_unix_ns (\d+)`).FindSubmatch(text)
	if stated == nil {
		t.Fatal("the VCD does not state its zero")
	}
	zero, err := strconv.ParseFloat(string(stated[1]), 64)
	if err != nil {
		t.Fatal(err)
	}
	zero /= 1e9
	table, err := recording.LoadClockTable(vcd + ".clocktable.npz")
	if err != nil {
		t.Fatal(err)
	}
	pulses, err := recording.LoadPulses(vcd + ".pulses.npz")
	if err != nil {
		t.Fatal(err)
	}

	// The decoder cannot know how late the edges are as a rule, so it is held to what they were.
	var lateness, wrong []float64
	for _, p := range pulses.Pulses {
		if !math.IsNaN(p.UnixTime) {
			lateness = append(lateness, math.Abs(zero+p.On+early-p.UnixTime))
		}
	}
	slices.Sort(lateness)
	latest, usual := lateness[len(lateness)-1], lateness[len(lateness)*9/10]
	positions, times := table.Rows()
	for i, position := range positions {
		wrong = append(wrong, math.Abs(zero+position-times[i]))
		if !(wrong[i] <= min(latest+table.UncertaintySeconds(position), 0.25)) {
			t.Fatalf("the time of %f s is off by %g s, and no edge was more than %g s late", position, wrong[i], latest)
		}
	}
	slices.Sort(wrong)
	median := wrong[len(wrong)/2]
	t.Logf("off by %.1f µs in the median and %.1f µs at worst; the latest edge was %.1f µs late", median*1e6, slices.Max(wrong)*1e6, latest*1e6)
	if median > usual+50e-6 {
		t.Errorf("nine edges in ten were within %g s, and the table is not", usual)
	}
	return len(positions)
}
