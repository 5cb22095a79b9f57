// Package harpclock reads Harp's two serial clocks from the periods in which their line
// is low. It needs no time unit: the words come a second apart.
package harpclock

import (
	"math"
	"sort"
	"time"

	"github.com/rigclock/rigclock/recording/internal/stats"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/harp"
)

// Kind is one of the two clocks.
type Kind int

// The slow clock runs at 1 kbaud, and the sync clock itself at 100 kbaud.
const (
	Slow Kind = iota
	Fast
)

func (k Kind) String() string { return [...]string{"slow Harp clock", "Harp sync clock"}[k] }

// Bit returns the seconds that a bit lasts.
func (k Kind) Bit() float64 { return [...]time.Duration{harp.SlowBitTime, harp.BitTime}[k].Seconds() }

// WordSeconds is the longest that a word of the slow clock lasts: 40 bits, and room for
// a sender that pauses between bytes.
const WordSeconds = 0.048

// Word is what a clock sends for one second.
type Word struct {
	// At is the position at which that second begins.
	At float64
	// Mark is the pulse that tells so, and First to End are all of the word's pulses.
	Mark, First, End int
	// Count is the Harp second, if the word is Whole: no byte is missing or malformed.
	Count uint32
	Whole bool
}

// Reading is a line as one of the clocks.
type Reading struct {
	Kind Kind
	// Rate is the units in a second.
	Rate  float64
	Words []Word
	// Score is the number of words that carry on the count of one just before.
	Score int
}

// leastScore makes three words that count alike, which no other signal gives by chance.
const leastScore = 2

// Find returns the best reading of a line's low periods, or nil if it is no Harp clock.
// They must be in order. The stated rate may be 0.
func Find(lows []trace.Pulse, stated float64) (best *Reading) {
	var starts, intervals []float64
	for _, p := range lows {
		if !math.IsNaN(p.On) {
			if starts = append(starts, p.On); len(starts) > 1 {
				intervals = append(intervals, p.On-starts[len(starts)-2])
			}
		}
	}
	sort.Float64s(intervals)
	n := len(intervals)
	// Most of a clock's pulses lie close together, in its words.
	if n == 0 || intervals[n-1] < 20*intervals[n/2] {
		return nil
	}
	// A word has at most 30 pulses, so the longest intervals lie between words, or span holes.
	// Where many words are missing, a pause is better judged by the short ones.
	rates := []float64{stated}
	for _, pause := range []float64{intervals[n*98/100] / 2, intervals[n*96/100] / 2, 40 * intervals[n/2]} {
		rates = append(rates, burstPeriod(starts, pause))
	}
	for _, rate := range rates {
		if !(rate > 20*intervals[n/2]) || best != nil && math.Abs(rate/best.Rate-1) < 0.02 {
			continue
		}
		for _, kind := range []Kind{Slow, Fast} {
			if r := Read(kind, lows, rate); r.Score >= leastScore && (best == nil || r.Score > best.Score) {
				best = r
			}
		}
	}
	return best
}

// burstPeriod returns the usual interval between the starts that end a pause.
func burstPeriod(starts []float64, pause float64) float64 {
	var intervals []float64
	last := math.NaN()
	for i := 1; i < len(starts); i++ {
		if starts[i]-starts[i-1] > pause {
			if !math.IsNaN(last) {
				intervals = append(intervals, starts[i]-last)
			}
			last = starts[i]
		}
	}
	// The longer ones may span holes.
	return stats.Quantile(intervals, 0.25)
}

// Read reads a line as one kind of clock, at a rate that is right to a percent or two.
func Read(kind Kind, lows []trace.Pulse, rate float64) *Reading {
	r := &Reading{Kind: kind, Rate: rate}
	if bytes := readBytes(lows, rate*kind.Bit()); kind == Slow {
		r.Words = slowWords(bytes, rate)
	} else {
		r.Words = fastWords(bytes, rate)
	}
	var seconds []float64
	for i, b := range r.Words {
		// The word before may be damaged or missing.
		for _, a := range r.Words[max(i-3, 0):i] {
			if apart := float64(b.Count - a.Count); a.Whole && b.Whole && apart <= 10 && math.Abs((b.At-a.At)/rate/apart-1) < 0.03 {
				seconds = append(seconds, (b.At-a.At)/apart)
				break
			}
		}
	}
	if r.Score = len(seconds); r.Score > 0 {
		r.Rate = stats.Median(seconds)
	}
	return r
}

// Agree reports whether two lines carry the same clock: where both have a word, nearly
// all have the same count.
func Agree(a, b *Reading) bool {
	same, shared, others := 0, 0, b.Words
	for _, w := range a.Words {
		for len(others) > 0 && others[0].At < w.At-a.Rate/2 {
			others = others[1:]
		}
		if len(others) > 0 && others[0].At < w.At+a.Rate/2 && w.Whole && others[0].Whole {
			// Filters and optocouplers delay a copy by up to a millisecond or so.
			if shared++; w.Count == others[0].Count && math.Abs(others[0].At-w.At) < 0.002*a.Rate {
				same++
			}
		}
	}
	return 4*same > 3*shared
}
