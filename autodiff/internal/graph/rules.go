package graph

import (
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/tree"
)

// chain returns the derivative of n, given those of its operands.
func (g *Graph) chain(n *Node, d [3]*Node) *Node {
	switch {
	case n.chooses():
		return g.choose(n, d)
	case n.Op == Mul || n.Op == MulZero:
		if n.Args[0] == n.Args[1] {
			return g.Times(g.Mul(g.Const(2), n.Args[0]), d[0])
		}
	case n.Op == Div && !d[1].Is(0):
		// (a' - q b')/b has no square of b to overflow.
		return g.Times(g.inverse(n.Args[1]), g.Plus(d[0], g.Neg(g.Times(n, d[1]))))
	}
	sum := g.Zero
	for k := range n.Operands() {
		if !d[k].Is(0) {
			sum = g.Plus(sum, g.Times(g.partial(n, k), d[k]))
		}
	}
	return sum
}

// chooses reports whether n is always equal to one of its operands.
func (n *Node) chooses() bool { return n.Op == Select || n.Op == Min || n.Op == Max }

// choose returns the member of d for the operand that n chooses; at a tie, the first.
func (g *Graph) choose(n *Node, d [3]*Node) *Node {
	a, b := n.Args[0], n.Args[1]
	switch n.Op {
	case Min:
		return g.Select(g.Apply(LessEqual, a, b), d[0], d[1])
	case Max:
		return g.Select(g.Apply(LessEqual, b, a), d[0], d[1])
	}
	return g.Select(a, d[1], d[2])
}

func (g *Graph) inverse(a *Node) *Node { return g.Div(g.One, a) }

// partial returns the derivative of n by its operand k.
func (g *Graph) partial(n *Node, k int) *Node {
	switch b := n.Args[1]; {
	case n.Op == Add:
		return g.One
	case n.Op == Mul, n.Op == MulZero:
		return n.Args[1-k]
	case n.Op == Div && k == 0:
		return g.inverse(b)
	case n.Op == Div:
		return g.Neg(g.Times(n, g.inverse(b)))
	}
	f := n.Op.Function().Row()
	if f.Stable != nil {
		return g.slope(tree.Rule(f.Stable[k]), n)
	}
	return g.slope(tree.Rule(f.Partials[k]), n)
}

// slope returns a rule at the operands of n. Its outermost products and quotients
// are those of derivatives, in which 0·∞ is 0.
func (g *Graph) slope(rule *expr.Node, n *Node) *Node {
	switch rule.Op {
	case expr.Neg:
		return g.Neg(g.slope(rule.Args[0], n))
	case expr.Div:
		return g.Times(g.slope(rule.Args[0], n), g.inverse(g.formula(rule.Args[1], n)))
	case expr.Mul:
		product := g.One
		for _, factor := range rule.Args {
			product = g.Times(product, g.formula(factor, n))
		}
		return product
	}
	return g.formula(rule, n)
}

// formula returns a part of a rule, whose a and b are the operands of n.
func (g *Graph) formula(part *expr.Node, n *Node) *Node {
	switch constant, isConstant := tree.Constant(part); {
	case isConstant:
		return g.Const(constant)
	case part.Op == expr.Number:
		return g.Const(part.Value)
	case part.Op == expr.Name:
		return n.Args[part.Name[0]-'a']
	}
	value := g.formula(part.Args[0], n)
	f, _ := tree.Function(part)
	switch {
	case part.Op == expr.Neg:
		return g.Neg(value)
	case f.Arity() == 1:
		return g.Call(Of(f), value)
	}
	for _, arg := range part.Args[1:] {
		value = g.Apply(Of(f), value, g.formula(arg, n))
	}
	return value
}
