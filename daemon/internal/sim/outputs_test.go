package sim

import (
	"encoding/csv"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/framelog"
	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/schedule"
	"github.com/rigclock/rigclock/daemon/internal/virtual"
	"github.com/rigclock/rigclock/timecode/harp"
)

const slowLine, lineB, triggerLine = 8, 16, 32

func withOutputs(c loop.Config, rateHz int) loop.Config {
	c.Outputs = []loop.Output{
		{Name: "slow", Line: slowLine, Spec: schedule.Spec{Kind: schedule.HarpSlow, Epoch: harp.Epoch1904}},
		{Name: "b", Line: lineB, Spec: schedule.Spec{Kind: schedule.IRIGB}},
		{Name: "camera", Line: triggerLine, Spec: schedule.Spec{Kind: schedule.Pulses, RateHz: rateHz, Width: time.Second / 2 / time.Duration(rateHz)}},
	}
	return c
}

// forBothLayouts sends all three further outputs. At 500 Hz, a trigger ends inside each Harp packet.
func forBothLayouts(t *testing.T, test func(*testing.T, loop.Config)) {
	c := withOutputs(uartConfig(), 500)
	t.Run("burst", func(t *testing.T) { test(t, c) })
	c.HarpSplit = true
	t.Run("split", func(t *testing.T) { test(t, c) })
}

func TestAllOutputsTogether(t *testing.T) {
	forBothLayouts(t, func(t *testing.T, c loop.Config) {
		w := newMeasuredWorld(t, measuring(c), virtual.Receiver{Early: 20 * µs})
		w.readCost = 250
		w.run(61 * time.Second)
		if got := w.tally; got.words != 61 || got.framesB != 61 || got.triggers != 61*500 || got.frames != 1 || got.pico < 60 || got.wrongPico != 0 || w.notes() != nil {
			t.Errorf("%+v, with the notes %v", got, w.notes())
		}
		s := w.observer.Report()
		for _, o := range append(s.Outputs, s.IRIG) {
			if o.Lateness.WorstMicros > 1 || o.Offset == nil || *o.Offset != *s.IRIG.Offset {
				t.Errorf("%q: %+v, offset %+v", o.Name, o.Lateness, o.Offset)
			}
		}
		frames := w.listeners[2].(*camera).frames
		for i, p := range w.pulses {
			if frames[500*i] != p.wall {
				t.Fatalf("IRIG-H rose at %d and the trigger at %d, so not in one write", p.wall, frames[500*i])
			}
		}
	})
}

func TestSplitLayout(t *testing.T) {
	c := uartConfig()
	c.HarpSplit = true
	w := newWorld(t, "2027-03-01T10:00:00.5Z", c)
	w.at(2*time.Second, func(w *world) {
		if w.bytes != 11 {
			t.Errorf("in the middle of a second %d bytes have been sent, want a packet and five", w.bytes)
		}
	})
	w.at(4*time.Second, step(time.Hour))
	w.at(8*time.Second, func(w *world) { w.shared.Stop.Store(true) })
	w.run(time.Minute)
	if w.bytes != 6*len(w.packets) || w.tally.wrongPico != 1 || w.record("10:00:05").Packet != loop.Disturbed {
		t.Errorf("%d bytes; %+v; %v", w.bytes, w.tally, w.notes())
	}
}

func TestStopEndsTheSecondOnEveryOutput(t *testing.T) {
	forBothLayouts(t, func(t *testing.T, c loop.Config) {
		for _, micros := range []int{3_000_500, 3_020_000, 3_500_000, 3_998_900, 3_999_600} {
			stopAt := time.Duration(micros) * µs
			w := newWorld(t, "2027-03-01T10:00:00Z", c)
			w.at(stopAt, func(w *world) { w.shared.Stop.Store(true) })
			w.run(stopAt + 2*time.Second)
			if got := w.tally; got.words != got.onWire || got.framesB != got.onWire || got.triggers != 500*got.onWire || w.bytes%6 != 0 || got.onWire > 4 {
				t.Errorf("stopped at %v: %d bytes, %+v", stopAt, w.bytes, got)
			}
		}
	})
}

// The listeners fail the test at a false frame, a burst, or a wrong word that counts as sent.
func TestStallsAndStepsInEveryPartOfAWord(t *testing.T) {
	var total tally
	for at := time.Duration(0); at < time.Second; at += 333*µs + at/16 {
		for _, fault := range []func(*world){stall(400 * µs), stall(3100 * µs), stall(45 * time.Millisecond), stall(2 * time.Second), step(-1500 * time.Millisecond)} {
			w := newWorld(t, "2027-03-01T10:00:00.9Z", withOutputs(uartConfig(), 120))
			w.readCost = 2000
			w.at(1100*time.Millisecond+at, fault)
			w.run(6 * time.Second)
			if w.tally.words < 3 || w.tally.framesB < 3 {
				t.Fatalf("a fault at %v cost too much: %+v", at, w.tally)
			}
			total.wrongWords += w.tally.wrongWords
			total.missedTriggers += w.tally.missedTriggers
		}
	}
	// Only a stall that begins in the last byte, and outlasts the word, leaves no time to spoil it.
	if total.wrongWords > 10 || total.missedTriggers == 0 {
		t.Errorf("%+v", total)
	}
}

