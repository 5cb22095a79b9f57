package quality

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// world is a model of a Pi's clock, its receiver, at most one NTP server, and chronyd.
// Times are in seconds, and errors are how far something is ahead of UTC.
type world struct {
	random *rand.Rand
	judge  Judge
	now    int

	clockError float64
	steppedAt  int
	crystal    float64 // -1 to 1: how much of the allowed drift it shows

	receiverError  float64
	dead, noFix    bool
	rightFor       int // how long the receiver has given the right time
	pulseAt        int // when chronyd last got a pulse
	liedAt         int // when it last gave a wrong time with a fix
	askGPSD        bool
	serverListed   bool
	serverUp       bool
	chronyDownTill int
	chronyMuteTill int // it answers no query, but steers the clock and tells the kernel that all is well

	chronyd
	// deceived is true while nothing could have shown that the clock has followed a wrong receiver,
	// or that a mute chronyd has moved it.
	deceived bool
}

// chronyd is what a restart forgets.
type chronyd struct {
	correction   float64
	lastOffset   float64
	updates      int
	pulses       []float64 // since the last poll: its time less the receiver's
	pps, server  modelSource
	following    *modelSource
	updated      int
	dispersion   float64
	deafUntil    int // it gives samples that are far off no weight for a while
	deafTo       *modelSource
	startedAfter int
}

type modelSource struct {
	samples, at   int
	reach         uint8
	offset, error float64
}

const (
	ppsPoll, serverPoll = 8, 64
	serverMargin        = 0.002
)

func newWorld(seed uint64) *world {
	random := rand.New(rand.NewPCG(seed, 0))
	w := &world{random: random, judge: Judge{DriftPPM: 15, ServerDriftPPM: 1}, crystal: 2*random.Float64() - 1}
	w.askGPSD, w.serverListed = random.IntN(4) > 0, random.IntN(2) > 0
	w.serverUp = w.serverListed
	w.clockError = random.NormFloat64() * 0.01
	return w
}

// disturb makes one thing go wrong, or right again.
func (w *world) disturb() {
	switch w.random.IntN(11) {
	case 0:
		w.receiverError = []float64{-3, -2, -1, 1, 2, 18, 0.1, -0.004}[w.random.IntN(8)]
	case 1:
		w.dead = true
	case 2:
		w.noFix = w.askGPSD // without gpsd it is one of the cases that cannot be seen
	case 3:
		step := math.Copysign(math.Pow(10, 4.9*w.random.Float64()-4), w.random.NormFloat64())
		w.clockError, w.steppedAt = w.clockError+step, w.now
		w.judge.Stepped(seconds(step))
	case 4:
		w.chronyd = chronyd{}
		w.chronyDownTill = w.now + w.random.IntN(40)
	case 5:
		w.serverUp = w.serverListed && !w.serverUp
	case 6:
		w.chronyMuteTill = w.now + w.random.IntN(40)
	default:
		w.receiverError, w.dead, w.noFix = 0, false, false
	}
}

func (w *world) unseen() bool { return w.now < max(w.chronyDownTill, w.chronyMuteTill) }

func (w *world) tick() {
	w.now++
	drift := 0.9e-6 // chronyd's own assumption holds for the half minute that a loss takes to show
	if w.now-w.pulseAt > 32 && w.following != &w.server {
		drift = 15e-6
	}
	slew := max(-1.0/12, min(w.correction, 1.0/12))
	w.clockError, w.correction = w.clockError+slew+drift*w.crystal, w.correction-slew
	if w.noFix {
		w.receiverError += 2e-6
	}
	if w.rightFor++; w.dead || w.noFix || w.receiverError != 0 || w.unseen() {
		w.rightFor = 0
	}
	if w.receiverError != 0 && !w.noFix && !w.dead {
		w.liedAt = w.now
	}
	if w.rightFor >= 15 {
		w.deceived = false
	}
	if w.now < w.chronyDownTill {
		return
	}

	if !w.dead {
		w.pulseAt = w.now
		w.pulses = append(w.pulses, w.clockError+w.correction-w.receiverError+(w.random.Float64()-0.5)*1e-6)
	}
	if w.now%ppsPoll == 0 {
		w.pollPPS()
	}
	if w.startedAfter++; w.serverListed && (w.now%serverPoll == 5 || w.startedAfter <= 6 && w.startedAfter%2 == 0) {
		w.server.reach <<= 1
		if w.serverUp {
			w.deceived = w.deceived && (w.unseen() || math.Abs(w.clockError+w.correction) < 3*serverMargin)
			w.accumulate(&w.server, w.clockError+w.correction+(2*w.random.Float64()-1)*serverMargin/2, serverMargin, 0)
		}
	}
}

// pollPPS averages the middle of the pulses, as chronyd's filter does.
func (w *world) pollPPS() {
	w.pps.reach <<= 1
	pulses := w.pulses
	if w.pulses = nil; len(pulses) < 4 {
		return
	}
	slices.Sort(pulses)
	pulses = pulses[1 : len(pulses)-1]
	var mean float64
	for _, p := range pulses {
		mean += p / float64(len(pulses))
	}
	w.accumulate(&w.pps, mean, 1e-6+(pulses[len(pulses)-1]-pulses[0])/4, ppsPoll/2)
}

