package recording

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/rigclock/rigclock/recording/internal/trace"
)

// extrapolationSeconds is how far beyond its ends a table still gives a time: a
// recording starts and ends up to a second from a pulse.
const extrapolationSeconds = 1.5

// ClockTable converts between the positions of one recording and UTC, by straight
// lines between its rows. It is safe for concurrent use.
type ClockTable struct {
	source, reference []float64
	// These have a value for each row, or are nil.
	uncertainty, stratum, dispersionMs       []float64
	senderBound, senderState, utcUncertainty []float64
	senderStep, senderDisturbed              []float64

	rate     float64
	units    Units
	axis     *trace.Axis // nil if the table does not say
	metadata tableMetadata
	// harpTime says that reference is the count of a Harp clock that was not set to UTC.
	// The exported methods give it only in the view that HarpTime returns.
	harpTime, harpView bool

	toUTC, toSource interpolator
}

// NewClockTable returns a table of rows that are known already. Both source and
// reference (Unix seconds) must rise strictly.
func NewClockTable(source, reference []float64, units Units, unmapped []Stretch) (*ClockTable, error) {
	t := &ClockTable{source: slices.Clone(source), reference: slices.Clone(reference), units: units}
	t.metadata.Unmapped = slices.Clone(unmapped)
	return t, t.prepare()
}

// prepare checks the rows and builds the indexes.
func (t *ClockTable) prepare() error {
	n := len(t.source)
	if len(t.reference) != n {
		return fmt.Errorf("source has %d rows and reference has %d", n, len(t.reference))
	}
	if n < 2 {
		return errors.New("a clock table needs at least 2 rows")
	}
	for _, column := range t.optionalColumns() {
		if values := *column.values; values != nil && len(values) != n {
			return fmt.Errorf("source has %d rows and %s has %d", n, column.name, len(values))
		}
	}
	for _, column := range [][]float64{t.source, t.reference} {
		for i := 1; i < n; i++ {
			if !(column[i] > column[i-1]) || math.IsInf(column[i]-column[0], 0) {
				return fmt.Errorf("source and reference must both rise strictly, and row %d does not", i)
			}
		}
	}
	if !(t.rate > 0) {
		t.rate = (t.source[n-1] - t.source[0]) / (t.reference[n-1] - t.reference[0])
	}

	// Interval i ends at row i; intervals 0 and n lie outside the table.
	closed, done := make([]bool, n+1), 0
	for _, s := range slices.SortedFunc(slices.Values(t.metadata.Unmapped), func(a, b Stretch) int { return cmp.Compare(a.From, b.From) }) {
		if !(s.From <= s.To) {
			return fmt.Errorf("an unmapped stretch runs from %v back to %v", s.From, s.To)
		}
		first := sort.Search(n, func(i int) bool { return t.source[i] > s.From })
		last := sort.SearchFloat64s(t.source, s.To)
		for done = max(done, first); done <= last; done++ {
			closed[done] = true
		}
	}
	t.toUTC = newInterpolator(t.source, t.reference, closed)
	t.toSource = newInterpolator(t.reference, t.source, closed)
	t.setReach()
	return nil
}

// setReach lets the table go on beyond its rows, but not beyond the recording. A
// sample or frame reaches half-way to the next.
func (t *ClockTable) setReach() {
	n := len(t.source)
	firstRate, lastRate := t.toSource.slope[0], t.toSource.slope[n]
	before, after := extrapolationSeconds*firstRate, extrapolationSeconds*lastRate
	if a := t.axis; a != nil && !a.Endless {
		before, after = min(before, t.source[0]-(a.First-0.5)), min(after, a.Last+0.5-t.source[n-1])
	}
	t.toUTC.reach(before, after)
	t.toSource.reach(before/firstRate, after/lastRate)
}

// HarpTime returns nil, unless the recording's timecode was a Harp clock whose count
// is no date. Such a table has no UTC, and gives NaN for every time. The one returned
// has the count, in seconds, in place of Unix times.
func (t *ClockTable) HarpTime() *ClockTable {
	if !t.harpTime {
		return nil
	}
	view := *t
	view.harpView = true
	return &view
}

// timeless has no value anywhere.
var timeless = interpolator{x: []float64{math.NaN()}, low: math.NaN()}

func (t *ClockTable) hidesTimes() bool { return t.harpTime && !t.harpView }

// shown returns one direction of the table, as the exported methods give it.
func (t *ClockTable) shown(direction *interpolator) *interpolator {
	if t.hidesTimes() {
		return &timeless
	}
	return direction
}

// ToUTC returns the Unix time of a position. It is NaN in an unmapped stretch,
// outside the recording, and more than 1.5 s outside the table.
func (t *ClockTable) ToUTC(position float64) float64 { return t.shown(&t.toUTC).at(position) }

// ToSource returns the position of a Unix time, or NaN as ToUTC does.
func (t *ClockTable) ToSource(unixTime float64) float64 { return t.shown(&t.toSource).at(unixTime) }

// AllToUTC replaces each position with its ToUTC. It is fastest on sorted values.
func (t *ClockTable) AllToUTC(values []float64) { t.shown(&t.toUTC).all(values) }

// AllToSource replaces each Unix time with its ToSource.
func (t *ClockTable) AllToSource(values []float64) { t.shown(&t.toSource).all(values) }

// UncertaintySeconds returns the bound on the error of ToUTC(position) against the
// sender's clock. It is NaN where there is no time, or if the table states none.
func (t *ClockTable) UncertaintySeconds(position float64) float64 {
	if t.uncertainty == nil || math.IsNaN(t.toUTC.at(position)) {
		return math.NaN()
	}
	i := t.toUTC.interval(position)
	return max(t.uncertainty[max(i-1, 0)], t.uncertainty[min(i, len(t.source)-1)])
}

// Rows returns copies of the table's positions and their Unix times.
func (t *ClockTable) Rows() (source, reference []float64) {
	if t.hidesTimes() {
		return slices.Clone(t.source), noTimes(len(t.source))
	}
	return slices.Clone(t.source), slices.Clone(t.reference)
}

func noTimes(n int) []float64 { return slices.Repeat([]float64{math.NaN()}, n) }

// Units returns the units of a position. It is empty if the table does not say.
func (t *ClockTable) Units() Units { return t.units }

// Rate returns the mean number of units in a second.
func (t *ClockTable) Rate() float64 { return t.rate }

// Unmapped returns the stretches that have no time, in order.
func (t *ClockTable) Unmapped() []Stretch { return slices.Clone(t.metadata.Unmapped) }
