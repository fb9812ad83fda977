package fit

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/lsq"
)

// describe adds the statistics to a solution.
func (f *fitter) describe(ctx context.Context, s *solution) *Result {
	r := &Result{Result: *s.Result, Response: f.dataIn(f.left), Predictors: f.dataIn(f.right), Rows: f.rows, Starts: max(f.tried, 1),
		LossScale: s.scale, fitter: f, model: s.model}
	r.Warnings = slices.Concat(r.Warnings, f.warnings)
	r.Message = strings.NewReplacer("["+rowIndex+"]", "", rowIndex+"=", "row ", sigmaName, "sigma", scaleName, "scale").Replace(r.Message)
	x := r.Point
	factor := lsq.NewTriangle(len(x))
	evaluator := f.plain.Evaluator(ctx, int(f.threads))
	lsq.NewStream(evaluator.Squares(), len(x), int(f.threads)).Factor(factor, x)
	if r.RSS = r.F; f.robust != nil {
		r.RSS = evaluator.Value(x)
	}
	var known bool
	free := len(x)
	if r.spread, known = newSpread(factor, normals(evaluator, s.Result)); known {
		free = len(r.spread.axes)
	}
	r.DegreesOfFreedom = max(f.rows-free, 0)
	r.ResidualSD, r.noise, r.quantile = math.NaN(), math.NaN(), math.NaN()
	if r.DegreesOfFreedom > 0 {
		r.ResidualSD = math.Sqrt(r.RSS / float64(r.DegreesOfFreedom))
	}
	r.RSquared = f.rSquared(ctx, r)
	// Away from an optimum the formulas still give numbers, but they mean nothing.
	if known && r.Status.Solved() {
		r.setNoise(ctx)
		r.nameConfounded()
	}
	r.setEstimates()
	return r
}

func (f *fitter) rSquared(ctx context.Context, r *Result) float64 {
	response := f.response
	if f.hasParameters(f.left) {
		var err error
		if response, err = f.evaluate(ctx, f.left, f.columns, r.Point, nil); err != nil {
			return math.NaN()
		}
	}
	var weights []float64
	if f.Sigma != nil {
		weights = vec.Make[float64](f.rows)
		for i, sigma := range f.Sigma {
			weights[i] = 1 / (sigma * sigma)
		}
	}
	mean, total := stat.Mean(response, weights), 0.0
	for i, y := range response {
		square := (y - mean) * (y - mean)
		if weights != nil {
			square *= weights[i]
		}
		total += square
	}
	if total <= f.tie(0) {
		return math.NaN()
	}
	return 1 - r.RSS/total
}

// setNoise settles the standard deviation on which the errors rest.
func (r *Result) setNoise(ctx context.Context) {
	f := r.fitter
	switch {
	case f.AbsoluteSigma:
		r.noise, r.quantile = 1, distuv.UnitNormal.Quantile(0.975)
		return
	case r.DegreesOfFreedom == 0:
		r.Warnings = append(r.Warnings, "the parameters use up all the rows, so none is left from which to judge their errors")
		return
	case f.robust != nil:
		r.noise = math.Sqrt(f.robust.variance(f.residuals(ctx, f.plain, r.Point), r.LossScale, f.rows-r.DegreesOfFreedom))
	default:
		r.noise = r.ResidualSD
	}
	// No data are more exact than their rounding.
	r.noise = max(r.noise, ieee.Roundoff*f.typical())
	r.quantile = distuv.StudentsT{Sigma: 1, Nu: float64(r.DegreesOfFreedom)}.Quantile(0.975)
}

func (r *Result) nameConfounded() {
	for _, group := range r.spread.confounded {
		var names []string
		for _, j := range group {
			names = append(names, r.fitter.plain.Label(j))
		}
		warning := fmt.Sprintf("the data do not determine %s: it has no effect on the fit here", names[0])
		if last := len(names) - 1; last > 0 {
			warning = fmt.Sprintf("the data cannot tell %s and %s apart: other values fit equally well; fix one of them, or merge them",
				strings.Join(names[:last], ", "), names[last])
		}
		r.Confounded, r.Warnings = append(r.Confounded, names), append(r.Warnings, warning)
	}
}

func (r *Result) setEstimates() {
	n := len(r.Point)
	// The noise is NaN for a parameter without an error, and so are its covariances.
	noise := make([]float64, n)
	for j := range n {
		fixed := r.Status.Solved() && r.spread.fixed != nil && r.spread.fixed[j]
		if noise[j] = r.noise; fixed || slices.ContainsFunc(r.spread.confounded, func(group []int) bool { return slices.Contains(group, j) }) {
			noise[j] = math.NaN()
		}
		unit := make([]float64, n)
		unit[j] = 1
		value, stderr := r.Point[j], noise[j]*r.spread.deviation(unit)
		r.Estimates = append(r.Estimates, Estimate{
			Name: r.fitter.plain.Label(j), Value: value, StdErr: stderr, Fixed: fixed,
			Lower: value - r.quantile*stderr, Upper: value + r.quantile*stderr,
		})
	}
	for i := range n {
		row := make([]float64, n)
		for _, axis := range r.spread.axes {
			vec.Axpy(row, axis[i], axis, row)
		}
		for j := range row {
			row[j] *= noise[i] * noise[j]
		}
		r.Covariance = append(r.Covariance, row)
	}
}
