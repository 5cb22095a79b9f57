package timing

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"syscall"

	"github.com/rigclock/rigclock/daemon/internal/framelog"
	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/virtual"
)

// The timing process is this same program, so any program that can start one,
// a test included, must also be able to become one before it does anything else.
func init() {
	job := os.Getenv(roleVariable)
	if job == "" {
		return
	}
	if err := serve(job); err != nil {
		fmt.Fprintln(os.Stderr, "rigclockd: timing process:", err)
		os.Exit(1)
	}
	os.Exit(0)
}

func serve(encodedJob string) error {
	runtime.LockOSThread()
	// Only the supervisor ends this process, between two seconds.
	signal.Ignore(syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)

	var job Job
	if err := json.Unmarshal([]byte(encodedJob), &job); err != nil {
		return err
	}
	greetings := json.NewEncoder(os.Stdout)
	memory, trace, err := mapMemory(memoryFD, &job)
	if err != nil {
		return greetings.Encode(Greeting{Error: err.Error()})
	}
	m := &machine{memory: memory, supervisor: job.Supervisor, uart: noUART}
	greeting, err := prepare(&job, m)
	if err != nil {
		return greetings.Encode(Greeting{Error: err.Error()})
	}
	l := loop.New(job.Loop, m, &memory.Shared, trace)
	if err = greetings.Encode(greeting); err == nil {
		withoutScheduler(l.Run)
	}

	err = errors.Join(err, m.Close())
	if m.Orphaned() {
		err = errors.Join(err, leaveRealTime(), job.LED.Restore(), rescueLogs(&job, &memory.Shared, trace))
	}
	return err
}

// prepare gives the machine its pins, and fits the job's loop to what they can do.
func prepare(job *Job, m *machine) (greeting Greeting, err error) {
	if err := pinToCPU(job.CPU); err != nil {
		return greeting, err
	}
	if job.Virtual {
		greeting.Readable, err = attachVirtual(job, m)
	} else {
		greeting.Readable, greeting.MapError, err = attachBoard(job, m)
	}
	if err != nil {
		return greeting, err
	}
	if !job.ReadBack {
		greeting.Readable = 0
	}
	job.Loop.Readable = greeting.Readable
	greeting.RealTime, greeting.Warnings = enterRealTime(job)
	return greeting, nil
}

func attachVirtual(job *Job, m *machine) (readable uint32, err error) {
	readable = 1<<loop.MostLines - 1
	if job.Page != "" {
		m.pins, err = OpenPage(job.Page)
		return readable | loop.PPSLine, err
	}
	p := new(virtualPins)
	m.pins = p
	if job.VirtualUART {
		p.uart = new(virtual.UART)
		m.virtualUART, readable = p.uart, readable|loop.TXLine
	}
	if job.Receiver != nil {
		p.receiver, readable = *job.Receiver, readable|loop.PPSLine
	}
	return readable, nil
}

func attachBoard(job *Job, m *machine) (readable uint32, mapError string, err error) {
	p, readable, err := openBoard(job)
	switch {
	case err != nil && len(job.Lines) == 0: // a serial port works without the pins
		m.pins = new(virtualPins)
		return 0, "", nil
	case err != nil:
		return 0, "", err
	}
	if m.pins = p; p.Mapped() || len(job.Lines) == 0 {
		return readable, "", nil
	}
	if job.MustBitBang {
		err := fmt.Errorf("the Harp clock cannot be bit-banged without mapped registers (%w); name a UART in harp.device", p.MapError())
		return 0, "", errors.Join(err, p.Close())
	}
	job.Loop.HarpLine = 0
	return 0, p.MapError().Error(), nil
}

// rescueLogs writes the rows that the dead supervisor had not, to files of their own.
func rescueLogs(job *Job, shared *loop.Shared, trace loop.Trace) error {
	if job.LogDir == "" {
		return nil
	}
	var err error
	var record loop.Record
	reader := loop.NewReader(job.Loop, shared, trace)
	outputs := framelog.NewOutputs(job.LogDir, job.Loop.Outputs, func(write func() error) { err = errors.Join(err, write()) })
	for number, ok := shared.Next(&record); ok; number, ok = shared.Next(&record) {
		outputs.Add(&record, reader.Shares(number, &record))
	}
	outputs.Flush("supervisor_died")

	files := framelog.Frames(job.LogDir)
	builder := framelog.Builder{Emit: func(row framelog.Row) { err = errors.Join(err, files.Write(row.FirstSecond(), row.CSV())) }}
	shared.Rewind()
	for number, ok := shared.Next(&record); ok; number, ok = shared.Next(&record) {
		builder.Add(number, &record)
	}
	builder.Flush("supervisor_died")
	return err
}
