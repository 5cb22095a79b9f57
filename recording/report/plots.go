package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/rigclock/rigclock/recording"
	"github.com/rigclock/rigclock/recording/internal/html/chart"
	"github.com/rigclock/rigclock/recording/internal/html/page"
	"github.com/rigclock/rigclock/recording/internal/trace"
	"github.com/rigclock/rigclock/timecode/irig"
)

// overTime returns a chart over the whole recording, with the unmapped stretches behind it.
func (v view) overTime(y chart.Axis, layers ...chart.Layer) *chart.Chart {
	unmapped := chart.Layer{Name: "unmapped", Style: chart.Shade, Colour: chart.PaleRed}
	for _, s := range v.Unmapped {
		unmapped.X = append(unmapped.X, v.elapsed(s.From), v.elapsed(s.To))
	}
	return &chart.Chart{X: chart.Elapsed(v.length()), Y: y, Layers: append([]chart.Layer{unmapped}, layers...)}
}

func (v view) signal() *page.Section {
	preview := v.Preview
	if len(preview.Position) < 2 {
		return nil
	}
	signal := chart.Layer{Name: "signal", Style: chart.Line, Colour: chart.Blue}
	for i, position := range preview.Position {
		signal.Add(v.elapsed(position), preview.Value[i])
	}
	threshold := chart.Layer{Name: "threshold", Style: chart.Level, Colour: chart.Grey, Y: []float64{preview.Threshold}}
	x := chart.Elapsed(signal.X[len(signal.X)-1])
	x.Min = signal.X[0]
	y := chart.Fit(cmp.Or(preview.Unit, "level"), 0, signal.Y, threshold.Y)
	starts := chart.Layer{Name: "start of a pulse", Style: chart.Marks, Colour: chart.Green}
	ends := chart.Layer{Name: "end", Style: chart.Marks, Colour: chart.Orange}
	for _, p := range v.Pulses {
		for layer, position := range map[*chart.Layer]float64{&starts: p.On, &ends: p.Off} {
			if t := v.elapsed(position); t >= x.Min && t <= x.Max {
				layer.Add(t, y.Max)
			}
		}
	}
	each := "pulse"
	if v.isHarp() {
		each = "burst of bits"
	}
	return &page.Section{
		Title: "Signal", Chart: &chart.Chart{X: x, Y: y, Layers: []chart.Layer{threshold, signal, starts, ends}},
		Text: "A few seconds of the signal, and above them the edges that were found. There should be one " + each + " a second. " +
			"Between edges only some points are drawn, so hum or noise shows its height but not its frequency.",
	}
}

func (v view) widths() *page.Section {
	if v.isHarp() || len(v.Pulses) == 0 {
		return nil
	}
	layers := []chart.Layer{
		irig.Zero:   {Name: "0", Style: chart.Dots, Colour: chart.Blue},
		irig.One:    {Name: "1", Style: chart.Dots, Colour: chart.Green},
		irig.Marker: {Name: "marker", Style: chart.Dots, Colour: chart.Orange},
		{Name: "unreadable", Style: chart.Marks, Colour: chart.Red},
	}
	for _, p := range v.Pulses {
		layer := &layers[len(layers)-1]
		if p.Symbol != irig.Invalid {
			layer = &layers[p.Symbol]
		}
		if width := (p.Off - p.On) / v.rate; !math.IsNaN(width) {
			layer.Add(v.elapsed(p.On), width)
		}
	}
	for i := range layers {
		layers[i].Name += " (" + page.Count(len(layers[i].X), "pulse") + ")"
	}
	limits := chart.Layer{Style: chart.Level, Colour: chart.Grey, Y: []float64{0.35, 0.65}}
	return &page.Section{
		Title: "Pulse widths", Chart: v.overTime(chart.Axis{Label: "width (s)", Max: 1}, append(layers, limits)...),
		Text: "A sound timecode makes three rows, at 0.2, 0.5 and 0.8 s, well clear of the dashed limits between them.",
	}
}

// eachSegment calls f with the clock table's rows in each segment.
func (v view) eachSegment(f func(source, reference []float64)) {
	for i := range v.Tables {
		source, reference := v.table(i).Rows()
		for _, s := range v.Segments {
			from, _ := slices.BinarySearch(source, s.From)
			to, _ := slices.BinarySearch(source, math.Nextafter(s.To, math.Inf(1)))
			if s.Table == i && to-from >= 2 {
				f(source[from:to], reference[from:to])
			}
		}
	}
}

// reference returns the rate against which drift is shown, and its name.
func (v view) reference() (float64, string) {
	if v.Units == trace.Seconds {
		return 1, "the device's own clock"
	}
	if v.ratePlausible() {
		return v.StatedRate, fmt.Sprintf("the stated %.10g Hz", v.StatedRate)
	}
	if round := math.Round(v.Rate); math.Abs(round/v.Rate-1) < 1e-3 {
		// Of 30000.52 Hz, people say 30 kHz.
		for power := 10.0; math.Abs(math.Round(v.Rate/power)*power/v.Rate-1) < 2e-4; power *= 10 {
			round = math.Round(v.Rate/power) * power
		}
		return round, fmt.Sprintf("a round %.0f Hz", round)
	}
	return v.Rate, "the mean rate"
}

