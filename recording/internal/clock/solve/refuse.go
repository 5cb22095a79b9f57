package solve

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/rigclock/rigclock/recording/internal/clock/label"
	"github.com/rigclock/rigclock/recording/internal/stats"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/irig"
)

var errUpsideDown = errors.New("the timecode is upside down; change --polarity, or swap --on-code and --off-code")

func tooShort(pulses int) error {
	return fmt.Errorf("the recording holds only %d pulses of timecode, and the date and time take 60 to send; record for at least two minutes", pulses)
}

// upsideDown reports whether the spaces between the pulses are the better timecode.
func upsideDown(t *trace.Trace, pulses []pulse) bool {
	var spaces []pulse
	for i := 1; i < len(pulses); i++ {
		if on := pulses[i-1].Off; on <= pulses[i].On && on >= pulses[i-1].On {
			spaces = append(spaces, pulse{Pulse: trace.Pulse{On: on, Off: pulses[i].On}})
		}
	}
	rate := irigH{}.rate(spaces, t.NominalRate, t.Resolution)
	if rate == 0 {
		return false
	}
	// The space after a zero passes for a marker, so holes alone can make the spaces look better.
	spaces, pulses = clean(spaces, rate), clean(pulses, rate)
	return markerPairs(spaces, rate) > 2*markerPairs(pulses, rate) && inStep(spaces, rate, t.Resolution) > inStep(pulses, rate, t.Resolution)
}

// inStep counts the pulses that begin whole seconds after the one before.
func inStep(pulses []pulse, rate, resolution float64) (n int) {
	for i := 1; i < len(pulses); i++ {
		if math.Abs(math.Remainder(pulses[i].On-pulses[i-1].On, rate)) <= 0.03*rate+1.5*resolution {
			n++
		}
	}
	return n
}

// notTimecode names the likely cause of pulses in which no markers recur.
func notTimecode(t *trace.Trace, pulses []pulse) error {
	var duties []float64
	for i := 1; i < len(pulses); i++ {
		duties = append(duties, (pulses[i-1].Off-pulses[i-1].On)/(pulses[i].On-pulses[i-1].On))
	}
	switch {
	case len(pulses) == 0:
		return fmt.Errorf("%w: the line never changes; check the cable, and --channel", ErrNoTimecode)
	case upsideDown(t, pulses):
		return errUpsideDown
	case len(pulses) < irig.FrameBits:
		return tooShort(len(pulses))
	default:
		return fmt.Errorf("%w: there are %d, typically high for %.0f%% of the time, but no long one comes every tenth; "+
			"check --channel, --total-channels and --threshold. Trials at intervals that divide ten seconds may never hold one", ErrNoTimecode, len(pulses), 100*stats.Median(duties))
	}
}

// lacking says why a timecode that is seen in parts gives no time.
func (s *solver) lacking(c label.Coverage) string {
	switch {
	case c.Lacking != nil:
		return fmt.Sprintf("of the bits that tell the %s, %d could never be read", strings.Join(c.Lacking, " and the "), c.Never)
	case c.Never > 0:
		return fmt.Sprintf("%d of the bits that tell the date and time could never be read", c.Never)
	case c.Once > 0 && s.ConfirmedOnly:
		return fmt.Sprintf("%d of the bits that tell the date and time could be read only once", c.Once)
	default:
		return "too few of its bits repeat to outvote a pulse that was cut to another's width, or to settle the time on each side of a break"
	}
}

// noTime names the likely cause of a timecode that gives no time.
func (s *solver) noTime(pulses []pulse, rate float64) error {
	decodes := func(sender label.Sender) bool {
		trial := &solver{code: irigH{sender}, trace: s.trace, steady: s.steady}
		trial.Pulses = make([]Pulse, len(s.Pulses))
		return sender != s.Sender && trial.solve(pulses, rate, false) > 0
	}
	g := newGrid(clean(pulses, rate), rate, s.steady)
	intermittent := readSymbols(g)
	read, _ := g.withTails()
	cover := label.Cover(read)
	switch n := len(g.marks); {
	case s.Timecode != IRIGH:
		return fmt.Errorf("the %d words of the %s do not confirm their time, which takes four in step; record for ten seconds or more, "+
			"and if this is longer, check the signal for noise and breaks", len(s.marks), s.Timecode)
	case (!cover.Framed || n <= irig.FrameBits) && upsideDown(s.trace, pulses):
		return errUpsideDown
	case n <= irig.FrameBits:
		return tooShort(n)
	case decodes(label.Sender{DayFromZero: s.Sender.DayFromZero}):
		return fmt.Errorf("the recording lies in an hour that comes twice or never in %s, as the clocks change; "+
			"give the offset that the sender had, such as --sender-zone Etc/GMT+4 for four hours behind UTC", s.Sender.Zone)
	case decodes(label.Sender{Zone: s.Sender.Zone, DayFromZero: true}):
		return errors.New("the frames give day 0 of the year, as an older sender did on 1 January; add --day-from-zero")
	case intermittent || cover.Never+cover.Once > 0 && s.trace.End-s.trace.Start > 3*irig.FrameBits*rate:
		return fmt.Errorf("the %d pulses do not confirm their time: the timecode is seen only in parts, and %s. Each bit has its own second of the minute, "+
			"so keep the LED in view, or record for longer, at intervals that vary or do not nearly divide a minute", n, s.lacking(cover))
	default:
		return fmt.Errorf("the %d pulses do not confirm their time: a frame has no checksum, so two must agree on every bit. That takes two minutes "+
			"of unbroken timecode, or three with a wrong bit. If there is more, check --threshold, and the signal for noise and breaks, or whether something hides the LED for moments", n)
	}
}
