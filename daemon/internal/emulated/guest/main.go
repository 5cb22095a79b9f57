//go:build integration && linux

// Guest runs inside the emulated Pi. It sets the clock, sends signals at chosen phases
// of the second, and writes the time into QEMU's trace. Its arguments are steps, taken in order:
//
//	tick                stamp the trace every 10 ms, for ever
//	mark NAME           stamp the trace with a name of up to eight bytes
//	sleep DURATION
//	phase DURATION      sleep until that far into a second
//	set TIME            set the clock (RFC 3339) at a tick of the kernel, to tickPhase after TIME
//	step DURATION       step the clock, as chronyd does
//	sync none|insert|delete   declare the clock synchronised, with or without a leap second at midnight
//	term PID, kill PID, stop PID, cont PID
//	hangup TTY          end every descriptor of a serial port, as unplugging it does
//	watch PID           print the time of each store to GPSET0 and GPCLR0 during the next five seconds
//	edges LINE,COUNT,INTERVAL,PHASE   on the virt board, make edges from the next second on, and print their times
package main

import (
	"encoding/binary"
	"fmt"
	"log"
	"os"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// stampAddress is the secondary memory interface, which QEMU leaves unimplemented: a store is traced and does nothing.
const stampAddress = 0x3F600000

// tickPhase is where "set" puts the kernel's 4 ms tick within the second. The tick keeps its
// phase, so left to chance it would, in some boots, fall into every Harp packet.
const tickPhase = time.Millisecond

var signals = map[string]unix.Signal{"term": unix.SIGTERM, "kill": unix.SIGKILL, "stop": unix.SIGSTOP, "cont": unix.SIGCONT}

func main() {
	// It sets the clock, so it must never run on the machine that runs the tests.
	if cmdline, _ := os.ReadFile("/proc/cmdline"); !strings.Contains(string(cmdline), "rigclock_emulated") {
		log.Fatal("this program is for the emulated Pi only")
	}
	runtime.LockOSThread()
	check(unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: 99}, 0))
	s := new(stamps) // the virt board has no trace
	if os.Getenv("board") == "pi" {
		s = (*stamps)(unsafe.Pointer(&mapPage(stampAddress)[0]))
	}

	if len(os.Args) == 2 && os.Args[1] == "tick" {
		s.tick()
	}
	if len(os.Args)%2 == 0 {
		log.Fatalf("a step lacks its argument: %q", os.Args)
	}
	for args := os.Args[1:]; len(args) > 0; args = args[2:] {
		s.take(args[0], args[1])
	}
}

func mapPage(address int64) []byte {
	memory := must(unix.Open("/dev/mem", unix.O_RDWR|unix.O_SYNC, 0))
	return must(unix.Mmap(memory, address, 4096, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED))
}

// stamps is the layout of the traced page.
type stamps struct {
	wall, steady, name atomic.Int64
}

func (s *stamps) stamp() {
	s.wall.Store(int64(now(unix.CLOCK_REALTIME)))
	s.steady.Store(int64(now(unix.CLOCK_MONOTONIC)))
}

// tick keeps 5 ms away from the tenths of the second, where the daemon's edges are.
// It is most of what QEMU has to emulate, so it reads the clocks without system calls.
func (s *stamps) tick() {
	const phase, period = 5 * time.Millisecond, 10 * time.Millisecond
	steady, start := now(unix.CLOCK_MONOTONIC), time.Now()
	for {
		t := time.Now()
		s.wall.Store(t.UnixNano())
		s.steady.Store(int64(steady + t.Sub(start)))
		sleep(untilPhase(t, phase, period))
	}
}

func (s *stamps) take(step, arg string) {
	switch step {
	case "mark":
		var name [8]byte
		copy(name[:], arg)
		s.stamp()
		s.name.Store(int64(binary.LittleEndian.Uint64(name[:])))
	case "sleep":
		sleep(must(time.ParseDuration(arg)))
	case "phase":
		sleep(untilPhase(time.Now(), must(time.ParseDuration(arg)), time.Second))
	case "set":
		to := unix.NsecToTimespec(must(time.Parse(time.RFC3339Nano, arg)).Add(tickPhase).UnixNano())
		for tick := now(unix.CLOCK_MONOTONIC_COARSE); tick == now(unix.CLOCK_MONOTONIC_COARSE); {
			continue
		}
		check(unix.ClockSettime(unix.CLOCK_REALTIME, &to))
		s.stamp()
	case "step":
		by := unix.NsecToTimeval(int64(must(time.ParseDuration(arg))))
		must(unix.Adjtimex(&unix.Timex{Modes: unix.ADJ_SETOFFSET, Time: by}))
		s.stamp()
	case "sync":
		status := map[string]int32{"insert": unix.STA_INS, "delete": unix.STA_DEL}[arg]
		must(unix.Adjtimex(&unix.Timex{Modes: unix.ADJ_STATUS | unix.ADJ_MAXERROR | unix.ADJ_ESTERROR, Status: status, Maxerror: 10, Esterror: 1}))
	case "hangup":
		port := must(unix.Open(arg, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK, 0))
		check(unix.IoctlSetInt(port, unix.TIOCVHANGUP, 0))
		check(unix.Close(port))
	case "edges":
		edges(arg)
	case "watch":
		watch(must(strconv.Atoi(arg)), s)
	default:
		signal, ok := signals[step]
		if !ok {
			log.Fatalf("unknown step %q", step)
		}
		check(unix.Kill(must(strconv.Atoi(arg)), signal))
	}
}

func now(clock int32) time.Duration {
	var ts unix.Timespec
	_, _, _ = unix.RawSyscall(unix.SYS_CLOCK_GETTIME, uintptr(clock), uintptr(unsafe.Pointer(&ts)), 0) // these clocks exist
	return time.Duration(ts.Nano())
}

// sleep bypasses Go's scheduler, whose other threads have no real-time priority.
func sleep(d time.Duration) {
	left := unix.NsecToTimespec(int64(d))
	for errno := unix.EINTR; errno == unix.EINTR; {
		_, _, errno = unix.RawSyscall(unix.SYS_NANOSLEEP, uintptr(unsafe.Pointer(&left)), uintptr(unsafe.Pointer(&left)), 0)
	}
}

func untilPhase(t time.Time, phase, period time.Duration) time.Duration {
	return period - (time.Duration(t.Nanosecond())+period-phase)%period
}

func check(err error) {
	if err != nil {
		panic(fmt.Sprint(os.Args, ": ", err))
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
