package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

// cuspLimit is the most variables for which gradients are sampled.
const cuspLimit = 50

// rough reports whether the gradient is far less certain at the point than a few
// tolerances away, as at a pole or the tip of a cone. Neither a small Newton step
// nor a gradient within its rounding error then proves anything.
func (c chart) rough() bool {
	if c.Structure.Quadratic && (c.m == 0 || c.Structure.LinearRows) {
		return false
	}
	unit := c.units()
	defer c.release(len(c.lent))
	dx, here := floats.ScaleTo(c.vector(), c.tol, unit), c.vector()
	doubt := func(dst, x []float64) { c.F.Rounding(dst, x, dx, 1, c.y) }
	doubt(here, c.x)
	for i, there := range c.largestNearby(c.face, 1e3*c.tol, make([]float64, c.n), doubt) {
		if !c.face.holds(i) && !(here[i] <= 30*there) {
			c.isRough = true
		}
	}
	return c.isRough
}

// seekCusp gives a point that is not stationary its chance as the tip of a cone.
// Testing for one is left until the run has ended.
func (c chart) seekCusp(found *Finding) {
	if c.isRough || c.tol == float64(Loose) && c.n <= cuspLimit && c.rough() {
		c.judgeCusp(found)
	}
}

// A sphere samples f and its gradient all around a point that is not smooth, in
// units of the tolerance.
type sphere struct {
	*point
	radius []float64
	noise  float64 // in a difference of two values
	bundle [][]float64
	jumps  bool // some gradient is about as large here as further out
}

// newSphere returns nil if the problem is too large, or a row is active.
func (p *point) newSphere() *sphere {
	if p.n > cuspLimit || slices.ContainsFunc(p.rowSide, func(side int8) bool { return side != 0 }) {
		return nil
	}
	s := &sphere{point: p, radius: make([]float64, p.n)}
	if s.noise = 2 * safety * p.F.Rounding(nil, p.x, nil, 1, nil); !ieee.Finite(s.noise) {
		s.noise = 0
	}
	for i, unit := range p.units() {
		if s.radius[i] = p.tol / 3 * math.Abs(p.x[i]); p.x[i] == 0 {
			s.radius[i] = 1e-6 * p.tol * unit
		}
	}
	return s
}

// judgeCusp classifies a kink that no formula describes: the tip of a cone, a
// choice between branches, or the user's own code. Zero lies in the convex hull of
// the gradients around a minimum; if it does not, the nearest point of that hull
// gives a direction to sample next (Burke, Lewis and Overton 2005).
func (p *point) judgeCusp(found *Finding) {
	if p.sampled {
		return
	}
	p.sampled = true
	s := p.newSphere()
	if s == nil {
		return
	}
	switch {
	case !s.balanced(found):
		s.polish(found)
	case s.jumps:
		if found.Class, found.Better = s.release(); found.Class.Solved() {
			found.Kink, found.GradientNorm = true, 0
		}
	}
}

// balanced reports whether f rises all around, with zero in the hull of the gradients.
func (s *sphere) balanced(found *Finding) bool {
	direction, rng := make([]float64, s.n), random()
	for k := range 2*s.n + 4 {
		if randomise(direction, s.radius, rng); k < 2*s.n {
			clear(direction)
			direction[k/2] = float64(1 - 2*(k%2))
		}
		if !s.rises(found, direction) {
			return false
		}
	}
	left := math.Inf(1)
	for range 20 + 10*s.n {
		if left = s.steepest(direction); left <= 1e-11 {
			return true
		}
		if !s.rises(found, direction) {
			return false
		}
	}
	return left <= 1e-8 // as near as the samples could bring it, and none of them fell
}

func (s *sphere) at(direction []float64, t float64) []float64 {
	x := slices.Clone(s.x)
	for i, d := range direction {
		x[i] += t * d * s.radius[i]
	}
	s.project(x)
	return x
}

// rises adds the gradient in one direction to the bundle, and reports whether f
// is no lower there, nor sinking into a pole at the point.
func (s *sphere) rises(found *Finding, direction []float64) bool {
	normalise(direction)
	near, far := s.at(direction, 1), s.at(direction, 100)
	if slices.Equal(near, s.x) {
		return true // a bound is in the way
	}
	g, gFar := make([]float64, s.n), make([]float64, s.n)
	rise, riseFar := s.F.Gradient(g, near)-s.f, s.F.Gradient(gFar, far)-s.f
	floats.Mul(g, s.radius)
	floats.Mul(gFar, s.radius)
	noise := s.noise
	if rise < -noise && floats.Dot(g, direction) < 0 {
		s.descend(found, direction)
		return false
	}
	if !vec.Finite(g) || !(riseFar >= 3*rise-noise) || rise < -vec.NormInf(g) && rise < -noise {
		return false
	}
	s.jumps = s.jumps || vec.NormInf(g) > 0.03*vec.NormInf(gFar)
	s.bundle = append(s.bundle, g)
	return true
}

// descend offers the lowest point along a direction in which f falls.
func (s *sphere) descend(found *Finding, direction []float64) {
	least := s.f
	for t := 1.0; t < 1e20; t *= 4 {
		x := s.at(direction, t)
		f := s.F.Value(x)
		if !(f < least) || !ieee.Finite(f) {
			return
		}
		least, found.Better = f, x
	}
}

// steepest sets direction against the least vector in the hull of the bundle and
// the bounds' normals. It returns that vector's size beside the largest.
func (s *sphere) steepest(direction []float64) float64 {
	largest := 0.0
	for _, g := range s.bundle {
		largest = max(largest, vec.NormInf(g))
	}
	if largest == 0 {
		return 0
	}
	// A last component of one makes the weights of the gradients sum to one.
	var columns [][]float64
	for _, g := range s.bundle {
		columns = append(columns, append(floats.ScaleTo(make([]float64, s.n), 1/largest, g), 1))
	}
	for i, side := range s.side {
		for _, sign := range []float64{-1, 1} {
			if presses(side, sign) {
				normal := make([]float64, s.n+1)
				normal[i] = sign
				columns = append(columns, normal)
			}
		}
	}
	target := make([]float64, s.n+1)
	target[s.n] = 1
	copy(direction, nonNegativeResidual(columns, target))
	return vec.NormInf(direction)
}
