package label

import (
	"slices"
	"time"

	"github.com/rigclock/rigclock/timecode/irig"
)

// Sender says how a sender departs from UTC. The zero value is today's sender.
type Sender struct {
	Zone        *time.Location // nil is UTC
	DayFromZero bool
}

// field is a range of a frame's bits, with the reserved bits and markers within it.
type field struct{ first, last int }

var (
	secondField = field{1, 8}
	minuteField = field{10, 17}
	hourField   = field{20, 26}
	dayField    = field{30, 41}
	statusField = field{42, 48}
	dateField   = field{30, 58}
)

func (f field) has(bit int) bool { return bit >= f.first && bit <= f.last }

// timeBits are the bits that are 1 at some time.
var timeBits = func() (used [irig.FrameBits]bool) {
	for n := range 366 {
		t := time.Date(2000+n%100, time.January, n, n%24, n%60, n%60, 0, time.UTC)
		for bit, s := range irig.Encode(t, irig.Status{}) {
			used[bit] = used[bit] || s == irig.One
		}
	}
	return used
}()

// wallFrame returns the frame that shows a wall-clock time, given as if it were UTC.
func (s Sender) wallFrame(wall int64) irig.Frame {
	t := time.Unix(wall, 0).UTC()
	frame := irig.Encode(t, irig.Status{})
	if s.DayFromZero {
		dayBefore := irig.Encode(t.AddDate(0, 0, -1), irig.Status{})
		for bit := dayField.first; bit <= dayField.last; bit++ {
			frame[bit] = dayBefore[bit]
			if t.YearDay() == 1 && !irig.IsMarker(bit) {
				frame[bit] = irig.Zero
			}
		}
	}
	return frame
}

func (s Sender) wall(unix int64) int64 {
	if s.Zone == nil {
		return unix
	}
	_, offset := time.Unix(unix, 0).In(s.Zone).Zone()
	return unix + int64(offset)
}

// instants returns the Unix times at which the sender's wall clock shows wall: two
// in the hour that comes twice when summer time ends.
func (s Sender) instants(wall int64) (unix []int64) {
	const day = 86400
	for _, near := range []int64{wall - day, wall + day} {
		t := wall - (s.wall(near) - near)
		if s.wall(t) == wall && (unix == nil || unix[0] != t) {
			unix = append(unix, t)
		}
	}
	return unix
}

// Timeline gives every pulse a time and a place in a frame.
type Timeline struct {
	// Offset turns Pulse.Second into Unix seconds.
	Offset int64
	// Phase is the second of the minute at which frames start.
	Phase int64
}

// Bit returns the place in its frame of the pulse with the given Second.
func (t Timeline) Bit(second int64) int { return mod60(second + t.Offset - t.Phase) }

func mod60(n int64) int { return int((n%irig.FrameBits + irig.FrameBits) % irig.FrameBits) }

// Contradictions reports for each pulse whether its symbol is not the one that s sends on t.
func (s Sender) Contradictions(t Timeline, pulses []Pulse) []bool {
	wrong := make([]bool, len(pulses))
	var frame irig.Frame
	var frameStart int64
	for i, p := range pulses {
		bit := t.Bit(p.Second)
		if start := p.Second + t.Offset - int64(bit); i == 0 || start != frameStart {
			frameStart, frame = start, s.wallFrame(s.wall(start))
		}
		wrong[i] = contradicts(&frame, bit, p.Symbol)
	}
	return wrong
}

func (s Sender) agrees(t Timeline, pulses []Pulse) bool {
	return !slices.Contains(s.Contradictions(t, pulses), true)
}

func contradicts(frame *irig.Frame, bit int, s irig.Symbol) bool {
	switch {
	case statusField.has(bit):
		return s == irig.Marker
	case s == Long:
		return frame[bit] == irig.Zero
	default:
		return s != irig.Invalid && s != frame[bit]
	}
}

// impossible reports whether no frame at all has s at that bit.
func impossible(bit int, s irig.Symbol) bool {
	switch {
	case s == irig.Invalid:
		return false
	case irig.IsMarker(bit):
		return s != irig.Marker && s != Long
	case timeBits[bit] || statusField.has(bit):
		return s == irig.Marker
	default:
		return s != irig.Zero
	}
}
