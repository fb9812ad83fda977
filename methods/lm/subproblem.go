package lm

import (
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/lsq"
)

// dependent is the relative size below which a pivot of R is rounding error.
const dependent = 1e-14

// A subproblem minimises ‖Rp + q‖ over a ball and a box, in scaled variables.
type subproblem struct {
	lower, upper []float64 // of p; nil without bounds
	held         []bool    // the variables that stay on a bound
	lambda       float64   // the damping of the last step

	restricted, damped *lsq.Triangle
	scratch, work      []float64
}

func newSubproblem(n int, bounded bool) *subproblem {
	s := &subproblem{held: make([]bool, n), damped: lsq.NewTriangle(n), work: make([]float64, n)}
	s.scratch = make([]float64, s.damped.Size())
	if bounded {
		s.lower, s.upper, s.restricted = make([]float64, n), make([]float64, n), lsq.NewTriangle(n)
	}
	return s
}

// holdBlocked holds the variables that the gradient g presses against a bound.
func (s *subproblem) holdBlocked(g []float64) {
	for j := range s.lower {
		s.held[j] = s.lower[j] >= 0 && g[j] >= 0 || s.upper[j] <= 0 && g[j] <= 0
	}
}

// solve sets p to the step for the model, of length radius at most.
func (s *subproblem) solve(p []float64, model *lsq.Triangle, g []float64, radius float64) {
	s.holdBlocked(g)
	clear(p)
	s.findDamping(p, s.restrict(model, p), g, radius)
	if s.lower != nil {
		s.bend(p, model)
	}
}

// restrict returns the model with the held variables fixed at their values in p.
func (s *subproblem) restrict(model *lsq.Triangle, p []float64) *lsq.Triangle {
	if !slices.Contains(s.held, true) {
		return model
	}
	n := model.Dim()
	s.damped.Copy(model)
	for j, held := range s.held {
		for i := 0; held && i <= j; i++ {
			row := s.damped.Row(i)
			row[n], row[j] = row[n]+row[j]*p[j], 0
		}
	}
	s.restricted.Reset()
	s.restricted.Merge(s.damped, s.scratch)
	return s.restricted
}

// step sets p to the minimiser of ‖Rp + q‖² + λ‖p‖², and returns its length.
func (s *subproblem) step(p []float64, model *lsq.Triangle, lambda float64) float64 {
	s.damped.Copy(model)
	if lambda > 0 {
		s.damped.Damp(math.Sqrt(lambda), s.scratch)
	}
	s.damped.Pin(dependent, s.scratch)
	s.damped.Minimizer(p)
	return vec.Norm(p)
}

// findDamping finds the λ whose step is within a tenth of the radius, by Newton's
// method on 1/‖p(λ)‖, which is almost linear (Hebden, Moré).
func (s *subproblem) findDamping(p []float64, model *lsq.Triangle, g []float64, radius float64) {
	last, low, high := s.lambda, 0.0, vec.Norm(g)/radius
	s.lambda = 0
	for try := 0; ; try++ {
		length := s.step(p, model, s.lambda)
		if length <= 1.1*radius && (s.lambda == 0 || length >= 0.9*radius) || try == 30 {
			return
		}
		if length < radius {
			high = s.lambda
		} else {
			low = s.lambda
		}
		vec.Scale(s.work, 1/length, p)
		s.damped.SolveTransposed(s.work)
		next := s.lambda + (length/radius-1)/vec.Dot(s.work, s.work)
		if try == 0 && last < high {
			next = max(next, last)
		}
		if !(low < next && next < high) {
			next = max(1e-3*high, math.Sqrt(low)*math.Sqrt(high))
		}
		s.lambda = next
	}
}

// bend keeps p in the box. It goes towards p as far as the first bound, holds
// that variable there, and solves again for the others, so the model only falls.
func (s *subproblem) bend(p []float64, model *lsq.Triangle) {
	reached := s.work
	clear(reached)
	for {
		first, fraction, edge := -1, 1.0, 0.0
		for j, target := range p {
			bound := min(max(target, s.lower[j]), s.upper[j])
			if t := (bound - reached[j]) / (target - reached[j]); !s.held[j] && bound != target && t <= fraction {
				first, fraction, edge = j, t, bound
			}
		}
		if first < 0 {
			return
		}
		for j := range p {
			reached[j] += fraction * (p[j] - reached[j])
		}
		reached[first], s.held[first] = edge, true
		s.step(p, s.restrict(model, reached), s.lambda)
		for j, held := range s.held {
			if held {
				p[j] = reached[j]
			}
		}
	}
}

// solveAgain replaces v by (RᵀR + λI)⁻¹v, for the variables and the λ of the
// last step.
func (s *subproblem) solveAgain(v []float64) {
	for j, held := range s.held {
		if held {
			v[j] = 0
		}
	}
	s.damped.SolveTransposed(v)
	s.damped.Solve(v)
}
