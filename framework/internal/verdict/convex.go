package verdict

import (
	"math"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

const (
	// nearlyExact is the relative backward error of a point that no Newton step would improve.
	// Below the scaled curvature singular, a direction counts as flat anyway.
	nearlyExact = singular
	// mostDeferrals is how often a run is asked for one more step, in the hope of such a point.
	mostDeferrals = 2
)

// judgeByConvexity spares a large convex problem its factorisation, if the point meets the KKT
// conditions nearly exactly. A run that can go on reaches one for less than a factorisation costs.
func (r reducedModel) judgeByConvexity() (out outcome, decided bool) {
	if r.n <= denseLimit || r.GTol > 0 || !r.convexAttained() || !r.nearlyStationary() {
		return outcome{}, false
	}
	if r.isNearlyExact() && !r.rough() {
		return outcome{class: Optimal, convex: true}, true
	}
	r.deferrals++
	return outcome{}, r.tol == Tight && r.deferrals <= mostDeferrals
}

func (r reducedModel) isNearlyExact() bool {
	share, noise := nearlyExact/float64(r.tol), r.rounding()
	for i, allowed := range r.stationarityTolerance() {
		if !(math.Abs(r.r[i]) <= safety*max(share*allowed, noise[i])) {
			return false
		}
	}
	if r.m == 0 {
		return true
	}
	near := r.rowTolerance(nearlyExact, nearlyExact)
	for j, y := range r.y {
		if y != 0 && r.gap(j, r.c[j]) > near[j] {
			return false
		}
	}
	return true
}

func (p *point) convexAttained() bool { return p.ConvexAttained != nil && p.ConvexAttained() }

// provedByConvexity is stage 3. In a convex problem a KKT point is a global minimum,
// however degenerate (Boyd and Vandenberghe, Convex Optimization, section 5.5.3).
//
// The point meets the KKT conditions only to a tolerance, so two things must be ruled out.
// On a tail such as exp(-x) every far point does, which the form excludes. And along a flat
// direction any slope leads far, so what is left there must be negligible.
func (r reducedModel) provedByConvexity(step []float64) bool {
	switch {
	case !r.convexAttained():
		return false
	case r.GTol > 0, vec.NormInf(r.r) == 0:
		return true
	case !r.nearlyStationary() || r.rough():
		return false
	}
	return step != nil || r.gapIsNegligible() || r.flatGradient() == nil && r.stepIsNegligible(r.newtonStep())
}

// gapIsNegligible bounds by duality what f can gain within the variables' sizes, and compares
// that with what the constraints hold back (N&W, theorem 12.11).
func (r reducedModel) gapIsNegligible() bool {
	gap, held := 0.0, 0.0
	for i, unit := range r.units() {
		gap += math.Abs(r.r[i]) * unit
		if ieee.Finite(r.g[i]) {
			held += math.Abs(r.g[i]) * unit
		}
	}
	for j, y := range r.y {
		if y != 0 {
			gap += math.Abs(y) * r.gap(j, r.c[j])
		}
	}
	return gap <= float64(Tight)*held
}

// flatGradient returns the gradient's part along the flat directions, scaled, or nil if
// rounding could account for it.
func (r reducedModel) flatGradient() []float64 {
	noise := r.rounding()
	defer r.release(len(r.lent))
	gradient := scaled(make([]float64, r.n), r.scale, r.r)
	r.hessian.flatten(gradient)
	if vec.Norm(gradient) <= vec.Norm(scaled(r.vector(), r.scale, noise)) {
		return nil
	}
	return gradient
}
