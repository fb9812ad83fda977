package verdict

import (
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

// singular is the least scaled eigenvalue that rounding cannot account for.
const singular = 1e-13

// A chart is a face with its scales and its model.
type chart struct {
	*point
	face  face
	scale []float64
	model model
}

// judge classifies a feasible point whose multipliers are known.
func (p *point) judge(found *Finding) {
	if (p.GTol > 0 || p.n > denseLimit && p.tol == float64(Loose)) && !p.nearlyStationary() {
		return
	}
	f, diagonal := p.face(), p.diagonal()
	positive := p.positive(f, diagonal)
	p.weigh(f, diagonal)
	c := chart{point: p, face: f}
	c.scale = p.scales(f, diagonal, 1e-8)
	if positive && len(f.rows) == 0 && p.n > denseLimit && c.judgeByDominance(found) {
		return
	}
	if c.model = p.newModel(f, c.scale, p.threshold(f)); c.model == nil {
		return
	}
	var step []float64
	if c.model.definite() {
		step = c.newtonStep(p.r)
		found.Better = c.moved(step)
		if !c.arrived(step) {
			c.seekCusp(found)
			return
		}
		if c.holds(step) {
			if large, ok := c.model.(*shiftedModel); ok {
				found.Curvature = large.estimate()
			}
			c.confirm(found, step)
			return
		}
		if c.GTol == 0 && c.reach(step) > 1e-3 {
			return // f hardly depends on some variable, which has far to go all the same
		}
	} else if !p.nearlyStationary() {
		c.seekCusp(found)
		return
	}
	if c.explore(found, step); found.Class == Stationary {
		c.lookAround(found, step, 4+min(c.n, 8))
	}
}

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
	if p.m > 0 && !p.Structure.LinearRows {
		own := p.vector()
		p.F.Diagonal(own, p.x, 1, nil)
		for i, d := range own {
			diagonal[i] = math.Copysign(max(math.Abs(d), math.Abs(diagonal[i])), diagonal[i])
		}
	}
	return diagonal
}

// weigh sets the point's weight: the most that any variable's own value accounts
// for in the square root of f, by its curvature or, against rows, by its slope.
func (p *point) weigh(f face, diagonal []float64) {
	most := 0.0
	for i, x := range p.x {
		effect := math.Abs(diagonal[i] * x * x)
		if len(f.rows) > 0 {
			effect = max(effect, math.Abs(p.g[i]*x))
		}
		if effect > most && ieee.Finite(effect) && !f.holds(i) {
			most = effect
		}
	}
	p.weight = math.Sqrt(most)
}

// positive reports whether the diagonal is the Lagrangian's own, and positive.
func (p *point) positive(f face, diagonal []float64) bool {
	for i, d := range diagonal {
		if !(d > 0 && d <= math.MaxFloat64) && !f.holds(i) {
			return false
		}
	}
	return p.m == 0 || p.Structure.LinearRows || vec.NormInf(p.y) == 0
}

// threshold is the scaled curvature below which its sign is in doubt.
func (p *point) threshold(f face) float64 {
	switch {
	case p.Differences:
		return 1e-8
	case len(f.rows) > 0 && !p.Structure.LinearRows:
		return 1e-9 // the multipliers' error enters the Hessian
	default:
		return singular
	}
}

// newtonStep returns the step for the gradient r, in scaled variables.
func (c chart) newtonStep(r []float64) []float64 {
	step := scaled(c.vector(), c.scale, r)
	c.model.step(step, c.gaps(c.face, c.c))
	return step
}

// moved returns the point a scaled step away, or nil if that is x.
func (c chart) moved(step []float64) []float64 {
	x := make([]float64, c.n)
	for i := range x {
		x[i] = c.x[i] + c.scale[i]*step[i]
	}
	if c.project(x); slices.Equal(x, c.x) || !vec.Finite(x) {
		return nil
	}
	return x
}

