package graph

import (
	"math"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/function"
)

// The constructors in this file simplify only where no value changes, so a
// formula is undefined exactly where the user's text is.

// Apply returns op(a, b); b is nil for a function of one argument.
func (g *Graph) Apply(op Op, a, b *Node) *Node {
	if a.Op == Const && b == nil {
		// log(0) stays a logarithm, for a factor 0 to find.
		if v := op.Apply(a.Value, 0); ieee.Finite(v) || !op.Has(function.Logarithm) {
			return g.Const(v)
		}
	} else if a.Op == Const && b.Op == Const {
		return g.Const(op.Apply(a.Value, b.Value))
	}
	switch op {
	case Add:
		return g.Add(a, b)
	case Mul:
		return g.Mul(a, b)
	case Div:
		return g.quotient(a, b)
	case Pow:
		return g.power(a, b)
	case Floor:
		if a.Whole {
			return a
		}
	}
	return g.node(op, a, b, nil)
}

// Call returns op(a).
func (g *Graph) Call(op Op, a *Node) *Node { return g.Apply(op, a, nil) }

// Add returns a + b.
func (g *Graph) Add(a, b *Node) *Node {
	switch {
	case a.Op == Const && b.Op == Const:
		return g.Const(a.Value + b.Value)
	case a.Is(0):
		return b
	case b.Is(0):
		return a
	}
	return g.node(Add, a, b, nil)
}

// Sum adds the terms: a few from the left, and many in pairs, which is more
// accurate and keeps the graph shallow.
func (g *Graph) Sum(terms []*Node) *Node { return reduce(terms, g.Zero, g.Add) }

// Fold combines the operands with op, grouped as in Sum.
func (g *Graph) Fold(op Op, operands []*Node) *Node {
	return reduce(operands, g.Identity(op), func(a, b *Node) *Node { return g.Apply(op, a, b) })
}

// Identity returns the fold of no operands by Add, Mul, Min or Max.
func (g *Graph) Identity(op Op) *Node {
	switch op {
	case Add:
		return g.Zero
	case Min:
		return g.Const(math.Inf(1))
	case Max:
		return g.Const(math.Inf(-1))
	}
	return g.One
}

func reduce(operands []*Node, empty *Node, combine func(a, b *Node) *Node) *Node {
	if len(operands) == 0 {
		return empty
	}
	if len(operands) > 16 {
		return pairwise(operands, combine)
	}
	total := operands[0]
	for _, a := range operands[1:] {
		total = combine(total, a)
	}
	return total
}

func pairwise(operands []*Node, combine func(a, b *Node) *Node) *Node {
	if half := len(operands) / 2; half > 0 {
		return combine(pairwise(operands[:half], combine), pairwise(operands[half:], combine))
	}
	return operands[0]
}

// Sub returns a - b.
func (g *Graph) Sub(a, b *Node) *Node { return g.Add(a, g.Neg(b)) }

// Neg returns -a.
func (g *Graph) Neg(a *Node) *Node { return g.Mul(g.Const(-1), a) }

// Mul returns a·b.
func (g *Graph) Mul(a, b *Node) *Node {
	if b.Op == Const {
		a, b = b, a
	}
	switch {
	case b.Op == Const:
		return g.Const(a.Value * b.Value)
	case a.Is(1):
		return b
	case a.Is(-1) && b.Op == Mul && b.Args[0].Op == Const:
		return g.Mul(g.Const(-b.Args[0].Value), b.Args[1])
	}
	// A sign moves outwards, where an addition can absorb it.
	if inner, ok := b.Negated(); ok {
		return g.Neg(g.Mul(a, inner))
	}
	if inner, ok := a.Negated(); ok {
		return g.Neg(g.Mul(inner, b))
	}
	return g.node(Mul, a, b, nil)
}

// Div returns a/b.
func (g *Graph) Div(a, b *Node) *Node { return g.Apply(Div, a, b) }

func (g *Graph) quotient(a, b *Node) *Node {
	if b.Op == Const {
		if fraction, exponent := math.Frexp(b.Value); math.Abs(fraction) == 0.5 && exponent > -1000 {
			return g.Mul(g.Const(1/b.Value), a)
		}
	}
	return g.node(Div, a, b, nil)
}

