//go:build integration && linux

package emulated

import (
	"encoding/csv"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
)

// tolerant lets packets through that the emulator delays: its four processors take turns.
const tolerant = "[harp]\nmax_lateness = \"500us\"\n"

// second returns the whole second at which something happened, and whether it was on one.
func (i instant) second() (time.Time, bool) {
	second := i.wall.Round(time.Second)
	return second, i.wall.Sub(second).Abs() <= resolution
}

// irig returns the pulses on GPIO17, having checked that GPIO27 mirrors them.
func (o outcome) irig() []pulse {
	o.t.Helper()
	pulses, inverted := o.pulses(irigPin, false), o.pulses(invertedPin, true)
	mirrors := func(a, b pulse) bool {
		return (a.steady-b.steady).Abs() <= 2*resolution && (a.width-b.width).Abs() <= 2*resolution
	}
	if !slices.EqualFunc(pulses, inverted, mirrors) {
		o.t.Errorf("GPIO27 does not mirror GPIO17:\n%v\n%v", inverted, pulses)
	}
	return pulses
}

// expectRightPulses holds each pulse against the guest's clock at its rise.
func (o outcome) expectRightPulses(pulses []pulse) {
	o.t.Helper()
	for i, p := range pulses {
		if second, ok := p.second(); !ok || p.symbol() != symbolDue(second) {
			o.t.Errorf("%v should be a %c that starts on the second", p, symbolDue(second))
		}
		if i > 0 && p.steady-pulses[i-1].steady < time.Second-2*resolution {
			o.t.Errorf("a burst: %v follows %v", p, pulses[i-1])
		}
	}
}

// expectRightPackets checks that each packet ends a second, and names that second.
func (o outcome) expectRightPackets(packets []packet) {
	o.t.Helper()
	for _, p := range packets {
		const wrap = (1 << 32) * time.Second
		if next, ok := p.second(); !ok || next.Add(-time.Second).Sub(p.says())%wrap != 0 {
			o.t.Errorf("the Harp packet at %v says %v", p.instant, p.says())
		}
	}
}

// expectRightSignals checks all that both signals did, with Harp on the UART, and
// that the frame logs count exactly what was on the wire.
func (o outcome) expectRightSignals() ([]pulse, []packet) {
	o.t.Helper()
	pulses, packets := o.irig(), o.packets(o.uartBytes())
	o.expectRightPulses(pulses)
	o.expectRightPackets(packets)
	o.expectPunctualUART(packets)
	o.expectIdle(o.mark("end"), irigPin, invertedPin)
	if rows := o.rows(); o.sum(rows, "pulses_sent") != len(pulses) || o.sum(rows, "harp_sent") != len(packets) {
		o.t.Errorf("the log counts %d pulses and %d packets, and the wire %d and %d",
			o.sum(rows, "pulses_sent"), o.sum(rows, "harp_sent"), len(pulses), len(packets))
	}
	return pulses, packets
}

// expectEachSecond checks that no second between two instants went without.
func expectEachSecond[T interface{ when() time.Duration }](o outcome, what string, all []T, from, to instant) {
	o.t.Helper()
	expectNoGap(o, what, all, from, to, time.Second)
}

func expectNoGap[T interface{ when() time.Duration }](o outcome, what string, all []T, from, to instant, longest time.Duration) {
	o.t.Helper()
	times := []time.Duration{from.steady}
	for _, one := range between(all, from, to) {
		times = append(times, one.when())
	}
	for i, next := range append(times[1:], to.steady) {
		if gap := next - times[i]; gap > longest+2*resolution {
			o.t.Errorf("no %s for %v from %v after boot; the limit is %v", what, gap, times[i], longest)
		}
	}
}

// expectIdle checks that pins are released and at rest under either kind of kernel:
// this one, which makes them inputs, and Raspberry Pi's, which leaves them driven.
func (o outcome) expectIdle(at instant, pins ...uint32) {
	o.t.Helper()
	for _, pin := range pins {
		idleHigh := pin != irigPin
		if p := o.stateAt(pin, at); p.function != 0 || p.pulledUp != idleHigh || p.latch != idleHigh {
			o.t.Errorf("GPIO%d at %v: function %d, pulled up %v, last driven high %v; want 0, %v, %v",
				pin, at, p.function, p.pulledUp, p.latch, idleHigh, idleHigh)
		}
	}
}

// expectRun checks how a run of the daemon ended, and what it said.
func (o outcome) expectRun(name string, status int, messages ...string) {
	o.t.Helper()
	if got := strings.TrimSpace(o.files[name+".status"]); got != strconv.Itoa(status) {
		o.t.Errorf("the run %q ended with status %q, want %d", name, got, status)
	}
	for _, message := range messages {
		if !strings.Contains(o.files[name+".log"], message) {
			o.t.Errorf("the run %q did not say %q", name, message)
		}
	}
}

// row is a line of a log, by column name.
type row map[string]string

func (r row) notes(note string) bool { return slices.Contains(strings.Fields(r["notes"]), note) }

// rows reads every frame log, in the order of their names.
func (o outcome) rows() []row {
	o.t.Helper()
	var rows []row
	for _, name := range slices.Sorted(maps.Keys(o.files)) {
		if strings.HasPrefix(name, "irig_output_timestamps_") {
			rows = append(rows, o.table(name)...)
		}
	}
	return rows
}

func (o outcome) table(name string) []row {
	o.t.Helper()
	lines, err := csv.NewReader(strings.NewReader(o.files[name])).ReadAll()
	if err != nil || len(lines) == 0 {
		o.t.Fatalf("%s is no CSV file: %v", name, err)
	}
	var rows []row
	for _, line := range lines[1:] {
		r := row{}
		for i, column := range lines[0] {
			r[column] = line[i]
		}
		rows = append(rows, r)
	}
	return rows
}

func (o outcome) number(r row, column string) float64 {
	o.t.Helper()
	value, err := strconv.ParseFloat(r[column], 64)
	if err != nil {
		o.t.Fatalf("%s in %v: %v", column, r, err)
	}
	return value
}

func (o outcome) sum(rows []row, column string) (total int) {
	o.t.Helper()
	for _, r := range rows {
		total += int(o.number(r, column))
	}
	return total
}

func (o outcome) expectNote(note string) {
	o.t.Helper()
	if !slices.ContainsFunc(o.rows(), func(r row) bool { return r.notes(note) }) {
		o.t.Errorf("no row of the frame log has the note %s", note)
	}
}

func (o outcome) seconds(r row, column string) time.Duration {
	o.t.Helper()
	d, err := time.ParseDuration(r[column] + "s")
	must(o.t, err)
	return d
}
