package setup

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/deploy/internal/system"
	"github.com/rigclock/rigclock/gpio"
)

// tune makes the delays between the pins and the processor short and steady.
func (j *job) tune() error {
	if j.model.Name == "" {
		return nil
	}
	done := []string{"a fixed CPU speed"}
	if j.model.Chip == gpio.RP1 {
		done = append(done, "the RP1's link awake")
	}
	if err := j.fill("/etc/udev/rules.d/99-rigclock-power.rules", "power.rules", nil); err != nil {
		return err
	}
	if j.tree.Exists("/etc/init.d/raspi-config") {
		if err := j.fill("/etc/default/cpu_governor", "cpu_governor.default", nil); err != nil {
			return err
		}
	}
	if cpus := j.quietCPUs(); j.usesGPS() && len(cpus) > 0 {
		list := strings.Trim(fmt.Sprint(cpus), "[]")
		if err := j.fill("/etc/systemd/system/rigclockd.service.d/rigclock.conf", "rigclockd.service.conf", list); err != nil {
			return err
		}
		done = append(done, fmt.Sprintf("rigclockd off CPU %d, which takes the pulse", j.tree.PulseCPU()))
	}
	j.say("Tuning", "%s", strings.Join(done, "; "))
	return nil
}

// quietCPUs lists the processors for rigclockd. An isolated one is left to timing.cpu, which overrides the list.
func (j *job) quietCPUs() []int {
	cpus := system.CPUs(j.tree.Value("/sys/devices/system/cpu/online"))
	if len(cpus) == 0 && !j.model.SingleCore() {
		cpus = []int{0, 1, 2, 3}
	}
	taken := append(system.CPUs(j.tree.Value("/sys/devices/system/cpu/isolated")), j.tree.PulseCPU())
	return slices.DeleteFunc(cpus, func(cpu int) bool { return slices.Contains(taken, cpu) })
}
