package interior

import (
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

const epsilon = ieee.Epsilon

// A problem is the part of a run that the solver evaluates. Restoration puts a
// problem of its own in the place of the user's.
type problem interface {
	Value(x []float64) float64
	Gradient(g, x []float64) float64
	Constraints(c, x []float64)
	Jacobian(x []float64) *autodiff.Sparse
	LagrangianHessian(x []float64, sigma float64, y []float64) (*autodiff.Hessian, error)
	Rounding(gerr, x []float64) float64
}

// A side is one finite bound on a variable or a slack that is free to move.
type side struct {
	index   int
	sign    float64 // 1 for a lower bound, -1 for an upper one
	bound   float64
	damping float64 // the slope that keeps the barrier from pushing a lone side's variable to infinity
}

func (b side) distance(v []float64) float64 { return b.sign * (v[b.index] - b.bound) }

// A point is a primal-dual iterate with the functions' values there.
type point struct {
	v []float64 // the variables, then a slack for each row; an equality's is fixed
	y []float64 // the rows' multipliers
	z []float64 // the sides' multipliers

	f float64
	c []float64

	g        []float64
	jacobian sparse.Matrix
	noise    []float64 // the rounding error of each row
}

func (s *solver) newPoint() *point {
	return &point{
		v: make([]float64, s.n+s.m), y: make([]float64, s.m), z: make([]float64, len(s.sides)),
		c: make([]float64, s.m), g: make([]float64, s.n), noise: make([]float64, s.m),
		jacobian: sparse.Matrix{Cols: s.n},
	}
}

func (p *point) clone() *point {
	q := &point{
		v: slices.Clone(p.v), y: slices.Clone(p.y), z: slices.Clone(p.z),
		f: p.f, c: slices.Clone(p.c), g: slices.Clone(p.g), noise: slices.Clone(p.noise),
	}
	q.setJacobian(&p.jacobian)
	return q
}

// setJacobian copies the values of j, and shares its pattern.
func (p *point) setJacobian(j *sparse.Matrix) {
	values := append(p.jacobian.Values[:0], j.Values...)
	p.jacobian = *j
	p.jacobian.Values = values
}

// evaluate computes f, its gradient and c at p, and reports whether f and c are
// finite.
func (s *solver) evaluate(p *point) bool {
	x := p.v[:s.n]
	if !vec.Finite(p.v) {
		return false
	}
	p.f = s.problem.Gradient(p.g, x)
	if s.m > 0 {
		s.problem.Constraints(p.c, x)
	}
	return ieee.Finite(p.f) && vec.Finite(p.c)
}

// differentiate adds the Jacobian to an evaluated p, and reports whether the first
// derivatives are finite for the variables that are free.
func (s *solver) differentiate(p *point, free []bool) bool {
	x := p.v[:s.n]
	ok := true
	for j, g := range p.g {
		ok = ok && (ieee.Finite(g) || !free[j])
	}
	if s.m == 0 {
		return ok
	}
	p.setJacobian((*sparse.Matrix)(s.problem.Jacobian(x)))
	for i := range s.m {
		index, values := p.jacobian.Row(i)
		terms := math.Abs(p.c[i])
		for k, j := range index {
			if ieee.Finite(values[k]) {
				terms += math.Abs(values[k] * x[j])
			} else {
				values[k], ok = 0, ok && !free[j]
			}
		}
		p.noise[i] = 2 * epsilon * terms
	}
	return ok
}

// gap returns c - s for row i.
func (s *solver) gap(p *point, i int) float64 { return p.c[i] - p.v[s.n+i] }

// residual returns how far row i is from what the barrier problem asks.
func (s *solver) residual(p *point, i int) float64 { return s.gap(p, i) - s.offset[i] }

// violation returns the sum and the greatest of the rows' residuals, in their
// units and beyond the rounding errors at the current point.
func (s *solver) violation(p *point) (sum, most float64) {
	for _, i := range s.rows {
		if r := (math.Abs(s.residual(p, int(i))) - s.at.noise[i]) / s.units.row(int(i)); r > 0 {
			sum += r
			most = max(most, r)
		}
	}
	return sum, most
}

// barrier returns the barrier function at p.
func (s *solver) barrier(p *point) float64 {
	sum := 0.0
	for _, b := range s.sides {
		d := b.distance(p.v)
		sum += b.damping*d - math.Log(d/s.units.v[b.index])
	}
	return p.f + s.mu*sum
}

// lagrangianGradient sets dst to the gradient of f + y'(c - s).
func (s *solver) lagrangianGradient(dst []float64, p *point) {
	copy(dst, p.g)
	p.jacobian.AddMulTrans(dst, p.y)
	for i, y := range p.y {
		dst[s.n+i] = -y
	}
}

// gradientTerms sets dst to the sum of the magnitudes of the terms in each
// component of the Lagrangian's gradient.
func (s *solver) gradientTerms(dst []float64, p *point) {
	for j, g := range p.g {
		dst[j] = math.Abs(g)
	}
	for i, y := range p.y {
		index, values := p.jacobian.Row(i)
		for k, j := range index {
			dst[j] += math.Abs(values[k] * y)
		}
		dst[s.n+i] = math.Abs(y)
	}
}
