package sim

import (
	"time"

	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/schedule"
)

// listener is a rig on one of the further outputs. It fails the test if the wire breaks its signal's promise.
type listener interface {
	level(mono, wall int64, high bool)
	// check holds what the loop says of a second against what was heard since the last call.
	check(*loop.Record, *loop.Share)
}

func newListener(w *world, output loop.Output) listener {
	switch output.Kind {
	case schedule.HarpSlow:
		return &slowReceiver{w: w}
	case schedule.IRIGB:
		return &decoderB{w: w}
	default:
		return &camera{w: w, period: second / int64(output.RateHz), width: int64(output.Width)}
	}
}

func onWire(share *loop.Share) int {
	return int(share.Counts[loop.Sent] + share.Counts[loop.Disturbed])
}

// slowReceiver samples forty bits from a word's first falling edge.
type slowReceiver struct {
	w                    *world
	edges                []int64
	startMono, startWall int64
}

func (s *slowReceiver) level(mono, wall int64, _ bool) {
	if len(s.edges) == 0 {
		s.startMono, s.startWall = mono, wall
	}
	s.edges = append(s.edges, mono)
}

func (s *slowReceiver) check(r *loop.Record, share *loop.Share) {
	if len(s.edges)%2 == 1 || min(len(s.edges), 1) != onWire(share) {
		s.w.t.Fatalf("second %d of the slow clock had %d edges, and is counted as %v", r.Second, len(s.edges), share.Counts)
	}
	if len(s.edges) == 0 {
		return
	}
	var value uint32
	framed, passed := true, 0
	for bit := range 40 {
		for passed < len(s.edges) && s.edges[passed] <= s.edges[0]+int64(bit)*1_000_000+500_000 {
			passed++
		}
		switch high := passed%2 == 0; {
		case bit%10 == 0 || bit%10 == 9:
			framed = framed && high == (bit%10 == 9)
		case high:
			value |= 1 << (bit/10*8 + bit%10 - 1)
		}
	}
	s.edges = s.edges[:0]
	began := time.Unix(0, s.startWall)
	right := framed && value == uint32(began.Round(time.Second).Unix()+2_082_844_800) && began.Sub(began.Round(time.Second)).Abs() < 200*time.Microsecond
	switch {
	case right:
		s.w.tally.words++
	case share.Counts[loop.Sent] > 0 && !s.w.steppedNear(s.startMono):
		s.w.t.Fatalf("the word at %v reads %d, with framing %v, and is counted as sent", began.UTC(), value, framed)
	case framed:
		s.w.tally.wrongWords++
	}
}

// decoderB accepts any hundred pulses in a row whose markers are in place, however far apart they were.
type decoderB struct {
	w       *world
	rise    int64
	symbols [100]byte
	rises   [100]int64
	count   int
	frames  int // since the last check
}

func (d *decoderB) level(mono, wall int64, high bool) {
	if high {
		d.rise, d.rises[d.count%100] = mono, wall
		return
	}
	d.symbols[d.count%100] = "01P"[min(max(mono-d.rise-500_000, 0)/3_000_000, 2)]
	d.count++
	symbol := func(bit int) byte { return d.symbols[(d.count+bit)%100] }
	for bit := 99; bit >= 0; bit-- {
		if (symbol(bit) == 'P') != (bit == 0 || bit%10 == 9) {
			return
		}
	}
	field := func(first int, weights ...int) (sum int) {
		for i, weight := range weights {
			if symbol(first+i) == '1' {
				sum += weight
			}
		}
		return sum
	}
	named := time.Date(2000+field(50, 1, 2, 4, 8, 0, 10, 20, 40, 80), time.January, field(30, 1, 2, 4, 8, 0, 10, 20, 40, 80, 0, 100, 200),
		field(20, 1, 2, 4, 8, 0, 10, 20), field(10, 1, 2, 4, 8, 0, 10, 20, 40), field(1, 1, 2, 4, 8, 0, 10, 20, 40), 0, time.UTC)
	ofDay := field(80, 1, 2, 4, 8, 16, 32, 64, 128, 256, 0, 512, 1024, 2048, 4096, 8192, 16384, 32768, 65536)
	ones := 0
	for bit := range 76 {
		ones += field(bit, 1)
	}
	began := time.Unix(0, d.rises[d.count%100])
	if named.Sub(began).Abs() > 200*time.Microsecond && !d.w.steppedNear(mono-998_000_000) || int64(ofDay) != named.Unix()%86400 || ones%2 != 0 {
		d.w.t.Fatalf("an IRIG-B frame that began at %v names %v and second %d, with %d ones", began.UTC(), named, ofDay, ones)
	}
	d.frames++
}

func (d *decoderB) check(r *loop.Record, share *loop.Share) {
	if int64(d.frames) < share.Counts[loop.Sent] {
		d.w.t.Fatalf("the IRIG-B frame of second %d is counted as sent, and does not decode", r.Second)
	}
	if share.Counts[loop.Sent] > 0 && share.WorstLateness() > 500*time.Microsecond {
		d.w.t.Fatalf("the IRIG-B frame of second %d is counted as sent, with an edge %v late", r.Second, share.WorstLateness())
	}
	d.w.tally.framesB += d.frames
	d.frames = 0
}

// camera takes a frame at each trigger.
type camera struct {
	w             *world
	period, width int64
	rise          int64
	frames        []int64 // wall times, since the last check unless the world keeps its history
	checked       int
}

func (c *camera) level(mono, wall int64, high bool) {
	switch {
	case !high && mono-c.rise < c.width*7/10:
		c.w.t.Fatalf("a trigger lasted only %v", time.Duration(mono-c.rise))
	case high && c.rise != 0 && mono-c.rise < c.period/2:
		c.w.t.Fatalf("a burst: two triggers %v apart", time.Duration(mono-c.rise))
	case high:
		c.rise, c.frames = mono, append(c.frames, wall)
	}
}

func (c *camera) check(r *loop.Record, share *loop.Share) {
	var counted int64
	for _, n := range share.Counts {
		counted += n
	}
	if len(c.frames)-c.checked != onWire(share) || counted != r.Seconds*int64(share.Rule.Items) && counted != 0 {
		c.w.t.Fatalf("second %d had %d triggers, and is counted as %v", r.Second, len(c.frames)-c.checked, share.Counts)
	}
	c.w.tally.triggers += onWire(share)
	c.w.tally.missedTriggers += len(share.Items) - onWire(share)
	if !c.w.keep {
		c.frames = c.frames[:0]
	}
	c.checked = len(c.frames)
}
