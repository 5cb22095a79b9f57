package irig

import "time"

// BitTimeB is the time from one pulse of IRIG-B to the next. Its pulses are a hundredth
// as long as those of IRIG-H.
const BitTimeB = 10 * time.Millisecond

// FrameB is one second of IRIG-B, in the order sent.
type FrameB [100]Symbol

// The values of Control.Quality that state no bound.
const (
	QualityLocked = 0
	QualityFailed = 15
)

// Control is the part of IEEE 1344's control bits that a sender of UTC needs.
// Those for daylight saving and the time zone are always 0.
type Control struct {
	// LeapPending is set for the 59 s before a leap second, and LeapDeletes if it takes a second away.
	LeapPending, LeapDeletes bool
	// Quality is QualityLocked, QualityFailed, or a code from QualityWithin.
	Quality uint8
}

// QualityWithin returns the quality of a clock that is not locked, but within bound of UTC:
// 1 for 1 ns, and one more for each factor of ten, up to 10 s.
func QualityWithin(bound time.Duration) uint8 {
	for code, limit := uint8(1), time.Nanosecond; limit <= 10*time.Second; code, limit = code+1, limit*10 {
		if bound <= limit {
			return code
		}
	}
	return QualityFailed
}

// EncodeB returns the frame whose bit 0 rises at start, which is taken in UTC and to the
// whole second. It has the year, the control bits with even parity, and the second of the day.
func EncodeB(start time.Time, control Control) FrameB {
	const leapPending, leapDeletes, quality, parity = 60, 61, 71, 75
	var f FrameB
	put := func(first, bits, value int) {
		for i := range bits {
			f[first+i] = Symbol(value >> i & 1)
		}
	}
	asH := Encode(start, Status{})
	copy(f[:], asH[:])
	for bit := 69; bit < len(f); bit += 10 {
		f[bit] = Marker
	}
	if control.LeapPending {
		f[leapPending] = One
	}
	if control.LeapDeletes {
		f[leapDeletes] = One
	}
	put(quality, 4, int(control.Quality))
	for _, s := range f[:parity] {
		if s == One {
			f[parity] ^= One
		}
	}
	hour, minute, second := start.UTC().Clock()
	ofDay := (hour*60+minute)*60 + second
	put(80, 9, ofDay)
	put(90, 8, ofDay>>9)
	return f
}
