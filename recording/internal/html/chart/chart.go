// Package chart draws the plots of the reports as SVG. A chart's size depends on its
// pixels and not on its data, and no outlying point is lost on the way.
package chart

import (
	"bytes"
	"fmt"
	"html/template"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Colour is 0xRRGGBB.
type Colour uint32

// Okabe and Ito's colours, which stay apart for colour-blind readers, and some paler ones for areas.
const (
	Blue      Colour = 0x0072b2
	Orange    Colour = 0xe69f00
	Green     Colour = 0x009e73
	Red       Colour = 0xd55e00
	Grey      Colour = 0x6b7480
	PaleBlue  Colour = 0xb9dcf2
	PaleRed   Colour = 0xf8d7c4
	gridGrey  Colour = 0xe7eaee
	labelGrey Colour = 0x39424e
)

// RGBA implements [color.Color].
func (c Colour) RGBA() (r, g, b, a uint32) {
	return color.RGBA{R: uint8(c >> 16), G: uint8(c >> 8), B: uint8(c), A: 0xff}.RGBA()
}

// String returns the colour as CSS has it.
func (c Colour) String() string { return fmt.Sprintf("#%06x", uint32(c)) }

// Style is the way in which a layer is drawn.
type Style string

// The styles, which are also the CSS classes of their keys in a legend.
const (
	Dots   Style = "dots"
	Marks  Style = "marks"  // larger dots
	Line   Style = "line"   // broken at each NaN; X must not fall
	Level  Style = "level"  // a dashed line across the chart at each Y
	Cursor Style = "cursor" // a dashed line up the chart at each X
	Shade  Style = "shade"  // an area up the chart between each pair of X
	Band   Style = "band"   // the area between -Y and Y, broken at each NaN
	Bars   Style = "bars"   // from 0 to Y[i], between X[i] and X[i+1]
)

// Layer is one set of data. A point beyond an axis's range is drawn at its end, and a dot
// above or below the chart becomes an arrow.
type Layer struct {
	Name   string // in the legend, if not empty
	Style  Style
	Colour Colour
	X, Y   []float64
}

// Add appends a point.
func (l *Layer) Add(x, y float64) { l.X, l.Y = append(l.X, x), append(l.Y, y) }

// Axis is a labelled range.
type Axis struct {
	Label    string
	Min, Max float64
	// Clock writes seconds as m:ss or h:mm:ss.
	Clock bool
}

// Fit returns an axis that holds all the finite values, with a margin, and spans at least minSpan.
func Fit(label string, minSpan float64, values ...[]float64) Axis {
	low, high := math.Inf(1), math.Inf(-1)
	for _, list := range values {
		for _, v := range list {
			if finite(v) {
				low, high = min(low, v), max(high, v)
			}
		}
	}
	if low > high {
		low, high = 0, 0
	}
	margin := max(0.08*(high-low), (minSpan-(high-low))/2)
	return Axis{Label: label, Min: low - margin, Max: high + margin}
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// Chart is one plot. Later layers lie on top.
type Chart struct {
	X, Y   Axis
	Layers []Layer
}

// The size in pixels. All charts share the margin, so that their time axes line up on a page.
const (
	width, height = 920, 230
	leftMargin    = 78
	rightMargin   = 26
)

// Legend returns the layers that have a name and something to show.
func (c *Chart) Legend() []Layer {
	var shown []Layer
	for _, l := range c.Layers {
		if l.Name != "" && len(l.X)+len(l.Y) > 0 {
			shown = append(shown, l)
		}
	}
	return shown
}

// SVG returns the chart as an element of a page. The SVG writer escapes its labels.
func (c *Chart) SVG() (template.HTML, error) {
	p := plot.New()
	p.BackgroundColor = nil
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = gridGrey, gridGrey
	grid.Vertical.Width, grid.Horizontal.Width = 1, 1
	p.Add(grid)
	for _, l := range c.Layers {
		p.Add(drawn{l})
	}
	c.X.apply(&p.X, 10, "")
	c.Y.apply(&p.Y, 6, " ")

	svg := vgsvg.New(width, height)
	whole := draw.Crop(draw.New(svg), 0, 0, 2, -4)
	data := p.DataCanvas(whole)
	p.Draw(draw.Crop(whole, max(0, leftMargin-data.Min.X), min(0, width-rightMargin-data.Max.X), 0, 0))
	var b bytes.Buffer
	if _, err := svg.WriteTo(&b); err != nil {
		return "", err
	}
	_, element, _ := bytes.Cut(b.Bytes(), []byte("<svg"))
	return template.HTML("<svg" + string(element)), nil
}

func (a Axis) apply(to *plot.Axis, most int, gap string) {
	if !finite(a.Max - a.Min) {
		a.Min, a.Max = 0, 1
	}
	if a.Max <= a.Min {
		a.Max = a.Min + max(1, math.Abs(a.Min))
	}
	sans := font.Font{Typeface: "Liberation", Variant: "Sans", Size: 12.5}
	to.Min, to.Max, to.Padding = a.Min, a.Max, 0
	to.Label.Text, to.Label.Padding = a.Label, 6
	to.Label.TextStyle.Font, to.Label.TextStyle.Color = sans, labelGrey
	to.Tick.Label.Font, to.Tick.Label.Color = sans, labelGrey
	to.Color, to.Tick.Color, to.Tick.Length = Grey, Grey, vg.Length(4)
	ticks := a.ticks(most)
	for i := range ticks {
		ticks[i].Label += gap
	}
	to.Tick.Marker = plot.ConstantTicks(ticks)
}
