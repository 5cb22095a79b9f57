package analyze

import (
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/rigclock/rigclock/recording/internal/html/page"
)

const (
	// mostLeadUS is the range of lead_offset that rigclockd takes.
	mostLeadUS = 1000
	// rigclockd's lead_offset when the config leaves it alone.
	usualLeadUS, pi5LeadUS = 20, 9.5
	// steadyUS is how far the latency may wander, beyond a step of rounding, and still be
	// called one offset. A sender on GPS stays within a few microseconds.
	steadyUS = 50
	// mostOutliers is the share of the pulses beyond which the rest no longer speak for the sender.
	mostOutliers = 0.1
)

// advise concludes, and says what lead_offset should be. The sender writes each edge that
// much early, so a late timecode needs more of it.
func (a *analysis) advise(inForce *time.Duration, swing float64, locked bool) {
	l := a.Latency
	side := "after"
	if l.OffsetUS < 0 {
		side = "before"
	}
	a.Conclusion = fmt.Sprintf("The timecode's pulses begin %s ± %s %s PPS, on average over %s.",
		duration(math.Abs(l.OffsetUS)), duration(l.UncertaintyUS), side, page.Count(l.Pairs-l.Outliers, "pulse"))

	change := math.Round(l.OffsetUS*10) / 10
	lead := float64(usualLeadUS)
	if inForce != nil {
		lead = float64(*inForce) / 1e3
	}
	switch {
	case microseconds(swing) > steadyUS+2*a.ResolutionUS:
		a.problem("The latency wanders by %s during the recording. Either the sender is not locked to this PPS, or the two lines are not on one sample clock.", page.Duration(swing))
		l.Advice = "Leave lead_offset as it is: no fixed value cancels a latency that wanders. Run rigclock doctor on the sender."
	case a.decoded != nil && a.decoded.Sender != nil && a.decoded.Sender.Stratum > 1:
		a.problem("The sender said that it did not follow GPS throughout, so the offset includes the error of its clock.")
		l.Advice = "Leave lead_offset as it is: it is meant for the delay of the pin, not for the error of a clock. Record again once rigclock status shows stratum 1."
	case float64(l.Outliers) > mostOutliers*float64(l.Pairs):
		l.Advice = "Leave lead_offset as it is: with this many outliers, no one offset describes the sender. Run rigclock doctor on it, and record again."
	case math.Abs(l.OffsetUS) <= max(l.UncertaintyUS, 0.05):
		l.Advice = fmt.Sprintf("Leave lead_offset as it is: this recording cannot tell the offset from zero, and would show one above %s.", duration(l.UncertaintyUS))
		if inForce != nil {
			l.LeadOffset = setting(lead)
		}
	case math.Abs(lead+change) > mostLeadUS:
		a.problem("An offset of %s is far more than a pin takes to switch.", duration(l.OffsetUS))
		l.Advice = "Leave lead_offset as it is: it cannot cancel this much. Check that the second line is the GPS receiver's PPS and the right way up, and run rigclock doctor on the sender."
	case inForce != nil:
		l.ChangeUS, l.LeadOffset = change, setting(lead+change)
		l.Advice = fmt.Sprintf("Change lead_offset from %q to %q, in the [timing] section of /etc/rigclock/rigclock.toml, and restart rigclockd.", setting(lead), l.LeadOffset)
	default:
		l.ChangeUS = change
		l.Advice = fmt.Sprintf("Add %s to the lead_offset that was in force during the recording: give that as --lead-offset to get the new value. "+
			"If it was left at its default, the new value is %q, or on a Pi 5 %q.", setting(change), setting(usualLeadUS+change), setting(pi5LeadUS+change))
	}
	if locked {
		l.Advice += fmt.Sprintf(" Each second falls at much the same points between two samples here, so averaging gains little on the resolution of %s. For a finer figure, record for longer or at another rate.",
			duration(a.ResolutionUS))
	}
}

func duration(us float64) string { return page.Duration(us / 1e6) }

// setting writes microseconds as the config file takes them.
func setting(us float64) string {
	return strconv.FormatFloat(math.Round(us*1e3)/1e3+0, 'f', -1, 64) + "us"
}
