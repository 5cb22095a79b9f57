package recording

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/irig"
)

func at(text string) time.Time {
	t, err := time.Parse(time.DateTime, text)
	if err != nil {
		panic(err)
	}
	return t
}

func TestFaults(t *testing.T) {
	newYork, err := time.LoadLocation("America/New_York")
	if err != nil {
		t.Fatal(err)
	}
	const sample = 1.0 / 30000
	// By default the minute starts 36.59 s into the recording.
	for name, c := range map[string]struct {
		rig
		opts     Options
		verdict  Verdict
		says     string  // in some problem
		unmapped float64 // seconds at most
		worst    float64 // error at most; by default 12 µs
		tables   int
		noDrift  bool
	}{
		"clean":                        {verdict: Good},
		"two minutes":                  {rig: rig{seconds: 121}, verdict: Good},
		"one frame":                    {rig: rig{seconds: 61, start: at("2026-03-14 09:26:59.5")}, verdict: Check, says: "unconfirmed"},
		"no whole frame":               {rig: rig{seconds: 62}, verdict: Check, says: "unconfirmed"},
		"no whole frame at New Year":   {rig: rig{seconds: 70, start: at("2026-12-31 23:59:33.3")}, verdict: Check, says: "unconfirmed"},
		"New Year":                     {rig: rig{start: at("2026-12-31 23:55:12.7")}, verdict: Good},
		"New Year after a leap year":   {rig: rig{seconds: 130, start: at("2028-12-31 23:59:12.7")}, verdict: Good},
		"frames start at second 17":    {rig: rig{phase: 17}, verdict: Good},
		"local time":                   {rig: rig{zone: newYork, start: at("2026-01-20 02:00:00.2")}, opts: Options{SenderZone: newYork}, verdict: Good},
		"summer time ends":             {rig: rig{zone: newYork, start: at("2025-11-02 05:55:00.2")}, opts: Options{SenderZone: newYork}, verdict: Good},
		"summer time begins":           {rig: rig{zone: newYork, start: at("2025-03-09 06:55:00.2")}, opts: Options{SenderZone: newYork}, verdict: Good},
		"day from zero":                {rig: rig{dayFromZero: true, phase: 41, start: at("2025-07-19 12:00:00.2")}, opts: Options{DayFromZero: true, SenderZone: time.UTC}, verdict: Good},
		"day from zero at New Year":    {rig: rig{dayFromZero: true, start: at("2024-12-31 23:55:00.2")}, opts: Options{DayFromZero: true, SenderZone: time.UTC}, verdict: Good},
		"an old date without a flag":   {rig: rig{start: at("2025-07-19 12:00:00.2")}, verdict: Check, says: "--day-from-zero"},
		"glitches":                     {rig: rig{glitches: 300}, verdict: Check, says: "glitches"},
		"a glitch in every second":     {rig: rig{glitches: 3000}, verdict: Check, says: "glitches"},
		"late edges":                   {rig: rig{lateShare: 0.005, lateFrom: 0.7e-3, lateTo: 4e-3}, verdict: Good},
		"a fifth of the edges late":    {rig: rig{lateShare: 0.2, lateFrom: 0.1e-3, lateTo: 0.1}, says: "left out", unmapped: 4},
		"missing pulses":               {rig: rig{missingShare: 0.1}, says: "missing", unmapped: 4},
		"a wrong minute":               {rig: rig{wrongBits: []float64{286}}, verdict: Check, says: "outvoted 1 wrong bit, at 09:31:10"},
		"a wrong year":                 {rig: rig{wrongBits: []float64{326}}, verdict: Check, says: "outvoted"},
		"a wrong marker":               {rig: rig{wrongBits: []float64{276}}, verdict: Check, says: "outvoted"},
		"the same wrong bit twice":     {rig: rig{wrongBits: []float64{296, 356}}, verdict: Check, says: "outvoted 2"},
		"a wrong bit in most frames":   {rig: rig{wrongBits: []float64{106, 177, 248, 327, 338, 407, 478}}, verdict: Check, says: "outvoted 7"},
		"a wrong bit in 3 frames":      {rig: rig{seconds: 185, start: at("2026-03-14 09:26:57.5"), wrongBits: []float64{72}}, verdict: Check, says: "outvoted"},
		"a wrong bit in the last":      {rig: rig{wrongBits: []float64{586}}, verdict: Partial, says: "do not settle", unmapped: 75},
		"a wrong bit in the first":     {rig: rig{wrongBits: []float64{46}}, verdict: Partial, says: "do not settle", unmapped: 110},
		"cable out for 5 s":            {rig: rig{silences: []change{{200, 5}}}, verdict: Good},
		"cable out for minutes":        {rig: rig{silences: []change{{200, 180}}}, verdict: Check, says: "180 missing pulses", worst: 60e-6},
		"samples lost while it is out": {rig: rig{silences: []change{{200, 180}}, losses: []change{{300, 0.001}}}, verdict: Partial, says: "no timecode for 181 s", unmapped: 184},
		"cable out for 11 minutes":     {rig: rig{seconds: 1100, silences: []change{{200, 660}}}, verdict: Partial, says: "no timecode for 11.0 min", unmapped: 664},
		"plugged in late":              {rig: rig{silences: []change{{-5, 205}}}, verdict: Partial, says: "plugged in late", unmapped: 201},
		"pulled out early":             {rig: rig{silences: []change{{500, 200}}}, verdict: Partial, says: "pulled out", unmapped: 101},
		"1 sample lost":                {rig: rig{losses: []change{{300, sample}}}, unmapped: 4, worst: 40e-6},
		"2 samples lost":               {rig: rig{losses: []change{{300, 2 * sample}}}, says: "lost", unmapped: 4, worst: 70e-6},
		"3 samples lost":               {rig: rig{losses: []change{{300, 3 * sample}}}, verdict: Partial, says: "about 3 samples were lost", unmapped: 3},
		"1024 samples lost":            {rig: rig{losses: []change{{300, 1024 * sample}}}, verdict: Partial, says: "about 1024 samples", unmapped: 3},
		"0.4 s lost":                   {rig: rig{losses: []change{{300, 0.4}}}, verdict: Partial, says: "forward by 400 ms", unmapped: 4},
		"0.4 s lost every 45 s":        {rig: rig{losses: []change{{100, 0.4}, {145, 0.4}, {190, 0.4}, {235, 0.4}, {280, 0.4}}}, verdict: Partial, unmapped: 20},
		"1 s lost":                     {rig: rig{losses: []change{{300, 1}}}, verdict: Partial, says: "forward by 1 s", unmapped: 25},
		"10 s lost":                    {rig: rig{losses: []change{{300, 10}}}, verdict: Partial, says: "forward by 10 s", unmapped: 50},
		"60 s lost":                    {rig: rig{seconds: 900, losses: []change{{400, 60}}}, verdict: Partial, says: "forward by 60 s", unmapped: 185},
		"7.3 s lost":                   {rig: rig{losses: []change{{300, 7.3}}}, verdict: Partial, says: "forward by 7.3 s", unmapped: 15},
		"60.3 s lost near the end":     {rig: rig{seconds: 640, losses: []change{{535, 60.3}}}, verdict: Partial, unmapped: 50},
		"60.01 s lost near the end":    {rig: rig{seconds: 640, losses: []change{{535, 60.01}}}, verdict: Partial, unmapped: 50},
		"samples lost in the last 3s":  {rig: rig{losses: []change{{598, 0.01}}}, verdict: Partial, unmapped: 3},
		"files an hour apart joined":   {rig: rig{seconds: 4200, losses: []change{{300, 3612.345}}}, verdict: Partial, says: "files were joined", unmapped: 15},
		"sender steps forward":         {rig: rig{steps: []change{{300, 2.5}}}, verdict: Partial, says: "forward by 2.5 s", unmapped: 15},
		"sender steps back 2 ms":       {rig: rig{steps: []change{{300, -0.002}}}, verdict: Partial, says: "backwards by 2 ms", unmapped: 6},
		"sender steps back 100 s":      {rig: rig{steps: []change{{300, -100.25}}}, verdict: Partial, says: "2 clock tables", unmapped: 30, tables: 2},
		"sender steps back 7 s":        {rig: rig{steps: []change{{300, -7}}}, verdict: Partial, says: "backwards by 7 s", unmapped: 30, tables: 2},
		"a step with no silence":       {rig: rig{prompt: true, steps: []change{{300, 0.3}}}, verdict: Partial, says: "forward by 300 ms", unmapped: 6},
		"a step, and bit 58 withheld":  {rig: rig{prompt: true, steps: []change{{300, 600}}, silences: []change{{334, 1}}}, verdict: Partial, says: "10.0 min", unmapped: 125},
		"a stall makes a 0 a 1":        {rig: rig{stalls: []change{{286, 0.3}}}, verdict: Check, says: "outvoted 1"},
		"stalls of any length":         {rig: rig{stalls: []change{{100, 0.05}, {150, 0.15}, {200, 0.6}, {250, 0.79}, {300, 1.1}, {350, 3.3}}}, says: "outvoted"},
		"sender steps a year":          {rig: rig{steps: []change{{300, 365*86400 + 11.5}}}, verdict: Partial, says: "365.0 days", unmapped: 15},
		"a leap second":                {rig: rig{start: at("2026-12-31 23:55:00.5"), steps: []change{{299.5, -1}}}, verdict: Partial, says: "leap second", unmapped: 20},
		"a deleted leap second":        {rig: rig{start: at("2026-06-30 23:55:00.5"), steps: []change{{298.5, 1}}}, verdict: Partial, says: "leap second", unmapped: 20},
		"no drift":                     {noDrift: true, verdict: Good, worst: sample / 2},
		"hardly any drift":             {rig: rig{ppm: 0.2}, noDrift: true, verdict: Good, worst: sample},
		"the rate changes by 5 ppm":    {rig: rig{rateSteps: []change{{300, 5}}}, worst: 15e-6},
		"the rate changes by 100 ppm":  {rig: rig{rateSteps: []change{{300, 100}}}, says: "sudden", unmapped: 8, worst: 60e-6},
		"the rate changes by a fifth":  {rig: rig{rateSteps: []change{{300, -2e5}}}, verdict: Partial, says: "rate changes", unmapped: 6, worst: 25e-6},
		"29.97 frames a second":        {rig: rig{rate: 30, ppm: -1000}, verdict: Good, worst: 12e-3},
		"exactly 30 frames a second":   {rig: rig{rate: 30}, noDrift: true, verdict: Good, worst: 17e-3},
		"15 frames a second":           {rig: rig{rate: 15, ppm: 700}, verdict: Good, worst: 34e-3},
		"10 ms ticks":                  {rig: rig{rate: 100, ppm: 80, jitter: 1e-3}, verdict: Good, worst: 6e-3},
		"nanosecond ticks":             {rig: rig{rate: 1e9, jitter: 3e-7}, noDrift: true, verdict: Good, worst: 1e-6},
	} {
		t.Run(name, func(t *testing.T) {
			if !c.noDrift {
				c.ppm, c.wanderPPM = cmp.Or(c.ppm, 17.3), 0.3
			}
			c.jitter = cmp.Or(c.jitter, 1e-6)
			r := c.decode(t, c.opts)
			s := c.check(t, r)
			problems := strings.Join(r.Problems, "\n")
			if c.verdict != "" && r.Verdict != c.verdict || !strings.Contains(problems, c.says) {
				t.Errorf("the verdict is %s, want %s and a problem with %q:\n%s", r.Verdict, c.verdict, c.says, problems)
			}
			if s.unmapped > c.unmapped || s.worst > cmp.Or(c.worst, 12e-6) || len(r.Tables) != max(c.tables, 1) {
				t.Errorf("%v s are unmapped, the worst error is %.3g s, and there are %d tables:\n%s", s.unmapped, s.worst, len(r.Tables), problems)
			}
		})
	}
}

