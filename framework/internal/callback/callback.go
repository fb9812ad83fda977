// Package callback makes an objective that is written in Go look like a formula
// to the methods and the verdict. Derivatives that the code lacks come from differences.
package callback

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/linalg/sparse"
	"github.com/optd-go/optd/internal/tree"
)

// A Function has the fields of a framework.Function, which describes them.
type Function struct {
	Dim      int
	Maximize bool

	Value    func(x []float64) float64
	Gradient func(g, x []float64)
	Hessian  func(h, x []float64)
	Product  func(dst, x, v []float64)
}

// Check refuses a function that is incomplete or too large.
func (f *Function) Check() error {
	switch {
	case f.Dim < 1:
		return fmt.Errorf("the Function's Dim is %d; it must be at least 1", f.Dim)
	case f.Value == nil || f.Gradient == nil:
		return errors.New("a Function needs both Value and Gradient; to have the gradient derived, give a formula")
	}
	if err := limit.Entries.Check(float64(f.Dim) * float64(f.Dim)); err != nil && f.Hessian != nil {
		return fmt.Errorf("the Function's Hessian is too large, so give Product in its place: %w", err)
	}
	return limit.Variables.Check(float64(f.Dim))
}

// Variables declares x[1..Dim], so that constraints can speak of them.
func (f *Function) Variables() autodiff.Family {
	return autodiff.Family{
		Body: &expr.Node{Op: expr.Index, Name: "x", Args: []*expr.Node{tree.Name("i")}},
		For:  []expr.Range{{Index: "i", First: tree.Number(1), Last: tree.Number(float64(f.Dim))}},
	}
}

// Structure assumes the worst of Go code: a dense Hessian and no special form.
func (f *Function) Structure(rows autodiff.Structure) autodiff.Structure {
	n := float64(f.Dim)
	rows.Quadratic, rows.Linear, rows.Nonzeros, rows.Bandwidth, rows.LowRank = false, false, n*(n+1)/2, f.Dim-1, 0
	return rows
}

// UsesDifferences reports whether the curvature comes from differences of the gradient.
func (f *Function) UsesDifferences() bool { return f.Hessian == nil && f.Product == nil }

// padded returns f as a function of dim variables, of which it ignores the last.
// The smooth form of a constraint with a kink adds such variables.
func (f *Function) padded(dim int) *Function {
	n := f.Dim
	if dim == n {
		return f
	}
	p := &Function{
		Dim: dim, Maximize: f.Maximize,
		Value:    func(x []float64) float64 { return f.Value(x[:n]) },
		Gradient: func(g, x []float64) { f.Gradient(g[:n], x[:n]) },
	}
	if f.Product != nil {
		p.Product = func(dst, x, v []float64) { f.Product(dst[:n], x[:n], v[:n]) }
	}
	if f.Hessian != nil {
		p.Hessian = func(h, x []float64) {
			own := make([]float64, n*n)
			f.Hessian(own, x[:n])
			for i := range n {
				copy(h[i*dim:], own[i*n:(i+1)*n])
			}
		}
	}
	return p
}

// A Region is where a function is evaluated.
type Region struct {
	Start        []float64 // shows each variable's unit
	Lower, Upper []float64 // nil without bounds
}

// An Evaluator joins an objective in Go to constraints that are formulas. The
// embedded evaluator has the rows, and an objective of zero.
type Evaluator struct {
	*autodiff.Evaluator
	Region
	ctx  context.Context
	f    *Function
	sign float64
	rows bool

	matrix  []float64 // the objective's Hessian at the point at
	at      []float64
	lower   sparse.Matrix    // the objective's Hessian, as a band or a whole triangle
	hessian autodiff.Hessian // the Lagrangian's
	band    int              // of lower
	scratch [4][]float64
}

// Evaluator returns an evaluator of f and of the rows of a program.
func (f *Function) Evaluator(ctx context.Context, rows *autodiff.Program, threads int, in Region) *Evaluator {
	f = f.padded(rows.Dim())
	e := &Evaluator{Evaluator: rows.NewEvaluator(ctx, threads), Region: in, ctx: ctx, f: f, sign: 1, rows: rows.NumRows() > 0}
	if f.Maximize {
		e.sign = -1
	}
	for k := range e.scratch {
		e.scratch[k] = make([]float64, f.Dim)
	}
	return e
}

// Value returns the minimised function.
func (e *Evaluator) Value(x []float64) float64 {
	if e.ctx.Err() != nil {
		return math.NaN()
	}
	return e.sign * e.f.Value(x)
}

// Gradient sets g, and returns the value.
func (e *Evaluator) Gradient(g, x []float64) float64 {
	f := e.Value(x)
	if !ieee.Finite(f) {
		vec.Fill(g, math.NaN())
		return f
	}
	e.gradient(g, x)
	return f
}

func (e *Evaluator) gradient(g, x []float64) {
	clear(g)
	e.f.Gradient(g, x)
	for i := range g {
		g[i] *= e.sign
	}
}

// Product sets dst to the Lagrangian's Hessian times v.
func (e *Evaluator) Product(dst, x, v []float64, sigma float64, y []float64) {
	clear(dst)
	if e.rows && y != nil {
		e.Evaluator.Product(dst, x, v, 0, y)
	}
	if sigma != 0 {
		e.addProduct(dst, x, v, sigma)
	}
}

// Diagonal is exact on a small problem. On a large one it is a typical magnitude,
// which is all that scaling and preconditioning need.
func (e *Evaluator) Diagonal(d, x []float64, sigma float64, y []float64) {
	clear(d)
	if e.rows && y != nil {
		e.Evaluator.Diagonal(d, x, 0, y)
	}
	if e.hasMatrix() {
		matrix := e.objectiveHessian(x)
		for i := range d {
			d[i] += sigma * matrix[i*len(d)+i]
		}
		return
	}
	ones, response := make([]float64, len(d)), make([]float64, len(d))
	vec.Fill(ones, 1)
	e.addResponse(response, x, ones)
	mean := 0.0
	for _, v := range response {
		mean += v / float64(len(d))
	}
	for i := range d {
		d[i] += sigma * mean
	}
}

// OffDiagonal reports that code gives no bound on the rest of the Hessian's rows.
func (e *Evaluator) OffDiagonal(_, _, _ []float64, _ float64, _ []float64) bool { return false }

// ConvexOffDiagonal reports the same.
func (e *Evaluator) ConvexOffDiagonal(_, _, _ []float64, _ float64, _ []float64) bool {
	return false
}

// Rounding cannot see inside the code. It assumes that the code is stable: its
// results are those of an x that is off by a few units in the last place.
func (e *Evaluator) Rounding(gerr, x, dx []float64, sigma float64, y []float64) float64 {
	const slip = 4 * ieee.Epsilon
	ferr := 0.0
	if clear(gerr); e.rows && y != nil {
		ferr = e.Evaluator.Rounding(gerr, x, dx, 0, y)
	}
	if sigma == 0 {
		return ferr
	}
	g, doubt := make([]float64, len(x)), make([]float64, len(x))
	ferr += slip * math.Abs(sigma*e.Gradient(g, x))
	for i, v := range x {
		if doubt[i] = slip * math.Abs(v); dx != nil {
			doubt[i] += dx[i]
		}
		doubt[i] *= math.Abs(sigma)
		ferr += math.Abs(g[i]) * doubt[i]
	}
	if gerr != nil {
		e.addResponse(gerr, x, doubt)
		for i, v := range g {
			gerr[i] += slip * math.Abs(sigma*v)
		}
	}
	return ferr
}
