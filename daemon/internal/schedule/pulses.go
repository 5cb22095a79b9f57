package schedule

import "time"

// pulses is a train that is the same in every second, and begins with it.
type pulses struct {
	edges         []time.Duration
	period, width time.Duration
}

func newPulses(rateHz int, width time.Duration) *pulses {
	p := &pulses{period: time.Second / time.Duration(rateHz), width: width}
	for i := range rateHz {
		rise := time.Duration(i) * time.Second / time.Duration(rateHz)
		p.edges = append(p.edges, rise, rise+width)
	}
	return p
}

func (p *pulses) Edges(_ Second, edges []time.Duration) []time.Duration {
	return append(edges, p.edges...)
}

// Rule keeps every pulse long enough to trigger a camera, and any two half a period apart.
func (p *pulses) Rule() Rule {
	limit := min(p.period/4, 100*time.Millisecond)
	return Rule{
		Item: "pulse", Items: len(p.edges) / 2, MostEdges: len(p.edges),
		StartWithin: limit, Within: limit, LeastActive: p.width * 3 / 4, LeastIdle: (p.period - p.width) / 2,
	}
}