// A recording may start at any second of a frame that starts at any second.
func TestEveryStartAndPhase(t *testing.T) {
	for second := range 60 {
		g := rig{seconds: 63, ppm: 17.3, phase: second * 7 % 60, start: at("2029-12-31 23:59:00.3").Add(time.Duration(second) * time.Second)}
		if s := g.check(t, g.decode(t, Options{})); s.unmapped > 0 {
			t.Errorf("from second %d, %v s are unmapped", second, s.unmapped)
		}
	}
}

// Whichever bit is wrong, no time is: the frames outvote it, or the doubt is named.
func TestEveryWrongBit(t *testing.T) {
	for _, seconds := range []float64{125, 200} {
		for wrong := 0.0; wrong < seconds-1; wrong++ {
			g := rig{seconds: seconds, ppm: 17.3, wrongBits: []float64{wrong}}
			if r, err := decodeTrace("test.dat", g.trace(), Options{ConfirmedOnly: true}); err == nil {
				g.check(t, r)
			} else if seconds > 180 || !strings.Contains(err.Error(), "do not confirm") {
				t.Errorf("a wrong bit %v s into %v: %v", wrong, seconds, err)
			}
		}
	}
}

// Only the bits show a loss of whole seconds, and here one of them may be wrong too.
func TestEveryLossOfWholeSeconds(t *testing.T) {
	for _, lost := range []float64{1, 2, 9, 10, 30, 59, 60, 120, 600} {
		for cut := 200.0; cut < 260; cut += 1.3 {
			g := rig{seconds: 480 + lost, ppm: 0.001, losses: []change{{cut, lost}}}
			if int(cut)%2 == 0 {
				g.wrongBits = []float64{cut + lost + float64(int(cut)%7)}
			}
			if r := g.decode(t, Options{}); g.check(t, r).unmapped > 250 || len(r.Segments) != 2 {
				t.Errorf("%v s lost at %v: %q", lost, cut, r.Problems)
			}
		}
	}
}