// arrived reports whether the Newton step is negligible, or is once rounding
// error is taken out of the gradient and the gaps.
func (c chart) arrived(step []float64) bool {
	if c.GTol > 0 {
		return true
	}
	noise := c.rounding()
	if c.negligible(step) {
		return true
	}
	defer c.release(len(c.lent))
	r := c.vector()
	for i, v := range c.r {
		r[i] = shrink(v, safety*noise[i])
	}
	gaps := c.gaps(c.face, c.c)
	for k, bound := range c.gapNoise() {
		gaps[k] = shrink(gaps[k], safety*bound)
	}
	c.model.step(scaled(r, c.scale, r), gaps)
	// Beside a singularity the bound on the rounding error is too wide to mean anything.
	return c.negligible(r) && (c.n > denseLimit || !c.rough())
}

func shrink(v, by float64) float64 { return math.Copysign(max(0, math.Abs(v)-by), v) }

// gapNoise bounds the rounding errors of the face's rows.
func (c chart) gapNoise() []float64 {
	if len(c.face.rows) == 0 {
		return nil
	}
	defer c.release(len(c.lent))
	dx := c.vector()
	for i, v := range c.x {
		dx[i] = eps * math.Abs(v)
	}
	all := c.rowNoise(c.x, dx)
	noise := make([]float64, len(c.face.rows))
	for k, j := range c.face.rows {
		noise[k] = all[j]
	}
	return noise
}

// negligible reports whether a scaled step is too short to matter. Each variable
// must move little beside its own value or, if it is near zero, beside both the
// size that it had and the other variables, each weighed by its curvature.
func (c chart) negligible(step []float64) bool {
	size, largest := c.size(), c.weight
	gain, atLastBits := 0.0, true
	for i, s := range c.scale {
		u := math.Abs(step[i])
		move, value := u*s, math.Abs(c.x[i])
		if u == 0 || move <= 16*eps*value {
			continue
		}
		if !(move <= c.tol*value || move <= c.tol*size[i] && u <= c.tol*largest || u <= max(c.tol*c.tol, eps)*largest) {
			return false
		}
		if move <= c.tol*value {
			gain, atLastBits = gain+u*s*math.Abs(c.r[i]), false
		}
	}
	// Far from the origin a step can be short beside x and still lower f.
	return atLastBits || gain <= safety*c.ferr || gain <= 1e-18*math.Abs(c.startF-c.f)
}

// confirm declares an optimum. Where the derivatives may not tell the whole
// truth, as beside a kink or in a user's own code, it first looks around.
func (c chart) confirm(found *Finding, step []float64) {
	// A gradient can underflow to zero before a curvature in larger units does.
	if vec.NormInf(c.scale) > 1e100 && c.underflowed(c.x) {
		found.Class, found.Better = Plateau, nil
		return
	}
	found.Class = Optimal
	c.lookAround(found, step, min(c.n, 3))
}

// lookAround probes random directions and, from the fifth on, the axes.
func (c chart) lookAround(found *Finding, step []float64, directions int) {
	if !c.Structure.Nonsmooth && !c.Opaque {
		return
	}
	l := c.newLadder(step)
	rng, v := random(), make([]float64, c.n)
	first := 1e-24 // at zero any step shows, and the true scale may be tiny
	for i, unit := range c.units() {
		first = max(first, 1e-9*math.Abs(c.x[i])/unit)
	}
	for k := range directions {
		// The step turns a random push into the tangent space, towards the soft directions.
		if randomise(v, c.scale, rng); len(c.face.rows) > 0 || c.Differences && step != nil {
			c.model.step(v, make([]float64, len(c.face.rows)))
		}
		if axis := k - 4; axis >= 0 && axis < c.n && len(c.face.rows) == 0 {
			clear(v)
			v[axis] = 1
		}
		if l.bothWays(found, v, first) {
			return
		}
	}
}
