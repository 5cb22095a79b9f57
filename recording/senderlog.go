package recording

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/rigclock/rigclock/recording/internal/clock/solve"
	"github.com/rigclock/rigclock/recording/internal/senderlog"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// SenderLogs is a set of frame logs, of rigclockd or of irig_sender, for
// [Options.SenderLogs]. It is safe for concurrent use. The zero value has none.
type SenderLogs struct{ logs senderlog.Logs }

// OpenSenderLogs returns the logs in a file, below a folder, or on the web server of
// the daemon at a URL. Each is read when a recording needs it, so ctx must last until then.
func OpenSenderLogs(ctx context.Context, where string) (*SenderLogs, error) {
	logs, err := senderlog.Open(ctx, where)
	if err != nil {
		return nil, err
	}
	return &SenderLogs{*logs}, nil
}

// FindSenderLogs returns whatever logs lie below a folder. Unlike those that were
// opened by name, they need not cover a recording.
func FindSenderLogs(folder string) *SenderLogs { return &SenderLogs{*senderlog.Find(folder, true)} }

// SenderLog is what the sender's frame logs say of the time of a recording.
type SenderLog struct {
	Files []string `json:"files"`
	// CoveredFraction is the share of the mapped time that the logs have a row for, from 0 to 1.
	CoveredFraction float64 `json:"covered_fraction"`
	// SenderPeriod sums up the Periods: their extent, worst state and largest bound.
	SenderPeriod
	Periods []SenderPeriod `json:"periods"`
	// Steps leave out leap seconds.
	Steps []SenderStep `json:"steps"`
	// These are about the whole of each frame that the recording has a part of, and about
	// the timecode that it recorded. A frame log does not count the slow Harp clock's words.
	PulsesDropped        int     `json:"pulses_dropped"`
	PulsesDisturbed      int     `json:"pulses_disturbed"`
	WorstLatenessSeconds float64 `json:"worst_lateness_s"`
}

// SenderPeriod is a stretch of time in which the sender's clock stayed in one state.
type SenderPeriod struct {
	Start time.Time `json:"start_utc,omitzero"`
	End   time.Time `json:"end_utc,omitzero"`
	// State is "locked", "holdover" or "unsynchronised", or empty if the log does not say.
	State string `json:"state,omitempty"`
	// ErrorBoundSeconds limits the clock's distance from UTC. It is nil if nothing does.
	ErrorBoundSeconds *float64 `json:"error_bound_s,omitempty"`
}

// SenderStep is a jump of the sender's clock.
type SenderStep struct {
	// Time is what the clock showed just before.
	Time    time.Time `json:"time_utc"`
	Seconds float64   `json:"seconds"`
}

// logged is what the sender's logs hold for one file. It is nil if there are none.
type logged struct {
	senderlog.Excerpt
	given bool
	// signal picks the columns that are about the timecode that the file recorded.
	signal  func(senderlog.Row) senderlog.Signal
	counted bool // whether there are any
	// spans are the times of the file's parts. around are the same, widened into the
	// breaks beside them, since a step lies in the break that it makes.
	spans, around []trace.Span
}

// logged returns nil if no log was given, and none that was found bears on the file.
func (c *cut) logged(from *SenderLogs) (*logged, error) {
	if from == nil || c.timeline.NotUTC {
		return nil, nil
	}
	// A jump can leave a frame on either side without a time.
	const mostUnmappedSeconds = 120
	l := &logged{given: from.logs.Given, signal: signalOf(c.timeline.Timecode), counted: c.timeline.Timecode != solve.SlowHarp}
	rate, _ := rates(c.parts)
	for i, p := range c.parts {
		s := c.timeline.Segments[p.segment]
		span := trace.Span{From: momentAt(s, p.From).unix(), To: momentAt(s, p.To).unix()}
		before, after := c.breaks[i], c.breaks[i+1]
		l.spans, l.around = append(l.spans, span), append(l.around, trace.Span{
			From: span.From - min((before.To-before.From)/rate, mostUnmappedSeconds),
			To:   span.To + min((after.To-after.From)/rate, mostUnmappedSeconds),
		})
	}
	var err error
	if l.Excerpt, err = from.logs.During(l.around); err != nil || !l.given && len(l.Rows)+len(l.Damage) == 0 {
		return nil, err
	}
	return l, nil
}

