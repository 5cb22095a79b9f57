package schedule

import (
	"time"

	"github.com/rigclock/rigclock/timecode/irig"
)

// irigH remembers its last frame, to encode it once and not sixty times.
type irigH struct {
	encoded Second
	frame   irig.Frame
}

func (h *irigH) Edges(s Second, edges []time.Duration) []time.Duration {
	if start := (Second{Unix: FrameStart(s.Unix), Status: s.Status}); start != h.encoded || h.frame[0] != irig.Marker {
		h.encoded, h.frame = start, irig.Encode(time.Unix(start.Unix, 0), s.Status)
	}
	return append(edges, 0, h.frame[Bit(s.Unix)].Width())
}

func (*irigH) Rule() Rule {
	// A width that is off by this much is still on the right side of a decoder's limits,
	// and a gap this long keeps two pulses apart even for a camera.
	const limit = 100 * time.Millisecond
	return Rule{Item: "pulse", Items: 1, MostEdges: 2, StartWithin: limit, Within: limit, LeastIdle: limit}
}
