package spiketool

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rigclock/rigclock/link/spinnaker"
)

type ctsLow struct{}

func (ctsLow) ClearToSend() (bool, error) { return false, nil }
func (ctsLow) SetReady(bool) error        { return nil }

// slowOutput takes a second over each write.
type slowOutput struct{}

func (slowOutput) Write(b []byte) (int, error) {
	time.Sleep(time.Second)
	return len(b), nil
}

func spikes(n uint32) func(context.Context, net.Conn) {
	return func(ctx context.Context, port net.Conn) {
		board := spinnaker.NewLink(port, spinnaker.Options{Slave: true})
		for key := range n {
			_ = board.Send(ctx, spinnaker.NewPacket(spinnaker.Multicast, key))
		}
	}
}

func TestNoFaultPassesInSilence(t *testing.T) {
	sequence := append(make([]byte, 13), 0xff)
	answerOnce := func(then ...byte) func(context.Context, net.Conn) {
		return func(_ context.Context, port net.Conn) {
			_, _ = port.Write(append(sequence, then...))
			_, _ = io.Copy(io.Discard, port)
		}
	}
	for want, c := range map[string]struct {
		board   func(context.Context, net.Conn)
		options spinnaker.Options
		in      string
		out     io.Writer
		failure string
	}{
		"synchronised at 00:00:00 UTC\npackets: 1 sent, 3 received": {board: spikes(3), in: "0 1"},
		"stdin: line 1 was not sent":                                {board: spikes(0), in: "zz 1\n0 1", failure: "not every line"},
		"stdin: the key 0x0000ff01 has a byte FF":                   {board: spikes(0), in: "0 ff01"},
		"not synchronised at 00:00:02":                              {board: func(context.Context, net.Conn) {}, failure: "never synchronised"},
		"not synchronised at 00:00:08":                              {board: answerOnce()},
		"parity error at 00:00:00":                                  {board: answerOnce(0, 3, 0, 0, 0)},
		"the output fell behind":                                    {board: answerOnce(bytes.Repeat([]byte{1, 0, 0, 0, 0}, 20)...), options: spinnaker.Options{Buffer: 4}, out: slowOutput{}},
		"the board is taking no packets":                            {board: spikes(0), options: spinnaker.Options{Flow: ctsLow{}}, in: "0 1", failure: "still waiting"},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, stop := context.WithTimeout(t.Context(), time.Minute)
			defer stop()
			near, far := net.Pipe()
			go c.board(ctx, far)
			if c.out == nil {
				c.out = io.Discard
			}
			var notes bytes.Buffer
			err := Run(ctx, spinnaker.NewLink(near, c.options), false, strings.NewReader(c.in), c.out, &notes)
			_ = near.Close()
			if !strings.Contains(notes.String(), want) || (err == nil) != (c.failure == "") || !strings.Contains(fmt.Sprint(err), c.failure) {
				t.Errorf("want %q and error %q; got %v after:\n%s", want, c.failure, err, &notes)
			}
		})
	}
}
