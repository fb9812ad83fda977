package verdict

import (
	"cmp"
	"math"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/kernel"
	"github.com/optd-go/optd/internal/compute/vec"
)

// Stages 2 and 4 without a matrix, for a large problem whose Hessian is plainly definite.

const (
	// leastMargin keeps the model's overestimate of a step within reason. Before there is a
	// bound from conjugate gradients, it is guessed to be likelyMargin.
	leastMargin, likelyMargin = 1e-4, 1e-3
	// A factorisation is cheap anyway up to cheapOrder variables, or a bandwidth of cheapBand.
	// On a grid it costs about as many products as the bandwidth, within gridProducts and
	// mostGridProducts. A band so wide that the matrix may be an arrow, which fills nothing,
	// costs arrowProducts.
	cheapOrder, cheapBand                         = 1000, 50
	gridProducts, mostGridProducts, arrowProducts = 250, 600, 150
	// After firstProducts, conjugate gradients give up if at their pace so far they would need
	// more than are allowed.
	firstProducts = 40
	// See cgEigenBound.
	boundShare, boundResidual = 0.9, 1e-9
)

// A dominantModel is a scaled Hessian of which only one thing is known: that no
// eigenvalue is below margin. Its inverse is then at most 1/margin, so no matrix
// is needed.
type dominantModel struct{ margin float64 }

// judgeWithoutMatrix tries the cheap ways in turn, and reports whether one settled the matter.
func (r reducedModel) judgeWithoutMatrix() (out outcome, decided bool) {
	margin, spread, bounded := r.boundByDiscs()
	if margin >= leastMargin {
		return r.judgeByMargin(margin, spread)
	}
	if out, decided := r.judgeByConvexity(); decided || !bounded || r.productsAllowed() == 0 {
		return out, decided
	}
	// Conjugate gradients are costly, so first see whether their likely answer would do.
	if r.tol == Tight && !r.arrivedWithin(r.vector(), cmp.Or(r.cgBound, likelyMargin)) {
		return outcome{}, true
	}
	r.cgBound = r.cgEigenBound()
	if r.cgBound < 0 {
		return outcome{}, false
	}
	return r.judgeByMargin(r.cgBound, spread)
}

// boundByDiscs puts the scaled Hessian's eigenvalues between margin and 1 + spread.
func (r reducedModel) boundByDiscs() (margin, spread float64, bounded bool) {
	if !r.convex || len(r.set.rows) > 0 || r.n <= denseLimit {
		return 0, 0, false
	}
	spread, bounded = r.gershgorin()
	if !bounded {
		return 0, 0, false
	}
	defer r.release(len(r.lent))
	if rest := r.vector(); 1-spread < leastMargin && r.F.ConvexOffDiagonal(rest, r.x, r.scale, 1, r.y) {
		return 1 - r.radius(rest, r.scale), spread, true // leaving out the terms that are convex by their form
	}
	return 1 - spread, spread, true
}

func (r reducedModel) judgeByMargin(margin, spread float64) (out outcome, decided bool) {
	step := r.vector()
	if !r.arrivedWithin(step, margin) {
		// The step is an overestimate. A run that can go on does so more cheaply
		// than a factorisation would find the true one.
		return outcome{}, r.tol == Tight
	}
	r.hessian = dominantModel{margin}
	if !r.curvatureIsStable(step, 1) { // this model has no softest direction to find
		return outcome{}, false
	}
	return r.strictMinimum(step, r.enclose(margin, 1+spread)), true
}

// arrivedWithin sets step to the overestimate for a margin, and judges it.
func (r reducedModel) arrivedWithin(step []float64, margin float64) bool {
	r.hessian = dominantModel{margin}
	r.hessian.step(scaled(step, r.scale, r.r), nil)
	return r.stepIsNegligible(step)
}

