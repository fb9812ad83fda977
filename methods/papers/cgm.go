package papers

import (
	"errors"
	"math"
	"slices"

	"github.com/optd-go/optd/framework"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/spectrum"
)

// CGM2 is the method cgm2: linear conjugate gradients, for an unconstrained
// quadratic f₀ + aᵀx + xᵀAx/2. It solves B x = -b, where B and b are A and a or a
// conversion of them. With q = b + B x and p = -q at first, each step is
//
//	α = qᵀq / pᵀBp,   x += α p,   q⁺ = q + α B p,   p = -q⁺ + (q⁺ᵀq⁺ / qᵀq) p
//
// In exact arithmetic it ends within n steps. Negative curvature does not stop it,
// so on an indefinite A it finds the saddle. A step costs one product and one
// gradient, and only the conversions complete and shift need a matrix.
//
// J. O. Omolehin, M. K. A. Abdulrahman, K. Rauf and P. J. Udoh, Conjugate gradient
// method for non-positive definite matrix operator (2008).
type CGM2 struct{}

// CGM1 is the method cgm1: [CGM2] with q in place of q⁺ in the new direction,
// stopping at the first step that would go uphill. It does not converge in general,
// and is here to reproduce the paper.
type CGM1 struct{}

var _, _ framework.Method = CGM1{}, CGM2{}

// Info describes the method.
func (CGM1) Info() framework.Info {
	return cgmInfo("cgm1", "cgm2 as first printed (Omolehin et al. 2008); does not converge, and only reproduces the paper")
}

// Info describes the method.
func (CGM2) Info() framework.Info {
	return cgmInfo("cgm2", "linear conjugate gradients (Omolehin et al. 2008); for unconstrained quadratics of any size")
}

func cgmInfo(name, summary string) framework.Info {
	return framework.Info{Name: name, Summary: summary, Needs: framework.NeedsGradient | framework.NeedsProducts, Options: conversionOptions()}
}

// Minimize runs the method.
func (CGM1) Minimize(run framework.Run) error { return runCGM(run, "cgm1") }

// Minimize runs the method.
func (CGM2) Minimize(run framework.Run) error { return runCGM(run, "cgm2") }

// linearCG is the state of one run of cgm1 or cgm2.
type linearCG struct {
	*walk
	*conversion
	lagging  bool // the direction takes the old gradient, as in cgm1
	q, p, bp []float64
	qq       float64
	lanczos  spectrum.Lanczos

	precision float64   // at which q counts as zero
	endless   []float64 // a direction along which f has no minimum, or nil
}

func runCGM(run framework.Run, name string) error {
	task := run.Task()
	if !task.Structure.Quadratic {
		return framework.Unsuitable(name + " takes only a quadratic formula, without bounds or constraints; use ncgm")
	}
	if err := errors.Join(
		refuseIgnored(task.Settings, "beta", "convert", "shift"),
		refuseIgnored(task.Settings, "tau", "convert", "complete"),
	); err != nil {
		return err
	}
	w, n := newWalk(run), len(task.Start)
	system, err := convert(w)
	if err != nil {
		return err
	}
	w.watchQuadratic()
	c := &linearCG{
		walk: w, conversion: system, lagging: name == "cgm1", lanczos: spectrum.Lanczos{Steps: n},
		q: vec.Make[float64](n), p: vec.Make[float64](n), bp: vec.Make[float64](n), precision: spectrum.Negligible,
	}
	c.iterate()
	c.conclude()
	return nil
}

func (c *linearCG) iterate() {
	c.multiply(c.q, c.at.x)
	c.team.Axpy(c.q, 1, c.b, c.q)
	c.team.Scale(c.p, -1, c.q)
	c.qq = c.team.Dot(c.q, c.q)
	alpha, beta := math.NaN(), math.NaN()
	for c.report(column("alpha", alpha), column("beta", beta)) == framework.Continue && !c.solved() {
		k, flat := c.curvature()
		if flat && c.followFlat(k) {
			return
		}
		if k < 0 {
			c.noteEndless()
		}
		alpha = c.qq / k
		if c.try(alpha, c.p); c.lagging && c.phi(&c.trial) > c.phi(&c.at) || !c.accept() {
			return
		}
		beta = c.turn(alpha)
		c.lanczos.Add(alpha, beta)
	}
}

