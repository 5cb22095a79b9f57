package report

import (
	"cmp"
	"fmt"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/internal/clock/solve"
	"github.com/rigclock/rigclock/recording/internal/html/page"
)

func errorAgainstUTC(p recording.SenderPeriod) string {
	if p.ErrorBoundSeconds == nil {
		return "not known"
	}
	return "up to " + page.Duration(*p.ErrorBoundSeconds)
}

// senderFact goes by the sender's log, or else by its status bits.
func (v view) senderFact() page.Fact {
	fact := page.Fact{Name: "Sender's clock, at its worst", Value: "not known", Note: "the recording holds no status bits"}
	switch log := v.SenderLog; {
	case log != nil && log.State != "":
		fact.Value, fact.Note = log.State, "error against UTC "+errorAgainstUTC(log.SenderPeriod)+", by its log"
		if log.CoveredFraction < 1 {
			fact.Note += " of " + page.Percent(log.CoveredFraction) + " of the time"
		}
	case v.Sender != nil && v.Sender.Stated():
		fact.Value, fact.Note = stratum(*v.Sender), "error "+dispersion(*v.Sender)+", by its own account"
	case v.Sender != nil:
		fact.Note = "its status bits are all 0, as from a healthy clock and from a sender that has none"
	}
	return fact
}

func (v view) senderLog() *page.Section {
	log := v.SenderLog
	if log == nil || len(log.Periods) == 0 {
		return nil
	}
	table := &page.Table{Head: []string{"From (UTC)", "To (UTC)", "Clock", "Error against UTC"}}
	for _, p := range log.Periods {
		table.Add(page.UTC(p.Start), page.UTC(p.End), cmp.Or(p.State, "not known"), errorAgainstUTC(p))
	}
	for _, step := range log.Steps {
		table.Add(page.UTC(step.Time), "", "stepped by "+page.Duration(step.Seconds), "")
	}
	text := "The sender's own account, which covers " + page.Percent(log.CoveredFraction) + " of the mapped time."
	late := " Its worst edge was " + page.Duration(log.WorstLatenessSeconds) + " late."
	switch {
	case v.Timecode == string(solve.SlowHarp):
		text += " The slow Harp clock's words are counted in the daemon's output log, which is not read here."
	case log.State == "":
		text += late + " irig_sender logs only the first edge of each frame, and nothing of its clock."
	default:
		text += late + fmt.Sprintf(" It dropped %s, and a stall disturbed %d.", page.Count(log.PulsesDropped, "pulse"), log.PulsesDisturbed)
	}
	return &page.Section{Title: "The sender's log", Text: text, Table: table}
}
