package setup

import (
	"regexp"
	"testing"

	"github.com/rigclock/rigclock/deploy/internal/fixture"
)

func TestRigclockdKeepsOffThePulsesProcessor(t *testing.T) {
	const (
		online     = "sys/devices/system/cpu/online"
		interrupts = "           CPU0       CPU1       CPU2       CPU3\n" +
			" 11:      90000      80000      70000      60000     GICv2  30 Level     arch_timer\n" +
			" 56:          3          0        812          0  pinctrl-bcm2835  18 Edge      pps@12.-1\nErr:          0\n"
	)
	for name, c := range map[string]struct {
		options Options
		more    files
		want    string
	}{
		"a card":             {pi4, nil, "1 2 3"},
		"a Zero 2":           {Options{Board: "pi02"}, nil, "1 2 3"},
		"a Zero":             {Options{Board: "pi0w"}, nil, ""},
		"a follower":         {Options{Board: "pi4", NTPServers: []string{"clock1"}}, nil, ""},
		"booted with nosmp":  {pi4, files{online: "0\n"}, ""},
		"one is isolated":    {pi4, files{online: "0-3\n", "sys/devices/system/cpu/isolated": "3\n"}, "1 2"},
		"a moved interrupt":  {pi4, files{online: "0-3\n", "proc/interrupts": interrupts}, "0 1 3"},
		"moved a moment ago": {pi5, files{online: "0-3\n", "proc/interrupts": interrupts, "proc/irq/56/effective_affinity_list": "1\n"}, "0 2 3"},
	} {
		got, _ := roundTrip(t, fixture.Card().With(c.more), c.options)
		var cpus string
		if match := regexp.MustCompile(`(?m)^CPUAffinity=(.*)$`).FindStringSubmatch(got["etc/systemd/system/rigclockd.service.d/rigclock.conf"]); match != nil {
			cpus = match[1]
		}
		same(t, name, cpus, c.want)
		holds(t, got["etc/udev/rules.d/99-rigclock-power.rules"], `scaling_governor}="performance"`, `l1_aspm}="0"`)
	}
}

func TestGovernorOfOlderReleases(t *testing.T) {
	const own = "CPU_DEFAULT_GOVERNOR=\"ondemand\"\n"
	got, _ := roundTrip(t, fixture.Card().With(files{"etc/init.d/raspi-config": "", "etc/default/cpu_governor": own}), pi4)
	holds(t, got["etc/default/cpu_governor"], own+"# BEGIN", "\nCPU_DEFAULT_GOVERNOR=\"performance\"\n")
}
