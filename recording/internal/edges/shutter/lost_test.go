package shutter_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/shutter"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// stamps returns a program's whole milliseconds for 3,000 frames at 30.3 a second. It waits until
// frame number until for those from stall on.
func stamps(losses []trace.Skip, stall, until float64) (times []float64) {
	const interval = 1000 / 30.3
	random, lost := rand.New(rand.NewPCG(5, 6)), 0.0
	for n := range 3000 {
		if i := slices.IndexFunc(losses, func(s trace.Skip) bool { return s.At == float64(n) }); i >= 0 {
			lost += losses[i].Length
		}
		frame := float64(n) + lost
		if frame >= stall && frame < until {
			frame = until
		}
		times = append(times, math.Round(frame*interval+1.5*random.ExpFloat64()))
	}
	return times
}

func TestUnbroken(t *testing.T) {
	times := stamps([]trace.Skip{{At: 400, Length: 5}}, 700, 706)
	paused := stamps([]trace.Skip{{At: 1000, Length: 1818}}, 0, 0)
	if !shutter.Unbroken(times) || shutter.Unbroken(paused) || shutter.Unbroken(slices.Concat(times, times)) {
		t.Error("a pause or a restart is not told from a stall")
	}
}

func TestLost(t *testing.T) {
	losses := []trace.Skip{{At: 400, Length: 1}, {At: 1500, Length: 5}, {At: 2222, Length: 2}}
	for name, c := range map[string]struct {
		times []float64
		want  []trace.Skip
	}{
		"losses":                     {stamps(losses, 0, 0), losses},
		"a stall that is caught up":  {stamps(nil, 700, 706), nil},
		"a long stall":               {stamps(nil, 700, 760), nil},
		"a buffer that has run over": {stamps(losses, 1491, 1506), []trace.Skip{losses[0], losses[2]}},
	} {
		if got := shutter.Lost(c.times); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
