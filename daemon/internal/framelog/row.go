// Package framelog keeps the CSV logs: of frames, of the further outputs, of their triggers, and of edges.
package framelog

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/quality"
	"github.com/rigclock/rigclock/daemon/internal/schedule"
	"github.com/rigclock/rigclock/timecode/irig"
)

// Header names the frame log's columns. Users' scripts read them: add new ones at the end.
const Header = "encoded_time,sending_start,pulses_sent,worst_lateness_us,harp_sent,harp_skipped,harp_disturbed," +
	"clock_state,error_bound_us,first_bit,pulses_dropped,pulses_disturbed,harp_worst_lateness_us,clock_step_s,notes," +
	"clock_source,lead_us,clock_offset_us,irig_offset_us,irig_scatter_us,harp_offset_us,harp_scatter_us,offset_resolution_us\n"

// Tally counts the pulses or the packets of one frame.
type Tally struct {
	Sent, Missing, Disturbed int // Sent includes Disturbed
	WorstLateness            time.Duration
	Offsets                  []loop.Offset
}

// Row is one frame, or the part of one that was sent without a step of the clock.
type Row struct {
	EncodedTime  int64 // Unix seconds
	SendingStart int64 // the first rising edge as measured, in Unix nanoseconds; 0 if none
	FirstBit     int
	Pulses       Tally
	Packets      Tally
	State        quality.State // the worst during the frame
	ErrorBound   time.Duration // the largest during the frame
	Step         time.Duration // the step that ended the row
	Lead         time.Duration // at the first second
	ClockOffsets []loop.Offset
	Notes        []string
	Sources      []string // that the clock followed

	// Records is how many of the loop's records are accounted for once this row is on disk.
	Records uint32
}

// Builder gathers the loop's records into rows.
type Builder struct {
	// Emit is called with each finished row.
	Emit func(Row)
	// Source is what the clock follows now, if that is known.
	Source string

	row       Row
	open      bool
	afterStep bool
}

// Add takes the record with the given number.
func (b *Builder) Add(number uint32, r *loop.Record) {
	if r.Pulse == loop.Off && r.Packet == loop.Off {
		return
	}
	for second := r.Second; second < r.Second+r.Seconds; second++ {
		if b.open && b.row.EncodedTime != schedule.FrameStart(second) {
			b.Flush("records_lost")
		}
		b.addSecond(second, r)
		if second < r.Second+r.Seconds-1 {
			b.row.Records = number
		} else {
			b.row.Records = number + 1
			if r.Stepped {
				break
			}
		}
		if schedule.Bit(second) == irig.FrameBits-1 {
			b.Flush("")
		}
	}
	if r.Stepped {
		b.row.Step = r.Step
		b.afterStep = !r.Leap
		if r.Leap {
			b.Flush("leap_second")
		} else {
			b.Flush("clock_step")
		}
	}
}

func (b *Builder) addSecond(second int64, r *loop.Record) {
	row := &b.row
	if !b.open {
		*row = Row{EncodedTime: schedule.FrameStart(second), FirstBit: schedule.Bit(second), State: r.State, Lead: r.Lead}
		if b.afterStep {
			row.note("after_clock_step")
		}
		b.open, b.afterStep = true, false
	}
	if r.Pulse.OnWire() && row.SendingStart == 0 {
		row.SendingStart = r.Rise.At
	}
	row.count(&row.Pulses, "irig_", r.Pulse, max(r.Rise.Lateness(), r.Fall.Lateness()))
	row.count(&row.Packets, "harp_", r.Packet, r.LastByte.Lateness())
	row.Pulses.Offsets = withOffset(row.Pulses.Offsets, r.PulseOffset())
	row.Packets.Offsets = withOffset(row.Packets.Offsets, r.PacketOffset())
	row.ClockOffsets = withOffset(row.ClockOffsets, r.ClockOffset())
	if r.PulseStuck {
		row.note("irig_pin_stuck")
	}
	if r.PacketStuck {
		row.note("harp_pin_stuck")
	}
	if row.State != quality.Unsynchronised && r.State != quality.Locked {
		row.State = r.State
	}
	row.ErrorBound = max(row.ErrorBound, r.ErrorBound)
	row.Sources = withWord(row.Sources, b.Source)
}

