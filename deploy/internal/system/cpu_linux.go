package system

import (
	"slices"
	"strconv"
	"strings"
)

// CPUs reads a list of processors as the kernel writes it, such as "0,2-3".
func CPUs(list string) []int {
	var cpus []int
	for span := range strings.SplitSeq(strings.TrimSpace(list), ",") {
		from, to, isRange := strings.Cut(span, "-")
		if !isRange {
			to = from
		}
		first, err := strconv.Atoi(from)
		last, _ := strconv.Atoi(to)
		for cpu := first; err == nil && cpu <= last; cpu++ {
			cpus = append(cpus, cpu)
		}
	}
	return cpus
}

// PulseCPU returns the processor that takes the PPS interrupt. Before there is one, as on
// a card, it is the first, which on a Pi takes every interrupt that nobody has moved.
func (t Tree) PulseCPU() int {
	header, rows, _ := strings.Cut(t.Value("/proc/interrupts"), "\n")
	columns := strings.Fields(header)
	for row := range strings.Lines(rows) {
		cells := strings.Fields(row)
		if len(cells) < len(columns)+2 || !strings.HasPrefix(cells[len(cells)-1], "pps") {
			continue
		}
		if cpus := CPUs(t.Value("/proc/irq/" + strings.TrimSuffix(cells[0], ":") + "/effective_affinity_list")); len(cpus) == 1 {
			return cpus[0]
		}
		// A GPIO's interrupt is chained to its controller's, so only the counts show where it lands.
		counts := make([]int64, len(columns))
		for i := range counts {
			counts[i], _ = strconv.ParseInt(cells[i+1], 10, 64)
		}
		cpu, _ := strconv.Atoi(strings.TrimPrefix(columns[slices.Index(counts, slices.Max(counts))], "CPU"))
		return cpu
	}
	return 0
}
