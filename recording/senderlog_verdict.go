package recording

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/rigclock/rigclock/recording/internal/clock/solve"
	"github.com/rigclock/rigclock/recording/internal/senderlog"
)

// usualErrorLimit is the daemon's default for clock.error_limit, in seconds.
const usualErrorLimit = 1e-3

// problems are the reasons that the log gives to doubt a file's times. l may be nil.
func (l *logged) problems(s Summary) (problems []string) {
	if l == nil {
		return nil
	}
	log := s.SenderLog
	// An error that the recording could not resolve is none to it.
	limit := max(usualErrorLimit, s.UncertaintySeconds)
	doubtful := slices.DeleteFunc(slices.Clone(log.Periods), func(p SenderPeriod) bool {
		return p.State == "" || p.ErrorBoundSeconds != nil && *p.ErrorBoundSeconds <= limit
	})
	for _, p := range doubtful[:min(len(doubtful), mostListed)] {
		problems = append(problems, fmt.Sprintf("The sender's log says that from %s to %s UTC its clock was %s. Recordings of that sender still agree with each other.",
			p.Start.Format(time.TimeOnly), p.End.Format(time.TimeOnly), p.condition()))
	}
	for _, step := range log.Steps[:min(len(log.Steps), mostListed)] {
		direction := "forward"
		if step.Seconds < 0 {
			direction = "back"
		}
		problems = append(problems, fmt.Sprintf("The sender's log says that its clock was stepped %s by %s at %s UTC, so the times on one side of that are off UTC by as much.",
			direction, solve.Span(math.Abs(step.Seconds)), step.Time.Format(time.TimeOnly)))
	}
	if log.PulsesDisturbed > 0 {
		problems = append(problems, fmt.Sprintf("The sender's log says that a stall disturbed %s in these minutes.", count(log.PulsesDisturbed, "pulse", "pulses")))
	}
	if slices.ContainsFunc(l.Rows, func(r senderlog.Row) bool { return l.signal(r).Stuck }) {
		problems = append(problems, "The sender's log says that its pin did not follow what was written to it; check the wiring for a short circuit.")
	}
	switch {
	case l.given && log.CoveredFraction == 0:
		problems = append(problems, "The sender's log has no row for the time of this recording, so nothing is known of the sender's clock. "+
			"Check that it is that day's log of the sender that the rig recorded.")
	case l.given && log.CoveredFraction < 1:
		problems = append(problems, fmt.Sprintf("The sender's log covers only %.0f%% of the recording, and nothing is known of the sender's clock in the rest.", math.Floor(100*log.CoveredFraction)))
	}
	for _, damage := range l.Damage {
		problems = append(problems, "A frame log is damaged: "+damage+".")
	}
	return problems
}

// condition says a period's state and bound.
func (p SenderPeriod) condition() string {
	state := p.State
	if state == senderlog.Holdover.String() {
		state = "in holdover"
	}
	if p.ErrorBoundSeconds == nil {
		return state + ", at an unknown distance from UTC"
	}
	return state + ", and up to " + solve.Span(*p.ErrorBoundSeconds) + " from UTC"
}

// conclusion is a sentence to follow the verdict's, or empty. log may be nil.
func (log *SenderLog) conclusion() string {
	switch {
	case log == nil || log.State == "":
		return ""
	case log.CoveredFraction < 1:
		return fmt.Sprintf(" In the %.0f%% of the time that the sender's log covers, its clock was %s.", math.Floor(100*log.CoveredFraction), log.condition())
	}
	return " By the sender's log, its clock was " + log.condition() + "."
}
