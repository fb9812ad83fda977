package framework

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
	"github.com/optd-go/optd/internal/tree"
)

func (f *Function) check() error {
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

// variables declares x[1..Dim], so that constraints can speak of them.
func (f *Function) variables() autodiff.Family {
	return autodiff.Family{
		Body: &expr.Node{Op: expr.Index, Name: "x", Args: []*expr.Node{tree.Name("i")}},
		For:  []expr.Range{{Index: "i", First: tree.Number(1), Last: tree.Number(float64(f.Dim))}},
	}
}

// structure assumes the worst of Go code: a dense Hessian and no special form.
func (f *Function) structure(rows autodiff.Structure) autodiff.Structure {
	n := float64(f.Dim)
	rows.Quadratic, rows.Linear, rows.Nonzeros, rows.Bandwidth, rows.LowRank = false, false, n*(n+1)/2, f.Dim-1, 0
	return rows
}

func (f *Function) usesDifferences() bool { return f.Hessian == nil && f.Product == nil }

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

// A userFunction joins an objective in Go to constraints that are formulas. The
// embedded evaluator has the rows, and an objective of zero.
type userFunction struct {
	*autodiff.Evaluator
	ctx  context.Context
	f    *Function
	box  *box
	sign float64
	rows bool

	typical []float64 // the length on which each variable is differenced near zero
	matrix  []float64 // the objective's Hessian at the point at
	at      []float64
	lower   autodiff.Sparse  // the objective's Hessian, as a band or a whole triangle
	hessian autodiff.Hessian // the Lagrangian's
	band    int              // of lower
	scratch [4][]float64
}

func newUserFunction(ctx context.Context, m *Model, formulas *autodiff.Evaluator) *userFunction {
	f := m.problem.Function.padded(m.program.Dim())
	u := &userFunction{Evaluator: formulas, ctx: ctx, f: f, box: &m.box, sign: 1, rows: len(m.rowLower) > 0, typical: m.start}
	if f.Maximize {
		u.sign = -1
	}
	for k := range u.scratch {
		u.scratch[k] = make([]float64, f.Dim)
	}
	return u
}

func (u *userFunction) Value(x []float64) float64 {
	if u.ctx.Err() != nil {
		return math.NaN()
	}
	return u.sign * u.f.Value(x)
}

func (u *userFunction) Gradient(g, x []float64) float64 {
	f := u.Value(x)
	if !ieee.Finite(f) {
		vec.Fill(g, math.NaN())
		return f
	}
	u.gradient(g, x)
	return f
}

func (u *userFunction) gradient(g, x []float64) {
	clear(g)
	u.f.Gradient(g, x)
	for i := range g {
		g[i] *= u.sign
	}
}

func (u *userFunction) Product(dst, x, v []float64, sigma float64, y []float64) {
	clear(dst)
	if u.rows && y != nil {
		u.Evaluator.Product(dst, x, v, 0, y)
	}
	if sigma != 0 {
		u.addProduct(dst, x, v, sigma)
	}
}

// Diagonal is exact on a small problem. On a large one it is a typical magnitude,
// which is all that scaling and preconditioning need.
func (u *userFunction) Diagonal(d, x []float64, sigma float64, y []float64) {
	clear(d)
	if u.rows && y != nil {
		u.Evaluator.Diagonal(d, x, 0, y)
	}
	if u.hasMatrix() {
		matrix := u.objectiveHessian(x)
		for i := range d {
			d[i] += sigma * matrix[i*len(d)+i]
		}
		return
	}
	ones, response := make([]float64, len(d)), make([]float64, len(d))
	vec.Fill(ones, 1)
	u.addResponse(response, x, ones)
	mean := 0.0
	for _, v := range response {
		mean += v / float64(len(d))
	}
	for i := range d {
		d[i] += sigma * mean
	}
}

func (u *userFunction) OffDiagonal(_, _, _ []float64, _ float64, _ []float64) bool { return false }

func (u *userFunction) ConvexOffDiagonal(_, _, _ []float64, _ float64, _ []float64) bool {
	return false
}

// Rounding cannot see inside the code. It assumes that the code is stable: its
// results are those of an x that is off by a few units in the last place.
func (u *userFunction) Rounding(gerr, x, dx []float64, sigma float64, y []float64) float64 {
	const slip = 4 * ieee.Epsilon
	ferr := 0.0
	if clear(gerr); u.rows && y != nil {
		ferr = u.Evaluator.Rounding(gerr, x, dx, 0, y)
	}
	if sigma == 0 {
		return ferr
	}
	g, doubt := make([]float64, len(x)), make([]float64, len(x))
	ferr += slip * math.Abs(sigma*u.Gradient(g, x))
	for i, v := range x {
		if doubt[i] = slip * math.Abs(v); dx != nil {
			doubt[i] += dx[i]
		}
		doubt[i] *= math.Abs(sigma)
		ferr += math.Abs(g[i]) * doubt[i]
	}
	if gerr != nil {
		u.addResponse(gerr, x, doubt)
		for i, v := range g {
			gerr[i] += slip * math.Abs(sigma*v)
		}
	}
	return ferr
}
