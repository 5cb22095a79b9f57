// Package loop is the real-time loop that drives every output.
//
// It never allocates, locks, logs or waits for another thread. All that it knows of
// the world is a [Machine], so that a simulated one can put it through a year of faults.
// Its rule: what reaches the wire is right, or is missing or late and recorded as such.
package loop

import (
	"time"

	"github.com/rigclock/rigclock/daemon/internal/quality"
	"github.com/rigclock/rigclock/daemon/internal/schedule"
	"github.com/rigclock/rigclock/timecode/irig"
)

// Machine is the loop's clock and its pins.
type Machine interface {
	// Now reads the wall clock and then the monotonic clock, in nanoseconds.
	Now() (wall, mono int64)
	// Sleep sleeps on the monotonic clock. It may return early.
	Sleep(time.Duration)
	// Write sets the lines in mask to their levels in high, and reports success.
	Write(mask, high uint32) bool
	// Read returns which of the lines in mask are high. Even with no line, it wakes the bus to the pins.
	Read(mask uint32) (high uint32)
	// UARTReady reports whether the UART is there and has nothing left to send.
	UARTReady() bool
	// WriteUART returns how many of the bytes the UART's driver took.
	WriteUART([]byte) int
	// UARTQueued reports whether the driver has yet to give those bytes to the hardware.
	UARTQueued() bool
	// Orphaned reports whether the supervisor has died.
	Orphaned() bool
}

const (
	// startMargin leaves time for the first second's packet.
	startMargin = int64(10 * time.Millisecond)
	// resumeWithin is the longest silence after a clock step.
	resumeWithin = int64(2*time.Second - time.Millisecond)
)

// Loop sends one second after another.
type Loop struct {
	config  Config // its Schedule follows the pulse
	machine Machine
	shared  *Shared

	clock    clock
	window   spinWindow
	readTime int64 // that the last look at the pins took
	woke     int64 // when the last sleep ended

	next     int64   // the second to send next
	shift    int64   // the sum of the steps taken
	leapDone int64   // the last second at which a leap second struck
	gap      Outcome // why the second before next was not played

	tracks      []track // Config.Outputs, and then IRIG-H if it is on
	irig        *track  // nil if it is off
	trace       tracer
	guard       schedule.Guard
	frameStart  int64
	frameStatus irig.Status

	packet   packet
	noise    noiseMap
	pps, tx  watch
	follower follower

	record Record
	coming Record // the next second's, in case its packet begins in this one
}

// New returns a loop that will start with the next second.
func New(config Config, machine Machine, shared *Shared, trace Trace) *Loop {
	l := &Loop{config: config, machine: machine, shared: shared, clock: clock{machine: machine}}
	l.window = spinWindow{least: int64(config.SpinMin), most: int64(config.SpinMax), peak: int64(config.SpinMax) / 2}
	clear(trace) // so that its pages are there
	l.trace.ring = trace
	for i, output := range config.Outputs {
		l.tracks = append(l.tracks, newTrack(output, config.SpinBudget, uint8(i), &l.trace))
	}
	if config.IRIGLine|config.InvertedLine != 0 {
		irigH := Output{Spec: schedule.Spec{Kind: schedule.IRIGH}, Line: config.IRIGLine, Inverted: config.InvertedLine}
		l.tracks = append(l.tracks, newTrack(irigH, 0, 0, nil))
		l.irig = &l.tracks[len(l.tracks)-1]
	}
	l.clock.calibrate()
	l.next = config.Schedule.SecondAt(l.clock.now()+startMargin) + 1
	return l
}

// Run sends until it is asked to stop or the supervisor dies. It leaves the lines idle.
func (l *Loop) Run() {
	for l.packetUnderWay() || !l.stopping() {
		l.SendSecond()
	}
}

// SendSecond sends the packet before the next second and the edges in it, and publishes their record.
func (l *Loop) SendSecond() {
	orders := l.shared.loadOrders()
	underWay := l.packetUnderWay()
	r := l.prepare(orders)

	current := l.config.Schedule.SecondAt(l.clock.now())
	leap := orders.Leap.Strikes(r.Second) && r.Second != l.leapDone
	switch {
	case underWay || orders.Send && !leap && current <= r.Second:
		if !l.playSecond(orders, underWay) {
			return
		}
	case !orders.Send:
		if !l.doze(r.Rise.Due + int64(irig.Marker.Width())) {
			return
		}
		r.Seconds = max(1, current-r.Second)
		l.skip(Off)
	case leap:
		// The kernel makes the step at its first tick after the second.
		if !l.doze(r.Rise.Due + int64(irig.Zero.Width())) {
			return
		}
		l.skip(LeapSecond)
	default:
		r.Seconds = current - r.Second
		l.skip(TooLate)
	}

	l.next += r.Seconds
	if l.clock.stepped && !l.packetUnderWay() {
		l.followStep(leap)
	}
	l.shared.publish(r)
}