// solved reports whether B x = -b holds. Where that is the user's own problem, a
// poorly conditioned one may not be finished at the usual precision, and goes on
// until q is all rounding.
func (c *linearCG) solved() bool {
	residual, size := math.Sqrt(c.qq), c.bNorm+c.norm*c.team.Norm(c.at.x)
	if residual > c.precision*size {
		return false
	}
	const rounding = 1e-18
	c.precision = rounding
	return c.moves || residual <= rounding*size || c.Examine().Status != framework.Stalled
}

// curvature returns k = pᵀBp, and whether it is as good as zero.
func (c *linearCG) curvature() (k float64, flat bool) {
	c.multiply(c.bp, c.p)
	sums := c.team.Sweep(len(c.p), 3, func(b *vec.Block) {
		p, bp := b.Of(c.p), b.Of(c.bp)
		b.Sum[0] += vec.Dot(p, bp)
		b.Sum[1] += vec.Dot(p, p)
		b.Sum[2] += vec.Dot(bp, bp)
	}).Sum
	c.norm = max(c.norm, math.Sqrt(sums[2]/sums[1])) // all that is known of a large B
	return sums[0], !(math.Abs(sums[0]) > spectrum.Negligible*c.norm*sums[1])
}

// turn updates q and p after a step, and returns β.
func (c *linearCG) turn(alpha float64) (beta float64) {
	qq := c.team.Sweep(len(c.q), 1, func(b *vec.Block) {
		next := b.Of(c.bp)
		vec.Axpy(next, alpha, next, b.Of(c.q))
		b.Sum[0] += vec.Dot(next, next)
	}).Sum[0]
	c.q, c.bp, c.qq, beta = c.bp, c.q, qq, qq/c.qq
	gradient := c.q
	if c.lagging {
		gradient = c.bp
	}
	c.redirect(c.p, beta, gradient)
	return beta
}

// followFlat deals with a direction of next to no curvature, and reports whether
// the run is over. Plain cgm2 goes along it for as long as the fall of f stands
// well clear of rounding, which shows the verdict that f has no minimum.
func (c *linearCG) followFlat(k float64) bool {
	if c.lagging || c.name != "none" {
		return true
	}
	if k > spectrum.Negligible*c.diagonalCurvature() {
		return false // it is small only for the variables' units, and the line has a minimum
	}
	far, lowest, unit := 0.0, c.at.f, c.radius()/c.team.NormInf(c.p)
	for t := unit; t < 1e22*unit; t *= 10 {
		if c.try(t, c.p); !(c.trial.f+100*c.Rounding(nil, c.trial.x) < lowest) {
			break
		}
		far, lowest = t, c.trial.f
	}
	if c.try(far, c.p); c.accept() {
		c.noteEndless()
		c.report(column("alpha", far), column("beta", math.NaN()))
	}
	return true
}

// diagonalCurvature returns Σ |Aᵢᵢ| pᵢ², a size for pᵀAp that has no units.
func (c *linearCG) diagonalCurvature() (sum float64) {
	diagonal := c.trial.g
	c.Diagonal(diagonal, c.at.x)
	for i, p := range c.p {
		sum += math.Abs(diagonal[i]) * p * p
	}
	return sum
}

// noteEndless records the first direction along which the user's f has no minimum.
func (c *linearCG) noteEndless() {
	if c.endless != nil || c.name != "none" {
		return
	}
	c.endless = slices.Clone(c.p)
	vec.Scale(c.endless, 1/vec.NormInf(c.p), c.endless)
	c.Note("f " + c.improves() + " without limit along the search direction p, so it has no optimum")
}

func (c *linearCG) conclude() {
	c.record("convert", "", framework.Text(c.name))
	if c.endless != nil {
		c.record("endless_direction", "direction p", framework.Vector(c.endless))
	}
	var ritz []float64
	if !c.lagging {
		ritz = c.recordRitz(&c.lanczos)
	}
	if c.name != "none" {
		ritz = nil // they belong to B
	}
	c.recordCurvature(ritz)
	c.describe(c.walk)
	if c.lagging && c.failed() {
		c.Note("cgm1 builds its direction from the old gradient, and does not converge in general; use cgm2")
	}
}
