package quality

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/rigclock/rigclock/daemon/status"
)

const (
	// tolerance is the least by which a witness must widen the bound to count as against the clock.
	tolerance = 250 * time.Microsecond
	// recall is how long a witness against the clock counts after chronyd has lost its sample,
	// by a restart or a step. It outlasts chrony's longest default poll.
	recall = 20 * time.Minute

	receiverParty = "the GPS receiver"
)

// witness is one measurement of the system clock against UTC.
type witness struct {
	name, host string
	// party is who stands behind it. The receiver has one vote, for its pulses and messages together.
	party string
	// ahead is how far the clock is ahead of the witness, to within margin.
	ahead, margin time.Duration
	// estimate is the best guess at the clock's error, or 0 if there is no good one.
	estimate time.Duration
	coarse   bool // it tells only the second
	fresh    bool
	seen     time.Duration // when chronyd or gpsd last showed it
}

// reach is the clock's largest error if the witness is right.
func (w witness) reach() time.Duration { return w.ahead.Abs() + w.margin }

// against reports whether the witness rules out that the clock is within bound.
func (w witness) against(bound time.Duration) bool {
	return w.ahead.Abs()-w.margin > bound && w.reach() > bound+tolerance
}

func (w witness) contradicts(other witness) bool {
	return (w.ahead - other.ahead).Abs() > w.margin+other.margin
}

// witnesses returns the evidence that no step of the clock has outdated, and adds from memory.
func (j *Judge) witnesses(s Sample) []witness {
	var all []witness
	for _, source := range s.Chrony.Sources {
		if !j.isEvidence(s, source) {
			continue
		}
		w := witness{
			name: source.Name, host: source.Host, party: source.Name, fresh: source.heard(), seen: s.Elapsed,
			ahead: source.Offset - s.Chrony.Correction, margin: source.Error + j.drift(source.Age),
		}
		// A reference clock's sample from across a jump is a blur of both times, and admits only part of that.
		if source.Error < w.ahead.Abs()/20 || !source.Refclock && source.Error < w.ahead.Abs()/4 {
			w.estimate = w.ahead
		}
		if source.Refclock {
			w.party = receiverParty
			// Beside the pulses there are the messages, whose delay is seldom calibrated.
			if w.coarse = source.Name != j.following && !strings.Contains(strings.ToUpper(source.Name), "PPS"); w.coarse {
				w.margin, w.estimate = w.margin+time.Second/2, w.estimate.Round(time.Second)
			}
		}
		all = append(all, w)
	}

	if r := s.Receiver; r != nil && r.Lag != nil && r.fixed() && j.sinceStep(s) > gpsdMemory {
		// A message comes after the time that it names, and hardly later than the next second.
		const half = 550 * time.Millisecond
		w := witness{name: receiverParty, party: receiverParty, ahead: *r.Lag - half, margin: half, coarse: true, fresh: true, seen: s.Elapsed}
		w.estimate = seconds(math.Floor(r.Lag.Seconds()))
		all = append(all, w)
	}

	for _, old := range j.dissent {
		waiting := func(source Source) bool {
			return (source.Name == old.name || source.Name == old.host) && !j.isEvidence(s, source)
		}
		if s.Elapsed-old.seen < recall && slices.ContainsFunc(s.Chrony.Sources, waiting) {
			old.fresh = false
			all = append(all, old)
		}
	}
	return all
}

func (j *Judge) isEvidence(s Sample, source Source) bool {
	// Without a fix a receiver's time means nothing, unless chronyd steers the clock by it.
	meaningless := source.Refclock && j.fixLost && source.Name != j.following
	return source.after(j.sinceStep(s)) && !meaningless
}

// hearing is the outcome of setting the witnesses against a bound that is claimed for the clock.
type hearing struct {
	agree, dissent, outvoted []witness // each with the sharpest first
}

// hear sorts the witnesses. One against the clock is outvoted only if more parties contradict it
// than are against the clock, and never if chronyd follows it, since the clock then will.
func hear(witnesses []witness, claimed time.Duration, following string) hearing {
	slices.SortStableFunc(witnesses, func(a, b witness) int { return cmp.Compare(a.margin, b.margin) })
	var h hearing
	var against []witness
	for _, w := range witnesses {
		if w.against(claimed) {
			against = append(against, w)
		} else {
			h.agree = append(h.agree, w)
		}
	}
	for _, w := range against {
		if w.name != following && parties(h.opponents(w)) > parties(against) {
			h.outvoted = append(h.outvoted, w)
		} else {
			h.dissent = append(h.dissent, w)
		}
	}
	return h
}

func (h hearing) opponents(w witness) []witness {
	return slices.DeleteFunc(slices.Clone(h.agree), func(other witness) bool { return !other.fresh || !other.contradicts(w) })
}

func parties(witnesses []witness) int {
	set := map[string]bool{}
	for _, w := range witnesses {
		set[w.party] = true
	}
	return len(set)
}

func find(witnesses []witness, name string) (witness, bool) {
	if i := slices.IndexFunc(witnesses, func(w witness) bool { return w.name == name }); i >= 0 {
		return witnesses[i], true
	}
	return witness{}, false
}

// dispute names the sharpest dissent.
func (h hearing) dispute() fault {
	w := h.dissent[max(0, slices.IndexFunc(h.dissent, func(w witness) bool { return w.estimate != 0 }))]
	for _, other := range slices.Concat(h.agree, h.dissent) {
		if other.party != w.party && other.fresh && other.contradicts(w) {
			return fault{disputed, fmt.Sprintf("%s and %s disagree by %v", w.name, other.name, Rounded((w.best() - other.best()).Abs()))}
		}
	}
	return fault{jumped, w.says()}
}

func (w witness) best() time.Duration {
	if w.estimate != 0 || w.coarse && w.ahead.Abs() <= w.margin { // else the messages' delay would count
		return w.estimate
	}
	return w.ahead
}

func (w witness) says() string { return w.name + " says that the clock is " + Lead(w.best()) }

// Lead words how far a clock is ahead or behind.
func Lead(ahead time.Duration) string {
	if ahead < 0 {
		return Rounded(-ahead).String() + " behind"
	}
	return Rounded(ahead).String() + " ahead"
}

// report returns the sources as the status shows them.
func (h hearing) report(t Tracking) *status.Chrony {
	c := &status.Chrony{Sources: []status.Source{}}
	against := slices.Concat(h.dissent, h.outvoted)
	for _, source := range t.Sources {
		row := status.Source{Name: source.Name, Host: source.Host, State: "agrees"}
		if source.Sampled {
			row.OffsetMicros, row.AgeSeconds = new((source.Offset-t.Correction).Seconds()*1e6), new(source.Age.Seconds())
		}
		_, agrees := find(h.agree, source.Name)
		switch _, disagrees := find(against, source.Name); {
		case disagrees:
			row.State = "disagrees"
		case !agrees || !source.heard():
			row.State = "silent"
		case t.Synchronised && source.Name == t.Source:
			row.State = "followed"
		}
		c.Sources = append(c.Sources, row)
	}
	return c
}
