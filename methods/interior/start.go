package interior

import (
	"errors"
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

// prepare evaluates the problem at x, and lays out its rows, sides and units.
func (s *solver) prepare(x []float64) error {
	s.at = s.newPoint()
	p := s.at
	copy(p.v, x)
	if !s.evaluate(p) {
		return errStuck
	}
	s.differentiate(p, s.free)
	s.listRowsAndSides()
	p.z = make([]float64, len(s.sides))
	s.resetSlacks(p)
	h, err := s.problem.LagrangianHessian(x, 1, p.y)
	if err != nil {
		return err
	}
	s.pattern = sparse.Matrix(h.Lower)
	s.chooseFloors(p, h)
	s.measure(&s.units, p, h, math.Inf(1))
	s.trial = s.newPoint()
	return s.allocateNewton()
}

// listRowsAndSides leaves out the rows that no step can change or break.
func (s *solver) listRowsAndSides() {
	for i := range s.m {
		index, _ := s.at.jacobian.Row(i)
		lower, upper := s.lower[s.n+i], s.upper[s.n+i]
		if slices.ContainsFunc(index, func(j int32) bool { return s.free[j] }) && (ieee.Finite(lower) || ieee.Finite(upper)) {
			s.rows = append(s.rows, int32(i))
			s.free[s.n+i] = upper-lower > 16*epsilon*min(math.Abs(lower), math.Abs(upper))
		}
	}
	for j, free := range s.free {
		if free && ieee.Finite(s.lower[j]) {
			s.sides = append(s.sides, side{index: j, sign: 1, bound: s.lower[j]})
		}
		if free && ieee.Finite(s.upper[j]) {
			s.sides = append(s.sides, side{index: j, sign: -1, bound: s.upper[j]})
		}
	}
}

// resetSlacks puts each slack as near to its row as its bounds allow.
func (s *solver) resetSlacks(p *point) { vec.Clamp(p.v[s.n:], p.c, s.lower[s.n:], s.upper[s.n:]) }

// pushInside keeps v[from:to] at least a share of a unit, or of the range, from
// the bounds.
func (s *solver) pushInside(v []float64, from, to int, share float64) {
	for _, b := range s.sides {
		if j := b.index; from <= j && j < to {
			if least := min(share*s.units.v[j], min(share, 0.25)*(s.upper[j]-s.lower[j])); b.distance(v) < least {
				v[j] = b.bound + b.sign*least
			}
			b.keepInside(v)
		}
	}
}

// keepInside undoes a rounding that left v on the bound or past it.
func (b side) keepInside(v []float64) {
	if b.distance(v) <= 0 {
		v[b.index] = b.bound + b.sign*max(epsilon*math.Abs(b.bound), 1e-150)
	}
}

// moveInside moves the current point off its bounds, by less than share if the
// functions are undefined that far away.
func (s *solver) moveInside(share float64) bool {
	for push := share; push > 1e-14; push /= 100 {
		p := s.trial
		copy(p.v, s.at.v)
		s.pushInside(p.v, 0, s.n, push)
		if s.evaluate(p) && s.differentiate(p, s.free) {
			s.at, s.trial = p, s.at
			s.resetSlacks(p)
			h, _ := s.problem.LagrangianHessian(p.v[:s.n], 1, p.y) // a failure comes again at the first step
			s.measure(&s.units, p, h, math.Inf(1))
			s.pushInside(p.v, s.n, s.n+s.m, share*10)
			return true
		}
	}
	return false
}

// begin starts a barrier problem at the current point, with multipliers that
// suit it.
func (s *solver) begin(mu float64) error {
	s.mu, s.leastError, s.stride = mu, math.Inf(1), 1
	s.setDamping(3)
	s.startFilter()
	return s.estimateMultipliers()
}

// estimateMultipliers sets z as on the central path, and y by least squares, or
// to zero if that gives values too large to trust.
func (s *solver) estimateMultipliers() error {
	p, u := s.at, &s.units
	for k, b := range s.sides {
		p.z[k] = s.mu / b.distance(p.v)
	}
	clear(p.y)
	if len(s.rows) == 0 {
		return nil
	}
	s.lagrangianGradient(s.dual, p)
	for k, b := range s.sides {
		s.dual[b.index] -= b.sign * p.z[k]
	}
	if _, err := s.system.factorize(p, nil, nil, 1, 1e-14); err != nil {
		if errors.Is(err, sparse.ErrNotFinite) {
			return nil
		}
		return err
	}
	clear(s.primal)
	s.system.solve(s.direction)
	for i, y := range s.direction.y {
		if !(math.Abs(y)*u.row(i) <= (1e3+10*float64(s.m))*u.f) {
			return nil
		}
	}
	copy(p.y, s.direction.y)
	return nil
}
