package capture

// Unknown is the level of a wire that is neither '0' nor '1'.
const Unknown = 'x'

// Wire is one channel of a capture.
type Wire struct {
	Name, Scope string
	// Slow is the wire without what IRIG-H takes for bounce. Fast keeps the
	// 10 µs of a bit of the Harp clock, or of a short pulse a second.
	Slow, Fast Edges

	ignore bool // which saves keeping its edges
}

// NewWire returns a wire whose level is not yet known.
func NewWire(name, scope string) *Wire {
	return &Wire{
		Name: name, Scope: scope,
		Slow: Edges{bounce: 5e-3, perSecond: 20, level: Unknown, settled: Unknown},
		Fast: Edges{bounce: 2e-6, perSecond: 35, level: Unknown, settled: Unknown},
	}
}

// Set gives the wire a level from an instant on, in seconds. Instants must not go back.
func (w *Wire) Set(value byte, now float64) {
	if value != '0' && value != '1' {
		value = Unknown
	}
	if !w.ignore {
		w.Slow.set(value, now)
		w.Fast.set(value, now)
	}
}

// Edges are those of a wire, without the levels that last no longer than a bounce.
type Edges struct {
	// Rises and Falls are in seconds. A change from or to x or z is neither.
	Rises, Falls []float64

	// perSecond is how often the wire may rise. Past that both lists are given up, which bounds their memory.
	perSecond      float64
	bounce         float64 // in seconds
	givenUp        bool
	level, settled byte    // now, and before the current burst of changes
	first, last    float64 // of the burst
}

// spareRises are allowed on top of Edges.perSecond.
const spareRises = 5000

// set takes changes that follow each other within a bounce as one, at the time of the first.
func (e *Edges) set(value byte, now float64) {
	if e.givenUp || value == e.level {
		return
	}
	if now-e.last > e.bounce {
		e.settle()
		e.first = now
	}
	e.level, e.last = value, now
}

func (e *Edges) settle() {
	switch {
	case e.givenUp:
	case e.settled == '0' && e.level == '1':
		e.Rises = append(e.Rises, e.first)
	case e.settled == '1' && e.level == '0':
		e.Falls = append(e.Falls, e.first)
	}
	e.settled = e.level
	if len(e.Rises) > spareRises && float64(len(e.Rises)-spareRises) > e.perSecond*(e.first-e.Rises[0]) {
		e.givenUp, e.Rises, e.Falls = true, nil, nil
	}
}

func (e *Edges) shift(seconds float64) {
	for _, edges := range [][]float64{e.Rises, e.Falls} {
		for i := range edges {
			edges[i] += seconds
		}
	}
}
