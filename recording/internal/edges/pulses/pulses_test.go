package pulses

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses/pulsetest"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

func TestPairSurvivesLostEdges(t *testing.T) {
	got := fmt.Sprint(Pair([]float64{1, 2, 4, 5}, []float64{0.5, 2.2, 3.2, 4.8}))
	if want := "[{NaN 0.5} {1 NaN} {2 2.2} {4 4.8} {5 NaN}]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestJudge(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	code := pulsetest.IRIG(200, 5, 30)
	var inverted, steady, anyWidth, anyTime []trace.Pulse
	for i, at := 0, 0.0; i < len(code)-1; i++ {
		at += 60 * random.Float64()
		inverted = append(inverted, trace.Pulse{On: code[i].Off, Off: code[i+1].On})
		steady = append(steady, trace.Pulse{On: code[i].On, Off: code[i].On + 6})
		anyWidth = append(anyWidth, trace.Pulse{On: code[i].On, Off: code[i].On + 30*random.Float64()})
		anyTime = append(anyTime, trace.Pulse{On: at, Off: at + 0.1})
	}
	for name, c := range map[string]struct {
		pulses    []trace.Pulse
		irig, pps bool
	}{
		"IRIG-H": {code, true, false}, "inverted": {inverted, false, false}, "1 Hz": {steady, false, true},
		"any width": {anyWidth, false, false}, "any time": {anyTime, false, false}, "none": {nil, false, false},
	} {
		if irig, pps := Judge(c.pulses, false).Score > 0, Judge(c.pulses, true).Score > 0; irig != c.irig || pps != c.pps {
			t.Errorf("%s: IRIG-H %v, PPS %v", name, irig, pps)
		}
	}
	for first := range 120 {
		if line := Judge(code[first:first+22], false); line.Score != 21 || line.Second != 30 {
			t.Errorf("22 pulses from %d: score %d, second %v", first, line.Score, line.Second)
		}
	}
}
