//go:build integration && linux

package emulated

import (
	"encoding/binary"
	"maps"
	"math"
	"slices"
	"testing"
	"time"
)

// A Pi 4 as it comes: no config file, and a clock that locks only after the start.
func TestAWholeFrame(t *testing.T) {
	o := machine{tree: pi4, script: `
		printf '[harp]\ndriver = "gpio"\n' >/tmp/bang.toml
		run bang --config /tmp/bang.toml --duration 3s
		guest set 2028-12-31T23:59:50Z mark start
		start daemon
		guest sleep 4s phase 500ms mark lock sync none sleep 2s mark sending sleep 10s phase 250ms
		run second
		guest sleep 53s phase 500ms
		cp /var/log/rigclock/*_2029-* /out/so-far.csv
		guest phase 50ms mark stop term $daemon
		finish
	`}.boot(t)
	o.expectRun("daemon", 0, "BCM2711 registers", "/dev/ttyAMA0", "waiting for the first lock", "clock locked")
	o.expectRun("bang", 1, "GPIO12 (Harp) is in use by the UART /dev/ttyAMA0")
	o.expectRun("second", 1, "/dev/ttyAMA0 is in use by rigclockd")
	pulses, packets := o.expectRightSignals()
	expectEachSecond(o, "pulse", pulses, o.mark("sending"), o.mark("stop"))
	// The default limit of 32 µs holds here, and the second copy's start may cost a packet.
	expectNoGap(o, "packet", packets, o.mark("sending"), o.mark("stop"), 2*time.Second)
	if pulses[0].steady < o.mark("lock").steady || packets[0].steady < o.mark("lock").steady {
		t.Errorf("the signals began before the lock: %v, packet at %v", pulses[0], packets[0].instant)
	}

	newYear := time.Date(2029, 1, 1, 0, 0, 0, 0, time.UTC)
	if got := frames(pulses); len(got) != 1 || !got[0].says.Equal(newYear) || got[0].wall.Sub(newYear).Abs() > resolution {
		t.Errorf("a receiver read %v, want the one frame of %v", got, newYear)
	}
	if rows := o.table("so-far.csv"); len(rows) != 1 || rows[0]["encoded_time"] != "1861920000" || rows[0]["pulses_sent"] != "60" ||
		rows[0]["clock_state"] != "locked" || math.Abs(o.number(rows[0], "sending_start")-1861920000) > 0.001 {
		t.Errorf("just after the frame, the new day's log held %v", rows)
	}

	type write struct{ offset, value uint32 }
	writes := map[write]bool{}
	for _, s := range between(o.gpio, o.mark("sending"), o.mark("stop")) {
		writes[write{s.offset, s.value}] = true
	}
	if want := map[write]bool{{gpset0, 1 << 17}: true, {gpclr0, 1 << 27}: true, {gpclr0, 1 << 17}: true, {gpset0, 1 << 27}: true}; !maps.Equal(writes, want) {
		t.Errorf("while sending, the GPIO block got %#x, want only %#x", slices.Collect(maps.Keys(writes)), slices.Collect(maps.Keys(want)))
	}

	// The PL011's rate is its clock / 16 / (IBRD + FBRD/64). 0x70 is eight bits, no parity, one stop bit, FIFO on.
	at := o.mark("sending")
	divisor := float64(o.uartRegister(uartIBRD, at)) + float64(o.uartRegister(uartFBRD, at))/64
	if format := o.uartRegister(uartLCRH, at); divisor != 30 || format != 0x70 {
		t.Errorf("the UART has divisor %v and format %#x, want 30 and 0x70", divisor, format)
	}
}

// Both builds bit-bang, with each store timed by the guest kernel's watchpoints.
func TestBitBangedHarp(t *testing.T) {
	t.Parallel()
	for name, armv6 := range map[string]bool{"arm64": false, "ARMv6": true} {
		t.Run(name, func(t *testing.T) {
			o := machine{armv6: armv6, config: tolerant, script: `
				guest set 2027-07-26T12:34:10Z sync none
				start daemon --edge-log /out/edges.csv
				guest sleep 2s mark sending phase 250ms
				run second
				guest sleep 4s phase 900ms watch $(timing) >/out/stores
				guest phase 50ms mark stop term $daemon
				finish
			`}.boot(t)
			o.expectRun("daemon", 0, "BCM283x registers", "GPIO12 has no UART")
			o.expectRun("second", 1, "GPIO17 (IRIG-H) is in use by rigclockd")
			o.expectIdle(o.mark("end"), irigPin, invertedPin, harpPin)
			pulses := o.irig()
			o.expectRightPulses(pulses)
			expectEachSecond(o, "pulse", pulses, o.mark("sending"), o.mark("stop"))
			if harp := o.edges(harpPin); len(harp) < 2 || harp[1].steady < pulses[0].steady-2*resolution {
				t.Errorf("GPIO12 did not stay high until the first packet: %v", harp)
			}

			packets := o.expectRightBitBanging()
			var lastBytes, rises []time.Time
			for _, p := range packets {
				lastBytes = append(lastBytes, p.wall)
			}
			for _, e := range o.watchedEdges(irigPin, o.files["stores"]) {
				if e.high {
					rises = append(rises, e.wall)
				}
			}
			o.expectLead("harp_last_byte", lastBytes, (672+20)*time.Microsecond)
			o.expectLead("irig_rise", rises, 20*time.Microsecond)
		})
	}
}

