package label

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/timecode/irig"
)

var start = time.Date(2026, time.March, 14, 9, 26, 0, 0, time.UTC)

// sent returns the pulses for seconds from to end after start.
func sent(from, end int) (pulses []Pulse) {
	for second := from; second < end; second++ {
		now := start.Add(time.Duration(second) * time.Second)
		pulses = append(pulses, Pulse{Symbol: irig.Encode(now.Truncate(time.Minute), irig.Status{})[now.Second()], Exact: true})
	}
	return pulses
}

func flipped(pulses []Pulse, indexes ...int) []Pulse {
	for _, i := range indexes {
		pulses[i].Symbol = irig.One - pulses[i].Symbol
	}
	return pulses
}

func broken(pulses []Pulse) []Pulse {
	pulses[0].AfterBreak = true
	return pulses
}

func TestPieces(t *testing.T) {
	// A piece reads "first to end pulse, plus seconds: evidence".
	for name, c := range map[string]struct {
		pulses []Pulse
		want   string
	}{
		"two frames":                {sent(7, 127), "0-120+7: confirmed"},
		"one frame, in two halves":  {sent(30, 90), "0-60+30: single"},
		"half a frame":              {sent(0, 30), ""},
		"an outvoted bit":           {flipped(sent(0, 300), 130), "0-300+0: confirmed"},
		"one frame against another": {flipped(sent(0, 120), 70), ""},
		"a status bit is no error":  {flipped(sent(0, 120), 43, 108), "0-120+0: confirmed"},
		"a break that shows":        {slices.Concat(sent(0, 150), broken(sent(1000, 1150))), "0-148+0: confirmed, 150-300+850: confirmed"},
		// The jump lies somewhere between the two hour fields that differ.
		"an hour lost without a break":                {slices.Concat(sent(0, 240), sent(3840, 4080)), "0-204+0: confirmed, 264-480+3600: confirmed"},
		"too little after a break to show the minute": {slices.Concat(sent(0, 140), broken(sent(200, 240))), "0-140+0: confirmed"},
	} {
		for i := range c.pulses {
			c.pulses[i].Second = int64(i)
		}
		var got []string
		for _, p := range (Sender{}).Pieces(c.pulses) {
			if p.Evidence != Weak {
				got = append(got, fmt.Sprintf("%d-%d%+d: %s", p.First, p.End, p.Offset-start.Unix(), map[Evidence]string{Single: "single", Confirmed: "confirmed"}[p.Evidence]))
			}
		}
		if got := strings.Join(got, ", "); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestContradictions(t *testing.T) {
	pulses := flipped(sent(0, 60), 12, 44)
	pulses[20].Symbol, pulses[46].Symbol = irig.Invalid, irig.Marker
	for i := range pulses {
		pulses[i].Second = int64(i)
	}
	for i, wrong := range (Sender{}).Contradictions(Timeline{Offset: start.Unix()}, pulses) {
		if wrong != (i == 12 || i == 46) {
			t.Errorf("bit %d: contradicts is %v", i, wrong)
		}
	}
}
