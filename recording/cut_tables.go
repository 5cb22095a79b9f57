package recording

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/stats"
)

// unixStep is the step of a float64 that holds a Unix time, until 2038 half as much.
const unixStep = 1.0 / (1 << 21)

// tables puts the parts into one table for as long as time runs forwards.
func (c *cut) tables() (tables []*ClockTable, err error) {
	for first, end := 0, 0; first < len(c.parts); first = end {
		for end < len(c.parts) && c.parts[end].table == len(tables) {
			end++
		}
		t := c.table(first, end)
		if err := t.prepare(); err != nil {
			return nil, fmt.Errorf("the edges give no usable clock table: %w", err)
		}
		tables = append(tables, t)
	}
	return tables, nil
}

// table returns the table of a range of parts.
func (c *cut) table(first, end int) *ClockTable {
	parts := c.parts[first:end]
	t := &ClockTable{units: c.axis.Units, axis: new(c.axis), harpTime: c.timeline.NotUTC}
	t.rate, _ = rates(parts)
	for _, p := range parts {
		for _, r := range p.rows {
			t.source, t.reference = append(t.source, r.position), append(t.reference, r.unix())
			t.uncertainty = append(t.uncertainty, r.bound+unixStep)
			if status := c.timeline.statusAt(r.onRun); status != nil {
				t.stratum, t.dispersionMs = append(t.stratum, float64(status.Stratum)), append(t.dispersionMs, status.dispersionMs())
			}
		}
	}

	const elsewhere = "time runs backwards in the recording, so this part has another table or none"
	breaks := slices.Clone(c.breaks[first : end+1])
	if first > 0 {
		breaks[0] = Stretch{min(c.axis.First, c.parts[0].first().position), t.source[0], elsewhere}
	}
	if last := t.source[len(t.source)-1]; end < len(c.parts) {
		breaks[len(breaks)-1] = Stretch{last, max(c.axis.Last, last), elsewhere}
	}
	t.metadata.Segments = c.segments(parts)
	t.metadata.Unmapped = slices.DeleteFunc(breaks, func(s Stretch) bool { return s.Reason == "" })
	return t
}

// ends returns the times of the first and last position of the recording that t maps.
func ends(t *ClockTable) (start, end float64) {
	at := func(position float64, row int) float64 {
		if seconds := t.toUTC.at(position); !math.IsNaN(seconds) {
			return seconds
		}
		return t.reference[row]
	}
	return at(t.axis.First, 0), at(t.axis.Last, len(t.reference)-1)
}

// described returns the tables with what someone who has only a table should know.
func described(tables []*ClockTable, s Summary, from source, log *logged) (out []*ClockTable) {
	for _, bare := range tables {
		t := *bare
		m := &t.metadata
		m.Verdict, m.Problems, m.Findings, m.Piece, m.Losses = s.Verdict, s.Problems, s.Findings, s.Piece, s.Losses
		m.UncertaintySeconds, m.WorstUncertaintySeconds = stats.Median(t.uncertainty), slices.Max(t.uncertainty)
		m.SourceFile, m.SourcePath, m.SourceBytes, m.SourcePart = filepath.Base(s.Input), from.path, from.bytes, from.part
		if start, end := ends(bare); !t.harpTime {
			m.RecordingStart, m.RecordingStop = utc(start).Format(microsecondLayout), utc(end).Format(microsecondLayout)
		}
		if t.stratum != nil {
			m.Stratum = int(slices.Max(t.stratum))
			m.SyncPrecision = ">= 16 ms"
			if worst := slices.Max(t.dispersionMs); !math.IsInf(worst, 0) {
				m.SyncPrecision = fmt.Sprintf("< %g ms", worst)
			}
		}
		if m.SenderLog = s.SenderLog; log != nil {
			log.addColumns(&t, s.SenderLog.Steps)
		}
		out = append(out, &t)
	}
	return out
}

// timeOf returns the time of a position from whichever table has it, be that UTC or Harp time.
func timeOf(tables []*ClockTable, position float64) float64 {
	for _, table := range tables {
		if seconds := table.toUTC.at(position); !math.IsNaN(seconds) {
			return seconds
		}
	}
	return math.NaN()
}
