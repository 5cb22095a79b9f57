// Package spiketool joins a SpiNNaker link to text: lines in, CSV out.
package spiketool

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/rigclock/rigclock/link/spinnaker"
)

// Buffer is how many packets should be able to wait while the output is slow:
// several minutes' worth at the default baud rate, in about 20 MB.
const Buffer = 1 << 19

// session is one run. Its goroutines share the notes.
type session struct {
	link  *spinnaker.Link
	slave bool

	mu       sync.Mutex
	notes    io.Writer // nil once the run has ended
	badLines int
	waiting  time.Time // since when a packet has been waiting to be sent
}

func (s *session) note(format string, args ...any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.notes != nil {
		fmt.Fprintf(s.notes, format+"\n", args...)
	}
}

// Run sends the packets of in, and writes those received to out, until ctx or the
// link ends. Neither the end of in nor a bad line stops the recording.
func Run(ctx context.Context, link *spinnaker.Link, slave bool, in io.Reader, out, notes io.Writer) error {
	s := &session{link: link, slave: slave, notes: notes}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	// Closing the link bounds what is left to write, however fast the board sends.
	context.AfterFunc(ctx, link.Close)
	go s.send(ctx, in) // not waited for: a read of stdin cannot be interrupted
	var watching sync.WaitGroup
	watching.Go(func() { s.watch(ctx) })

	err := s.record(out)
	stop()
	watching.Wait()
	return s.finish(err)
}

func (s *session) send(ctx context.Context, in io.Reader) {
	setWaiting := func(since time.Time) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.waiting = since
	}
	warned := false
	for packet, err := range packets(in) {
		if err != nil {
			s.mu.Lock()
			s.badLines++
			s.mu.Unlock()
			s.note("warning: stdin: %v", err)
			continue
		}
		if !warned {
			if warning := spinnaker.KeyWarning(packet.Key); warning != "" {
				s.note("warning: stdin: %s", warning)
				warned = true
			}
		}
		setWaiting(time.Now())
		if s.link.Send(ctx, packet) != nil {
			return // record reports why the link ended
		}
		setWaiting(time.Time{})
	}
}

func (s *session) record(out io.Writer) error {
	table := bufio.NewWriterSize(out, 64<<10)
	row := []byte("unix_time,header,key,payload\n")
	for {
		_, err := table.Write(row)
		if err == nil && s.link.Buffered() == 0 {
			err = table.Flush()
		}
		if err != nil {
			return fmt.Errorf("writing the packets: %w", err)
		}
		a, err := s.link.Receive(context.Background())
		if errors.Is(err, spinnaker.ErrClosed) {
			return nil
		} else if err != nil {
			return err
		}
		row = fmt.Appendf(row[:0], "%d.%06d,0x%02x,0x%08x,", a.Time.Unix(), a.Time.Nanosecond()/1e3, a.Header, a.Key)
		if a.HasPayload() {
			row = fmt.Appendf(row, "0x%08x", a.Payload)
		}
		row = append(row, '\n')
	}
}

// finish sums up, and fails if anything asked for did not happen.
func (s *session) finish(err error) error {
	stats := s.link.Stats()
	s.note("packets: %d sent, %d received; parity errors: %d", stats.Sent, stats.Received, stats.Damaged)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.notes = nil
	switch {
	case err != nil:
		return err
	case stats.Syncs == 0:
		return errors.New("the link was never synchronised, so nothing was sent or received")
	case s.badLines > 0:
		return fmt.Errorf("not every line of stdin could be sent (warnings above: %d)", s.badLines)
	case !s.waiting.IsZero() && time.Since(s.waiting) > patience:
		return errors.New("stopped while lines of stdin were still waiting to be sent")
	}
	return nil
}
