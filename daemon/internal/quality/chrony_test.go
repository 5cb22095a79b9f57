//go:build integration && linux

package quality

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/rigclock/rigclock/daemon/clocktest"
)

func mockClient(t *testing.T, spoil func(command int, reply []byte) []byte) *chronyClient {
	mock := clocktest.NewMock(t, spoil)
	mock.Locked.Store(true)
	return &chronyClient{address: mock.Address}
}

func TestHungChrony(t *testing.T) {
	_, err := mockClient(t, func(int, []byte) []byte { return nil }).ask(t.Context())
	if err == nil || !strings.Contains(err.Error(), "does not answer") {
		t.Errorf("got %v", err)
	}
}

func TestGarbageIsNeverALock(t *testing.T) {
	for _, spoilt := range []int{clocktest.Tracking, clocktest.CountSources, clocktest.SourceData} {
		source := rand.NewChaCha8([32]byte{1})
		random := rand.New(source)
		client := mockClient(t, func(command int, reply []byte) []byte {
			if command != spoilt {
				return reply
			}
			switch random.IntN(5) {
			case 0:
				return reply[:random.IntN(len(reply))]
			case 1:
				reply[19]++ // the answer to another request
			case 2:
				reply[7] = byte(6 + random.IntN(30)) // another kind of report
			case 3:
				_, _ = source.Read(reply[28:])
			case 4:
				_, _ = source.Read(reply)
			}
			return reply
		})
		client.hosts = hostNames{} // it has listed its sources before
		for range 300 {
			if got, err := client.ask(t.Context()); err == nil {
				t.Fatalf("command %d: accepted %+v", spoilt, got)
			}
		}
	}
}

func TestANameIsOneWord(t *testing.T) {
	client := mockClient(t, func(_ int, reply []byte) []byte {
		return []byte(strings.Replace(string(reply), "PPS\x00", `a, "`, 1))
	})
	got, err := client.ask(t.Context())
	if err != nil || got.Source != "a___" || got.Sources[0].Name != got.Source {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestChronydThatListsNoSources(t *testing.T) {
	tracking, err := mockClient(t, func(command int, reply []byte) []byte {
		if command != clocktest.Tracking {
			reply[9] = 2 // not authorised
		}
		return reply
	}).ask(t.Context())
	l := newLab(t)
	l.sample.Now, l.sample.Chrony, l.sample.ChronyErr = tracking.Updated, tracking, err
	if r := l.expect(Locked, 0, ""); !strings.Contains(r.Warnings.Unseen, "does not list") {
		t.Errorf("got %+v", r.Warnings)
	}
}
