package analyze

import (
	"math"
	"slices"
	"time"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/internal/html/page"
	"github.com/rigclock/rigclock/timecode/irig"
)

// row is one pulse of the timecode, or a PPS pulse that has none. What it lacks is NaN.
type row struct {
	on, pps         float64 // positions
	unixTime        float64
	length, latency float64 // seconds
	symbol          irig.Symbol
	outlier         bool
	wrongBit        bool
}

func (r row) position() float64 {
	if math.IsNaN(r.on) {
		return r.pps
	}
	return r.on
}

func (r row) unreadable() bool { return r.symbol == irig.Invalid && !math.IsNaN(r.length) }

func (a *analysis) makeRows() {
	for _, p := range a.timecode.pulses {
		if math.IsNaN(p.On) || math.IsInf(p.On, 0) {
			continue
		}
		r := row{on: p.On, pps: math.NaN(), unixTime: p.UnixTime, length: (p.Off - p.On) / a.Rate, latency: math.NaN(), symbol: irig.Invalid}
		if math.Abs(r.length) < 1 {
			r.symbol = irig.Classify(time.Duration(r.length * 1e9))
		}
		if p.Frame >= 0 {
			frame := a.decoded.Frames[p.Frame]
			r.wrongBit = slices.Contains(frame.WrongBits, int(p.UnixTime-float64(frame.Time.Unix())))
		}
		a.rows = append(a.rows, r)
	}
}

var symbols = []irig.Symbol{irig.Zero, irig.One, irig.Marker}

func (a *analysis) measureLengths() {
	a.Lengths = []Lengths{}
	for _, symbol := range symbols {
		var lengths []float64
		for _, r := range a.rows {
			if r.symbol == symbol {
				lengths = append(lengths, r.length)
			}
		}
		if len(lengths) == 0 {
			continue
		}
		milliseconds := func(seconds float64) float64 { return math.Round(seconds*1e7) / 1e4 }
		a.Lengths = append(a.Lengths, Lengths{
			Symbol: symbol.String(), Count: len(lengths), NominalMS: milliseconds(symbol.Width().Seconds()),
			MeanMS: milliseconds(mean(lengths)), MinMS: milliseconds(slices.Min(lengths)), MaxMS: milliseconds(slices.Max(lengths)),
		})
	}
}

func (a *analysis) countDecodeErrors() {
	e := &a.DecodeErrors
	e.Pulses = len(a.rows)
	for _, r := range a.rows {
		if r.unreadable() {
			e.UnreadablePulses++
		}
	}
	if a.decoded == nil {
		a.problem("The timecode could not be decoded: %s.", e.Failure)
		return
	}
	e.Frames, e.Unmapped = len(a.decoded.Frames), len(a.decoded.Unmapped)
	for _, f := range a.decoded.Frames {
		if len(f.WrongBits) > 0 {
			e.BadFrames++
			e.WrongBits += len(f.WrongBits)
		}
	}
	a.Problems = append(a.Problems, a.decoded.Problems...)
	if a.decoded.Verdict == recording.Good && e.UnreadablePulses > 0 {
		a.problem("%s had the length of no symbol.", page.Count(e.UnreadablePulses, "pulse"))
	}
}
