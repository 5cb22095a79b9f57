//go:build integration && linux

package clocktest

import (
	"encoding/binary"
	"net"
	"sync/atomic"
	"testing"
	"time"
)

// Mock is a chronyd whose one source is a faultless reference clock named PPS.
type Mock struct {
	Address string
	// Locked makes it follow that source.
	Locked atomic.Bool
}

// The commands that it knows, from chrony's candm.h.
const (
	CountSources = 14
	SourceData   = 15
	Tracking     = 33
)

// NewMock starts a mock. If spoil is not nil, it gets each reply and returns what to send, or nil for nothing.
func NewMock(t testing.TB, spoil func(command int, reply []byte) []byte) *Mock {
	t.Helper()
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	m := &Mock{Address: conn.LocalAddr().String()}
	go func() {
		request := make([]byte, 1024)
		for {
			_, from, err := conn.ReadFrom(request)
			if err != nil {
				return
			}
			reply := m.answer(request)
			if spoil != nil {
				reply = spoil(int(request[5]), reply)
			}
			if reply != nil {
				_, _ = conn.WriteTo(reply, from)
			}
		}
	}()
	return m
}

func (m *Mock) answer(request []byte) []byte {
	command := request[5]
	report := map[byte]struct{ kind, size byte }{CountSources: {2, 32}, SourceData: {3, 76}, Tracking: {5, 104}}[command]
	reply := make([]byte, max(report.size, 28))
	copy(reply, []byte{6, 2, 0, 0, 0, command, 0, report.kind}) // the version, and "a reply"
	copy(reply[16:20], request[8:])                             // the sequence number
	switch body := reply[28:]; command {
	case CountSources:
		body[3] = 1
	case SourceData:
		copy(body, "PPS")
		body[17], body[27] = 1, 2 // the address family, and "a reference clock"
		if m.Locked.Load() {
			body[31] = 0xff // the reach
		} else {
			copy(body[32:], "\xff\xff\xff\xff") // no sample
		}
	case Tracking:
		copy(body, "PPS")
		if m.Locked.Load() {
			body[25] = 1 // the stratum
		}
		binary.BigEndian.PutUint64(body[28:], uint64(time.Now().Unix()))
	}
	return reply
}
