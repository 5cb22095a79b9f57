package quality

import (
	"slices"
	"time"
)

// errata finds out when times that have been sent were outside their bound.
type errata struct {
	newest Erratum
	// open is true from an erratum until the next lock. Meanwhile only a clearly larger error is news.
	open        bool
	lockedSince time.Time
}

func (e *errata) locked(now time.Time) {
	if e.open || e.lockedSince.IsZero() {
		e.open, e.lockedSince = false, now
	}
}

// check sets the witnesses that count against the bound that has been stated.
func (e *errata) check(h hearing, following string, stated time.Duration, now, notBefore time.Time) {
	counting := h.dissent
	if w, ok := find(h.agree, following); ok { // chronyd may have believed it at once
		counting = append(slices.Clone(counting), w)
	}
	for _, w := range counting {
		if !w.against(stated) || w.estimate == 0 || now.Add(-w.ahead).Before(notBefore) {
			continue
		}
		if !e.open || w.estimate.Abs() > e.newest.Ahead.Abs()/4*5 {
			e.open, e.newest = true, Erratum{Source: w.name, Ahead: w.estimate, From: e.lockedSince, To: now}
		}
		return
	}
}
