//go:build integration && linux

package emulated

import (
	"strings"
	"testing"
	"time"
)

// QEMU's level register follows the pins that are written, but not the UART's TX, which so stands for a short.
func TestTriggersASplitPacketAndTheReadBack(t *testing.T) {
	o := machine{tree: pi4, config: wary + `
		[harp]
		layout = "split"
		[[output]]
		name = "cameras"
		pin = 22
		signal = "pulses"
		rate_hz = 10
		width = "30ms"
	`, script: `
		guest set 2027-07-26T12:00:05Z sync none
		start daemon
		guest sleep 2s phase 52ms mark sending sleep 8s phase 52ms mark stop term $daemon
		finish
	`}.boot(t)
	o.expectRun("daemon", 0, "until it follows the pulse on GPIO18", "Harp on GPIO12 (UART /dev/ttyAMA0) does not follow")
	if n := strings.Count(o.files["daemon.log"], "does not follow"); n != 1 {
		t.Errorf("%d outputs are said not to follow their writes, want only Harp", n)
	}
	o.expectRightPulses(o.irig())

	const period = 100 * time.Millisecond
	triggers := o.pulses(22, false)
	expectNoGap(o, "trigger", triggers, o.mark("sending"), o.mark("stop"), period)
	for _, p := range triggers {
		if p.wall.Sub(p.wall.Round(period)).Abs() > resolution || (p.width-30*time.Millisecond).Abs() > 2*resolution {
			t.Errorf("%v is no trigger of 30 ms on a tenth of a second", p)
		}
	}

	packets := o.packets(o.uartBytes())
	o.expectRightPackets(packets)
	expectEachSecond(o, "packet", packets, o.mark("sending"), o.mark("stop"))
	for i, d := range o.departures(2 * len(packets)) {
		if d.lateness -= 500 * time.Microsecond; i%2 == 1 && !o.punctual(d) {
			t.Errorf("by the kernel's trace, the last byte before second %d was %v late", d.second, d.lateness)
		}
	}
}
