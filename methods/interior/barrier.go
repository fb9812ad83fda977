package interior

import (
	"math"

	"github.com/optd-go/optd/internal/compute/vec"
)

// The schedule of μ, which is relative to the unit of f here.
const (
	centred    = 10    // κε: a barrier problem is solved once its error is this many μ
	muFactor   = 0.2   // κμ
	muPower    = 1.5   // θμ
	finishFrom = 3e-3  // the error at which the active set is first tried
	patience   = 21    // idle steps after which a barrier problem is left unsolved
	leastMu    = 1e-22 // below this, the distances to active bounds are lost in rounding
)

// lowerMu moves on from each barrier problem that the current point solves.
func (s *solver) lowerMu() error {
	e, before := s.optimalityError(), s.mu
	s.noteProgress(e)
	// After a step that the bounds cut short, the point is far from the central path.
	solved, exhausted := e <= s.tolerance() && s.stride >= 0.5, s.idle >= patience
	switch last := s.mu <= leastMu*s.units.f; {
	case last && (exhausted || solved && e == 0):
		return errStuck
	case last || !solved && !exhausted:
		return nil
	}
	for again := true; again; {
		mu := s.mu / s.units.f
		mu = max(min(muFactor*mu, math.Pow(mu, muPower)), mu*1e-5, leastMu/2)
		s.mu = mu * s.units.f
		// With bounds, a long leap late on would leave the central path.
		again = mu > leastMu && (len(s.sides) == 0 || mu >= 1e-7) && s.optimalityError() <= s.tolerance()
	}
	vec.Scale(s.offset, s.mu/before, s.offset)
	s.leastError, s.idle = math.Inf(1), 0
	s.resetFilter()
	// Restoration finishes only on a violation that the barrier cannot account for.
	if len(s.sides) > 0 && e <= finishFrom && (s.canRestore() || s.at.f > 10*before*float64(len(s.sides))) {
		return s.finish(s.mu < 1e-10*s.units.f)
	}
	return nil
}

// noteProgress counts the steps that have left the error e where it was, although
// it is small or the step changed nothing. A large error may rise for long, as in
// a curved valley, while the steps still gain.
func (s *solver) noteProgress(e float64) {
	switch {
	case e < 0.9*s.leastError:
		s.leastError, s.idle = e, 0
	case s.negligible || e < 1e-14:
		s.idle += patience / 3
	case e < 1e-5:
		s.idle++
	default:
		s.idle = 0
	}
}

// tolerance is the error at which the barrier problem counts as solved.
func (s *solver) tolerance() float64 { return centred * s.mu / s.units.f }

// makeRoom settles for the present violation if it is small beside μ, and a bound
// kept the last step from removing it. Constraints that leave no point strictly
// inside the bounds would otherwise squeeze the iterates against them, and drive
// the multipliers to infinity. The offset then shrinks in step with μ.
func (s *solver) makeRoom() {
	if len(s.sides) == 0 || s.watch != nil || s.stride == 1 && s.largestMultiplier() < 100+10*float64(s.m) {
		return
	}
	most := 1e-3 * s.mu / s.units.f
	for _, i := range s.rows {
		if math.Abs(s.gap(s.at, int(i))) > most*s.units.row(int(i)) {
			return
		}
	}
	if _, worst := s.violation(s.at); worst > most*1e-4 {
		for _, i := range s.rows {
			s.offset[i] = s.gap(s.at, int(i))
		}
		s.resetFilter()
	}
}

// optimalityError is Eμ of the paper: how far the current point is from solving
// the barrier problem.
func (s *solver) optimalityError() float64 {
	p, u := s.at, &s.units
	s.lagrangianGradient(s.dual, p)
	s.gradientTerms(s.terms, p)
	var complementarity, sumY, sumZ float64
	for k, b := range s.sides {
		s.dual[b.index] += b.sign * (s.mu*b.damping - p.z[k])
		blur := 2 * epsilon * math.Abs(b.bound) * p.z[k]
		complementarity = max(complementarity, math.Abs(b.distance(p.v)*p.z[k]-s.mu)-blur)
		sumZ += p.z[k] * u.v[b.index]
	}
	for i, y := range p.y {
		sumY += math.Abs(y) * u.row(i)
	}
	dual := 0.0
	for j, free := range s.free {
		if free {
			dual = max(dual, (math.Abs(s.dual[j])-8*epsilon*s.terms[j])*u.v[j])
		}
	}
	_, primal := s.violation(p)
	// Large multipliers make the dual equations harder to meet.
	scale := max(u.f, (sumY+sumZ)/float64(100*max(1, len(s.rows)+len(s.sides))))
	scaleZ := max(u.f, sumZ/float64(100*max(1, len(s.sides))))
	return max(dual/scale, primal, complementarity/scaleZ)
}
