package interior

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/internal/compute/ieee"
)

// leaveSaddle steps along negative curvature if the current point solves the
// barrier problem without minimising it. Newton's steps alone never leave a line
// of symmetry.
func (s *solver) leaveSaddle() (moved bool, err error) {
	const maxSteps = 200
	if !s.indefinite || s.escapes >= maxSteps || s.optimalityError() > s.tolerance() && !s.negligible {
		return false, nil
	}
	d := s.direction
	curvature := s.negativeCurvature(d)
	if !(curvature < -1e-12*s.units.f) {
		return false, nil
	}
	s.setResiduals(s.mu)
	slope := 0.0
	for j, free := range s.free {
		if free {
			slope += s.dual[j] * d.v[j]
		}
	}
	if slope > 0 {
		floats.Scale(-1, d.v)
	}
	if math.Abs(slope) > -curvature*1e-3 {
		return false, nil // the Newton step leaves by itself
	}
	// The Lagrangian falls as the curvature says, although the step leaves the
	// constraints to second order.
	clear(d.y)
	before := s.barrierLagrangian(s.at)
	theta, _ := s.violation(s.at)
	for alpha := min(0.5, 0.9*s.longestStep(d)); alpha > 1e-6; alpha /= 2 {
		if !s.try(d, alpha) || s.barrierLagrangian(s.trial) > before+0.1*alpha*alpha*curvature {
			continue
		}
		if after, _ := s.violation(s.trial); after <= theta+0.1*alpha*float64(s.m) && s.accept(d) {
			s.escapes++
			s.negligible = false
			s.resetFilter()
			return true, nil
		}
	}
	return false, s.ctx.Err()
}

func (s *solver) barrierLagrangian(p *point) float64 {
	sum := s.barrier(p)
	for i, y := range s.at.y {
		sum += y * s.residual(p, i)
	}
	return sum
}

// negativeCurvature seeks the direction of least curvature along the constraints,
// by inverse iteration with the regularised system. It scales d to one unit in
// its largest component, and returns d'(W + Σ)d.
func (s *solver) negativeCurvature(d *step) float64 {
	u := &s.units
	random := rand.New(rand.NewPCG(1, uint64(s.escapes)))
	for j, unit := range u.v {
		d.v[j] = random.NormFloat64() * unit
	}
	clear(s.primal)
	curvature, rayleigh := 0.0, math.Inf(1)
	for range 50 {
		for j, unit := range u.v {
			s.dual[j] = -d.v[j] / unit * (u.f / unit)
		}
		s.system.solve(d)
		// With K d = b, the curvature is b'd less the regularisation's part.
		var work, square, largest float64
		for j, unit := range u.v {
			scaled := d.v[j] / unit
			work -= s.dual[j] * d.v[j]
			square += scaled * scaled
			largest = max(largest, math.Abs(scaled))
		}
		floats.Scale(1/largest, d.v)
		previous := rayleigh
		rayleigh = work/square - s.shift*u.f
		curvature = rayleigh * square / largest / largest
		if rayleigh < 0 && rayleigh > 1.01*previous || !ieee.Finite(rayleigh) {
			break
		}
	}
	return curvature
}
