package sim

import (
	"log/slog"
	"slices"
	"testing"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/framelog"
	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/observer"
	"github.com/rigclock/rigclock/daemon/internal/quality"
	"github.com/rigclock/rigclock/daemon/internal/schedule"
	"github.com/rigclock/rigclock/timecode/harp"
)

const (
	irigLine, invertedLine, harpLine = 1, 2, 4

	second = int64(time.Second)
	// harpTolerance is the skip limit plus the grace that the loop gives a UART's write.
	harpTolerance = 132 * time.Microsecond
)

// fault strikes at a monotonic time.
type fault struct {
	at int64
	do func(*world)
}

type pulse struct {
	rise, fall int64 // monotonic
	wall       int64 // at the rise
}

type packet struct {
	mono, wall int64 // at the last byte's start
	seconds    uint32
}

// world is a loop.Machine: a clock, a wire and its receivers. It fails the test if a
// receiver ever takes a wrong time that the frame log does not flag.
type world struct {
	t        *testing.T
	config   loop.Config
	shared   loop.Shared
	loop     *loop.Loop
	reader   *loop.Reader
	builder  framelog.Builder
	observer *observer.Observer

	mono, offset int64
	lastStep     int64
	readCost     int64
	wakeLatency  int64
	faults       []fault // in order
	unplugged    bool
	longestSleep time.Duration
	board
	listeners []listener        // on the further outputs
	further   *framelog.Outputs // nil unless a test wants the files

	high    bool
	current pulse
	decoder plainDecoder
	uart    uartReceiver
	parser  harpParser
	atxmega atxmega

	unflaggedIRIG, unflaggedHarp int // wrong times since the last row
	tally                        tally

	keep    bool // the history below, which a long run does without
	pulses  []pulse
	packets []packet
	bytes   int
	rows    []framelog.Row
	records []loop.Record
}

type tally struct {
	frames, wrongFrames     int
	pico, wrongPico         int
	atxmega, wrongATxmega   int
	onWire, logged, flagged int // pulses

	words, wrongWords, framesB, triggers, missedTriggers int
}

func uartConfig() loop.Config {
	return loop.Config{
		Schedule: schedule.Schedule{Epoch: harp.Epoch1904},
		IRIGLine: irigLine, InvertedLine: invertedLine, HarpUART: true,
		HarpMaxLateness: 32 * time.Microsecond, SpinMin: 30 * time.Microsecond, SpinMax: 30 * time.Microsecond,
	}
}

func bitBangConfig() loop.Config {
	c := uartConfig()
	c.HarpUART, c.HarpLine = false, harpLine
	return c
}

func newWorld(t *testing.T, start string, config loop.Config) *world {
	t.Helper()
	wall, err := time.Parse(time.RFC3339Nano, start)
	if err != nil {
		t.Fatal(err)
	}
	w := &world{t: t, config: config, offset: wall.UnixNano(), readCost: 250, wakeLatency: 2000, keep: true}
	w.uart.deliver = w.receiveByte
	w.builder.Emit = w.checkRow
	w.observer = observer.New(observer.Setup{
		IRIGWhere: "irig", HarpWhere: "harp", PPSWhere: "pps",
		Outputs: config.Outputs, OutputsWhere: make([]string, len(config.Outputs)),
	}, slog.New(slog.DiscardHandler))
	w.order(schedule.NoLeap)
	trace := make(loop.Trace, config.TraceLength())
	w.loop, w.reader = loop.New(config, w, &w.shared, trace), loop.NewReader(config, &w.shared, trace)
	for _, output := range config.Outputs {
		w.listeners = append(w.listeners, newListener(w, output))
	}
	return w
}

func (w *world) order(leap schedule.Leap) {
	w.shared.SetOrders(loop.Orders{Send: true, State: quality.Locked, ErrorBound: time.Microsecond, Leap: leap})
}