// expectRightBitBanging returns the watched packets that are right. The guest has
// interrupts too, so a few may be wrong, but only if the edge log calls them disturbed.
func (o outcome) expectRightBitBanging() []packet {
	o.t.Helper()
	seconds := map[int64][]edge{}
	for _, e := range o.watchedEdges(harpPin, o.files["stores"]) {
		second := e.wall.Round(time.Second).Unix()
		seconds[second] = append(seconds[second], e)
	}
	var right []packet
	for second, edges := range seconds {
		bytes, framed := receive(edges)
		if framed && len(bytes) == len(packet{}.bytes) {
			if p := newPacket(bytes); p.hasHeader() && p.says().Unix() == second-1 {
				right = append(right, p)
				continue
			}
		}
		if !slices.ContainsFunc(o.table("edges.csv"), func(r row) bool {
			return r["edge"] == "harp_last_byte" && r["outcome"] == "disturbed" && o.number(r, "second") == float64(second)
		}) {
			o.t.Errorf("the packet before second %d is wrong, and not logged as disturbed: %v", second, edges)
		}
	}
	if len(seconds) != 5 || len(right) < 2 {
		o.t.Errorf("five watched seconds had %d packets, of which %d were right", len(seconds), len(right))
	}
	return right
}

// expectLead checks how long before the second an edge comes. A watchpoint takes
// microseconds, and can itself disturb a packet. So the watched seconds show that the
// edge log is true, and the log of the seconds before them shows the lead.
func (o outcome) expectLead(edge string, watched []time.Time, want time.Duration) {
	o.t.Helper()
	const tolerance = 5 * time.Microsecond
	var errs, leads []time.Duration
	for _, r := range o.table("edges.csv") {
		if r["edge"] != edge || r["measured"] == "" {
			continue
		}
		logged := time.Unix(0, int64(o.seconds(r, "measured")))
		if logged.Before(o.mark("watch").wall) {
			leads = append(leads, logged.Round(time.Second).Sub(logged))
		}
		for _, seen := range watched {
			if d := logged.Sub(seen); d.Abs() < time.Second/2 {
				errs = append(errs, d)
			}
		}
	}
	slices.Sort(errs)
	slices.Sort(leads)
	o.t.Logf("%s: led the second by %v; the log less the watchpoint: %v", edge, leads, errs)
	if len(errs) < 2 || errs[len(errs)/2].Abs() > tolerance || len(leads) < 3 || (leads[len(leads)/2]-want).Abs() > tolerance {
		o.t.Errorf("%s: want medians within %v of %v and of 0", edge, tolerance, want)
	}
}

// A 32-bit time_t ends in January 2038, and Harp's count in February 2040.
func TestARMv6Beyond2038(t *testing.T) {
	o := machine{tree: pi4, armv6: true, config: tolerant, script: `
		guest set 2040-02-06T06:28:10Z sync none
		start daemon
		guest sleep 3s mark sending sleep 6s phase 50ms mark stop term $daemon
		finish
	`}.boot(t)
	o.expectRun("daemon", 0)
	pulses, packets := o.expectRightSignals()
	expectEachSecond(o, "pulse", pulses, o.mark("sending"), o.mark("stop"))
	expectEachSecond(o, "packet", packets, o.mark("sending"), o.mark("stop"))
	if !slices.ContainsFunc(packets, func(p packet) bool { return p.bytes == [6]byte{0xAA, 0xAF} }) {
		t.Errorf("no packet carried the count 0: %v", packets)
	}
}