func signalOf(timecode solve.Timecode) func(senderlog.Row) senderlog.Signal {
	return func(r senderlog.Row) senderlog.Signal {
		switch timecode {
		case solve.FastHarp:
			return r.Harp
		case solve.SlowHarp:
			return senderlog.Signal{Offset: r.IRIG.Offset} // The same thread writes both pins, and the log counts only one.
		default:
			return r.IRIG
		}
	}
}

func (l *logged) files() []string {
	if l == nil {
		return nil
	}
	return l.Files
}

func (l *logged) summary() *SenderLog {
	if l == nil {
		return nil
	}
	s := &SenderLog{Files: append([]string{}, l.Files...), Periods: []SenderPeriod{}, Steps: []SenderStep{}}
	var all period
	var length, covered float64
	for _, span := range l.spans {
		length += span.To - span.From
		for _, p := range periods(l.Excerpt, span) {
			s.Periods, all, covered = append(s.Periods, p.export()), all.with(p), covered+p.To-p.From
		}
	}
	s.SenderPeriod, s.CoveredFraction = all.export(), min(covered/length, 1)
	for _, r := range l.Rows {
		signal := l.signal(r)
		s.PulsesDropped, s.PulsesDisturbed = s.PulsesDropped+signal.Dropped, s.PulsesDisturbed+signal.Disturbed
		s.WorstLatenessSeconds = max(s.WorstLatenessSeconds, signal.Lateness)
		// The step came in the row's last second.
		if r.Step != 0 && slices.ContainsFunc(l.around, func(a trace.Span) bool { return r.To > a.From && r.To-1 <= a.To }) {
			s.Steps = append(s.Steps, SenderStep{utc(r.To), r.Step})
		}
	}
	return s
}

// period is a SenderPeriod in the making. The zero value is none.
type period struct {
	trace.Span
	state senderlog.State
	bound float64
}

// periods divides what the log covers of a span by the clock's state.
func periods(e senderlog.Excerpt, span trace.Span) (list []period) {
	for from := span.From; from < span.To; from = math.Floor(from) + 1 {
		r, ok := e.At(from)
		if !ok {
			continue
		}
		p := period{trace.Span{From: from, To: min(math.Floor(from)+1, span.To)}, r.State, r.Bound}
		if n := len(list) - 1; n >= 0 && list[n].state == p.state && list[n].To == p.From {
			list[n] = list[n].with(p)
		} else {
			list = append(list, p)
		}
	}
	return list
}

// with returns the extent and the worst of two periods.
func (p period) with(other period) period {
	if p == (period{}) {
		return other
	}
	return period{trace.Span{From: min(p.From, other.From), To: max(p.To, other.To)}, max(p.state, other.state), max(p.bound, other.bound)}
}

func (p period) export() SenderPeriod {
	if p == (period{}) {
		return SenderPeriod{}
	}
	s := SenderPeriod{Start: utc(p.From), End: utc(p.To), State: p.state.String()}
	if !math.IsNaN(p.bound) && !math.IsInf(p.bound, 0) {
		s.ErrorBoundSeconds = &p.bound
	}
	return s
}

// addColumns gives each row of a table in the making what the log says of its time.
func (l *logged) addColumns(t *ClockTable, steps []SenderStep) {
	t.senderStep = make([]float64, len(t.reference))
	for i, unixTime := range t.reference {
		r, ok := l.At(unixTime)
		state, disturbed := float64(r.State), float64(l.signal(r).Disturbed)
		if !ok || r.State == senderlog.Unstated {
			state, disturbed, t.senderStep[i] = math.NaN(), math.NaN(), math.NaN()
		}
		if !l.counted {
			disturbed = math.NaN()
		}
		t.senderState, t.senderDisturbed, t.senderBound = append(t.senderState, state), append(t.senderDisturbed, disturbed), append(t.senderBound, r.Bound)
		t.utcUncertainty = append(t.utcUncertainty, t.uncertainty[i]+r.Bound+math.Abs(l.signal(r).Offset))
	}
	for _, step := range steps {
		if i, _ := slices.BinarySearch(t.reference, float64(step.Time.Unix())); i > 0 {
			t.senderStep[i-1] = step.Seconds
		}
	}
}
