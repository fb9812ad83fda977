package newton

import (
	"context"
	"math"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

// A choleskySubproblem solves the subproblem roughly, by a few sparse
// factorisations of H + λD² (Moré and Sorensen 1983).
type choleskySubproblem struct {
	ctx    context.Context
	factor *sparse.Cholesky
	matrix sparse.Matrix
	low    sparse.LowRank
	scale  []float64
	held   []bool

	lambda   float64 // of the last step, where the next search begins
	concave  float64 // H + λD² is not positive definite up to this λ; negative if unknown
	negative []float64
	shift    []float64
	work     []float64

	// These hold H with the rows and columns of the held variables cleared.
	values  []float64
	columns [][]float64
}

func (s *choleskySubproblem) prepare(h *autodiff.Hessian, scale []float64, held []bool) error {
	s.matrix, s.low, s.scale, s.held = sparse.Matrix(h.Lower), sparse.LowRank{U: h.U, C: h.C}, scale, held
	s.concave = -1
	if s.factor == nil {
		analysis, err := sparse.Analyze(s.ctx, &s.matrix)
		if err != nil {
			return err
		}
		n := len(scale)
		s.factor, s.shift, s.work = sparse.NewCholesky(analysis), vec.Make[float64](n), vec.Make[float64](n)
	}
	if held != nil || !vec.Finite(s.matrix.Values) {
		s.mask()
	}
	return nil
}

// mask takes the held variables, and any infinite curvature, out of the matrix.
func (s *choleskySubproblem) mask() {
	s.values = append(s.values[:0], s.matrix.Values...)
	s.matrix.Values = s.values
	for i := range s.scale {
		index, values := s.matrix.Row(i)
		for k, j := range index {
			if !ieee.Finite(values[k]) || s.holds(i) || s.holds(int(j)) {
				values[k] = 0
			}
		}
		if s.holds(i) {
			values[len(values)-1] = s.scale[i] * s.scale[i]
		}
	}
	for k, column := range s.low.U {
		if k == len(s.columns) {
			s.columns = append(s.columns, make([]float64, len(column)))
		}
		s.free(s.columns[k], 1, column)
	}
	s.low.U = s.columns
}

func (s *choleskySubproblem) holds(i int) bool { return s.held != nil && s.held[i] }

// free sets dst to alpha·v on the variables that are not held, and to zero elsewhere.
func (s *choleskySubproblem) free(dst []float64, alpha float64, v []float64) {
	vec.Scale(dst, alpha, v)
	for i, held := range s.held {
		if held {
			dst[i] = 0
		}
	}
}

func (s *choleskySubproblem) minimise(d, g []float64, radius float64) shape {
	region := region{scale: s.scale}
	lambda := s.lambda / 10
	if lambda < 1e-4 {
		lambda = 0
	}
	length := 0.0
	for tries := 0; tries < 4; tries++ {
		if s.lambda = s.convexify(lambda); math.IsNaN(s.lambda) {
			s.lambda = 0
			clear(d)
			return shape{}
		}
		copy(d, g)
		s.solve(d)
		if length = region.norm(d); !(length > 1.3*radius) {
			break
		}
		// Newton's method on 1/|Dd| as a function of λ.
		vec.Mul(s.shift, s.scale, s.scale)
		vec.Mul(s.work, s.shift, d)
		s.solve(s.work)
		lambda = s.lambda - length*length/region.dot(s.work, d)*(length-radius)/radius
	}
	switch {
	case length > 1.3*radius:
		vec.Scale(d, radius/length, d)
	case s.concave > 1e-8 && length < radius/2:
		// The hard case: only negative curvature takes the step to the boundary.
		s.free(s.work, 1, g)
		reach := (radius - length) / region.norm(s.negative)
		vec.Axpy(d, -math.Copysign(reach, vec.Dot(s.work, s.negative)), s.negative, d)
	}
	return shape{convex: s.concave < 1e-10, interior: s.lambda <= 1e-10 && length <= 1.3*radius}
}

// convexify factorises for the first λ from lambda up that makes the matrix
// positive definite, and returns it. It returns NaN if there is none.
func (s *choleskySubproblem) convexify(lambda float64) float64 {
	for range 60 {
		if lambda <= s.concave {
			lambda = max(3*s.concave, 1e-12)
		}
		vec.Mul(s.shift, s.scale, s.scale)
		vec.Scale(s.shift, lambda, s.shift)
		ok, err := s.factor.Factorize(s.ctx, &s.matrix, s.shift, s.low)
		if ok {
			return lambda
		}
		if err != nil || !ieee.Finite(lambda) {
			break
		}
		s.concave = max(lambda, s.negativeCurvature())
	}
	return math.NaN()
}

// negativeCurvature keeps the direction at which the factorisation broke down,
// and returns minus its Rayleigh quotient.
func (s *choleskySubproblem) negativeCurvature() float64 {
	if s.negative == nil {
		s.negative = vec.Make[float64](len(s.scale))
	}
	s.factor.NegativeCurvature(s.negative)
	s.matrix.MulSym(s.work, s.negative)
	s.low.AddMul(s.work, s.negative)
	region := region{scale: s.scale}
	if bound := -vec.Dot(s.work, s.negative) / region.dot(s.negative, s.negative); ieee.Finite(bound) {
		return bound
	}
	return 0
}

func (s *choleskySubproblem) solve(v []float64) {
	s.free(v, -1, v)
	s.factor.Solve(v, v)
}
