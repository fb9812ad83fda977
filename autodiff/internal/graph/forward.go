package graph

import (
	"math"

	"github.com/optd-go/optd/internal/compute/ieee"
)

// A Partial is the derivative of a node by one of the loads in it.
type Partial struct {
	By, Value *Node
}

// Forward is forward mode with sparse seeds: each node carries its derivatives
// by the loads that it depends on.
type Forward struct {
	graph    *Graph
	variable func(load *Node) bool
	known    map[*Node][]Partial
}

// Forward differentiates by the active loads that variable accepts.
func (g *Graph) Forward(variable func(load *Node) bool) *Forward {
	return &Forward{g, variable, map[*Node][]Partial{}}
}

// Gradient returns the derivatives of n that are not 0, in the order of By.ID.
func (f *Forward) Gradient(n *Node) []Partial {
	if !n.Active {
		return nil
	}
	gradient, ok := f.known[n]
	switch {
	case ok:
		return gradient
	case n.Op != Load:
		gradient = f.merge(n)
	case f.variable(n):
		gradient = []Partial{{n, f.graph.One}}
	}
	f.known[n] = gradient
	return gradient
}

// merge applies the chain rule for each load that an operand of n depends on.
func (f *Forward) merge(n *Node) []Partial {
	var rest [3][]Partial
	for k, a := range n.Operands() {
		if k > 0 || n.Op != Select {
			rest[k] = f.Gradient(a)
		}
	}
	gradient := make([]Partial, 0, len(rest[0])+len(rest[1])+len(rest[2]))
	for {
		var by *Node
		for _, r := range rest {
			if len(r) > 0 && (by == nil || r[0].By.ID < by.ID) {
				by = r[0].By
			}
		}
		if by == nil {
			return gradient
		}
		var d [3]*Node
		for k, r := range rest {
			d[k] = f.graph.Zero
			if len(r) > 0 && r[0].By == by {
				d[k], rest[k] = r[0].Value, r[1:]
			}
		}
		if value := f.graph.chain(n, d); !value.Is(0) {
			gradient = append(gradient, Partial{by, value})
		}
	}
}

// propagate returns a function that carries one number through the graph: seed
// gives it at the active loads, and rule at a node from that of its operands.
func (g *Graph) propagate(seed func(load *Node) *Node, rule func(*Node, [3]*Node) *Node) func(*Node) *Node {
	known := map[*Node]*Node{}
	var visit func(*Node) *Node
	visit = func(n *Node) *Node {
		if !n.Active {
			return g.Zero
		}
		if n.Op == Load {
			return seed(n)
		}
		if known[n] == nil {
			var d [3]*Node
			for k, a := range n.Operands() {
				d[k] = visit(a)
			}
			known[n] = rule(n, d)
		}
		return known[n]
	}
	return visit
}

// Tangent returns forward mode in one direction, which seed gives for each load.
func (g *Graph) Tangent(seed func(load *Node) *Node) func(*Node) *Node {
	return g.propagate(seed, g.chain)
}

// Error returns a running error analysis (Higham, Accuracy and Stability of
// Numerical Algorithms, section 3.3): to first order, a node's error is one
// rounding of its value, plus its operands' errors times the sizes of its
// partial derivatives. seed gives the error of each load. What does not depend
// on the variables is the same in every evaluation, and counts as exact.
func (g *Graph) Error(seed func(load *Node) *Node) func(*Node) *Node {
	return g.propagate(seed, func(n *Node, d [3]*Node) *Node {
		if n.chooses() {
			return g.choose(n, d)
		}
		sum := g.Zero
		for k := range n.Operands() {
			if d[k].Is(0) {
				continue
			}
			if n.Op == Abs {
				return d[k]
			}
			sum = g.Plus(sum, g.Times(g.Magnitude(g.partial(n, k)), d[k]))
		}
		if n.exact() {
			return sum
		}
		return g.Plus(sum, g.Rounded(n))
	})
}

// Rounded returns the error of rounding n once.
func (g *Graph) Rounded(n *Node) *Node { return g.Times(g.Const(ieee.Roundoff), g.Magnitude(n)) }

func (n *Node) exact() bool {
	if n.Op == Mul && n.Args[0].Op == Const {
		fraction, _ := math.Frexp(n.Args[0].Value)
		return math.Abs(fraction) == 0.5
	}
	return n.Whole || n.Op == Abs
}
