package loop

import (
	"math/bits"
	"time"

	"github.com/rigclock/rigclock/timecode/harp"
)

const (
	byteTime = int64(harp.ByteTime)
	lastByte = len(harp.Packet{}) - 1
	// leadingBytes is the time that the first five bytes take, back to back.
	leadingBytes = int64(lastByte) * byteTime
	// headLead puts the first five bytes of a split packet 850 µs into the second, about where an ATxmega begins.
	headLead = int64(time.Second - harp.LastByteLead - 850*time.Microsecond)
	// headWithin is how late they may be. Their time means nothing to most receivers.
	headWithin = int64(10 * time.Millisecond)
	// idleTime is longer than the line stays high inside a packet.
	idleTime = byteTime + bitTime/2
)

// stage is what comes next for a packet.
type stage uint8

const (
	finished    stage = iota
	packetDue         // all six bytes
	headDue           // the first five of a split packet
	lastByteDue       // which must now be sent, come what may
	watched           // the UART has the last byte, and its pin will show when that left
)

// packet is the Harp packet in hand. It is sent whole or not at all: receivers have no
// time-out, and would take the next packet's bytes as the rest of a cut-off one.
//
// A packet belongs to the second after it. It can begin while the second before is
// still being played, and is then written up in Loop.coming.
type packet struct {
	record  *Record
	stage   stage
	allowed bool // by the header rule
	mayGoOn bool // to the next second's packet
	// pinMoves is whether the UART's pin has ever shown a packet. Until then, its silence says nothing of one.
	pinMoves bool
}

func (l *Loop) planPacket(r *Record, second int64) {
	*r = Record{Second: second}
	p := &l.packet
	p.record, p.stage = r, finished
	if !l.config.sendsHarp() {
		return
	}
	r.Bytes, r.LastByte.Due, p.allowed = l.config.Schedule.Packet(second)
	if p.stage = packetDue; l.config.HarpSplit {
		p.stage = headDue
	}
}

// takeUpPacket starts the next second's record with its packet.
func (l *Loop) takeUpPacket() {
	p, r := &l.packet, &l.record
	if p.record == &l.coming && (p.stage == lastByteDue || l.coming.Packet != Off) {
		*r, p.record = l.coming, r
		return
	}
	l.planPacket(r, l.next)
	if p.stage == headDue && l.clock.now() > r.LastByte.Due-headLead+headWithin {
		r.Packet, p.stage = l.gap, finished
	}
}

// packetUnderWay reports whether some of the next second's packet is on the wire. That second must then be played.
func (l *Loop) packetUnderWay() bool {
	return l.packet.record == &l.coming && (l.packet.stage == lastByteDue || l.coming.Packet.OnWire())
}

// packetOwed reports whether the second being played must wait for the packet.
func (l *Loop) packetOwed() bool {
	p := &l.packet
	return p.stage == headDue || p.stage == watched || p.stage != finished && p.record == &l.record
}

// nextPacket returns the next write of a packet.
func (l *Loop) nextPacket() appointment {
	p := &l.packet
	if p.stage == watched && l.tx.line == 0 {
		l.judgeByPin()
	}
	if l.clock.stepped && (p.stage == packetDue || p.stage == headDue) {
		p.record.Packet, p.stage = ClockStep, finished
	}
	if p.stage == finished && p.record == &l.record && p.mayGoOn && !l.clock.stepped {
		l.planPacket(&l.coming, l.record.Second+1)
	}

	due, window := p.record.LastByte.Due, l.window.length()
	switch {
	case p.stage == finished || p.stage == watched:
		return noAppointment
	case p.stage == headDue:
		due, window = due-headLead, l.window.usual
	case l.config.HarpLine != 0:
		due -= listenTime
	case p.stage == packetDue:
		due -= leadingBytes
	}
	return appointment{due, due - window}
}

