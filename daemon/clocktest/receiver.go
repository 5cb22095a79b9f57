//go:build integration && linux

package clocktest

import (
	"context"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"testing"
	"time"
)

// messageDelay is how long after each pulse the receiver's messages come.
const messageDelay = 200 * time.Millisecond

// Sky is how a simulated receiver behaves. The zero value is a healthy one that agrees with the system clock.
type Sky struct {
	Ahead     time.Duration // how far its time is ahead of the system clock
	PulseLate time.Duration // as if the pulse's wrong edge were timed
	NoFix     bool          // the pulses and the messages go on
	Dead      bool
}

// Receiver is a simulated GPS receiver with a real gpsd. It sends NMEA by UDP, because gpsd takes no
// time from a pseudo-terminal, and its pulses to a SOCK reference clock, which stands in for the PPS device.
type Receiver struct {
	GPSD    Process
	Address string // gpsd's

	t           testing.TB
	pulseSocket string
	mu          sync.Mutex
	sky         Sky
}

// NewReceiver starts a receiver, and gpsd with the options given.
func NewReceiver(t testing.TB, sky Sky, gpsdOptions ...string) *Receiver {
	t.Helper()
	dir, err := os.MkdirTemp("", "pps") // short, for the socket's sake
	must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	port, input := FreePort(t), fmt.Sprint("127.0.0.1:", FreePort(t))
	r := &Receiver{Address: fmt.Sprint("127.0.0.1:", port), t: t, pulseSocket: filepath.Join(dir, "s"), sky: sky}

	// gpsd's shared memory has fixed keys, so each gets a namespace of its own, away from this machine's time service.
	wrapper := []string{"unshare", "--ipc"}
	if os.Geteuid() != 0 {
		wrapper = append(wrapper, "--map-current-user")
	}
	r.GPSD = start(t, wrapper, "gpsd/usr/sbin/gpsd", append(gpsdOptions, "-N", "-n", "-S", strconv.Itoa(port), "udp://"+input)...)
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
		conn, err := net.Dial("tcp", r.Address)
		if err == nil {
			must(t, conn.Close())
			break
		} else if time.Now().After(deadline) {
			t.Fatalf("gpsd has not started: %v", err)
		}
	}
	messages, err := net.Dial("udp", input)
	must(t, err)
	go r.run(t.Context(), messages)
	return r
}

// Set changes the receiver's behaviour.
func (r *Receiver) Set(sky Sky) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.sky = sky
}

// Chronyd runs a chronyd that has this receiver as setup would give it, but polls it every 2^poll seconds.
func (r *Receiver) Chronyd(commandPort, poll int, directives ...string) Process {
	r.t.Helper()
	wrapper, unit := []string{"nsenter", "--ipc", "--target", strconv.Itoa(r.GPSD.Pid)}, 0
	if os.Geteuid() != 0 {
		wrapper, unit = append(wrapper, "--user", "--preserve-credentials"), 2 // units 0 and 1 are root's
	}
	// chronyd wants four pulses for a sample, unless the filter is shorter.
	options := fmt.Sprintf(" poll %d filter %d", poll, 1<<poll)
	return chronyd(r.t, wrapper, commandPort, append([]string{
		fmt.Sprintf("refclock SHM %d refid NMEA offset %g precision 1e-3 noselect", unit, messageDelay.Seconds()) + options,
		"refclock SOCK " + r.pulseSocket + " refid PPS lock NMEA prefer" + options,
	}, directives...))
}

func (r *Receiver) run(ctx context.Context, gpsd net.Conn) {
	defer gpsd.Close() //nolint:errcheck // nothing is buffered
	jitter := rand.New(rand.NewPCG(1, 2))
	for ctx.Err() == nil {
		r.mu.Lock()
		sky := r.sky
		r.mu.Unlock()
		second := time.Now().Add(sky.Ahead).UTC().Truncate(time.Second).Add(time.Second)
		begins := second.Add(-sky.Ahead)
		pulse := func() {
			at := begins.Add(sky.PulseLate)
			time.Sleep(time.Until(at))
			r.pulse(at, jitter.NormFloat64()*1e-7)
		}
		if sky.Dead {
			time.Sleep(time.Until(begins))
			continue
		}
		if sky.PulseLate < messageDelay {
			pulse()
		}
		time.Sleep(time.Until(begins.Add(messageDelay)))
		for _, body := range sentences(second, sky.NoFix) {
			var sum byte
			for _, c := range []byte(body) {
				sum ^= c
			}
			fmt.Fprintf(gpsd, "$%s*%02X\r\n", body, sum)
		}
		if sky.PulseLate >= messageDelay {
			pulse()
		}
	}
}

// pulse reports the edge's time as the kernel would have stamped it, however late this goroutine runs.
func (r *Receiver) pulse(at time.Time, jitterSeconds float64) {
	chrony, err := net.Dial("unixgram", r.pulseSocket)
	if err != nil {
		return
	}
	defer chrony.Close() //nolint:errcheck // nothing is buffered
	_ = chrony.SetDeadline(time.Now().Add(100 * time.Millisecond))
	_ = binary.Write(chrony, binary.NativeEndian, struct { // struct sock_sample of chrony's refclock_sock.c
		Seconds, Micros             int64
		Offset                      float64
		Pulse, Leap, Padding, Magic int32
	}{Seconds: at.Unix(), Micros: int64(at.Nanosecond() / 1000), Offset: float64(at.Nanosecond())/1e9 + jitterSeconds, Pulse: 1, Magic: 0x534f434b})
}

func sentences(second time.Time, noFix bool) []string {
	clock, date := second.Format("150405.00"), second.Format("020106")
	if noFix {
		return []string{
			"GPRMC," + clock + ",V,,,,,,," + date + ",,,N",
			"GPGGA," + clock + ",,,,,0,00,99.99,,,,,,",
			"GPGSA,A,1,,,,,,,,,,,,,99.99,99.99,99.99",
			"GPGSV,1,1,04,01,40,083,,02,17,308,,12,57,344,,14,22,228,",
		}
	}
	return []string{
		"GPRMC," + clock + ",A,5130.000,N,00007.000,W,0.0,0.0," + date + ",,,A",
		"GPGGA," + clock + ",5130.000,N,00007.000,W,1,04,1.0,30.0,M,47.0,M,,",
		"GPGSA,A,3,01,02,12,14,,,,,,,,,2.0,1.0,1.7",
		"GPGSV,1,1,04,01,40,083,46,02,17,308,41,12,57,344,39,14,22,228,45",
	}
}
