package verdict

import (
	"math"

	"github.com/optd-go/optd/internal/compute/vec"
)

// Stage 2: the KKT conditions (N&W, theorem 12.1). A small gradient says little of the
// distance to a solution where the Hessian is ill-conditioned. So wherever the reduced
// Hessian is definite, the test is on the Newton step, which estimates that distance.

const (
	// unmoved is the relative step that the rounding of a few operations on x would undo.
	unmoved = 4 * lastBits
	// negligibleGain is the share of the run's whole descent that a last step may leave:
	// that of a step of ten times Tight, squared.
	negligibleGain = 1e-18
	// farToGo is the Newton step, in the variables' sizes, that is no solution's even
	// where f hardly depends on them.
	farToGo = 1e-3
)

// A kktTest is the finding of stage 2.
type kktTest struct {
	holds bool
	step  []float64 // Newton's, scaled; nil unless the reduced Hessian is definite
}

func (r reducedModel) testKKT() kktTest {
	if !r.hessian.definite() {
		// Without multipliers all rests on the search, which only a small problem can afford in full.
		return kktTest{holds: r.nearlyStationary() && (r.dense != nil || r.hasTrueMultipliers())}
	}
	step := r.newtonStep()
	return kktTest{r.stepIsNegligible(step), step}
}

// plainlyNotKKT spares a factorisation. At the Tight tolerance screening has done so already,
// unless it lacked the multipliers.
func (p *point) plainlyNotKKT() bool {
	screened := p.tol == Tight && p.m == 0
	return (p.GTol > 0 || p.n > denseLimit && !screened) && !p.nearlyStationary()
}

// nearlyStationary is a first-order test that every solution passes, and some
// other points too.
func (p *point) nearlyStationary() bool {
	if p.GTol > 0 {
		return vec.NormInf(p.r) <= p.GTol
	}
	for i, allowed := range p.stationarityTolerance() {
		if !(math.Abs(p.r[i]) <= safety*allowed) {
			return false
		}
	}
	return true
}

// shortOf is the outcome for a point that is a Newton step, which may be nil, from a solution.
func (r reducedModel) shortOf(step []float64) outcome {
	out := outcome{better: r.moved(step)}
	if step != nil && r.tol == Loose {
		out.distance = r.reach(step)
	}
	return out
}

// hasFarToGo reports whether a step that is negligible for f is still long for some variable.
func (r reducedModel) hasFarToGo(step []float64) bool {
	return step != nil && r.GTol == 0 && r.reach(step) > farToGo
}

// newtonStep solves the KKT system (N&W, equation 18.6), in scaled variables.
func (r reducedModel) newtonStep() []float64 {
	step := scaled(r.vector(), r.scale, r.r)
	r.hessian.step(step, r.gaps(r.set, r.c))
	return step
}

// stepIsNegligible reports whether the Newton step is short, or is once rounding
// error is taken out of the gradient and the gaps.
func (r reducedModel) stepIsNegligible(step []float64) bool {
	if r.GTol > 0 {
		return true
	}
	noise := r.rounding()
	if r.isShort(step) {
		return true
	}
	defer r.release(len(r.lent))
	sure := r.vector()
	for i, v := range r.r {
		sure[i] = shrink(v, safety*noise[i])
	}
	gaps := r.gaps(r.set, r.c)
	for k, bound := range r.gapNoise() {
		gaps[k] = shrink(gaps[k], safety*bound)
	}
	r.hessian.step(scaled(sure, r.scale, sure), gaps)
	// Beside a singularity the bound on the rounding error is too wide to mean anything.
	return r.isShort(sure) && (r.n > denseLimit || !r.rough())
}

func shrink(v, by float64) float64 { return math.Copysign(max(0, math.Abs(v)-by), v) }

// gapNoise bounds the rounding errors of the working rows.
func (r reducedModel) gapNoise() []float64 {
	if len(r.set.rows) == 0 {
		return nil
	}
	defer r.release(len(r.lent))
	dx := r.vector()
	for i, v := range r.x {
		dx[i] = eps * math.Abs(v)
	}
	all := r.rowNoise(r.x, dx)
	noise := make([]float64, len(r.set.rows))
	for k, j := range r.set.rows {
		noise[k] = all[j]
	}
	return noise
}

// isShort reports whether a scaled step is too short to matter. Each variable
// must move little beside its own value or, if it is near zero, beside both the
// size that it had and the other variables, each weighed by its curvature.
func (r reducedModel) isShort(step []float64) bool {
	size, tol, gain := r.size(), float64(r.tol), 0.0
	for i, s := range r.scale {
		length := math.Abs(step[i])
		move, value := length*s, math.Abs(r.x[i])
		switch {
		case length == 0 || move <= unmoved*value:
		case move <= tol*value:
			gain += move * math.Abs(r.r[i])
		case move <= tol*size[i] && length <= tol*r.weight:
		case length <= max(tol*tol, eps)*r.weight: // f cannot show it
		default:
			return false
		}
	}
	// Far from the origin a step can be short beside x and still lower f.
	return gain <= max(safety*r.ferr, negligibleGain*math.Abs(r.startF-r.f))
}
