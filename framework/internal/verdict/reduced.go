package verdict

import (
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/kernel"
	"github.com/optd-go/optd/internal/compute/vec"
)

const (
	// The scaled curvature below which its sign is in doubt: where it comes from differences,
	// which have half the digits, and where the multipliers' error enters it, at ten times Tight.
	doubtOfDifferences, doubtOfMultipliers = 1e-8, 1e-9
	// leastCurvature is the share of the problem's typical curvature that a variable in a row
	// is given at least. The scales then span 1e4, and the rows keep their rank.
	leastCurvature = 1e-8
)

// A reducedHessian is the Lagrangian's Hessian on the tangent space of a working set
// (ZᵀHZ in N&W, section 12.5). It works in scaled variables, x = scale·v, and splits that
// space into the stiff directions, whose curvature is above a threshold, and the flat ones.
type reducedHessian interface {
	// definite reports whether every direction is stiff.
	definite() bool
	// step overwrites the gradient r with the Newton step that closes the gaps in
	// the working rows and is stationary along the stiff directions. It returns the
	// change in those rows' multipliers.
	step(r, gaps []float64) (dy []float64)
	// flatten projects v on the flat directions.
	flatten(v []float64)
	// softest returns up to k flat directions, the least curved first, and the
	// curvature of that one.
	softest(k int) ([][]float64, float64)
	// extremes estimates a definite one's spectrum in the user's units, unless it is dense.
	extremes() *Curvature
	costs() costs
}

// A reducedModel is the quadratic model of the Lagrangian at a point, on a working set.
type reducedModel struct {
	*point
	set     workingSet
	scale   []float64 // gives each free variable unit curvature, and is zero for the fixed
	weight  float64   // the size of x in scaled variables: maxᵢ √(|Hᵢᵢ| xᵢ²)
	convex  bool      // along each free axis, strictly
	hessian reducedHessian
	dense   *eigenModel // the same, where the problem is small
}

// reduce returns the model on the strongly active constraints, still without its Hessian.
func (p *point) reduce() reducedModel {
	r, diagonal := reducedModel{point: p, set: p.workingSet()}, p.diagonal()
	r.convex, r.weight = r.isPositive(diagonal), r.weigh(diagonal)
	r.scale = r.scales(diagonal, leastCurvature)
	return r
}

// factorize gives the model its Hessian. It reports false if the matrices are too large.
func (r *reducedModel) factorize(threshold float64) bool {
	if r.n <= denseLimit {
		r.dense = r.newEigenModel(r.set, r.scale, threshold)
		r.hessian = r.dense
		return true
	}
	solver := r.newShiftedSolver(r.set, r.scale)
	if solver == nil {
		return false
	}
	r.hessian, r.dense = &shiftedModel{point: r.point, solver: solver, scale: r.scale, threshold: threshold}, nil
	return true
}

// doubtfulCurvature is the scaled curvature below which its sign is in doubt.
func (r reducedModel) doubtfulCurvature() float64 {
	switch {
	case r.Differences:
		return doubtOfDifferences
	case r.onCurvedRows():
		return doubtOfMultipliers
	default:
		return singular
	}
}

func (r reducedModel) onCurvedRows() bool { return len(r.set.rows) > 0 && !r.Structure.LinearRows }

// diagonal returns the curvature along each axis. Where the objective's and the
// rows' cancel, it is the larger: what is left of them is mostly error.
func (p *point) diagonal() []float64 {
	diagonal := p.vector()
	if p.n <= denseLimit {
		for i := range diagonal {
			diagonal[i] = p.denseHessian()[i*p.n+i]
		}
	} else {
		p.F.Diagonal(diagonal, p.x, 1, p.y)
	}
	if p.curvedRows() {
		own := p.vector()
		p.F.Diagonal(own, p.x, 1, nil)
		for i, d := range own {
			diagonal[i] = math.Copysign(max(math.Abs(d), math.Abs(diagonal[i])), diagonal[i])
		}
	}
	return diagonal
}

// isPositive reports whether the diagonal is the Lagrangian's own, and positive.
func (r reducedModel) isPositive(diagonal []float64) bool {
	for i, d := range diagonal {
		if !(d > 0 && d <= math.MaxFloat64) && !r.set.isFixed(i) {
			return false
		}
	}
	return !r.curvedRows() || vec.NormInf(r.y) == 0
}

// weigh returns the model's weight. Against rows, a variable's slope counts too.
func (r reducedModel) weigh(diagonal []float64) float64 {
	most := 0.0
	for i, x := range r.x {
		effect := math.Abs(diagonal[i] * x * x)
		if len(r.set.rows) > 0 {
			effect = max(effect, math.Abs(r.g[i]*x))
		}
		if effect > most && ieee.Finite(effect) && !r.set.isFixed(i) {
			most = effect
		}
	}
	return math.Sqrt(most)
}

// scales overwrites the diagonal with the model's scale. A variable without a curvature
// of its own borrows the problem's; against rows, each has at least a share of that.
func (r reducedModel) scales(diagonal []float64, least float64) []float64 {
	own := true
	for i, d := range diagonal {
		own = own && (r.set.isFixed(i) || d != 0 && ieee.Finite(d))
	}
	typical := 0.0
	if !own || len(r.set.rows) > 0 {
		typical = r.typicalEffect(diagonal)
	}
	for _, op := range []kernel.Op{kernel.Abs, kernel.Sqrt, kernel.Recip} {
		kernel.Apply(op, diagonal, diagonal)
	}
	for i := 0; i < r.n && typical > 0; i++ {
		borrowed := r.units()[i] / math.Sqrt(typical)
		switch {
		case diagonal[i] == 0 || !ieee.Finite(diagonal[i]):
			diagonal[i] = borrowed
		case len(r.set.rows) > 0:
			// A row ties variables together, so their lengths must be comparable.
			diagonal[i] = min(diagonal[i], borrowed/math.Sqrt(least))
		}
	}
	for i, fixed := range r.set.fixed {
		if fixed {
			diagonal[i] = 0
		}
	}
	return diagonal
}

// typicalEffect is the most that a free variable changes f by, over its unit.
func (r reducedModel) typicalEffect(diagonal []float64) float64 {
	unit, typical := r.units(), 0.0
	for i, d := range diagonal {
		if effect := max(math.Abs(d)*unit[i], math.Abs(r.g[i])) * unit[i]; ieee.Finite(effect) && !r.set.isFixed(i) {
			typical = max(typical, effect)
		}
	}
	if typical < tiny {
		return 1
	}
	return typical
}

// moved returns the point a scaled step away, or nil if that is x or there is no step.
func (r reducedModel) moved(step []float64) []float64 {
	if step == nil {
		return nil
	}
	x := make([]float64, r.n)
	for i := range x {
		x[i] = r.x[i] + r.scale[i]*step[i]
	}
	r.project(x)
	if slices.Equal(x, r.x) || !vec.Finite(x) {
		return nil
	}
	return x
}

// reach returns the length of a scaled vector in units of the variables' sizes.
func (r reducedModel) reach(v []float64) float64 {
	reach := 0.0
	for i, unit := range r.units() {
		reach = max(reach, math.Abs(v[i])*r.scale[i]/unit)
	}
	return reach
}
