package plot

import (
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/framework"
)

// mostArrays is the most vectors and matrices that get a panel.
const mostArrays = 4

// solutionPanels draws a point: each vector against its index, each matrix as a
// map, and the plain numbers together by name.
func solutionPanels(model *framework.Model, result *framework.Result) (panels []*panel, omitted int) {
	numbers := newPanel("variable", "value")
	var xs, ys []float64
	for _, v := range model.Variables() {
		switch {
		case len(v.Shape) == 0:
			numbers.names, xs, ys = append(numbers.names, v.Name), append(xs, float64(len(xs))), append(ys, result.Point[v.Offset])
		case len(panels) == mostArrays:
			omitted++
		case len(v.Shape) == 2 && min(v.Shape[0], v.Shape[1]) > 1:
			panels = append(panels, matrixPanel(v, result.X[v.Name].Floats()))
		default:
			panels = append(panels, vectorPanel(v, result.Point[v.Offset:v.Offset+v.Count]))
		}
	}
	if xs != nil {
		numbers.fixX(span{-0.5, float64(len(xs)) - 0.5})
		numbers.dots("point reached", xs, ys, disc(blue, 3))
		panels = append(panels, numbers)
	}
	return panels, omitted
}

// vectorPanel also draws a matrix of one row or one column.
func vectorPanel(v autodiff.Variable, values []float64) *panel {
	p, first := newPanel("index i", v.Name+"[i]"), v.First[slices.Index(v.Shape, slices.Max(v.Shape))]
	p.xScale = whole
	index := func(k int) float64 {
		if v.Used != nil {
			k = int(v.Used[k])
		}
		return float64(first + k)
	}
	// The least and greatest of each stretch keep the outline of a long vector.
	var xs, ys, lower, upper []float64
	stretch := (len(values) + 999) / 1000
	for k := 0; k < len(values); k += stretch {
		part := values[k:min(k+stretch, len(values))]
		s := spanOf(part...)
		xs, ys, lower, upper = append(xs, index(k+len(part)/2)), append(ys, s.at(0.5)), append(lower, s.lo), append(upper, s.hi)
	}
	if len(values) <= 50 {
		p.dots("", xs, ys, disc(blue, 2.2))
	}
	if stretch == 1 {
		p.line("point reached", xs, ys, solid(blue, 1.4))
		return p
	}
	p.band("", xs, lower, upper, tint(blue, 0.35))
	p.line("point reached", xs, lower, solid(blue, 1.2))
	p.line("", xs, upper, solid(blue, 1.2))
	return p
}

func matrixPanel(v autodiff.Variable, values []float64) *panel {
	const side = 150
	rows, columns := v.Shape[0], v.Shape[1]
	indices := func(d int) span { return span{float64(v.First[d]), float64(v.First[d] + v.Shape[d] - 1)} }
	g := (&grid{indices(1), indices(0), columns, rows, values}).resampled(min(columns, side), min(rows, side))
	p := newPanel("column j", "row i")
	p.xScale, p.yScale = whole, whole
	p.contours(v.Name+"[i,j]", g, []float64{0.03, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.97}, shading{})
	return p
}
