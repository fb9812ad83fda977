package interior

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

// search is the part of a solver that decides how far to step.
type search struct {
	corrected  *step
	shortened  int     // successive steps that were cut back
	stride     float64 // the share of the last direction that the bounds allowed
	negligible bool    // the last step changed nothing beyond rounding
	watch      *watchdog
}

// A watchdog remembers the point from which a full step was taken on trust.
type watchdog struct {
	from *point
	reference
	steps int
}

// lineSearch moves to an acceptable point along the direction, if there is one.
func (s *solver) lineSearch() bool {
	d := s.direction
	if !vec.Finite(d.v) || !vec.Finite(d.y) {
		return false
	}
	const watchAfter = 10
	if (s.watch != nil || s.shortened >= watchAfter) && s.trustFullStep(s.reference(), s.longestStep(d)) {
		return true
	}
	longest := s.longestStep(d)
	if s.isTiny(d, 1) {
		s.negligible = true
		return s.try(d, longest) && s.accept(d)
	}
	r := s.reference()
	s.filter.refused = false
	for alpha := longest; alpha > 0 && s.ctx.Err() == nil; alpha /= 2 {
		first := alpha == longest
		if !first && (alpha < s.shortestStep(r) || s.isTiny(d, alpha)) {
			break
		}
		if taken, m := s.attempt(&r, alpha, first); taken != nil && s.accept(taken) {
			s.stride = longest
			s.record(r, m, alpha, !first)
			s.adaptShift(alpha, longest)
			return true
		}
	}
	return false
}

// attempt tries the step alpha and, if it is the first, its corrections. It
// returns the step to an acceptable trial point, or nil.
func (s *solver) attempt(r *reference, alpha float64, first bool) (*step, merit) {
	if !s.try(s.direction, alpha) {
		return nil, merit{}
	}
	m := s.merit(s.trial)
	if first && -r.slope < 1e-3 && !s.improves(*r, m, alpha) {
		// So small a gain may be hidden by cancellation within f.
		r.noise = maxFinite(r.noise, 2*s.problem.Rounding(nil, s.at.v[:s.n])/s.units.f)
	}
	progress := s.improves(*r, m, alpha) && !s.overreaches(*r, m)
	if progress && !s.filter.forbids(m, r.noise) {
		return s.direction, m
	}
	s.filter.refused = progress
	if first && m.theta >= r.theta && m.theta > 0 {
		if m, ok := s.correct(*r, m, alpha); ok {
			return s.corrected, m
		}
	}
	return nil, merit{}
}

// adaptShift acts as a trust region. After a step that had to be cut hard, it asks
// for a regularisation that would have given a step of about that length.
func (s *solver) adaptShift(alpha, longest float64) {
	if alpha == longest {
		s.minShift /= 100
	}
	if alpha > longest*0.1 {
		return
	}
	var work, square float64
	for _, j := range s.variables {
		d := s.direction.v[j]
		work += s.dual[j] * d
		square += d / s.units.v[j] * d / s.units.v[j]
	}
	if shift := math.Abs(work) / s.units.f / (alpha * square); ieee.Finite(shift) {
		s.minShift = max(s.minShift, min(shift, 1e6))
	}
}

// record updates the filter and the counters after a step from r to m.
func (s *solver) record(r reference, m merit, alpha float64, shortened bool) {
	s.negligible = math.Abs(m.phi-r.phi) <= r.noise && math.Abs(m.theta-r.theta) <= 1e-13+1e-9*r.theta
	if !s.seeksDescent(r, alpha) || !armijo(r, m, alpha) {
		s.filter.forbid(r.merit)
	}
	if s.shortened++; !shortened {
		s.shortened = 0
	}
	f := &s.filter
	if f.blocked++; !f.refused {
		f.blocked = 0
	}
	// Old entries can bar the way to a solution for good.
	if f.blocked >= 5 && f.resets < 5 {
		f.resets++
		f.thetaMax = max(f.thetaMax/10, 10*m.theta)
		s.resetFilter()
	}
}

// correct tries second-order corrections to the refused trial point m, which
// bend the step back towards curved constraints.
func (s *solver) correct(r reference, m merit, alpha float64) (reached merit, ok bool) {
	const maxSOC, kappaSOC = 4, 0.99
	length := alpha
	for range maxSOC {
		for i, h := range s.primal {
			s.primal[i] = length*h + s.residual(s.trial, i)
		}
		s.system.solve(s.corrected)
		length = s.longestStep(s.corrected)
		if !s.try(s.corrected, length) {
			break
		}
		previous := m.theta
		if m = s.merit(s.trial); s.improves(r, m, alpha) && !s.overreaches(r, m) && !s.filter.forbids(m, r.noise) {
			return m, true
		}
		if m.theta > kappaSOC*previous {
			break
		}
	}
	return m, false
}

// trustFullStep is the watchdog. After many shortened steps it takes a few full
// ones unchecked, and goes back if they do not end up improving on where they
// began.
func (s *solver) trustFullStep(r reference, alpha float64) bool {
	if s.watch == nil {
		r.slope *= alpha
		s.watch = &watchdog{from: s.at.clone(), reference: r}
	}
	w := s.watch
	if s.shortened = 0; s.try(s.direction, alpha) {
		m := s.merit(s.trial)
		better := s.improves(w.reference, m, 1) && !s.filter.forbids(m, w.noise)
		if w.steps++; (better || w.steps <= 3 && m.theta <= s.filter.thetaMax) && s.accept(s.direction) {
			if s.negligible = false; better {
				s.watch = nil
				s.record(w.reference, m, 1, false)
			}
			return true
		}
	}
	s.at, s.watch = w.from, nil
	if s.linearise() != nil || s.findDirection() != nil {
		clear(s.direction.v)
	}
	return false
}

// isTiny reports whether alpha·d is lost in rounding the variables.
func (s *solver) isTiny(d *step, alpha float64) bool {
	for j, v := range s.at.v {
		if alpha*math.Abs(d.v[j]) > 10*epsilon*math.Abs(v)+1e-30*s.units.v[j] {
			return false
		}
	}
	return true
}

// try evaluates the trial point alpha along d.
func (s *solver) try(d *step, alpha float64) bool {
	floats.AddScaledTo(s.trial.v, s.at.v, alpha, d.v)
	for _, b := range s.sides {
		b.keepInside(s.trial.v)
	}
	if !s.evaluate(s.trial) {
		return false
	}
	s.followRows(s.trial, 1)
	return true
}

// followRows moves each slack on to its row where that leaves it more than a share
// of its distance from its bounds. With a share of 1, both θ and φ fall.
func (s *solver) followRows(p *point, share float64) {
	for _, i := range s.rows {
		j := s.n + int(i)
		room := func(v float64) float64 { return min(v-s.lower[j], s.upper[j]-v) }
		if c := p.c[i] - s.offset[i]; s.free[j] && room(c) > share*room(p.v[j]) {
			p.v[j] = c
		}
	}
}

// accept makes the trial point current, unless its derivatives are not finite.
func (s *solver) accept(d *step) bool {
	if !s.differentiate(s.trial, s.free) {
		return false
	}
	s.moveMultipliers(d)
	s.restored = false
	s.at, s.trial = s.trial, s.at
	return true
}
