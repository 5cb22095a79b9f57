package align

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/internal/edges/pulses"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// table is a clock table with the rate that its file states, which a break does not distort.
type table struct {
	*recording.ClockTable
	rate float64
}

func (t *table) Rate() float64 { return t.rate }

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
	t := &table{clock, clock.Rate()}
	// Only tables from rigclock decode state an uncertainty, and they list their own breaks.
	source, reference := clock.Rows()
	if !math.IsNaN(clock.UncertaintySeconds(source[0])) {
		return t, nil
	}
	if found := breaks(source, reference, unitsOf(t)); len(found) > 0 {
		t.ClockTable, err = recording.NewClockTable(source, reference, clock.Units(), append(clock.Unmapped(), found...))
	}
	return t, err
}

// breaks returns the intervals in which samples were lost or files joined. NeuroKairos
// does not mark them, and a straight line across one gives wrong times.
func breaks(source, reference []float64, units trace.Units) (found []recording.Stretch) {
	const (
		around = 10
		// Rows are raw edges: up to 4 ms late, and rounded to a position or a MedPC tick.
		slackSeconds, slackPositions = 0.025, 2.5
	)
	positions, seconds := pulses.Intervals(source), pulses.Intervals(reference)
	rates := make([]float64, len(positions))
	for i := range rates {
		rates[i] = positions[i] / seconds[i]
	}
	for i := range rates {
		rate := pulses.Median(rates[max(i-around, 0):min(i+around+1, len(rates))])
		slack := slackSeconds
		if units != trace.Seconds {
			slack = max(slack, slackPositions/rate)
		}
		// The rate, taken from single seconds, is only as good as they are.
		if math.Abs(positions[i]/rate-seconds[i]) > slack*max(1, min(seconds[i], positions[i]/rate)) {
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
	case near(t.Rate(), 1):
		return trace.Seconds
	}
	return trace.Samples
}

func near(a, b float64) bool { return math.Abs(a/b-1) < 0.05 }
