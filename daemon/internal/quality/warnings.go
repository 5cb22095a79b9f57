package quality

import (
	"fmt"
	"slices"
	"time"
)

const (
	// almanac is how long the GPS satellites take to repeat the count of leap seconds.
	almanac = 750 * time.Second
	// leapSeconds is GPS time less UTC since 2017. A receiver that says less has it from its firmware.
	leapSeconds = 18
	// longestPulse is well over the half second that receivers give their pulse at most, unless told otherwise.
	longestPulse = 700 * time.Millisecond
)

// Warnings are what the user should know although it does not widen the bound. Each is empty or "what is wrong; what to do".
type Warnings struct {
	Fallback, Outvoted, Inverted, LeapSeconds, Unseen string
}

func (j *Judge) warnings(s Sample, h hearing, followed Source) (w Warnings, fallback bool) {
	t := s.Chrony
	if missing := missingSource(t, followed); missing != "" {
		fallback = true
		w.Fallback = fmt.Sprintf("%s, and the clock follows the network server %s in its place; %s", missing, t.Source, runDoctor)
	}
	if len(h.outvoted) > 0 {
		w.Outvoted = h.outvoted[0].says() + ", but the other sources outvote it; look at `chronyc sources`, and mend or remove it"
	}
	all := slices.Concat(h.agree, h.dissent, h.outvoted)
	by := inversion(all, s.Receiver)
	if by == "" && j.longPulses >= 10 {
		by = "it lasts most of the second, so the clock may be behind by the rest"
	}
	if by != "" {
		w.Inverted = "the receiver's pulse looks inverted: " + by + "; take its other edge, with `sudo rigclock setup --pps-falling-edge`"
	}
	vouched := slices.ContainsFunc(h.agree, func(w witness) bool { return w.party != receiverParty && w.reach() < time.Second/2 })
	if left := j.warmUp.until - s.Elapsed; left > 0 && followed.Refclock && !vouched {
		w.LeapSeconds = fmt.Sprintf("the GPS receiver has just started, and may be whole seconds off until it has learnt the leap seconds; "+
			"wait %d min before you record", (left+time.Minute-1)/time.Minute)
	}
	switch {
	case t.Synchronised && followed.Host == "":
		w.Unseen = "chronyd does not list the source that it follows, so a jump of that would be seen late; look at `chronyc sources`"
	case followed.Refclock && s.Receiver != nil && s.Receiver.Fix == FixUnknown && !s.Receiver.Pending:
		w.Unseen = "gpsd says nothing of the receiver, so a lost fix may go unseen; " + runDoctor
	case !followed.Refclock && s.Server != nil && s.Server.Err != nil:
		w.Unseen = "the status page in clock.server_status does not answer, so that Pi's own doubts go unseen; turn on [web] there, and check the address"
	}
	return w, fallback
}

// missingSource says what has become of the source that the clock is set up to follow, if it follows another.
func missingSource(t Tracking, followed Source) string {
	refclock := func(s Source) bool { return s.Refclock }
	switch lab := slices.IndexFunc(t.Sources, Source.inLab); {
	case !t.Synchronised || followed.Refclock || followed.Host == "":
	case slices.ContainsFunc(t.Sources, func(s Source) bool { return refclock(s) && s.heard() }):
		return "GPS is not in use"
	case slices.ContainsFunc(t.Sources, refclock):
		return "GPS is missing"
	case lab >= 0 && !followed.inLab():
		return "the lab's server " + t.Sources[lab].Host + " is not in use"
	}
	return ""
}

// inversion says why the pulse seems to be timed at its end, which is a fraction of a second late.
func inversion(witnesses []witness, receiver *Receiver) string {
	i := slices.IndexFunc(witnesses, func(w witness) bool { return w.party == receiverParty && !w.coarse && w.fresh })
	if i < 0 {
		return ""
	}
	pulse := witnesses[i]
	fraction := func(d time.Duration) bool { return d > 5*time.Millisecond && d < 550*time.Millisecond }
	if _, ok := find(witnesses, receiverParty); ok && fraction(pulse.ahead-*receiver.Lag) {
		return "it comes after the message that names its second, unless `sudo rigclock doctor` finds the messages late"
	}
	var why string
	for _, server := range witnesses {
		if server.party == receiverParty || !server.fresh {
			continue
		}
		gap := (pulse.ahead - server.ahead).Abs()
		if !server.contradicts(pulse) || !fraction(gap) {
			return ""
		}
		why = fmt.Sprintf("it is %v from the second of every server", Rounded(gap))
	}
	return why
}

// wideAdvice says what to do if the bound is too wide although the clock is locked.
func wideAdvice(followed Source) string {
	switch {
	case followed.Refclock:
		return "wait a few minutes for chronyd to settle, then " + runDoctor
	case followed.inLab():
		return "run `rigclock status` on " + followed.Host + ", which may have lost GPS, and check that the link to it is wired"
	default:
		return "use GPS or a wired link to a Pi that has it, or raise clock.error_limit"
	}
}

// warmUp tells for how long a receiver may not know the leap seconds.
type warmUp struct {
	until time.Duration
	warm  bool // it has had a fix since it last seemed to start
	cold  bool // it has been seen without one
}

func (w *warmUp) see(s Sample) {
	switch r := s.Receiver; {
	case r.Pending:
	case r.Timeless || !r.fixed() && !w.warm:
		w.warm, w.cold = false, true
	case r.fixed() && r.LeapSeconds >= leapSeconds:
		w.warm, w.until = true, 0
	case r.fixed() && !w.warm:
		w.warm = true
		if w.cold || s.Elapsed < almanac { // the receiver gets its power from the Pi
			w.until = s.Elapsed + almanac
		}
	}
}
