package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/internal/compute/vec"
)

// Stage 4: a definite reduced Hessian shows a strict minimum only at the exact KKT point
// (N&W, theorem 12.6). At x³ or x⁴ it is definite however near to zero. So it must also
// stay much the same as far as that point can be.

const (
	// The solution is sought within so many Newton steps. Kantorovich's theorem needs two.
	stepsOfDoubt = 4
	// allowedChange is the share by which the Hessian may change over that distance: half
	// of what the theorem allows, since the change is sampled and not bounded.
	allowedChange = 0.25
	// longDoubt is the distance, in the variables' sizes, past which the curvature may be
	// rounding error, and agree on one side by chance. Case: log(1+exp(x)) - x.
	longDoubt = 0.1
	// hagerPasses: the second solve takes its signs from the first, and so finds nearly the
	// largest step that rounding could cause (Hager 1984).
	hagerPasses = 2
)

// curvatureIsStable estimates Kantorovich's condition along the direction most sensitive
// to rounding. It has no Lipschitz bound.
func (r reducedModel) curvatureIsStable(step []float64, passes int) bool {
	if r.isQP() {
		return true
	}
	r.rounding()
	defer r.release(len(r.lent))
	doubt, dy := r.farthestSolution(step, passes)
	length := vec.NormInf(doubt)
	if length == 0 {
		return true
	}
	if r.GTol == 0 && r.dense != nil && r.reach(doubt) > longDoubt {
		opposite, oppositeY := floats.ScaleTo(r.vector(), -1, doubt), floats.ScaleTo(slices.Clone(dy), -1, dy)
		if !r.hessianChangeIsSmall(opposite, oppositeY, length) {
			return false
		}
	}
	return r.hessianChangeIsSmall(doubt, dy, length)
}

// farthestSolution returns about the longest scaled displacement at which the solution
// may be, by the Newton step and by what rounding hides, with that of the multipliers.
func (r reducedModel) farthestSolution(step []float64, passes int) (doubt, dy []float64) {
	noise, gapNoise, doubt := r.rounding(), r.gapNoise(), r.vector()
	r.team.Copy(doubt, step)
	// The step may only cross the rows, and signs taken from it would cancel along them.
	if r.dense != nil && len(r.set.rows) > 0 && len(r.dense.modes) > 0 {
		softest := r.dense.modes[0]
		vec.Scale(doubt, math.Copysign(1, vec.Dot(softest, step)), softest)
	}
	for pass := range passes {
		for i, s := range r.scale {
			sign, width := -doubt[i], 2*safety*noise[i]
			if sign == 0 {
				sign = jitter(i) - 0.5
			}
			if pass < passes-1 {
				width *= 1 + jitter(i) // equal errors could cancel along the softest direction
			}
			doubt[i] = 0
			if s != 0 {
				doubt[i] = s * (stepsOfDoubt*r.r[i] + math.Copysign(width, sign))
			}
		}
		gaps := r.gaps(r.set, r.c)
		for k, gap := range gaps {
			gaps[k] = stepsOfDoubt*gap + math.Copysign(2*safety*gapNoise[k], gap)
		}
		dy = r.hessian.step(doubt, gaps)
	}
	return doubt, dy
}

// hessianChangeIsSmall compares the KKT matrix at the point with that at the scaled
// displacement (doubt, dy), which it overwrites. Their difference times it must call for a
// short step beside its length. Each variable's own curvature must change little too,
// since one with a tiny curvature would go unnoticed in that norm.
func (r reducedModel) hessianChangeIsSmall(doubt, dy []float64, length float64) bool {
	move, there := scaled(doubt, r.scale, doubt), r.vector()
	r.team.Axpy(there, 1, move, r.x)
	r.project(there)
	y, shift := slices.Clone(r.y), make([]float64, r.m)
	for k, j := range r.set.rows {
		y[j], shift[j] = y[j]+dy[k], dy[k]
	}
	change, own := r.vector(), r.vector()
	r.hessianChange(change, own, there, y, move)
	allowed := allowedChange
	if r.dense != nil && r.onCurvedRows() {
		_, least := r.dense.softest(0) // the scales may be borrowed, and far from the true curvature
		allowed *= min(1, least)
	}
	if !(vec.NormInf(scaled(own, r.scale, scaled(own, r.scale, own))) <= allowed) {
		return false
	}
	gaps := make([]float64, len(r.set.rows))
	if r.onCurvedRows() {
		before, after, jacobian := make([]float64, r.m), make([]float64, r.m), r.F.Jacobian(there)
		jacobian.AddMulTrans(change, shift)
		vec.Scale(shift, -1, shift)
		r.jacobian.AddMulTrans(change, shift)
		r.jacobian.Mul(before, move)
		jacobian.MulVec(after, move)
		for k, j := range r.set.rows {
			gaps[k] = after[j] - before[j]
		}
	}
	r.hessian.step(scaled(change, r.scale, change), gaps)
	return vec.NormInf(change) <= allowedChange*length
}

// hessianChange sets product and diagonal to those of the Hessian at (there, y)
// less that at the point.
func (p *point) hessianChange(product, diagonal, there, y, move []float64) {
	if p.n <= denseLimit {
		here := p.denseHessian()
		if h, err := p.F.Hessian(there, 1, y); err == nil {
			h.MulVec(product, move)
			h.Diagonal(diagonal)
			for i := range product {
				product[i] -= vec.Dot(here[i*p.n:(i+1)*p.n], move)
				diagonal[i] -= here[i*p.n+i]
			}
			return
		}
	}
	p.F.Product(product, there, move, 1, y)
	p.F.Diagonal(diagonal, there, 1, y)
	here := p.vector()
	p.F.Product(here, p.x, move, 1, p.y)
	p.team.Axpy(product, -1, here, product)
	p.F.Diagonal(here, p.x, 1, p.y)
	p.team.Axpy(diagonal, -1, here, diagonal)
}
