package loop

import (
	"time"

	"github.com/rigclock/rigclock/daemon/internal/schedule"
)

// traceSeconds is how far the supervisor may fall behind before a record's events are lost.
const traceSeconds = 32

// Event is an edge of one of Config.Outputs, or the end of one of its items: a pulse, word or frame.
type Event struct {
	Edge            // for an item, its first; At is 0 if it was left out
	Index   uint16  // of an item, in its second
	Output  uint8   // the place in Config.Outputs
	Outcome Outcome // of an item; Off for an edge

	Active    bool // the level after an edge
	Stuck     bool // the pin did not follow
	Overslept bool // the thread woke after the edge's deadline
}

// Trace is memory, shared as Shared is, with the events of the last few records. They are
// not in the records because their number depends on the config.
type Trace []Event

// TraceLength returns how long the config's Trace must be.
func (c *Config) TraceLength() (events int) {
	for _, output := range c.Outputs {
		rule := output.Signal().Rule()
		events += rule.MostEdges + spoilingEdges + rule.Items
	}
	return events * traceSeconds
}

func (t Trace) slot(record uint32) []Event {
	size := len(t) / traceSeconds
	return t[int(record%traceSeconds)*size:][:size]
}

// tracer is the loop's end of a Trace.
type tracer struct {
	ring  Trace
	slot  []Event
	count int
}

func (t *tracer) begin(record uint32) { t.slot, t.count = t.ring.slot(record), 0 }

func (t *tracer) add(e Event) {
	if t != nil {
		t.slot[t.count] = e
		t.count++
	}
}

// Share is one output's part of a record.
type Share struct {
	Rule  schedule.Rule
	Edges []Event
	Items []Event
	// Counts has the items by outcome, also those of seconds that were skipped whole.
	Counts [Outcomes]int64
	Stuck  bool
	Offset Offset
}

// WorstLateness returns that of any edge.
func (s *Share) WorstLateness() (worst time.Duration) {
	for _, edge := range s.Edges {
		worst = max(worst, edge.Lateness())
	}
	return worst
}

// Reader is the supervisor's end of a Trace.
type Reader struct {
	shared *Shared
	trace  Trace
	shares []Share
	events []Event
}

// NewReader returns a reader for the loop with the given config.
func NewReader(config Config, shared *Shared, trace Trace) *Reader {
	reader := &Reader{shared: shared, trace: trace}
	for _, output := range config.Outputs {
		reader.shares = append(reader.shares, Share{Rule: output.Signal().Rule()})
	}
	return reader
}

// Shares returns what each of Config.Outputs did in the record with the given number, which
// stays valid until the next call. It returns nil if the loop has written over the events.
func (reader *Reader) Shares(number uint32, r *Record) []Share {
	for i, old := range reader.shares {
		reader.shares[i] = Share{Rule: old.Rule, Edges: old.Edges[:0], Items: old.Items[:0]}
		if r.Skipped != Off {
			reader.shares[i].Counts[r.Skipped] = r.Seconds * int64(old.Rule.Items)
		}
	}
	reader.events = append(reader.events[:0], reader.trace.slot(number)[:r.Events]...)
	if r.Events > 0 && reader.shared.written.Load()-number >= traceSeconds {
		return nil
	}
	for _, e := range reader.events {
		share := &reader.shares[e.Output]
		if e.Outcome == Off {
			share.Edges = append(share.Edges, e)
			continue
		}
		share.Items = append(share.Items, e)
		share.Counts[e.Outcome]++
		share.Stuck = share.Stuck || e.Stuck
		if e.Index == 0 && e.Outcome.OnWire() {
			share.Offset = r.offset(r.Mark, 0)
		}
	}
	return reader.shares
}