// gershgorin returns how far an eigenvalue of the scaled Hessian can be from 1.
// The theorem holds for any positive weights. The scales suit most problems, but
// a stencil with a short row at its edge needs equal weights along each vector.
func (r reducedModel) gershgorin() (spread float64, ok bool) {
	defer r.release(len(r.lent))
	rest := r.vector()
	if !r.F.OffDiagonal(rest, r.x, r.scale, 1, r.y) {
		return 0, false
	}
	spread = r.radius(rest, r.scale)
	if spread <= 1-leastMargin {
		return spread, true
	}
	weights := r.Examiner.size(r.x)
	for i, s := range r.scale {
		if s == 0 || weights[i] == 0 {
			weights[i] = s
		}
	}
	if r.F.OffDiagonal(rest, r.x, weights, 1, r.y) {
		spread = min(spread, r.radius(rest, weights))
	}
	return spread, ieee.Finite(spread)
}

// radius returns the largest of Gershgorin's discs, from the weighted sums of the
// rest of each row, which it overwrites.
func (r reducedModel) radius(rest, weights []float64) float64 {
	worst := r.team.Sweep(r.n, 0, func(b *vec.Block) {
		share := scaled(b.Scratch(), b.Of(r.scale), b.Of(rest))
		kernel.Apply(kernel.Div, b.Of(rest), b.Of(r.scale), b.Of(weights))
		b.Max[0] = max(b.Max[0], vec.NormInf(scaled(share, share, b.Of(rest))))
	}).Max[0]
	if math.IsNaN(worst) {
		return math.Inf(1)
	}
	return worst
}

// enclose turns bounds on the scaled Hessian's spectrum into bounds on the Hessian's.
func (r reducedModel) enclose(low, high float64) *Curvature {
	least, most := math.Inf(1), vec.NormInf(r.scale)
	if most == 0 {
		return nil
	}
	for _, s := range r.scale {
		if s < least && s != 0 {
			least = s
		}
	}
	curvature := &Curvature{Min: low / (most * most), Max: high / (least * least), By: "bounds"}
	if r.Structure.LowRank > 0 {
		curvature.By = "estimates"
	}
	return curvature
}

// productsAllowed returns the products that cost about as much as a factorisation, or
// zero where that is cheap anyway, as for a small problem or a narrow band.
func (r reducedModel) productsAllowed() int {
	switch band := r.Structure.Bandwidth; {
	case r.cgBound < 0 || r.n <= cheapOrder || band <= cheapBand:
		return 0
	case band < r.n/2:
		return min(max(band, gridProducts), mostGridProducts)
	default:
		return arrowProducts
	}
}

// cgEigenBound bounds the scaled Hessian's least eigenvalue, or returns -1.
//
// Conjugate gradients on a vector b of normal deviates leave the residual R(H)·b,
// where R is a polynomial with R(0) = 1 and, while the curvature met is positive,
// positive roots. So R(λ) ≥ 0.1 for every λ ≤ 0.9/|R′(0)|. If the residual falls
// to 1e-9, such an eigenvalue would need a component of b below 1e-8, which has
// about that probability.
func (r reducedModel) cgEigenBound() float64 {
	defer r.release(len(r.lent))
	// slope is |R′(0)|, and level is the direction's own polynomial at 0.
	slope, level := 0.0, 0.0
	steps, allowed, shrunk := 0.0, r.productsAllowed(), 0.0 // the last is the logarithm of the residual's fall
	watch := func(_ []float64, alpha, beta float64) bool {
		level = 1 + beta*level
		slope += alpha * level
		if beta > 0 {
			steps, shrunk = steps+1, shrunk+math.Log(beta)/2
		}
		onPace := steps < firstProducts || shrunk/steps*float64(allowed) < math.Log(boundResidual)
		return onPace && boundShare/slope >= leastMargin
	}
	if !r.conjugate(randomise(r.vector(), r.scale, random()), r.scale, 0, boundResidual, allowed, watch) {
		return -1
	}
	return boundShare / slope
}

func (m dominantModel) definite() bool { return true }

func (m dominantModel) step(r, _ []float64) []float64 {
	vec.Scale(r, -1/m.margin, r)
	return nil
}

func (m dominantModel) extremes() *Curvature { return nil }

func (m dominantModel) costs() costs { return costs{} }

func (m dominantModel) flatten(v []float64) { clear(v) }

func (m dominantModel) softest(int) ([][]float64, float64) { return nil, m.margin }
