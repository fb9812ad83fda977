package plot

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot/vg/draw"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/text/phrase"
)

// A Run is a solve to draw.
type Run struct {
	Label   string // in a comparison
	Result  *framework.Result
	History *History
	Global  bool // it is the best of a search, so the whole box is drawn
}

// Solve draws the convergence of a run and, beside it, the path over the curve or
// the contours of f. With more than two variables it draws the point reached.
// Once ctx is done, f is sampled only coarsely.
func Solve(ctx context.Context, model *framework.Model, run Run) *Picture {
	r := run.Result
	picture := &Picture{title: problemTitle(model), subtitle: run.summary()}
	var panels []*panel
	if p := convergence(run, model.Task().Maximize); p.legend != nil { // or the start was exact
		panels = append(panels, p)
	}
	if n := len(r.Point); n == 1 || n == 2 {
		land := newLandscape(ctx, model, run)
		land.path("path", run, solid(red, 1.3))
		land.ends(run)
		panels = append(panels, land.panel)
	} else {
		solution, omitted := solutionPanels(model, r)
		if panels = append(panels, solution...); omitted > 0 {
			picture.subtitle += fmt.Sprintf("; %d more vectors or matrices are not drawn", omitted)
		}
	}
	columns := 3
	if len(panels) == 4 {
		columns = 2
	}
	for row := range slices.Chunk(panels, columns) {
		picture.addRow(panelHeight, row...)
	}
	return picture
}

func (run Run) summary() string {
	r := run.Result
	method, effort := cmp.Or(strings.Join(r.Tried, ", then "), r.Method), "after "+phrase.Plural(r.Iterations, "iteration")
	if run.Global {
		effort = "and the best of a global search"
	}
	return fmt.Sprintf("%s: %s %s, f = %.10g", method, r.Status, effort, r.F+0)
}

func problemTitle(model *framework.Model) string {
	p, verb := model.Problem(), "minimise "
	if model.Task().Maximize {
		verb = "maximise "
	}
	title := verb + cmp.Or(p.Minimize, p.Maximize, "f")
	if p.Name != "" {
		return p.Name + ": " + title
	}
	return title
}

func convergence(run Run, maximise bool) *panel {
	p, h := newPanel("iteration", "size (log scale)"), run.History
	p.xScale, p.yScale = whole, decades
	iterations := h.iterations()
	p.hold(iterations, nil)
	label, reference := gapFrom([]Run{run}, maximise)
	for _, s := range []struct {
		label  string
		values []float64
		style  draw.LineStyle
	}{
		{label, h.gaps(reference), solid(blue, 1.4)},
		{"gradient norm", h.gradients(), solid(red, 1.4)},
		{"violation", h.column(func(s sample) float64 { return s.violation }), solid(green, 1.4)},
		{"bound on |f − f*|", h.column(func(s sample) float64 { return s.excessBound }), dashed(sky, 1.2)},
		{"bound on |x − x*|", h.column(func(s sample) float64 { return s.distanceBound }), dashed(purple, 1.2)},
	} {
		if slices.ContainsFunc(logarithms(s.values), ieee.Finite) {
			p.logLine(s.label, iterations, s.values, s.style)
		}
	}
	return p
}

// gapFrom chooses the value from which f is measured, as a log scale needs one:
// the best solution, or else the best value met, or 0 if there is no best.
func gapFrom(runs []Run, maximise bool) (label string, reference float64) {
	solved, met := spanOf(), spanOf()
	for _, run := range runs {
		switch {
		case run.Result.Status.Solved():
			solved = solved.with(run.Result.F)
		case run.Result.Status != framework.Unbounded:
			met = met.with(run.History.values()...)
		}
	}
	label, best := "|f − f*|", solved
	if solved.lo > solved.hi {
		label, best = "|f − best f|", met
	}
	switch {
	case best.lo > best.hi:
		return "|f|", 0
	case maximise:
		return label, best.hi
	default:
		return label, best.lo
	}
}

// logLine draws magnitudes on a scale of decades, with a dot on each if they are
// few. An exact zero has no place there: the line drops to the foot of the panel.
func (p *panel) logLine(label string, xs, values []float64, style draw.LineStyle) {
	logs := logarithms(values)
	if len(xs) <= 60 {
		p.dots("", xs, logs, disc(style.Color, 1.8))
	}
	p.line(label, xs, logs, style)
	drop := draw.LineStyle{Color: style.Color, Width: 0.8, Dashes: dotted()}
	p.layers = append(p.layers, func(s surface) {
		for i := 1; i < len(xs); i++ {
			if values[i] == 0 && ieee.Finite(logs[i-1]) {
				s.StrokeLines(drop, s.pieces(xs[i-1:i+1], []float64{logs[i-1], s.y.lo})...)
			}
		}
	})
}

// mostPaths is the most runs whose paths can be told apart on one landscape.
const mostPaths = 5

// Compare draws the convergence of several runs on one model. Beside it stand
// their paths, if they are few and have two variables, or else their gradients.
func Compare(ctx context.Context, model *framework.Model, runs []Run) *Picture {
	picture := &Picture{title: problemTitle(model)}
	label, reference := gapFrom(runs, model.Task().Maximize)
	if label != "|f|" {
		picture.subtitle = fmt.Sprintf("measured from the best value, %.10g", reference+0)
	}
	xLabel, xScale := "iteration", whole
	if unevenLengths(runs) {
		xLabel, xScale = "iteration + 1 (log scale)", decades
	}
	gaps, gradients := newPanel(xLabel, label), newPanel(xLabel, "gradient norm")
	gaps.xScale, gaps.yScale, gradients.xScale, gradients.yScale = xScale, decades, xScale, decades
	for k, run := range runs {
		xs := run.History.iterations()
		for i := 0; i < len(xs) && xScale == decades; i++ {
			xs[i] = math.Log10(xs[i] + 1)
		}
		gaps.logLine("", xs, run.History.gaps(reference), nthStyle(k))
		gradients.logLine("", xs, run.History.gradients(), nthStyle(k))
		name := run.Label
		if !run.Result.Status.Solved() {
			name += " (" + string(run.Result.Status) + ")"
		}
		picture.legend.add(name, lineSample(nthStyle(k)))
	}
	if len(model.Task().Start) != 2 || len(runs) == 0 || len(runs) > mostPaths {
		picture.addRow(panelHeight, gaps, gradients)
		return picture
	}
	land := newLandscape(ctx, model, runs...)
	order := make([]int, len(runs))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(a, b int) int { return runs[b].Result.Iterations - runs[a].Result.Iterations })
	for _, k := range order { // the longest first, or it would hide the others
		land.path("", runs[k], nthStyle(k))
	}
	land.ends(runs...)
	picture.legend, land.legend = append(picture.legend, land.legend...), nil
	picture.addRow(panelHeight, gaps, land.panel)
	return picture
}

// unevenLengths reports whether the longest run would squeeze most of the others
// against the axis.
func unevenLengths(runs []Run) bool {
	var lengths []int
	for _, run := range runs {
		lengths = append(lengths, run.Result.Iterations+1)
	}
	slices.Sort(lengths)
	return len(runs) > 1 && lengths[len(runs)-1] > max(50, 10*lengths[(len(runs)-1)/2])
}
