package verdict

import (
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/kernel"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/linalg/sparse"
)

// A point is an x under examination, with what is known of it so far.
type point struct {
	*Examiner
	tol Tolerance

	x, g     []float64
	f        float64
	c        []float64
	jacobian *sparse.Matrix

	violation float64
	feasible  bool
	rowSide   []int8 // which of its bounds each row is at; see atLower
	side      []int8 // the same for the variables; nil without bounds

	y []float64 // the rows' multipliers
	z []float64 // the bounds' multipliers; nil without bounds
	r []float64 // ∇f + Jᵀy - z

	// These are computed on first use.
	magnitude, unit, noise, allowance []float64
	hessian                           []float64
	ferr                              float64
	roughness                         roughness
	sampled                           *outcome // by sampleGradients

	tally Search
}

// The sides at which a constraint can be active.
const (
	atLower int8 = -1
	atUpper int8 = 1
	atBoth  int8 = 2
)

func matrix(a *autodiff.Sparse) *sparse.Matrix { return (*sparse.Matrix)(a) }

func (e *Examiner) evaluate(x []float64, tol Tolerance) *point {
	p := &point{Examiner: e, tol: tol, x: x, g: e.vector(), feasible: within(x, e.Lower, e.Upper)}
	p.f = e.F.Gradient(p.g, x)
	_, p.c, p.violation = e.measure(x, p.g, nil)
	if e.Lower != nil {
		p.side = make([]int8, e.n)
		for i, v := range x {
			p.side[i] = sideOf(v, e.Lower[i], e.Upper[i], lastBits*math.Abs(v))
		}
	}
	if e.m > 0 {
		jacobian := *matrix(e.F.Jacobian(x))
		jacobian.Values = slices.Clone(jacobian.Values)
		p.jacobian = &jacobian
		p.placeRows()
	}
	return p
}

func sideOf(v, lower, upper, near float64) int8 {
	switch {
	case lower == upper, v-lower <= near && upper-v <= near && v >= lower && v <= upper:
		return atBoth
	case v-lower <= near && v-lower <= upper-v:
		return atLower
	case upper-v <= near:
		return atUpper
	default:
		return 0
	}
}

func anyActive(sides []int8) bool {
	return slices.ContainsFunc(sides, func(side int8) bool { return side != 0 })
}

// defined allows an infinite slope only where it presses on a bound.
func (p *point) defined() bool {
	if !ieee.Finite(p.f) || math.IsNaN(p.violation) {
		return false
	}
	if vec.Finite(p.g) {
		return true
	}
	for i, v := range p.g {
		if !ieee.Finite(v) && (p.side == nil || !presses(p.side[i], -v)) {
			return false
		}
	}
	return true
}

// presses reports whether a push in the given direction is held by side.
func presses(side int8, push float64) bool {
	return side == atBoth || float64(side)*push > 0
}

// rounding returns the bounds on the rounding errors of r.
func (p *point) rounding() []float64 {
	if p.noise == nil {
		p.noise = p.vector()
		p.ferr = p.roundingAt(p.noise, p.x, p.y)
		// r adds the rows' forces one by one, so even those that cancel can absorb a slope.
		for j, y := range p.y {
			index, values := p.jacobian.Row(j)
			for k, i := range index {
				if force := math.Abs(y * values[k]); ieee.Finite(force) {
					p.noise[i] += ieee.Roundoff * force
				}
			}
		}
	}
	return p.noise
}

// roundingAt counts the last bit of x as an error too, since a solution lies
// between the floating-point numbers. A bound that is not finite proves nothing.
func (e *Examiner) roundingAt(gerr, x, y []float64) float64 {
	defer e.release(len(e.lent))
	dx := e.vector()
	e.team.Scale(dx, eps, x)
	kernel.Apply(kernel.Abs, dx, dx)
	ferr := e.F.Rounding(gerr, x, dx, 1, y)
	if !vec.Finite(gerr) {
		for i, v := range gerr {
			if !ieee.Finite(v) {
				gerr[i] = 0
			}
		}
	}
	if !ieee.Finite(ferr) {
		return 0
	}
	return ferr
}

// stationarityTolerance returns how large each component of r can be within the tolerance.
func (p *point) stationarityTolerance() []float64 {
	if p.allowance == nil {
		size, dx := p.size(), p.vector()
		p.team.Scale(dx, float64(p.tol), size)
		p.allowance = p.gradientDoubt(p.x, p.g, p.y, dx, float64(p.tol))
		for i, v := range p.allowance {
			if !ieee.Finite(v) {
				p.allowance[i] = 0
			}
		}
	}
	return p.allowance
}

// finding returns what is known of the point, without a class.
func (p *point) finding() Finding {
	found := Finding{
		F: p.f, GradientNorm: vec.NormInf(p.r), Violation: p.violation, Feasible: p.feasible,
		Y: p.y, Z: p.z, AtBound: p.side, ActiveRows: make([]bool, p.m), Rough: p.roughness == isRough, Search: p.tally,
	}
	for j, side := range p.rowSide {
		found.ActiveRows[j] = side != 0
	}
	return found
}
