package schedule

import (
	"time"

	"github.com/rigclock/rigclock/timecode/irig"
)

// irigB is IRIG-B as a level shift.
type irigB struct{}

func (irigB) Edges(s Second, edges []time.Duration) []time.Duration {
	control := irig.Control{Quality: s.Quality}
	if s.Leap != NoLeap && s.Unix%secondsPerDay >= secondsPerDay-59 {
		control.LeapPending, control.LeapDeletes = true, s.Leap == LeapDelete
	}
	for bit, symbol := range irig.EncodeB(time.Unix(s.Unix, 0), control) {
		rise := time.Duration(bit) * irig.BitTimeB
		edges = append(edges, rise, rise+symbol.Width()/(time.Second/irig.BitTimeB))
	}
	return edges
}

// Rule needs no guard like that of IRIG-H. Every frame starts at its bit 0, so the
// markers of the next one never fit on to a frame that was broken off.
func (irigB) Rule() Rule {
	return Rule{
		Item: "frame", Items: 1, MostEdges: 2 * len(irig.FrameB{}), Word: true,
		// The widths are 3 ms apart, so each stays nearest to its own.
		StartWithin: 100 * time.Microsecond, Within: time.Millisecond, LeastIdle: 500 * time.Microsecond,
		Doubtful: irig.BitTimeB / 20, // the tolerance of NIST's decoder
	}
}
