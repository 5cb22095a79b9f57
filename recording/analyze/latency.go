package analyze

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/rigclock/rigclock/recording/internal/html/page"
	"github.com/rigclock/rigclock/timecode/irig"
)

const minPairs = 10

// pair gives each pulse the PPS edge nearest to it. Pairing by time rather than by
// count keeps one missing pulse from shifting all that follow.
func (a *analysis) pair() (withoutPPS, withoutTimecode int) {
	pps := a.pps.rises()
	partner := make([]*row, len(pps))
	for i := range a.rows {
		r := &a.rows[i]
		n, _ := slices.BinarySearch(pps, r.on)
		if n == len(pps) || n > 0 && r.on-pps[n-1] < pps[n]-r.on {
			n--
		}
		if n < 0 || r.unreadable() || math.Abs(r.on-pps[n]) > a.Rate/2 {
			continue
		}
		if partner[n] == nil || math.Abs(r.on-pps[n]) < math.Abs(partner[n].on-pps[n]) {
			partner[n] = r
		}
	}
	var alone []row
	for n, r := range partner {
		if nan := math.NaN(); r == nil {
			alone = append(alone, row{on: nan, pps: pps[n], unixTime: nan, length: nan, latency: nan, symbol: irig.Invalid})
		} else {
			r.pps, r.latency = pps[n], (r.on-pps[n])/a.Rate
		}
	}
	for _, r := range a.rows {
		if math.IsNaN(r.pps) && !r.unreadable() {
			withoutPPS++
		}
	}
	a.rows = append(a.rows, alone...)
	slices.SortStableFunc(a.rows, func(a, b row) int { return cmp.Compare(a.position(), b.position()) })
	return withoutPPS, len(alone)
}

// checkPPS refuses a second line against which a latency would mean nothing.
func (a *analysis) checkPPS() error {
	rate, err := a.pps.rate()
	if err != nil {
		return fmt.Errorf("PPS: %w", err)
	}
	if math.Abs(rate/a.Rate-1) > 0.01 {
		return fmt.Errorf("the PPS pulses are %.6g apart and the timecode's %.6g: PPS must have one pulse a second, on the same sample clock", rate, a.Rate)
	}
	// PPS has one width, where a timecode has markers among shorter pulses.
	var widths []float64
	for _, p := range a.pps.pulses {
		if width := (p.Off - p.On) / rate; !math.IsNaN(width) {
			widths = append(widths, width)
		}
	}
	if len(widths) >= minPairs && quantile(widths, 0.95)-quantile(widths, 0.05) > 0.25 {
		return errors.New("the line given as PPS has pulses of several widths, as a timecode has: check that the two are not the same line, or swapped")
	}
	return nil
}

func (a *analysis) measureLatency(leadOffset *time.Duration) error {
	if err := a.checkPPS(); err != nil {
		return err
	}
	l := &Latency{}
	l.WithoutPPS, l.WithoutTimecode = a.pair()
	var all []float64
	for _, r := range a.rows {
		if !math.IsNaN(r.latency) {
			all = append(all, r.latency)
		}
	}
	if l.Pairs = len(all); l.Pairs < minPairs {
		return fmt.Errorf("only %d of the timecode's pulses have a PPS pulse beside them: the two must be recorded together, for a few minutes", l.Pairs)
	}
	resolution := max(a.timecode.resolution, a.pps.resolution)
	step, median := resolution/a.Rate, quantile(all, 0.5)
	limit := outlierLimit(all, median, step)
	var usual []float64
	within := 0
	for i, r := range a.rows {
		if math.Abs(r.latency) <= 1.001*step {
			within++
		}
		if math.Abs(r.latency-median) > limit {
			a.rows[i].outlier = true
			l.Outliers++
		} else if !math.IsNaN(r.latency) {
			usual = append(usual, r.latency)
		}
	}
	scatter, swing := scatterOfMean(usual)
	rounding := step * roundingBound(a.pps.rises(), a.Rate, resolution)
	l.OffsetUS, l.UncertaintyUS, l.OutlierLimitUS = microseconds(mean(usual)), microseconds(math.Hypot(scatter, rounding)), microseconds(limit)
	l.MeanUS, l.MinUS, l.MaxUS = microseconds(mean(all)), microseconds(slices.Min(all)), microseconds(slices.Max(all))
	l.MedianUS, l.P99US = microseconds(median), microseconds(quantile(all, 0.99))
	l.WithinOneStep = float64(within) / float64(l.Pairs)
	a.Latency, a.ResolutionUS = l, microseconds(step)

	if l.Outliers > 0 {
		a.problem("%d of %s (%s) began more than %s from the usual time, the worst by %s.", l.Outliers, page.Count(l.Pairs, "pulse"),
			page.Percent(float64(l.Outliers)/float64(l.Pairs)), page.Duration(limit), page.Duration(max(slices.Max(all)-median, median-slices.Min(all))))
	}
	// One at either end of the recording may have its partner just outside it.
	if l.WithoutTimecode > 1 {
		a.problem("%s had no timecode pulse: the sender was quiet, or its cable was out.", page.Count(l.WithoutTimecode, "PPS pulse"))
	}
	if l.WithoutPPS > 1 {
		a.problem("%s had no PPS pulse: the receiver had lost its fix, or its cable was out.", page.Count(l.WithoutPPS, "timecode pulse"))
	}
	a.advise(leadOffset, swing, rounding > step/4)
	return nil
}
