package verdict

import "github.com/optd-go/optd/internal/compute/vec"

// provedByConvexity is stage 3. In a convex problem a KKT point is a global minimum,
// however degenerate (Boyd and Vandenberghe, Convex Optimization, section 5.5.3).
//
// The point meets the KKT conditions only to a tolerance, so two things must be ruled out.
// On a tail such as exp(-x) every far point does, which the form excludes. And along a flat
// direction any slope leads far, so what is left there must be rounding error.
func (r reducedModel) provedByConvexity(step []float64) bool {
	switch {
	case r.ConvexAttained == nil || !r.ConvexAttained():
		return false
	case r.GTol > 0, vec.NormInf(r.r) == 0:
		return true
	case !r.nearlyStationary() || r.rough():
		return false
	}
	return step != nil || r.flatGradient() == nil && r.stepIsNegligible(r.newtonStep())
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
