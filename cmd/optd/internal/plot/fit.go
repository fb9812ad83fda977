package plot

import (
	"cmp"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"

	"github.com/optd-go/optd/internal/compute/ieee"
)

// A Fit is what the picture of a fit shows.
type Fit struct {
	Title, Subtitle string
	XLabel, YLabel  string

	X, Observed, Fitted []float64
	Sigma               []float64 // nil if the rows have no weights

	// Curve returns the model and the margin of its 95% confidence band at some
	// values of X. Where no one X determines the model it is nil; then X is Fitted,
	// and Margins holds the band at each row.
	Curve   func(x []float64) (y, margins []float64, err error)
	Margins []float64
}

// Picture shows the data with the curve and its band, over the residuals.
func (f Fit) Picture() (*Picture, error) {
	upper, lower := newPanel("", f.YLabel), newPanel(f.XLabel, "residual")
	xs := f.X
	if f.Curve != nil && spreadsOverDecades(xs) {
		xs, upper.xScale, lower.xScale = logarithms(xs), decades, decades
	}
	at, curve, margins, err := f.curve(spanOf(xs...), upper.xScale)
	if err != nil {
		return nil, err
	}
	below, above := make([]float64, len(at)), make([]float64, len(at))
	for i, y := range curve {
		below[i], above[i] = y-margins[i], y+margins[i]
	}
	residuals := make([]float64, len(xs))
	for i := range residuals {
		if residuals[i] = f.Observed[i] - f.Fitted[i]; f.Sigma != nil {
			residuals[i], lower.yLabel = residuals[i]/f.Sigma[i], "residual / sigma"
		}
	}
	upper.fixX(spanOf(xs...).padded(0.04))
	lower.fixX(upper.x)
	// A pole between two rows, or a vast band, must not flatten the data.
	data := spanOf(f.Observed...).with(f.Fitted...)
	all, reach := data.with(curve...).with(below...).with(above...), data.padded(0.3)
	upper.fixY(span{max(all.lo, reach.lo), min(all.hi, reach.hi)}.padded(0.05))
	largest := spanOf(residuals...).with(0).size()
	lower.fixY(span{-largest, largest}.padded(0.08))

	dot := disc(ink, 2.2)
	if len(xs) > 300 {
		dot = disc(color.Gray{Y: 160}, 1.2)
	}
	if f.Sigma != nil && len(xs) <= 300 {
		upper.errorBars(xs, f.Observed, f.Sigma)
	}
	upper.dots("data", xs, f.Observed, dot)
	if slices.ContainsFunc(margins, ieee.Finite) {
		upper.band("95% confidence band", at, below, above, tint(blue, 0.25))
	}
	upper.line("fit", at, curve, solid(blue, 1.3))
	lower.dots("", xs, residuals, dot)
	lower.rule(0, solid(blue, 0.8))

	picture := &Picture{title: f.Title, subtitle: f.Subtitle}
	picture.addRow(panelHeight-20, upper)
	picture.addRow(panelHeight/2, lower)
	return picture, nil
}

// curve returns points of the model across the given span of the axis.
func (f Fit) curve(across span, axis scale) (at, ys, margins []float64, err error) {
	const points = 1000
	if f.Curve == nil {
		var rows []int
		for i := 0; i < len(f.X); i += 1 + len(f.X)/points {
			rows = append(rows, i)
		}
		slices.SortFunc(rows, func(i, j int) int { return cmp.Compare(f.X[i], f.X[j]) })
		for _, i := range rows {
			at, margins = append(at, f.X[i]), append(margins, f.Margins[i])
		}
		return at, at, margins, nil
	}
	at, xs := make([]float64, points+1), make([]float64, points+1)
	for i := range at {
		if at[i] = across.at(float64(i) / points); axis == decades {
			xs[i] = math.Pow(10, at[i])
		} else {
			xs[i] = at[i]
		}
	}
	ys, margins, err = f.Curve(xs)
	return at, ys, margins, err
}

// spreadsOverDecades reports whether values are positive, and most would crowd
// into the first twentieth of a linear axis, as a series of dilutions does.
func spreadsOverDecades(values []float64) bool {
	s, crowded := spanOf(values...), 0
	for _, v := range values {
		if v < s.at(0.05) {
			crowded++
		}
	}
	return s.lo > 0 && s.hi > 100*s.lo && 2*crowded >= len(values)
}

// errorBars draws a bar of ±size through each point.
func (p *panel) errorBars(xs, ys, sizes []float64) {
	p.layers = append(p.layers, func(s surface) {
		for i, x := range xs {
			if ieee.Finite(x) && ieee.Finite(ys[i]) {
				s.StrokeLines(solid(grey, 0.8), s.ClipLinesXY([]vg.Point{s.place(x, ys[i]-sizes[i]), s.place(x, ys[i]+sizes[i])})...)
			}
		}
	})
}
