package loop

import (
	"cmp"
	"slices"
	"time"

	"github.com/rigclock/rigclock/timecode/harp"
)

// Offset is how long after the receiver's pulse something marked the second. It is zero if that is not known.
type Offset struct {
	After  time.Duration
	Within time.Duration // either way
}

// Known reports whether there is an offset.
func (o Offset) Known() bool { return o != Offset{} }

// offset returns that of an edge whose place is the given time before the second.
func (r *Record) offset(edge Sighting, ahead time.Duration) Offset {
	if !edge.Seen() || !r.PPS.Seen() {
		return Offset{}
	}
	return Offset{After: time.Duration(edge.At-r.PPS.At) + ahead, Within: edge.Within + r.PPS.Within}
}

// ClockOffset returns that of the system clock's second.
func (r *Record) ClockOffset() Offset {
	return r.offset(Sighting{At: r.Second * int64(time.Second)}, 0)
}

// PulseOffset returns that of IRIG-H.
func (r *Record) PulseOffset() Offset {
	if !r.Pulse.OnWire() {
		return Offset{}
	}
	return r.offset(r.Mark, 0)
}

// PacketOffset returns that of the Harp packet.
func (r *Record) PacketOffset() Offset { return r.offset(r.StartBit, harp.LastByteLead) }

// Typical returns the median of some offsets and of their resolutions, and their scatter: the
// standard deviation, as estimated from the median absolute deviation. It leaves out those not known.
func Typical(offsets []Offset) (typical Offset, scatter time.Duration, known int) {
	offsets = slices.DeleteFunc(slices.Clone(offsets), func(o Offset) bool { return !o.Known() })
	if len(offsets) == 0 {
		return Offset{}, 0, 0
	}
	medianOf := func(value func(Offset) time.Duration) time.Duration {
		slices.SortFunc(offsets, func(a, b Offset) int { return cmp.Compare(value(a), value(b)) })
		return value(offsets[len(offsets)/2])
	}
	typical.After = medianOf(func(o Offset) time.Duration { return o.After })
	typical.Within = medianOf(func(o Offset) time.Duration { return o.Within })
	deviation := medianOf(func(o Offset) time.Duration { return (o.After - typical.After).Abs() })
	return typical, deviation * 1483 / 1000, len(offsets)
}
