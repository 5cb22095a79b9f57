//go:build integration && linux

package emulated

import (
	"slices"
	"strings"
	"testing"
	"time"
)

// QEMU's Pi has no GPIO interrupts, so this runs on its virt board. The pulse comes 30 µs after the
// clock's second, which stands for a clock that is ahead by that much.
func TestInputs(t *testing.T) {
	const ahead = 30 * time.Microsecond
	const config = `
		[irig]
		pin = 0
		inverted_pin = "off"
		[harp]
		driver = "off"
		[timing]
		priority = 40 # below the kernel's thread for edges, with which it shares the one processor
		[[input]]
		name = "camera"
		pin = 4
		[[input]]
		name = "lick"
		pin = 5
		edges = "rising"
		[[input]]
		name = "clash"
		pin = 6
	`
	t.Parallel()
	for name, armv6 := range map[string]bool{"arm64": false, "ARMv6": true} {
		t.Run(name, func(t *testing.T) {
			o := machine{virt: true, armv6: armv6, config: config, script: `
				guest set 2027-07-26T23:59:47Z sync none
				start daemon
				guest sleep 1s edges 6,16,500ms,30us >/dev/null
				guest edges 5,6,10ms,300ms >/out/lick
				guest set 2027-07-26T23:59:58.5Z edges 4,15000,200us,100us >/out/camera
				guest sleep 100ms stop $daemon edges 4,3000,200us,100ms cont $daemon >/out/stalled
				guest sleep 2s term $daemon
				finish
			`}.boot(t)
			o.expectRun("daemon", 0, "GPIO6 (clash) is in use by pps@12", "camera has had 1976 edges lost")
			first, second := o.table("inputs_2027-07-26.csv"), o.table("inputs_2027-07-27.csv")
			if len(first) != 2+3+5000 {
				t.Errorf("the first day has %d rows, want two starts, three licks and a second of the camera", len(first))
			}
			rows := slices.Concat(first, second)

			licks := o.madeTimes("lick", ahead)
			o.expectEdges(rows, "lick", []time.Duration{licks[0], licks[2], licks[4]}, "rising", "rising")
			camera, stalled := o.madeTimes("camera", ahead), o.madeTimes("stalled", ahead)
			// The kernel keeps the last 1,024.
			lost, kept := stalled[:3000-1024], stalled[3000-1024:]
			o.expectEdges(rows, "camera", slices.Concat(camera, kept), "rising", "falling")

			losses := slices.DeleteFunc(rows, func(r row) bool { return r["edge"] != "lost" })
			if len(losses) != 1 {
				t.Fatalf("want one loss, got %v", losses)
			}
			if o.sum(losses, "lost") != len(lost) || !o.covers(losses[0], lost[0]) || !o.covers(losses[0], lost[len(lost)-1]) {
				t.Errorf("%d edges were lost from %v to %v, and the log says %v", len(lost), lost[0], lost[len(lost)-1], losses[0])
			}
		})
	}
}

// Here the timing thread outranks the kernel's thread for edges, as on a Pi with one core.
func TestEdgesThatTheKernelMergesAreCounted(t *testing.T) {
	o := machine{virt: true, config: `
		irig = {pin = 0, inverted_pin = "off"}
		harp.driver = "off"
		timing.spin_min = "1.2ms"
		input = [{name = "camera", pin = 4, edges = "rising"}]
	`, script: `
		guest set 2027-07-26T12:00:00Z sync none
		start daemon
		guest sleep 2s edges 4,30000,100us,10us term $daemon >/out/camera
		finish
	`}.boot(t)
	o.expectRun("daemon", 0)
	var missing []time.Duration
	rows := o.table("inputs_2027-07-26.csv")
	logged := slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return r["edge"] != "rising" })
	for pair := range slices.Chunk(o.madeTimes("camera", 0), 2) {
		if len(logged) > 0 && (o.seconds(logged[0], "unix_time")-pair[0]).Abs() < 50*time.Microsecond {
			logged = logged[1:]
		} else {
			missing = append(missing, pair[0])
		}
	}
	losses := slices.DeleteFunc(rows, func(r row) bool { return r["edge"] != "lost" })
	t.Logf("%d edges are missing, and the log says %v", len(missing), losses)
	if len(logged) > 0 || len(missing) == 0 || o.sum(losses, "lost") != len(missing) {
		t.Errorf("%d rows are of no edge; want none, and some missing edges, all counted", len(logged))
	}
	for _, at := range missing {
		if !slices.ContainsFunc(losses, func(r row) bool { return o.covers(r, at) && r.notes("merged") }) {
			t.Errorf("no loss covers the edge at %v", at)
		}
	}
}

func (o outcome) covers(loss row, at time.Duration) bool {
	from := o.seconds(loss, "unix_time")
	return from <= at && at <= from+o.seconds(loss, "lost_within_s")
}

// madeTimes reads what "guest edges" printed, by a clock that was ahead by the given time.
func (o outcome) madeTimes(file string, ahead time.Duration) []time.Duration {
	var times []time.Duration
	for field := range strings.FieldsSeq(o.files[file]) {
		at, err := time.ParseDuration(field + "ns")
		must(o.t, err)
		times = append(times, at-ahead)
	}
	return times
}

// expectEdges holds an input's rows against the times that were made, and the two directions that take turns.
func (o outcome) expectEdges(rows []row, input string, made []time.Duration, directions ...string) {
	o.t.Helper()
	rows = slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return r["input"] != input || r["edge"] == "lost" })
	if len(rows) != len(made)+2 || rows[0]["edge"] != "start" || rows[len(rows)-1]["edge"] != "stop" {
		o.t.Fatalf("%s: %d rows for a start, %d edges and a stop", input, len(rows), len(made))
	}
	var errs []time.Duration
	for i, r := range rows[1 : len(rows)-1] {
		errs = append(errs, o.seconds(r, "unix_time")-made[i])
		if r["edge"] != directions[i%2] || errs[i].Abs() > 100*time.Microsecond {
			o.t.Fatalf("%s: edge %d was %s at %v, and its row is %v", input, i, directions[i%2], made[i], r)
		}
	}
	slices.Sort(errs)
	o.t.Logf("%s: %d edges, off by %v to %v, median %v", input, len(errs), errs[0], errs[len(errs)-1], errs[len(errs)/2])
	if errs[len(errs)/2].Abs() > time.Microsecond {
		o.t.Errorf("%s: the interrupt's delay and the clock's error were not taken off", input)
	}
}
