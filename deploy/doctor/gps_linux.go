package doctor

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"time"
)

const usualGPSD = "127.0.0.1:2947"

const skyView = "give the antenna a clear view of the sky and check its cable; a first fix can take 15 minutes"

// pulse is the kernel's record of the last PPS edge.
type pulse struct {
	at    time.Time
	count int64
}

func (e *exam) readPulse(device string) (pulse, error) {
	var seconds, nanoseconds, count int64
	text := e.tree.Value(device + "/assert")
	if _, err := fmt.Sscanf(text, "%d.%d#%d", &seconds, &nanoseconds, &count); err != nil {
		return pulse{}, fmt.Errorf("%s/assert holds %q, which is no pulse", device, text)
	}
	return pulse{time.Unix(seconds, nanoseconds), count}, nil
}

func (e *exam) checkPPS() Check {
	if !e.usesGPS {
		return skip("no GPS receiver is set up")
	}
	// As in the udev rule: a network card's PPS device is named ptp0, and a serial port's after the port.
	devices := slices.DeleteFunc(e.tree.List("/sys/class/pps", "pps*"), func(device string) bool {
		return !strings.HasPrefix(e.tree.Value(device+"/name"), "pps")
	})
	if len(devices) == 0 {
		return fail("the kernel has no PPS device on a GPIO", "reboot. If that does not help, `dmesg | grep -i pps` may show that another overlay has the pin")
	}
	const listen = 2500 * time.Millisecond
	first, err1 := e.readPulse(devices[0])
	e.wait(e.ctx, listen)
	last, err2 := e.readPulse(devices[0])
	if err := errors.Join(err1, err2); err != nil {
		return fail(err.Error(), "sudo reboot")
	}
	pulses := last.count - first.count
	switch {
	case last.count == 0:
		return fail("no pulse has come since the boot", "if gpsd, below, has a fix, the pin is wrong: many HATs need "+runSetup+" --pps-pin 4.\nOtherwise "+skyView)
	case pulses == 0:
		return fail(fmt.Sprintf("the pulses have stopped, after %d", last.count), skyView)
	case first.count > 0 && last.at.Sub(first.at).Abs()/time.Duration(pulses) < 900*time.Millisecond:
		return fail(fmt.Sprintf("%d pulses came in about %v, in place of one a second", pulses, listen), "the pin is floating or noisy: check --pps-pin, the HAT's seating and its ground")
	}
	e.pulseAt = last.at
	return ok("a pulse each second, %d since the boot", last.count)
}

// receiver is what gpsd says within a few seconds. gpsd_json(5) describes the messages.
type receiver struct {
	devices    []string
	heard      bool
	fix        bool
	satellites int
	arrivals   []time.Time // of each second's first message, by the system clock
}

func askGPSD(ctx context.Context, address string) (r receiver, err error) {
	ctx, cancel := context.WithTimeout(ctx, 6*time.Second)
	defer cancel()
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return r, err
	}
	defer conn.Close() //nolint:errcheck // the answers are in
	defer context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Unix(1, 0)) })()
	if _, err := io.WriteString(conn, `?WATCH={"enable":true,"json":true,"pps":true};`+"\n"); err != nil {
		return r, err
	}
	answered := false
	for decoder := json.NewDecoder(io.LimitReader(conn, 1<<22)); len(r.arrivals) < 3; answered = true {
		var message struct {
			Class      string
			Mode       int
			Devices    []struct{ Path string }
			Satellites []struct{ Used bool }
			Seconds    int64 `json:"clock_sec"`
			Nanos      int64 `json:"clock_nsec"`
		}
		if err := decoder.Decode(&message); answered && (errors.Is(err, io.EOF) || errors.Is(err, os.ErrDeadlineExceeded)) {
			break
		} else if err != nil {
			return r, err
		}
		switch message.Class {
		case "DEVICES":
			for _, device := range message.Devices {
				r.devices = append(r.devices, device.Path)
			}
		case "TPV":
			r.heard, r.fix = true, r.fix || message.Mode >= 2
		case "SKY":
			r.heard = true
			used := slices.DeleteFunc(message.Satellites, func(s struct{ Used bool }) bool { return !s.Used })
			r.satellites = max(r.satellites, len(used))
		case "TOFF":
			r.arrivals = append(r.arrivals, time.Unix(message.Seconds, message.Nanos))
		}
	}
	return r, nil
}

func (e *exam) checkGPSD() Check {
	if !e.usesGPS {
		return skip("no GPS receiver is set up")
	}
	address := e.gpsd
	if e.config != nil && e.config.GPSD != usualGPSD {
		address = cmp.Or(e.config.GPSD, address) // chrony needs gpsd even if the daemon leaves it alone
	}
	r, err := askGPSD(e.ctx, address)
	if report, _ := e.report(); report.Clock.Receiver != nil && report.Clock.Receiver.Fix == "none" {
		r.fix = false // the daemon has listened for longer, and knows a fix in name only
	}
	switch {
	case err != nil:
		return fail("gpsd does not answer: "+err.Error(), "sudo systemctl restart gpsd; `journalctl -u gpsd` says why it stopped")
	case len(r.devices) == 0:
		return fail("gpsd has no receiver open", "check that the port in /etc/default/gpsd exists, then: sudo systemctl restart gpsd")
	case !r.heard:
		return fail("no message comes from "+r.devices[0], "check the HAT's seating, and that its jumpers connect it to the Pi's UART; name a USB receiver with "+runSetup+" --gps-device")
	case !r.fix:
		return fail("the receiver on "+r.devices[0]+" has no fix", skyView)
	}
	detail := "the receiver on " + r.devices[0] + " has a fix"
	if r.satellites > 0 {
		detail += fmt.Sprintf(" from %d satellites", r.satellites)
	}
	if e.pulseAt.IsZero() || len(r.arrivals) == 0 {
		return ok("%s", detail)
	}

	// chrony gives a pulse to the nearest message's second, so messages that are
	// far from the expected delay make the clock wrong by exactly one second.
	var delays []time.Duration
	for _, arrival := range r.arrivals {
		delays = append(delays, (arrival.Sub(e.pulseAt)%time.Second+time.Second)%time.Second)
	}
	slices.Sort(delays)
	delay := delays[len(delays)/2].Truncate(10 * time.Millisecond)
	detail += fmt.Sprintf("; its messages come %v after the pulse", delay)
	if (delay - e.options.Delay()).Abs() > 350*time.Millisecond {
		return fail(fmt.Sprintf("%s, not %v, so chrony may drop the pulses or count them a second off", detail, e.options.Delay()), fmt.Sprintf("%s --gps-delay %v", runSetup, delay))
	}
	return ok("%s", detail)
}
