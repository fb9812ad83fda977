package plot

import (
	"image/color"

	gplot "gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Picture is a title over rows of panels, ready for [Picture.Encode].
type Picture struct {
	title, subtitle string
	legend          legend // for all the panels
	rows            []row
}

type row struct {
	height vg.Length
	panels []*panel
}

// Lengths are in points.
const (
	margin      vg.Length = 14
	heading     vg.Length = 40
	legendLine  vg.Length = 15
	panelWidth  vg.Length = 410
	panelHeight vg.Length = 310
)

// addRow puts panels side by side, below those added before.
func (p *Picture) addRow(height vg.Length, panels ...*panel) {
	p.rows = append(p.rows, row{height, panels})
}

func (p *Picture) columns() int {
	columns := 1
	for _, r := range p.rows {
		columns = max(columns, len(r.panels))
	}
	return columns
}

func (p *Picture) size() (width, height vg.Length) {
	width = max(vg.Length(p.columns())*panelWidth, 1.4*panelWidth)
	height = heading + p.legend.height(width-2*margin)
	for _, r := range p.rows {
		height += r.height
	}
	return width, height + margin
}

func (p *Picture) draw(c draw.Canvas) {
	c.SetColor(white)
	c.Fill(c.Path())
	c = draw.Crop(c, margin, -margin, 0, -margin)
	for i, line := range []struct {
		text  string
		style draw.TextStyle
	}{{p.title, lettering(13, ink)}, {p.subtitle, lettering(10, grey)}} {
		c.FillText(line.style, vg.Point{X: c.Min.X, Y: c.Max.Y - 6 - 18*vg.Length(i)}, fitText(line.text, line.style, c.Size().X))
	}
	c.Max.Y -= heading
	p.legend.draw(c)
	c.Max.Y -= p.legend.height(c.Size().X)

	width := (c.Size().X + margin) / vg.Length(p.columns())
	for column := range p.columns() {
		left := vg.Length(column) * width
		p.drawColumn(draw.Crop(c, left, left+width-margin-c.Size().X, 0, 0), column)
	}
}

// drawColumn draws panels under one another, with their frames in line.
func (p *Picture) drawColumn(c draw.Canvas, column int) {
	type placed struct {
		*panel
		plot        *gplot.Plot
		area, frame draw.Canvas
	}
	var all []placed
	left := c.Min.X
	for _, r := range p.rows {
		area := draw.Crop(c, 0, 0, c.Size().Y-r.height+margin/2, 0)
		if c.Max.Y -= r.height; column >= len(r.panels) {
			continue
		}
		above := vg.Length(0)
		for _, other := range r.panels {
			above = max(above, other.legend.height(area.Size().X-legendInset))
		}
		next := placed{panel: r.panels[column], plot: r.panels[column].axes(), area: area}
		next.legend.draw(draw.Crop(area, legendInset, 0, 0, 0))
		next.area = draw.Crop(area, 0, -next.bar.width(), 0, -above)
		next.frame = next.plot.DataCanvas(next.area)
		all, left = append(all, next), max(left, next.frame.Min.X)
	}
	for _, next := range all {
		// gonum shrinks a frame for a label at the end of an axis, for which the margins have room.
		beyond := next.area.Max.Sub(next.frame.Max)
		next.plot.Draw(draw.Crop(next.area, left-next.frame.Min.X, min(beyond.X, margin-2), 0, beyond.Y))
	}
}

// A legend runs in lines above what it explains, where it can hide nothing.
type legend []entry

type entry struct {
	label  string
	sample func(draw.Canvas)
}

const (
	sampleWidth vg.Length = 18
	legendInset vg.Length = 42 // about the width of a y axis
)

func (l *legend) add(label string, sample func(draw.Canvas)) {
	if label != "" {
		*l = append(*l, entry{fitText(label, lettering(9, ink), 200), sample})
	}
}

// flow visits the entries with their offsets, and returns the height that they take.
func (l legend) flow(width vg.Length, visit func(e entry, x, y vg.Length)) vg.Length {
	if len(l) == 0 {
		return 0
	}
	var x, y vg.Length
	for _, e := range l {
		length := sampleWidth + 4 + lettering(9, ink).Width(e.label)
		if x > 0 && x+length > width {
			x, y = 0, y+legendLine
		}
		visit(e, x, y)
		x += length + 13
	}
	return y + legendLine + 3
}

func (l legend) height(width vg.Length) vg.Length {
	return l.flow(width, func(entry, vg.Length, vg.Length) {})
}

func (l legend) draw(c draw.Canvas) {
	l.flow(c.Size().X, func(e entry, x, y vg.Length) {
		corner := vg.Point{X: c.Min.X + x, Y: c.Max.Y - y - 11}
		box := vg.Rectangle{Min: corner, Max: corner.Add(vg.Point{X: sampleWidth, Y: 9})}
		e.sample(draw.Canvas{Canvas: c.Canvas, Rectangle: box})
		c.FillText(lettering(9, ink), vg.Point{X: box.Max.X + 4, Y: corner.Y + 5}, e.label)
	})
}

func lineSample(style draw.LineStyle) func(draw.Canvas) {
	return func(c draw.Canvas) { c.StrokeLine2(style, c.Min.X, c.Center().Y, c.Max.X, c.Center().Y) }
}

func patchSample(fill color.Color) func(draw.Canvas) {
	return func(c draw.Canvas) {
		c.SetColor(fill)
		c.Fill(c.Path())
		c.SetLineStyle(solid(grey, 0.4))
		c.Stroke(c.Path())
	}
}
