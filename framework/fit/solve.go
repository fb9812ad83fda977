package fit

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/rank"
	"github.com/optd-go/optd/internal/tree"
)

// defaultMaxIter caps the default method. A fit that takes more is creeping
// towards infinity, and each step is a pass over the data.
const defaultMaxIter = 2000

// A solution is the result of a last run, with its objective and the scale of the
// loss in that.
type solution struct {
	*framework.Result
	model *framework.Model
	scale float64
}

// solve runs from the user's start if that is whole. If it is not, or leads to no
// optimum, it runs from the best start that a search finds.
func (f *fitter) solve(ctx context.Context) (*solution, error) {
	start := f.given()
	if slices.ContainsFunc(start, math.IsNaN) {
		return f.solveBySearch(ctx, start)
	}
	f.tried++
	first, err := f.solveFrom(ctx, start)
	if f.Starts == 1 || f.chosen || ctx.Err() != nil || !f.worthRetrying(first, err) {
		return first, err
	}
	open := slices.Repeat([]float64{math.NaN()}, len(start))
	second, secondErr := f.solveBySearch(ctx, open)
	if secondErr != nil || first != nil && !f.improves(ctx, second, first) {
		return first, err
	}
	reason := "the model is undefined at the start given"
	if first != nil {
		reason = fmt.Sprintf("the start given led to no optimum (%s, f = %.6g)", first.Status, first.F)
	}
	f.warnings = append(f.warnings, reason+"; this fit is from another start")
	return second, nil
}

// solveBySearch runs from the best start that a search finds. Unless the user chose
// the method, it goes on from a doubtful end if that can be improved.
func (f *fitter) solveBySearch(ctx context.Context, given []float64) (*solution, error) {
	s, err := f.repeat(ctx, f.search(ctx, given))
	if err != nil || f.chosen || s.Status != framework.Stationary && s.Status != framework.Stalled {
		return s, err
	}
	if better := f.polish(ctx, s.Point); better != nil {
		return f.solveFrom(ctx, better)
	}
	return s, nil
}

// repeat makes the best run of a search again with the user's settings, so that the
// method, the cap on iterations and the callbacks mean what they say.
func (f *fitter) repeat(ctx context.Context, best candidate) (*solution, error) {
	if best.origin == nil || ctx.Err() != nil {
		return f.solveFrom(ctx, best.x)
	}
	s, err := f.solveFrom(ctx, best.origin)
	if err != nil || s.F <= best.misfit+f.tie(best.misfit) || s.Status == framework.Limit || s.Status == framework.Interrupted {
		return s, err
	}
	if f.chosen {
		f.warnings = append(f.warnings, fmt.Sprintf("%s ended at f = %.6g from the best guess, so it was started again where %s had ended", s.Method, s.F, f.method))
	}
	return f.solveFrom(ctx, best.x)
}

func (f *fitter) worthRetrying(s *solution, err error) bool {
	if _, undefined := err.(*RowError); err != nil { //nolint:errorlint // solveFrom does not wrap it.
		return undefined
	}
	return s.Status != framework.Optimal && (s.Status != framework.Limit || !f.capped)
}

// improves reports whether a is clearly a better fit than b, or as good and solved.
func (f *fitter) improves(ctx context.Context, a, b *solution) bool {
	other := b.F
	if f.robust != nil { // They must be compared on one scale.
		other = a.model.Evaluator(context.WithoutCancel(ctx), int(f.threads)).Value(b.Point)
	}
	p, q, tie := a.rank(a.F), b.rank(other), rank.Margin{F: f.tie(other)}
	return a.Status.Solved() && !b.Status.Solved() && !q.Beats(p, tie) ||
		p.Beats(q, tie) && p.Feasible && a.Status != framework.Interrupted
}

func (s *solution) rank(f float64) rank.Point {
	return rank.Point{F: f, Violation: s.Violation, Feasible: s.Status != framework.Infeasible}
}

