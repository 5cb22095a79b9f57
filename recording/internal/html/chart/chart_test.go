package chart

import (
	"encoding/xml"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot/vg"
)

func TestTicks(t *testing.T) {
	for _, c := range []struct {
		axis Axis
		want string
	}{
		{Axis{Min: -23.3, Max: 23.3}, "−20 −10 0 10 20"},
		{Axis{Min: -0.05, Max: 1}, "0.0 0.2 0.4 0.6 0.8 1.0"},
		{Axis{Min: 16.2, Max: 18.4}, "16.5 17.0 17.5 18.0"},
		{Elapsed(179.9), "0:00 0:30 1:00 1:30 2:00 2:30"},
		{Elapsed(86400), "0:00:00 6:00:00 12:00:00 18:00:00 24:00:00"},
	} {
		var labels []string
		for _, tick := range c.axis.ticks(6) {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, " "); got != c.want {
			t.Errorf("%+v has ticks %q, want %q", c.axis, got, c.want)
		}
	}
}

func TestThinningKeepsALoneExtreme(t *testing.T) {
	points := make([]vg.Point, 100000)
	for i := range points {
		points[i] = vg.Point{X: vg.Length(i) / 1000, Y: vg.Length(50 + i%3)}
	}
	points[54321].Y = 200
	extreme := vg.Point{X: 54, Y: 200}
	if kept := thin(points); len(kept) > 4*101 || !slices.Contains(kept, extreme) {
		t.Errorf("a line keeps %d points; the extreme is among them: %v", len(kept), slices.Contains(kept, extreme))
	}
	path := dots(points)
	if !slices.ContainsFunc(path, func(c vg.PathComp) bool { return c.Pos == extreme }) || len(path) != 2*102 {
		t.Errorf("dots have %d parts, want a stroke for each of 101 columns and one for the extreme", len(path))
	}
}

func TestADotBeyondTheScaleIsNotDrawnAsAValue(t *testing.T) {
	drawing := func(y float64) string {
		c := Chart{X: Axis{Max: 1}, Y: Axis{Max: 1}, Layers: []Layer{{Style: Marks, X: []float64{0.5}, Y: []float64{y}}}}
		svg, err := c.SVG()
		if err != nil {
			t.Fatal(err)
		}
		return string(svg)
	}
	if drawing(30) == drawing(1) || drawing(-30) == drawing(0) || drawing(30) == drawing(math.NaN()) {
		t.Error("a point beyond the scale looks like one at its end, or is lost")
	}
}

func TestAnyDataGivesSmallWellFormedSVG(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var many Layer
	for i := range 200000 {
		many.Add(float64(i), random.NormFloat64())
	}
	odd := Layer{X: []float64{0, 1, math.NaN(), 2, math.Inf(1)}, Y: []float64{math.Inf(-1), 1e300, 3, math.NaN()}}
	for name, data := range map[string]Layer{"many": many, "none": {}, "one": {X: []float64{1}, Y: []float64{1e9}}, "odd": {X: odd.X, Y: append(odd.Y, 0)}} {
		for _, style := range []Style{Dots, Marks, Line, Band} {
			data.Style = style
			c := Chart{X: Fit("</text><script>", 0, data.X), Y: Fit("a & b", 0, data.Y), Layers: []Layer{data}}
			svg, err := c.SVG()
			if err == nil {
				err = xml.Unmarshal([]byte(svg), new(struct{}))
			}
			if text := string(svg); err != nil || len(text) > 300e3 || strings.Contains(text, "NaN") || strings.Contains(text, "<script") {
				t.Errorf("%s as %s: %v; %d bytes, beginning %.200s", name, style, err, len(text), text)
			}
		}
	}
}
