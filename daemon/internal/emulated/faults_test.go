//go:build integration && linux

package emulated

import (
	"strings"
	"testing"
	"time"
)

func TestSIGTERMFinishesWhatIsOnTheWire(t *testing.T) {
	// Each run is stopped in second 9, whose pulse is a marker.
	o := machine{tree: pi4, config: tolerant, script: `
		guest set 2027-07-26T12:34:06Z sync none
		start pulse
		guest sleep 2500ms phase 102ms mark pulse term $daemon
		finish

		guest set 2027-07-26T12:35:06Z sync none
		start both
		guest sleep 2500ms phase 102ms mark both term $daemon term $(timing)
		finish

		guest set 2027-07-26T12:36:06Z sync none
		start packet
		guest sleep 2500ms phase 998.6ms mark packet term $daemon
		finish
	`}.boot(t)
	pulses, packets := o.expectRightSignals()
	for _, name := range []string{"pulse", "both", "packet"} {
		o.expectRun(name, 0)
	}
	for _, name := range []string{"pulse", "both"} {
		at := o.mark(name)
		around := between(pulses, instant{steady: at.steady - 500*time.Millisecond}, instant{steady: at.steady + 1500*time.Millisecond})
		if len(around) != 1 || around[0].symbol() != 'P' {
			t.Errorf("%s: around the signal at %v came %v, want one whole marker", name, at, around)
		}
	}
	// The timing thread was already spinning for this packet.
	if last := packets[len(packets)-1]; (last.steady - o.mark("packet").steady).Abs() > 2*resolution {
		t.Errorf("the signal came at %v, and the last packet at %v", o.mark("packet"), last.instant)
	}
	o.expectNote("stopped")
}

func TestKill(t *testing.T) {
	t.Parallel()
	for name, tt := range map[string]struct {
		kill     string
		status   int
		note     string
		cutShort bool
	}{
		"the supervisor":     {"kill $daemon", 137, "supervisor_died", false},
		"the timing process": {"kill $(timing)", 1, "timing_process_died", true},
	} {
		t.Run(name, func(t *testing.T) {
			// The kill comes in the second pulse of a new frame. The restart finds the clock
			// where the first run did, and so wants the same name for its log.
			o := machine{tree: pi4, config: tolerant, script: `
				guest set 2027-07-26T12:33:55Z sync none
				start killed
				guest sleep 5500ms phase 102ms mark kill ` + tt.kill + `
				finish
				guest sleep 3s mark after
				grep -l rigclock /proc/[0-9]*/comm >/out/survivors || true
				cat /var/log/rigclock/* >/out/logs-before
				ls /var/log/rigclock >/out/names-before

				guest set 2027-07-26T12:33:55Z sync none
				start restarted
				guest sleep 2s mark sending sleep 2s phase 50ms mark stop term $daemon
				finish
			`}.boot(t)
			o.expectRun("killed", tt.status)
			o.expectRun("restarted", 0)
			o.expectNote(tt.note)
			if o.files["survivors"] != "" {
				t.Errorf("still running: %s", o.files["survivors"])
			}

			kill, after := o.mark("kill"), o.mark("after")
			pulses, packets := o.irig(), o.packets(o.uartBytes())
			o.expectIdle(instant{steady: kill.steady + time.Second}, irigPin, invertedPin)
			if n := len(between(pulses, kill, after)) + len(between(packets, kill, after)); n > 0 {
				t.Errorf("%d pulses and packets began after the kill", n)
			}
			first := between(pulses, instant{}, kill)
			finished := len(first) - 2
			if tt.cutShort {
				first = first[:len(first)-1]
			}
			o.expectRightPulses(first)
			o.expectRightPulses(between(pulses, after, o.mark("end")))
			o.expectRightPackets(packets)
			expectEachSecond(o, "pulse", pulses, o.mark("sending"), o.mark("stop"))
			expectEachSecond(o, "packet", packets, o.mark("sending"), o.mark("stop"))

			var kept string
			var logged int
			for name := range strings.FieldsSeq(o.files["names-before"]) {
				kept += o.files[name]
				for _, r := range o.table(name) {
					if r["encoded_time"] == "1816605180" { // 12:33
						logged += int(o.number(r, "pulses_sent"))
					}
				}
			}
			if logged != finished {
				t.Errorf("the frame that had ended is logged with %d pulses, and had %d", logged, finished)
			}
			if kept != o.files["logs-before"] {
				t.Errorf("the restart changed the old logs to\n%s", kept)
			}
		})
	}
}

