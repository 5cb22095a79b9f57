package quality

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/rigclock/rigclock/daemon/status"
)

const (
	// grossError is the error past which a clock does not count as locked, whoever says so.
	grossError = 100 * time.Millisecond
	// chronyGrace rides out a lost datagram.
	chronyGrace = 2500 * time.Millisecond
	// kernelStale is the kernel's maximum error after 2,200 s without an update (it
	// grows by 500 ppm), which is longer than any time daemon's default polling interval.
	kernelStale = 1100 * time.Millisecond
	// largestBound keeps sums of bounds from overflowing.
	largestBound = 100 * 365 * 24 * time.Hour
	// unseenStep is the largest step that chronyd does not notice (JUMP_DETECT_THRESHOLD in its sched.c).
	unseenStep = 10 * time.Second
)

// Judge turns samples into readings. It needs a memory, because chronyd goes on calling itself
// synchronised without a source, takes minutes to believe a jump, and forgets all when restarted.
type Judge struct {
	// DriftPPM is how fast the error bound grows in holdover.
	DriftPPM float64
	// ServerDriftPPM is how fast a server lets its own stated error grow.
	ServerDriftPPM float64
	// NotBefore is a time that has certainly passed.
	NotBefore time.Time

	first, at time.Duration // of the first and the last sample
	previous  Reading
	last      Reading // the last locked reading; Unsynchronised if there was none
	// growth is what drift, steps and corrections have added to the last lock's bound.
	growth time.Duration
	// doubt is the largest error that any evidence has allowed since. Only a lock clears it.
	doubt time.Duration

	following string    // the source that chronyd follows, or last did
	updated   time.Time // when that last corrected the clock
	dissent   []witness // as of chronyd's last answer
	fixLost   bool
	// These are 0 for never. A sample from before the first is no
	// evidence, and one from before the others confirms nothing.
	steppedAt, doubtedAt, noFixAt time.Duration
	newStep                       *time.Duration

	chronyAt time.Duration // when it last answered; 0 if never
	kernel   Kernel        // as last seen without chronyd

	longPulses int // how many in a row have lasted most of their second

	server serverBound
	warmUp warmUp
	errata errata
}

// Stepped notes a step of the clock. Until the source is heard again, nobody
// knows whether the step mended the clock or broke it.
func (j *Judge) Stepped(step time.Duration) {
	step = max(-largestBound, min(step, largestBound))
	j.widen(step.Abs())
	j.newStep = &step
	for i := range j.dissent {
		j.dissent[i].ahead, j.dissent[i].estimate = j.dissent[i].ahead+step, 0
	}
}

// Assess returns the reading for the newest sample.
func (j *Judge) Assess(s Sample) Reading {
	j.advance(s)
	var r Reading
	var f fault
	switch {
	case s.ChronyErr == nil:
		r, f = j.fromChrony(s)
	case j.chronyAt != 0:
		r, f = j.withoutChrony(s)
	default:
		r, f = j.fromKernel(s)
	}

	if f.cause == noCause {
		r.State = Locked
		j.errata.locked(s.Now)
	} else {
		j.coast(&r, f)
	}
	r.Erratum = j.errata.newest
	if s.Receiver != nil {
		r.Receiver = &status.Receiver{Fix: s.Receiver.Fix, Satellites: s.Receiver.Satellites}
	}
	j.previous = r
	return r
}

// advance brings the memory up to the time of the sample.
func (j *Judge) advance(s Sample) {
	j.widen(j.drift(s.Elapsed - j.at))
	j.first, j.at = cmp.Or(j.first, s.Elapsed), s.Elapsed
	if j.newStep != nil {
		// After a step back that chronyd has not noticed, old samples look younger by its size.
		j.steppedAt = max(j.steppedAt, s.Elapsed+max(0, min(-*j.newStep, unseenStep)))
		j.newStep = nil
	}
	if s.Receiver != nil {
		j.warmUp.see(s)
		if s.Receiver.Fix != FixUnknown { // gpsd's silence does not bring a fix back
			j.fixLost = !s.Receiver.fixed()
		}
	}
	if j.fixLost {
		j.noFixAt = s.Elapsed
	}
	if j.longPulses++; !s.Pulse.Active || s.Pulse.Age < longestPulse {
		j.longPulses = 0
	}
}

func (j *Judge) widen(by time.Duration) {
	j.growth, j.doubt = min(j.growth+by, largestBound), min(j.doubt+by, largestBound)
}

// expected is the bound that the last lock alone gives now.
func (j *Judge) expected() time.Duration { return j.last.ErrorBound + j.growth }

