// Package pieces puts together the files of a run: it finds them by their names, and
// lays their traces on the one axis of the device's clock, for the solver.
package pieces

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Run is the traces of a run's pieces on one axis.
type Run struct {
	// Trace has the pulses, holes and joins of all pieces. Its axis is the first piece's.
	Trace  *trace.Trace
	Places []Place
}

// Lay puts traces of the same units on one axis, in order: at the distances that they
// state, and otherwise end to end with a join between. It leaves them as they are.
func Lay(traces ...*trace.Trace) *Run {
	first := traces[0]
	r := &Run{Trace: &trace.Trace{Units: first.Units, NominalRate: first.NominalRate, Start: first.Start}}
	for _, t := range traces {
		r.add(r.place(t))
	}
	slices.SortFunc(r.Trace.Holes, func(a, b trace.Span) int { return cmp.Compare(a.From, b.From) })
	return r
}

// place returns where the next piece goes.
func (r *Run) place(t *trace.Trace) Place {
	if len(r.Places) == 0 {
		return newPlace(t, 0)
	}
	last := r.Places[len(r.Places)-1]
	// A count that does not rise was restarted.
	if before := last.Trace.RunStart; before != nil && t.RunStart != nil && *t.RunStart > *before {
		if p := newPlace(t, last.offset+*t.RunStart-*before); r.agrees(p) {
			return p
		}
	}
	p := newPlace(t, r.Trace.End+last.Step()-t.Start)
	p.Joined = true
	return p
}

// agrees reports whether a piece that overlaps the run so far shows the same pulses there.
func (r *Run) agrees(p Place) bool {
	margin := r.tolerance(p)
	for i := range p.Trace.Pulses {
		on := p.pulse(i).On
		if on > r.Trace.End-margin {
			break
		}
		if n := r.latest(on + margin); !math.IsNaN(on) && (n < 0 || !(r.Trace.Pulses[n].On >= on-margin)) {
			return false
		}
	}
	return true
}

// tolerance is how far apart two readings of one edge may be.
func (r *Run) tolerance(p Place) float64 { return 2 * max(r.Trace.Resolution, p.Trace.Resolution) }

// latest returns the index of the last pulse that began by a position, or -1.
func (r *Run) latest(at float64) int {
	pulses := r.Trace.Pulses
	return sort.Search(len(pulses), func(i int) bool {
		// A pulse whose start was not seen began before its end.
		return pulses[i].On > at || math.IsNaN(pulses[i].On) && pulses[i].Off > at
	}) - 1
}

func (r *Run) add(p Place) {
	t, extent := r.Trace, p.Extent()
	touches := len(r.Places) > 0 && (p.Joined || extent.From <= t.End+1.5*p.Step())
	switch {
	case p.Joined:
		t.Joins = append(t.Joins, (t.End+extent.From)/2)
	case len(r.Places) > 0 && !touches:
		t.Holes = append(t.Holes, trace.Span{From: t.End, To: extent.From})
	}
	for i := range p.Trace.Pulses {
		pulse := p.pulse(i)
		switch {
		case touches && i == 0 && math.IsNaN(pulse.On):
			p.Pulses = append(p.Pulses, r.continued(extent.From, pulse.Off))
		case touches && !p.Joined && pulse.On <= t.End && r.holds(pulse.On, r.tolerance(p)):
			p.Pulses = append(p.Pulses, r.continued(pulse.On+r.tolerance(p), pulse.Off))
		default:
			p.Pulses, t.Pulses = append(p.Pulses, len(t.Pulses)), append(t.Pulses, pulse)
		}
	}

	held := p.Held()
	for i, after := range held[1:] {
		t.Holes = append(t.Holes, trace.Span{From: held[i].To, To: after.From})
	}
	for _, hole := range p.Trace.Holes {
		t.Holes = append(t.Holes, trace.Span{From: p.near(hole.From), To: p.near(hole.To)})
	}
	for _, join := range p.Trace.Joins {
		t.Joins = append(t.Joins, p.near(join))
	}
	if len(r.Places) == 0 || extent.To > t.End {
		t.End = extent.To
	}
	t.Resolution = max(t.Resolution, p.Trace.Resolution)
	r.Places = append(r.Places, p)
}

// holds reports whether the run has a pulse that begins at a position, or later.
func (r *Run) holds(on, tolerance float64) bool {
	return r.latest(on-tolerance) < len(r.Trace.Pulses)-1
}

// continued returns the pulse that was under way at a position, and gives it its end
// if it had none.
func (r *Run) continued(at, off float64) int {
	n := r.latest(at)
	switch {
	case n < 0 || r.Trace.Pulses[n].Off < at:
		return -1
	case n == len(r.Trace.Pulses)-1 && math.IsNaN(r.Trace.Pulses[n].Off):
		r.Trace.Pulses[n].Off = off
	}
	return n
}
