package harplog

import (
	"fmt"
	"time"

	"github.com/rigclock/rigclock/link/harp"
	timecode "github.com/rigclock/rigclock/timecode/harp"
)

// The span of believable dates, in Unix seconds. No Harp device is older than its
// start, and a count from 1904, misread as one from 1970, falls after its end.
const (
	earliest = 946_684_800 // 2000-01-01
	latest   = earliest - int64(timecode.Epoch1904)
)

// calendar gives timestamps their dates, and counts those that have none.
type calendar struct {
	epoch      timecode.Epoch
	neverSet   int64
	otherEpoch int64
}

func believable(unix int64) bool { return unix >= earliest && unix < latest }

// date does not unwrap the count: a small one is far more likely to come from a
// device that was never synchronised than from after February 2040.
func (c *calendar) date(stamp harp.Timestamp) (time.Time, bool) {
	seconds := int64(stamp.Seconds)
	switch {
	case believable(seconds + int64(c.epoch)):
		return time.Unix(int64(c.epoch), 0).UTC().Add(stamp.Duration()), true
	case seconds >= earliest:
		c.otherEpoch++
	default:
		c.neverSet++
	}
	return time.Time{}, false
}

func (c *calendar) warnings() (warnings []string) {
	if c.neverSet > 0 {
		warnings = append(warnings, fmt.Sprintf("no UTC for %s too small to be a date: the device had not been synchronised "+
			"since it was switched on; check its clock cable with 'rigclock harp check'", count(c.neverSet, "timestamp")))
	}
	if c.otherEpoch > 0 {
		other := "unix"
		if c.epoch == timecode.EpochUnix {
			other = "1904"
		}
		warnings = append(warnings, fmt.Sprintf("no UTC for %s that would be a date only from another epoch: try --epoch %s",
			count(c.otherEpoch, "timestamp"), other))
	}
	return warnings
}
