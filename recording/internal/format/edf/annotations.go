package edf

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/edges/scan"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// timeline is what the annotations of EDF+ say, in seconds from the file's start time.
type timeline struct {
	onsets []float64 // of each record; none in plain EDF
	notes  []note
}

type note struct {
	seconds float64
	text    string
}

// readTimeline reads the lists of annotations, as sections 2.2.2 to 2.2.4 of the EDF+
// specification lay them out: an onset, maybe byte 21 and a duration, then texts that
// each end in byte 20, and a 0. The first onset in a record is that of the record.
func (h *header) readTimeline(ctx context.Context, r io.ReaderAt, records int64) (timeline, error) {
	var t timeline
	for _, s := range h.signals {
		if !s.annotations || records == 0 {
			continue
		}
		raw := make([]byte, s.rows*int64(h.typ.Bits()/8))
		for record := range records {
			if _, err := r.ReadAt(raw, h.bytes+record*h.recordBytes+s.offset); cmp.Or(err, ctx.Err()) != nil {
				return t, cmp.Or(err, ctx.Err())
			}
			for list := range strings.SplitSeq(string(bytes.TrimRight(raw, "\x00")), "\x00") {
				stamp, texts, _ := strings.Cut(list, "\x14")
				stamp, _, _ = strings.Cut(stamp, "\x15")
				seconds, ok := number(stamp)
				if int64(len(t.onsets)) == record {
					if !ok {
						return timeline{}, fmt.Errorf("record %d does not say when it starts", record)
					}
					t.onsets = append(t.onsets, seconds)
				}
				for text := range strings.SplitSeq(texts, "\x14") {
					if ok && text != "" {
						t.notes = append(t.notes, note{seconds, strings.ToValidUTF8(text, "\uFFFD")})
					}
				}
			}
		}
	}
	return t, nil
}

// breaks returns where a record does not start as the one before ends, for a signal
// with so many rows in each.
func (t timeline) breaks(duration float64, rows int64) (all []scan.Break) {
	for i := 1; i < len(t.onsets); i++ {
		missing := math.Round(((t.onsets[i]-t.onsets[i-1])/duration-1)*float64(rows)*1e3) / 1e3
		if missing <= -0.5 {
			missing = math.NaN()
		}
		// Onsets are rounded.
		if !(missing < 0.5) {
			all = append(all, scan.Break{Row: int64(i) * rows, Missing: missing})
		}
	}
	return all
}

// events returns the notes that lie within a record, at their rows.
func (t timeline) events(duration float64, rows int64) (events []trace.Event) {
	if !slices.IsSorted(t.onsets) {
		return nil
	}
	for _, n := range t.notes {
		record := sort.Search(len(t.onsets), func(i int) bool { return t.onsets[i] > n.seconds }) - 1
		if record >= 0 && n.seconds-t.onsets[record] <= duration {
			events = append(events, trace.Event{Position: (float64(record) + (n.seconds-t.onsets[record])/duration) * float64(rows), Name: n.text})
		}
	}
	slices.SortStableFunc(events, func(a, b trace.Event) int { return cmp.Compare(a.Position, b.Position) })
	return events
}
