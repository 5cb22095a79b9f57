package eventlog

import (
	"fmt"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/fileio/textfile"
	"github.com/rigclock/rigclock/recording/internal/format"
)

// Want says what to look for.
type Want struct {
	// On and Off are the timecode's codes, or empty if they are to be found.
	On, Off string
	// PPS is for a plain pulse a second, of which a log may hold only the starts.
	PPS bool
}

// WantOf returns what the options ask to be looked for.
func WantOf(o format.Options) Want { return Want{On: o.OnCode, Off: o.OffCode, PPS: o.PPS} }

// String says, for a message, what was looked for.
func (w Want) String() string {
	switch {
	case w.On != "" || w.Off != "":
		return "pulses with the --on-code and --off-code given"
	case w.PPS:
		return "two codes that go on and off once a second (--on-code names one that has no partner)"
	}
	return "two codes that go on and off as IRIG-H does (--on-code and --off-code name them)"
}

// Timecode is a pair of codes that makes a timecode.
type Timecode struct {
	// Line is as judged from the first hours.
	pulses.Line
	Log     *Log
	on, off *series // off is nil if the log has only the starts
}

// In returns the timecode in another log that has its events.
func (t Timecode) In(l *Log) Timecode {
	l.commonest()
	t.Log, t.on = l, l.byKey[Key(t.on.name)]
	if t.off != nil {
		t.off = l.byKey[Key(t.off.name)]
	}
	return t
}

// Uses reports whether a code is one of the two.
func (t Timecode) Uses(code string) bool {
	return Key(code) == Key(t.on.name) || (t.off != nil && Key(code) == Key(t.off.name))
}

func (t Timecode) codes() string {
	if t.off == nil {
		return "on " + textfile.Quote(t.on.name)
	}
	return fmt.Sprintf("on %s, off %s", textfile.Quote(t.on.name), textfile.Quote(t.off.name))
}

// Find returns the timecode of each clock that has one.
func Find(logs []*Log, want Want) ([]Timecode, error) {
	var clocks []string
	candidates := map[string][]Timecode{}
	for _, l := range logs {
		if !slices.Contains(clocks, l.Clock) {
			clocks = append(clocks, l.Clock)
		}
		candidates[l.Clock] = append(candidates[l.Clock], l.candidates(want)...)
	}
	var found []Timecode
	for _, clock := range clocks {
		if len(candidates[clock]) == 0 {
			continue
		}
		t, err := choose(candidates[clock])
		if err != nil {
			return nil, err
		}
		found = append(found, t)
	}
	if len(found) == 0 && len(logs) > 0 {
		return nil, logs[0].Err
	}
	return found, nil
}

func choose(candidates []Timecode) (Timecode, error) {
	lines := make([]pulses.Line, len(candidates))
	for i, c := range candidates {
		lines[i] = c.Line
	}
	first := candidates[0]
	slack := max(first.Second/1000, 1.01*first.Log.Step)
	best, rival := pulses.Choose(lines, slack)
	t := candidates[best]
	if rival >= 0 {
		other := candidates[rival]
		if other.Log != t.Log && other.codes() == t.codes() {
			return t, fmt.Errorf("the timecode is there twice, with different times (%s; %s); name the one to use", t.Log.Flags(), other.Log.Flags())
		}
		return t, fmt.Errorf("two pairs of codes could be the timecode (%s; %s); name the right one with --on-code and --off-code", t.codes(), other.codes())
	}
	return t, nil
}
