//go:build integration && linux

package main

import (
	"bufio"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// The PL061 of QEMU's virt board, and its direction register.
const (
	pl061Address   = 0x09030000
	pl061Direction = 0x400
)

// Between these, Go's scheduler does not preempt the goroutine. It would then wait for a
// thread without real-time priority, and make up for that with a burst of edges.

//go:linkname procPin runtime.procPin
func procPin() int

//go:linkname procUnpin runtime.procUnpin
func procUnpin()

// edges turns a line of the PL061 over and over, and prints the Unix nanoseconds of each turn.
// Nothing outside can drive these lines. But the model keeps an output's level when it becomes an
// input again, and then interrupts as for an edge.
func edges(arg string) {
	var line, count int
	var interval, phase string
	must(fmt.Sscan(strings.ReplaceAll(arg, ",", " "), &line, &count, &interval, &phase))
	page := mapPage(pl061Address)
	bit := uint32(1) << line
	// Bits 2 to 9 of a data address say which lines it reaches.
	data, direction := (*atomic.Uint32)(unsafe.Pointer(&page[bit<<2])), (*atomic.Uint32)(unsafe.Pointer(&page[pl061Direction]))

	times, step := make([]time.Duration, count), must(time.ParseDuration(interval))
	due := now(unix.CLOCK_REALTIME).Truncate(time.Second) + time.Second + must(time.ParseDuration(phase))
	procPin()
	for i := range times {
		sleep(due - now(unix.CLOCK_REALTIME) - 20*time.Microsecond)
		others := direction.Load()
		direction.Store(others | bit)
		data.Store(data.Load() ^ bit)
		for times[i] < due {
			times[i] = now(unix.CLOCK_REALTIME)
		}
		direction.Store(others)
		due += step
	}
	procUnpin()
	sleep(time.Millisecond) // for the kernel's thread, which takes the last edge
	out := bufio.NewWriter(os.Stdout)
	for _, t := range times {
		fmt.Fprintln(out, int64(t))
	}
	check(out.Flush())
}
