package sim

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/quality"
	"github.com/rigclock/rigclock/daemon/internal/virtual"
)

const µs = time.Microsecond

// measuring reads every pin, and follows the pulse from a lead of 20 µs.
func measuring(c loop.Config) loop.Config {
	c.Readable, c.Follow = 1<<loop.MostLines-1|loop.PPSLine, true
	if c.HarpUART {
		c.Readable |= loop.TXLine
	}
	c.Schedule.Lead, c.Schedule.HarpLead = 20*µs, 20*µs+c.HarpExtraLead
	return c
}

func newMeasuredWorld(t *testing.T, c loop.Config, receiver virtual.Receiver) *world {
	t.Helper()
	w := newWorld(t, "2027-03-01T09:59:59.5Z", c)
	w.receiver, w.readCost, w.uartDelay = &receiver, 50, 9000
	return w
}

func medianOf(values []time.Duration) time.Duration {
	slices.Sort(values)
	return values[len(values)/2]
}

// trueOffsets returns how long after the pulse the wire had its median edge and last byte, since a time.
func (w *world) trueOffsets(since time.Duration) (edge, lastByte time.Duration) {
	var edges, lastBytes []time.Duration
	add := func(to *[]time.Duration, mono, wall int64) {
		if _, p := w.receiver.Pulse(w.receiver.Nearest(wall)); mono > int64(since) && p.Rise != 0 {
			*to = append(*to, time.Duration(wall-p.Rise))
		}
	}
	for _, p := range w.pulses {
		add(&edges, p.rise, p.wall)
	}
	for _, p := range w.packets {
		add(&lastBytes, p.mono, p.wall+672_000)
	}
	return medianOf(edges), medianOf(lastBytes)
}

func TestFollowsARoughPulse(t *testing.T) {
	forBothDrivers(t, func(t *testing.T, c loop.Config) {
		for _, pi5 := range []bool{false, true} {
			for _, early := range []time.Duration{4 * µs, 7300, 12 * µs, 20 * µs} {
				w := newMeasuredWorld(t, measuring(c), virtual.Receiver{Early: early, Rough: true})
				if pi5 {
					w.busDelay, w.linkSleeps = 500, true
				}
				w.run(2 * time.Minute)
				edge, lastByte := w.trueOffsets(time.Minute)
				if edge.Abs() > 500 || lastByte.Abs() > 2*µs || w.notes() != nil {
					t.Errorf("Pi 5 %v, pulse %v early: edges %v and last bytes %v after it; notes %v", pi5, early, edge, lastByte, w.notes())
				}
				// What the daemon says must be true to within the resolution that it states.
				s := w.observer.Report()
				if o := s.IRIG.Offset; o == nil || (time.Duration(o.MedianMicros*1000)-edge).Abs() > time.Duration(o.ResolutionMicros*1000) ||
					o.ResolutionMicros > 3 || s.Harp.Offset == nil || s.PPS.State != "measured" || !s.PPS.Followed {
					t.Errorf("Pi 5 %v: edges are %v after the pulse; the status has %+v and %+v", pi5, edge, o, s.PPS)
				}
				for i, r := range w.records[1:] {
					if (r.Lead - w.records[i].Lead).Abs() > µs {
						t.Fatalf("the lead jumped from %v to %v", w.records[i].Lead, r.Lead)
					}
				}
			}
		}
	})
}

func TestLeadStays(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*world)
		reason string
	}{
		"when the pulse goes":    {func(w *world) { w.receiver = nil }, "no pulse comes near the second"},
		"when it is too far":     {func(w *world) { w.receiver.Early = 110 * µs }, ""},
		"when it is out of view": {func(w *world) { w.receiver.Early = -3 * time.Millisecond }, "no pulse comes near the second"},
		"in holdover": {func(w *world) {
			w.receiver.Early = 30 * µs
			w.shared.SetOrders(loop.Orders{Send: true, State: quality.Holdover})
		}, ""},
		"when the pulse's interrupt hides it": {func(w *world) {
			for s := range 70 {
				w.at(time.Duration(61+s)*time.Second+time.Second/2-7500, stall(8*µs))
			}
		}, "interrupted just as the pulse comes"},
	} {
		w := newMeasuredWorld(t, measuring(uartConfig()), virtual.Receiver{Early: 7 * µs})
		w.at(60600*time.Millisecond, c.change)
		w.run(130 * time.Second)
		s := w.observer.Report()
		if lead := w.records[len(w.records)-1].Lead; (lead-7*µs).Abs() > 200 || s.PPS.Followed || !strings.Contains(s.PPS.Reason, c.reason) {
			t.Errorf("%s: the lead is %v, and the status has %+v", name, lead, s.PPS)
		}
	}
}

