package sim

import (
	"math"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/schedule"
	"github.com/rigclock/rigclock/daemon/internal/virtual"
)

// gremlin plants one random fault after another.
type gremlin struct {
	random  *rand.Rand
	meanGap time.Duration
	faults  int
	leaps   int
	next    time.Duration // when the next fault strikes
}

// logUniform is as likely to fall in any one decade as in another.
func (g *gremlin) logUniform(low, high time.Duration) time.Duration {
	return time.Duration(float64(low) * math.Pow(float64(high)/float64(low), g.random.Float64()))
}

// phase favours the moments round the packet and the edges, which chance would hardly ever hit.
func (g *gremlin) phase() time.Duration {
	switch g.random.IntN(4) {
	case 0:
		return time.Second - time.Duration(g.random.Int64N(2_000_000))
	case 1:
		edges := []int{200_000, 500_000, 800_000, 998_828, 1_000_000}
		return time.Duration(edges[g.random.IntN(len(edges))])*time.Microsecond + time.Duration(g.random.Int64N(20_000)-10_000)
	default:
		return time.Duration(g.random.Int64N(second))
	}
}

func (g *gremlin) plant(w *world) {
	gap := time.Duration(g.random.ExpFloat64() * float64(g.meanGap)).Truncate(time.Second)
	if g.random.IntN(4) == 0 { // faults come in clusters
		gap = time.Duration(g.random.IntN(30)) * time.Second
	}
	g.next = time.Duration(w.mono+second-w.wall()%second) + gap + g.phase()
	w.at(g.next, func(w *world) {
		g.faults++
		g.strike(w)
		g.plant(w)
	})
}

func (g *gremlin) strike(w *world) {
	sign := int64(1 - 2*g.random.IntN(2))
	switch g.random.IntN(9) {
	case 0, 1:
		stall(g.logUniform(time.Microsecond, time.Millisecond))(w)
	case 2, 3:
		stall(g.logUniform(time.Millisecond, 3*time.Minute))(w)
	case 4: // whole tens of seconds keep the markers in place
		stall(time.Duration(1+g.random.IntN(12)) * 10 * time.Second)(w)
	case 5:
		step(time.Duration(sign*int64(g.random.IntN(4000)+1)) * time.Second)(w)
	case 6:
		size := time.Duration(sign * int64(g.logUniform(time.Millisecond, 10*year)))
		// IRIG-H has no century.
		if y := time.Unix(0, w.wall()).Add(size).Year(); y < 2003 || y > 2090 {
			size = -size
		}
		step(size)(w)
	case 7:
		w.unplugged = true
		w.at(time.Duration(w.mono)+g.logUniform(time.Millisecond, 10*time.Minute), func(w *world) { w.unplugged = false })
	case 8:
		if toMidnight := 24*time.Hour - time.Duration(w.wall())%(24*time.Hour); toMidnight < 2*g.meanGap && toMidnight > 5*time.Second {
			g.leaps++
			leap(w, schedule.LeapInsert+schedule.Leap(g.random.IntN(2)), time.Duration(w.mono)+toMidnight)
		}
	}
}

func heapInUse() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

// The world itself fails the test at any wrong time that the log does not flag.
func TestAYearOfFaults(t *testing.T) {
	c := uartConfig()
	c.SpinMin, c.SpinMax = 4*time.Microsecond, 4*time.Microsecond
	w := newWorld(t, "2027-01-01T00:00:00Z", c)
	w.keep, w.readCost = false, 2000
	g := &gremlin{random: rand.New(rand.NewPCG(1, 2)), meanGap: 10 * time.Minute}
	g.plant(w)

	w.run(24 * time.Hour)
	before := heapInUse()
	w.run(year + 24*time.Hour)
	if after := heapInUse(); after > before+64<<10 {
		t.Errorf("the heap grew from %d to %d bytes", before, after)
	}
	t.Logf("%d faults, %d leap seconds: %+v", g.faults, g.leaps, w.tally)

	// Silence or flags on everything would also pass as "no unflagged wrong time".
	if w.tally.frames < 450_000 || w.tally.pico < 25_000_000 || w.tally.flagged > w.tally.onWire/3 || g.leaps < 10 {
		t.Errorf("too little was sent cleanly: %+v", w.tally)
	}
	// The guard cannot stop a stall from stretching a pulse into the last marker that
	// a broken frame lacked. That takes two faults in a minute, and the log flags it.
	if w.tally.wrongFrames > w.tally.frames/100_000 {
		t.Errorf("%d IRIG frames decoded to a wrong time", w.tally.wrongFrames)
	}
}

