package doctor

import (
	"cmp"
	"fmt"
	"math"
	"path"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/rigclock/rigclock/deploy/internal/system"
	"github.com/rigclock/rigclock/gpio"
)

// checkTuning looks at what holds now, since other programs write the same settings as setup does.
func (e *exam) checkTuning() Check {
	if e.board == nil || e.board.Chip == gpio.Other {
		return skip("needs a Raspberry Pi")
	}
	var fine, faults []string
	judge := func(good bool, is, isNot string) {
		if good {
			fine = append(fine, is)
		} else {
			faults = append(faults, isNot)
		}
	}
	// All of a Pi's processors share one clock.
	if governor := e.tree.Value("/sys/devices/system/cpu/cpufreq/policy0/scaling_governor"); governor != "" {
		judge(governor == "performance", "the CPU runs at full speed", "the CPU governor is "+governor+", so delays change with the load")
	}
	for _, device := range e.tree.List("/sys/bus/pci/devices", "*") {
		if e.tree.Value(device+"/vendor") == "0x1de4" && e.tree.Value(device+"/device") == "0x0001" {
			judge(e.tree.Value(device+"/link/l1_aspm") != "1", "the RP1's link stays awake", "the RP1's link sleeps, which delays the pulse by about 5 µs")
		}
	}
	if allowed, pulse := e.timingCPUs(), e.tree.PulseCPU(); e.usesGPS && len(allowed) > 0 && e.tree.Value("/sys/devices/system/cpu/online") != "0" {
		judge(!slices.Contains(allowed, pulse), fmt.Sprintf("the timing thread keeps off CPU %d, which takes the pulse", pulse),
			fmt.Sprintf("the timing thread may run on CPU %d, where the pulse's interrupt blinds it; timing.cpu must not name that one", pulse))
	}
	switch {
	case len(faults) > 0:
		return warn(strings.Join(faults, "\n"), runSetup+", then: sudo reboot. If it stays so, another program sets it back")
	case len(fine) == 0:
		return skip("this kernel offers nothing to tune")
	}
	return ok("%s", strings.Join(fine, "; "))
}

var allowedCPUs = regexp.MustCompile(`Cpus_allowed_list:\s*(\S+)`)

// timingCPUs lists where the timing thread may run, and is empty if it does not.
func (e *exam) timingCPUs() []int {
	for _, process := range e.tree.List("/proc", "[0-9]*") {
		if e.tree.Value(path.Join(process, "comm")) != "rigclock-timing" {
			continue
		}
		if match := allowedCPUs.FindStringSubmatch(e.tree.Value(path.Join(process, "status"))); match != nil {
			return system.CPUs(match[1])
		}
	}
	return nil
}

// settledReadings is how many of the last minute's seconds must have given a reading before doctor advises.
const settledReadings = 20

// checkOffset turns the daemon's measurement of the pulse into chrony's `offset`. chrony makes the
// kernel's late stamp the start of the second, so the time that it serves is behind by that delay.
func (e *exam) checkOffset() Check {
	report, err := e.report()
	clock := report.PPS.Clock
	switch {
	case !e.usesGPS:
		return skip("no GPS receiver is set up")
	case err != nil:
		return skip("needs a running daemon")
	case clock == nil || report.PPS.State != "measured":
		return skip("the pulse is not measured: " + cmp.Or(report.PPS.Reason, "the daemon does not say why"))
	case report.Clock.State != "locked" || report.Clock.Source != "PPS":
		return skip("needs a clock that is locked to the pulse")
	case clock.Seconds < settledReadings:
		return skip(fmt.Sprintf("only %d pulses have been measured: ask again in a minute", clock.Seconds))
	}
	side := "behind"
	if clock.MedianMicros < 0 {
		side = "ahead of"
	}
	off := math.Abs(clock.MedianMicros)
	detail := fmt.Sprintf("the time that chrony serves is %.1f µs %s the pulse (scatter %.1f µs, resolution %.1f µs)", off, side, clock.ScatterMicros, clock.ResolutionMicros)
	// The median of n readings is uncertain by 1.25 standard deviations / √n.
	if off <= max(1, clock.ResolutionMicros, 3*1.25*clock.ScatterMicros/math.Sqrt(float64(clock.Seconds))) {
		return ok("%s", detail)
	}
	want := (e.options.PPSOffset + time.Duration(clock.MedianMicros*1e3)).Round(100 * time.Nanosecond)
	detail += fmt.Sprintf("; `offset %.7f` on its PPS line would take that out", want.Seconds())
	fix := fmt.Sprintf("between recordings: %s --pps-offset %.1fus", runSetup, want.Seconds()*1e6)
	if !report.PPS.Followed {
		fix += fmt.Sprintf(", and change timing.lead_offset by %+.1f µs, or the outputs move too", -clock.MedianMicros)
	}
	return warn(detail, fix)
}
