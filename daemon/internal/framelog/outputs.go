package framelog

import (
	"fmt"
	"strings"

	"github.com/rigclock/rigclock/daemon/internal/loop"
	"github.com/rigclock/rigclock/daemon/internal/schedule"
	"github.com/rigclock/rigclock/timecode/irig"
)

// OutputsHeader names the output log's columns. Users' scripts read them: add new ones at the end.
const OutputsHeader = "first_second,seconds,output,signal,sent,skipped,disturbed,worst_lateness_us," +
	"offset_us,scatter_us,offset_resolution_us,notes\n"

// Outputs keeps the two logs of the config's further outputs: a row a minute for each
// output, and the trigger log. Neither has a file until it has a row.
type Outputs struct {
	outputs           []loop.Output
	minutes, triggers *Files
	queue             func(write func() error)

	first, seconds int64 // of the rows in progress
	rows           []outputRow
	trains         []train
}

type outputRow struct {
	Tally
	notes []string
}

// NewOutputs returns logs in a folder. Each write to them is handed to queue.
func NewOutputs(dir string, outputs []loop.Output, queue func(write func() error)) *Outputs {
	return &Outputs{
		outputs: outputs, queue: queue,
		minutes:  &Files{dir: dir, name: "outputs", header: OutputsHeader},
		triggers: &Files{dir: dir, name: "triggers", header: TriggersHeader},
		rows:     make([]outputRow, len(outputs)), trains: make([]train, len(outputs)),
	}
}

// Add takes a record and the outputs' shares in it, which are nil if they were lost.
func (o *Outputs) Add(r *loop.Record, shares []loop.Share) {
	if len(o.outputs) == 0 || r.Events == 0 && r.Skipped == loop.Off {
		return
	}
	if shares == nil {
		o.Flush("records_lost")
		return
	}
	if o.seconds == 0 {
		o.first = r.Second
	}
	o.seconds += r.Seconds
	var triggers []byte
	for i := range shares {
		o.rows[i].add(&shares[i])
		if o.outputs[i].Kind == schedule.Pulses {
			triggers = o.trains[i].add(triggers, o.outputs[i].Name, r, &shares[i])
		}
	}
	o.write(o.triggers, r.Second, triggers)

	switch {
	case r.Leap:
		o.Flush("leap_second")
	case r.Stepped:
		o.Flush("clock_step")
	case int64(schedule.Bit(o.first))+o.seconds >= irig.FrameBits:
		o.endRows("")
	}
}

func (row *outputRow) add(share *loop.Share) {
	for outcome := range loop.Outcomes {
		if n := int(share.Counts[outcome]); n > 0 {
			row.count(outcome, n, share.WorstLateness())
			if outcome != loop.Sent {
				row.notes = withWord(row.notes, outcome.String())
			}
		}
	}
	if share.Stuck {
		row.notes = withWord(row.notes, "pin_stuck")
	}
	row.Offsets = withOffset(row.Offsets, share.Offset)
}

// Flush ends the rows in progress and the trains of triggers, with a note on why.
func (o *Outputs) Flush(note string) {
	var triggers []byte
	for i := range o.trains {
		triggers = o.trains[i].end(triggers, o.outputs[i].Name, note)
	}
	o.write(o.triggers, o.first+max(o.seconds-1, 0), triggers)
	o.endRows(note)
}

func (o *Outputs) endRows(note string) {
	if o.seconds == 0 {
		return
	}
	var text []byte
	for i, row := range o.rows {
		offset, scatter, resolution := offsetCells(row.Offsets)
		text = fmt.Appendf(text, "%d,%d,%s,%s,%d,%d,%d,%s,%s,%s,%s,%s\n", o.first, o.seconds, o.outputs[i].Name, o.outputs[i].Kind,
			row.Sent, row.Missing, row.Disturbed, row.worst(), offset, scatter, resolution, strings.Join(withWord(row.notes, note), " "))
	}
	o.write(o.minutes, o.first, text)
	o.seconds = 0
	clear(o.rows)
}

func (o *Outputs) write(files *Files, second int64, rows []byte) {
	if len(rows) > 0 {
		o.queue(func() error { return files.Write(second, rows) })
	}
}
