package eventlog

import (
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/stats"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// These bound the search, whose cost grows with the square of the codes.
const (
	mostSteadyCodes   = 64
	mostUnsteadyCodes = 8
	mostJudged        = 1 << 15 // events of a code: nine hours of timecode
	mostHeld          = 1 << 20 // events that are copied out of the log at once
)

// sample is the beginning of a series.
type sample struct {
	*series
	times  []float64 // in order
	period float64
	steady bool
	beat   bool // too steady for the ends of IRIG-H's pulses
}

// sample returns the beginning of each series.
func (l *Log) sample(wanted []*series) []*sample {
	samples, of := make([]*sample, len(wanted)), map[*series]*sample{}
	for i, s := range wanted {
		samples[i] = &sample{series: s, times: make([]float64, 0, min(s.count, mostJudged))}
		of[s] = samples[i]
	}
	for e := range l.each(l.whole()) {
		if s := of[e.series]; s != nil && len(s.times) < mostJudged {
			s.times = append(s.times, e.at)
		}
	}
	for _, s := range samples {
		s.settle()
	}
	return samples
}

// settle puts the times in order. Where a steady beat starts again it keeps only
// the longest run: sorted together, the runs would hide the timecode.
func (s *sample) settle() {
	if period, steady := pulses.Period(s.times); 5*steady >= len(s.times) && steady >= 10 {
		var longest []float64
		for start, i := 0, 1; i <= len(s.times); i++ {
			if i == len(s.times) || s.times[i] < s.times[i-1]-2*period {
				if i-start > len(longest)+len(longest)/4 {
					longest = s.times[start:i]
				}
				start = i
			}
		}
		s.times = longest
	}
	slices.Sort(s.times)
	// The ends of IRIG-H pulses are a second apart about half of the time.
	period, steady := pulses.Period(s.times)
	s.period, s.steady = period, steady >= 3 && 5*steady >= len(s.times)
	// That of every marker comes at least 0.3 s late.
	s.beat = s.steady && stats.Quantile(pulses.Intervals(s.times), 0.96) < 1.26*period
}

// worthTrying returns the steady codes, and the commonest of the others. A log may have any
// number that keep a beat, so each of those needs a code that could be its pulses' ends.
func (l *Log) worthTrying(want Want) (tried []*sample) {
	var beats []*sample
	rank, steady := 0, 0
	for rest := l.commonest(); len(rest) > 0 && rest[0].count > 3 && steady < mostSteadyCodes; {
		n := 0
		for held := 0; n < len(rest) && rest[n].count > 3 && held < mostHeld; n++ {
			held += min(rest[n].count, mostJudged)
		}
		for _, s := range l.sample(rest[:n]) {
			if s.beat && !want.PPS {
				s.times, beats = nil, append(beats, s)
				continue
			}
			if s.steady = s.steady && steady < mostSteadyCodes; s.steady {
				steady++
			}
			if s.steady || (rank < mostUnsteadyCodes && !want.PPS) {
				tried = append(tried, s)
			}
			rank++
		}
		rest = rest[n:]
	}
	var starts []*series
	for _, beat := range beats {
		ends := func(s *sample) bool { return s.count == beat.count || math.Abs(s.period/beat.period-1) < 0.2 }
		if len(starts) < mostSteadyCodes && (want.Off != "" || slices.ContainsFunc(tried, ends)) {
			starts = append(starts, beat.series)
		}
	}
	return append(l.sample(starts), tried...)
}

// candidates returns the pairs of codes that could be the timecode.
func (l *Log) candidates(want Want) []Timecode {
	tried := l.worthTrying(want)
	named := func(code string) []*sample {
		if code == "" {
			return tried
		} else if s := l.byKey[Key(code)]; s != nil {
			samples := l.sample([]*series{s})
			samples[0].steady = true
			return samples
		}
		return nil
	}
	ons, offs := named(want.On), named(want.Off)
	if want.PPS && want.On != "" && want.Off == "" {
		offs = []*sample{{steady: true}}
	}
	var found []Timecode
	for _, on := range ons {
		for _, off := range offs {
			if line := judge(on, off, want); line.Score > 0 {
				found = append(found, Timecode{line, l, on.series, off.series})
			}
		}
	}
	return found
}

func judge(on, off *sample, want Want) pulses.Line {
	// Glitches hide the beat, but each adds one to both codes.
	matched := 20*min(len(on.times), len(off.times)) >= 19*max(len(on.times), len(off.times))
	if on.series == off.series || (off.beat && !want.PPS && want.Off == "") || (!matched && (!on.steady || !off.steady)) {
		return pulses.Line{}
	}
	line := pulses.Judge(pulses.Pair(on.times, off.times), want.PPS)
	if matched && !want.PPS && 10*line.Score < 9*len(on.times) {
		// The decoder is given the glitches, so that it reports them.
		if clean := pulses.Judge(withoutGlitches(line.Pulses, on.times), false); clean.Score > line.Score {
			line.Second, line.Score = clean.Second, clean.Score
		}
	}
	if want.On != "" && want.Off != "" && line.Second > 0 {
		// The decoder says better than we can what is wrong with the pulses of named codes.
		line.Score = max(line.Score, 1)
	}
	return line
}

// withoutGlitches closes the gaps and drops the pulses that last under about 25 ms. The
// unit of time is not known yet, but the longer intervals between starts are near a second.
func withoutGlitches(all []trace.Pulse, starts []float64) (clean []trace.Pulse) {
	glitch := stats.Quantile(pulses.Intervals(starts), 0.95) / 40
	for _, p := range all {
		if n := len(clean); n > 0 && p.On-clean[n-1].Off < glitch {
			clean[n-1].Off = p.Off
		} else {
			clean = append(clean, p)
		}
	}
	return slices.DeleteFunc(clean, func(p trace.Pulse) bool { return p.Off-p.On < glitch })
}
