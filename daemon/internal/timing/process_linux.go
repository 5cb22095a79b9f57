package timing

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/rigclock/rigclock/daemon/internal/led"
	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/virtual"
	"github.com/rigclock/rigclock/gpio"
)

const (
	roleVariable = "RIGCLOCK_TIMING_PROCESS"
	// The child's descriptors, in the order of exec.Cmd.ExtraFiles.
	memoryFD, socketFD = 3, 4

	startLimit = 60 * time.Second
	// stopLimit covers a split packet and the second after it.
	stopLimit = 2500 * time.Millisecond
)

// Job is all that the timing process is told.
type Job struct {
	Loop   loop.Config
	Lines  []gpio.Line // bit i of the loop's line masks is Lines[i]
	Inputs []Input
	// ReadBack lets the loop read all of these that can be read.
	ReadBack bool
	Chip     string // see gpio.Board.Device
	// Virtual drives no pin.
	Virtual bool
	// VirtualUART takes packets without a port.
	VirtualUART bool
	// Receiver, if not nil, is the virtual back end's.
	Receiver *virtual.Receiver
	// Page, if not empty, is the file of a Page that stands in for the virtual back end's pins.
	Page string
	// MustBitBang makes it an error if the lines are too slow for Loop.HarpLine.
	MustBitBang bool

	Priority       int
	CPU            int // or negative for any
	HoldCPULatency bool

	// Supervisor is the ID of the process that calls Start, which fills it in.
	Supervisor int
	// What the process needs to tidy up if the supervisor is killed.
	LogDir string
	LED    led.LED
}

// Greeting is the timing process's answer, just before its loop starts.
type Greeting struct {
	Error    string
	RealTime bool
	// MapError says why the lines use the character device. Harp is then not bit-banged.
	MapError string
	// Readable has the lines that the loop reads.
	Readable uint32
	Warnings []string
}

// memory is what the two processes map, followed by the loop's trace.
type memory struct {
	loop.Shared
	uartsSent atomic.Uint32
	uartsDead atomic.Uint32 // the number of the last port that the process gave up on
}

func (job *Job) memorySize() int {
	return int(unsafe.Sizeof(memory{})) + (job.Loop.TraceLength()+1)*int(unsafe.Sizeof(loop.Event{}))
}

func mapMemory(fd int, job *Job) (*memory, loop.Trace, error) {
	data, err := unix.Mmap(fd, 0, job.memorySize(), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED|unix.MAP_POPULATE)
	if err != nil {
		return nil, nil, fmt.Errorf("cannot map the timing process's memory: %w", err)
	}
	firstEvent := (*loop.Event)(unsafe.Pointer(&data[unsafe.Sizeof(memory{})]))
	return (*memory)(unsafe.Pointer(&data[0])), unsafe.Slice(firstEvent, job.Loop.TraceLength()), nil
}

// Process is the supervisor's handle on the timing process.
type Process struct {
	*loop.Shared
	*loop.Reader
	Greeting Greeting

	job    Job
	memory *memory
	socket *os.File
	cmd    *exec.Cmd
	exited chan struct{}
}

// Start starts the timing process, and returns once it has claimed its pins.
// The port may be nil.
func Start(job Job, orders loop.Orders, port *os.File) (*Process, error) {
	fd, err := unix.MemfdCreate("rigclock", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("cannot create the timing process's memory: %w", err)
	}
	memoryFile := os.NewFile(uintptr(fd), "shared memory")
	defer memoryFile.Close() //nolint:errcheck // the mapping outlives it
	if err := memoryFile.Truncate(int64(job.memorySize())); err != nil {
		return nil, err
	}
	job.Supervisor = os.Getpid()
	p := &Process{job: job, exited: make(chan struct{})}
	var trace loop.Trace
	if p.memory, trace, err = mapMemory(fd, &job); err != nil {
		return nil, err
	}
	p.Shared = &p.memory.Shared
	p.Reader = loop.NewReader(job.Loop, p.Shared, trace)
	p.SetOrders(orders)

	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return nil, fmt.Errorf("cannot create the timing process's socket: %w", err)
	}
	p.socket = os.NewFile(uintptr(pair[0]), "timing socket")
	childSocket := os.NewFile(uintptr(pair[1]), "timing socket")
	defer childSocket.Close() //nolint:errcheck // the child has its own copy
	if port != nil {
		if err := p.GiveUART(port); err != nil {
			return nil, err
		}
	}
	return p, p.spawn(memoryFile, childSocket)
}

