package interior

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

// An activeSet solves the problem with a guess of its active sides held as
// equalities. The barrier only approaches a bound, and slowly where the bound's
// multiplier is zero; this reaches it, with full precision.
type activeSet struct {
	*solver
	p      *point
	held   []bool // for each side
	moves  []bool // for each variable and slack
	system *system
}

// finish tries to end the solve from the current point, if the active set is clear
// or the caller insists. It reports each Newton step that keeps to the set, and
// leaves the barrier's state as it was.
func (s *solver) finish(insist bool) error {
	const maxRevisions = 6
	held, decisive := s.guessActive()
	if !decisive && !insist {
		return nil
	}
	a := activeSet{solver: s, p: s.at.clone(), held: held}
	for range maxRevisions {
		revised, err := a.converge()
		if !revised || err != nil {
			return err
		}
	}
	return nil
}

// guessActive holds the sides whose distance would fall faster than their
// multiplier in a step to μ = 0, a test that has no units (El-Bakry, Tapia and
// Zhang 1994). The guess is decisive if nearly all would vanish or barely move.
func (s *solver) guessActive() (held []bool, decisive bool) {
	s.setResiduals(0)
	s.system.solve(s.corrected)
	held = make([]bool, len(s.sides))
	count, doubtful := 0, 0
	for k, b := range s.sides {
		fall := -b.sign * s.corrected.v[b.index] / b.distance(s.at.v)
		if held[k] = fall > 0.5; held[k] {
			count++
		}
		if off := min(math.Abs(fall), math.Abs(fall-1)); !(off < 0.1) {
			doubtful++
		}
	}
	return held, doubtful <= 4+count/20
}

// converge takes Newton steps until they stop helping, or until the set proves
// wrong and is revised.
func (a *activeSet) converge() (revised bool, err error) {
	const maxSteps = 200
	if ok, err := a.impose(); !ok {
		return false, err
	}
	previous := math.Inf(1)
	for steps := range maxSteps {
		if !a.evaluate(a.p) || !a.differentiate(a.p, a.moves) {
			return false, nil
		}
		if steps > 0 && a.holdBrokenRows() {
			return true, nil
		}
		e := a.residuals()
		if steps > 0 {
			if steps > 1 && !(e < 0.9*previous) || a.isWorse() {
				return false, nil
			}
			if a.releaseWrongSigns(e) {
				return true, nil
			}
			if err := a.publish(); err != nil || e == 0 {
				return false, err
			}
		}
		previous = e
		if ok, err := a.newtonStep(); !ok {
			return false, err
		}
		if a.holdCrossedBounds() {
			return true, nil
		}
	}
	return false, nil
}

// impose puts the point on the held sides, and lays out the system for the rest.
func (a *activeSet) impose() (ok bool, err error) {
	a.moves = slices.Clone(a.free)
	for k, b := range a.sides {
		if a.held[k] {
			a.p.v[b.index], a.moves[b.index] = b.bound, false
		}
	}
	variables := slices.DeleteFunc(slices.Clone(a.variables), func(j int32) bool { return !a.moves[j] })
	rows := slices.DeleteFunc(slices.Clone(a.rows), func(i int32) bool { return a.moves[a.n+int(i)] })
	for i := range a.p.y {
		if a.moves[a.n+i] {
			a.p.y[i] = 0
		}
	}
	a.system, err = a.newSystem(variables, rows, a.moves)
	return err == nil, err
}

// residuals sets dual and primal, and returns the largest of them in the units.
func (a *activeSet) residuals() float64 {
	u := &a.units
	a.lagrangianGradient(a.dual, a.p)
	e := 0.0
	for _, j := range a.system.variables {
		e = max(e, math.Abs(a.dual[j])*u.v[j]/u.f)
	}
	for _, i := range a.system.rows {
		a.primal[i] = a.gap(a.p, int(i))
		e = max(e, math.Abs(a.primal[i])/u.row(int(i)))
	}
	return e
}

// isWorse reports whether the steps are heading for some other, higher point
// than the barrier was, or have broken a row by much of its own size.
func (a *activeSet) isWorse() bool {
	for _, i := range a.system.rows {
		size := a.at.noise[i] / (2 * epsilon)
		if math.Abs(a.gap(a.p, int(i))) > size/4+math.Abs(a.gap(a.at, int(i)))+a.p.noise[i]+1e-30*a.units.row(int(i)) {
			return true
		}
	}
	allowance := 1e-3*a.units.f + 1e-12*math.Abs(a.at.f)
	for i, y := range a.at.y {
		allowance += 2*math.Abs(y*a.gap(a.at, i)) + 2*math.Abs(a.p.y[i]*a.gap(a.p, i))
	}
	return a.p.f > a.at.f+allowance
}

// newtonStep moves the point, unless the step is too long to trust.
func (a *activeSet) newtonStep() (ok bool, err error) {
	h, err := a.problem.LagrangianHessian(a.p.v[:a.n], 1, a.p.y)
	if err != nil {
		return false, err
	}
	d := a.corrected
	if ok, err := a.solveRegularised(d, h); !ok {
		return false, err
	}
	for _, j := range a.system.variables {
		if !(math.Abs(d.v[j]) <= a.units.v[j]) {
			return false, nil
		}
		a.p.v[j] += d.v[j]
	}
	floats.Add(a.p.y, d.y)
	return true, nil
}

// solveRegularised regularises a system that is singular, because the solution or
// its multipliers are not unique. The step then stays near the barrier's point,
// which lies well inside both sets.
func (a *activeSet) solveRegularised(d *step, h *autodiff.Hessian) (ok bool, err error) {
	for _, delta := range []float64{0, 1e-10, 1e-7, 1e-4} {
		inertia, err := a.system.factorize(a.p, h, nil, delta, min(delta, 1e-10))
		if errors.Is(err, sparse.ErrNotFinite) {
			return false, nil
		}
		if err != nil {
			return false, err
		}
		if inertia.Positive == len(a.system.variables) && (inertia.Zero == 0 || delta > 0) {
			a.system.solve(d)
			return true, nil
		}
	}
	return false, nil
}

func (a *activeSet) holdCrossedBounds() (revised bool) {
	for k, b := range a.sides {
		if b.index < a.n && b.distance(a.p.v) < 0 {
			a.held[k], revised = true, true
		}
	}
	return revised
}

func (a *activeSet) holdBrokenRows() (revised bool) {
	for k, b := range a.sides {
		if i := b.index - a.n; i >= 0 && a.moves[b.index] && b.sign*(a.p.c[i]-b.bound) < -a.p.noise[i] {
			a.held[k], revised = true, true
		}
	}
	return revised
}

// releaseWrongSigns frees the held sides whose multipliers pull the wrong way by
// more than the residual e explains.
func (a *activeSet) releaseWrongSigns(e float64) (revised bool) {
	a.gradientTerms(a.terms, a.p)
	for k, b := range a.sides {
		j := b.index
		if a.held[k] && b.sign*a.dual[j] < -(10*e+1e-14)*a.units.f/a.units.v[j]-64*epsilon*a.terms[j] {
			a.held[k], revised = false, true
		}
	}
	return revised
}

// publish reports the point, with multipliers of the wrong sign rounded to zero.
func (a *activeSet) publish() error {
	for k, b := range a.sides {
		if i := b.index - a.n; i >= 0 && a.held[k] && b.sign*a.p.y[i] > 0 {
			a.p.y[i] = 0
		}
	}
	a.residuals()
	return a.report(a.p, false)
}
