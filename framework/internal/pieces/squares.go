package pieces

import (
	"math"
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework/internal/derived"
	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/tree"
)

// A component is a formula whose square is a term of a sum, in each pass of its
// loops. Those are the loops round the sum, and then any inside it.
type component struct {
	value    *expr.Node
	scope    derived.Scope
	negative bool // its square is subtracted
}

// componentsOf returns those of n if it is a Euclidean norm, and otherwise nil.
func componentsOf(w *derived.Walker, n *expr.Node, s derived.Scope) []component {
	id, ok := tree.Function(n)
	switch {
	case ok && id == function.Hypot:
		var all []component
		for _, arg := range n.Args {
			inner := componentsOf(w, arg, s)
			if inner == nil || !w.Allows(arg) {
				inner = []component{{value: arg, scope: s}}
			}
			all = append(all, inner...)
		}
		return all
	case ok && id == function.Sqrt, isPower(n, 0.5):
		if all := squaresOf(w, n.Args[0], s); !slices.ContainsFunc(all, func(c component) bool { return c.negative }) {
			return all
		}
	}
	return nil
}

func isPower(n *expr.Node, exponent float64) bool {
	if n.Op != expr.Pow {
		return false
	}
	p := n.Args[1]
	if p.Op == expr.Div {
		a, isNumber := tree.Literal(p.Args[0])
		b, isToo := tree.Literal(p.Args[1])
		return isNumber && isToo && a/b == exponent
	}
	v, isNumber := tree.Literal(p)
	return isNumber && v == exponent
}

// squaresOf returns the components of n if it is a sum of squares with constant
// weights, and otherwise nil. A parameter that is a negative weight makes its component NaN.
func squaresOf(w *derived.Walker, n *expr.Node, s derived.Scope) []component {
	r := &squareReader{Walker: w}
	if !r.read(n, s, weight{}) {
		return nil
	}
	return r.components
}

type squareReader struct {
	*derived.Walker
	components []component
}

type weight struct {
	factors  []*expr.Node
	negative bool
}

func (w weight) times(factors ...*expr.Node) weight {
	w.factors = slices.Concat(w.factors, factors)
	return w
}

func (r *squareReader) read(n *expr.Node, s derived.Scope, w weight) bool {
	switch {
	case n.Op == expr.Number:
		return n.Value == 0
	case !r.Allows(n):
		return false
	case isPower(n, 2):
		r.add(n.Args[0], s, w)
		return true
	}
	switch n.Op {
	case expr.Neg:
		w.negative = !w.negative
		return r.read(n.Args[0], s, w)
	case expr.Add:
		return !slices.ContainsFunc(n.Args, func(term *expr.Node) bool { return !r.read(term, s, w) })
	case expr.Sum:
		return !s.Binds(n.Name) && r.read(n.Args[2], s.Within(n), w)
	case expr.If:
		return !r.Varies(n.Args[0], s) && r.read(n.Args[1], s.Where(n.Args[0], true), w) && r.read(n.Args[2], s.Where(n.Args[0], false), w)
	case expr.Div:
		return !r.Varies(n.Args[1], s) && r.read(n.Args[0], s, w.times(tree.Apply(expr.Div, tree.Number(1), n.Args[1])))
	case expr.Mul:
		return r.readProduct(n, s, w)
	default:
		return false
	}
}

func (r *squareReader) readProduct(n *expr.Node, s derived.Scope, w weight) bool {
	var varying []*expr.Node
	for _, factor := range n.Args {
		switch v, isNumber := tree.Literal(factor); {
		case isNumber:
			w = w.times(tree.Number(math.Abs(v)))
			w.negative = w.negative != (v < 0)
		case r.Varies(factor, s):
			varying = append(varying, factor)
		default:
			w = w.times(factor)
		}
	}
	if len(varying) == 2 && r.same(varying[0], varying[1]) {
		r.add(varying[0], s, w)
		return true
	}
	return len(varying) == 1 && r.read(varying[0], s, w)
}

func (r *squareReader) same(a, b *expr.Node) bool {
	return a == b || a.Op == b.Op && a.Name == b.Name && a.Value == b.Value && r.Allows(a) && slices.EqualFunc(a.Args, b.Args, r.same)
}

func (r *squareReader) add(base *expr.Node, s derived.Scope, w weight) {
	if len(w.factors) > 0 {
		base = tree.Apply(expr.Mul, tree.Call(function.Sqrt, tree.Apply(expr.Mul, w.factors...)), base)
	}
	r.components = append(r.components, component{base, s, w.negative})
}

// sumOfSquares puts components together again, inside the given number of their loops.
func sumOfSquares(components []component, loops int) *expr.Node {
	terms := make([]*expr.Node, len(components))
	for k, c := range components {
		terms[k] = c.scope.Total(tree.Apply(expr.Pow, c.value, tree.Number(2)), loops)
	}
	return tree.Apply(expr.Add, terms...)
}
