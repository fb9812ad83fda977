package graph

import "github.com/optd-go/optd/internal/function"

// a·log(b) is 0 where a is 0, unless b is negative, as in the definition of entropy.
// The product stays a Mul, with the derivatives of one. Its Expansion computes it with
// the logarithm set to 0 at those points, and so has the same bits at all others.

// A logarithmic node is a logarithm that may not be finite, or has one as a factor.
type logarithmic struct {
	negative *Node // of a stored one, the condition that its argument is out of range
	size     int   // the nodes on the ways down to its logarithms
}

// largestLogarithmic bounds the nodes that an expansion copies, since shared factors
// could double them at each level.
const largestLogarithmic = 64

// noteLogarithms records whether a new node is logarithmic.
func (g *Graph) noteLogarithms(n *Node) {
	switch a, b := n.Args[0], n.Args[1]; {
	case !n.Wild:
	case n.Op.Has(function.Logarithm):
		g.logarithms[n] = logarithmic{size: 1}
	case n.Op == Mul, n.Op == Div:
		size := g.logarithms[a].size
		if n.Op == Mul {
			size += g.logarithms[b].size
		}
		if 0 < size && size < largestLogarithmic {
			g.logarithms[n] = logarithmic{size: size + 1}
		}
	}
}

// Negative returns the condition that a logarithm among the factors of n has a
// negative argument, or nil if there is no such factor.
func (g *Graph) Negative(n *Node) *Node {
	if g.logarithms[n].size == 0 {
		return nil
	}
	return g.negative(n)
}

func (g *Graph) negative(n *Node) *Node {
	switch l := g.logarithms[n]; {
	case l.size == 0:
		return g.Zero
	case l.negative != nil:
		return l.negative
	case n.Op == Mul:
		return g.Or(g.negative(n.Args[0]), g.negative(n.Args[1]))
	case n.Op == Div:
		return g.negative(n.Args[0])
	}
	return g.Apply(Less, n.Args[0], g.Const(n.Op.Function().Row().Domain.Lower))
}

// MarkLogarithm says that load reads a stored logarithm, with its [Graph.Negative].
func (g *Graph) MarkLogarithm(load, negative *Node) {
	g.logarithms[load] = logarithmic{negative, 1}
}

// vanishing returns n with 0 for each logarithm among its factors, where the condition
// zero holds or another factor is 0. It returns n itself if that is nowhere.
func (g *Graph) vanishing(n, zero *Node) *Node {
	a, b := n.Args[0], n.Args[1]
	switch {
	case g.logarithms[n].size == 0:
		return n
	case n.Op == Mul:
		beside := func(factor, other *Node) *Node {
			if g.logarithms[factor].size == 0 {
				return factor
			}
			return g.vanishing(factor, g.Or(zero, g.Not(other)))
		}
		a, b = beside(a, b), beside(b, a)
	case n.Op == Div:
		a = g.vanishing(a, zero)
	case zero.Is(0):
		return n
	default:
		// Of two conditions, negative < zero where only the second holds.
		return g.Select(g.Apply(Less, g.negative(n), zero), g.Zero, n)
	}
	if a == n.Args[0] && b == n.Args[1] {
		return n
	}
	return g.node(n.Op, a, b, nil)
}
