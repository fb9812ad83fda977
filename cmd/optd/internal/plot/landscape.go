package plot

import (
	"context"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
)

// A landscape is the curve or the contours of f, with the region that is
// infeasible or undefined shaded, and paths on top.
type landscape struct {
	*panel
	task      framework.Task
	evaluator framework.Evaluator
}

var (
	infeasibleShade = color.NRGBA{70, 70, 70, 120}
	undefinedShade  = color.NRGBA{244, 236, 240, 255}
)

const mostEqualities = 8

func newLandscape(ctx context.Context, model *framework.Model, runs ...Run) *landscape {
	l := &landscape{task: model.Task(), evaluator: model.Evaluator(context.WithoutCancel(ctx), 0)}
	// A formula with long loops gets fewer samples, so that the plot takes about a second.
	budget := 2e8
	if ctx.Err() != nil {
		budget /= 10
	}
	samples := budget / (100 + l.task.Structure.Terms + float64(len(l.task.RowLower)))
	view := l.view(runs)
	if len(l.task.Start) == 1 {
		l.panel = newPanel(model.Label(0), "f")
		l.curve(view[0], int(min(max(samples, 30), 800)), runs)
	} else {
		l.panel = newPanel(model.Label(0), model.Label(1))
		l.relief(view, int(min(max(math.Sqrt(samples), 12), 280)), len(runs))
	}
	return l
}

// view returns the rectangle to draw: round the paths, as far as they stay near.
func (l *landscape) view(runs []Run) [2]span {
	view, n := [2]span{spanOf(), spanOf()}, len(l.task.Start)
	if runs[0].Global && l.task.Lower != nil {
		for d := range n {
			view[d] = spanOf(l.task.Lower[d], l.task.Upper[d], runs[0].Result.Point[d]).padded(0.03)
		}
		return view
	}
	for _, run := range runs {
		for d := range n {
			view[d] = view[d].with(nearPart(run, d)...)
		}
	}
	pad, widest := 0.25, max(view[0].width(), view[1].width())
	if l.task.Lower != nil || len(l.task.RowLower) > 0 {
		pad = 0.6 // to show more of the feasible region
	}
	for d, s := range view[:n] {
		switch lacking := 0.75*widest - s.width(); {
		case lacking > 0 && s.width() > widest/10: // the units are alike, so circles should look round
			s = span{s.lo - lacking/2, s.hi + lacking/2}
		case s.width() <= 1e-6*s.size() || s.size() <= 1e-9*widest: // it has not moved, and takes its room from the other
			half := widest / 2
			if half <= 1e-6*s.size() {
				half = max(s.size(), 1) / 2
			}
			s = span{s.lo - half, s.hi + half}
		}
		view[d] = s.padded(pad)
	}
	return view
}

// nearPart returns one coordinate of a path. A path that found no solution is cut
// where it runs away, or the picture would show nothing of how it began.
func nearPart(run Run, d int) []float64 {
	path := append(run.History.coordinate(d), run.Result.Point[d])
	if run.Result.Status.Solved() {
		return path
	}
	reach := 30 * max(1, math.Abs(path[0]))
	if far := slices.IndexFunc(path, func(v float64) bool { return math.Abs(v) > reach }); far > 0 {
		return append(path[:far], math.Copysign(reach/3, path[far]))
	}
	return path
}

// A survey is the problem sampled on a grid.
type survey struct {
	f          *grid
	undefined  *grid   // positive where f is NaN
	violation  *grid   // positive where a bound or an inequality is broken
	equalities []*grid // each is zero on its constraint
}

func (l *landscape) survey(x, y span, nx, ny int) survey {
	s := survey{f: newGrid(x, y, nx, ny), undefined: newGrid(x, y, nx, ny), violation: newGrid(x, y, nx, ny)}
	var equal []int
	for row, lower := range l.task.RowLower {
		if lower == l.task.RowUpper[row] && len(equal) < mostEqualities {
			equal, s.equalities = append(equal, row), append(s.equalities, newGrid(x, y, nx, ny))
		}
	}
	c := make([]float64, len(l.task.RowLower))
	for k := range nx * ny {
		point := []float64{x.at(float64(k%nx) / float64(nx-1)), y.at(float64(k/nx) / float64(max(ny-1, 1)))}[:len(l.task.Start)]
		f := l.evaluator.Value(point)
		if l.task.Maximize {
			f = -f
		}
		if s.f.values[k], s.undefined.values[k] = f, -1; math.IsNaN(f) {
			s.undefined.values[k] = 1
		}
		if len(c) > 0 {
			l.evaluator.Constraints(c, point)
		}
		s.violation.values[k] = l.violation(point, c)
		for e, row := range equal {
			s.equalities[e].values[k] = c[row] - l.task.RowLower[row]
		}
	}
	return s
}

