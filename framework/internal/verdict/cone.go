package verdict

import (
	"slices"

	"github.com/optd-go/optd/internal/compute/vec"
)

// The projected power method makes coneSteps from each of coneStarts. Its rate is the ratio of
// the negative curvature to the largest, so it finds one of a few per cent of that. radiusSteps
// of the plain method estimate the largest, to within the factor of two that is allowed for.
const coneSteps, coneStarts, radiusSteps = 150, 3, 8

// probeCone follows a negative curvature that crosses no weakly active bound, where there are
// no working rows. It works in the variables' sizes: an indefinite Hessian's diagonal can be
// tiny beside the rest of it, and is then no scale.
func (r reducedModel) probeCone() (out outcome, descended bool) {
	if len(r.set.rows) > 0 || !anyActive(r.side) {
		return outcome{}, false
	}
	r.scale = slices.Clone(r.units())
	for i := range r.scale {
		if r.set.isFixed(i) {
			r.scale[i] = 0
		}
	}
	v := r.curvatureInCone()
	if v == nil {
		return outcome{}, false
	}
	seen := (&lineProbe{at: r, essential: true}).scan(v, firstOnSaddle)
	return seen.outcome, seen.descended
}

// curvatureInCone minimises vᵀHv over the unit vectors of the cone, by projected gradient
// steps. It returns nil unless that is clearly negative.
func (r reducedModel) curvatureInCone() (best []float64) {
	v, image, rng := make([]float64, r.n), make([]float64, r.n), random()
	radius := 0.0
	randomise(v, r.scale, rng)
	for k := 0; k < radiusSteps && normalise(v); k++ {
		r.scaledProduct(image, v)
		radius, v, image = vec.Norm(image), image, v
	}
	least := clearlyNegative * radius
	for k := 0; k < coneStarts && best == nil; k++ {
		randomise(v, r.scale, rng)
		for step := 0; step < coneSteps && r.maySearch() && normalise(r.intoCone(v)); step++ {
			r.scaledProduct(image, v)
			if curvature := vec.Dot(v, image); curvature < least {
				least, best = curvature, append(best[:0], v...)
			}
			vec.Axpy(v, -1/(2*radius), image, v)
		}
	}
	return best
}

// intoCone zeroes the components of v that would cross a bound.
func (r reducedModel) intoCone(v []float64) []float64 {
	for i, side := range r.side {
		if presses(side, v[i]) {
			v[i] = 0
		}
	}
	return v
}

func (r reducedModel) scaledProduct(dst, v []float64) {
	defer r.release(len(r.lent))
	r.Budget.spend(r.evaluationCost())
	r.F.Product(dst, r.x, scaled(r.vector(), r.scale, v), 1, r.y)
	scaled(dst, r.scale, dst)
}