func (l *Loop) sendPacket(due int64) {
	p, r := &l.packet, l.packet.record
	was := p.stage
	p.stage = finished
	switch {
	case was != lastByteDue && r == &l.coming && l.stopping():
	case !p.allowed:
		r.Packet = HeaderRule
	case l.config.HarpLine != 0:
		r.Packet = l.bangPacket(r)
	case !l.machine.UARTReady(): // behind bytes that still wait, these would leave at an unknown time
		r.Packet = WriteFault
	case was == lastByteDue:
		l.spin(due)
		r.Packet = l.writeEnd(r, r.Bytes[lastByte:])
	case was == headDue:
		if r.Packet = l.mayStart(l.spin(due)-due > headWithin); r.Packet == Sent {
			r.Packet = l.writeHead(r)
		}
	default:
		if r.Packet = l.mayStart(l.spin(due)-due > int64(l.config.HarpMaxLateness)); r.Packet == Sent {
			r.Packet = l.writeEnd(r, r.Bytes[:])
		}
	}
}

// mayStart decides, at the last moment, whether a packet goes out.
func (l *Loop) mayStart(tooLate bool) Outcome {
	switch {
	case l.clock.stepped:
		return ClockStep
	case tooLate:
		return TooLate
	default:
		return Sent
	}
}

// writeHead returns Off if the packet's fate is still open.
func (l *Loop) writeHead(r *Record) Outcome {
	if l.machine.WriteUART(r.Bytes[:lastByte]) < lastByte {
		return WriteFault
	}
	r.HeadAt, l.packet.stage = l.clock.now(), lastByteDue
	return Off
}

// writeEnd writes bytes that end the packet, and judges it by what the UART's driver says.
func (l *Loop) writeEnd(r *Record, bytes []byte) Outcome {
	taken := l.machine.WriteUART(bytes)
	if taken == 0 {
		return WriteFault
	}
	// The driver may only have queued them, for a worker or an adapter to send later. The first
	// bit can also leave before the system call returns, so the call gets a byte's time of grace.
	ahead := int64(len(bytes)-1) * byteTime
	limit := r.LastByte.Due - ahead + int64(l.config.HarpMaxLateness) + byteTime
	now := l.clock.now()
	patience := min(limit, l.nextEdge(now).due-rehearsalLead)
	queued := l.machine.UARTQueued()
	for queued && now < patience {
		queued, now = l.machine.UARTQueued(), l.clock.now()
	}
	r.LastByte.At = now + ahead

	if taken < len(bytes) || queued || r.HeadAt != 0 && l.clock.stepped {
		return Disturbed
	}
	if l.config.Readable&TXLine != 0 {
		slack := min(int64(l.config.HarpMaxLateness), int64(time.Millisecond)) + byteTime
		l.tx = watch{line: TXLine, from: r.LastByte.Due - ahead, until: r.LastByte.At + byteTime + idleTime + slack, hold: idleTime}
		l.packet.stage = watched
	}
	if now > limit {
		return Disturbed
	}
	return Sent
}

// judgeByPin lets the UART's pin overrule its driver. The line's last rise
// is a known number of bits after the last byte's start bit.
func (l *Loop) judgeByPin() {
	p, r, tx := &l.packet, l.packet.record, &l.tx
	p.stage = finished
	toLastRise := int64(1+bits.Len8(^r.Bytes[lastByte])) * bitTime
	s := &l.config.Schedule
	limit := r.LastByte.Due + int64(max(s.HarpLead-s.Lead, 0)+l.config.HarpMaxLateness)

	rise, _ := tx.sighting()
	p.pinMoves = p.pinMoves || tx.rose != 0
	r.PacketStuck = tx.rose == 0 && tx.blindest < r.LastByte.Due+toLastRise-tx.from // else all of it may have gone unseen
	switch {
	case rise.Seen():
		r.StartBit = Sighting{rise.At - toLastRise, rise.Within}
		r.LastByte.At = r.StartBit.At
		if r.Packet = Sent; r.StartBit.At > limit {
			r.Packet = Disturbed
		}
	case p.pinMoves && (r.PacketStuck || tx.lastLow-toLastRise > limit):
		r.LastByte.At, r.Packet = max(r.LastByte.At, tx.lastLow-toLastRise), Disturbed
	}
}
