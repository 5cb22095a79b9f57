package inputs

import (
	"fmt"
	"slices"
	"time"
)

const (
	// farthestPulse is beyond any interrupt's delay. A stamp further from the second is a glitch, or the clock is off.
	farthestPulse = 100 * time.Microsecond
	fewestPulses  = 5
	mostPulses    = 31
)

// delay finds what to add to the kernel's stamps, from its stamps of the receiver's pulse. That edge
// comes on the true second and takes the same way, so its stamp is off by just as much as an input's:
// by the interrupt's delay, less the part of it by which chrony has set the clock behind.
type delay struct {
	errors []time.Duration
	pulse  uint64
}

// add takes the text of a PPS device's assert file.
func (d *delay) add(assert string) {
	var seconds, nanoseconds int64
	var pulse uint64
	if _, err := fmt.Sscanf(assert, "%d.%d#%d", &seconds, &nanoseconds, &pulse); err != nil || pulse == d.pulse {
		return
	}
	d.pulse = pulse
	stamp := time.Unix(seconds, nanoseconds)
	if late := stamp.Sub(stamp.Round(time.Second)); late.Abs() <= farthestPulse {
		d.errors = append(d.errors[max(0, len(d.errors)+1-mostPulses):], late)
	}
}

// correction is nil until enough pulses have come. When they stop, it holds.
func (d *delay) correction() *time.Duration {
	if len(d.errors) < fewestPulses {
		return nil
	}
	return new(-slices.Sorted(slices.Values(d.errors))[len(d.errors)/2])
}
