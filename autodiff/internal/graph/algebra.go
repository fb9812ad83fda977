package graph

import (
	"math"

	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/function"
)

// The constructors in this file are for derivatives. They reorder products,
// and take 0 times anything to be 0: where a slope is infinite but its argument
// does not move, or a branch is not taken, there is no contribution.

// factors splits n into a number, a part that no loop changes, and the rest.
func (g *Graph) factors(n *Node) (number float64, invariant, rest *Node) { return g.factorsTo(n, 32) }

// factorsTo looks only so deep, or a long chain of factors would cost its square.
func (g *Graph) factorsTo(n *Node, depth int) (number float64, invariant, rest *Node) {
	switch {
	case n.Op == Const:
		return n.Value, g.One, g.One
	case depth > 0 && n.Op == Mul && n.Args[0].Op == Const && !n.Args[0].Wild:
		number, invariant, rest = g.factorsTo(n.Args[1], depth-1)
		return n.Args[0].Value * number, invariant, rest
	case n.Loops == 0:
		return 1, n, g.One
	case depth > 0 && (n.Op == Mul || n.Op == MulZero) && n.Args[0].Loops == 0:
		number, invariant, rest = g.factorsTo(n.Args[1], depth-1)
		more, outer, _ := g.factors(n.Args[0])
		return number * more, g.product(outer, invariant), rest
	}
	return 1, g.One, n
}

func (g *Graph) product(a, b *Node) *Node {
	ordinary := func(n *Node) bool { return n.Op == Const && !n.Wild }
	switch {
	case a.Is(0) || b.Is(0):
		return g.Zero
	case ordinary(a) || ordinary(b) || a == b || !a.Wild && !b.Wild:
		return g.Mul(a, b)
	}
	return g.Apply(MulZero, a, b)
}

// scale returns number·invariant·rest in the form that factors takes apart.
func (g *Graph) scale(number float64, invariant, rest *Node) *Node {
	if math.Abs(number) == 1 {
		return g.Mul(g.Const(number), g.product(invariant, rest))
	}
	return g.product(g.product(g.Const(number), invariant), rest)
}

// Times returns a·b.
func (g *Graph) Times(a, b *Node) *Node {
	switch {
	case a.Is(0) || b.Is(0):
		return g.Zero
	case a.Is(1):
		return b
	case b.Is(1):
		return a
	}
	p, u, v := g.factors(a)
	q, s, t := g.factors(b)
	if number := p * q; number != 0 && ieee.Finite(number) {
		return g.scale(number, g.product(u, s), g.product(v, t))
	}
	return g.product(a, b)
}

// Plus returns a + b.
func (g *Graph) Plus(a, b *Node) *Node {
	if a.Is(0) || b.Is(0) {
		return g.Add(a, b)
	}
	p, u, v := g.factors(a)
	q, s, t := g.factors(b)
	switch {
	case u == s && v == t:
		return g.scale(p+q, u, v)
	case u == s && math.Abs(p) == math.Abs(q) && ieee.Finite(p) && p != 0 && !v.Is(1) && !t.Is(1):
		return g.scale(p, u, g.Add(v, g.Mul(g.Const(q/p), t)))
	}
	return g.Add(a, b)
}

// Total returns the sum of the terms, grouped as in Sum.
func (g *Graph) Total(terms []*Node) *Node { return reduce(terms, g.Zero, g.Plus) }

// Magnitude returns |a|.
func (g *Graph) Magnitude(a *Node) *Node {
	if a.Nonnegative() {
		return a
	}
	number, invariant, rest := g.factors(a)
	abs := func(n *Node) *Node {
		if n.Nonnegative() {
			return n
		}
		return g.Call(Abs, n)
	}
	return g.scale(math.Abs(number), abs(invariant), abs(rest))
}

// Nonnegative reports whether a glance at n shows that it is never below 0.
func (n *Node) Nonnegative() bool { return n.nonnegative(4) }

func (n *Node) nonnegative(depth int) bool {
	switch n.Op {
	case Const:
		return n.Value >= 0
	case Add, Mul, MulZero, Div:
		a, b := n.Args[0], n.Args[1]
		return a == b && n.Op != Add || depth > 0 && a.nonnegative(depth-1) && b.nonnegative(depth-1)
	}
	return n.Op.Has(function.Nonnegative)
}

// positive reports whether a glance at n shows that it keeps away from 0, as sqrt(1 + a²) does.
func (n *Node) positive() bool {
	switch a, b := n.Args[0], n.Args[1]; n.Op {
	case Const:
		return n.Value > 0
	case Sqrt:
		return a.positive()
	case Add:
		return n.Nonnegative() && (a.positive() || b.positive())
	}
	return false
}

// Live returns a condition on loop indices outside which the derivative n is 0
// whatever the variables are. It keeps branches not taken out of sparsity patterns.
func (g *Graph) Live(n *Node, known map[*Node]*Node) *Node {
	if live, ok := known[n]; ok {
		return live
	}
	live := g.One
	switch a, b := n.Args[0], n.Args[1]; n.Op {
	case Const:
		live = g.Const(ieee.Truth(n.Value != 0))
	case Add:
		live = g.Or(g.Live(a, known), g.Live(b, known))
	case Mul, MulZero:
		live = g.And(g.Live(a, known), g.Live(b, known))
	case Select:
		taken, other := g.Live(b, known), g.Live(n.Args[2], known)
		if a.Active {
			live = g.Or(taken, other)
		} else {
			live = g.Select(a, taken, other)
		}
	}
	known[n] = live
	return live
}
