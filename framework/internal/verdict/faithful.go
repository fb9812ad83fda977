package verdict

import (
	"math"
	"slices"

	"github.com/optd-go/optd/internal/compute/vec"
)

// Stage 1: the derivatives at a point describe f around it, unless a part of the formula
// has underflowed, or the point is next to a singularity.

const (
	// vanishedScale is the length 1/√Hᵢᵢ past which a curvature is near enough to
	// underflow that the gradient may have done so first.
	vanishedScale = 1e100
	// At roughDistance tolerances from a cone's tip or a pole, the curvature has fallen
	// a thousandfold. roughRatio is the geometric mean of that and no fall.
	roughDistance, roughRatio = 1e3, 30
	// traceShare of its size is how near to zero or a bound a variable is tested for a singularity.
	traceShare = roughDistance * float64(Loose)
)

func (e *Examiner) underflowed(x []float64) bool {
	node, _ := e.F.Underflowed(x)
	return node != nil
}

// flatByUnderflow reports whether the gradient is zero only for want of range.
func (r reducedModel) flatByUnderflow() bool {
	return !r.Structure.Linear && vec.NormInf(r.g) == 0 && r.underflowed(r.x)
}

// curvedByUnderflow reports whether a positive curvature is all that is left of a tail.
func (r reducedModel) curvedByUnderflow() bool {
	return vec.NormInf(r.scale) > vanishedScale && r.underflowed(r.x)
}

// sizeTraceAmounts lowers the size of each variable that is next to a singularity, at zero or at a
// bound, to its distance from there. In n·log(n) at n = 1e-20, a tolerance that suits the other
// amounts would excuse any slope, and the curvature would drown theirs.
func (p *point) sizeTraceAmounts(size []float64) {
	if p.Structure.Quadratic || p.Lower == nil && p.m == 0 {
		return
	}
	defer p.release(len(p.lent))
	away := p.vector()
	for i, v := range p.x {
		step := traceShare * size[i]
		away[i] = v
		switch {
		case v == 0: // the slope is finite there, or presses on a bound
		case p.room(i, v, 1) < step:
			away[i] += step
		case p.room(i, v, -1) < step:
			away[i] -= step
		case math.Abs(v) < step:
			away[i] += math.Copysign(step, v)
		}
	}
	p.project(away)
	if slices.Equal(away, p.x) {
		return
	}
	here, there := p.vector(), p.vector()
	p.F.Diagonal(here, p.x, 1, nil)
	p.F.Diagonal(there, away, 1, nil)
	for i, v := range p.x {
		step, fall := math.Abs(away[i]-v), math.Abs(here[i]/there[i])
		switch {
		case step == 0 || !(fall > roughRatio) || math.IsInf(fall, 1):
		case math.Abs(v) < step:
			size[i] = math.Abs(v)
		default:
			size[i] = step / fall // as if the curvature were 1/distance
		}
	}
}

// A roughness is what is known of whether a point is rough.
type roughness int8

const (
	untested roughness = iota
	isSmooth
	isRough
)

// rough reports whether the gradient is far less certain at the point than a few
// tolerances away, as at a pole or the tip of a cone. Neither a small Newton step
// nor a gradient within its rounding error then proves anything.
func (p *point) rough() bool {
	if p.roughness == untested {
		p.roughness = p.measureRoughness()
	}
	return p.roughness == isRough
}

func (p *point) measureRoughness() roughness {
	if p.isQP() {
		return isSmooth
	}
	unit, set := p.units(), p.workingSet()
	defer p.release(len(p.lent))
	dx, here := p.vector(), p.vector()
	vec.Scale(dx, float64(p.tol), unit)
	doubt := func(dst, x []float64) { p.F.Rounding(dst, x, dx, 1, p.y) }
	doubt(here, p.x)
	for i, there := range p.largestNearby(set, roughDistance*float64(p.tol), make([]float64, p.n), doubt) {
		if !set.isFixed(i) && !(here[i] <= roughRatio*there) {
			return isRough
		}
	}
	return isSmooth
}

// mayBeNonsmooth reports whether a point that is no smooth solution may be one at a kink.
func (p *point) mayBeNonsmooth() bool {
	return p.n <= samplingLimit && (p.mayHaveKinks() || !p.plainlyNotKKT() && p.rough())
}
