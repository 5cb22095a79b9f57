package serialsvc

import (
	"cmp"
	"context"
	"io"
	"os"
	"time"

	"github.com/rigclock/rigclock/link/serialport"
	"github.com/rigclock/rigclock/link/spinnaker"
)

// SpiNNakerOptions configure RunSpiNNaker.
type SpiNNakerOptions struct {
	Port       string
	Baud       int // spinnaker.DefaultBaud if 0
	Key        uint32
	Slave, CTS bool
}

const (
	// maxLate is how far into its second a packet may still be handed to the port.
	maxLate = 50 * time.Millisecond
	// maxDisagreement is how far the system clock may move against the monotonic one in a second, without having been stepped.
	maxDisagreement = 10 * time.Millisecond
	// probeEvery is how many seconds pass before a master asks again whether the
	// board is there. One that has restarted ignores packets until it is asked.
	probeEvery = 10
)

const (
	stateSending  = "synchronised, and sending the time"
	stateNoAnswer = "the board does not answer; check its power, the wiring and the baud rate, and that it is the slave"
	stateNoMaster = "waiting for the board, as the master, to synchronise"
	stateUntimely = "a second was left out, because the clock was stepped or the machine was too busy"
	stateNoClock  = "synchronised, but sending no time until the clock can be trusted"
	stateHeld     = "sending no time, because the board is not taking packets (CTS is low, or the port is blocked)"
)

// RunSpiNNaker sends a multicast packet at the start of each second, with the Unix
// second as its payload, until ctx ends. A packet that cannot go on time is left out.
func RunSpiNNaker(ctx context.Context, env Env, o SpiNNakerOptions) {
	r := &reporter{env: env, service: "SpiNNaker link", port: o.Port}
	if warning := spinnaker.KeyWarning(o.Key); warning != "" {
		env.Log.Warn(r.service+": "+warning, "port", o.Port)
	}
	keepOpen(ctx, r, cmp.Or(o.Baud, spinnaker.DefaultBaud), func(port *serialport.Port) error {
		options := spinnaker.Options{Slave: o.Slave}
		if o.CTS {
			flow, err := port.Flow()
			if err != nil {
				return err
			}
			options.Flow = flow
		}
		return newTimeSender(port, r, o.Key, options).run(ctx)
	})
}

// timePort is the part of a *serialport.Port that the link uses.
type timePort interface {
	io.ReadWriter
	SetWriteDeadline(time.Time) error
	WireTime(n int) time.Duration
	Unsent() (int, error)
	DiscardUnsent() error
}

// promptPort refuses bytes that would have to wait in a queue, or for one.
type promptPort struct{ timePort }

func (p promptPort) Write(b []byte) (int, error) {
	if unsent, err := p.Unsent(); err != nil || unsent > 0 {
		return 0, cmp.Or(err, os.ErrDeadlineExceeded)
	}
	if err := p.SetWriteDeadline(time.Now().Add(10 * time.Millisecond)); err != nil {
		return 0, err
	}
	return p.timePort.Write(b)
}

type timeSender struct {
	port     timePort
	link     *spinnaker.Link
	reporter *reporter
	key      uint32
	slave    bool
	wall     func() time.Time // the system clock, without a monotonic reading
}

func newTimeSender(port timePort, r *reporter, key uint32, o spinnaker.Options) *timeSender {
	return &timeSender{
		port: port, link: spinnaker.NewLink(promptPort{port}, o), reporter: r, key: key, slave: o.Slave,
		wall: func() time.Time { return time.Now().Round(0) },
	}
}

func (s *timeSender) run(ctx context.Context) error {
	defer s.link.Close()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	// The board's own packets are of no use here, but must not fill the buffer.
	go func() {
		for ctx.Err() == nil {
			if _, err := s.link.Receive(ctx); err != nil {
				cancel(err)
			}
		}
	}()

	for seconds := 1; ; seconds++ {
		second, timely := s.awaitSecond(ctx)
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		state, err := s.send(ctx, second, timely)
		if err != nil {
			return err
		}
		s.reporter.report(state == stateSending, state)
		if seconds%probeEvery == 0 && s.link.Synchronised() {
			s.link.Resync()
		}
	}
}

// awaitSecond sleeps until the next second begins. It is not timely if the clock
// was stepped meanwhile, which Sending may be yet to hear of.
func (s *timeSender) awaitSecond(ctx context.Context) (second time.Time, timely bool) {
	started, before := time.Now(), s.wall()
	second = before.Add(time.Second - intoSecond(before))
	sleep(ctx, second.Sub(before))
	disagreement := s.wall().Sub(before) - time.Since(started)
	return second, disagreement.Abs() <= maxDisagreement
}

// send sends the packet for a second if it should and can, and returns the link's state.
func (s *timeSender) send(ctx context.Context, second time.Time, timely bool) (string, error) {
	switch synchronised := s.link.Synchronised(); {
	case !synchronised && s.slave:
		return stateNoMaster, s.link.Err()
	case !synchronised:
		return stateNoAnswer, s.link.Err()
	case !s.reporter.env.Sending():
		return stateNoClock, nil
	case !timely || s.wall().Sub(second).Abs() > maxLate:
		return stateUntimely, nil
	}
	sent, err := s.link.TrySend(spinnaker.NewPacket(spinnaker.Multicast, s.key).WithPayload(uint32(second.Unix())))
	if !sent {
		return stateHeld, err
	}

	// A USB port takes bytes whether or not the far end is reading. The wait covers
	// the packet, and an answer to the master that may have followed it.
	if !sleep(ctx, maxLate+s.port.WireTime(32)) {
		return "", context.Cause(ctx)
	}
	if unsent, err := s.port.Unsent(); err != nil || unsent == 0 {
		return stateSending, err
	}
	return stateHeld, s.port.DiscardUnsent()
}