func (j *Judge) sinceStep(s Sample) time.Duration { return since(j.steppedAt, s) }

func since(moment time.Duration, s Sample) time.Duration {
	if moment == 0 {
		return math.MaxInt64
	}
	return s.Elapsed - moment
}

// lock notes a bound that was confirmed by a sample of the given age.
func (j *Judge) lock(r Reading, age time.Duration) {
	j.last, j.growth, j.doubt = r, j.drift(age), 0
	j.last.State = Locked
}

// coast completes the reading of a clock that is not locked. The bound that it brings is what the evidence allows.
func (j *Judge) coast(r *Reading, f fault) {
	r.Cause, r.Reason, r.Advice = f.cause, f.reason, advice[f.cause]
	if j.last.State == Unsynchronised {
		r.Stratum, r.Source, r.ErrorBound, r.Dispersion = 0, "", 0, 0
		return
	}
	j.doubt = max(j.doubt, r.ErrorBound)
	r.State, r.Stratum, r.Source = Holdover, j.last.Stratum, j.last.Source
	r.ErrorBound, r.Dispersion = max(j.expected(), j.doubt), max(j.last.Dispersion+j.growth, j.doubt)
}

// withoutChrony judges while a chronyd that has answered before does not. The kernel's state is then
// no evidence: that chronyd may still run, and hand the kernel the very report that cannot be trusted alone.
func (j *Judge) withoutChrony(s Sample) (Reading, fault) {
	h := hear(j.witnesses(s), j.expected(), j.following)
	if len(h.dissent) > 0 {
		j.doubtedAt = s.Elapsed
	} else if j.previous.State == Locked && j.chronyAt > max(j.steppedAt, j.noFixAt, s.Elapsed-chronyGrace) {
		r := j.previous
		r.ErrorBound += j.drift(s.Elapsed - j.chronyAt)
		return r, fault{}
	}
	return Reading{ErrorBound: j.reach(h)}, fault{noChrony, s.ChronyErr.Error()}
}

// fromKernel judges a machine on which chronyd has never answered.
func (j *Judge) fromKernel(s Sample) (Reading, fault) {
	k, reason := s.Kernel, s.ChronyErr.Error()
	if k.Synchronised && k.MaxError < j.kernel.MaxError { // it has been updated
		j.steppedAt = 0
	}
	j.kernel = k
	r := Reading{Source: "kernel", ErrorBound: k.MaxError, Dispersion: k.MaxError, Advice: advice[noChrony]}
	switch {
	case j.steppedAt != 0 && j.last.State != Unsynchronised:
		return Reading{}, fault{noChrony, reason}
	case !k.Synchronised || k.MaxError > kernelStale:
		return r, fault{noChrony, reason + ", and nothing else is synchronising the kernel's clock"}
	case s.Now.Before(j.NotBefore):
		return r, j.wrongDate(s.Now)
	}
	j.steppedAt = 0
	r.Warnings.Unseen = reason + ", so only the kernel vouches for the clock, and a wrong source would go unseen; " + advice[noChrony]
	j.lock(r, 0)
	return r, fault{}
}

func (j *Judge) wrongDate(date time.Time) fault {
	return fault{oldDate, "the source gives the date " + date.UTC().Format(time.DateOnly) + ", which is before this program was built"}
}

// fromChrony returns a reading with the widest bound that the evidence allows.
func (j *Judge) fromChrony(s Sample) (Reading, fault) {
	t := s.Chrony
	j.chronyAt = s.Elapsed
	var r Reading
	var followed Source
	claimed := j.expected()
	if t.Synchronised {
		j.following, followed, claimed = t.Source, t.followed(s.Now), t.errorBound()
		r = Reading{Stratum: t.Stratum, Source: t.Source, ErrorBound: claimed}
	} else if j.last.State == Unsynchronised {
		claimed = 0
	}

	h := hear(j.witnesses(s), claimed, j.following)
	j.dissent = h.dissent
	if j.last.State != Unsynchronised {
		j.errata.check(h, j.following, j.expected(), s.Now, j.NotBefore)
	}
	if !t.Updated.Equal(j.updated) { // until a lock vouches for the source, chronyd may have steered the clock away
		j.updated = t.Updated
		j.widen(t.LastOffset.Abs())
	}
	if _, ok := find(h.agree, followed.Name); ok {
		r.ErrorBound = max(r.ErrorBound, (followed.Offset-t.Correction).Abs()+followed.Error)
	}
	// The samples from before and after a jump average to one that is far off and admits it.
	blurred := followed.Refclock && (r.ErrorBound-tolerance)/10 > claimed
	r.ErrorBound = min(max(r.ErrorBound+s.Pulse.Distance, j.reach(h))+j.serverError(s, followed), largestBound)
	r.Dispersion = r.ErrorBound - t.errorBound() + t.RootDispersion
	r.Chrony, r.Advice = h.report(t), wideAdvice(followed)
	r.Warnings, r.Fallback = j.warnings(s, h, followed)

	f := j.objection(s, h, followed, blurred)
	if f.cause != noCause {
		j.doubtedAt = s.Elapsed
	} else {
		f = j.lack(s, followed)
	}
	// A daemon that starts during holdover takes it over, if the time is still roughly right. But a sample
	// that came since, and was not good enough for a lock, does not get better with age.
	takeOver := f.cause == silent && j.last.State == Unsynchronised && j.steppedAt == 0 && followed.Sampled &&
		followed.Age >= s.Elapsed-j.first && r.ErrorBound+j.drift(followed.Age) < grossError
	if f.cause == noCause || takeOver {
		j.lock(r, followed.Age)
	}
	return r, f
}

