package fit

import (
	"context"
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/lsq"
)

// Where a predictor is far from 0, as a date is, a·exp(-k·t) fits well only along
// a = A·exp(k·t₀). That valley bends so sharply that a method creeps along it, or takes
// it for a minimum. Solving for a at each k takes the bend out.

const (
	// mostPolishes is ample: Gauss-Newton steps converge in a few where the fit is good.
	mostPolishes = 50
	// leastStep is the shortest share of a step that is tried.
	leastStep = 1e-3
	// dependent is the relative size below which a pivot of R is rounding error.
	dependent = 1e-14
)

// polish returns a point that fits clearly better than x, or nil. It takes Gauss-Newton
// steps in the nonlinear parameters, and solves for the linear ones after each (variable
// projection with Kaufman's Jacobian, 1975).
func (f *fitter) polish(ctx context.Context, x []float64) []float64 {
	task, linear := f.plain.Task(), f.linearParameters(slices.Repeat([]float64{math.NaN()}, len(x)))
	if f.robust != nil || len(task.RowLower) > 0 || len(linear) == 0 || len(linear) == len(x) {
		return nil
	}
	squares := f.plain.Evaluator(ctx, 1).Squares()
	if squares == nil {
		return nil
	}
	screen, stream := newScreen(squares, task, linear, false), lsq.NewStream(squares, len(x), 1)
	factor, step := lsq.NewTriangle(len(x)), make([]float64, len(x))
	scratch := make([]float64, factor.Size())
	best := candidate{x: x, misfit: stream.SumOfSquares(x)}
	enough := best.misfit - f.tie(best.misfit)
	for k := 0; k < mostPolishes && ctx.Err() == nil; k++ {
		stream.Factor(factor, best.x)
		factor.Pin(dependent, scratch)
		factor.Minimizer(step)
		next, ok := screen.backtrack(best, step)
		if !ok {
			break
		}
		best = next
	}
	if best.misfit < enough {
		return best.x
	}
	return nil
}

// backtrack returns the first point that fits better, of those at ever shorter steps.
func (s *screen) backtrack(from candidate, step []float64) (_ candidate, ok bool) {
	x := make([]float64, len(step))
	for share := 1.0; share >= leastStep; share /= 2 {
		vec.Axpy(x, share, step, from.x)
		if s.lower != nil {
			vec.Clamp(x, x, s.lower, s.upper)
		}
		if misfit := s.score(x); misfit < from.misfit {
			return candidate{x: x, misfit: misfit}, true
		}
	}
	return from, false
}