func (t *Tally) count(outcome loop.Outcome, n int, lateness time.Duration) {
	switch {
	case outcome.OnWire():
		t.Sent += n
		t.WorstLateness = max(t.WorstLateness, lateness)
	case outcome.Missing():
		t.Missing += n
	}
	if outcome == loop.Disturbed {
		t.Disturbed += n
	}
}

func (row *Row) count(t *Tally, prefix string, outcome loop.Outcome, lateness time.Duration) {
	t.count(outcome, 1, lateness)
	if outcome == loop.Disturbed || outcome.Missing() {
		row.note(prefix + outcome.String())
	}
}

func (row *Row) note(note string) { row.Notes = withWord(row.Notes, note) }

// withWord adds a word to a list, unless it is empty or there already.
func withWord(words []string, word string) []string {
	if word == "" || slices.Contains(words, word) {
		return words
	}
	return append(words, word)
}

func withOffset(offsets []loop.Offset, o loop.Offset) []loop.Offset {
	if !o.Known() {
		return offsets
	}
	return append(offsets, o)
}

// FirstSecond returns the Unix second at which the row starts.
func (row *Row) FirstSecond() int64 { return row.EncodedTime + int64(row.FirstBit) }

// Flush emits the row in progress, if there is one, with a note on why it ends there.
func (b *Builder) Flush(note string) {
	if b.open {
		b.row.note(note)
		b.open = false
		b.Emit(b.row)
	}
}

// CSV returns the row as a line of the log. A value that is not known is left empty.
func (row *Row) CSV() []byte {
	var start, bound, step string
	if row.SendingStart != 0 {
		start = seconds(row.SendingStart)
	}
	if row.State != quality.Unsynchronised {
		bound = micros(row.ErrorBound)
	}
	if row.Step != 0 {
		step = seconds(int64(row.Step))
	}
	clock, _, _ := offsetCells(row.ClockOffsets)
	irigOffset, irigScatter, irigWithin := offsetCells(row.Pulses.Offsets)
	harpOffset, harpScatter, harpWithin := offsetCells(row.Packets.Offsets)
	return fmt.Appendf(nil, "%d,%s,%d,%s,%d,%d,%d,%v,%s,%d,%d,%d,%s,%s,%s,%s,%s,%s,%s,%s,%s,%s,%s\n",
		row.EncodedTime, start, row.Pulses.Sent, row.Pulses.worst(),
		row.Packets.Sent, row.Packets.Missing, row.Packets.Disturbed, row.State, bound,
		row.FirstBit, row.Pulses.Missing, row.Pulses.Disturbed, row.Packets.worst(), step, strings.Join(row.Notes, " "),
		strings.Join(row.Sources, " "), micros(row.Lead), clock, irigOffset, irigScatter, harpOffset, harpScatter, cmp.Or(irigWithin, harpWithin))
}

func offsetCells(offsets []loop.Offset) (median, scatter, resolution string) {
	typical, deviation, known := loop.Typical(offsets)
	if known == 0 {
		return "", "", ""
	}
	return micros(typical.After), micros(deviation), micros(typical.Within)
}

func (t Tally) worst() string {
	if t.Sent == 0 {
		return ""
	}
	return micros(t.WorstLateness)
}

func micros(d time.Duration) string {
	return strconv.FormatFloat(float64(d)/float64(time.Microsecond), 'f', 3, 64)
}

// seconds keeps all nine decimals, which a float64 would not.
func seconds(nanos int64) string {
	if nanos < 0 {
		return "-" + seconds(-nanos)
	}
	return fmt.Sprintf("%d.%09d", nanos/1e9, nanos%1e9)
}
