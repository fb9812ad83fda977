package framework

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/framework/internal/callback"
	"github.com/optd-go/optd/framework/internal/verdict"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/parallel"
)

// Evaluator returns a new evaluator of the minimised function, outside any run.
// It uses up to threads processors, or all if that is zero.
func (m *Model) Evaluator(ctx context.Context, threads int) Evaluator {
	return m.newEvaluator(ctx, parallel.Threads(threads))
}

// An evaluator gives methods the model's derivatives, through a counter.
type evaluator struct {
	ctx     context.Context
	model   *Model
	threads int
	counter counter
	squares *squares
}

func (m *Model) newEvaluator(ctx context.Context, threads int) *evaluator {
	e := &evaluator{model: m, threads: threads}
	e.bind(ctx)
	return e
}

// bind makes the evaluations answer to ctx.
func (e *evaluator) bind(ctx context.Context) {
	e.ctx = ctx
	if m := e.model; m.problem.Function != nil {
		e.counter.Function = m.problem.code().Evaluator(ctx, m.program, e.threads, callback.Region{Start: m.start, Lower: m.box.lower, Upper: m.box.upper})
	} else {
		e.counter.Function = m.program.NewEvaluator(ctx, e.threads)
	}
}

func (e *evaluator) Value(x []float64) float64       { return e.counter.Value(x) }
func (e *evaluator) Gradient(g, x []float64) float64 { return e.counter.Gradient(g, x) }
func (e *evaluator) Product(dst, x, v []float64)     { e.counter.Product(dst, x, v, 1, nil) }
func (e *evaluator) Diagonal(d, x []float64)         { e.counter.Diagonal(d, x, 1, nil) }
func (e *evaluator) Constraints(c, x []float64)      { e.counter.Rows(c, x) }

func (e *evaluator) Hessian(x []float64) (*autodiff.Hessian, error) {
	return e.counter.Hessian(x, 1, nil)
}

func (e *evaluator) Jacobian(x []float64) *autodiff.Sparse { return e.counter.Jacobian(x) }

func (e *evaluator) LagrangianHessian(x []float64, sigma float64, y []float64) (*autodiff.Hessian, error) {
	return e.counter.Hessian(x, sigma, y)
}

func (e *evaluator) LagrangianProduct(dst, x, v []float64, sigma float64, y []float64) {
	e.counter.Product(dst, x, v, sigma, y)
}

func (e *evaluator) Rounding(gerr, x []float64) float64 {
	return e.counter.Rounding(gerr, x, nil, 1, nil)
}

// A counter counts evaluations. On a small problem it remembers the last
// gradient, which a method and the verdict often both ask for.
type counter struct {
	verdict.Function
	counts Evaluations
	// Residuals are evaluated from several goroutines.
	residuals, jacobians atomic.Int64

	x, g    []float64
	f       float64
	sawPole bool // some value was -∞
}

// memoLimit is the most variables for which a copy costs less than it may save.
const memoLimit = 1000

func (c *counter) total() Evaluations {
	total := c.counts
	total.F += int(c.residuals.Load())
	total.Gradient += int(c.jacobians.Load())
	return total
}

// add counts the work of a run within this one.
func (c *counter) add(more Evaluations) {
	c.counts.F += more.F
	c.counts.Gradient += more.Gradient
	c.counts.Hessian += more.Hessian
	c.counts.HessianVector += more.HessianVector
	c.counts.Constraints += more.Constraints
	c.counts.Jacobian += more.Jacobian
}

func (c *counter) Value(x []float64) float64 {
	if c.x != nil && slices.Equal(c.x, x) {
		return c.f
	}
	c.counts.F++
	return c.watch(c.Function.Value(x))
}

func (c *counter) Gradient(g, x []float64) float64 {
	if c.x != nil && slices.Equal(c.x, x) {
		copy(g, c.g)
		return c.f
	}
	c.counts.F++
	c.counts.Gradient++
	f := c.watch(c.Function.Gradient(g, x))
	if len(x) <= memoLimit && ieee.Finite(f) {
		c.x, c.g, c.f = append(c.x[:0], x...), append(c.g[:0], g...), f
	}
	return f
}

func (c *counter) watch(f float64) float64 {
	c.sawPole = c.sawPole || f < 0 && !ieee.Finite(f)
	return f
}

func (c *counter) Hessian(x []float64, sigma float64, y []float64) (*autodiff.Hessian, error) {
	c.counts.Hessian++
	return c.Function.Hessian(x, sigma, y)
}

func (c *counter) Product(dst, x, v []float64, sigma float64, y []float64) {
	c.counts.HessianVector++
	c.Function.Product(dst, x, v, sigma, y)
}

// Diagonal costs about as much as a product, and counts as one.
func (c *counter) Diagonal(d, x []float64, sigma float64, y []float64) {
	c.counts.HessianVector++
	c.Function.Diagonal(d, x, sigma, y)
}

func (c *counter) Rows(rows, x []float64) {
	c.counts.Constraints++
	c.Function.Rows(rows, x)
}

func (c *counter) Jacobian(x []float64) *autodiff.Sparse {
	c.counts.Jacobian++
	return c.Function.Jacobian(x)
}
