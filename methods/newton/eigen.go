package newton

import (
	"math"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/linalg/dense"
)

// A subproblem minimises the quadratic model in the trust region, over the
// variables that are not held.
type subproblem interface {
	prepare(h *autodiff.Hessian, scale []float64, held []bool) error
	// minimise sets d to -(H+λD²)⁻¹g for the λ ≥ 0 that the radius calls for.
	minimise(d, g []float64, radius float64) shape
	// solve overwrites v with -(H+λD²)⁻¹v, for the same λ.
	solve(v []float64)
}

// A shape describes the model that a step came from.
type shape struct {
	convex   bool
	interior bool // the step is Newton's own, with λ = 0
}

// eigenLimit is the most variables for which the eigenvectors are affordable.
const eigenLimit = 40

// An eigenSubproblem solves the subproblem exactly, in the eigenvectors of D⁻¹HD⁻¹.
type eigenSubproblem struct {
	eigen   dense.Eigen
	matrix  []float64
	inverse []float64 // of D; zero for a held variable
	c       []float64 // a vector in the eigenvectors' terms
	shifted []float64 // the eigenvalues plus λ
}

func newEigenSubproblem(n int) *eigenSubproblem {
	memory := make([]float64, n*n+3*n)
	return &eigenSubproblem{matrix: memory[3*n:], inverse: memory[:n], c: memory[n : 2*n], shifted: memory[2*n : 3*n]}
}

func (s *eigenSubproblem) prepare(h *autodiff.Hessian, scale []float64, held []bool) error {
	n := len(scale)
	for i, d := range scale {
		if s.inverse[i] = 1 / d; held != nil && held[i] {
			s.inverse[i] = 0
		}
	}
	h.Dense(s.matrix)
	for i, a := range s.inverse {
		for j, b := range s.inverse {
			// An infinite curvature, as at the tip of a cone, tells nothing of the way on.
			if s.matrix[i*n+j] *= a * b; !ieee.Finite(s.matrix[i*n+j]) {
				s.matrix[i*n+j] = 0
			}
		}
	}
	s.eigen.Factorize(s.matrix, n)
	return nil
}

// analyse sets c to the scaled v in the eigenvectors' terms, and returns its length.
func (s *eigenSubproblem) analyse(v []float64) float64 {
	length := 0.0
	for j := range s.c {
		sum := 0.0
		for i, u := range s.eigen.Vector(j) {
			if s.inverse[i] != 0 {
				sum += u * s.inverse[i] * v[i]
			}
		}
		s.c[j], length = sum, max(length, math.Abs(sum))
	}
	return length
}

// synthesise sets v to the unscaled vector with the coefficients c.
func (s *eigenSubproblem) synthesise(v []float64) {
	clear(v)
	for j, c := range s.c {
		for i, u := range s.eigen.Vector(j) {
			v[i] += c * u * s.inverse[i]
		}
	}
}

func (s *eigenSubproblem) minimise(d, g []float64, radius float64) shape {
	values, length := s.eigen.Values, s.analyse(g)
	doubt := 4e-16 * max(-values[0], values[len(values)-1])
	least := 0.0 // the least λ that makes the model convex
	if values[0] < -8*doubt {
		least = -values[0]
	}
	for j, value := range values {
		// Along a null direction, a slope of rounding error would give a long step.
		if s.shifted[j] = max(value+least, doubt, 1e-300); math.Abs(value) <= 8*doubt && math.Abs(s.c[j]) <= 1e-14*length {
			s.c[j], s.shifted[j] = 0, math.Inf(1)
		}
	}
	extra := s.secularRoot(radius, length)
	reached := 0.0
	for j := range s.c {
		s.shifted[j] += extra
		s.c[j] /= -s.shifted[j]
		reached += (s.c[j] / radius) * (s.c[j] / radius)
	}
	if least > 0 && extra == 0 { // the hard case: the gradient has no part in the lowest mode
		s.c[0] = math.Copysign(math.Hypot(s.c[0], radius*math.Sqrt(max(0, 1-reached))), s.c[0])
		s.shifted[0] = math.Inf(1)
	}
	s.synthesise(d)
	return shape{convex: least == 0, interior: least == 0 && extra == 0}
}

// secularRoot returns the further shift that makes the step as long as the
// radius, or zero if it is shorter already. Newton's method on 1/|d| rises to the
// root from below (Hebden 1973).
func (s *eigenSubproblem) secularRoot(radius, length float64) float64 {
	extra := 0.0
	if length == 0 {
		return extra
	}
	for j, c := range s.c {
		extra = max(extra, math.Abs(c)/radius-s.shifted[j])
	}
	for range 50 {
		sum, slope := 0.0, 0.0
		for j, c := range s.c {
			part := c / radius / (s.shifted[j] + extra)
			sum, slope = sum+part*part, slope+part*part/(s.shifted[j]+extra)
		}
		if !(sum > 1.02) {
			break
		}
		extra += (math.Sqrt(sum) - 1) * sum / slope
	}
	return extra
}

func (s *eigenSubproblem) solve(v []float64) {
	s.analyse(v)
	for j := range s.c {
		s.c[j] /= -s.shifted[j]
	}
	s.synthesise(v)
}
