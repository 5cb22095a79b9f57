package scan

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/rigclock/rigclock/recording/internal/edges/harpclock"
	"github.com/rigclock/rigclock/recording/internal/fileio/samples"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/irig"
)

// rateTolerance is how far the timecode's second may be from the stated rate. No
// crystal is that far off, so beyond it the rate or the channel count is wrong.
const rateTolerance = 0.02

// Request says what is known of a file, and what to look for. A nil pointer is "find out".
type Request struct {
	// Channels describes every channel, or is nil if the format does not.
	Channels []Channel
	Rate     float64 // samples a second, or 0
	Breaks   []Break // in order

	Channel   *int // a negative one counts from the end
	Bit       *int
	Threshold *float64
	Inverted  *bool

	PPS      bool // look for a plain pulse a second
	FullScan bool
	// Quick gives up unless a clear timecode is at the start, the middle or the end.
	Quick bool
	// Rival is Quick where the recording's events hold IRIG-H for long enough. It looks only
	// for more of that, at the stated rate.
	Rival    bool
	Progress func(done, total int64)
}

// Channel is what a format says of one channel.
type Channel struct {
	Name      string
	Digital   bool // a word of lines
	Analogue  bool // never a word of lines
	Electrode bool // looked at only when asked for
	// Scale is the value in Unit of one count, and Range that of the largest. Both may be 0.
	Scale, Range float64
	Unit         string
}

// stored converts a threshold to counts. One within the channel's range is in its
// unit, since a handful of counts would lie in the noise.
func (c Channel) stored(threshold float64) float64 {
	if c.Scale > 0 && math.Abs(threshold) <= min(c.Range, 12) {
		return threshold / c.Scale
	}
	return threshold
}

// Result is one timecode line.
type Result struct {
	// Name says which line it is, and Flags how to ask for it.
	Name, Flags string
	Channel     int
	Pulses      []trace.Pulse
	Rate        float64 // samples a second, to within a sample or two
	Resolution  float64
	Findings    []trace.Finding
	Warnings    []string
	Preview     trace.Preview

	rhythm rhythm
	line   *line // nil for a line that was given as edges
	edges  []edge
	harp   *harpclock.Reading // nil for IRIG-H and PPS
}

// TellsTime reports whether the line is IRIG-H, and long enough for one frame to confirm another.
func (r *Result) TellsTime() bool { return !r.isHarp() && len(r.Pulses) > 2*irig.FrameBits }

// NotFoundError says that no channel asked for carries a timecode.
type NotFoundError struct {
	Reason string
	// Elsewhere is set if the file has one that the request ruled out.
	Elsewhere bool
}

func (e *NotFoundError) Error() string { return e.Reason }

// RateError says that the timecode contradicts the stated rate.
type RateError struct{ Stated, Found float64 }

func (e *RateError) Error() string {
	return fmt.Sprintf("a second of the timecode is %.0f samples long, but the sample rate is given as %g", e.Found, e.Stated)
}

// Read finds the timecode in a file and returns its pulses.
func Read(ctx context.Context, f *samples.File, req Request) (*Result, error) {
	if err := req.resolve(f); err != nil {
		return nil, err
	}
	src := newSource(ctx, f)
	result, err := read(src, req)
	if !src.ok() {
		return nil, src.err
	}
	return result, err
}

// Shows reports whether a clear timecode is at the start, the middle or the end of a file.
func Shows(ctx context.Context, f *samples.File) bool {
	s := newSurvey(newSource(ctx, f), Request{Quick: true})
	return len(s.lines()) > 0 || len(s.harpLines()) > 0
}

func (r *Request) resolve(f *samples.File) error {
	if r.Channel != nil {
		c := *r.Channel
		if c < -f.Channels || c >= f.Channels {
			return fmt.Errorf("there is no channel %d: the file has %d, numbered from 0 to %d", c, f.Channels, f.Channels-1)
		}
		r.Channel = new((c + f.Channels) % f.Channels)
	}
	switch {
	case r.Bit == nil:
	case r.Threshold != nil:
		return errors.New("--bit picks a digital line, which has no threshold; give one of --bit and --threshold")
	case !f.Type.Integer():
		return fmt.Errorf("--bit needs integer samples, and these are %v", f.Type)
	case *r.Bit < 0 || *r.Bit >= f.Type.Bits():
		return fmt.Errorf("there is no bit %d: a sample of %v has bits 0 to %d", *r.Bit, f.Type, f.Type.Bits()-1)
	}
	if r.Progress == nil {
		r.Progress = func(_, _ int64) {}
	}
	return nil
}

func read(src *source, req Request) (*Result, error) {
	if req.PPS && req.Rate == 0 {
		// Any steady train of pulses looks like PPS. IRIG-H beside it tells how long a second is.
		if lines := newSurvey(src, Request{Channels: req.Channels, Quick: true}).lines(); len(lines) > 0 {
			req.Rate = lines[0].period
		}
	}
	s := newSurvey(src, req)
	lines := s.lines()
	if result, err := s.readHarp(lines); result != nil || err != nil {
		return result, err
	}
	if len(lines) == 0 {
		return nil, s.explain()
	}
	// Rivals are compared by probing, and only the one chosen is scanned in full.
	rescan := req.FullScan && len(lines) > 1
	rows := src.file.Rows
	passes, pass := int64(len(lines)), int64(0)
	if rescan {
		passes++
	}
	follow := func(l *line, fullScan bool) *Result {
		edges := l.edges(req.Breaks, fullScan, func(done int64) { req.Progress(pass*rows+done, passes*rows) })
		pass++
		return req.result(l, edges)
	}
	results := make([]*Result, len(lines))
	for i, l := range lines {
		if err := req.check(&l.rhythm); err != nil {
			return nil, err
		}
		results[i] = follow(l, req.FullScan && !rescan)
	}
	best, err := Choose(results)
	if err != nil {
		return nil, err
	}
	if best.line.cut {
		if err := req.checkThreshold(best.line, best.edges); err != nil {
			return nil, err
		}
	}
	if rescan {
		again := follow(best.line, true)
		best.Pulses, best.Resolution = again.Pulses, again.Resolution
	}
	best.Preview = best.line.preview(req.describe(best.line.channel), best.Pulses)
	return best, nil
}

// fitsRate reports whether a second of so many rows agrees with the stated rate, if there is one.
func (r Request) fitsRate(period float64) bool {
	return r.Rate == 0 || math.Abs(period-r.Rate) <= rateTolerance*r.Rate+1
}

// check holds a line's rhythm against what the request states.
func (r Request) check(found *rhythm) error {
	if !r.fitsRate(found.period) {
		return &RateError{Stated: r.Rate, Found: found.period}
	}
	if r.Inverted == nil || *r.Inverted == found.inverted {
		return nil
	}
	if !r.PPS {
		return fmt.Errorf("the timecode's polarity is %s, not %s as given; leave the polarity out", polarity(found.inverted), polarity(*r.Inverted))
	}
	// Only the user can know which level of a plain pulse is the pulse.
	found.inverted, found.width = *r.Inverted, 1-found.width
	return nil
}