// prepare plans the next second, and begins its record with what has become of its packet so far.
func (l *Loop) prepare(orders Orders) *Record {
	r := &l.record
	l.takeUpPacket()
	r.Seconds, r.Shift = 1, time.Duration(l.shift)
	r.State, r.ErrorBound = orders.State, orders.ErrorBound
	r.Lead, r.SpinWindow = l.config.Schedule.Lead, time.Duration(l.window.length())
	r.Rise.Due = l.config.Schedule.Start(r.Second)

	// A frame's status bits are all of one reading, which is taken once there is something to send.
	if start := schedule.FrameStart(r.Second); start != l.frameStart || l.gap == Off {
		l.frameStart, l.frameStatus = start, orders.Status
	}
	second := schedule.Second{Unix: r.Second, Leap: orders.Leap, Status: l.frameStatus, Quality: qualityCode(orders)}
	for i := range l.tracks {
		l.tracks[i].load(second, r.Rise.Due)
	}
	if l.irig != nil {
		r.Symbol, r.Fall.Due = irig.Classify(l.irig.edges[1]), r.Rise.Due+int64(l.irig.edges[1])
	}
	return r
}

// playSecond reports false if a stop came before any of the second was sent.
func (l *Loop) playSecond(orders Orders, begun bool) bool {
	r := &l.record
	l.trace.begin(l.shared.written.Load())
	if l.irig != nil && !l.guard.Allows(schedule.Bit(r.Second)) {
		l.irig.drop(Withheld)
	}
	l.expectPulse()
	l.packet.mayGoOn = orders.Send && (!orders.Leap.Strikes(r.Second+1) || r.Second+1 == l.leapDone)

	if !l.play(begun) {
		return false
	}
	r.Events = l.trace.count
	if l.irig != nil {
		l.recordIRIG()
	}
	r.PPS, r.PPSBlurred = l.pps.sighting()
	l.follow()
	l.gap = TooLate
	return true
}

func qualityCode(orders Orders) uint8 {
	switch orders.State {
	case quality.Locked:
		return irig.QualityLocked
	case quality.Holdover:
		return irig.QualityWithin(orders.ErrorBound)
	default:
		return irig.QualityFailed
	}
}

// recordIRIG puts the pulse in the record, and tells the guard.
func (l *Loop) recordIRIG() {
	r, t := &l.record, l.irig
	r.Pulse, r.PulseStuck = t.item.Outcome, t.item.Stuck
	if r.Rise.At = t.item.At; r.Rise.At != 0 {
		r.Fall.At = t.lastWrite
	}
	switch r.Pulse {
	case Sent:
		l.guard.Sent(r.Symbol == irig.Marker)
	case Disturbed:
		l.guard.Disturbed()
	default:
		l.guard.Break()
	}
}

// skip leaves out the record's seconds on every output.
func (l *Loop) skip(why Outcome) {
	r := &l.record
	r.Skipped, l.gap = why, why
	if l.irig != nil {
		r.Pulse = why
	}
	if l.config.sendsHarp() {
		r.Packet = why
	}
	l.guard.Break()
}

// followStep chooses where to go on after the clock was stepped: at the last second
// that still comes within resumeWithin. That leaves the longest allowed gap in the
// pulses, which shows a decoder where the step is.
func (l *Loop) followStep(leapDue bool) {
	step, earliest := l.clock.takeStep()
	r := &l.record
	r.Stepped, r.Step = true, time.Duration(step)
	r.Leap = leapDue && (r.Step.Abs()-time.Second).Abs() < time.Millisecond
	l.shift += step
	for i := range l.tracks {
		l.tracks[i].idleFrom += step
	}
	l.guard.Break()
	l.packet.record = nil

	l.next, l.gap = l.config.Schedule.SecondAt(earliest+resumeWithin), ClockStep
	if r.Leap {
		l.leapDone = r.Second
		l.next, l.gap = l.config.Schedule.SecondAt(l.clock.now())+1, LeapSecond
	}
}
