package autodiff

import (
	"math"

	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/autodiff/internal/tape"
	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/limit"
)

// The rules in this file are a few of those of disciplined convex programming
// (Boyd and Vandenberghe, Convex Optimization, section 3.2).

// A former reads the form of terms. It makes no claim for a sum that is shared too often.
type former struct{ limit.Ration[*graph.Node] }

// affine reports whether n is affine in the variables, and reads no intermediate.
func (f *former) affine(n *graph.Node) bool {
	if operand, ok := scaling(n); ok {
		return f.Allows(n) && f.affine(operand)
	}
	if n.Op == graph.Add && n.Active {
		return f.Allows(n) && f.affine(n.Args[0]) && f.affine(n.Args[1])
	}
	return !n.Active || n.Op == graph.Load && spaceOf(n) == inX
}

// sumOf reports whether n is a sum, with weights that are not negative, of
// constants that are not negative and of nodes that member accepts.
func (f *former) sumOf(n *graph.Node, member func(*graph.Node) bool) bool {
	a, b := n.Args[0], n.Args[1]
	switch operand, scaled := scaling(n); {
	case !n.Active:
		return n.Nonnegative()
	case !f.Allows(n):
		return false
	case scaled:
		return (a == operand || a.Nonnegative()) && (b == operand || b.Nonnegative()) && f.sumOf(operand, member)
	case n.Op == graph.Add:
		return f.sumOf(a, member) && f.sumOf(b, member)
	}
	return member(n)
}

func (f *former) affineSquare(n *graph.Node) bool {
	return n.Op == graph.Mul && n.Args[0] == n.Args[1] && f.affine(n.Args[0])
}

func (f *former) logConvex(n *graph.Node) bool {
	return n.Op.Has(function.LogConvex) && f.affine(n.Args[0])
}

// convex reports whether the rules show that n is convex.
func (f *former) convex(n *graph.Node) bool {
	a, b := n.Args[0], n.Args[1]
	switch n.Op {
	case graph.Mul:
		return a == b && (f.affine(a) || f.sumOf(a, f.affineSquare))
	case graph.Pow:
		return b.Op == graph.Const && b.Value > 0 && math.Mod(b.Value, 2) == 0 && f.affine(a)
	case graph.Sqrt:
		return f.sumOf(a, f.affineSquare)
	case graph.Log, graph.Log1p:
		return f.sumOf(a, f.logConvex)
	}
	return n.Op.Has(function.Convex) && f.affine(a) && (b == nil || f.affine(b))
}

// summands visits the parts of a sum, each with its constant factor.
func (f *former) summands(g *graph.Graph, factor, n *graph.Node, visit func(factor, n *graph.Node)) {
	switch operand, scaled := scaling(n); {
	case scaled && f.Allows(n):
		f.summands(g, g.Mul(factor, rescale(g, n, g.One)), operand, visit)
	case n.Op == graph.Add && n.Active && f.Allows(n):
		f.summands(g, factor, n.Args[0], visit)
		f.summands(g, factor, n.Args[1], visit)
	default:
		visit(factor, n)
	}
}

// convexRadii returns the stores of Gershgorin's radii in which a convex
// summand counts with its diagonal, wherever its weight is not negative.
func (b builder) convexRadii(p *pattern) ([]tape.Store, error) {
	g, f := b.graph, former{limit.Ration[*graph.Node]{Steps: b.steps}}
	parts, tests := []*pattern{{domain: p.domain}}, []*graph.Node{g.Zero}
	for _, term := range p.terms {
		f.summands(g, g.One, term.Value, func(factor, n *graph.Node) {
			summand := tape.Store{To: term.To, Value: g.Mul(factor, n)}
			if f.convex(n) && len(b.gradient(n)) > 1 {
				parts = append(parts, &pattern{domain: p.domain, terms: []tape.Store{summand}})
				tests = append(tests, g.Apply(graph.LessEqual, g.Zero, g.Mul(b.weight(term.To), factor)))
			} else {
				parts[0].terms = append(parts[0].terms, summand)
			}
		})
	}
	var stores []tape.Store
	for k, part := range parts {
		pairs, err := b.pairs(part)
		if err != nil {
			return nil, err
		}
		for _, s := range b.diagonal(pairs) {
			stores = append(stores, tape.Store{To: s.To, Value: g.Select(tests[k], g.Times(s.Value, inLayer(g, deltas, s.To)), g.Zero)})
		}
		for _, s := range b.radii(pairs) {
			stores = append(stores, tape.Store{To: s.To, Value: g.Select(tests[k], g.Zero, s.Value)})
		}
	}
	return stores, nil
}