func (v view) drift() *page.Section {
	rate, name := v.reference()
	gained := chart.Layer{Style: chart.Line, Colour: chart.Blue}
	total, largest, reached := 0.0, 0.0, v.FirstPosition
	v.eachSegment(func(source, reference []float64) {
		// The clock went on drifting where there are no rows.
		before := total + (source[0]-reached)*(1/rate-1/v.Rate)
		reached = source[len(source)-1]
		for i := range source {
			total = before + (source[i]-source[0])/rate - (reference[i] - reference[0])
			largest = max(largest, math.Abs(total))
			gained.Add(v.elapsed(source[i]), total)
		}
		gained.Add(math.NaN(), math.NaN())
	})
	unit, scale := page.Unit(largest)
	scaleY(scale, &gained)
	text := fmt.Sprintf("How far the recording's clock runs ahead of %s. Going by %s alone, times would be off by up to %s. The clock table takes this out.", v.scale(), name, page.Duration(largest))
	if len(v.Segments) > 1 {
		text += " Jumps between segments are not shown."
	}
	return &page.Section{Title: "Drift", Text: text, Chart: v.overTime(chart.Fit("ahead of "+v.scale()+" ("+unit+")", 2, gained.Y), gained)}
}

func (v view) clockRate() *page.Section {
	// Over less, the rounding of edges would pass for changes in the rate. For a short video
	// or log that leaves nothing to show.
	window := max(20, v.length()/400, v.Resolution/v.rate/2e-6)
	rate, name := v.reference()
	ppm := chart.Layer{Style: chart.Line, Colour: chart.Blue}
	points := 0
	v.eachSegment(func(source, reference []float64) {
		from := 0
		for to := range source {
			for reference[to]-reference[from+1] >= window {
				from++
			}
			if seconds := reference[to] - reference[from]; seconds >= window {
				ppm.Add(v.elapsed((source[to]+source[from])/2), ((source[to]-source[from])/seconds/rate-1)*1e6)
				points++
			}
		}
		ppm.Add(math.NaN(), math.NaN())
	})
	if points < 20 {
		return nil
	}
	return &page.Section{
		Title: "Clock rate", Chart: v.overTime(chart.Fit("fast by (ppm)", 2, ppm.Y), ppm),
		Text: fmt.Sprintf("The slope of the drift over %s at a time, against %s. The line therefore stops short of each end and break. "+
			"A crystal is tens of ppm (millionths) off, and moves by about one as the room warms or cools.", page.Duration(window), name),
	}
}

func (v view) residuals() *page.Section {
	used := chart.Layer{Name: "edge", Style: chart.Dots, Colour: chart.Blue}
	left := chart.Layer{Style: chart.Marks, Colour: chart.Red}
	halfStep := v.Resolution / v.rate / 2
	reach, farthest := max(halfStep, 1e-6), 0.0
	for _, p := range v.Pulses {
		switch {
		case math.IsNaN(p.ResidualSeconds):
		case p.Outlier:
			left.Add(v.elapsed(p.On), p.ResidualSeconds)
			farthest = max(farthest, math.Abs(p.ResidualSeconds))
		default:
			used.Add(v.elapsed(p.On), p.ResidualSeconds)
			reach = max(reach, math.Abs(p.ResidualSeconds))
		}
	}
	// One wide spot in the band must not flatten all else.
	reach = 1.4 * max(reach, min(v.WorstUncertaintySeconds, 4*v.UncertaintySeconds))
	left.Name = "left out of the fit (" + page.Count(len(left.X), "edge") + ")"
	bound := chart.Layer{Name: "uncertainty of the table", Style: chart.Band, Colour: chart.PaleBlue}
	for i := range v.Tables {
		v.addUncertainty(&bound, i, v.table(i))
	}
	rounding := chart.Layer{Name: "rounding to a " + v.step(), Style: chart.Level, Colour: chart.Grey, Y: []float64{-halfStep, halfStep}}
	unit, scale := page.Unit(reach)
	scaleY(scale, &used, &left, &bound, &rounding)

	text := fmt.Sprintf("How much later than the fit each pulse began: %s RMS. Rounding alone can fill the space between the dashed lines, often in stripes. "+
		"The error of the clock table is not this scatter: it lies within the blue band.",
		page.Duration(v.ResidualRMSSeconds))
	if farthest > reach {
		text += fmt.Sprintf(" Arrows are edges beyond the scale, which are up to %s from the fit.", page.Duration(farthest))
	}
	if v.WorstUncertaintySeconds > reach {
		text += " The band runs off the scale, to ±" + page.Duration(v.WorstUncertaintySeconds) + "."
	}
	y := chart.Axis{Label: "residual (" + unit + ")", Min: -reach * scale, Max: reach * scale}
	return &page.Section{Title: "Residuals", Text: text, Chart: v.overTime(y, bound, rounding, used, left)}
}

func (v view) addUncertainty(layer *chart.Layer, index int, table *recording.ClockTable) {
	step := (v.LastPosition - v.FirstPosition) / 400
	for _, s := range v.Segments {
		if s.Table != index {
			continue
		}
		points := max(1, int((s.To-s.From)/step))
		for i := range points + 1 {
			position := s.From + (s.To-s.From)*float64(i)/float64(points)
			layer.Add(v.elapsed(position), table.UncertaintySeconds(position))
		}
		layer.Add(math.NaN(), math.NaN())
	}
}

func scaleY(factor float64, layers ...*chart.Layer) {
	for _, l := range layers {
		for i := range l.Y {
			l.Y[i] *= factor
		}
	}
}