func TestLeapSecondOnEveryOutput(t *testing.T) {
	forBothLayouts(t, func(t *testing.T, c loop.Config) {
		for _, kind := range []schedule.Leap{schedule.LeapInsert, schedule.LeapDelete} {
			w := newWorld(t, "2027-06-30T23:59:56Z", c)
			leap(w, kind, 4*time.Second)
			w.run(7500 * time.Millisecond)
			skipped := w.observer.Report().Outputs[2].SkippedBy["leap_second"]
			if got := w.tally; got.words != 6 || got.framesB != 6 || got.wrongPico != 0 || skipped != 500 {
				t.Errorf("leap %d: %+v, and %d triggers skipped", kind, got, skipped)
			}
		}
	})
}

func readLog(t *testing.T, pattern string) (rows []map[string]string) {
	t.Helper()
	paths, _ := filepath.Glob(pattern)
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		lines, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		for _, line := range lines[1:] {
			rows = append(rows, map[string]string{})
			for i, name := range lines[0] {
				rows[len(rows)-1][name] = line[i]
			}
		}
	}
	return rows
}

// The test follows the manual: from "first" to "last" every trigger is in its place, unless a row says otherwise.
func TestTheTriggerLogGivesEveryFramesTime(t *testing.T) {
	const rate = 120
	dir := t.TempDir()
	w := newWorld(t, "2027-03-01T10:00:00.5Z", withOutputs(uartConfig(), rate))
	w.further = framelog.NewOutputs(dir, w.config.Outputs, func(write func() error) {
		if err := write(); err != nil {
			t.Fatal(err)
		}
	})
	g := gremlin{random: rand.New(rand.NewPCG(5, 6))}
	for i := range 60 {
		w.at(time.Duration(2*i)*time.Second+g.phase(), stall(g.logUniform(10*µs, 4*time.Second)))
	}
	w.at(50300*time.Millisecond, step(-20*time.Second))
	w.run(130 * time.Second)
	w.further.Flush("stopped")

	var times []int64
	var next int64 // counts places, at the rate
	events := map[string]int{}
	for _, row := range readLog(t, dir+"/triggers_*.csv") {
		number := func(column string) int64 {
			n, _ := strconv.ParseInt(strings.Replace(row[column], ".", "", 1), 10, 64)
			return n
		}
		place := number("second")*rate + number("index")
		events[row["event"]]++
		switch row["event"] {
		case "first":
			next = place
		case "last":
			place++
		}
		for ; next != 0 && next < place; next++ {
			times = append(times, next/rate*second+next%rate*second/rate)
		}
		switch row["event"] {
		case "last":
			next = 0
		case "late", "doubtful":
			times, next = append(times, number("time")), next+1
		case "missed":
			if next != 0 {
				next += number("count")
			}
		}
	}
	frames := w.listeners[2].(*camera).frames
	if !slices.EqualFunc(frames, times, func(a, b int64) bool { return time.Duration(a-b).Abs() <= 33*µs }) {
		t.Errorf("the camera took %d frames, and the log gives %d, or other times", len(frames), len(times))
	}
	if events["first"] != 2 || events["last"] != 2 || events["late"] < 5 || events["missed"] < 5 {
		t.Errorf("the log has %v", events)
	}

	sent := map[string]int{}
	for _, row := range readLog(t, dir+"/outputs_*.csv") {
		n, _ := strconv.Atoi(row["sent"])
		sent[row["output"]] += n
	}
	if sent["camera"] != len(frames) || sent["slow"] < w.tally.words || sent["b"] < w.tally.framesB {
		t.Errorf("the output log counts %v, and the wire had %+v", sent, w.tally)
	}
}

func TestCheckRefusesWhatCannotBeKept(t *testing.T) {
	pulses := func(c loop.Config, width time.Duration, rates ...int) loop.Config {
		for _, rate := range rates {
			c.Outputs = append(c.Outputs, loop.Output{Name: "camera", Spec: schedule.Spec{Kind: schedule.Pulses, RateHz: rate, Width: width}})
		}
		return c
	}
	for _, c := range []struct {
		config loop.Config
		says   string
	}{
		{withOutputs(uartConfig(), 500), ""},
		{withOutputs(bitBangConfig(), 250), ""},
		{pulses(uartConfig(), 100*µs, 500, 500, 500, 500, 250), ""},
		{withOutputs(bitBangConfig(), 500), "a width of 128µs or less"},
		{pulses(bitBangConfig(), 128*µs, 500), ""},
		{pulses(uartConfig(), 830*µs, 500), "busy with the Harp packet"},
		{pulses(uartConfig(), 1900*µs, 500), "at most 1.8ms"},
		{pulses(uartConfig(), 100*µs, 500, 499, 498, 497), "different times"},
	} {
		if err := c.config.Check(); (err == nil) != (c.says == "") || err != nil && !strings.Contains(err.Error(), c.says) {
			t.Errorf("%+v: got %v, want %q", c.config.Outputs, err, c.says)
		}
	}
}
