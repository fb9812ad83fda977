package interior

import (
	"errors"
	"math"

	"github.com/optd-go/optd/framework"
)

var errRestored = errors.New("the filter accepts a point again")

// restoration is what a solver remembers between its restorations.
type restoration struct {
	restored   bool    // the current point came from one
	restoredTo float64 // the violation that the last one left
	straying   bool    // see reviewUnits
	farRuns    int     // times that variables outgrew their units
}

func (s *solver) canRestore() bool { return s.run != nil }

// needsRestoring catches the troubles that the filter would let go on for long. It
// returns the share of the violation that restoration may leave.
func (s *solver) needsRestoring() (share float64, needed bool) {
	_, worst := s.violation(s.at)
	switch {
	case !s.canRestore():
		return 0, false
	case s.straying && s.farRuns > manyFarRuns:
		return 0, true // only feasible points can show that f is unbounded
	case s.straying:
		return 1e-3, true
	default:
		return 0.1, worst > 1e-6 && s.largestMultiplier() > 1e8 || worst > 1e-3 && s.shortened >= 8
	}
}

// largestMultiplier is in the units. It diverges if no point is strictly feasible.
func (s *solver) largestMultiplier() (largest float64) {
	for i, y := range s.at.y {
		largest = max(largest, math.Abs(y)*s.units.row(i)/s.units.f)
	}
	return largest
}

// restore lowers the violation, whatever that does to f, until the filter accepts
// the point and only a share of the violation is left. It runs a second solver on
// the elastic problem. If that converges to a point that is not feasible, the
// violation is at a local minimum and the solve is over.
func (s *solver) restore(share float64) error {
	clear(s.offset)
	entry := s.merit(s.at)
	s.filter.forbid(entry)
	goal := max(share*entry.theta, 1e-14*min(1, entry.theta))
	// Each restoration must get further than the last, or they could alternate with
	// steps that undo them for ever.
	if s.restoredTo > 1e-6 {
		goal = min(goal, s.restoredTo/2)
	}
	e := newElastic(s)
	r := e.newSolver()
	r.report = func(p *point, inside bool) error {
		if inside && s.adopt(p, goal) {
			return errRestored
		}
		x := p.v[:s.n]
		err := obey(s.run, framework.Iterate{X: x, F: e.f, Multipliers: p.y})
		if err == nil && !inside && s.run.Examine().Status == framework.Infeasible {
			return errStop
		}
		return err
	}
	err := e.start(r)
	if err == nil {
		err = r.solve()
	}
	switch {
	case errors.Is(err, errRestored):
	case !errors.Is(err, errStuck):
		return err
	default:
		// The goal may only have been beyond what rounding allows.
		s.resetFilter()
		if s.failures++; s.failures > maxFailures || !s.adopt(r.at, 1e-8) {
			return errStop
		}
	}
	s.at, s.trial = s.trial, s.at
	s.restoredTo, _ = s.violation(s.at)
	s.restored, s.negligible, s.shortened, s.watch = true, false, 0, nil
	return s.estimateMultipliers()
}

// adopt copies a point of the elastic problem to the trial point, and reports
// whether it ends restoration.
func (s *solver) adopt(p *point, goal float64) bool {
	copy(s.trial.v[:s.n], p.v)
	copy(s.trial.v[s.n:], p.v[s.n+s.m:])
	if !s.evaluate(s.trial) {
		return false
	}
	s.followRows(s.trial, 1e-3)
	m := s.merit(s.trial)
	if m.theta > goal || s.filter.forbids(m, 0) && m.theta > 1e-6*goal {
		return false
	}
	if s.filter.forbids(m, 0) {
		s.resetFilter()
	}
	return s.differentiate(s.trial, s.free)
}
