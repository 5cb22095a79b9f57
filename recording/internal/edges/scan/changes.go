package scan

import "github.com/rigclock/rigclock/timecode/irig"

// Change is a digital line's change of level, in a recording that stores only those.
type Change struct {
	Row  int64 // the first sample with the new level
	High bool
}

// FromChanges returns the pulses of a line, or nil if it carries no timecode. The
// request must give the rate; name and flags become those of the result.
func FromChanges(changes []Change, name, flags string, req Request) (*Result, error) {
	raw := make([]edge, len(changes))
	for i, c := range changes {
		raw[i] = edge{row: c.Row, step: -1}
		if c.High {
			raw[i].step = 1
		}
	}
	edges := raw
	if !req.PPS {
		edges = deglitch(raw, rhythm{period: req.Rate}.glitchRows(), 1)
	}
	// A frame's worth at a time, since a loose cable may fill the rest with noise.
	var best rhythm
	for i := 0; i < len(edges); i += irig.FrameBits {
		r, ok := judge(edges[i:min(len(edges), i+2*irig.FrameBits)], 1, req.PPS)
		if ok && r.good > best.good && req.wanted(r) {
			best = r
		}
	}
	if best.good == 0 {
		return req.harpFromChanges(raw, name, flags)
	}
	if err := req.check(&best); err != nil {
		return nil, err
	}
	out := &Result{Name: name, Flags: flags, Pulses: req.pulses(edges, best, edge.between), Rate: best.period, Resolution: 1, rhythm: best}
	out.add("line", name, req.Bit != nil)
	out.add("polarity", polarity(best.inverted), req.Inverted != nil)
	return out, nil
}
