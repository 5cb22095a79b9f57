package schedule

import (
	"time"

	"github.com/rigclock/rigclock/timecode/harp"
)

const slowBits = 10 * len(harp.SlowWord{})

// harpSlow is the 1 kbaud Harp clock.
type harpSlow struct{ epoch harp.Epoch }

func (h harpSlow) Edges(s Second, edges []time.Duration) []time.Duration {
	word := harp.EncodeSlow(h.epoch.Seconds(time.Unix(s.Unix, 0)))
	high := true
	for bit := range slowBits {
		withStartAndStop := uint16(word[bit/10])<<1 | 1<<9
		if level := withStartAndStop>>(bit%10)&1 != 0; level != high {
			high, edges = level, append(edges, time.Duration(bit)*harp.SlowBitTime)
		}
	}
	return edges
}

// Rule keeps a broken word low to its end. Going on with its bits could give a number
// that is just a second off. This gives a framing error, and one that is years off.
func (harpSlow) Rule() Rule {
	return Rule{
		Item: "word", Items: 1, MostEdges: slowBits, Word: true, IdleHigh: true,
		StartWithin: 100 * time.Microsecond, Within: harp.SlowBitTime * 3 / 10, LeastIdle: 100 * time.Millisecond,
		SpoilUntil: time.Duration(slowBits) * harp.SlowBitTime,
	}
}
