package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

const (
	// largestShift is, as a power of two, beyond any scaled curvature that means anything.
	largestShift = 60
	// Inverse iteration takes at most mostInverseSteps, and ends once the estimate keeps
	// settledShare of its value. Where half the shift failed, a mode lies below that, however
	// small its share of the vector, so it goes on until the estimate is under belowShift.
	mostInverseSteps, settledShare, belowShift = 30, 0.99, 0.6
	// estimateSteps give the extreme eigenvalues to a small factor, for the report.
	estimateSteps = 2
)

// A shiftedSolver solves with a working set's scaled Hessian plus a multiple of the
// identity, on the tangent space.
type shiftedSolver interface {
	// factorize reports whether the shifted Hessian is positive definite there.
	factorize(shift float64) bool
	// solve is reducedHessian.step for the last shift that was.
	solve(r, gaps []float64) (dy []float64)
	costs() costs
}

// A shiftedModel studies a large problem through shifted solves. Their success
// bounds the least eigenvalue, and inverse iteration finds its direction.
type shiftedModel struct {
	*point
	solver    shiftedSolver
	scale     []float64
	threshold float64

	tested, isDefinite bool
	shift              float64 // of the factorisation in use; zero until the flat directions are wanted
	lowest             []float64
	curvature          float64
}

func (m *shiftedModel) definite() bool {
	if !m.tested {
		m.tested, m.isDefinite = true, m.solver.factorize(-m.threshold)
	}
	return m.isDefinite
}

// prepare finds the least shift that makes the Hessian definite, and leaves a
// factorisation that separates the flat directions from the stiff.
func (m *shiftedModel) prepare() {
	if m.shift != 0 {
		return
	}
	// Among the flat directions the lowest matters only where the model is exact.
	first := 2 * singular
	if !m.isQP() {
		first = max(-clearlyNegative, m.threshold)
	}
	m.shift = first
	semidefinite := m.solver.factorize(first)
	if !semidefinite {
		m.shift = m.leastShift(first)
	}
	if math.IsNaN(m.shift) {
		return
	}
	m.lowest = randomise(make([]float64, m.n), m.scale, random())
	m.curvature = m.inverseIteration(m.lowest, semidefinite) - m.shift
	if m.shift < m.threshold {
		m.shift = m.threshold
		m.solver.factorize(m.shift)
	}
}

// leastShift finds by bisection a shift that is at most twice minus the least eigenvalue, and
// factorises with it. It is NaN if none serves.
func (m *shiftedModel) leastShift(failed float64) float64 {
	low, high, current := math.Log2(failed), float64(largestShift), false
	for high-low > 1 && !m.cancelled() {
		middle := (low + high) / 2
		current = m.solver.factorize(math.Exp2(middle))
		if current {
			high = middle
		} else {
			low = middle
		}
	}
	if !current && !m.solver.factorize(math.Exp2(high)) {
		return math.NaN()
	}
	return math.Exp2(high)
}

// inverseIteration turns v towards the lowest mode, and returns its shifted curvature.
func (m *shiftedModel) inverseIteration(v []float64, semidefinite bool) float64 {
	estimate := math.Inf(1)
	for k := 0; k < mostInverseSteps && normalise(v) && !m.cancelled(); k++ {
		m.solver.solve(v, nil)
		previous := estimate
		estimate = 1 / floats.Norm(v, 2)
		if estimate > settledShare*previous && (semidefinite || estimate < belowShift*m.shift) {
			break
		}
	}
	normalise(v)
	return estimate
}

func (m *shiftedModel) step(r, gaps []float64) []float64 {
	if m.shift == 0 && m.definite() {
		return m.solver.solve(r, gaps)
	}
	flat := slices.Clone(r)
	m.flatten(flat)
	floats.Sub(r, flat)
	if math.IsNaN(m.shift) {
		vec.Fill(r, math.NaN())
		return make([]float64, len(gaps))
	}
	return m.solver.solve(r, gaps)
}

// flatten applies (shift/(λ+shift))², which is near 1 on the flat directions and
// near 0 on the stiff.
func (m *shiftedModel) flatten(v []float64) {
	m.prepare()
	for k := 0; k < 2 && !math.IsNaN(m.shift); k++ {
		m.solver.solve(v, nil)
		floats.Scale(-m.shift, v)
	}
}

func (m *shiftedModel) softest(int) ([][]float64, float64) {
	m.prepare()
	if m.lowest == nil {
		return nil, math.NaN()
	}
	return [][]float64{m.lowest}, m.curvature
}

func (m *shiftedModel) costs() costs { return m.solver.costs() }

// extremes returns Rayleigh quotients of the unscaled Hessian from a few steps
// of inverse and of power iteration. The model must be definite.
func (m *shiftedModel) extremes() *Curvature {
	defer m.release(len(m.lent))
	v, image := randomise(m.vector(), m.scale, random()), m.vector()
	c := &Curvature{By: "estimates"}
	for k := 0; k < estimateSteps && normalise(v); k++ {
		m.solver.solve(scaled(image, m.scale, v), nil)
		scaled(image, m.scale, image)
		c.Min = -floats.Dot(image, v) / floats.Dot(image, image)
		v, image = image, v
	}
	randomise(v, m.scale, random())
	for k := 0; k < estimateSteps && normalise(v); k++ {
		m.F.Product(image, m.x, v, 1, m.y)
		for i, s := range m.scale {
			if s == 0 {
				image[i] = 0
			}
		}
		c.Max = floats.Norm(image, 2)
		v, image = image, v
	}
	if !ieee.Finite(c.Min) || !ieee.Finite(c.Max) {
		return nil
	}
	c.Max = max(c.Max, c.Min)
	return c
}
