package timing

import (
	"bufio"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

//go:linkname procPin runtime.procPin
func procPin() int

//go:linkname procUnpin runtime.procUnpin
func procUnpin()

// withoutScheduler runs f with Go's scheduler shut out. Even with asynchronous
// preemption off, a goroutine that has run for 10 ms is made to yield at its next
// call, and gets its thread back only through another thread, of ordinary priority.
// A pinned goroutine is exempt. So f must not block, and must make only raw system calls.
func withoutScheduler(f func()) {
	procPin()
	f()
	procUnpin()
}

// Environment returns the one for a process that is to run in real time, with a variable of its own.
func Environment(variable string) []string {
	return []string{variable, "GOGC=off", "GOMAXPROCS=1", "GODEBUG=asyncpreemptoff=1"}
}

// InRealTime runs f on a processor as the timing process runs its loop, for a benchmark that must
// keep up with it. The process must have the Environment. f must not block, except in sleep.
func InRealTime(cpu int, f func(sleep func(time.Duration))) error {
	const priority = 80
	runtime.LockOSThread()
	if err := pinToCPU(cpu); err != nil {
		return err
	}
	enterRealTime(&Job{Priority: priority})
	withoutScheduler(func() { f(new(machine).Sleep) })
	return nil
}

func pinToCPU(cpu int) error {
	if cpu < 0 {
		return nil
	}
	var set unix.CPUSet
	set.Set(cpu)
	if err := unix.SchedSetaffinity(0, &set); err != nil {
		return fmt.Errorf("timing.cpu is %d, but this machine offers no such processor (they count from 0): %w", cpu, err)
	}
	return nil
}

// enterRealTime takes every right that it can get, and says which it could not.
func enterRealTime(job *Job) (realTime bool, warnings []string) {
	// The name and the slack are niceties. The slack matters only without SCHED_FIFO.
	_ = os.WriteFile("/proc/self/comm", []byte("rigclock-timing"), 0)
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0)

	if err := lockMemory(); err != nil {
		warnings = append(warnings, fmt.Sprintf("memory cannot be locked (%v), so a page fault may delay an edge", err))
	}
	err := unix.SchedSetAttr(0, &unix.SchedAttr{
		Policy: unix.SCHED_FIFO, Priority: uint32(job.Priority), Flags: unix.SCHED_FLAG_RESET_ON_FORK,
	}, 0)
	if err != nil {
		return false, append(warnings,
			fmt.Sprintf("no real-time priority (%v), so other programs may delay edges; run as root or as the service", err))
	}
	if job.HoldCPULatency {
		if err := holdCPULatency(); err != nil {
			warnings = append(warnings, fmt.Sprintf("the processors may sleep deeply and wake slowly: /dev/cpu_dma_latency: %v", err))
		}
	}
	slowRuntimeThreads()
	return true, warnings
}

func leaveRealTime() error {
	return unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_NORMAL, Flags: unix.SCHED_FLAG_RESET_ON_FORK}, 0)
}

// lockMemory locks pages as they are first used, which spares Go's large unused
// reservations. The program's code is loaded at once, since a rare path must not wait for the disk.
func lockMemory() error {
	if err := unix.Mlockall(unix.MCL_CURRENT | unix.MCL_FUTURE | unix.MCL_ONFAULT); err != nil {
		return err
	}
	maps, err := os.Open("/proc/self/maps")
	if err != nil {
		return err
	}
	defer maps.Close() //nolint:errcheck // only read
	for lines := bufio.NewScanner(maps); lines.Scan(); {
		var start, end uintptr
		if _, err := fmt.Sscanf(lines.Text(), "%x-%x r-xp", &start, &end); err == nil && strings.Contains(lines.Text(), "/") {
			if _, _, errno := unix.Syscall(unix.SYS_MLOCK, start, end-start, 0); errno != 0 {
				return errno
			}
		}
	}
	return nil
}

// holdCPULatency asks for no wake-up latency. The request lasts while its descriptor is open.
func holdCPULatency() error {
	fd, err := unix.Open("/dev/cpu_dma_latency", unix.O_WRONLY|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	_, err = unix.Write(fd, make([]byte, unsafe.Sizeof(int32(0))))
	return err
}

// slowRuntimeThreads gives the Go runtime's monitor thread a second of timer slack.
// It has nothing to do here, but would wake a hundred times a second to find that
// out, and use more processor time than all the sleeping and waking of the loop.
func slowRuntimeThreads() {
	threads, _ := os.ReadDir("/proc/self/task")
	for _, thread := range threads {
		if thread.Name() != strconv.Itoa(unix.Gettid()) {
			_ = os.WriteFile("/proc/"+thread.Name()+"/timerslack_ns", []byte("1000000000"), 0) // costs only processor time
		}
	}
}