// solveFrom makes the last run.
func (f *fitter) solveFrom(ctx context.Context, start []float64) (*solution, error) {
	if err := f.checkDefined(ctx, start); err != nil {
		return nil, err
	}
	if f.robust != nil && f.LossScale == 0 {
		var err error
		if start, err = f.settleScale(ctx, start); err != nil {
			return nil, err
		}
	}
	defaults := []framework.Option{f.method}
	if !f.chosen {
		defaults = append(defaults, framework.MaxIter(defaultMaxIter))
	}
	options := slices.Concat(defaults, f.settings, []framework.Option{framework.StartPoint(start)})
	result, err := f.objective.Solve(ctx, options...)
	if result == nil {
		return nil, err
	}
	// Callbacks see one run, so that its iterations are numbered once.
	f.settings = slices.DeleteFunc(f.settings, func(o framework.Option) bool { _, is := o.(framework.Callback); return is })
	return &solution{result, f.objective, f.scale}, err
}

// checkDefined names the first row in which the model is undefined at x.
func (f *fitter) checkDefined(ctx context.Context, x []float64) error {
	ctx = context.WithoutCancel(ctx)
	if ieee.Finite(f.plain.Evaluator(ctx, int(f.threads)).Value(x)) {
		return nil
	}
	side, row := f.left, slices.IndexFunc(f.response, func(v float64) bool { return !ieee.Finite(v) })
	if row < 0 || f.hasParameters(f.left) {
		side, row = tree.Difference(f.left, f.right), slices.IndexFunc(f.residuals(ctx, f.plain, x), func(v float64) bool { return !ieee.Finite(v) })
	}
	if row < 0 {
		return nil // The sum overflows, which the run will say.
	}
	var values []string
	for _, name := range f.dataIn(side) {
		values = append(values, fmt.Sprintf("%s = %g", name, f.columns[name][row]))
	}
	if side == f.left {
		return &RowError{Row: row, Reason: fmt.Sprintf("%v is undefined where %s", f.left, strings.Join(values, ", "))}
	}
	return &RowError{Row: row, Reason: fmt.Sprintf("the model is undefined where %s, at every start that was tried", strings.Join(values, ", "))}
}

// settleScale alternates between the scatter of the residuals and a robust fit
// on that scale, until they agree. It returns the last point.
func (f *fitter) settleScale(ctx context.Context, x []float64) ([]float64, error) {
	for range 60 {
		scale := f.scaleAt(context.WithoutCancel(ctx), f.plain, x)
		settled := math.Abs(scale-f.scale) <= 1e-4*scale
		var err error
		if f.objective, err = f.objective.With(context.WithoutCancel(ctx), framework.Params{scaleName: scale}); err != nil {
			return nil, err
		}
		if f.scale = scale; settled {
			break
		}
		result, err := f.objective.Solve(ctx, f.method, f.threads, framework.StartPoint(x), framework.MaxIter(200))
		if err != nil {
			return nil, err
		}
		if x = result.Point; ctx.Err() != nil {
			break
		}
	}
	return x, nil
}

// scaleAt returns the scale of the loss that suits the residuals of a plain model
// at x. Where most rows fit exactly, it stays clear of their rounding errors.
func (f *fitter) scaleAt(ctx context.Context, plain *framework.Model, x []float64) float64 {
	if f.LossScale > 0 {
		return f.LossScale
	}
	return max(f.robust.tuning*scatter(f.residuals(ctx, plain, x), len(x)), 1e-9*f.typical())
}

// typical returns the usual size of the weighted response.
func (f *fitter) typical() float64 {
	sizes := make([]float64, min(f.rows, 101))
	for k := range sizes {
		row := k * f.rows / len(sizes)
		if sizes[k] = math.Abs(f.response[row]); f.Sigma != nil {
			sizes[k] /= f.Sigma[row]
		}
	}
	if size := nthSmallest(sizes, len(sizes)*3/4); size > 0 && ieee.Finite(size) {
		return size
	}
	return 1e-100
}

// tie returns the difference below which two fits with this objective are equal.
func (f *fitter) tie(objective float64) float64 {
	return 1e-9*objective + float64(f.rows)*math.Pow(1e-13*f.typical(), 2)
}
