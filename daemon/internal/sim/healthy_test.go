package sim

import (
	"slices"
	"testing"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/quality"
	"github.com/rigclock/rigclock/daemon/internal/virtual"
	"github.com/rigclock/rigclock/timecode/irig"
)

func forBothDrivers(t *testing.T, test func(*testing.T, loop.Config)) {
	t.Run("uart", func(t *testing.T) { test(t, uartConfig()) })
	t.Run("gpio", func(t *testing.T) { test(t, bitBangConfig()) })
}

func TestStartsMidFrameAndCrossesNewYear(t *testing.T) {
	forBothDrivers(t, func(t *testing.T, c loop.Config) {
		w := newWorld(t, "2028-12-31T23:58:41.4Z", c)
		w.run(138 * time.Second)

		if first := time.Unix(0, w.pulses[0].wall).UTC(); first.Format("15:04:05.0000") != "23:58:42.0000" {
			t.Errorf("the first pulse rose at %v", first)
		}
		if w.tally.frames != 2 || w.tally.wrongFrames != 0 || w.tally.pico != 138 || w.tally.wrongPico != 0 {
			t.Errorf("got %+v, want 2 right frames and 138 right packets", w.tally)
		}
		if len(w.rows) != 3 || w.rows[0].FirstBit != 42 || w.rows[0].Pulses.Sent != 18 || w.rows[1].Packets.Sent != 60 || w.notes() != nil {
			t.Errorf("rows: %+v", w.rows)
		}
		for _, p := range w.packets {
			if phase := p.wall % second; phase < 999_328_000 || phase > 999_329_000 {
				t.Fatalf("a last byte started at phase %d ns", phase)
			}
		}
	})
}

func TestLeadOffsets(t *testing.T) {
	c := uartConfig()
	c.Schedule.Lead, c.Schedule.HarpLead = 20*time.Microsecond, 50*time.Microsecond
	w := newWorld(t, "2027-03-01T10:00:00.5Z", c)
	w.run(time.Second)
	if rise, lastByte := w.pulses[0].wall%second/1000, w.packets[0].wall%second/1000; rise != 999_980 || lastByte != 999_278 {
		t.Errorf("rise at %d µs and last byte at %d µs", rise, lastByte)
	}
}

func TestHeaderRuleAndWrap(t *testing.T) {
	// 0xE7AFAA00 is the first of 256 Harp seconds that contain the header.
	w := newWorld(t, time.Unix(0xE7AFAA00-2_082_844_800-10, 5e8).UTC().Format(time.RFC3339Nano), uartConfig())
	w.run(276 * time.Second)
	if last, next := w.packets[9].seconds, w.packets[10].seconds; last != 0xE7AFA9FF || next != 0xE7AFAB00 || len(w.pulses) != 277 {
		t.Errorf("Harp went from %X to %X, during %d pulses", last, next, len(w.pulses))
	}
	if r := w.observer.Report(); r.Harp.SkippedBy["header_rule"] != 256 || !slices.Contains(w.notes(), "harp_header_rule") {
		t.Errorf("the status has %+v and the log %v", r.Harp, w.notes())
	}

	w = newWorld(t, "2040-02-06T06:28:14.5Z", uartConfig())
	w.run(3 * time.Second)
	if before, after := w.packets[1].seconds, w.packets[2].seconds; before != 0xFFFFFFFF || after != 0 || w.tally.wrongPico != 0 {
		t.Errorf("Harp wrapped from %X to %X", before, after)
	}
}

func TestSilentUntilOrdered(t *testing.T) {
	w := newWorld(t, "2027-03-01T10:00:00Z", uartConfig())
	w.shared.SetOrders(loop.Orders{})
	w.at(20*time.Second, step(1000*time.Hour)) // chronyd sets a clock that booted stale
	w.at(30500*time.Millisecond, func(w *world) { w.order(0) })
	w.run(40 * time.Second)
	if first := time.Duration(w.pulses[0].rise).Round(time.Second); first != 31*time.Second || w.packets[0].mono < 30*second {
		t.Errorf("the first pulse came after %v", first)
	}
	if len(w.rows) != 1 || w.notes() != nil {
		t.Errorf("rows: %+v", w.rows)
	}
}

