package web

import (
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/rigclock/rigclock/daemon/internal/history"
)

// A plot's drawing is stretched to any width, with a unit of x for each minute and 100 of y.
// Its labels are placed by percentages outside that, so that they stay readable on a phone.
const spanMinutes = int64(history.Span / time.Minute)

type series struct {
	class string
	value func(history.Minute) float64 // µs, or 0 for none
}

type plotter struct {
	minutes []history.Minute
	start   time.Time
}

func renderPlots(minutes []history.Minute, now time.Time) markup {
	p := plotter{minutes, now.UTC().Truncate(time.Minute).Add(time.Minute - history.Span)}
	return `<h2>The last 24 hours, in UTC</h2>` +
		p.figure("states", `State: <i class="ready"></i>ready <i class="holdover"></i>holdover <i class="not-ready"></i>not ready <i></i>not running`, p.states(), "") +
		p.lines(`Error bound against UTC`, series{"first", func(m history.Minute) float64 { return m.BoundMicros }}) +
		p.lines(`Lateness of IRIG-H and Harp: <i class="first"></i>median <i class="second"></i>p99`,
			series{"first", func(m history.Minute) float64 { return m.MedianMicros }},
			series{"second", func(m history.Minute) float64 { return m.P99Micros }})
}

func (p plotter) x(unix int64) int64 { return (unix - p.start.Unix()) / 60 }

func (p plotter) figure(class string, caption, drawing, labels markup) markup {
	const tick = 6 * time.Hour
	for at := p.start.Truncate(tick).Add(tick); at.Sub(p.start) < history.Span; at = at.Add(tick) {
		labels += htmlf(`<line x1="%.2f%%" x2="%.2[1]f%%" y2="100%%"/><text class="x" x="%.2[1]f%%" y="100%%" dy="1.2em">%s</text>`,
			100*float64(p.x(at.Unix()))/float64(spanMinutes), at.Format("15:04"))
	}
	return htmlf(`<figure class="%s"><figcaption>%s</figcaption><svg role="img">%s<svg viewBox="0 0 %d 100" preserveAspectRatio="none">%s</svg></svg></figure>`,
		class, caption, labels, spanMinutes, drawing)
}

// states draws the worse over the better, and each wide enough that one bad minute shows.
func (p plotter) states() (drawing markup) {
	for state := history.Ready; state <= history.NotReady; state++ {
		var path []byte
		for i := 0; i < len(p.minutes); i++ {
			first := p.minutes[i]
			for i+1 < len(p.minutes) && p.minutes[i+1].State == first.State && p.minutes[i+1].Start == p.minutes[i].Start+60 {
				i++
			}
			if first.State == state {
				path = fmt.Appendf(path, "M%d 0H%dV100H%[1]dz", p.x(first.Start), p.x(p.minutes[i].Start)+1)
			}
		}
		drawing += htmlf(`<path class="%s" d="%s"/>`, verdicts[state].class, string(path))
	}
	return drawing
}

// lines draws on a logarithmic scale of whole decades, with a gap wherever there is no value.
func (p plotter) lines(caption markup, all ...series) markup {
	low, high := p.decades(all)
	y := func(decade float64) float64 { return 100 * (high - max(decade, low)) / (high - low) }
	var drawing, labels markup
	for decade := low; decade <= high; decade += math.Ceil((high - low) / 4) {
		labels += htmlf(`<line x2="100%%" y1="%.1f%%" y2="%.1[1]f%%"/><text class="y" y="%.1[1]f%%" dx="-.4em" dy=".35em">%s</text>`,
			y(decade), duration(math.Pow(10, decade)))
	}
	for _, s := range all {
		var path []byte
		var last int64
		for _, m := range p.minutes {
			value := s.value(m)
			if value <= 0 {
				continue
			}
			if m.Start != last+60 {
				path = fmt.Appendf(path, "M%d %.0fH%d", p.x(m.Start), y(math.Log10(value)), p.x(m.Start)+1)
			} else {
				path = fmt.Appendf(path, "V%.0fh1", y(math.Log10(value)))
			}
			last = m.Start
		}
		drawing += htmlf(`<path class="%s" d="%s"/>`, s.class, string(path))
	}
	return p.figure("lines", caption, drawing, labels)
}

// decades returns powers of ten that enclose the values, and always 1 and 10 µs.
func (p plotter) decades(all []series) (low, high float64) {
	const lowest = -2
	high = 1
	for _, s := range all {
		for _, m := range p.minutes {
			if value := s.value(m); value > 0 {
				low, high = min(low, math.Floor(math.Log10(value))), max(high, math.Ceil(math.Log10(value)))
			}
		}
	}
	return max(low, lowest), high
}

// duration writes microseconds in a unit that suits them, to three digits.
func duration(micros float64) string {
	unit := " µs"
	for _, larger := range []string{" ms", " s"} {
		if math.Abs(micros) >= 999.5 {
			micros, unit = micros/1000, larger
		}
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(micros, 'g', 3, 64), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64) + unit
}
