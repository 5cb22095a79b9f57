package recording

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"time"

	"github.com/rigclock/rigclock/recording/internal/clock/fit"
	"github.com/rigclock/rigclock/recording/internal/clock/solve"
)

// unixStep is the step of a float64 that holds a Unix time, until 2038 half as much.
const unixStep = 1.0 / (1 << 21)

// addTables puts the segments into one table for as long as time runs forwards.
func (r *Result) addTables(solution *solve.Solution, statuses []rowStatus) error {
	for _, s := range statuses {
		if r.Sender == nil {
			r.Sender = new(s.status)
		}
		*r.Sender = r.Sender.worse(s.status)
	}
	var t *ClockTable
	for i, s := range solution.Segments {
		if i == 0 || s.Backwards {
			t = &ClockTable{units: r.Units}
			r.Tables = append(r.Tables, t)
		}
		segment := Segment{
			From: s.From(), To: s.To(), Start: time.Unix(s.Start, 0).UTC(), End: time.Unix(s.End(), 0).UTC(),
			Rate: s.Rate(), Table: len(r.Tables) - 1,
		}
		r.Segments = append(r.Segments, segment)
		t.metadata.Segments = append(t.metadata.Segments, segment)
		for row, position := range s.Position {
			t.source = append(t.source, position)
			t.reference = append(t.reference, float64(s.Start+int64(row)))
			t.uncertainty = append(t.uncertainty, s.Bound[row]+unixStep)
			for len(statuses) > 1 && statuses[1].from <= position {
				statuses = statuses[1:]
			}
			if len(statuses) > 0 {
				t.stratum = append(t.stratum, float64(statuses[0].status.Stratum))
				t.dispersionMs = append(t.dispersionMs, statuses[0].status.dispersionMs())
			}
		}
	}

	for i, t := range r.Tables {
		from, to := t.source[0], t.source[len(t.source)-1]
		const elsewhere = "time runs backwards in the recording, so this part has another table or none"
		if i > 0 {
			t.metadata.Unmapped = append(t.metadata.Unmapped, Stretch{min(r.FirstPosition, r.Segments[0].From), from, elsewhere})
		}
		for _, s := range r.Unmapped {
			if (i == 0 || s.From >= from) && (i == len(r.Tables)-1 || s.To <= to) {
				t.metadata.Unmapped = append(t.metadata.Unmapped, s)
			}
		}
		if i < len(r.Tables)-1 {
			t.metadata.Unmapped = append(t.metadata.Unmapped, Stretch{to, max(r.LastPosition, to), elsewhere})
		}
		t.rate = meanRate(t.metadata.Segments)
		if err := t.prepare(); err != nil {
			return fmt.Errorf("the edges give no usable clock table: %w", err)
		}
	}
	return nil
}

// meanRate leaves out the breaks, across which positions and seconds do not correspond.
func meanRate(segments []Segment) float64 {
	var units, seconds float64
	for _, s := range segments {
		units += s.To - s.From
		seconds += s.End.Sub(s.Start).Seconds()
	}
	return units / seconds
}

// ends returns the times of the first and last position of the recording that t maps.
func (r *Result) ends(t *ClockTable) (start, end time.Time) {
	at := func(position float64, row int) time.Time {
		if unixTime := t.ToUTC(position); !math.IsNaN(unixTime) {
			return utc(unixTime)
		}
		return utc(t.reference[row])
	}
	return at(r.FirstPosition, 0), at(r.LastPosition, len(t.reference)-1)
}

// describe copies into a table what someone who has only the table should know.
func (r *Result) describe(t *ClockTable) {
	m := &t.metadata
	m.Verdict, m.Problems, m.Findings = r.Verdict, r.Problems, r.Findings
	m.UncertaintySeconds, m.WorstUncertaintySeconds = fit.Median(t.uncertainty), slices.Max(t.uncertainty)
	m.SourceFile = filepath.Base(r.Input)
	start, end := r.ends(t)
	m.RecordingStart, m.RecordingStop = start.Format(microsecondLayout), end.Format(microsecondLayout)
	if t.stratum != nil {
		m.Stratum = int(slices.Max(t.stratum))
		m.SyncPrecision = ">= 16 ms"
		if worst := slices.Max(t.dispersionMs); !math.IsInf(worst, 0) {
			m.SyncPrecision = fmt.Sprintf("< %g ms", worst)
		}
	}
}
