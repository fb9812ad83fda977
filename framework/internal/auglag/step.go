package auglag

import (
	"math"

	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/scale"
)

// Step passes an iterate of the inner method on to report, and tells whether the
// method should go on. gradient is that of s at x, or nil.
func (s *Subproblem) Step(x, gradient []float64, report Reporter) bool {
	if !s.goesOn() {
		return false
	}
	if s.strayed = !(s.gap(x) <= s.mostGap); s.strayed {
		return false
	}
	copy(s.last, x)
	// A fresh attempt keeps the run from taking a rising f for stagnation. Near
	// feasibility it would let the run prefer a round that merely missed by more.
	s.steps++
	if fresh := s.steps == 0 && s.round > 0; !fresh || s.gap(x) > 1e-5 {
		s.signal = report(s.withinBounds(x), s.multipliers, fresh)
	}
	if s.signal.Escape && s.outer.Better() == nil {
		s.signal.Escape = false
	}
	s.slope = s.scaledSlope(x, gradient)
	if s.steps == 0 || s.slope < s.leastSlope {
		s.leastSlope, s.leastAt = s.slope, s.steps
	}
	s.converged = s.slope <= s.tolerance
	return s.goesOn()
}

func (s *Subproblem) goesOn() bool {
	return !s.converged && !s.outOfPatience() && !s.strayed && s.signal == Signal{}
}

// Converged reports whether the inner method has solved this round closely enough.
func (s *Subproblem) Converged() bool { return s.converged }

// outOfPatience stops a slow method now and then, so that the multipliers can
// help it, and sooner if it only wanders near the limit of precision.
func (s *Subproblem) outOfPatience() bool {
	n := len(s.last)
	return s.steps >= 200+20*n || s.leastSlope < 1e-10 && s.steps-s.leastAt >= 10+n
}

// withinBounds returns x, moved on to each folded bound that it has crossed, or
// all but reached against the push of a multiplier.
func (s *Subproblem) withinBounds(x []float64) []float64 {
	copy(s.inside, x)
	for _, t := range s.terms[s.rows:] {
		switch j, near := t.variable, 1e-8*t.unit; {
		case x[j] < t.lower, t.w < 0 && x[j] < t.lower+near:
			s.inside[j] = t.lower
		case x[j] > t.upper, t.w > 0 && x[j] > t.upper-near:
			s.inside[j] = t.upper
		}
	}
	return s.inside
}

// scaledSlope returns the largest component of the projected gradient beyond its
// rounding error, in the units.
func (s *Subproblem) scaledSlope(x, g []float64) (slope float64) {
	if g == nil {
		g = s.gradient
		s.Gradient(g, x)
	}
	noise := s.inside
	vec.Fill(noise, 0)
	if s.tolerance < 1e-8 {
		s.Rounding(noise, x)
	}
	for j, gj := range g {
		held := s.lower != nil && (gj > 0 && x[j] <= s.lower[j] || gj < 0 && x[j] >= s.upper[j])
		if excess := math.Abs(gj) - 4*noise[j]; !held && excess > 0 {
			slope = max(slope, excess*scale.Of(x[j], s.unit[j])/s.fUnit)
		}
	}
	return slope
}
