package harpcheck

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/rigclock/rigclock/link/harp"
	timecode "github.com/rigclock/rigclock/timecode/harp"
)

// Report is what a check found. The JSON names are published in docs/links/harp.md.
type Report struct {
	WhoAmI       uint16  `json:"who_am_i"`
	Name         string  `json:"name"`
	Hardware     string  `json:"hardware_version"`
	Firmware     string  `json:"firmware_version"`
	Generator    bool    `json:"clock_generator"`
	Synchronised *bool   `json:"synchronised"` // as the device says; nil if it does not
	HarpTime     float64 `json:"harp_time"`
	Offset       float64 `json:"offset_seconds"` // positive if the device is ahead
	Uncertainty  float64 `json:"uncertainty_seconds"`
	Following    bool    `json:"following"`
	Verdict      string  `json:"verdict"`

	options                   Options
	stamp                     harp.Timestamp
	at                        time.Time // this machine's clock at stamp
	offset, uncertainty, jump time.Duration
}

const (
	// maxUncertainty leaves room for an FTDI adapter, which holds a reply for up to 16 ms.
	maxUncertainty = 25 * time.Millisecond
	// No device has been switched on for this long.
	maxUptime = 10 * 365 * 24 * time.Hour
)

func (r *Report) agrees(offset time.Duration) bool {
	return offset.Abs()-r.uncertainty <= r.options.Tolerance
}

func (r *Report) neverSet() bool { return r.stamp.Duration() < maxUptime && !r.agrees(r.offset) }

func (r *Report) judge() {
	r.HarpTime, r.Offset, r.Uncertainty = r.stamp.Duration().Seconds(), r.offset.Seconds(), r.uncertainty.Seconds()
	const checkCable = "Check the clock cable, and that 'rigclock status' on the Pi shows the Harp clock being sent."
	otherEpoch, otherName := timecode.EpochUnix, "unix"
	if r.options.Epoch == timecode.EpochUnix {
		otherEpoch, otherName = timecode.Epoch1904, "1904"
	}

	switch {
	case r.neverSet():
		r.Verdict = "No: the device was never synchronised, and counts from when it was switched on. " + checkCable
	case r.stamp.Time(otherEpoch, r.at).Sub(r.at).Abs() < 24*time.Hour:
		r.Verdict = "No: the device counts from another epoch. If that is intended, run again with --epoch " + otherName + "."
	case r.Synchronised != nil && !*r.Synchronised:
		r.Verdict = "No: the device says that it is not synchronised, so its clock will drift. " + checkCable
	case r.jump > max(maxJump, r.options.Tolerance):
		r.Verdict = fmt.Sprintf("No: the offset moved by at least %s during the check. "+
			"Look for a bad clock cable or a second generator, and try again.", span(r.jump))
	case !r.agrees(r.offset):
		r.Verdict = fmt.Sprintf("No: the device's clock is %s from this machine's, and the tolerance is %s. "+
			"If this machine's own clock is right, the device follows another, or none. %s",
			span(r.offset), span(r.options.Tolerance), checkCable)
	case r.uncertainty > max(maxUncertainty, r.options.Tolerance):
		r.Verdict = "Cannot tell: the device's replies are too slow to time. Connect it directly, or raise --tolerance."
	case r.Generator:
		r.Following, r.Verdict = true, "Yes: the device agrees with this machine's clock. It is a clock generator, so it ignores any clock cable."
	case r.Synchronised == nil:
		r.Following, r.Verdict = true, "Yes: the device agrees with this machine's clock, though it cannot say whether it is still receiving it."
	default:
		r.Following, r.Verdict = true, "Yes: the device is following this machine's clock."
	}
}

// String returns the report as a few lines for a terminal.
func (r Report) String() string {
	var b strings.Builder
	line := func(label, format string, args ...any) {
		fmt.Fprintf(&b, "%-14s%s\n", label, fmt.Sprintf(format, args...))
	}
	// %q, so that a device's name cannot send commands to the terminal.
	line("Device", "%q, WhoAmI %d, hardware %s, firmware %s", r.Name, r.WhoAmI, cmp.Or(r.Hardware, "unknown"), cmp.Or(r.Firmware, "unknown"))
	switch {
	case r.Synchronised == nil:
		line("Synchronised", "unknown (its firmware does not say)")
	case !*r.Synchronised:
		line("Synchronised", "no")
	case r.Generator:
		line("Synchronised", "yes (clock generator)")
	default:
		line("Synchronised", "yes")
	}
	if r.neverSet() {
		line("Harp time", "%.6f (not a date)", r.HarpTime)
	} else {
		line("Harp time", "%.6f (%s)", r.HarpTime, r.stamp.Time(r.options.Epoch, r.at).Format("2006-01-02 15:04:05.000000 UTC"))
		sign, side := "+", "ahead of"
		if r.offset < 0 {
			sign, side = "-", "behind"
		}
		line("Offset", "%s%s ± %s (%s this machine)", sign, span(r.offset), span(r.uncertainty), side)
	}
	return b.String() + "\n" + r.Verdict + "\n"
}

// span shows the size of a duration.
func span(d time.Duration) string {
	if d = d.Abs(); d < time.Second {
		return fmt.Sprintf("%.3f ms", d.Seconds()*1e3)
	}
	return fmt.Sprintf("%.6f s", d.Seconds())
}
