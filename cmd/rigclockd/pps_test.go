//go:build integration && linux

package main

import (
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/daemon/status"
)

func TestFollowsTheVirtualReceiver(t *testing.T) {
	t.Parallel()
	r := newRig(t, "")
	r.cmd.Args = append(r.cmd.Args, "--virtual-pps", "4us")
	// Each reading has bounds that hold however slow the machine is.
	s := r.start().await("the lead to reach the pulse", func(s status.Report) bool { return s.PPS.Followed && s.LeadMicros > 3 && s.IRIG.Offset != nil })
	if c := s.PPS.Clock; c.MedianMicros < 4-2.5 || c.MedianMicros > 4+2.5 {
		t.Errorf("the status has %+v", c)
	}
	if out, _ := run(t, r.dir, "rigclock", "status", "--socket", "rig.vcd.sock"); !strings.Contains(out, "offset from the GPS pulse: ") {
		t.Errorf("rigclock status says\n%s", out)
	}
	r.stop()

	if !strings.Contains(r.read("messages"), "offset from the pulse") || r.frames()[0]["clock_offset_us"]+r.frames()[len(r.frames())-1]["clock_offset_us"] == "" {
		t.Errorf("the summary or the frame log lacks the offset: %v", r.frames())
	}
	pulses := pulsesOn(r, "pps")
	for second, p := range pulses {
		if early := time.Unix(second, 0).Sub(p[0].from); len(p) != 1 || early < 3*time.Microsecond || early > 5*time.Microsecond {
			t.Errorf("sigrok reads the pulses %v", p)
		}
	}
	if len(pulses) < 5 {
		t.Errorf("the VCD has only %d pulses", len(pulses))
	}
}

func TestAFarPulseIsAProblem(t *testing.T) {
	t.Parallel()
	r := newRig(t, "")
	r.cmd.Args = append(r.cmd.Args, "--virtual-pps=-300ms")
	r.start().awaitProblem("pulse comes 300ms after the clock's second")
	if s := r.awaitPulses(1); s.PPS.State != "far" || s.LeadMicros != 0 || s.IRIG.Offset != nil {
		t.Errorf("the status has %+v and a lead of %v", s.PPS, s.LeadMicros)
	}
}
