package scan

import "math"

// detector finds steps in a signal of which every sample is at hand. It compares
// the mean of the samples after each point with that of the samples before.
type detector struct {
	span   int     // how many samples make each mean
	full   float64 // the difference of the means at an edge
	glitch int64   // steps this close together are taken as one, or as none

	sums []float64
}

// load makes x the signal.
func (d *detector) load(x []float64) {
	d.sums = resize(d.sums, len(x)+1)
	d.sums[0] = 0
	sum, rest := 0.0, d.sums[1:]
	for i, v := range x {
		sum += v
		rest[i] = sum
	}
}

// change returns the difference of the means after and before point i, times span.
func (d *detector) change(i int) float64 { return d.sums[i+d.span] - 2*d.sums[i] + d.sums[i-d.span] }

// hop is the spacing of the points tried. Means change too slowly to need every one.
func (d *detector) hop() int { return max(1, d.span/8) }

// steps returns the steps of the signal, whose first sample is the given row.
func (d *detector) steps(first int64) []edge {
	var found []edge
	var peak float64 // of the step under way, or 0
	var peakAt int
	trigger := 0.4 * d.full * float64(d.span)
	finish := func() {
		found = append(found, edge{row: first + int64(peakAt), step: peak / float64(d.span)})
		peak = 0
	}
	for i, hop := d.span, d.hop(); i+d.span < len(d.sums); i += hop {
		c := d.change(i)
		if peak != 0 && c*math.Copysign(1, peak) < trigger/2 {
			finish()
		}
		if size := math.Abs(c); size > trigger && size > math.Abs(peak) {
			peak, peakAt = c, i
		}
	}
	if peak != 0 {
		finish()
	}
	return deglitch(found, d.glitch, d.full)
}

// deglitch replaces each burst of steps by the one edge that it amounts to, if any.
func deglitch(steps []edge, glitch int64, full float64) []edge {
	var out []edge
	for len(steps) > 0 {
		n := 1
		for n < len(steps) && steps[n].row-steps[n-1].row <= glitch {
			n++
		}
		if e, ok := netEdge(steps[:n], full); ok {
			out = append(out, e)
		}
		steps = steps[n:]
	}
	return out
}

// netEdge picks the step nearest to where a single one would enclose the same area.
func netEdge(burst []edge, full float64) (best edge, ok bool) {
	var net, moment float64
	for _, e := range burst {
		net += e.step
		moment += e.step * float64(e.row-burst[0].row)
	}
	if math.Abs(net) < full/2 {
		return edge{}, false
	}
	nearest := math.Inf(1)
	for _, e := range burst {
		if off := math.Abs(float64(e.row-burst[0].row) - moment/net); e.rising() == (net > 0) && off < nearest {
			best, nearest = e, off
		}
	}
	return best, true
}

// chunkRows is how many rows of one channel are held at a time.
const chunkRows = 1 << 18

// everyEdge reads every row from lo up to hi, and returns the edges there.
func (l *line) everyEdge(lo, hi int64) []edge {
	var out []edge
	// An edge near the end of a chunk needs the rows beyond, and so does a glitch.
	margin := l.glitch + 2*int64(l.span) + l.radius
	for ; lo < hi && l.src.ok(); lo += chunkRows {
		end := min(lo+chunkRows, hi)
		first := max(l.src.first, lo-margin)
		l.load(l.window(first, min(end+margin, l.src.end)))
		for _, rough := range l.steps(first) {
			e, ok := l.locate(rough.row, int64(l.span/4), rough.rising())
			if !ok {
				// A glitch on the edge spoils its position, but the pulse still counts.
				e = rough
			}
			if e.row >= lo && e.row < end {
				out = append(out, e)
			}
		}
	}
	return out
}

// sampledEdges returns the edges after row lo and before hi from one row in every
// stride, and a bisection wherever two differ. It fails if that cannot be trusted.
func (l *line) sampledEdges(lo, hi int64) (edges []edge, ok bool) {
	if l.stride == 0 {
		return nil, false
	}
	lo, hi = max(lo, l.src.first), min(hi, l.src.end)-1
	for row := lo; row < hi; row += l.stride {
		l.src.file.Prefetch(row, 1, l.channel)
	}
	var brackets []bracket
	var rising []bool
	for row := lo; row < hi; row += l.stride {
		next := min(row+l.stride, hi)
		if change := -l.at(row) + l.at(next); math.Abs(change) >= 0.4*l.full {
			brackets, rising = append(brackets, bracket{row, next}), append(rising, change > 0)
		}
	}
	for i, row := range l.bisect(brackets) {
		e, found := l.locate(row, 0, rising[i])
		if !found {
			return nil, false
		}
		// A row that lands on a slow edge shows it from both sides.
		if e.row > lo && e.row <= hi && (len(edges) == 0 || e.row > edges[len(edges)-1].row) {
			edges = append(edges, e)
		}
	}
	return edges, true
}
