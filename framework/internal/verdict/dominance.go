package verdict

import (
	"cmp"
	"math"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/kernel"
	"github.com/optd-go/optd/internal/compute/vec"
)

// A dominantModel is a scaled Hessian of which only one thing is known: that no
// eigenvalue is below margin. Its inverse is then at most 1/margin, so no matrix
// is needed.
type dominantModel struct{ margin float64 }

// leastMargin keeps the model's overestimate of a step within reason.
const leastMargin = 1e-4

// judgeByDominance reports whether it settled the matter without a matrix.
func (c chart) judgeByDominance(found *Finding) bool {
	spread, ok := c.gershgorin()
	if !ok {
		return false
	}
	margin, step := 1-spread, c.vector()
	if margin < leastMargin && c.F.ConvexOffDiagonal(step, c.x, c.scale, 1, c.y) {
		margin = 1 - c.radius(step, c.scale) // leaving out the terms that are convex by their form
	}
	if margin < leastMargin {
		if c.probeBudget() == 0 {
			return false
		}
		// The probe is costly, so first see whether its likely answer would do.
		if c.tol == float64(Tight) && !c.arrivedWithin(step, cmp.Or(c.probed, 10*leastMargin)) {
			return true
		}
		if c.probed = c.probeMargin(); c.probed < 0 {
			return false
		}
		margin = c.probed
	}
	if !c.arrivedWithin(step, margin) {
		// The step is an overestimate. A run that can go on does so more cheaply
		// than a factorisation would find the true one.
		return c.tol == float64(Tight)
	}
	if c.model = (dominantModel{margin}); !c.holds(step) {
		return false
	}
	found.Curvature = c.enclose(margin, 1+spread)
	c.confirm(found, step)
	return true
}

// arrivedWithin sets step to the overestimate for a margin, and judges it.
func (c chart) arrivedWithin(step []float64, margin float64) bool {
	c.model = dominantModel{margin}
	c.model.step(scaled(step, c.scale, c.r), nil)
	return c.arrived(step)
}

// gershgorin returns how far an eigenvalue of the scaled Hessian can be from 1.
// The theorem holds for any positive weights. The scales suit most problems, but
// a stencil with a short row at its edge needs equal weights along each vector.
func (c chart) gershgorin() (spread float64, ok bool) {
	defer c.release(len(c.lent))
	rest := c.vector()
	if !c.F.OffDiagonal(rest, c.x, c.scale, 1, c.y) {
		return 0, false
	}
	if spread = c.radius(rest, c.scale); spread <= 1-leastMargin {
		return spread, true
	}
	weights := c.Examiner.size(c.x)
	for i, s := range c.scale {
		if s == 0 || weights[i] == 0 {
			weights[i] = s
		}
	}
	if c.F.OffDiagonal(rest, c.x, weights, 1, c.y) {
		spread = min(spread, c.radius(rest, weights))
	}
	return spread, ieee.Finite(spread)
}

// radius returns the largest of Gershgorin's discs, from the weighted sums of the
// rest of each row, which it overwrites.
func (c chart) radius(rest, weights []float64) float64 {
	worst := c.team.Sweep(c.n, 0, func(b *vec.Block) {
		share := scaled(b.Scratch(), b.Of(c.scale), b.Of(rest))
		kernel.Apply(kernel.Div, b.Of(rest), b.Of(c.scale), b.Of(weights))
		b.Max[0] = max(b.Max[0], vec.NormInf(scaled(share, share, b.Of(rest))))
	}).Max[0]
	if math.IsNaN(worst) {
		return math.Inf(1)
	}
	return worst
}

// enclose turns bounds on the scaled Hessian's spectrum into bounds on the Hessian's.
func (c chart) enclose(low, high float64) *Curvature {
	least, most := math.Inf(1), vec.NormInf(c.scale)
	if most == 0 {
		return nil
	}
	for _, s := range c.scale {
		if s < least && s != 0 {
			least = s
		}
	}
	curvature := &Curvature{Min: low / (most * most), Max: high / (least * least), By: "bounds"}
	if c.Structure.LowRank > 0 {
		curvature.By = "estimates"
	}
	return curvature
}

// probeBudget returns the products that cost about as much as a factorisation, or
// zero where that is cheap anyway, as for a small problem or a narrow band.
func (c chart) probeBudget() int {
	switch band := c.Structure.Bandwidth; {
	case c.probed < 0 || c.n <= 1000 || band <= 50:
		return 0
	case band < c.n/2:
		return 600
	default:
		return 150 // perhaps an arrow, which fills nothing
	}
}

// probeMargin bounds the scaled Hessian's least eigenvalue, or returns -1.
//
// Conjugate gradients on a vector b of normal deviates leave the residual R(H)·b,
// where R is a polynomial with R(0) = 1 and, while the curvature met is positive,
// positive roots. So R(λ) ≥ 0.1 for every λ ≤ 0.9/|R′(0)|. If the residual falls
// to 1e-9, such an eigenvalue would need a component of b below 1e-8, which has
// about that probability.
func (c chart) probeMargin() float64 {
	defer c.release(len(c.lent))
	// slope is |R′(0)|, and level is the direction's own polynomial at 0.
	slope, level := 0.0, 0.0
	watch := func(_ []float64, alpha, beta float64) bool {
		level = 1 + beta*level
		slope += alpha * level
		return 0.9/slope >= leastMargin
	}
	if !c.conjugate(randomise(c.vector(), c.scale, random()), c.scale, 0, 1e-9, c.probeBudget(), watch) {
		return -1
	}
	return 0.9 / slope
}

func (m dominantModel) definite() bool { return true }

func (m dominantModel) step(r, _ []float64) []float64 {
	vec.Scale(r, -1/m.margin, r)
	return nil
}

func (m dominantModel) flatten(v []float64) { clear(v) }

func (m dominantModel) softest(int) ([][]float64, float64) { return nil, m.margin }
