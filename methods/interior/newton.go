package interior

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/internal/linalg/sparse"
)

// newton is the part of a solver that finds the search direction.
type newton struct {
	system    *system
	direction *step

	shift, slip float64 // δw and δc in the current factorisation
	lastShift   float64 // the last δw that was needed
	minShift    float64
	caution     float64 // δw is at least this times μ, which keeps restoration near its start
	indefinite  bool    // the Hessian has negative curvature along the constraints

	sigma, dual, terms, primal []float64
}

func (s *solver) allocateNewton() (err error) {
	size := s.n + s.m
	s.sigma, s.dual, s.terms = make([]float64, size), make([]float64, size), make([]float64, size)
	s.primal = make([]float64, s.m)
	s.direction, s.corrected = s.newStep(), s.newStep()
	s.system, err = s.newSystem(s.variables, s.rows, s.free)
	return err
}

// linearise evaluates the Hessian at the current point and factorises the Newton
// system.
func (s *solver) linearise() error {
	p := s.at
	h, err := s.problem.LagrangianHessian(p.v[:s.n], 1, p.y)
	if err != nil {
		return err
	}
	s.hessian = h
	s.reviewUnits()
	clear(s.sigma)
	for k, b := range s.sides {
		s.sigma[b.index] += p.z[k] / b.distance(p.v)
	}
	s.slip = 0
	return s.correctInertia()
}

// correctInertia factorises with the least regularisation, of a geometric
// sequence, that makes the direction one of descent (algorithm IC).
//
// Dependent rows leave zero pivots, which do no harm while the rows agree.
// findDirection asks for δc when they do not.
func (s *solver) correctInertia() error {
	s.shift, s.indefinite = s.minShift, false
	if s.shift < 1e-12 {
		s.shift = 0
	}
	// Without a floor, rounding errors would move x along flat directions.
	s.shift = max(s.shift, s.caution*max(s.mu/s.units.f, 1e-10))
	for first := true; s.shift < 1e40; first = false {
		inertia, err := s.system.factorize(s.at, s.hessian, s.sigma, s.shift, s.slip)
		switch {
		case errors.Is(err, sparse.ErrNotFinite) && s.hessian != nil:
			s.hessian = nil
			continue
		case errors.Is(err, sparse.ErrNotFinite):
			return errStuck
		case err != nil:
			return err
		case inertia.Positive == len(s.variables):
			if !first && s.shift > 0 {
				s.lastShift = s.shift
			}
			return nil
		}
		s.indefinite = s.indefinite || inertia.Negative > len(s.rows)
		if s.slip == 0 && (inertia.Positive > len(s.variables) || inertia.Zero == len(s.system.x) || s.shift > 1e4 && inertia.Zero > 0) {
			s.setSlip()
			continue
		}
		s.shift = s.nextShift()
	}
	return errStuck
}

func (s *solver) nextShift() float64 {
	switch {
	case s.lastShift == 0:
		return max(1e-4, 100*s.shift)
	case s.shift < s.lastShift/24:
		return max(1e-20, s.lastShift/3)
	}
	return 8 * s.shift
}

func (s *solver) setSlip() { s.slip = 1e-8 * math.Pow(s.mu/s.units.f, 0.25) }

// findDirection solves for the Newton step of the barrier problem.
func (s *solver) findDirection() error {
	s.setResiduals(s.mu)
	for s.system.solve(s.direction) > 1e-10 && s.slip == 0 && len(s.rows) > 0 {
		s.setSlip()
		if err := s.correctInertia(); err != nil {
			return err
		}
	}
	return nil
}

// setResiduals sets dual and primal for the barrier problem with the given μ.
func (s *solver) setResiduals(mu float64) {
	p := s.at
	s.lagrangianGradient(s.dual, p)
	for _, b := range s.sides {
		s.dual[b.index] += mu * b.slope(p.v)
	}
	for i := range s.primal {
		s.primal[i] = s.gap(p, i) - s.offset[i]*(mu/s.mu)
	}
}

// slope returns the derivative of the side's barrier term, for μ = 1.
func (b side) slope(v []float64) float64 { return b.sign * (b.damping - 1/b.distance(v)) }

// boundaryShare is τ: how much of the way to a bound one step may go.
func (s *solver) boundaryShare() float64 { return 1 - min(0.01, max(1e-10, s.mu/s.units.f)) }

// longestStep returns the greatest length, up to 1, that keeps d off the bounds and
// within a hundred units, past which no model of the functions can be trusted.
func (s *solver) longestStep(d *step) float64 {
	alpha, tau := 1.0, s.boundaryShare()
	for _, j := range s.variables {
		if move, most := math.Abs(d.v[j]), 100*max(s.units.v[j], math.Abs(s.at.v[j])); alpha*move > most {
			alpha = most / move
		}
	}
	for _, b := range s.sides {
		if approach, room := -b.sign*d.v[b.index], tau*b.distance(s.at.v); alpha*approach > room {
			alpha = room / approach
		}
	}
	return alpha
}

// moveMultipliers sets the multipliers of the trial point, which lies along d.
// Backtracking does not shorten their step: it often shows that the Hessian
// lacked the curvature which they bring.
func (s *solver) moveMultipliers(d *step) {
	from, to := s.at, s.trial
	floats.AddScaledTo(to.y, from.y, s.longestStep(d), d.y)
	length, tau := 1.0, s.boundaryShare()
	for k, b := range s.sides {
		z := from.z[k]
		dz := (s.mu-z*b.sign*d.v[b.index])/b.distance(from.v) - z
		if -length*dz > tau*z {
			length = -tau * z / dz
		}
		to.z[k] = dz
	}
	const spread = 1e10 // κΣ: how far z may stray from its value on the central path
	for k, b := range s.sides {
		central := s.mu / b.distance(to.v)
		to.z[k] = min(max(from.z[k]+length*to.z[k], central/spread), central*spread)
	}
}
