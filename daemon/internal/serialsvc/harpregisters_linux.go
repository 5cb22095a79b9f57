package serialsvc

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/quality"
	"github.com/rigclock/rigclock/link/harp"
)

// The application registers. Their addresses are published in docs/links/harp.md.
const (
	regClockState = 32 // a quality.State
	regErrorBound = 33 // microseconds, rounded up
	regStratum    = 34
)

const (
	deviceName        = "rigclock"
	unknownErrorBound = math.MaxUint32
	// The release of Device.md that the device follows.
	protocolMajor, protocolMinor = 1, 13
)

// Bits of harp.RegResetDevice.
const (
	resetToDefaults    = 1 << 0
	resetName          = 1 << 3
	bootedWithDefaults = 1 << 6
)

// access is what a write to a register does.
type access uint8

const (
	refused access = iota // an error reply
	ignored               // a reply with the unchanged value, as Device.md asks of optional registers
	obeyed
)

type register struct {
	payloadType harp.PayloadType
	count       int // 0 if there is no such register
	write       access
}

func (r register) size() int { return r.count * r.payloadType.Size() }

var registers = [256]register{
	harp.RegWhoAmI:          {harp.U16, 1, refused},
	harp.RegHardwareMajor:   {harp.U8, 1, refused},
	harp.RegHardwareMinor:   {harp.U8, 1, refused},
	harp.RegAssemblyVersion: {harp.U8, 1, refused},
	harp.RegCoreMajor:       {harp.U8, 1, refused},
	harp.RegCoreMinor:       {harp.U8, 1, refused},
	harp.RegFirmwareMajor:   {harp.U8, 1, refused},
	harp.RegFirmwareMinor:   {harp.U8, 1, refused},
	harp.RegTimestampSecond: {harp.U32, 1, refused}, // as in the ATxmega core while its clock is locked
	harp.RegTimestampMicro:  {harp.U16, 1, refused},
	harp.RegOperationCtrl:   {harp.U8, 1, obeyed},
	harp.RegResetDevice:     {harp.U8, 1, obeyed},
	harp.RegDeviceName:      {harp.U8, 25, ignored},
	harp.RegSerialNumber:    {harp.U16, 1, ignored},
	harp.RegClockConfig:     {harp.U8, 1, ignored},
	harp.RegTimestampOffset: {harp.U8, 1, ignored},
	harp.RegUID:             {harp.U8, 16, refused},
	harp.RegTag:             {harp.U8, 8, refused},
	harp.RegHeartbeat:       {harp.U16, 1, refused},
	harp.RegVersion:         {harp.U8, 32, refused},
	regClockState:           {harp.U8, 1, refused},
	regErrorBound:           {harp.U32, 1, refused},
	regStratum:              {harp.U8, 1, refused},
}

// value returns a register's bytes, which are valid until the next call.
func (d *harpDevice) value(address uint8, now moment) []byte {
	clear(d.payload[:])
	b := d.payload[:]
	switch address {
	case harp.RegDeviceName:
		copy(b, deviceName)
	case harp.RegVersion:
		b[0], b[1] = protocolMajor, protocolMinor
		copy(b[3:], d.firmware[:])
	default:
		binary.LittleEndian.PutUint32(b, d.number(address, now))
	}
	return b[:registers[address].size()]
}

func (d *harpDevice) number(address uint8, now moment) uint32 {
	switch address {
	case harp.RegWhoAmI:
		return uint32(d.whoAmI)
	case harp.RegCoreMajor:
		return protocolMajor
	case harp.RegCoreMinor:
		return protocolMinor
	case harp.RegFirmwareMajor:
		return uint32(d.firmware[0])
	case harp.RegFirmwareMinor:
		return uint32(d.firmware[1])
	case harp.RegTimestampSecond:
		return now.stamp.Seconds
	case harp.RegTimestampMicro:
		return uint32(now.stamp.Ticks)
	case harp.RegOperationCtrl:
		return uint32(d.control)
	case harp.RegResetDevice:
		return bootedWithDefaults
	case harp.RegClockConfig:
		// Device.md has a generator always claim to be synchronised. So while the
		// clock is not to be trusted, the device does not call itself a generator.
		return harp.ClockLocked | harp.ClockCanGenerate | bitIf(now.synchronised(), harp.ClockGenerator)
	case harp.RegHeartbeat:
		return bitIf(d.active(), harp.HeartbeatActive) | bitIf(now.synchronised(), harp.HeartbeatSynchronised)
	case regClockState:
		return uint32(now.clock.State)
	case regErrorBound:
		if now.clock.State == quality.Unsynchronised {
			return unknownErrorBound
		}
		return uint32(min(math.Ceil(float64(now.clock.ErrorBound)/float64(time.Microsecond)), unknownErrorBound))
	case regStratum:
		return uint32(now.clock.Stratum)
	default:
		return 0
	}
}

func bitIf(set bool, bit uint32) uint32 {
	if set {
		return bit
	}
	return 0
}

// firmwareVersion takes the three numbers from a version such as 0.1.0+git…
func firmwareVersion(version string) (v [3]uint8) {
	_, _ = fmt.Sscanf(version, "%d.%d.%d", &v[0], &v[1], &v[2]) // a development build is 0.0.0
	return v
}