// Nobody is left to tidy up, so the kernel's pull resistors must bring the pins to rest.
func TestKillBoth(t *testing.T) {
	o := machine{config: tolerant, script: `
		guest set 2027-07-26T12:34:06Z sync none
		start killed
		guest sleep 2500ms phase 102ms mark kill kill $daemon kill $(timing)
		finish
		guest sleep 2s phase 302ms mark after
		start restarted
		guest sleep 2s mark sending sleep 2s phase 50ms mark stop term $daemon
		finish
	`}.boot(t)
	o.expectRun("killed", 137)
	o.expectRun("restarted", 0)
	kill, after := o.mark("kill"), o.mark("after")
	if !o.stateAt(irigPin, kill).high() {
		t.Error("the kill did not come in a pulse")
	}
	for pin, idleHigh := range map[uint32]bool{irigPin: false, invertedPin: true, harpPin: true} {
		soon := instant{steady: kill.steady + 100*time.Millisecond}
		if p := o.stateAt(pin, soon); p.function != 0 || p.high() != idleHigh {
			t.Errorf("GPIO%d is not an input at rest after the kill: function %d, high %v", pin, p.function, p.high())
		}
		// The dead process left the active levels in the latches. They must not show at the restart.
		if edges := between(o.edges(pin), soon, instant{steady: after.steady + 600*time.Millisecond}); len(edges) > 0 {
			t.Errorf("GPIO%d moved before the restart's first second: %v", pin, edges)
		}
	}
	pulses := between(o.irig(), after, o.mark("end"))
	o.expectRightPulses(pulses)
	expectEachSecond(o, "pulse", pulses, o.mark("sending"), o.mark("stop"))
}

// SIGSTOP stands in for whatever keeps the timing thread from running.
func TestStalls(t *testing.T) {
	o := machine{tree: pi4, config: tolerant, script: `
		guest set 2027-07-26T12:00:09Z sync none
		start daemon
		sleep 2
		child=$(timing)
		guest phase 902ms stop $child sleep 150ms mark short cont $child \
			sleep 2s phase 902ms stop $child sleep 250ms mark long cont $child \
			sleep 2s phase 102ms stop $child sleep 5300ms mark hang cont $child \
			sleep 1s mark resumed sleep 2s phase 50ms mark stop term $daemon
		finish
	`}.boot(t)
	o.expectRun("daemon", 0, "the timing loop has stopped", "the timing loop is in order again")
	pulses, packets := o.irig(), o.packets(o.uartBytes())
	o.expectRightPackets(packets)
	o.expectPunctualUART(packets)
	near := func(at time.Duration, mark string) bool { return (at - o.mark(mark).steady).Abs() < 3*resolution }
	var right []pulse
	var late, stretched int
	for _, p := range pulses {
		switch {
		case near(p.steady, "short"):
			late++
		case near(p.steady+p.width, "hang"):
			stretched++
		default:
			right = append(right, p)
		}
	}
	if late != 1 || stretched != 1 {
		t.Errorf("%d pulses rose at once after the short stall, and %d fell at once after the hang; want 1 and 1", late, stretched)
	}
	o.expectRightPulses(right)
	expectEachSecond(o, "pulse", pulses, o.mark("resumed"), o.mark("stop"))

	// One pulse is dropped for the long stall, and five for the hang.
	if rows := o.rows(); o.sum(rows, "pulses_sent") != len(pulses) || o.sum(rows, "harp_sent") != len(packets) ||
		o.sum(rows, "pulses_dropped") != 6 || o.sum(rows, "pulses_disturbed") != 1 {
		t.Errorf("the wire had %d pulses, 6 dropped and 1 disturbed, and %d packets; the log has %v", len(pulses), len(packets), rows)
	}
}

func TestABadLogDiskCostsNeitherSignalsNorRows(t *testing.T) {
	t.Parallel()
	for name, tt := range map[string]struct{ spoil, mend, message string }{
		"full":      {"cat /dev/zero >$logs/filler 2>/dev/null || true", "rm $logs/filler", "no space left"},
		"read-only": {"mount -o remount,ro $logs", "mount -o remount,rw $logs", "read-only file system"},
	} {
		t.Run(name, func(t *testing.T) {
			// The disk is spoilt from the start, across the end of a frame, and then mended.
			// For the second run it never is.
			o := machine{tree: pi4, config: tolerant, script: `
				logs=/var/log/rigclock
				mount -t tmpfs -o size=64k logs $logs
				` + tt.spoil + `
				guest set 2027-07-26T12:33:55Z sync none
				start mended
				guest sleep 2s mark sending sleep 5s phase 302ms
				` + tt.mend + `
				guest sleep 3s phase 50ms mark stop term $daemon
				finish

				` + tt.spoil + `
				guest mark second
				run hopeless --duration 4s --log-dir $logs/new
				` + tt.mend + `
				rm -rf $logs/new
			`}.boot(t)
			o.expectRun("mended", 0, tt.message, "the frame log is in order again")
			o.expectRun("hopeless", 1, tt.message, "could not be written")
			pulses, packets := o.irig(), o.packets(o.uartBytes())
			o.expectRightPulses(pulses)
			o.expectRightPackets(packets)
			expectEachSecond(o, "pulse", pulses, o.mark("sending"), o.mark("stop"))
			expectEachSecond(o, "packet", packets, o.mark("sending"), o.mark("stop"))
			second := between(pulses, o.mark("second"), o.mark("end"))
			if rows := o.rows(); len(rows) != 2 || o.sum(rows, "pulses_sent") != len(pulses)-len(second) || len(second) < 3 {
				t.Errorf("the two runs sent %d and %d pulses, and the first one's log has %v", len(pulses)-len(second), len(second), rows)
			}
		})
	}
}
