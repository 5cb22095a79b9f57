package recording

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/irig"
)

// rig is a sender and a device whose faults are known. It makes a trace directly, so
// hours of it cost nothing. All of its times are true seconds since the first sample.
type rig struct {
	seed    uint64
	start   time.Time // by default 2026-03-14 09:26:23.41
	seconds float64   // by default 600
	rate    float64   // by default 30000

	ppm, wanderPPM, wanderPeriod float64
	rateSteps                    []change // in ppm
	losses                       []change // in seconds, and not overlapping
	jitter                       float64

	harp        *harpSender // in place of IRIG-H
	phase       int         // the second at which frames start
	zone        *time.Location
	dayFromZero bool
	status      func(at float64) irig.Status
	steps       []change // of the sender's clock
	// prompt has the sender resume on the first second after a step, and not miss one.
	prompt bool

	lateShare, lateFrom, lateTo float64
	missingShare                float64
	stalls                      []change  // the first pulse from each of these on is this much longer
	wrongBits                   []float64 // the first pulse from each of these on is another symbol
	silences                    []change
	glitches                    int

	camera bool // positions are frames
	// hidden are the stretches in which the line reads low, and holes says that the reader knows of them.
	hidden []change
	holes  bool
	joins  []float64 // where files meet; a pause between them is a loss
}

type change struct{ at, amount float64 }

func (g rig) withDefaults() rig {
	g.seconds, g.rate, g.wanderPeriod = cmp.Or(g.seconds, 600), cmp.Or(g.rate, 30000), cmp.Or(g.wanderPeriod, 600)
	if g.start.IsZero() {
		g.start = time.Date(2026, time.March, 14, 9, 26, 23, 410_007_000, time.UTC)
	}
	return g
}

// tick returns the samples that the device's clock has counted.
func (g rig) tick(at float64) float64 {
	turn := 2 * math.Pi / g.wanderPeriod
	ahead := g.ppm*at + g.wanderPPM/turn*(math.Sin(turn*at+float64(g.seed))-math.Sin(float64(g.seed)))
	for _, s := range g.rateSteps {
		ahead += s.amount * max(at-s.at, 0)
	}
	return g.rate * (at + ahead/1e6)
}

// position returns where an instant is in the recording. A lost one is at the cut.
func (g rig) position(at float64) float64 {
	tick := g.tick(at)
	position := tick
	for _, l := range g.losses {
		position -= min(max(tick-(math.Round(g.tick(l.at))-0.5), 0), math.Round(l.amount*g.rate))
	}
	return position
}

// clock returns the sender's time, in seconds after the whole second of start.
func (g rig) clock(at float64) float64 {
	clock := float64(g.start.Nanosecond())/1e9 + at
	for _, s := range g.steps {
		if at >= s.at {
			clock += s.amount
		}
	}
	return clock
}

func (g rig) symbol(unix int64, at float64) irig.Symbol {
	bit := (unix - int64(g.phase)) % 60
	wall := time.Unix(unix-bit, 0).In(cmp.Or(g.zone, time.UTC))
	_, offset := wall.Zone()
	var status irig.Status
	if g.status != nil {
		status = g.status(at - float64(bit))
	}
	if weight, isDay := map[int64]int{30: 1, 31: 2, 32: 4, 33: 8, 35: 10, 36: 20, 37: 40, 38: 80, 40: 100, 41: 200}[bit]; isDay && g.dayFromZero {
		digit := wall.YearDay() - 1
		for ; weight >= 10; weight /= 10 {
			digit /= 10
		}
		return irig.Symbol(digit % 10 / weight % 2)
	}
	return irig.Encode(wall.Add(time.Duration(offset)*time.Second), status)[bit]
}

func (g rig) trace() *trace.Trace {
	g = g.withDefaults()
	random := rand.New(rand.NewPCG(g.seed, 1))
	var toggles []float64
	wrongBits := slices.Sorted(slices.Values(g.wrongBits))
	stalls := slices.SortedFunc(slices.Values(g.stalls), func(a, b change) int { return cmp.Compare(a.at, b.at) })
	busy := math.Inf(-1)
	for at := -1.5; at < g.seconds+1; at += 1e-3 {
		second := math.Ceil(g.clock(at))
		next := at + second - g.clock(at)
		if i := slices.IndexFunc(g.steps, func(s change) bool { return s.at > at && s.at <= next }); i >= 0 {
			at = g.steps[i].at
			continue
		}
		at = next
		symbol := g.symbol(g.start.Unix()+int64(second), at)
		wrong := len(wrongBits) > 0 && at >= wrongBits[0]
		if wrong {
			symbol, wrongBits = [...]irig.Symbol{irig.One, irig.Zero, irig.One}[symbol], wrongBits[1:]
		}
		on, off := at+g.jitter*random.NormFloat64(), at+symbol.Width().Seconds()+g.jitter*random.NormFloat64()
		if random.Float64() < g.lateShare {
			on += g.lateFrom + (g.lateTo-g.lateFrom)*random.Float64()
		}
		if len(stalls) > 0 && at >= stalls[0].at {
			off, stalls = off+stalls[0].amount, stalls[1:]
		}
		if random.Float64() >= g.missingShare && on > busy+0.01 &&
			!slices.ContainsFunc(g.steps, func(s change) bool { return !g.prompt && off > s.at && at < s.at+1 }) &&
			!slices.ContainsFunc(g.silences, func(s change) bool { return at > s.at && at < s.at+s.amount }) {
			toggles, busy = append(toggles, g.sent(on, off, second, wrong)...), off
		}
	}
	for _, h := range g.hidden {
		from, _ := slices.BinarySearch(toggles, h.at)
		to, _ := slices.BinarySearch(toggles, h.at+h.amount)
		toggles = slices.Replace(toggles, from, to, []float64{h.at, h.at + h.amount}[1-from%2:1+to%2]...)
	}
	for range g.glitches {
		at := g.seconds * random.Float64()
		toggles = append(toggles, at, at+0.002*random.Float64())
	}
	slices.Sort(toggles)

	t := &trace.Trace{Format: "test", Units: trace.Samples, NominalRate: g.rate, Resolution: 1, End: math.Floor(g.position(g.seconds))}
	var edges []float64
	for _, at := range toggles {
		edge := math.Ceil(g.position(at)) - 0.5
		if n := len(edges); n > 0 && edges[n-1] == edge {
			edges = edges[:n-1]
		} else {
			edges = append(edges, edge)
		}
	}
	for edge := range slices.Chunk(edges, 2) {
		p := trace.Pulse{On: edge[0], Off: edge[1]}
		if p.Off < t.Start || p.On > t.End {
			continue
		}
		if p.On < t.Start {
			p.On = math.NaN()
		}
		if p.Off > t.End {
			p.Off = math.NaN()
		}
		t.Pulses = append(t.Pulses, p)
	}
	g.describe(t)
	return t
}

