package serialsvc

import (
	"time"

	"github.com/rigclock/rigclock/daemon/internal/quality"
	"github.com/rigclock/rigclock/link/harp"
)

const (
	defaultControl = harp.CtrlAlive | harp.CtrlModeLED | harp.CtrlVisual | harp.CtrlHeartbeat
	// unsupportedMode is set in the reserved mode and in the deprecated speed mode.
	unsupportedMode = 1 << 1
)

// moment is all that the device knows of the world when it acts.
type moment struct {
	time    time.Time // by the device's own clock
	stamp   harp.Timestamp
	clock   quality.Reading
	sending bool
}

func (m moment) synchronised() bool { return m.sending && m.clock.State != quality.Unsynchronised }

// harpDevice is the behaviour that Device.md asks for, with no port and no clock.
// Its methods append what the device sends to out.
type harpDevice struct {
	whoAmI   uint16
	firmware [3]uint8

	control uint8
	second  uint32        // of the last tick
	state   quality.State // at the last tick
	payload [32]byte
}

func newHarpDevice(o HarpDeviceOptions, now moment) *harpDevice {
	return &harpDevice{
		whoAmI:   o.WhoAmI,
		firmware: firmwareVersion(o.Version),
		control:  defaultControl,
		second:   now.stamp.Seconds,
		state:    now.clock.State,
	}
}

func (d *harpDevice) active() bool { return d.control&harp.CtrlActive != 0 }

// reset returns to standby with replies on, ready for the next controller.
func (d *harpDevice) reset() { d.control = defaultControl }

func (d *harpDevice) answer(out []byte, request harp.Message, now moment) []byte {
	// Only devices send these. To answer them on a line that echoes would never end.
	if request.Error || request.Type == harp.Event {
		return out
	}
	r := registers[request.Address]
	ok := r.count > 0 && request.PayloadType == r.payloadType
	var dump, reset bool
	if ok && request.Type == harp.Write {
		ok = r.write != refused && len(request.Payload) == r.size()
		if ok && r.write == obeyed {
			ok, dump, reset = d.obey(request.Address, request.Payload[0])
		}
	}

	if d.control&harp.CtrlMute == 0 {
		reply := d.message(request.Type, request.Address, now)
		reply.Error = !ok
		if !ok && (request.Type == harp.Read || r.count == 0) {
			reply.PayloadType, reply.Payload = request.PayloadType, nil
		}
		out = appendMessage(out, reply)
		if dump {
			out = d.dump(out, now)
		}
	}
	if reset {
		d.reset()
	}
	return out
}

// obey carries out a write to one of the two registers that take one, and says what must follow the reply.
func (d *harpDevice) obey(address, value uint8) (ok, dump, reset bool) {
	if address == harp.RegResetDevice {
		// The other bits need non-volatile memory or a boot loader, or are read-only.
		ok = value&^(resetToDefaults|resetName) == 0
		return ok, false, ok && value != 0
	}
	if value&unsupportedMode != 0 {
		return false, false, false
	}
	d.control = value &^ harp.CtrlDump
	return true, value&harp.CtrlDump != 0, false
}

func (d *harpDevice) dump(out []byte, now moment) []byte {
	for address := range registers {
		if registers[address].count > 0 {
			out = appendMessage(out, d.message(harp.Read, uint8(address), now))
		}
	}
	return out
}

// tick sends the events that are due. It is called at the start of each second, and may be called between.
func (d *harpDevice) tick(out []byte, now moment) []byte {
	newSecond, newState := now.stamp.Seconds != d.second, now.clock.State != d.state
	d.second, d.state = now.stamp.Seconds, now.clock.State
	if !d.active() {
		return out
	}
	// The event marks the second, however late this thread woke: Harp's tools check its fraction for 0.
	second := now
	second.stamp.Ticks = 0
	switch {
	case newSecond && d.control&harp.CtrlHeartbeat != 0:
		out = appendMessage(out, d.message(harp.Event, harp.RegHeartbeat, second))
	case newSecond && d.control&harp.CtrlAlive != 0:
		out = appendMessage(out, d.message(harp.Event, harp.RegTimestampSecond, second))
	}
	if newState {
		out = appendMessage(out, d.message(harp.Event, regClockState, now))
	}
	return out
}

func (d *harpDevice) message(t harp.MessageType, address uint8, now moment) harp.Message {
	return harp.Message{
		Type: t, Address: address, Port: harp.DevicePort,
		HasTimestamp: true, Timestamp: now.stamp,
		PayloadType: registers[address].payloadType, Payload: d.value(address, now),
	}
}

func appendMessage(out []byte, m harp.Message) []byte {
	out, _ = m.AppendBinary(out) // its types come from the register table, or from a request that decoded
	return out
}