func TestRateStatedUnknownOrWrong(t *testing.T) {
	for _, rate := range []float64{30000, 1000, 32} {
		for _, stated := range []float64{rate, 0, rate * 2 / 3, rate * 10} {
			g := rig{rate: rate, ppm: 400}
			recorded := g.trace()
			recorded.NominalRate = stated
			r, err := decodeTrace("test.dat", recorded, Options{})
			if err != nil {
				t.Fatal(err)
			}
			warned := strings.Contains(strings.Join(r.Problems, ""), "not the stated")
			if g.check(t, r).unmapped > 0 || math.Abs(r.Rate-rate*1.0004) > 1.0/600 || warned != (stated != rate && stated != 0) {
				t.Errorf("%v stated as %v: the rate is %v, with problems %q", rate, stated, r.Rate, r.Problems)
			}
		}
	}
}

// An input with no cable picks up more pulses from the mains than the timecode has.
func TestHumWhileUnplugged(t *testing.T) {
	g := rig{ppm: 17.3, silences: []change{{-5, 205}}}
	recorded := g.trace()
	recorded.NominalRate = 0
	var hum []trace.Pulse
	for on := 99.5; on < 199*30000; on += 600 {
		hum = append(hum, trace.Pulse{On: on, Off: on + 300})
	}
	recorded.Pulses = append(hum, recorded.Pulses...)
	r, err := decodeTrace("test.dat", recorded, Options{})
	if err != nil {
		t.Fatal(err)
	}
	if s := g.check(t, r); s.unmapped > 201 {
		t.Errorf("%v s are unmapped", s.unmapped)
	}
}

