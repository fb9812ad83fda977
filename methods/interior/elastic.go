package interior

import (
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

// An elastic is the problem of least violation. Each row gets a variable w that
// takes up its violation, in the row's unit:
//
//	minimise ½ w'w  subject to  lower ≤ c(x) - unit·w ≤ upper
//
// The paper minimises the sum of |w|. Squares need no further bounds, and share
// the violation among all the constraints in a conflict.
type elastic struct {
	outer    *solver
	f        float64 // the user's function at the last point evaluated
	jacobian autodiff.Sparse
	hessian  autodiff.Hessian
}

func newElastic(s *solver) *elastic {
	e := &elastic{outer: s}
	size := s.n + s.m
	e.jacobian = autodiff.Sparse{Rows: s.m, Cols: size, Start: make([]int32, 1, s.m+1)}
	for i := range s.m {
		index, _ := s.at.jacobian.Row(i)
		e.jacobian.Index = append(append(e.jacobian.Index, index...), int32(s.n+i))
		e.jacobian.Start = append(e.jacobian.Start, int32(len(e.jacobian.Index)))
	}
	lower := autodiff.Sparse{Rows: size, Cols: size, Start: slices.Clone(s.pattern.Start), Index: slices.Clone(s.pattern.Index)}
	for j := s.n; j < size; j++ {
		lower.Index = append(lower.Index, int32(j))
		lower.Start = append(lower.Start, int32(len(lower.Index)))
	}
	e.hessian.Lower = lower
	return e
}

// newSolver returns a solver with the outer one's bounds, and only its rows.
func (e *elastic) newSolver() *solver {
	s := e.outer
	sides := func(all []float64, sign int) (variables, rows []float64) {
		rows = slices.Repeat([]float64{math.Inf(sign)}, s.m)
		variables = slices.Concat(all[:s.n], rows)
		for _, i := range s.rows {
			rows[i] = all[s.n+int(i)]
		}
		return variables, rows
	}
	lower, rowLower := sides(s.lower, -1)
	upper, rowUpper := sides(s.upper, 1)
	return newSolver(s.ctx, e, lower, upper, rowLower, rowUpper, s.n+s.m)
}

// start places the solver r at the outer solver's point, where its rows hold.
func (e *elastic) start(r *solver) error {
	s := e.outer
	x := make([]float64, s.n+s.m)
	copy(x, s.at.v[:s.n])
	for _, i := range s.rows {
		x[s.n+int(i)] = s.residual(s.at, int(i)) / s.units.row(int(i))
	}
	largest := vec.NormInf(x[s.n:])
	if err := r.prepare(x); err != nil {
		return err
	}
	copy(r.at.v[r.n:], s.at.v[s.n:])
	copy(r.units.floor, s.units.floor)
	for i := range s.m {
		r.units.floor[s.n+i] = min(1, largest)
	}
	r.measure(&r.units, r.at, nil, 0)
	r.caution = 1 / math.Sqrt(min(1, largest))
	return r.begin(0.01 * r.units.f / float64(max(1, len(r.sides))))
}

// Value is NaN where f is, since the outer solver could not go on from there.
func (e *elastic) Value(x []float64) float64 {
	n := e.outer.n
	if e.f = e.outer.problem.Value(x[:n]); !ieee.Finite(e.f) {
		return math.NaN()
	}
	return vec.Dot(x[n:], x[n:]) / 2
}

func (e *elastic) Gradient(g, x []float64) float64 {
	n := e.outer.n
	clear(g[:n])
	copy(g[n:], x[n:])
	return e.Value(x)
}

func (e *elastic) Rounding(_, _ []float64) float64 { return 0 }

func (e *elastic) Constraints(c, x []float64) {
	s := e.outer
	s.problem.Constraints(c, x[:s.n])
	for i, w := range x[s.n:] {
		c[i] -= s.units.row(i) * w
	}
}

func (e *elastic) Jacobian(x []float64) *autodiff.Sparse {
	s := e.outer
	j := s.problem.Jacobian(x[:s.n])
	values := e.jacobian.Values[:0]
	for i := range s.m {
		values = append(append(values, j.Values[j.Start[i]:j.Start[i+1]]...), -s.units.row(i))
	}
	e.jacobian.Values = values
	return &e.jacobian
}

func (e *elastic) LagrangianHessian(x []float64, sigma float64, y []float64) (*autodiff.Hessian, error) {
	s := e.outer
	h, err := s.problem.LagrangianHessian(x[:s.n], 0, y)
	if err != nil {
		return nil, err
	}
	values := append(e.hessian.Lower.Values[:0], h.Lower.Values...)
	for range s.m {
		values = append(values, sigma)
	}
	e.hessian.Lower.Values, e.hessian.C = values, h.C
	for len(e.hessian.U) < len(h.U) {
		e.hessian.U = append(e.hessian.U, make([]float64, s.n+s.m))
	}
	e.hessian.U = e.hessian.U[:len(h.U)]
	for k, u := range h.U {
		copy(e.hessian.U[k], u)
	}
	return &e.hessian, nil
}
