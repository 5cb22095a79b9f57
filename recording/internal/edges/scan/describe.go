package scan

import (
	"fmt"
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording/internal/trace"
)

func (r Request) describe(channel int) Channel {
	if r.Channels == nil {
		return Channel{}
	}
	return r.Channels[channel]
}

func (r Request) name(t tap) string {
	name := "channel " + r.label(t.channel)
	if t.bit != noBit {
		return fmt.Sprintf("bit %d of %s", t.bit, name)
	}
	return name
}

func (r Request) label(channel int) string {
	if name := r.describe(channel).Name; name != "" {
		return fmt.Sprintf("%d (%s)", channel, name)
	}
	return fmt.Sprint(channel)
}

func (t tap) flags() string {
	if t.bit != noBit {
		return fmt.Sprintf("--channel %d --bit %d", t.channel, t.bit)
	}
	return fmt.Sprintf("--channel %d", t.channel)
}

func polarity(inverted bool) string {
	if inverted {
		return "inverted"
	}
	return "normal"
}

// add records a finding, and whether the user gave it.
func (r *Result) add(name, value string, given bool) {
	if !given {
		value += ", found"
	}
	r.Findings = append(r.Findings, trace.Finding{Name: name, Value: value})
}

func (r Request) result(l *line, edges []edge) *Result {
	step, interpolate := l.resolution(edges)
	place, lag := edge.between, 0.0
	if interpolate {
		lag = l.lag(edges, 3*l.radius)
		place = func(e edge) float64 { return max(0, e.between()+e.shift-lag) }
	}
	out := &Result{
		Name: r.name(l.tap), Flags: l.flags(), Channel: l.channel,
		Pulses: r.pulses(edges, l.rhythm, place), Rate: l.period, Resolution: step,
		rhythm: l.rhythm, line: l, edges: edges,
	}
	d := r.describe(l.channel)
	out.add("channel", r.label(l.channel), r.Channel != nil || l.src.file.Channels == 1)
	switch {
	case l.bit != noBit:
		out.add("bit", fmt.Sprint(l.bit), r.Bit != nil)
	case l.cut:
		out.add("threshold", d.show(l.threshold), true)
	case l.stride == 0:
		out.add("threshold", "a step of "+d.show(l.height/2)+" against the samples before", false)
	default:
		out.add("threshold", d.show(l.middle), false)
	}
	out.add("polarity", polarity(l.inverted), r.Inverted != nil)
	if r.Rate == 0 {
		out.add("samples a second", fmt.Sprintf("about %.0f", l.period), false)
	}
	out.allowForFilter(interpolate, lag)
	return out
}

// allowForFilter widens the resolution by what is not known of a filter's delay, which
// moves every edge alike, so that no fit can show it.
func (r *Result) allowForFilter(interpolate bool, lag float64) {
	l := r.line
	microseconds := func(rows float64) float64 { return 1e6 * rows / r.Rate }
	if lag > 0 {
		r.add("edges", fmt.Sprintf("placed at their foot, %.0f µs before half their height, as a first-order filter slowed them", microseconds(lag)), true)
		r.Resolution = max(r.Resolution, 2*lag*(0.05+3*l.noise/l.height))
		return
	}
	if interpolate {
		r.add("edges", "placed between samples, at half their height", true)
	}
	shape := l.meanEdge(r.edges)
	delay := shape.delay()
	if l.cut {
		// A fixed threshold hides the edges' shape, and may lie anywhere along them.
		voltage := &line{src: l.src, tap: tap{channel: l.channel, bit: noBit}, radius: max(4, l.rows(0.002)), height: 1}
		if shape = voltage.meanEdge(r.edges); shape.rise > 1 {
			delay = shape.rise
		}
	}
	r.Resolution += 2 * delay
	if shape.rise > ownRise {
		r.Warnings = append(r.Warnings, fmt.Sprintf(
			"the edges take %.0f µs, so a filter may delay the timecode by about as much; record it unfiltered if that matters", microseconds(shape.rise)))
	}
}

// show prints a stored value, with its physical one if that is known.
func (c Channel) show(v float64) string {
	text := fmt.Sprintf("%.4g", v)
	if math.Abs(v) >= 1000 {
		text = fmt.Sprintf("%.0f", v)
	}
	if c.Scale > 0 {
		return fmt.Sprintf("%s (%.3g %s)", text, v*c.Scale, c.Unit)
	}
	return text
}

// preview samples a few sound seconds thinly, and closely around their edges.
func (l *line) preview(d Channel, all []trace.Pulse) trace.Preview {
	const seconds, perSecond = 6, 16
	first := max(0, l.seen-l.rows(0.1))
	end := min(first+l.rows(seconds), l.src.file.Rows)
	var rows []int64
	// Evenly spaced points would show hum as a slow wave.
	for k := range seconds * perSecond {
		if row := first + l.rows((float64(k)+math.Mod(float64(k*k)*math.Phi, 1))/perSecond); row < end {
			rows = append(rows, row)
		}
	}
	for _, p := range all {
		for _, at := range []float64{p.On, p.Off} {
			if at > float64(first+l.radius) && at < float64(end-l.radius-1) {
				row := int64(math.Ceil(at))
				rows = append(rows, row-l.radius, row-1, row, row+l.radius)
			}
		}
	}
	slices.Sort(rows)
	rows = slices.Compact(rows)
	l.src.file.PrefetchEach(rows, 1, l.channel)
	raw := line{src: l.src, tap: tap{channel: l.channel, bit: l.bit}}
	scale := 1.0
	p := trace.Preview{Unit: "counts", Threshold: l.middle}
	switch {
	case l.bit != noBit:
		p.Unit = "level"
	case d.Scale > 0:
		p.Unit, scale = d.Unit, d.Scale
	case !l.src.file.Type.Integer():
		p.Unit = "as stored"
	}
	if l.cut {
		p.Threshold = l.threshold
	}
	p.Threshold *= scale
	for _, row := range rows {
		p.Position, p.Value = append(p.Position, float64(row)), append(p.Value, raw.at(row)*scale)
	}
	return p
}
