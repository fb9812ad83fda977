package newton

import (
	"math"

	"github.com/optd-go/optd/internal/compute/ieee"
)

// A region is the ellipsoid |Dd| ≤ radius in which the model is trusted.
type region struct {
	scale  []float64 // D
	radius float64   // zero until the first step sets it
}

func (r *region) norm(v []float64) float64 { return math.Sqrt(r.dot(v, v)) }

func (r *region) dot(u, v []float64) float64 {
	sum := 0.0
	for i, d := range r.scale {
		sum += (d * u[i]) * (d * v[i])
	}
	return sum
}

// size returns the length on which variable i is taken to matter.
func (s *solver) size(i int) float64 {
	if start := s.task.Start[i]; start != 0 {
		return max(math.Abs(s.x[i]), 0.1*math.Abs(start))
	}
	return max(math.Abs(s.x[i]), 1)
}

// rescale sets D² to the Hessian's diagonal plus a term that dies away with the
// gradient. That term holds each variable to a move of about its own size, which
// keeps the early steps off plateaus. No entry falls faster than by the factor of
// Dennis, Gay and Welsch (1981), so that an inflection does not open the region.
func (s *solver) rescale() {
	const restraint, memory = 10, 0.6
	s.hessian.Diagonal(s.work)
	slope, curvature := 0.0, 0.0 // the most that any variable's size changes f by each
	for i, g := range s.g {
		if !ieee.Finite(s.work[i]) {
			s.work[i] = 0
		}
		if size := s.size(i); ieee.Finite(g) && !s.holds(i) {
			slope, curvature = max(slope, math.Abs(g)*size), max(curvature, math.Abs(s.work[i])*size*size)
		}
	}
	for i, h := range s.work {
		size := s.size(i)
		d := max(math.Sqrt(math.Abs(h)+restraint*slope/size/size), memory*s.scale[i])
		if !(d > 1e-150 && ieee.Finite(d)) {
			d = min(max(math.Sqrt(curvature), 1e-100), 1e100) / size
		}
		s.scale[i] = d
	}
}

// firstRadius admits a step some times as long as the gradient suggests.
func (s *solver) firstRadius() float64 {
	gradient := 0.0
	for i, d := range s.scale {
		if !s.holds(i) {
			gradient = math.Hypot(gradient, s.g[i]/d)
		}
	}
	trust := 3.0
	if s.subproblem.minimise(s.d, s.g, 1e3*gradient).convex {
		if trust = 30; s.task.Structure.Quadratic {
			trust = 1e12 // the model is exact
		}
	}
	if radius := max(trust*gradient, 0.03*s.norm(s.x)); radius > 0 {
		return radius
	}
	return 1
}

// resize updates the radius, and the allowed stretch, after a trial.
func (s *solver) resize(t trial) {
	switch {
	case t.stretched && !(t.ratio > enough):
		s.stretch = 1 // try the plain step before blaming the model
	case !(t.ratio > enough):
		s.radius = 0.3 * min(s.radius, t.length)
	case t.ratio < 0.25:
		s.radius = 0.5 * t.length
	case t.ratio > 0.75:
		s.radius = max(s.radius, 3*t.length)
	}
	if t.ratio > 1 && (t.stretched || s.stretch < firstStretch) {
		s.stretch = min(2*s.stretch, mostStretch)
	}
}