func TestCharacterDevice(t *testing.T) {
	t.Parallel()
	for name, tt := range map[string]struct{ tree, prepare, why string }{
		"another board":         {tree: `/ { model = "Acme One"; compatible = "acme,one"; };`, why: "Acme One is not a Raspberry Pi"},
		"a Pi without /dev/mem": {prepare: "mv /dev/mem /dev/mem.away", why: "iomem=relaxed"},
	} {
		t.Run(name, func(t *testing.T) {
			o := machine{tree: tt.tree, config: tolerant + `device = "/dev/ttyAMA0"`, script: `
				guest set 2027-07-26T12:34:05Z sync none
				` + tt.prepare + `
				printf '[harp]\ndriver = "gpio"\n' >/tmp/bang.toml
				run bang --config /tmp/bang.toml
				start daemon
				sleep 2
				mv /dev/mem.away /dev/mem 2>/dev/null || true
				guest mark sending sleep 5s phase 50ms mark stop term $daemon
				finish
			`}.boot(t)
			o.expectRun("bang", 1, "cannot be bit-banged", tt.why)
			o.expectRun("daemon", 0, "back end GPIO character device", "slower", tt.why)
			pulses, packets := o.expectRightSignals()
			expectEachSecond(o, "pulse", pulses, o.mark("sending"), o.mark("stop"))
			expectEachSecond(o, "packet", packets, o.mark("sending"), o.mark("stop"))
		})
	}
}

// Raspberry Pi's kernel offers /dev/gpiomem, and this one does not, so a file stands in for it.
func TestGPIOMem(t *testing.T) {
	// The first file shows GPIO12, 17 and 27 as outputs. The second shows none, as a wrong mapping would.
	o := machine{config: tolerant, script: `
		guest set 2027-07-26T12:34:05Z sync none
		printf '\0\0\0\0\100\0\040\0\0\0\040\0' >/dev/gpiomem
		truncate -s 4096 /dev/gpiomem
		run mapped --duration 6s
		mv /dev/gpiomem /out/page

		truncate -s 4096 /dev/gpiomem
		guest mark wrong
		start wrong
		guest sleep 2s mark sending sleep 3s phase 50ms mark stop term $daemon
		finish
	`}.boot(t)
	// Nothing makes the file's level register follow the writes.
	o.expectRun("mapped", 0, "back end BCM283x registers", "IRIG-H on GPIO17 and GPIO27 (inverted) does not follow")
	// The last stores are those of the stop.
	page := []byte(o.files["page"])
	if set, cleared := binary.LittleEndian.Uint32(page[gpset0:]), binary.LittleEndian.Uint32(page[gpclr0:]); set != 1<<27|1<<12 || cleared != 1<<17 {
		t.Errorf("the page ends with GPSET0 %#x and GPCLR0 %#x", set, cleared)
	}

	o.expectRun("wrong", 0, "back end GPIO character device", "do not show GPIO17", "too slow to bit-bang")
	pulses := o.irig()
	o.expectRightPulses(pulses)
	expectEachSecond(o, "pulse", pulses, o.mark("sending"), o.mark("stop"))
	if early, harp := between(pulses, instant{}, o.mark("wrong")), o.edges(harpPin); len(early) > 0 || len(harp) != 1 {
		t.Errorf("want no pulse from the first run, and GPIO12 only raised to idle; got %v and %v", early, harp)
	}
}

func TestWhatIsInUseIsRefusedUntouched(t *testing.T) {
	o := machine{script: `
		try() {
			printf "$2\n" >/tmp/config.toml
			run "$1" --config /tmp/config.toml --duration 3s
		}
		guest set 2027-07-26T12:34:05Z sync none mark start
		try pps '[irig]\ninverted_pin = 18'
		try gps '[harp]\npin = 15'
		try doubled '[harp]\npin = 17'
		try console '[harp]\ndevice = "/dev/ttyS1"'
		try nouart '[harp]\ndriver = "uart"'
		sleep 100 </dev/ttyAMA0 &
		try held '[harp]\ndevice = "/dev/ttyAMA0"'
	`}.boot(t)
	o.expectRun("pps", 1, "GPIO18", "in use by pps@12")
	o.expectRun("gps", 1, "GPIO15", "in use by the UART /dev/ttyS1")
	o.expectRun("doubled", 1, "config.toml:2", "17")
	o.expectRun("console", 1, "/dev/ttyS1 is the kernel's console")
	o.expectRun("nouart", 1, "GPIO12 has no UART")
	o.expectRun("held", 1, "/dev/ttyAMA0 is in use by sleep")
	if stores := between(o.gpio, o.mark("start"), o.mark("end")); len(stores)+len(o.uartBytes()) > 0 {
		t.Errorf("the refused runs made %d stores to the GPIO block and sent %d bytes", len(stores), len(o.uartBytes()))
	}
}
