// Package report shows a decoded recording as one self-contained HTML page: a plain
// verdict, the key figures, and the plots that bear them out.
package report

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/internal/clock/solve"
	"github.com/rigclock/rigclock/recording/internal/html/page"
	"github.com/rigclock/rigclock/recording/internal/trace"
)

// Write stores the report on r at path, atomically and never over one of r's input files.
// The page stays small however long the recording is.
func Write(path string, r *recording.Result) error {
	v := view{r, cmp.Or(r.StatedRate, r.Rate, 1)}
	// A rate that the timecode contradicts would stretch every time axis.
	if r.Rate > 0 && !v.ratePlausible() {
		v.rate = r.Rate
	}
	p := page.Page{
		Kind: "timecode report", Title: filepath.Base(r.Input), Subtitle: r.Format + ", " + page.Whereabouts(r.Input),
		Conclusion: r.Conclusion, Problems: r.Problems, Facts: v.facts(),
	}
	const mostProblems = 20
	if more := len(r.Problems) - mostProblems; more > 0 {
		p.Problems = append(slices.Clone(r.Problems[:mostProblems]), fmt.Sprintf("And %d more, which rigclock decode --json lists.", more))
	}
	switch r.Verdict {
	case recording.Good:
		p.Tone, p.Headline = page.Good, "Good: these times can be used"
	case recording.Partial:
		p.Tone, p.Headline = page.Bad, "Partial: some of this recording has no time"
	default:
		p.Tone, p.Headline = page.Warning, "Check: read this before you use the times"
	}
	for _, section := range []func() *page.Section{
		v.coverage, v.segments, v.losses, v.picture, v.signal, v.widths, v.drift, v.clockRate, v.residuals, v.wrongBits, v.senderLog, v.sender, v.findings,
	} {
		if s := section(); s != nil {
			p.Sections = append(p.Sections, *s)
		}
	}
	return p.Write(path, r.Files)
}

// view is a result, and the rate by which its positions become time into the recording.
type view struct {
	*recording.Result
	rate float64
}

func (v view) elapsed(position float64) float64 { return (position - v.FirstPosition) / v.rate }

func (v view) length() float64 { return v.elapsed(v.LastPosition) }

func (v view) ratePlausible() bool {
	return v.StatedRate > 0.98*v.Rate && v.StatedRate < 1.02*v.Rate
}

func (v view) isHarp() bool { return v.Timecode != "" && v.Timecode != string(solve.IRIGH) }

// scale names what the times are.
func (v view) scale() string {
	if v.HarpTime != nil {
		return "Harp time"
	}
	return "UTC"
}

// table returns a clock table that converts to that scale.
func (v view) table(n int) *recording.ClockTable { return cmp.Or(v.Tables[n].HarpTime(), v.Tables[n]) }

// times writes the ends of a recording or a segment.
func times(start, end time.Time, harp *recording.HarpSpan) (from, to string) {
	if harp != nil {
		return fmt.Sprintf("%.6f s", harp.Start), fmt.Sprintf("%.6f s", harp.End)
	}
	return page.UTC(start), page.UTC(end)
}

// step names the interval to which the recording rounds an edge.
func (v view) step() string {
	if v.Units == trace.Seconds {
		return "tick"
	}
	return strings.TrimSuffix(string(cmp.Or(v.Units, trace.Samples)), "s")
}

func (v view) rateFact() page.Fact {
	// Either end of each segment may be off by the table's uncertainty.
	doubt := 2 * v.UncertaintySeconds * float64(len(v.Segments)) / (v.MappedFraction * v.length())
	offBy := func(nominal float64) string {
		text := page.Measured((v.Rate/nominal-1)*1e6, doubt*1e6)
		if v.Rate >= nominal {
			text = "+" + text
		}
		return text + " ± " + page.Measured(doubt*1e6, doubt*1e6) + " ppm"
	}
	rate := page.Fact{Name: "True " + v.step() + " rate", Value: page.Measured(v.Rate, doubt*v.Rate) + " Hz", Note: "the file states no rate"}
	switch {
	case v.Units == trace.Seconds:
		rate = page.Fact{Name: "Device's clock", Value: offBy(1), Note: "gains " + page.Duration((v.Rate-1)*3600) + " an hour"}
		if v.Rate < 1 {
			rate.Note = "loses " + page.Duration((1-v.Rate)*3600) + " an hour"
		}
	case v.ratePlausible():
		rate.Note = fmt.Sprintf("%s from the stated %.10g Hz", offBy(v.StatedRate), v.StatedRate)
	case v.StatedRate > 0:
		rate.Note = fmt.Sprintf("far from the stated %.10g Hz", v.StatedRate)
	}
	return rate
}

func (v view) facts() []page.Fact {
	start, end := times(v.Start, v.End, v.HarpTime)
	held := page.Count(v.PulseCount, "pulse") + ", " + page.Count(v.FrameCount, "whole timecode frame")
	if v.isHarp() {
		held = "by the " + v.Timecode
	}
	return []page.Fact{
		{Name: "Start (" + v.scale() + ")", Value: start, Note: "the first moment that has a time"},
		{Name: "End (" + v.scale() + ")", Value: end, Note: "the last moment that has a time"},
		{
			Name: "Mapped", Value: page.Percent(v.MappedFraction) + " of " + page.Duration(v.length()),
			Note: held,
		},
		{
			Name: "Uncertainty against the sender, at worst", Value: "±" + page.Duration(v.WorstUncertaintySeconds),
			Note: fmt.Sprintf("typically ±%s; a %s is %s", page.Duration(v.UncertaintySeconds), v.step(), page.Duration(v.stepSeconds())),
		},
		v.rateFact(),
		v.senderFact(),
	}
}

func (v view) stepSeconds() float64 {
	if v.Units == trace.Seconds {
		return v.Resolution / v.rate
	}
	return 1 / v.rate
}

func stratum(s recording.SenderStatus) string {
	if s.Stratum > 3 {
		return "unsynchronised or stratum 4+"
	}
	return fmt.Sprintf("stratum %d", s.Stratum)
}

func dispersion(s recording.SenderStatus) string {
	if s.DispersionUnderMs == 0 {
		return "16 ms or more"
	}
	return fmt.Sprintf("under %g ms", s.DispersionUnderMs)
}
