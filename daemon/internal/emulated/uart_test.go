//go:build integration && linux

package emulated

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

// packetLead is how long before the second a packet is to start: five bytes, the 672 µs
// of the specification, and the lead offset of a Pi that has seen no pulse.
const packetLead = (500 + 672 + 20) * time.Microsecond

// departure is when the kernel's driver began to feed a packet to the UART.
type departure struct {
	second   int64 // the one that begins after the packet
	lateness time.Duration
}

var probeLine = regexp.MustCompile(`(\d+\.\d+): start_tx`)

// departures reads the kernel's trace, which must show as many writes as QEMU's.
func (o outcome) departures(writes int) []departure {
	o.t.Helper()
	var all []departure
	for _, match := range probeLine.FindAllStringSubmatch(o.files["kernel-trace"], -1) {
		at, err := time.ParseDuration(match[1] + "s")
		must(o.t, err)
		second := (at + packetLead).Round(time.Second)
		all = append(all, departure{int64(second / time.Second), at + packetLead - second})
	}
	if len(all) != writes {
		o.t.Fatalf("the kernel started %d writes, and the UART got %d: %v", len(all), writes, all)
	}
	return all
}

// punctual allows max_lateness, and 20 µs from the daemon's last look at the clock to the probe.
func (o outcome) punctual(d departure) bool {
	limit := 32 * time.Microsecond
	if strings.Contains(o.config, tolerant) {
		limit = 500 * time.Microsecond
	}
	return d.lateness >= -time.Microsecond && d.lateness <= limit+20*time.Microsecond
}

func (o outcome) expectPunctualUART(packets []packet) {
	o.t.Helper()
	var lateness []time.Duration
	for _, d := range o.departures(len(packets)) {
		lateness = append(lateness, d.lateness)
		if !o.punctual(d) {
			o.t.Errorf("by the kernel's trace, the packet before second %d started %v late", d.second, d.lateness)
		}
	}
	if len(lateness) > 0 {
		o.t.Logf("by the kernel's trace, %d packets started %v to %v late", len(lateness), slices.Min(lateness), slices.Max(lateness))
	}
}

// wary is the spin that a stall leaves behind for a while. It lasts from the packet to
// the next edge, and a kernel worker that has to wake the port cannot run meanwhile.
const wary = "[timing]\nspin_min = \"1.2ms\"\n"

func TestEveryPacketIsOnTimeAfterStalls(t *testing.T) {
	o := machine{tree: pi4, config: wary, script: `
		guest set 2027-07-26T12:00:05Z sync none
		grep auto $uart_power
		start daemon
		sleep 2
		child=$(timing)
		guest mark sending sleep 5s phase 902ms mark stall stop $child sleep 2100ms cont $child \
			sleep 3s phase 998.6ms stop $child sleep 300us cont $child \
			sleep 1s phase 302ms mark resumed
		echo auto >$uart_power
		guest sleep 10s phase 50ms mark stop term $daemon
		finish
	`}.boot(t)
	o.expectRun("daemon", 0)
	packets := o.packets(o.uartBytes())
	o.expectRightPackets(packets)
	o.expectPunctualUART(packets)
	expectEachSecond(o, "packet", packets, o.mark("sending"), o.mark("stall"))
	expectEachSecond(o, "packet", packets, o.mark("resumed"), o.mark("stop"))
	if sent := o.sum(o.rows(), "harp_sent"); sent != len(packets) {
		t.Errorf("the log counts %d packets, and the wire %d", sent, len(packets))
	}
}

// The daemon sees /sys as the service does, and nothing wakes the port for it.
func TestAPortThatCannotBeKeptAwake(t *testing.T) {
	o := machine{tree: pi4, config: wary, script: `
		mkdir /writable
		mount --bind /sys /writable
		mount -o remount,bind,ro /sys
		uart_power=/writable${uart_power#/sys}
		guest set 2027-07-26T12:00:05Z sync none
		start daemon --edge-log /out/edges.csv
		guest sleep 3s phase 302ms mark awake
		echo on >$uart_power
		guest sleep 4s phase 302ms mark asleep
		echo auto >$uart_power
		guest sleep 6s phase 50ms mark stop term $daemon
		finish
	`}.boot(t)
	o.expectRun("daemon", 0, "/dev/ttyAMA0 sleeps between packets", "echo on | sudo tee /sys/devices/")
	packets := o.packets(o.uartBytes())
	o.expectRightPackets(packets)
	expectEachSecond(o, "pulse", o.irig(), instant{steady: o.mark("awake").steady - time.Second}, o.mark("stop"))
	expectEachSecond(o, "packet", packets, o.mark("awake"), o.mark("asleep"))
	if early := between(packets, instant{}, o.mark("awake")); len(early) > 0 {
		t.Errorf("packets were given to a port known to sleep: %v", early)
	}

	late := slices.DeleteFunc(o.departures(len(packets)), o.punctual)
	t.Logf("late by the kernel's trace: %v", late)
	if len(late) == 0 {
		t.Error("the sleeping port made no packet late, so this kernel does not show the fault")
	}
	plainlySent := map[int64]bool{}
	for _, r := range o.table("edges.csv") {
		if r["edge"] == "harp_last_byte" && r["outcome"] == "sent" {
			plainlySent[int64(o.number(r, "second"))] = true
		}
	}
	if slices.ContainsFunc(late, func(d departure) bool { return plainlySent[d.second] }) || len(plainlySent) != len(packets)-len(late) {
		t.Errorf("of %d packets, the edge log calls these plainly sent: %v", len(packets), plainlySent)
	}
	if disturbed := o.sum(o.rows(), "harp_disturbed"); disturbed != len(late) {
		t.Errorf("the frame log counts %d disturbed packets", disturbed)
	}
}

func TestUARTUnpluggedAndPluggedInAgain(t *testing.T) {
	o := machine{config: tolerant + `device = "/dev/ttyAMA0"`, script: `
		guest set 2027-07-26T12:34:05Z sync none
		start daemon
		guest sleep 2s mark sending sleep 1s phase 302ms
		mv /dev/ttyAMA0 /dev/away
		guest mark out hangup /dev/away sleep 4s phase 302ms mark in
		echo auto >$uart_power
		mv /dev/away /dev/ttyAMA0
		guest sleep 1s mark back sleep 3s phase 50ms mark stop term $daemon
		finish
	`}.boot(t)
	o.expectRun("daemon", 0, "is not being sent", "plugged in", "is in order again")
	pulses, packets := o.expectRightSignals()
	expectEachSecond(o, "pulse", pulses, o.mark("sending"), o.mark("stop"))
	expectEachSecond(o, "packet", packets, o.mark("sending"), o.mark("out"))
	expectEachSecond(o, "packet", packets, o.mark("back"), o.mark("stop"))
	if gone := between(packets, o.mark("out"), o.mark("in")); len(gone) > 0 {
		t.Errorf("the port was not unplugged: %v", gone)
	}
	if skipped := o.sum(o.rows(), "harp_skipped"); skipped != len(pulses)-len(packets) {
		t.Errorf("the log counts %d skipped packets, and the wire had %d pulses and %d packets", skipped, len(pulses), len(packets))
	}
}