// sent returns the toggles for one second, given those of its IRIG-H pulse.
func (g rig) sent(on, off, second float64, wrong bool) []float64 {
	if g.harp == nil {
		return []float64{on, off}
	}
	var flipped uint32
	if wrong {
		flipped = 1 << ((g.seed + uint64(math.Abs(second))) % 32)
	}
	toggles := g.harp.toggles(g.start.Unix()+int64(second), flipped)
	for i := range toggles {
		toggles[i] += on
	}
	return toggles
}

// describe adds what a reader knows beside the pulses.
func (g rig) describe(t *trace.Trace) {
	if g.camera {
		t.Units = trace.Frames
	}
	for _, at := range g.joins {
		t.Joins = append(t.Joins, math.Round(g.position(at)+0.25)-0.5)
	}
	if !g.holes {
		return
	}
	borders := map[float64]bool{}
	for _, h := range g.hidden {
		hole := trace.Span{From: math.Ceil(g.position(h.at)) - 0.5, To: math.Ceil(g.position(h.at+h.amount)) - 0.5}
		t.Holes, borders[hole.From], borders[hole.To] = append(t.Holes, hole), true, true
	}
	for i := range t.Pulses {
		for _, edge := range []*float64{&t.Pulses[i].On, &t.Pulses[i].Off} {
			if borders[*edge] {
				*edge = math.NaN()
			}
		}
	}
}

func (g rig) decode(t testing.TB, opts Options) *Result {
	t.Helper()
	r, err := decodeTrace("test.dat", g.trace(), opts)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// score compares a Result with the truth, four times a second.
type score struct {
	rms, worst float64
	// strain is the largest error as a share of the stated uncertainty, and strainAt its time.
	strain, strainAt float64
	unmapped         float64 // seconds
}

func (g rig) score(t testing.TB, r *Result) (s score) {
	t.Helper()
	g = g.withDefaults()
	var n float64
	for at := 0.0; g.position(at) <= r.LastPosition; at += 0.25 {
		position := g.position(at)
		if position == g.position(at+1e-3/g.rate) {
			continue // The instant was lost.
		}
		i := slices.IndexFunc(r.Tables, func(table *ClockTable) bool { return !math.IsNaN(table.ToUTC(position)) })
		if named := slices.ContainsFunc(r.Unmapped, func(u Stretch) bool { return position >= u.From && position <= u.To }); named != (i < 0) &&
			!atABorder(r, position) {
			t.Fatalf("position %v: listed as unmapped is %v, but its table is %d", position, named, i)
		}
		if i < 0 {
			s.unmapped += 0.25
			continue
		}
		wrong := math.Abs(r.Tables[i].ToUTC(position) - float64(g.start.Unix()) - g.clock(at))
		n, s.rms, s.worst = n+1, s.rms+wrong*wrong, max(s.worst, wrong)
		if strain := wrong / r.Tables[i].UncertaintySeconds(position); !(strain <= s.strain) {
			s.strain, s.strainAt = strain, at
		}
	}
	s.rms = math.Sqrt(s.rms / n)
	return s
}

// atABorder reports whether a position is a segment's end, or lies in a break that costs no sample its time.
func atABorder(r *Result, position float64) bool {
	for i, s := range r.Segments {
		if position == s.From || position == s.To || i > 0 && position < s.From && position > r.Segments[i-1].To && s.From <= math.Floor(r.Segments[i-1].To)+1 {
			return true
		}
	}
	return false
}

// check fails unless every time is right within the stated uncertainty.
func (g rig) check(t testing.TB, r *Result) score {
	t.Helper()
	s := g.score(t, r)
	if !(s.strain <= 1) {
		t.Errorf("at %v s the error is %.3g times the stated uncertainty (the worst is %.3g s)\n%s", s.strainAt, s.strain, s.worst, strings.Join(r.Problems, "\n"))
	}
	return s
}