func TestExplicitLeadsKeepTheirMeaning(t *testing.T) {
	c := measuring(uartConfig())
	c.Follow = false
	w := newMeasuredWorld(t, c, virtual.Receiver{Early: 7 * µs})
	w.run(time.Minute)
	if s := w.observer.Report(); s.LeadMicros != 20 || s.PPS.Followed || int(s.IRIG.Offset.MedianMicros*2) != -25 || int(s.PPS.Clock.MedianMicros+0.5) != 7 {
		t.Errorf("lead %v, offset %+v, pulse %+v", s.LeadMicros, s.IRIG.Offset, s.PPS.Clock)
	}

	c = uartConfig()
	c.HarpExtraLead = 4 * µs // in place of the 9 µs that the UART takes
	w = newMeasuredWorld(t, measuring(c), virtual.Receiver{Early: 7 * µs})
	w.run(time.Minute)
	if _, lastByte := w.trueOffsets(30 * time.Second); (lastByte - 5*µs).Abs() > 300 {
		t.Errorf("the last byte is %v late", lastByte)
	}
}

func TestAShortIsAProblem(t *testing.T) {
	for line, want := range map[uint32]string{invertedLine: "irig_pin_stuck", loop.TXLine: "harp_pin_stuck", triggerLine: "camera on  does not follow"} {
		w := newMeasuredWorld(t, measuring(withOutputs(uartConfig(), 10)), virtual.Receiver{})
		w.at(5*time.Second, func(w *world) { w.shorted = line })
		w.run(10 * time.Second)
		said := strings.Join(append(w.notes(), w.observer.Report().Problems...), "; ")
		if !strings.Contains(said, want) || strings.Count(said, "does not follow") != 1 {
			t.Errorf("line %b: %s", line, said)
		}
		w.shorted = 0
		w.run(15 * time.Second)
		if problems := strings.Join(w.observer.Report().Problems, "; "); strings.Contains(problems, " on ") {
			t.Errorf("line %b, mended: %s", line, problems)
		}
	}
}

func TestALatePacketIsNeverPlainlySent(t *testing.T) {
	asleep := func(w *world) { w.portAsleep = true }
	for name, c := range map[string]struct {
		readBack bool
		fault    func(*world)
	}{
		"a port that is asleep":            {false, asleep},
		"the same, with its pin read":      {true, asleep},
		"a start bit 40 µs late":           {true, func(w *world) { w.uartDelay = 40_000 }},
		"one that is still going on":       {true, func(w *world) { w.uartDelay = 400_000 }},
		"one that waits for a millisecond": {true, func(w *world) { w.uartDelay = 1_000_000 }},
	} {
		for _, split := range []bool{false, true} {
			config := uartConfig()
			if config.HarpSplit = split; c.readBack {
				config = measuring(config)
			}
			w := newMeasuredWorld(t, config, virtual.Receiver{})
			w.receiver = nil
			w.at(5*time.Second, c.fault)
			w.run(15 * time.Second)
			if before, after := w.record("10:00:04").Packet, w.rows[0].Packets.Disturbed; before != loop.Sent || after != len(w.records)-5 {
				t.Errorf("%s, split %v: %v before, and then %d disturbed in %d seconds", name, split, before, after, len(w.records))
			}
		}
	}
}

// An interruption hides part of the packet from the thread, but does not move it.
func TestAnInterruptedWatchBlamesNoPacket(t *testing.T) {
	for _, length := range []time.Duration{15 * µs, 150 * µs, 3 * time.Millisecond} {
		w := newMeasuredWorld(t, measuring(uartConfig()), virtual.Receiver{Early: 20 * µs})
		for s := range 110 {
			w.at(time.Duration(s)*(time.Second+7*µs)+498_815*µs, stall(length))
		}
		w.run(110 * time.Second)
		if notes := w.notes(); notes != nil {
			t.Errorf("interruptions of %v: %v", length, notes)
		}
	}
}