func TestStatusBits(t *testing.T) {
	g := rig{ppm: 17.3, status: func(at float64) irig.Status {
		if at > 200 && at < 330 {
			return irig.NewStatus(0, 0)
		}
		return irig.NewStatus(2, 700*time.Microsecond)
	}}
	r := g.decode(t, Options{})
	g.check(t, r)
	var strata []int
	for _, f := range r.Frames {
		strata = append(strata, f.Status.Stratum)
	}
	if !slices.Equal(strata, []int{2, 2, 2, 4, 4, 2, 2, 2, 2}) || r.Frames[0].Status.DispersionUnderMs != 1 || *r.Sender != (SenderStatus{Stratum: 4}) {
		t.Errorf("the strata are %v, the first status %v and the worst %v", strata, r.Frames[0].Status, r.Sender)
	}
	if table := r.Tables[0]; table.stratum[215] != 2 || table.stratum[216] != 4 || !math.IsInf(table.dispersionMs[216], 1) || table.dispersionMs[0] != 1 {
		t.Errorf("rows 215 and 216 have strata %v", table.stratum[215:217])
	}
	if r.Verdict != Check || !strings.Contains(r.Problems[0], "For 120 s between 09:30:00 and 09:31:59") {
		t.Errorf("the verdict is %s: %q", r.Verdict, r.Problems)
	}
}