func TestDenseFaultsWithBitBanging(t *testing.T) {
	w := newWorld(t, "2027-01-01T00:00:00Z", bitBangConfig())
	w.keep, w.readCost = false, 900
	g := &gremlin{random: rand.New(rand.NewPCG(3, 4)), meanGap: 30 * time.Second}
	g.plant(w)
	w.run(4 * 24 * time.Hour)
	t.Logf("%d faults: %+v", g.faults, w.tally)
	if w.tally.pico < 200_000 || w.tally.wrongPico == 0 || w.tally.wrongFrames > 0 {
		t.Errorf("want many packets, a few of them wrong and flagged, and no wrong frame: %+v", w.tally)
	}
}

// With all pins read and three more outputs, a second costs a hundred times as much. So this year
// plays the seconds round each fault and three unbroken minutes a day, and stalls through the rest.
func TestAYearAtThePins(t *testing.T) {
	c := measuring(withOutputs(uartConfig(), 30))
	c.SpinMin, c.SpinMax = 4*time.Microsecond, 4*time.Microsecond
	w := newMeasuredWorld(t, c, virtual.Receiver{Rough: true})
	w.readCost = 250
	g := &gremlin{random: rand.New(rand.NewPCG(7, 8)), meanGap: time.Hour}
	g.plant(w)

	// play forgets what came before, and goes on until both signals have been on the wire for some seconds.
	play := func(seconds int) {
		cam := w.listeners[2].(*camera)
		w.records, w.rows, w.pulses, w.packets, cam.frames, cam.checked = w.records[:0], w.rows[:0], w.pulses[:0], w.packets[:0], cam.frames[:0], 0
		for min(len(w.pulses), len(w.packets)) < seconds {
			w.run(time.Duration(w.mono) + time.Second)
		}
	}
	var worstEdge, worstLastByte time.Duration
	for tomorrow := 24 * time.Hour; tomorrow <= year; tomorrow += 24 * time.Hour {
		w.receiver.Early = 4*µs + time.Duration(g.random.Int64N(16_000))
		play(60)
		play(120)
		edge, lastByte := w.trueOffsets(0)
		worstEdge, worstLastByte = max(worstEdge, edge.Abs()), max(worstLastByte, lastByte.Abs())

		for g.next < tomorrow {
			w.advance(max(0, int64(g.next-2*time.Second)-w.mono))
			w.run(g.next + 2*time.Second)
		}
		w.advance(max(0, int64(tomorrow-time.Second)-w.mono))
	}
	t.Logf("%d faults, %d leap seconds: %+v", g.faults, g.leaps, w.tally)
	t.Logf("on the worst day, the median edge was %v and the median last byte %v from its place", worstEdge, worstLastByte)
	if worstEdge > 500 || worstLastByte > 2*µs {
		t.Error("the pulse was not followed")
	}
	got := w.tally
	if got.frames < 500 || got.words < got.onWire*9/10 || got.framesB < got.onWire*9/10 || got.missedTriggers == 0 || g.leaps < 10 {
		t.Errorf("too little was sent cleanly: %+v", got)
	}
	// A stall that outlasts a word leaves no time to spoil it. The listener has seen that each was flagged.
	if got.wrongWords > g.faults/1000 || got.wrongFrames > 0 {
		t.Errorf("too many wrong times: %+v", got)
	}
}
