package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/internal/compute/vec"
)

// holds reports whether the curvature stays much the same wherever the solution
// may be: within a few Newton steps, and within what rounding hides. This estimates
// Kantorovich's condition for a strict minimum there. At x³ or x⁴ it does not hold.
func (c chart) holds(step []float64) bool {
	if c.Structure.Quadratic && (c.m == 0 || c.Structure.LinearRows) {
		return true
	}
	noise := c.rounding()
	defer c.release(len(c.lent))
	// The second solve takes its signs from the first, and so finds nearly the
	// largest step that rounding could cause (Hager 1984).
	doubt, gaps := c.vector(), c.gapNoise()
	c.team.Copy(doubt, step)
	// The step may only cross the rows, and signs taken from it would cancel along them.
	if m, isDense := c.model.(*eigenModel); isDense && len(c.face.rows) > 0 && len(m.modes) > 0 {
		vec.Scale(doubt, math.Copysign(1, vec.Dot(m.modes[0], step)), m.modes[0])
	}
	var dy []float64
	passes := 2
	if _, isBound := c.model.(dominantModel); isBound {
		passes = 1
	}
	for pass := range passes {
		for i, s := range c.scale {
			sign := -doubt[i]
			if sign == 0 {
				sign = float64(i*7%3) - 0.5
			}
			width := 2 * safety * noise[i]
			if pass < passes-1 {
				width *= 1 + float64(i*37%101)/101 // equal errors could cancel along the softest direction
			}
			if doubt[i] = 0; s != 0 {
				doubt[i] = s * (4*c.r[i] + math.Copysign(width, sign))
			}
		}
		wide := c.gaps(c.face, c.c)
		for k := range wide {
			wide[k] = 4*wide[k] + math.Copysign(2*safety*gaps[k], wide[k])
		}
		dy = c.model.step(doubt, wide)
	}
	length := vec.NormInf(doubt)
	// Over so long a way the curvature may be rounding error, and agree on one side by chance.
	if c.GTol == 0 && c.n <= denseLimit && length > 0 && c.reach(doubt) > 0.1 {
		if !c.steady(floats.ScaleTo(c.vector(), -1, doubt), floats.ScaleTo(slices.Clone(dy), -1, dy), length) {
			return false
		}
	}
	return length == 0 || c.steady(doubt, dy, length)
}

// steady compares the KKT matrix at the point with that at the scaled displacement
// (doubt, dy). Their difference times it must call for a step of a quarter of its
// length at most. No variable's own curvature may change by more than a quarter
// either, since one with a tiny curvature would go unnoticed in that norm.
func (c chart) steady(doubt, dy []float64, length float64) bool {
	move, there := scaled(doubt, c.scale, doubt), c.vector()
	c.team.Axpy(there, 1, move, c.x)
	c.project(there)
	y, shift := slices.Clone(c.y), make([]float64, c.m)
	for k, j := range c.face.rows {
		y[j], shift[j] = y[j]+dy[k], dy[k]
	}
	change, own := c.vector(), c.vector()
	c.hessianChange(change, own, there, y, move)
	allowed := 0.25
	if m, isDense := c.model.(*eigenModel); isDense && len(c.face.rows) > 0 && !c.Structure.LinearRows {
		_, least := m.softest(0) // the scales may be borrowed, and far from the true curvature
		allowed *= min(1, least)
	}
	if !(vec.NormInf(scaled(own, c.scale, scaled(own, c.scale, own))) <= allowed) {
		return false
	}
	gaps := make([]float64, len(c.face.rows))
	if len(gaps) > 0 && !c.Structure.LinearRows {
		before, after, jacobian := make([]float64, c.m), make([]float64, c.m), c.F.Jacobian(there)
		jacobian.AddMulTrans(change, shift)
		vec.Scale(shift, -1, shift)
		c.jacobian.AddMulTrans(change, shift)
		c.jacobian.Mul(before, move)
		jacobian.MulVec(after, move)
		for k, j := range c.face.rows {
			gaps[k] = after[j] - before[j]
		}
	}
	c.model.step(scaled(change, c.scale, change), gaps)
	return vec.NormInf(change) <= 0.25*length
}

// hessianChange sets product and diagonal to those of the Hessian at (there, y)
// less that at the point.
func (c chart) hessianChange(product, diagonal, there, y, move []float64) {
	// With so few variables, one whole Hessian costs less than the four passes.
	if here := c.hessian; c.n <= 8 && here != nil {
		if h, err := c.F.Hessian(there, 1, y); err == nil {
			h.MulVec(product, move)
			h.Diagonal(diagonal)
			for i := range product {
				product[i] -= vec.Dot(here[i*c.n:(i+1)*c.n], move)
				diagonal[i] -= here[i*c.n+i]
			}
			return
		}
	}
	c.F.Product(product, there, move, 1, y)
	c.F.Diagonal(diagonal, there, 1, y)
	here := c.vector()
	c.F.Product(here, c.x, move, 1, c.y)
	c.team.Axpy(product, -1, here, product)
	c.F.Diagonal(here, c.x, 1, c.y)
	c.team.Axpy(diagonal, -1, here, diagonal)
}