func TestRefusals(t *testing.T) {
	newYork, err := time.LoadLocation("America/New_York")
	if err != nil {
		t.Fatal(err)
	}
	edited := func(edit func(pulses []trace.Pulse) []trace.Pulse) *trace.Trace {
		recorded := rig{}.trace()
		recorded.Pulses = edit(recorded.Pulses[1:599])
		return recorded
	}
	for name, c := range map[string]struct {
		trace      *trace.Trace
		opts       Options
		says       string
		noTimecode bool
	}{
		"too short":              {trace: rig{seconds: 40}.trace(), says: "record for at least two minutes"},
		"one frame, if asked":    {trace: rig{seconds: 90}.trace(), opts: Options{ConfirmedOnly: true}, says: "do not confirm"},
		"two frames that differ": {trace: rig{seconds: 122, wrongBits: []float64{46}}.trace(), says: "do not confirm"},
		"one frame with a stall": {says: "do not confirm", trace: edited(func(p []trace.Pulse) []trace.Pulse {
			p[46].Off = p[46].On + 0.44*30000
			return p[:70]
		})},
		"day 360 or day 365":        {trace: rig{seconds: 62, start: at("2026-12-31 23:59:33.3")}.trace(), says: "do not confirm"},
		"the hour that comes twice": {trace: rig{zone: newYork, start: at("2025-11-02 05:10:00.2")}.trace(), opts: Options{SenderZone: newYork}, says: "comes twice"},
		"day 0 without the flag":    {trace: rig{dayFromZero: true, start: at("2025-01-01 12:00:00.2")}.trace(), says: "--day-from-zero"},
		"no pulses":                 {trace: edited(func([]trace.Pulse) []trace.Pulse { return nil }), says: "never changes", noTimecode: true},
		"a plain pulse a second": {says: "high for 10%", noTimecode: true, trace: edited(func(p []trace.Pulse) []trace.Pulse {
			for i := range p {
				p[i].Off = p[i].On + 3000
			}
			return p
		})},
		"upside down": {says: "--polarity", trace: edited(func(p []trace.Pulse) []trace.Pulse {
			for i := range p[1:] {
				p[i] = trace.Pulse{On: p[i].Off, Off: p[i+1].On}
			}
			return p[:len(p)-1]
		})},
		"the device's clock restarts": {says: "split the file", trace: edited(func(p []trace.Pulse) []trace.Pulse { return slices.Concat(p, p) })},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := decodeTrace("test.dat", c.trace, c.opts)
			if err == nil || !strings.Contains(err.Error(), c.says) || errors.As(err, new(*NoTimecodeError)) != c.noTimecode {
				t.Errorf("got %v, want an error with %q", err, c.says)
			}
		})
	}
}

func TestOnlyEdgesThatARigCouldSeeAsLateAreAProblem(t *testing.T) {
	for late, want := range map[float64]bool{15e-6: false, 60e-6: true} {
		r := rig{rate: 1e7, lateShare: 0.05, lateFrom: late, lateTo: 1.5 * late}.decode(t, Options{})
		if got := strings.Contains(strings.Join(r.Problems, " "), "left out"); got != want {
			t.Errorf("edges %g s late gave the problems %q", late, r.Problems)
		}
	}
}