func (w *world) wall() int64 { return w.mono + w.offset }

func (w *world) at(mono time.Duration, do func(*world)) {
	i, _ := slices.BinarySearchFunc(w.faults, int64(mono), func(f fault, at int64) int { return int(max(-1, min(f.at-at, 1))) })
	w.faults = slices.Insert(w.faults, i, fault{int64(mono), do})
}

func step(by time.Duration) func(*world) {
	return func(w *world) { w.offset, w.lastStep = w.offset+int64(by), w.mono }
}

// steppedNear reports whether the last step may have come between the loop's last look at the clock and a write.
func (w *world) steppedNear(mono int64) bool {
	return time.Duration(mono-w.lastStep).Abs() < 20*time.Microsecond
}

func stall(by time.Duration) func(*world) { return func(w *world) { w.mono += int64(by) } }

func (w *world) advance(by int64) {
	until := w.mono + by
	for len(w.faults) > 0 && w.faults[0].at <= max(until, w.mono) {
		f := w.faults[0]
		w.faults = w.faults[1:]
		w.mono = max(w.mono, f.at)
		f.do(w)
	}
	w.mono = max(w.mono, until)
}

// Now lets a fault strike between the two readings as well.
func (w *world) Now() (wall, mono int64) {
	if len(w.faults) == 0 || w.faults[0].at > w.mono+w.readCost {
		w.mono += w.readCost
		return w.wall(), w.mono
	}
	w.advance(w.readCost / 2)
	wall = w.wall()
	w.advance(w.readCost / 2)
	return wall, w.mono
}

func (w *world) Sleep(d time.Duration) {
	w.longestSleep = max(w.longestSleep, d)
	w.transmit()
	w.advance(int64(d) + w.wakeLatency)
}

func (w *world) Orphaned() bool  { return false }
func (w *world) UARTReady() bool { return !w.unplugged }

func (w *world) UARTQueued() bool { return len(w.queued) > 0 }

func (w *world) WriteUART(p []byte) int {
	w.advance(w.readCost)
	if w.unplugged {
		return 0
	}
	if w.queued = append(w.queued, p...); !w.portAsleep {
		w.transmit()
	}
	return len(p)
}

// transmit is the UART's driver, or for a port that is asleep the kernel's worker.
func (w *world) transmit() {
	if len(w.queued) == 0 {
		return
	}
	w.tx.Send(w.mono+w.uartDelay, w.queued)
	for i, b := range w.queued {
		w.receiveByte(b, w.wall()+w.uartDelay+int64(i)*100_000)
	}
	w.queued = w.queued[:0]
}

func (w *world) Write(mask, high uint32) bool {
	w.advance(w.readCost)
	if mask == 0 {
		return true
	}
	delay := w.drive(mask, high)
	for i, listener := range w.listeners {
		if line := w.config.Outputs[i].Line; mask&line != 0 {
			listener.level(w.mono+delay, w.wall()+delay, high&line != 0)
		}
	}
	if mask&harpLine != 0 {
		w.uart.level(w.mono, w.wall(), high&harpLine != 0)
	}
	if mask&irigLine == 0 {
		return true
	}
	level := high&irigLine != 0
	if level == (high&invertedLine != 0) || mask&invertedLine == 0 {
		w.t.Fatalf("the inverted line is not the opposite of the plain one: mask %b, high %b", mask, high)
	}
	switch {
	case level && !w.high:
		if gap := w.mono - w.current.fall; w.current.fall != 0 && gap < second/20 {
			w.t.Fatalf("a pulse rose only %v after the last one fell", time.Duration(gap))
		}
		w.current = pulse{rise: w.mono, wall: w.wall() + delay}
	case !level && w.high:
		w.current.fall = w.mono
		w.receivePulse(w.current)
	}
	w.high = level
	return true
}

