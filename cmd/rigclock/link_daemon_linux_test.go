//go:build integration

package main

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/daemon/clocktest"
)

// nullModem returns two ports that are wired to each other.
func nullModem(t *testing.T) (string, string) {
	a, nameA := serialPair(t)
	b, nameB := serialPair(t)
	go io.Copy(a, b) //nolint:errcheck // ends when the ports are closed
	go io.Copy(b, a) //nolint:errcheck // likewise
	return nameA, nameB
}

func TestDaemonServesBothLinks(t *testing.T) {
	dir := t.TempDir()
	startLinkProcess(t, "", "go", "build", "-o", dir, "../rigclockd").expectExit(0, "")
	harpPort, controllerPort := nullModem(t)
	spinnakerPort, boardPort := nullModem(t)
	chronyd := clocktest.NewMock(t, nil)
	config, socket := filepath.Join(dir, "rigclock.toml"), filepath.Join(dir, "s")
	err := os.WriteFile(config, fmt.Appendf(nil, `
clock = { when_unsynced = "wait", chrony = %q, gpsd = "off" }
status = { socket = %q }
harp_device = { port = %q }
spinnaker = { port = %q, key = 0x7e000001 }
`, chronyd.Address, socket, harpPort, spinnakerPort), 0o600)
	if err != nil {
		t.Fatal(err)
	}
	check := []string{"rigclock", "harp", "check", controllerPort, "--timeout", "2m", "--tolerance", "10s"}

	board := startLinkProcess(t, "00 2a\n", "rigclock", "spinnaker", boardPort, "--slave")
	daemon := startLinkProcess(t, "", filepath.Join(dir, "rigclockd"), "--config", config, "--virtual", filepath.Join(dir, "rig.vcd"))
	daemon.await("Harp device: standby")
	daemon.await("SpiNNaker link: synchronised")
	early := startLinkProcess(t, "", check...)
	<-early.exited
	sentEarly := strings.Contains(board.text(), "0x7e000001")
	// If a stall makes our chrony late, the daemon rightly turns to the kernel, whose clock may be synchronised.
	if !strings.Contains(daemon.text(), "locked according to the kernel") {
		early.expectExit(1, `(?s)"rigclock", WhoAmI 0.*Synchronised  no.*No: the device was never synchronised`)
		if sentEarly {
			t.Fatalf("the time was sent before the clock locked:\n%s", board.text())
		}
	}

	chronyd.Locked.Store(true)
	board.await(`(?s)(0x7e000001.*){3}\n`)
	tool := startLinkProcess(t, "", append(check, "--json")...)
	tool.expectExit(0, `"clock_generator":true,"synchronised":true`)
	var report struct {
		Offset      float64 `json:"offset_seconds"`
		Uncertainty float64 `json:"uncertainty_seconds"`
	}
	// Both ends read the same clock, so the true offset is zero.
	if err := json.Unmarshal([]byte(tool.text()), &report); err != nil || math.Abs(report.Offset) > report.Uncertainty {
		t.Errorf("%v: %s", err, tool.text())
	}
	startLinkProcess(t, "", "rigclock", "status", "--json", "--socket", socket).await(`"harp_device",\s*"ok":\s*true`)

	_ = board.interrupt()
	board.expectExit(0, `packets: 1 sent, \d+ received; parity errors: 0`)
	var last int64
	for _, row := range regexp.MustCompile(`(?m)^(\d+)\.\d+,0x0[23],0x7e000001,0x(\w+)$`).FindAllStringSubmatch(board.text(), -1) {
		arrived, _ := strconv.ParseInt(row[1], 10, 64)
		second, _ := strconv.ParseInt(row[2], 16, 64)
		// A busy machine may be slow to deliver a packet, but none can be early.
		if second <= last || arrived < second || arrived > second+60 {
			t.Errorf("after second %d: %s", last, row[0])
		}
		last = second
	}
	if last == 0 {
		t.Errorf("no time packets in:\n%s", board.text())
	}
	_ = daemon.interrupt()
	daemon.expectExit(0, "SpiNNaker link: synchronised, and sending the time")
}