func TestStatusBitsAreOfOneReading(t *testing.T) {
	w := newWorld(t, "2027-03-01T10:00:59.5Z", uartConfig())
	orders := loop.Orders{Send: true, State: quality.Holdover, Status: irig.Status{StratumCode: 1, DispersionCode: 3}}
	w.shared.SetOrders(orders)
	w.at(47*time.Second, func(w *world) {
		orders.Status = irig.Status{StratumCode: 2, DispersionCode: 4}
		w.shared.SetOrders(orders)
	})
	w.run(115 * time.Second)
	widths := func(from int) (tenths string) {
		for _, p := range w.pulses[from : from+7] {
			tenths += string(rune('0' + time.Duration(p.fall-p.rise).Round(time.Second/10)/(time.Second/10)))
		}
		return tenths
	}
	if first, next := widths(42), widths(102); first != "2522552" || next != "2252225" {
		t.Errorf("bits 42 to 48 lasted %s and then %s tenths", first, next)
	}
}

func TestStopEndsThePulseInProgress(t *testing.T) {
	forBothDrivers(t, func(t *testing.T, c loop.Config) {
		for stopAt, want := range map[time.Duration]int{
			8900 * time.Millisecond: 8, 8_999_100 * time.Microsecond: 9, 9100 * time.Millisecond: 9,
		} {
			w := newWorld(t, "2027-03-01T10:00:00Z", c)
			w.at(stopAt, func(w *world) { w.shared.Stop.Store(true) })
			w.loop.Run()
			w.uart.sampleUntil(w.mono)
			if len(w.pulses) != want || w.bytes != 6*want || w.high || w.mono > 9_801_000_000 {
				t.Errorf("stopped at %v: %d pulses and %d bytes by %v", stopAt, len(w.pulses), w.bytes, time.Duration(w.mono))
			}
			if last := w.pulses[want-1]; want == 9 && time.Duration(last.fall-last.rise).Round(time.Millisecond) != 800*time.Millisecond {
				t.Errorf("the last marker was cut to %v", time.Duration(last.fall-last.rise))
			}
		}
	})
}

func TestSpinWindowFollowsLatency(t *testing.T) {
	c := uartConfig()
	c.SpinMin, c.SpinMax = 100*time.Microsecond, time.Millisecond
	w := newWorld(t, "2027-03-01T10:00:00Z", c)
	w.at(300*time.Second, func(w *world) { w.wakeLatency = 200_000 })
	w.at(320*time.Second, func(w *world) { w.wakeLatency = 900_000 })
	w.run(330 * time.Second)
	for clock, want := range map[string]time.Duration{"10:04:59": c.SpinMin, "10:05:10": 400 * time.Microsecond, "10:05:25": c.SpinMax} {
		if got := w.record(clock).SpinWindow; (got - want).Abs() > 5*time.Microsecond {
			t.Errorf("at %s the window is %v, want %v", clock, got, want)
		}
	}
}

// A kernel tick keeps its phase, so it would hit a packet with fixed byte times every second.
func TestBitBangingDodgesATick(t *testing.T) {
	for phase := 998_150 * time.Microsecond; phase < 999_300*time.Microsecond; phase += 37 * time.Microsecond {
		w := newWorld(t, "2027-03-01T10:00:00Z", bitBangConfig())
		for s := range 21 {
			w.at(time.Duration(s)*time.Second+phase, stall(15*time.Microsecond))
		}
		w.run(20 * time.Second)
		if disturbed := w.rows[0].Packets.Disturbed; disturbed > 1 || w.rows[0].Packets.Sent != 20 {
			t.Errorf("a tick at %v: %+v", phase, w.rows[0].Packets)
		}
	}
}

func TestLoopDoesNotAllocate(t *testing.T) {
	forBothDrivers(t, func(t *testing.T, c loop.Config) {
		w := newWorld(t, "2027-03-01T10:00:00Z", measuring(withOutputs(c, 10)))
		w.keep, w.listeners, w.receiver = false, nil, &virtual.Receiver{Rough: true}
		for s := range 20 {
			w.at(time.Duration(s)*37_047*time.Millisecond, step(-time.Hour))
			w.at(time.Duration(s)*41*time.Second, stall(time.Duration(s)*time.Second/4))
		}
		// AllocsPerRun rounds down, so one run has to hold every path.
		if n := testing.AllocsPerRun(1, func() {
			for range 400 {
				w.loop.SendSecond()
			}
		}); n != 0 {
			t.Errorf("%v allocations", n)
		}
		if lost := w.shared.Lost.Load(); lost != 800-256 {
			t.Errorf("%d records were counted as lost while nobody read them", lost)
		}
	})
}