func (w *world) receivePulse(p pulse) {
	w.tally.onWire++
	if w.keep {
		w.pulses = append(w.pulses, p)
	}
	named, began, ok := w.decoder.pulse(p.wall, time.Duration(p.fall-p.rise))
	if !ok {
		return
	}
	w.tally.frames++
	if time.Duration(named.UnixNano()-began).Abs() > 101*time.Millisecond {
		w.t.Logf("a frame that began at %v names %v", time.Unix(0, began).UTC(), named)
		w.tally.wrongFrames++
		w.unflaggedIRIG++
	}
}

func (w *world) receiveByte(b byte, startWall int64) {
	w.bytes++
	if !w.parser.push(b) {
		return
	}
	seconds := w.parser.seconds
	if w.keep {
		w.packets = append(w.packets, packet{w.mono, startWall, seconds})
	}
	// The receiver now believes that second seconds+1 starts 672 µs after this byte did.
	believed := time.Unix(0, startWall+672_000)
	nearest := believed.Round(time.Second)
	wrong := seconds+1 != uint32(nearest.Unix()+2_082_844_800) || believed.Sub(nearest).Abs() > harpTolerance
	applied := w.atxmega.applies(seconds)

	w.tally.pico++
	if applied {
		w.tally.atxmega++
	}
	if wrong {
		w.unflaggedHarp++
		w.tally.wrongPico++
		if applied {
			w.tally.wrongATxmega++
		}
	}
}

func (w *world) checkRow(row framelog.Row) {
	w.tally.logged += row.Pulses.Sent
	if len(row.Notes) > 0 {
		w.tally.flagged += row.Pulses.Sent
	}
	if w.keep {
		w.rows = append(w.rows, row)
	}
	stepped := 0
	if row.Step != 0 {
		stepped = 1
	}
	if w.unflaggedHarp > row.Packets.Disturbed+stepped || w.unflaggedIRIG > row.Pulses.Disturbed {
		w.t.Fatalf("%d wrong Harp times and %d wrong IRIG frames, but the log says only\n%s%s",
			w.unflaggedHarp, w.unflaggedIRIG, framelog.Header, row.CSV())
	}
	w.unflaggedHarp, w.unflaggedIRIG = 0, 0
}

// run sends until the given monotonic time, and closes the log.
func (w *world) run(until time.Duration) {
	w.t.Helper()
	var r loop.Record
	for w.mono < int64(until) {
		if w.shared.Stop.Load() {
			w.loop.Run()
			until = 0
		} else {
			w.loop.SendSecond()
		}
		if w.high || w.uart.low {
			w.t.Fatal("a line was left active between two seconds")
		}
		w.uart.sampleUntil(w.mono + second)
		for number, ok := w.shared.Next(&r); ok; number, ok = w.shared.Next(&r) {
			shares := w.reader.Shares(number, &r)
			for i, listener := range w.listeners {
				listener.check(&r, &shares[i])
			}
			if w.further != nil {
				w.further.Add(&r, shares)
			}
			w.observer.Record(&r, shares...)
			w.builder.Add(number, &r)
			if w.keep {
				w.records = append(w.records, r)
			}
		}
	}
	w.builder.Flush("")
	if w.tally.logged != w.tally.onWire {
		w.t.Fatalf("the log counts %d pulses, but the wire carried %d", w.tally.logged, w.tally.onWire)
	}
	if w.longestSleep > time.Second/4 {
		w.t.Fatalf("the loop slept for %v", w.longestSleep)
	}
}

// record returns the record of the given second of the clock.
func (w *world) record(clock string) loop.Record {
	w.t.Helper()
	for _, r := range w.records {
		if time.Unix(r.Second, 0).UTC().Format(time.TimeOnly) == clock {
			return r
		}
	}
	w.t.Fatalf("no record of %s", clock)
	return loop.Record{}
}

func (w *world) notes() (all []string) {
	for _, row := range w.rows {
		all = append(all, row.Notes...)
	}
	return all
}
