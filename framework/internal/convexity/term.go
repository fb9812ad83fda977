package convexity

import (
	"math"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/function"
)

// A shape is what is proved of a term f within the bounds. Each claim includes
// that the set on which f is defined is convex.
type shape struct {
	convex, concave bool
	logConcave      bool // f ≥ 0, and log f is concave
	// order is 0, or else a p ≥ 1 for which f ≥ 0 and f^(1/p) is convex; so is then
	// every root of lower order. It is 2 for a sum of squares, and ∞ if log f is convex.
	order float64
}

// everything is the shape of a positive constant.
var everything = shape{true, true, true, math.Inf(1)}

func (s shape) affine() bool    { return s.convex && s.concave }
func (s shape) curved() bool    { return s.convex || s.concave }
func (s shape) logConvex() bool { return math.IsInf(s.order, 1) }

// plus returns the shape of a sum. The order is the lesser, by Minkowski's inequality.
func (s shape) plus(t shape) shape {
	return shape{convex: s.convex && t.convex, concave: s.concave && t.concave, order: min(s.order, t.order)}
}

// scaled returns the shape of the product with a constant.
func (s shape) scaled(weight interval) shape {
	switch {
	case weight == point(0) && s.curved():
		return everything
	case weight.lo >= 0:
		return s
	case weight.hi <= 0:
		return shape{convex: s.concave, concave: s.convex}
	}
	return shape{convex: s.affine(), concave: s.affine()}
}

// withSign adds what follows if the term is not negative.
func (s shape) withSign(values interval) shape {
	if values.lo >= 0 && s.convex {
		s.order = max(s.order, 1)
	}
	s.logConcave = s.logConcave || values.lo >= 0 && s.concave
	return s
}

// A kind says how a term is made from its arguments.
type kind uint8

const (
	opaque   kind = iota // in a way that is not recorded, as a loop's index or its summary is
	number               // values.lo
	variable             // x[position]
	element              // of the array source.Name, at subscripts that are not numbers
	call                 // f of the arguments; a power's exponent is a number
)

// nonlinear is the degree of anything but a polynomial of degree 2 at most.
const nonlinear = 3

// A domain says where a term is defined, apart from the poles on the edge of the bounds.
type domain uint8

const (
	everywhere domain = iota
	restricted
	// maskable is a term with the logarithm of a restricted one in it. A factor 0
	// makes that logarithm 0 where its argument is undefined, and so adds to the domain.
	maskable
)

// inherited is what a term has from its arguments, unless its function changes that.
type inherited struct {
	degree     uint8
	domain     domain
	polynomial bool // piecewise, with any powers above 1
	flips      bool // it has a pole at which it may evaluate to the wrong infinity
}

func (a inherited) with(b inherited) inherited {
	return inherited{max(a.degree, b.degree), max(a.domain, b.domain), a.polynomial && b.polynomial, a.flips || b.flips}
}

// A term is a formula with its names resolved. In the summary of a loop it stands for
// the formula at any one value of the index, and what it claims holds for each.
type term struct {
	shape
	values interval
	args   []*term
	source *expr.Node

	position int32
	kind     kind
	f        function.ID
	inherited
	factorised bool // its quadratic part has been tested
}

func (t *term) is(f function.ID) bool { return t.kind == call && t.f == f }
func (t *term) constant() bool        { return t.degree == 0 }
func (t *term) positive() bool        { return t.values.lo > 0 }

func (t *term) infinite() bool {
	return t.constant() && (t.values.lo >= math.MaxFloat64 || t.values.hi <= -math.MaxFloat64)
}

// complete draws the conclusions that the range and the shape have for each other.
func (t *term) complete() *term {
	if t.constant() {
		t.shape, t.polynomial = everything.scaled(t.values), true
		return t
	}
	if t.order >= 1 {
		t.convex, t.values = true, t.values.meet(nonnegative)
	}
	t.values = t.values.valid()
	t.shape = t.withSign(t.values)
	return t
}

// scaling splits a constant multiple of one term, and returns nil for anything else.
func (t *term) scaling() (operand *term, weight interval) {
	weight = point(1)
	if t.is(function.Div) && t.args[1].constant() {
		return t.args[0], weight.over(t.args[1].values)
	}
	if !t.is(function.Mul) {
		return nil, weight
	}
	for _, a := range t.args {
		switch {
		case a.constant():
			weight = weight.times(a.values)
		case operand != nil:
			return nil, weight
		default:
			operand = a
		}
	}
	return operand, weight
}

// equal reports whether two terms are spelt alike.
func (r *reader) equal(a, b *term) bool {
	switch {
	case a == b:
		return true
	case a.kind != b.kind || a.kind == opaque || a.values != b.values || a.position != b.position || a.f != b.f,
		len(a.args) != len(b.args), a.kind == element && a.source.Name != b.source.Name, !r.ration.Allows(a):
		return false
	}
	for k := range a.args {
		if !r.equal(a.args[k], b.args[k]) {
			return false
		}
	}
	return true
}

// summands visits the parts of weight·t, each with its constant factor, until visit
// returns false. It passes over those whose degree is below least.
func (r *reader) summands(t *term, weight interval, least uint8, visit func(*term, interval) bool) bool {
	if t.degree < least {
		return true
	}
	operand, factor := t.scaling()
	switch {
	case t.constant() || operand == nil && !t.is(function.Add) || !r.ration.Allows(t):
		return visit(t, weight)
	case operand != nil:
		return r.summands(operand, weight.times(factor), least, visit)
	}
	for _, a := range t.args {
		if !r.summands(a, weight, least, visit) {
			return false
		}
	}
	return true
}
