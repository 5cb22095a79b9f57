package loop

import (
	"slices"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/quality"
)

const (
	// followSeconds is how many readings vote, and leastVotes how many it takes to begin.
	followSeconds, leastVotes = 21, 5
	// leadStep is the most that a lead moves in a second.
	leadStep = time.Microsecond
	// longestDelay is the most that is made up for between a deadline and the pin.
	longestDelay = 50 * time.Microsecond
)

// median is that of the last few readings.
type median struct {
	readings [followSeconds]time.Duration
	next     int
	count    int
	value    time.Duration // 0 until there are enough
}

func (m *median) add(reading int64) {
	m.readings[m.next] = time.Duration(reading)
	m.next, m.count = (m.next+1)%followSeconds, min(m.count+1, followSeconds)
	if m.count >= leastVotes {
		sorted := m.readings
		slices.Sort(sorted[:m.count])
		m.value = sorted[m.count/2]
	}
}

// follower keeps apart what a lead is made of. None of the three depends on the lead, so there is no feedback.
type follower struct {
	pulse median // from the receiver's pulse to the clock's second
	lines median // from an edge's deadline to its pin
	harp  median // the same for a packet's last byte
}

// follow moves the leads a step towards where the second's readings put them. Without a pulse they stay.
func (l *Loop) follow() {
	r, f, s := &l.record, &l.follower, &l.config.Schedule
	// A receiver that has lost its fix may go on pulsing, and drift.
	if !l.config.Follow || !r.PPS.Seen() || r.State == quality.Holdover {
		return
	}
	early := r.Second*int64(time.Second) - r.PPS.At
	if time.Duration(early).Abs() > FollowLimit {
		return
	}
	f.pulse.add(early)
	if r.Mark.Seen() {
		f.lines.add(r.Mark.At - r.Rise.Due)
	}
	if r.StartBit.Seen() {
		f.harp.add(r.StartBit.At - r.LastByte.Due)
	}
	if f.pulse.count < leastVotes {
		return
	}

	lineDelay, harpDelay := min(f.lines.value, longestDelay), min(f.harp.value, longestDelay)
	if l.config.HarpExtraLead != 0 || f.harp.count < leastVotes {
		harpDelay = lineDelay + l.config.HarpExtraLead
	}
	approach := func(lead *time.Duration, goal time.Duration) { *lead += min(max(goal-*lead, -leadStep), leadStep) }
	approach(&s.Lead, f.pulse.value+lineDelay)
	approach(&s.HarpLead, f.pulse.value+harpDelay)
	r.Followed = true
}
