package startsearch

import (
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/tree"
)

// costOfFollowing is about what it costs to compile and follow one part, in evaluations of f.
const costOfFollowing = 100

// leavePlateau returns points at which the parts of f that have underflowed at the start
// are back in range. It takes the parts in turn, and keeps each move
// that does not raise f: so it ends on the highest of several peaks, and on all of those
// that have variables of their own. The first move that did raise f is offered too,
// since a dip may lie beside a peak.
func (s *search) leavePlateau() [][]float64 {
	best, least := slices.Clone(s.Start), s.Value(s.Start)
	var higher [][]float64
	for _, part := range s.Saturated(s.Start, s.points(costOfFollowing)) {
		exponent := s.compile(autodiff.System{Objective: exponentOf(part)})
		if exponent == nil {
			continue
		}
		x := s.shrink(exponent, best)
		if f := s.Value(x); f <= least {
			best, least = x, f
		} else if higher == nil {
			higher = append(higher, x)
		}
	}
	return append([][]float64{best}, higher...)
}

// exponentOf returns a formula that is small where a saturated part is in range, and does
// not saturate itself: the argument of a function, or the logarithm of a product.
func exponentOf(part *expr.Node) *expr.Node {
	if id, ok := tree.Function(part); ok && id.Row().Saturation > 0 {
		return part.Args[0]
	}
	return logarithms{}.of(part)
}

// logarithms holds log|n| for the nodes that have been done.
type logarithms map[*expr.Node]*expr.Node

func (l logarithms) of(n *expr.Node) *expr.Node {
	if l[n] == nil {
		l[n] = l.expand(n)
	}
	return l[n]
}

func (l logarithms) expand(n *expr.Node) *expr.Node {
	switch id, _ := tree.Function(n); {
	case n.Op == expr.Neg:
		return l.of(n.Args[0])
	case n.Op == expr.Prod:
		return tree.SumOver([]expr.Range{{Index: n.Name, First: n.Args[0], Last: n.Args[1]}}, l.of(n.Args[2]))
	case id == function.Exp:
		return n.Args[0]
	case id == function.Pow:
		return tree.Apply(expr.Mul, n.Args[1], l.of(n.Args[0]))
	case id == function.Div:
		return tree.Difference(l.of(n.Args[0]), l.of(n.Args[1]))
	case id == function.Mul:
		terms := make([]*expr.Node, len(n.Args))
		for k, factor := range n.Args {
			terms[k] = l.of(factor)
		}
		return tree.Apply(expr.Add, terms...)
	}
	return tree.Call(function.Log, tree.Call(function.Abs, n))
}

const (
	// inRange is a size of exponent at which every function shows its slope.
	inRange = 1
	// mostSteps allows for exponents that are far from quadratic, and for meeting bounds.
	mostSteps = 200
	// mostHalvings shortens a step to the precision of floating point.
	mostHalvings = 53
)

// shrink returns a point within the bounds at which |u| is in range, or as small as can be
// reached from start. It uses conjugate gradients (Polak and Ribière) with the Hessian's
// diagonal as the preconditioner, so it takes n steps on a Gaussian's exponent, in any units.
func (s *search) shrink(u *autodiff.Evaluator, start []float64) []float64 {
	n := len(start)
	x, next := slices.Clone(start), make([]float64, n)
	g, z, lastZ, d, hd := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	lastGZ := math.Inf(1)
	for range mostSteps {
		value := u.Gradient(g, x)
		size, sign := math.Abs(value), ieee.Sign(value)
		if !(size > inRange) {
			break
		}
		vec.Scale(g, sign, g)
		u.Diagonal(z, x, 1, nil)
		s.precondition(z, g, x, size)
		gz := vec.Dot(g, z)
		beta := max(0, (gz-vec.Dot(g, lastZ))/lastGZ)
		if beta*vec.Dot(g, d) >= gz { // no descent
			beta = 0
		}
		for i := range d {
			d[i] = beta*d[i] - z[i]
		}
		u.Product(hd, x, d, 1, nil)
		step := stepToZero(size, vec.Dot(g, d), sign*vec.Dot(d, hd))
		switch moved := s.backtrack(u, next, x, d, step, size); {
		case moved:
			x, next, z, lastZ, lastGZ = next, x, lastZ, z, gz
		case beta > 0:
			lastGZ = math.Inf(1) // start afresh
		default:
			return x
		}
	}
	return x
}

// precondition turns z from the diagonal of the Hessian into the scaled gradient, which is 0
// where a bound blocks the way. g²/size stands in for the curvature of a linear exponent.
func (s *search) precondition(z, g, x []float64, size float64) {
	for i, slope := range g {
		blocked := s.Lower != nil && (slope > 0 && x[i] <= s.Lower[i] || slope < 0 && x[i] >= s.Upper[i])
		if z[i] == 0 {
			z[i] = slope * slope / size
		}
		if z[i] = slope / math.Abs(z[i]); blocked || !ieee.Finite(z[i]) {
			z[i] = 0
		}
	}
}

// stepToZero returns the least root of value + slope·t + curvature·t²/2 or, if it has none, its vertex.
func stepToZero(value, slope, curvature float64) float64 {
	if discriminant := slope*slope - 2*curvature*value; discriminant > 0 {
		return 2 * value / (math.Sqrt(discriminant) - slope)
	}
	return -slope / curvature
}

// backtrack sets next to a point along d, within the bounds, at which |u| is below size.
func (s *search) backtrack(u *autodiff.Evaluator, next, x, d []float64, step, size float64) bool {
	for k := 0; k < mostHalvings && step > 0; k, step = k+1, step/2 {
		for i, v := range x {
			next[i] = v + step*d[i]
		}
		if s.Lower != nil {
			vec.Clamp(next, next, s.Lower, s.Upper)
		}
		if math.Abs(u.Value(next)) < size {
			return true
		}
	}
	return false
}
