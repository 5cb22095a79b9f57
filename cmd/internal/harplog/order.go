package harplog

import (
	"fmt"
	"hash/maphash"
	"time"

	"github.com/rigclock/rigclock/link/harp"
)

const (
	// longestSilence is the most that a register without a beat is believed to keep quiet.
	// It is under the 18.2 hours of a wrong third byte in the seconds.
	longestSilence = 12 * time.Hour
	// leastLeap is how far past its beat a steady register's message must come.
	leastLeap = 500 * time.Millisecond
	// mostDisorder is how far one register's message may trail another's in a mixed log.
	mostDisorder = time.Second
	// remembered is the number of places for the messages that a later one may repeat.
	remembered = 1 << 18
)

// order follows the timestamps of one log, or of the hourly chunks of one.
type order struct {
	seed    maphash.Seed
	seen    []uint64 // hashes, each at its own value modulo remembered
	streams map[streamKey]*stream
	latest  time.Duration // of any register
	dated   bool
	faults
}

// faults are those of the current file.
type faults struct {
	back, repeat, still, leap, reset, unsynchronised fault
}

type streamKey struct {
	port, address uint8
	kind          harp.MessageType
}

// stream is the messages of one kind from one register.
type stream struct {
	at, interval, beat time.Duration
	intervals, onBeat  int64
	missed             fault // a fault only if the stream turns out to keep a beat
}

// fault counts one kind of fault, and keeps the first.
type fault struct {
	count, row int64
	at, by     time.Duration
}

func (f *fault) add(other fault) {
	if f.count == 0 || (other.count > 0 && other.row < f.row) {
		f.row, f.at, f.by = other.row, other.at, other.by
	}
	f.count += other.count
}

func newOrder() *order {
	return &order{seed: maphash.MakeSeed(), seen: make([]uint64, remembered), streams: map[streamKey]*stream{}}
}

// see takes the message in a log's given row, counted from 1.
func (o *order) see(m harp.Message, row int64) {
	if !m.HasTimestamp {
		return
	}
	key, at := streamKey{m.Port, m.Address, m.Type}, m.Timestamp.Duration()
	s, known := o.streams[key]
	if !known {
		s = &stream{at: at}
		o.streams[key] = s
	}
	here := fault{count: 1, row: row, at: at, by: (at - s.at).Abs()}
	repeated, dated := o.remember(key, m), m.Timestamp.Seconds >= earliest
	if repeated {
		o.repeat.add(here)
	}
	switch {
	case o.dated && !dated:
		o.reset.add(here)
	case dated && !o.dated: // The calendar tells of the rows before the device was synchronised.
	case at < s.at:
		o.back.add(here)
	case at < o.latest-mostDisorder && m.Port == harp.DevicePort:
		here.by = o.latest - at
		o.back.add(here)
	case !known || repeated:
	case at == s.at:
		o.still.add(here)
	case at-max(s.at, o.latest) > longestSilence:
		o.leap.add(here)
	default:
		s.step(here)
	}
	if deniesSynchronisation(m) {
		o.unsynchronised.add(here)
	}
	s.at = at
	if m.Port == harp.DevicePort { // Each device behind a hub has a clock of its own.
		o.latest, o.dated = at, dated
	}
}

// remember reports whether the same message has come before. It may have forgotten an old one.
func (o *order) remember(key streamKey, m harp.Message) bool {
	type head struct {
		streamKey
		harp.Timestamp
	}
	hash := maphash.Comparable(o.seed, head{key, m.Timestamp}) ^ maphash.Bytes(o.seed, m.Payload)
	before := o.seen[hash%remembered]
	o.seen[hash%remembered] = hash
	return before == hash
}

func deniesSynchronisation(m harp.Message) bool {
	return m.Address == harp.RegHeartbeat && !m.Error && m.PayloadType == harp.U16 && m.Len() == 1 && m.Uint(0)&harp.HeartbeatSynchronised == 0
}

func (s *stream) step(here fault) {
	near := func(other time.Duration) bool { return (here.by - other).Abs() <= other/100+2*harp.Tick }
	switch {
	case near(s.beat) || near(s.interval):
		s.beat = here.by
		s.onBeat++
	case s.beat > 0 && here.by > s.beat+leastLeap:
		s.missed.add(here)
	}
	s.interval = here.by
	s.intervals++
}

// warnings tells of the faults since the last call.
func (o *order) warnings() (warnings []string) {
	for _, s := range o.streams {
		if 2*s.onBeat >= s.intervals {
			o.leap.add(s.missed)
		}
		s.missed = fault{}
	}
	tell := func(f fault, format string, args ...any) {
		if f.count > 0 {
			warnings = append(warnings, fmt.Sprintf("row %d, at Harp time %s: %s", f.row, appendSeconds(nil, f.at.Microseconds()), fmt.Sprintf(format, args...)))
		}
	}
	tell(o.back, "time goes back by %v (%s in all); the rows keep the log's order", o.back.by, count(o.back.count, "step"))
	tell(o.repeat, "the message repeats an earlier one, as when a chunk is logged twice (at least %s in all)", count(o.repeat.count, "repeat"))
	tell(o.still, "the timestamp repeats that of the register's last message (%s in all)", count(o.still.count, "repeat"))
	tell(o.leap, "time leaps ahead by %v (%s in all); the clock was set, or messages are missing", o.leap.by, count(o.leap.count, "leap"))
	tell(o.reset, "the device lost its synchronisation and counts from near zero, as after a restart (%s in all)", count(o.reset.count, "time"))
	tell(o.unsynchronised, "the heartbeat says that the device is not synchronised (%s in all); in those seconds the UTC of all its registers may be wrong",
		count(o.unsynchronised.count, "heartbeat"))
	o.faults = faults{}
	return warnings
}