// violation returns the most by which a bound or an inequality is missed. Inside
// the feasible region it is negative, so that the boundary can be interpolated.
func (l *landscape) violation(point, c []float64) float64 {
	worst := -huge
	for i, lower := range l.task.Lower {
		if lower < l.task.Upper[i] {
			worst = max(worst, lower-point[i], point[i]-l.task.Upper[i])
		}
	}
	for row, v := range c {
		if lower, upper := l.task.RowLower[row], l.task.RowUpper[row]; lower < upper {
			worst = max(worst, lower-v, v-upper)
		}
	}
	if math.IsNaN(worst) {
		return math.Inf(1)
	}
	return worst
}

func (l *landscape) relief(view [2]span, side, paths int) {
	look := shading{peaks: l.task.Maximize}
	if paths > 1 {
		look.pale = 0.5
	}
	s := l.survey(view[0], view[1], side, side)
	l.contours("f", s.f, []float64{0.002, 0.008, 0.02, 0.045, 0.085, 0.14, 0.22, 0.32, 0.44, 0.58, 0.73, 0.88}, look)
	l.shadeOutside(s)
	for e, g := range s.equalities {
		if l.region(g, 0, nil, dashed(ink, 1.3)); e == 0 {
			l.legend.add("equality", lineSample(dashed(ink, 1.3)))
		}
	}
}

func (l *landscape) shadeOutside(s survey) {
	if l.region(s.undefined, 0, undefinedShade, draw.LineStyle{}) {
		l.legend.add("undefined", patchSample(undefinedShade))
	}
	shade := infeasibleShade
	if len(l.task.Start) == 1 {
		shade.A /= 2 // there are no colours to dim
	}
	if l.region(s.violation, 0, shade, solid(ink, 1)) {
		l.legend.add("infeasible", patchSample(shade))
	}
}

func (l *landscape) curve(x span, count int, runs []Run) {
	s := l.survey(x, span{}, count, 1)
	xs := make([]float64, count)
	for i := range xs {
		xs[i] = x.at(float64(i) / float64(count-1))
	}
	y := heights(s.f.values, runs, x)
	l.fixX(x)
	l.fixY(y)
	for _, g := range []*grid{s.undefined, s.violation} {
		g.y, g.ny, g.values = l.y, 2, slices.Repeat(g.values, 2) // each x is a strip from foot to top
	}
	l.shadeOutside(s)
	l.line("f", xs, s.f.values, solid(blue, 1.6))
}

// heights returns the range of f to show: the paths, and the curve short of its poles.
func heights(curve []float64, runs []Run, x span) span {
	sorted := slices.DeleteFunc(slices.Clone(curve), func(v float64) bool { return !ieee.Finite(v) })
	slices.Sort(sorted)
	y := spanOf(sorted[len(sorted)/5 : len(sorted)-len(sorted)/5]...)
	for _, run := range runs {
		for _, s := range run.History.samples {
			if x.lo <= s.point[0] && s.point[0] <= x.hi {
				y = y.with(s.f)
			}
		}
	}
	if whole := spanOf(sorted...); y.width() > 0 && whole.lo <= whole.hi {
		y = y.with(max(whole.lo, y.at(-1)), min(whole.hi, y.at(2)))
	}
	return y.padded(0.06)
}

// place returns a path's coordinates on the landscape.
func (l *landscape) place(h *History) (xs, ys []float64) {
	if len(l.task.Start) == 1 {
		return h.coordinate(0), h.values()
	}
	return h.coordinate(0), h.coordinate(1)
}

// path draws a run's iterates, edged in white to stand out from any shade.
func (l *landscape) path(label string, run Run, style draw.LineStyle) {
	xs, ys := l.place(run.History)
	l.line("", xs, ys, solid(tint(white, 0.8), style.Width+1.4))
	l.line(label, xs, ys, style)
	if len(xs) <= 300 {
		l.dots("", xs, ys, disc(style.Color, 1.9))
	}
}

// ends marks where the runs began and ended.
func (l *landscape) ends(runs ...Run) {
	if xs, ys := l.place(runs[0].History); len(xs) > 0 {
		l.dots("start", xs[:1], ys[:1], draw.GlyphStyle{Color: white, Radius: 3.6, Shape: edgedGlyph{corners: 24, waist: 1}})
	}
	var xs, ys []float64
	for _, run := range runs {
		point := append(slices.Clone(run.Result.Point), run.Result.F)
		xs, ys = append(xs, point[0]), append(ys, point[1])
	}
	l.dots("end", xs, ys, draw.GlyphStyle{Color: color.NRGBA{255, 214, 0, 255}, Radius: 6, Shape: edgedGlyph{corners: 10, waist: 0.45}})
}

// An edgedGlyph is a filled polygon with a dark edge. Every other corner is drawn
// in to the waist, which makes a star.
type edgedGlyph struct {
	corners int
	waist   vg.Length
}

func (g edgedGlyph) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	var path vg.Path
	for k := range g.corners {
		radius := style.Radius
		if k%2 == 1 {
			radius *= g.waist
		}
		sin, cos := math.Sincos(2 * math.Pi * float64(k) / float64(g.corners))
		extend(&path, at.Add(vg.Point{X: vg.Length(sin), Y: vg.Length(cos)}.Scale(radius)), k > 0)
	}
	path.Close()
	c.Fill(path)
	c.SetLineStyle(solid(ink, 0.8))
	c.Stroke(path)
}
