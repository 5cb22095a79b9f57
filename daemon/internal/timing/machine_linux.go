package timing

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/rigclock/rigclock/daemon/internal/virtual"
)

const noUART = ^uintptr(0)

// monotonicZero anchors the monotonic readings.
var monotonicZero = time.Now()

// machine is the real loop.Machine. It makes only raw system calls, which bypass Go's scheduler.
type machine struct {
	memory     *memory
	supervisor int
	pins

	virtualUART   *virtual.UART // nil for a real port, or none
	uart          uintptr
	uartsReceived uint32

	// Room for system calls, so that nothing is allocated.
	nap     unix.Timespec
	queued  int32
	message unix.Msghdr
	rights  struct {
		header unix.Cmsghdr
		fd     int32
	}
}

// Now relies on time.Now reading CLOCK_REALTIME first and CLOCK_MONOTONIC second.
func (m *machine) Now() (wall, mono int64) {
	now := time.Now()
	return now.UnixNano(), int64(now.Sub(monotonicZero))
}

func (m *machine) Sleep(d time.Duration) {
	m.nap = unix.NsecToTimespec(int64(d))
	_, _, _ = unix.RawSyscall(unix.SYS_NANOSLEEP, uintptr(unsafe.Pointer(&m.nap)), 0, 0) // the loop reads the clock anyway
}

func (m *machine) Orphaned() bool {
	parent, _ := unix.RawSyscallNoError(unix.SYS_GETPPID, 0, 0, 0)
	return int(parent) != m.supervisor
}

func (m *machine) UARTReady() bool {
	if m.virtualUART != nil {
		return true
	}
	if m.uart == noUART && m.uartsReceived != m.memory.uartsSent.Load() {
		m.receiveUART()
	}
	if m.uart == noUART {
		return false
	}
	_, _, errno := unix.RawSyscall(unix.SYS_IOCTL, m.uart, unix.TIOCOUTQ, uintptr(unsafe.Pointer(&m.queued)))
	if errno == 0 {
		// An empty write brings most of the kernel's path into the cache.
		_, _, errno = unix.RawSyscall(unix.SYS_WRITE, m.uart, uintptr(unsafe.Pointer(&m.queued)), 0)
	}
	if errno != 0 || m.queued != 0 {
		m.dropUART()
	}
	return m.uart != noUART
}

func (m *machine) WriteUART(p []byte) int {
	if m.virtualUART != nil {
		m.virtualUART.Send(int64(time.Since(monotonicZero)), p)
		return len(p)
	}
	n, _, errno := unix.RawSyscall(unix.SYS_WRITE, m.uart, uintptr(unsafe.Pointer(&p[0])), uintptr(len(p)))
	if errno != 0 {
		n = 0
	}
	if int(n) < len(p) {
		m.dropUART()
	}
	return int(n)
}

func (m *machine) UARTQueued() bool {
	if m.virtualUART != nil {
		return false
	}
	_, _, errno := unix.RawSyscall(unix.SYS_IOCTL, m.uart, unix.TIOCOUTQ, uintptr(unsafe.Pointer(&m.queued)))
	return errno != 0 || m.queued != 0
}

func (m *machine) receiveUART() {
	m.message = unix.Msghdr{Control: (*byte)(unsafe.Pointer(&m.rights))}
	m.message.SetControllen(int(unsafe.Sizeof(m.rights)))
	m.rights.fd = -1
	_, _, errno := unix.RawSyscall(unix.SYS_RECVMSG, socketFD, uintptr(unsafe.Pointer(&m.message)), unix.MSG_DONTWAIT)
	if errno != 0 {
		return
	}
	m.uartsReceived++
	if m.rights.fd >= 0 {
		m.uart = uintptr(m.rights.fd)
	} else {
		m.memory.uartsDead.Store(m.uartsReceived)
	}
}

// dropUART leaves the port to the supervisor, which opens it afresh.
func (m *machine) dropUART() {
	_, _, _ = unix.RawSyscall(unix.SYS_CLOSE, m.uart, 0, 0) // it has failed already
	m.uart = noUART
	m.memory.uartsDead.Store(m.uartsReceived)
}
