// Package alert tells people who are not looking that the clock has stopped being
// ready, and that it has recovered.
package alert

import (
	"slices"
	"time"
)

const (
	// forgiveness is how many times as slowly trouble is forgotten as it is gathered, so that
	// a clock which keeps failing briefly is reported too.
	forgiveness = 4
	// Each alarm within memory makes a recovery wait backoff times as long, up to longestWait.
	memory      = 6 * time.Hour
	backoff     = 4
	longestWait = time.Hour
)

// policy decides when to post. Bad news is never held back. Good news is, so a
// flapping clock stays reported as not ready, and causes at most two posts an hour.
type policy struct {
	after   time.Duration
	alarmed bool // the last post said "not ready"

	now      time.Duration
	evidence time.Duration   // against what the last post said
	alarms   []time.Duration // when the recent ones were posted
}

// observe takes the state during the time elapsed since the last call, and reports whether to post it.
func (p *policy) observe(ready bool, elapsed time.Duration) bool {
	p.now += elapsed
	p.alarms = slices.DeleteFunc(p.alarms, func(at time.Duration) bool { return p.now-at > memory })
	switch {
	case ready == p.alarmed:
		p.evidence += elapsed
	case p.alarmed:
		p.evidence = 0
	default:
		p.evidence = max(0, p.evidence-elapsed/forgiveness)
	}
	if ready != p.alarmed || p.evidence < p.wait() {
		return false
	}
	if p.alarmed, p.evidence = !ready, 0; p.alarmed {
		p.alarms = append(p.alarms, p.now)
	}
	return true
}

func (p *policy) wait() time.Duration {
	wait := p.after
	for i := 1; p.alarmed && i < len(p.alarms); i++ {
		wait = min(wait*backoff, longestWait)
	}
	return wait
}
