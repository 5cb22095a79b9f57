package framelog

import (
	"fmt"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/loop"
)

// TriggersHeader names the trigger log's columns. Users' scripts read them: add new ones at the end.
const TriggersHeader = "output,event,second,index,count,time,lateness_us,reason\n"

// lateTrigger is one sample at 30 kHz.
const lateTrigger = 33 * time.Microsecond

// train writes the trigger log of one output: where its triggers begin and end, and each
// that is missed or late. All the others are where the rate puts them.
type train struct {
	running bool
	last    trigger
}

// trigger is a pulse, or a run of pulses that were left out. Its times are UTC, without the lead.
type trigger struct {
	second, count int64
	loop.Event
}

func (t trigger) row(text []byte, name, event, reason string) []byte {
	var lateness string
	if t.Outcome.OnWire() {
		lateness = micros(t.Lateness())
	}
	return fmt.Appendf(text, "%s,%s,%d,%d,%d,%s,%s,%s\n", name, event, t.second, t.Index, t.count, seconds(max(t.Due, t.At)), lateness, reason)
}

func (t *train) add(text []byte, name string, r *loop.Record, share *loop.Share) []byte {
	if r.Skipped != loop.Off {
		run := trigger{r.Second, share.Counts[r.Skipped], loop.Event{Edge: loop.Edge{Due: r.Second * int64(time.Second)}}}
		return run.row(text, name, "missed", r.Skipped.String())
	}
	for items := share.Items; len(items) > 0; {
		this := trigger{r.Second, 1, items[0]}
		this.Due += int64(r.Lead)
		if !this.Outcome.OnWire() {
			for int(this.count) < len(items) && items[this.count].Outcome == this.Outcome {
				this.count++
			}
			text, items = this.row(text, name, "missed", this.Outcome.String()), items[this.count:]
			continue
		}
		this.At += int64(r.Lead)
		if !t.running {
			text = this.row(text, name, "first", "")
		}
		switch {
		case this.Stuck:
			text = this.row(text, name, "doubtful", "pin_stuck")
		case this.Outcome == loop.Disturbed:
			text = this.row(text, name, "doubtful", this.Outcome.String())
		case this.Lateness() > lateTrigger:
			text = this.row(text, name, "late", "")
		}
		t.running, t.last, items = true, this, items[1:]
	}
	return text
}

func (t *train) end(text []byte, name, why string) []byte {
	if !t.running {
		return text
	}
	t.running = false
	return t.last.row(text, name, "last", why)
}