func (g *Graph) power(a, p *Node) *Node {
	if a.Op == Abs && p.Op == Const && math.Mod(p.Value, 2) == 0 {
		a = a.Args[0] // smooth at 0, where sign² would lose the curvature
	}
	switch {
	case p.Is(0):
		return g.One
	case p.Is(1):
		return a
	case p.Is(2):
		return g.Mul(a, a)
	case p.Is(0.5):
		return g.Call(Sqrt, a)
	case a.Is(math.E):
		return g.Call(Exp, p)
	}
	return g.node(Pow, a, p, nil)
}

// Select returns a where the condition holds, and b elsewhere.
func (g *Graph) Select(condition, a, b *Node) *Node {
	switch {
	case condition.Is(0):
		return b
	case condition.Op == Const || a == b:
		return a
	}
	return g.node(Select, condition, a, b)
}

// And returns the condition that a and b both hold.
func (g *Graph) And(a, b *Node) *Node {
	if a.Is(0) || b.Is(0) {
		return g.Zero
	}
	if a == b {
		return a
	}
	return g.Mul(a, b)
}

// Or returns the condition that a or b holds.
func (g *Graph) Or(a, b *Node) *Node {
	switch {
	case a.Is(1) || b.Is(0) || a == b:
		return a
	case b.Is(1) || a.Is(0):
		return b
	}
	return g.Apply(Max, a, b)
}

// Not returns the condition that a does not hold.
func (g *Graph) Not(a *Node) *Node { return g.Apply(Equal, a, g.Zero) }

// Rebuild returns n with each of its operands replaced by f of it.
func (g *Graph) Rebuild(n *Node, f func(*Node) *Node) *Node {
	args := n.Args
	for k, a := range n.Operands() {
		args[k] = f(a)
	}
	switch {
	case args == n.Args:
		return n
	case n.Op == Load:
		return g.Load(n.Region, n.Bank, args[0])
	case n.Op == Select:
		return g.Select(args[0], args[1], args[2])
	}
	return g.Apply(n.Op, args[0], args[1])
}

// Substitute returns n, which has no symbols, with value in place of a loop's index.
func (g *Graph) Substitute(n, index, value *Node) *Node {
	known := map[*Node]*Node{index: value}
	var visit func(*Node) *Node
	visit = func(n *Node) *Node {
		if n.Loops&index.Bit() == 0 {
			return n
		}
		if known[n] == nil {
			known[n] = g.Rebuild(n, visit)
		}
		return known[n]
	}
	return visit(n)
}

// expand returns the Expansion of n, or nil.
func (g *Graph) expand(n *Node) *Node {
	a, b := n.Args[0], n.Args[1]
	switch n.Op {
	case Mul:
		if safe := g.vanishing(n, g.Zero); safe != n {
			return safe
		}
	case Pow:
		if b.Op == Const && math.Abs(b.Value) <= 32 && math.Mod(b.Value, 0.5) == 0 {
			return g.multiplyOut(a, b.Value)
		}
	case Mod:
		if a.Whole && b.Whole {
			return g.Sub(a, g.Mul(b, g.Call(Floor, g.Div(a, b))))
		}
	case Sech2:
		t := g.Call(Exp, g.Mul(g.Const(-2), g.Call(Abs, a)))
		sum := g.Add(g.One, t)
		return g.Div(g.Mul(g.Const(4), t), g.Mul(sum, sum))
	}
	return nil
}

// multiplyOut returns a^p by squaring, for a multiple p of one half.
func (g *Graph) multiplyOut(a *Node, p float64) *Node {
	switch {
	case p < 0:
		return g.Div(g.One, g.multiplyOut(a, -p))
	case p == 0:
		return g.One
	case p != math.Floor(p):
		return g.Mul(g.Call(Sqrt, a), g.multiplyOut(a, p-0.5))
	case math.Mod(p, 2) == 1:
		return g.Mul(a, g.multiplyOut(a, p-1))
	}
	root := g.multiplyOut(a, p/2)
	return g.Mul(root, root)
}