// reach is the clock's largest error if any witness against it is right.
func (j *Judge) reach(h hearing) (most time.Duration) {
	for _, w := range h.dissent {
		most = max(most, w.reach()+j.last.ErrorBound)
	}
	return most
}

// followed returns the source that chronyd follows. If that is not listed, the tracking report stands in.
func (t Tracking) followed(now time.Time) Source {
	if i := slices.IndexFunc(t.Sources, func(s Source) bool { return s.Name == t.Source }); i >= 0 {
		return t.Sources[i]
	}
	return Source{Name: t.Source, Poll: 16 * time.Second, Reach: 1, Sampled: true, Age: max(now.Add(t.Correction).Sub(t.Updated), 0)}
}

// objection returns what speaks against the clock. After one, only a later sample locks it.
func (j *Judge) objection(s Sample, h hearing, followed Source, blurred bool) fault {
	t := s.Chrony
	if date := s.Now.Add(t.Correction); t.Synchronised && date.Before(j.NotBefore) {
		return j.wrongDate(date)
	}
	if len(h.dissent) > 0 {
		if date := s.Now.Add(-h.dissent[0].ahead); date.Before(j.NotBefore) {
			return j.wrongDate(date)
		}
		f := h.dispute()
		if f.cause == jumped && j.last.State == Unsynchronised && !t.Synchronised { // as at every boot
			return fault{noSource, "chronyd has no usable time source yet, and " + f.reason}
		}
		return f
	}
	if blurred {
		return fault{jumped, "the time from " + followed.Name + " has become unsteady"}
	}
	return fault{}
}

// lack returns what is missing for a lock.
func (j *Judge) lack(s Sample, followed Source) fault {
	switch t := s.Chrony; {
	case t.Local:
		return fault{noSource, "chronyd has no time source and runs free on its local reference"}
	case !t.Synchronised:
		return fault{noSource, "chronyd has no usable time source"}
	case t.Correction.Abs() > grossError:
		return fault{correcting, fmt.Sprintf("chronyd is still correcting an error of over %v", grossError)}
	case followed.Refclock && s.Receiver != nil && s.Receiver.Pending:
		return fault{starting, "gpsd has not yet said whether the receiver has a fix"}
	case !followed.heard() && followed.Refclock && j.fixLost:
		return fault{silent, "the GPS receiver has no fix, and chronyd has stopped hearing from " + t.Source}
	case !followed.heard():
		return fault{silent, "chronyd has stopped hearing from " + t.Source}
	case followed.Refclock && j.fixLost:
		return fault{noFix, "the GPS receiver has no fix, so its pulses prove nothing"}
	case !followed.after(j.sinceStep(s)):
		return fault{stepped, "the clock was stepped, and " + t.Source + " has not confirmed it yet"}
	case !followed.after(since(j.doubtedAt, s)), followed.Refclock && !followed.after(since(j.noFixAt, s)):
		return fault{unconfirmed, "the time was in doubt, and " + t.Source + " has not confirmed it yet"}
	case !followed.Refclock && s.Server != nil && s.Server.Pending:
		return fault{starting, "the server's status page has not answered yet"}
	case !followed.Refclock && s.Server != nil && s.Server.Unsynchronised:
		return fault{serverInDoubt, "the Pi that this one follows is not synchronised itself"}
	}
	return fault{}
}

func (j *Judge) drift(over time.Duration) time.Duration {
	return time.Duration(float64(over) * j.DriftPPM / 1e6)
}
