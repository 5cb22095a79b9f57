package recording

import (
	"math"
	"regexp"
	"strings"
	"testing"
)

// hide lets the line be seen and hidden in turns, for lengths that two functions give.
func (g *rig) hide(seen, unseen func() float64) {
	for at := seen(); at < g.seconds; at += seen() {
		g.hidden = append(g.hidden, change{at, unseen()})
		at += g.hidden[len(g.hidden)-1].amount
	}
}

// oftenHidden is a recording whose timecode is cut off every few seconds.
func oftenHidden(kind string, seed uint64) rig {
	d := newDice(seed, 9)
	g := rig{seed: seed, start: d.start(), ppm: d.either(0, d.between(-50, 50)), rate: 1000, seconds: 900}
	varying := func(low, high float64) func() float64 { return func() float64 { return d.between(low, high) } }
	fixed := func(length float64) func() float64 { return func() float64 { return length } }
	tenths := func(low, high float64) float64 { return math.Round(10*d.between(low, high)) / 10 }
	if strings.HasPrefix(kind, "LED") {
		g.camera, g.rate, g.seconds = true, 30, 300
	}
	switch kind {
	case "LED, regular":
		hidden := d.between(0.5, 2)
		g.hide(fixed(d.between(4, 9)-hidden), fixed(hidden))
	case "LED, random":
		g.hide(varying(3, 7), varying(0.5, 2))
	case "LED, half":
		g.seconds = 400
		g.hide(varying(2, 20), varying(2, 20))
	case "tenths":
		g.ppm, g.start = 0, g.start.Truncate(1e8).Add(200e3)
		g.hide(fixed(tenths(3, 6)), fixed(tenths(2, 6)))
	case "short trials":
		g.hide(varying(2, 3), varying(2, 8))
	case "short trials, far apart":
		g.seconds = 1800
		g.hide(varying(2, 3), varying(5, 20))
	}
	return g
}

var namesHoles = regexp.MustCompile("seen only in parts|intervals that divide|hides the LED")

func TestOftenHidden(t *testing.T) {
	for kind, least := range map[string]float64{
		"LED, regular": 0.6, "LED, random": 0.8, "LED, half": 0.55, "tenths": 0.8, "short trials": 0.9, "short trials, far apart": 0.8,
	} {
		var decoded, lacking, mapped float64
		recordings := *mixtures / 15
		for seed := *firstMixture; seed < *firstMixture+recordings; seed++ {
			g := oftenHidden(kind, seed)
			r, err := decodeTrace("test.dat", g.trace(), Options{})
			switch {
			case err == nil:
				decoded, mapped = decoded+1, mapped+1-g.check(t, r).unmapped/g.seconds
			case strings.Contains(err.Error(), "could never be read"):
				lacking++
			case !namesHoles.MatchString(err.Error()):
				t.Errorf("%s, seed %d: %v", kind, seed, err)
			}
		}
		t.Logf("%s: of %d, %v are decoded and %v never show some bit; %.1f%% of those decoded is mapped", kind, recordings, decoded, lacking, 100*mapped/decoded)
		if decoded < least*float64(recordings) || mapped < 0.8*decoded {
			t.Errorf("%s: too little has a time", kind)
		}
	}
}

// The recording starts at 09:26:23.41, on day 73. So bit 30 is a one, and rises at 6.59 s.
func TestPulsesCutToAnotherWidth(t *testing.T) {
	const bit30 = 6.59
	camera := func(frames ...float64) rig {
		g := rig{camera: true, rate: 30, seconds: 300, hidden: every(2.3, 13.7, 0.9, 298)}
		for _, frame := range frames {
			g.hidden = append(g.hidden, change{bit30 + 60*frame + 0.2, 0.6})
		}
		return g
	}
	g := camera(1, 2, 3)
	if s := g.check(t, g.decode(t, Options{})); s.unmapped > 2 {
		t.Errorf("%v s are unmapped, though the bit is whole before and after the cuts", s.unmapped)
	}
	// The cuts are a majority, and must not outvote the whole pulses.
	for _, g := range []rig{camera(0, 2, 4), camera(0, 1, 4)} {
		if r, err := decodeTrace("test.dat", g.trace(), Options{}); err == nil {
			g.check(t, r)
		}
	}
}

func TestTrialsThatAllEndOnAZerosFall(t *testing.T) {
	g := rig{rate: 1000, seconds: 900, start: at("2026-03-14 09:26:37.8002"), hidden: every(3.4, 7, 3.6, 896)}
	if s := g.check(t, g.decode(t, Options{})); s.unmapped > 5 {
		t.Errorf("%v s are unmapped", s.unmapped)
	}
}

// Bit 50 rises at 26.59 s, and is a zero.
func TestABitWhoseStartIsAlwaysHidden(t *testing.T) {
	g := rig{rate: 1000, seconds: 300, hidden: append(every(2.3, 13.7, 0.9, 298), every(26.4, 60, 0.32, 298)...)}
	if s := g.check(t, g.decode(t, Options{})); s.unmapped > 2 {
		t.Errorf("%v s are unmapped", s.unmapped)
	}
	g.hidden = append(every(2.3, 13.7, 0.9, 298), every(26.4, 60, 1, 298)...)
	if _, err := decodeTrace("test.dat", g.trace(), Options{}); err == nil || !strings.Contains(err.Error(), "the year, 1 could never be read") {
		t.Errorf("with its end hidden too, got %v", err)
	}
}
