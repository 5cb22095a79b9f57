package label

import (
	"slices"

	"github.com/rigclock/rigclock/timecode/irig"
)

// Coverage says how often the bits of the time were read.
type Coverage struct {
	// Framed says that the markers fit a frame. Without that there are no counts.
	Framed      bool
	Never, Once int
	// Lacking names the fields of the bits that were never read, if the markers fit in just one way.
	Lacking []string
}

// Cover returns the coverage of some pulses.
func Cover(pulses []Pulse) (c Coverage) {
	var start int64
	if start, c.Framed = frameStart(pulses); !c.Framed {
		return c
	}
	var reads [irig.FrameBits]int
	for _, p := range pulses {
		if p.Symbol != irig.Invalid {
			reads[mod60(p.Second-start)]++
		}
	}
	for bit, used := range timeBits {
		switch {
		case used && reads[bit] == 0:
			c.Never, c.Lacking = c.Never+1, append(c.Lacking, [...]string{"second", "minute", "hour", "day", "day", "year"}[bit/10])
		case used && reads[bit] == 1:
			c.Once++
		}
	}
	c.Lacking = slices.Compact(c.Lacking)
	for shift := int64(1); shift < irig.FrameBits; shift++ {
		if misfits(pulses, start+shift) == misfits(pulses, start) {
			c.Lacking = nil
		}
	}
	return c
}
