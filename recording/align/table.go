package align

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/stats"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// table is a clock table with what is known of its positions.
type table struct {
	*recording.ClockTable
	path string
	// rate is the one that the file states, which a break does not distort.
	rate float64
	// axis has the extent of the rows, unless the table states its own.
	axis       trace.Axis
	statesAxis bool
	start, end float64 // the times of the first and the last row
	// harpTime says that its times are the count of a Harp clock, and not UTC.
	harpTime bool
}

// loadTable returns nil for an empty path.
func loadTable(path string) (*table, error) {
	if path == "" {
		return nil, nil
	}
	clock, err := recording.LoadClockTable(path)
	if errors.Is(err, fs.ErrNotExist) {
		first := strings.TrimSuffix(path, ".clocktable.npz") + ".segment1.clocktable.npz"
		if _, err := os.Stat(first); err == nil {
			return nil, fmt.Errorf("there is no %s: time runs backwards in that recording, so each part has a table of its own; align with each, starting with %s", path, first)
		}
	}
	if err != nil {
		return nil, err
	}
	counting := clock.HarpTime()
	clock = cmp.Or(counting, clock)
	source, reference := clock.Rows()
	last := len(source) - 1
	t := &table{ClockTable: clock, path: path, rate: clock.Rate(), start: reference[0], end: reference[last], harpTime: counting != nil}
	axis, known := clock.Axis()
	if t.axis, t.statesAxis = trace.Axis(axis), known; !known {
		t.axis.First, t.axis.Last = source[0], source[last]
	}
	// Only tables from rigclock decode state an uncertainty, and they list their own breaks.
	if t.statesAxis || !math.IsNaN(clock.UncertaintySeconds(source[0])) {
		return t, nil
	}
	if found := breaks(source, reference, unitsOf(t)); len(found) > mostBreaks {
		return nil, fmt.Errorf("the rows of %s are uneven in over %d places, so it is no table of a steady clock; decode the recording again", path, mostBreaks)
	} else if len(found) > 0 {
		t.ClockTable, err = recording.NewClockTable(source, reference, clock.Units(), append(clock.Unmapped(), found...))
	}
	return t, err
}

// mostBreaks bounds the memory that a damaged table can take.
const mostBreaks = 100_000

// breaks returns the intervals in which samples were lost or files joined. NeuroKairos
// does not mark them, and a straight line across one gives wrong times.
func breaks(source, reference []float64, units trace.Units) (found []recording.Stretch) {
	const (
		around = 10
		// Rows are raw edges: up to 4 ms late, and rounded to a position or a MedPC tick.
		slackSeconds, slackPositions = 0.025, 2.5
	)
	rates := pulses.Intervals(source)
	for i := range rates {
		rates[i] /= reference[i+1] - reference[i]
	}
	for i := 0; i < len(rates) && len(found) <= mostBreaks; i++ {
		positions, seconds := source[i+1]-source[i], reference[i+1]-reference[i]
		rate := stats.Median(rates[max(i-around, 0):min(i+around+1, len(rates))])
		slack := slackSeconds
		if units != trace.Seconds {
			slack = max(slack, slackPositions/rate)
		}
		// The rate, taken from single seconds, is only as good as they are.
		if math.Abs(positions/rate-seconds) > slack*max(1, min(seconds, positions/rate)) {
			found = append(found, recording.Stretch{From: source[i], To: source[i+1], Reason: "samples were lost, or files joined"})
		}
	}
	return found
}

// unitsOf returns a table's units, which old tables of NeuroKairos leave to be seen from their rate.
func unitsOf(t *table) trace.Units {
	switch {
	case t == nil:
		return trace.Seconds
	case slices.Contains([]trace.Units{trace.Samples, trace.Frames, trace.Seconds}, t.Units()):
		return t.Units()
	case near(t.rate, 1):
		return trace.Seconds
	}
	return trace.Samples
}

// inHarpTime is false for nil.
func (t *table) inHarpTime() bool { return t != nil && t.harpTime }

// span says, for people, which times the table has.
func (t *table) span() string {
	if t.harpTime {
		return fmt.Sprintf("Harp seconds %.3f to %.3f", t.start, t.end)
	}
	return fmt.Sprintf("%s to %s", appendDateTime(nil, t.start), appendDateTime(nil, t.end))
}

// isLog reports whether the positions are a device's own times, in seconds or in ticks.
func (t *table) isLog() bool {
	return unitsOf(t) == trace.Seconds || unitsOf(t) == trace.Samples && near(t.rate*t.axis.TickSeconds, 1)
}

func near(a, b float64) bool { return math.Abs(a/b-1) < 0.05 }
