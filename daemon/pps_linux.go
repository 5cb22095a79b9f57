package daemon

import (
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/timing"
)

// wirePulse finds the receiver's pulse, or why the loop cannot watch it.
func (w *wiring) wirePulse() {
	if w.job.Virtual {
		if w.ppsWhy = "the virtual back end has no receiver without --virtual-pps"; w.job.Receiver != nil {
			w.ppsWhere, w.ppsWhy = "the virtual receiver", ""
		}
		return
	}
	pin, falling, err := w.board.PPS()
	if err != nil {
		w.ppsWhy = err.Error()
		return
	}
	w.ppsFile = w.board.PPSAssertFile()
	// The affinity mask would not do: the service is kept off the processor that takes the interrupt.
	if online, _ := os.ReadFile("/sys/devices/system/cpu/online"); strings.TrimSpace(string(online)) == "0" {
		w.ppsWhy = "the only processor is busy with the pulse's interrupt when the pulse comes"
		return
	}
	w.ppsWhere = fmt.Sprintf("GPIO%d", pin)
	w.job.Inputs = append(w.job.Inputs, timing.Input{Line: loop.PPSLine, Pin: pin, Inverted: falling})
}

// pulseWatched returns where the loop watches the pulse, given the lines that it can read, or else why it does not.
func (w *wiring) pulseWatched(readable uint32) (where, whyNot string) {
	switch {
	case w.ppsWhy != "":
		return "", w.ppsWhy
	case !w.job.ReadBack:
		return "", "timing.read_back is false"
	case readable&loop.PPSLine == 0:
		return "", w.ppsWhere + " cannot be read through mapped registers"
	default:
		return w.ppsWhere, ""
	}
}

// newPulseStamp returns the time of the receiver's last pulse, or the zero time if there was none since the last call.
func (s *supervisor) newPulseStamp() time.Time {
	var unix, nanos int64
	if receiver := s.job.Receiver; receiver != nil {
		_, pulse := receiver.Pulse(receiver.Nearest(time.Now().UnixNano()) - 1)
		nanos = pulse.Rise
	} else if text, err := os.ReadFile(s.ppsFile); err == nil {
		_, _ = fmt.Sscanf(string(text), "%d.%d#", &unix, &nanos) // nine decimals; all zero before the first pulse
	}
	stamp := time.Unix(unix, nanos)
	if unix|nanos == 0 || stamp.Equal(s.pulseStamp) {
		return time.Time{}
	}
	s.pulseStamp = stamp
	return stamp
}
