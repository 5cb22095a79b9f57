package chart

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// drawn puts a layer on a plot as a single path. The library's own plotters write an
// element for every point, which for a day of pulses is tens of megabytes.
type drawn struct{ Layer }

// Plot implements [plot.Plotter].
func (d drawn) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	x := func(v float64) vg.Length { return toX(min(max(v, p.X.Min), p.X.Max)) }
	y := func(v float64) vg.Length { return toY(min(max(v, p.Y.Min), p.Y.Max)) }
	var path vg.Path
	c.SetColor(d.Colour)
	c.SetLineDash(nil, 0)
	switch d.Style {
	case Dots, Marks:
		within, above, below := d.split(p.Y.Min, p.Y.Max)
		if heads := slices.Concat(arrows(above.runs(x, y), -1), arrows(below.runs(x, y), 1)); len(heads) > 0 {
			c.SetLineWidth(2)
			c.Stroke(heads)
		}
		path = dots(slices.Concat(within.runs(x, y)...))
		c.SetLineWidth(map[Style]vg.Length{Dots: 3.5, Marks: 7}[d.Style])
	case Line:
		for _, run := range d.runs(x, y) {
			polyline(&path, thin(run)...)
		}
		c.SetLineWidth(1.5)
	case Level, Cursor:
		for _, v := range d.X {
			if v >= p.X.Min && v <= p.X.Max {
				polyline(&path, vg.Point{X: x(v), Y: c.Min.Y}, vg.Point{X: x(v), Y: c.Max.Y})
			}
		}
		for _, v := range d.Y {
			if v >= p.Y.Min && v <= p.Y.Max {
				polyline(&path, vg.Point{X: c.Min.X, Y: y(v)}, vg.Point{X: c.Max.X, Y: y(v)})
			}
		}
		c.SetLineWidth(1.2)
		c.SetLineDash([]vg.Length{5, 5}, 0)
	case Shade:
		reached := vg.Length(math.Inf(-1))
		for i := 0; i+1 < len(d.X); i += 2 {
			// However short, a stretch stays visible.
			if from, to := x(d.X[i])-1.5, x(d.X[i+1])+1.5; to > reached+1 {
				rectangle(&path, from, c.Min.Y, to, c.Max.Y)
				reached = to
			}
		}
	case Band:
		below := d.runs(x, func(v float64) vg.Length { return y(-v) })
		for i, above := range d.runs(x, y) {
			back := thin(below[i])
			slices.Reverse(back)
			polyline(&path, append(thin(above), back...)...)
		}
	case Bars:
		for i, count := range d.Y {
			if count > 0 {
				rectangle(&path, x(d.X[i])+0.5, y(0), x(d.X[i+1])-0.5, max(y(count), y(0)+2))
			}
		}
	}
	switch {
	case len(path) == 0:
	case d.Style == Shade || d.Style == Band || d.Style == Bars:
		c.Fill(path)
	default:
		c.Stroke(path)
	}
}

// split parts the points within a range of Y from those beyond either end.
func (d drawn) split(low, high float64) (within, above, below drawn) {
	for i, y := range d.Y {
		switch {
		case y > high:
			above.Add(d.X[i], y)
		case y < low:
			below.Add(d.X[i], y)
		default:
			within.Add(d.X[i], y)
		}
	}
	return within, above, below
}

// arrows draws an arrow for points at the end of the scale, where a dot would be read as a
// value. inward is the direction of Y in which the chart lies.
func arrows(runs [][]vg.Point, inward vg.Length) vg.Path {
	var path vg.Path
	taken := map[vg.Length]bool{}
	for _, p := range slices.Concat(runs...) {
		if column := round(p.X / 3); !taken[column] {
			taken[column] = true
			tip := vg.Point{X: round(p.X), Y: round(p.Y)}
			polyline(&path, tip.Add(vg.Point{X: -4, Y: 5 * inward}), tip, tip.Add(vg.Point{X: 4, Y: 5 * inward}))
			polyline(&path, tip, tip.Add(vg.Point{Y: 12 * inward}))
		}
	}
	return path
}

// runs returns the layer's points on the canvas, split where one is NaN.
func (d drawn) runs(x, y func(float64) vg.Length) [][]vg.Point {
	var runs [][]vg.Point
	broken := true
	for i := range d.X {
		if math.IsNaN(d.X[i]) || math.IsNaN(d.Y[i]) {
			broken = true
			continue
		}
		if broken {
			runs, broken = append(runs, nil), false
		}
		runs[len(runs)-1] = append(runs[len(runs)-1], vg.Point{X: x(d.X[i]), Y: y(d.Y[i])})
	}
	return runs
}

func round(v vg.Length) vg.Length { return vg.Length(math.Round(float64(v))) }

// dots draws points that touch in a column of pixels as one stroke. The page's style sheet
// rounds the ends of strokes, which makes one of no length a dot.
func dots(points []vg.Point) vg.Path {
	const touching = 4
	for i, p := range points {
		points[i] = vg.Point{X: round(p.X), Y: round(p.Y)}
	}
	slices.SortFunc(points, func(a, b vg.Point) int { return cmp.Or(cmp.Compare(a.X, b.X), cmp.Compare(a.Y, b.Y)) })
	var path vg.Path
	for len(points) > 0 {
		n := 1
		for n < len(points) && points[n].X == points[0].X && points[n].Y-points[n-1].Y <= touching {
			n++
		}
		polyline(&path, points[0], points[n-1])
		points = points[n:]
	}
	return path
}

// thin keeps the first, lowest, highest and last point of each column of pixels.
func thin(points []vg.Point) []vg.Point {
	var kept []vg.Point
	for len(points) > 0 {
		n, low, high := 0, 0, 0
		for ; n < len(points) && round(points[n].X) == round(points[0].X); n++ {
			if points[n].Y < points[low].Y {
				low = n
			}
			if points[n].Y > points[high].Y {
				high = n
			}
		}
		for _, i := range []int{0, min(low, high), max(low, high), n - 1} {
			kept = append(kept, vg.Point{X: round(points[i].X), Y: round(10*points[i].Y) / 10})
		}
		points = points[n:]
	}
	return slices.Compact(kept)
}

func polyline(path *vg.Path, points ...vg.Point) {
	path.Move(points[0])
	for _, p := range points[1:] {
		path.Line(p)
	}
}

func rectangle(path *vg.Path, left, bottom, right, top vg.Length) {
	polyline(path, vg.Point{X: left, Y: bottom}, vg.Point{X: right, Y: bottom}, vg.Point{X: right, Y: top}, vg.Point{X: left, Y: top})
}
