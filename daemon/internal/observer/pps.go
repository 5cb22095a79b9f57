package observer

import (
	"fmt"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/status"
)

// offsetSeconds is the span of the offsets in the status.
const offsetSeconds = 60

// offsets holds the last minute's.
type offsets struct {
	ring [offsetSeconds]loop.Offset
	next int
}

// add takes one for each of some seconds.
func (o *offsets) add(offset loop.Offset, seconds int64) {
	for range min(seconds, offsetSeconds) {
		o.ring[o.next], o.next = offset, (o.next+1)%offsetSeconds
	}
}

func (o *offsets) report() *status.Offset {
	typical, scatter, known := loop.Typical(o.ring[:])
	if known == 0 {
		return nil
	}
	return &status.Offset{Seconds: known, MedianMicros: micros(typical.After), ScatterMicros: micros(scatter), ResolutionMicros: micros(typical.Within)}
}

// pulseAccount is what is known of the receiver's pulse.
type pulseAccount struct {
	clock offsets
	// For how many more seconds the last of each kind of reading counts.
	seen, blurred, followed int64

	farRun, silentRun int // stamps in a row
	far               string
}

func (p *pulseAccount) add(r *loop.Record) {
	p.clock.add(r.ClockOffset(), r.Seconds)
	age := func(left *int64, renewed bool) {
		if *left = max(*left-r.Seconds, 0); renewed {
			*left = failingAfter
		}
	}
	age(&p.seen, r.PPS.Seen())
	age(&p.blurred, r.PPSBlurred)
	age(&p.followed, r.Followed)
}

// PulseStamp takes, once a second, the kernel's stamp of the receiver's pulse, or the zero time if
// there is no new one. The loop looks only near the second, so a pulse elsewhere shows only here.
func (o *Observer) PulseStamp(stamp time.Time) {
	o.mu.Lock()
	defer o.mu.Unlock()
	p := &o.pulse
	distance := stamp.Sub(stamp.Round(time.Second))
	switch {
	case stamp.IsZero():
		if p.silentRun++; p.silentRun >= failingAfter {
			p.farRun, p.far = 0, ""
		}
	case distance.Abs() <= loop.FollowLimit || !o.sending:
		p.farRun, p.silentRun, p.far = 0, 0, ""
	default:
		p.silentRun = 0
		if p.farRun++; p.farRun >= failingAfter {
			side := "after"
			if distance < 0 {
				side = "before"
			}
			p.far = fmt.Sprintf("the receiver's pulse comes %v %s the clock's second, so one of them is wrong; "+
				"`chronyc sources` shows whether the clock follows it", distance.Abs().Round(time.Microsecond), side)
		}
	}
	o.set(condition{"the receiver's pulse", p.far, true})
}

func (o *Observer) pulseStatus() status.PPS {
	p := &o.pulse
	s := status.PPS{State: "not_measured", Where: o.setup.PPSWhere, Followed: p.followed > 0, Clock: p.clock.report()}
	switch {
	case p.far != "":
		s.State, s.Reason = "far", p.far
	case o.setup.PPSWhy != "":
		s.Reason = o.setup.PPSWhy
	case p.seen > 0:
		s.State = "measured"
	case !o.started():
		s.Reason = "nothing is being sent"
	case p.blurred > 0:
		s.Reason = "the timing thread is interrupted just as the pulse comes; `sudo rigclock setup` keeps it off the processor that takes the pulse, " +
			"and a reboot moves the kernel's tick off the second"
	default:
		s.Reason = "no pulse comes near the second on " + o.setup.PPSWhere
	}
	return s
}
