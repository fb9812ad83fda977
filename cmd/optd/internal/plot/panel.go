package plot

import (
	"image/color"
	"math"

	gplot "gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/optd-go/optd/internal/compute/ieee"
)

// A panel is one pair of axes, with what is drawn on them and a legend above.
type panel struct {
	xLabel, yLabel string
	xScale, yScale scale
	names          []string // if not nil, the labels of x = 0, 1, …

	// x and y grow to hold what is added, and get a margin, unless they are fixed.
	x, y           span
	fixedX, fixedY bool

	layers []func(surface) // drawn in order
	legend legend
	bar    *colourBar
}

func newPanel(xLabel, yLabel string) *panel {
	return &panel{xLabel: xLabel, yLabel: yLabel, x: spanOf(), y: spanOf()}
}

// fixX sets the exact range of the x axis. What lies outside is clipped.
func (p *panel) fixX(s span) { p.x, p.fixedX = s.padded(0), true }

func (p *panel) fixY(s span) { p.y, p.fixedY = s.padded(0), true }

func (p *panel) hold(xs, ys []float64) {
	if !p.fixedX {
		p.x = p.x.with(xs...)
	}
	if !p.fixedY {
		p.y = p.y.with(ys...)
	}
}

// line joins the points, with a gap at each that is not finite. An empty label
// makes no entry in the legend.
func (p *panel) line(label string, xs, ys []float64, style draw.LineStyle) {
	p.hold(xs, ys)
	p.legend.add(label, lineSample(style))
	p.layers = append(p.layers, func(s surface) {
		for _, piece := range s.pieces(xs, ys) {
			s.StrokeLines(style, s.ClipLinesXY(piece)...)
		}
	})
}

// dots marks the points. Those that would hide one another are drawn once.
func (p *panel) dots(label string, xs, ys []float64, style draw.GlyphStyle) {
	p.hold(xs, ys)
	p.legend.add(label, func(c draw.Canvas) { c.DrawGlyphNoClip(style, c.Center()) })
	p.layers = append(p.layers, func(s surface) {
		drawn := map[[2]int]bool{}
		for i, x := range xs {
			at := s.place(x, ys[i])
			if cell := [2]int{int(at.X / style.Radius), int(at.Y / style.Radius)}; ieee.Finite(x) && ieee.Finite(ys[i]) && s.Contains(at) && !drawn[cell] {
				drawn[cell] = true
				s.DrawGlyphNoClip(style, at)
			}
		}
	})
}

// band fills between two curves, with a gap where either is not finite.
func (p *panel) band(label string, xs, lower, upper []float64, fill color.Color) {
	p.hold(xs, lower)
	p.hold(nil, upper)
	p.legend.add(label, patchSample(fill))
	p.layers = append(p.layers, func(s surface) {
		for first, end := 0, 0; first < len(xs); first = end + 1 {
			var edge []vg.Point
			for end = first; end < len(xs) && ieee.Finite(xs[end]) && ieee.Finite(lower[end]) && ieee.Finite(upper[end]); end++ {
				edge = append(edge, s.place(xs[end], lower[end]))
			}
			for i := end - 1; i >= first; i-- {
				edge = append(edge, s.place(xs[i], upper[i]))
			}
			if len(edge) > 2 {
				s.FillPolygon(fill, s.ClipPolygonXY(edge))
			}
		}
	})
}

// rule draws a level line right across the panel.
func (p *panel) rule(y float64, style draw.LineStyle) {
	p.hold(nil, []float64{y})
	p.layers = append(p.layers, func(s surface) {
		s.StrokeLines(style, s.ClipLinesXY([]vg.Point{s.place(s.x.lo, y), s.place(s.x.hi, y)})...)
	})
}

// A surface is the part of the canvas within a panel's axes.
type surface struct {
	draw.Canvas
	x, y span
}

