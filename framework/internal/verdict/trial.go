package verdict

import (
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/vec"
)

// Line probes can miss a descent that needs many variables to leave their bounds together. To
// find one is a nonconvex problem on the critical cone, and NP-hard (Murty and Kabadi 1987).
// So where they leave a doubt, the method itself is run from a random point nearby.

// trialRadius is the half-width of a trial's box, in the variables' sizes. A descent of sixth
// order still shows above rounding error there.
const trialRadius = 1e-2

// A Trial is a short run of the method within a box.
type Trial struct {
	Start, Lower, Upper []float64
	// Visit is shown each iterate, with f there, and reports whether the run should go on.
	Visit func(x []float64, f float64) bool
}

// tryNearby returns the lowest feasible point that a trial finds clearly below the point, or nil.
func (p *point) tryNearby() (lowest []float64) {
	if p.Try == nil || !p.Budget.allowsTrial(p.f) {
		return nil
	}
	t, least := p.newTrial(), p.clearlyLower()
	allowed, c := p.Budget.trialIterations(), make([]float64, p.m)
	t.Visit = func(x []float64, f float64) bool {
		p.tally.TrialIterations++
		promising := false
		if f < least && within(x, t.Lower, t.Upper) {
			if p.m > 0 {
				p.F.Rows(c, x)
			}
			promising = f+p.penalty(c)+safety*p.roundingAt(nil, x, nil) < least
		}
		if promising && p.noLessFeasible(x, c, nil) {
			least, lowest = f, slices.Clone(x)
		}
		// One that is lower but not yet feasible is likely to succeed, and so to be no waste.
		return p.tally.TrialIterations < allowed || promising && lowest == nil && p.tally.TrialIterations < mostIfPromising
	}
	p.Try(t)
	if lowest == nil {
		p.Budget.trialFailed(least)
	}
	return lowest
}

func (p *point) newTrial() Trial {
	t := Trial{Start: make([]float64, p.n), Lower: make([]float64, p.n), Upper: make([]float64, p.n)}
	vec.Axpy(t.Lower, -trialRadius, p.units(), p.x)
	vec.Axpy(t.Upper, trialRadius, p.units(), p.x)
	p.project(t.Lower)
	p.project(t.Upper)
	rng := random()
	for i, lower := range t.Lower {
		t.Start[i] = lower + (t.Upper[i]-lower)*rng.Float64()
	}
	return t
}

// clearlyLower returns the f below which another point is better beyond doubt. Where the rows'
// gradients vanish, missing them by ε can lower f by √ε of its terms.
func (p *point) clearlyLower() float64 {
	p.rounding()
	margin := 0.0
	for i, unit := range p.units() {
		if effect := math.Abs(p.g[i]) * unit; p.m > 0 && !math.IsInf(effect, 1) {
			margin = max(margin, float64(Loose)*effect)
		}
	}
	return p.f - margin - safety*p.ferr
}

// penalty is the most that f gains to first order by missing the rows c: the ℓ1 penalty with
// the point's multipliers (N&W, theorem 17.3).
func (p *point) penalty(c []float64) (sum float64) {
	for j, y := range p.y {
		sum += math.Abs(y) * p.excess(j, c[j])
	}
	return sum
}
