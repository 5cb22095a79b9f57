package eventlog

import (
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// These bound the search, whose cost grows with the square of the codes.
const (
	mostSteadyCodes   = 64
	mostUnsteadyCodes = 8
)

// candidates returns the pairs of codes that could be the timecode.
func (l *Log) candidates(want Want) []Timecode {
	var tried []*series
	steady := map[*series]bool{}
	for rank, s := range l.commonest() {
		s.settle()
		// The ends of IRIG-H pulses are a second apart about half of the time.
		if _, count := pulses.Period(s.times); count >= 3 && 5*count >= len(s.times) && len(steady) < mostSteadyCodes {
			steady[s] = true
		}
		if steady[s] || (rank < mostUnsteadyCodes && !want.PPS) {
			tried = append(tried, s)
		}
	}
	named := func(code string) []*series {
		if code == "" {
			return tried
		} else if s := l.byKey[Key(code)]; s != nil {
			steady[s] = true
			return []*series{s}
		}
		return nil
	}
	ons, offs := named(want.On), named(want.Off)
	if want.PPS && want.On != "" && want.Off == "" {
		offs = []*series{{}}
		steady[offs[0]] = true
	}
	var found []Timecode
	for _, on := range ons {
		for _, off := range offs {
			// Glitches hide the beat, but each adds one to both codes.
			matched := 20*min(len(on.times), len(off.times)) >= 19*max(len(on.times), len(off.times))
			if on == off || (!matched && (!steady[on] || !steady[off])) {
				continue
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
			if line.Score > 0 {
				found = append(found, Timecode{line, l, on, off})
			}
		}
	}
	return found
}

// withoutGlitches closes the gaps and drops the pulses that last under about 25 ms. The
// unit of time is not known yet, but the longer intervals between starts are near a second.
func withoutGlitches(all []trace.Pulse, starts []float64) (clean []trace.Pulse) {
	glitch := pulses.Quantile(pulses.Intervals(starts), 0.95) / 40
	for _, p := range all {
		if n := len(clean); n > 0 && p.On-clean[n-1].Off < glitch {
			clean[n-1].Off = p.Off
		} else {
			clean = append(clean, p)
		}
	}
	return slices.DeleteFunc(clean, func(p trace.Pulse) bool { return p.Off-p.On < glitch })
}