// place returns where a point falls. One far outside is brought, in its own
// direction, within the reach of the clipping's arithmetic.
func (s surface) place(x, y float64) vg.Point {
	fraction := func(v float64, axis span) float64 { return min(max((v-axis.lo)/axis.width(), -huge), huge) }
	x, y = fraction(x, s.x), fraction(y, s.y)
	shrink := max(1, math.Abs(x)/1e6, math.Abs(y)/1e6)
	return vg.Point{X: s.X(x / shrink), Y: s.Y(y / shrink)}
}

// pieces returns the runs of finite points.
func (s surface) pieces(xs, ys []float64) (pieces [][]vg.Point) {
	gap := true
	for i, x := range xs {
		if !ieee.Finite(x) || !ieee.Finite(ys[i]) {
			gap = true
			continue
		}
		if gap {
			pieces, gap = append(pieces, nil), false
		}
		pieces[len(pieces)-1] = append(pieces[len(pieces)-1], s.place(x, ys[i]))
	}
	return pieces
}

// axes returns the panel as gonum draws it.
func (p *panel) axes() *gplot.Plot {
	g := gplot.New()
	g.BackgroundColor = nil
	setAxis(&g.X, p.xLabel, p.x, p.xScale, p.fixedX)
	setAxis(&g.Y, p.yLabel, p.y, p.yScale, p.fixedY)
	if p.names != nil {
		p.nameTicks(&g.X)
	}
	g.Add(p)
	return g
}

func setAxis(axis *gplot.Axis, label string, s span, marks scale, fixed bool) {
	if marks != linear && s.lo <= s.hi && s.width() < 2 && !fixed {
		s = span{math.Floor(s.lo), max(math.Ceil(s.hi), math.Floor(s.lo)+1)}
	}
	if !fixed {
		s = s.padded(0.04)
	}
	axis.Min, axis.Max, axis.Padding, axis.Tick.Marker = s.lo, s.hi, 0, marks
	axis.LineStyle, axis.Tick.LineStyle, axis.Tick.Length = solid(grey, 0.6), solid(grey, 0.6), 3
	letter := func(style *draw.TextStyle, size vg.Length) {
		style.Font, style.Color = lettering(size, ink).Font, ink
	}
	letter(&axis.Label.TextStyle, 10.5)
	letter(&axis.Tick.Label, 9)
	axis.Label.Text, axis.Label.Padding = fitText(label, axis.Label.TextStyle, 240), 4
}

func (p *panel) nameTicks(axis *gplot.Axis) {
	var ticks gplot.ConstantTicks
	const most = 24
	widest, every := vg.Length(0), (len(p.names)+most-1)/most
	for i := 0; i < len(p.names); i += every {
		ticks = append(ticks, gplot.Tick{Value: float64(i), Label: fitText(p.names[i], axis.Tick.Label, 60)})
		widest = max(widest, axis.Tick.Label.Width(ticks[len(ticks)-1].Label))
	}
	if axis.Tick.Marker = ticks; (widest+4)*vg.Length(len(ticks)) > 280 {
		axis.Tick.Label.Rotation, axis.Tick.Label.XAlign, axis.Tick.Label.YAlign = math.Pi/2, draw.XRight, draw.YCenter
	}
}

// Plot draws the grid, the layers and the frame.
func (p *panel) Plot(c draw.Canvas, g *gplot.Plot) {
	s := surface{c, span{g.X.Min, g.X.Max}, span{g.Y.Min, g.Y.Max}}
	for _, tick := range g.X.Tick.Marker.Ticks(s.x.lo, s.x.hi) {
		x := s.place(tick.Value, 0).X
		c.StrokeLine2(solid(faint, 0.5), x, c.Min.Y, x, c.Max.Y)
	}
	for _, tick := range g.Y.Tick.Marker.Ticks(s.y.lo, s.y.hi) {
		y := s.place(0, tick.Value).Y
		c.StrokeLine2(solid(faint, 0.5), c.Min.X, y, c.Max.X, y)
	}
	for _, layer := range p.layers {
		layer(s)
	}
	c.SetLineStyle(solid(grey, 0.6))
	c.Stroke(c.Path())
	if p.bar != nil {
		p.bar.draw(c)
	}
}
