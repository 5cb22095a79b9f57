package batch

import (
	"slices"
	"time"
)

type interval struct{ from, to time.Time }

// union sorts intervals, and joins those that are no more than gap apart.
func union(intervals []interval, gap time.Duration) []interval {
	slices.SortFunc(intervals, func(a, b interval) int { return a.from.Compare(b.from) })
	var joined []interval
	for _, next := range intervals {
		if n := len(joined) - 1; n < 0 || next.from.Sub(joined[n].to) > gap {
			joined = append(joined, next)
		} else if next.to.After(joined[n].to) {
			joined[n].to = next.to
		}
	}
	return joined
}

// mapped returns the times that a recording covers, each once.
func (e Entry) mapped() []interval {
	var intervals []interval
	for _, s := range e.Summary.Segments {
		intervals = append(intervals, interval{s.Start, s.End})
	}
	// A table reaches a little beyond its first and last pulse.
	if n := len(intervals); n > 0 && !e.Summary.Start.IsZero() {
		intervals[0].from, intervals[n-1].to = e.Summary.Start, e.Summary.End
	}
	return union(intervals, 0)
}

// common returns the times in both of two unions.
func common(a, b []interval) []interval {
	var both []interval
	for len(a) > 0 && len(b) > 0 {
		if b[0].to.Before(a[0].to) {
			a, b = b, a
		}
		shared := a[0]
		if b[0].from.After(shared.from) {
			shared.from = b[0].from
		}
		if shared.to.After(shared.from) {
			both = append(both, shared)
		}
		a = a[1:]
	}
	return both
}

func seconds(intervals []interval) float64 {
	total := 0.0
	for _, i := range intervals {
		total += i.to.Sub(i.from).Seconds()
	}
	return total
}

// lane is a recording, or all the pieces of a run, with the times that it covers.
type lane struct {
	name    string
	entries []Entry
	mapped  []interval
}

// lanes returns one for each entry that has UTC or, with byRun, for each run of them.
func lanes(entries []Entry, byRun bool) (all []lane) {
	for _, e := range entries {
		if e.Summary == nil || e.Summary.HarpTime != nil {
			continue
		}
		if n := len(all); !byRun || n == 0 || e.Run == "" || e.Run != all[n-1].entries[0].Run {
			all = append(all, lane{})
		}
		l := &all[len(all)-1]
		l.entries, l.mapped = append(l.entries, e), append(l.mapped, e.mapped()...)
	}
	for i, l := range all {
		all[i].name, all[i].mapped = runName(l.entries[0].Name, len(l.entries)), union(l.mapped, 0)
	}
	return all
}

func byStart(a, b lane) int { return a.mapped[0].from.Compare(b.mapped[0].from) }

// overlaps compares only lanes that run at once, since a folder may have thousands.
func overlaps(all []lane) []Overlap {
	order := make([]int, len(all))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return byStart(all[a], all[b]) })
	var pairs [][2]int
	for n, a := range order {
		for _, b := range order[n+1:] {
			if !all[b].mapped[0].from.Before(all[a].mapped[len(all[a].mapped)-1].to) {
				break
			}
			pairs = append(pairs, [2]int{min(a, b), max(a, b)})
		}
	}
	slices.SortFunc(pairs, func(a, b [2]int) int { return slices.Compare(a[:], b[:]) })
	found := []Overlap{}
	for _, pair := range pairs {
		a, b := all[pair[0]], all[pair[1]]
		if shared := seconds(common(a.mapped, b.mapped)); shared > 0 {
			found = append(found, Overlap{[2]string{a.name, b.name}, shared})
		}
	}
	return found
}