func (p *Process) spawn(files ...*os.File) error {
	job, err := json.Marshal(p.job)
	if err != nil {
		return err
	}
	greetings, childOut, err := os.Pipe()
	if err != nil {
		return err
	}
	defer greetings.Close() //nolint:errcheck // only read

	p.cmd = &exec.Cmd{
		Path:       "/proc/self/exe", // still this very program after an upgrade has replaced the file
		Args:       []string{"rigclockd-timing"},
		Env:        Environment(roleVariable + "=" + string(job)),
		Stdout:     childOut,
		Stderr:     os.Stderr,
		ExtraFiles: files,
		// Out of reach of the terminal's Ctrl-C and Ctrl-Z, which could cut a packet.
		SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
	if err := errors.Join(p.cmd.Start(), childOut.Close()); err != nil {
		return fmt.Errorf("cannot start the timing process: %w", err)
	}
	go func() {
		_ = p.cmd.Wait() // Stop reports the state
		close(p.exited)
	}()

	err = greetings.SetReadDeadline(time.Now().Add(startLimit))
	if err == nil {
		err = json.NewDecoder(greetings).Decode(&p.Greeting)
	}
	if err != nil {
		return errors.Join(fmt.Errorf("the timing process did not start: %w", err), p.Stop())
	}
	if p.Greeting.Error != "" {
		<-p.exited
		return errors.New(p.Greeting.Error)
	}
	return nil
}

// PID returns the process's ID.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Exited is closed when the process has ended.
func (p *Process) Exited() <-chan struct{} { return p.exited }

// GiveUART hands an open port to the process. Keep it open until UARTDead: closing
// the last copy of a port can block, and that must not happen to the timing thread.
func (p *Process) GiveUART(port *os.File) error {
	socket, err := p.socket.SyscallConn()
	if err != nil {
		return err
	}
	raw, err := port.SyscallConn()
	if err != nil {
		return err
	}
	var sendErr, socketErr error
	portErr := raw.Control(func(portFD uintptr) {
		socketErr = socket.Control(func(fd uintptr) {
			sendErr = unix.Sendmsg(int(fd), []byte{0}, unix.UnixRights(int(portFD)), nil, unix.MSG_NOSIGNAL)
		})
	})
	if err := errors.Join(portErr, socketErr, sendErr); err != nil {
		return fmt.Errorf("cannot pass %s to the timing process: %w", port.Name(), err)
	}
	p.memory.uartsSent.Add(1)
	return nil
}

// UARTDead reports whether the process has no port: it got none, or the last one failed.
func (p *Process) UARTDead() bool { return p.memory.uartsDead.Load() == p.memory.uartsSent.Load() }

// Stop ends the process after the second in progress. If it had to be killed, or had
// already died, Stop puts the pins to rest in its place and returns an error.
func (p *Process) Stop() error {
	p.Shared.Stop.Store(true)
	var err error
	select {
	case <-p.exited:
		if p.cmd.ProcessState.Success() {
			return nil
		}
		err = fmt.Errorf("the timing process died (%v)", p.cmd.ProcessState)
	case <-time.After(stopLimit):
		err = errors.Join(errors.New("the timing process hung and was killed"), p.cmd.Process.Kill())
		select {
		case <-p.exited:
		case <-time.After(time.Second):
		}
	}
	if p.job.Virtual || len(p.job.Lines) == 0 {
		return err
	}
	// Some kernels leave a dead process's lines at their last level.
	lines, _, openErr := openBoard(&p.job)
	if openErr == nil {
		openErr = lines.Close()
	}
	return errors.Join(err, openErr)
}