func (w *world) accumulate(s *modelSource, offset, margin float64, age int) {
	*s = modelSource{samples: s.samples + 1, at: w.now - age, reach: s.reach | 1, offset: offset, error: margin}
	ppsUsable := w.pps.samples >= 3 && w.pps.reach != 0
	if s.samples < 3 || s == &w.server && ppsUsable {
		return
	}
	if w.following == s && math.Abs(offset) > 0.001+2*margin {
		if w.deafTo != s {
			w.deafTo, w.deafUntil = s, w.now+w.random.IntN(270)
		}
		if w.now < w.deafUntil {
			w.updated = s.at // and the tracking report stays clean
			return
		}
	}
	w.deafTo, w.following, w.updated, w.dispersion = nil, s, s.at, margin+4e-6
	w.correction, w.lastOffset, w.updates = w.correction-offset, offset, w.updates+1
	w.pps.offset, w.server.offset = w.pps.offset-offset, w.server.offset-offset
	for i := range w.pulses {
		w.pulses[i] -= offset
	}
	if wrong := math.Abs(w.clockError + w.correction); s == &w.pps && w.now-w.liedAt < ppsPoll {
		serverWouldTell := w.server.samples > 0 && w.server.at > w.steppedAt+12 && wrong > 3*serverMargin+15e-6*float64(w.now-w.server.at)
		w.deceived = w.deceived || !serverWouldTell
	}
	w.deceived = w.deceived || w.unseen() && math.Abs(offset) > 10e-6
}

func (w *world) sample() Sample {
	s := Sample{Elapsed: time.Hour + time.Duration(w.now)*time.Second, Now: time.Unix(1_800_000_000+int64(w.now), 0).Add(seconds(w.clockError))}
	switch {
	case !w.askGPSD:
	case w.dead:
		s.Receiver = &Receiver{Fix: FixUnknown}
	case w.noFix:
		s.Receiver = &Receiver{Fix: FixNone}
	default:
		s.Receiver = &Receiver{Fix: Fix3D, LeapSeconds: 18, Lag: new(seconds(0.2 + w.clockError - w.receiverError))}
	}
	s.Kernel = Kernel{Synchronised: w.following != nil, MaxError: seconds(w.dispersion + math.Abs(w.correction) + 500e-6*float64(w.now-w.updated))}
	if w.unseen() {
		s.ChronyErr = errors.New("down")
		return s
	}
	s.Chrony = Tracking{
		Synchronised: w.following != nil, Stratum: 1, Correction: seconds(w.correction),
		Updated: time.Unix(int64(w.updates), 0), LastOffset: seconds(w.lastOffset),
		RootDispersion: seconds(w.dispersion + 1e-6*float64(w.now-w.updated)),
	}
	list := func(name string, m *modelSource, poll int) {
		s.Chrony.Sources = append(s.Chrony.Sources, Source{
			Name: name, Host: name, Refclock: m == &w.pps, Stratum: 2, Poll: time.Duration(poll) * time.Second, Reach: m.reach,
			Sampled: m.samples > 0, Age: time.Duration(w.now-m.at) * time.Second, Offset: seconds(m.offset), Error: seconds(m.error),
		})
		if w.following == m {
			s.Chrony.Source = name
		}
	}
	if list("PPS", &w.pps, ppsPoll); w.serverListed {
		list("server", &w.server, serverPoll)
	}
	return s
}

// Whenever the status would say READY, the true error is within the bound. The
// exceptions are the first and the last that docs/clock/faults.md lists under "What cannot be seen".
func TestReadyMeansWithinTheBound(t *testing.T) {
	var ready, wrong, excused int
	for seed := range uint64(300) {
		w := newWorld(seed)
		limit := []time.Duration{time.Millisecond, 20 * time.Millisecond}[seed%2]
		for range 3600 {
			if w.random.IntN(90) == 0 {
				w.disturb()
			}
			w.tick()
			r := w.judge.Assess(w.sample())
			switch isError := seconds(w.clockError).Abs(); {
			case r.State == Unsynchronised || r.ErrorBound > limit:
				if isError > limit {
					wrong++
				}
			case isError <= r.ErrorBound:
				ready++
			case w.deceived:
				excused++
			default:
				t.Fatalf("seed %d, second %d: the clock is %v off, and %v within %v\n%+v", seed, w.now, isError, r.State, r.ErrorBound, w.chronyd)
			}
		}
	}
	t.Logf("seconds ready and right: %d; wrong and not ready: %d; wrong unseen: %d", ready, wrong, excused)
	if ready < 400_000 || wrong < 50_000 || excused > ready/10 {
		t.Error("the model no longer tries both sides of the rule")
	}
}

func TestAHealthyClockRaisesNoAlarm(t *testing.T) {
	for seed := range uint64(20) {
		w := newWorld(seed)
		for range 3600 {
			w.tick()
			r := w.judge.Assess(w.sample())
			if w.now > 60 && (r.State != Locked || r.ErrorBound > 50*us || r.Warnings != Warnings{} || r.Erratum != Erratum{}) {
				t.Fatalf("seed %d, second %d: %+v", seed, w.now, r)
			}
		}
	}
}
