package autodiff

import (
	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/autodiff/internal/tape"
	"github.com/optd-go/optd/expr"
)

// A total is an array with an element for each point of over: the sum of body
// on the points of domain that lie under it.
type total struct {
	over, domain *tape.Domain
	body         *graph.Node
}

// A symbol is what a Symbol of the graph refers to: an array, one of
// several plain variables, or else a total.
type symbol struct {
	array   *array
	members []*array
	total   total
}

// enter returns the scope inside a loop. If slide is set, a window such as
// i-2..i+2 becomes a loop of constant range, which suits blocks better.
func (c *compiler) enter(r expr.Range, s scope, slide bool) scope {
	g := c.graph
	first, last := c.whole(r.First, s, "the start of a range"), c.whole(r.Last, s, "the end of a range")
	if s.depth >= graph.MaxDepth {
		c.fail(r.Last, "loops nest more than %d deep", graph.MaxDepth)
		return s
	}
	shift := g.Zero
	if length, ok := graph.Gap(first, last); slide && ok && first.Op != graph.Const {
		shift, first, last = first, g.Zero, g.Const(length)
	}
	// Where a guard fails the loop is empty, so its body needs no guard.
	index := g.Index(s.depth, g.Select(s.guard, first, g.One), g.Select(s.guard, last, g.Zero))
	s.domain = c.nest(r.Last, s.domain, index)
	s.names, s.depth, s.guard = &binding{Index: r.Index, Meaning: g.Add(shift, index), Outer: s.names}, s.depth+1, g.One
	return s
}

func (c *compiler) nest(n *expr.Node, outer *tape.Domain, loop *graph.Node) *tape.Domain {
	if c.err != nil {
		return outer
	}
	if inner, err := c.nests.Nest(&c.machine, outer, loop); c.check(n, err) {
		return inner
	}
	return outer
}

// confine returns the scope without the loops and the guard that n does not depend
// on, but with the loops in keep. It reports whether n is reached at all.
func (c *compiler) confine(n *expr.Node, s scope, keep uint64) (_ scope, reached bool) {
	open := c.survey.Open(n)
	for _, name := range open {
		if index := s.names.Find(name); index != nil {
			keep |= index.Meaning.Loops
		}
	}
	switch {
	case s.guard.Loops&keep != 0:
		keep |= s.guard.Loops
	case c.reached(n, s):
		s.guard = c.graph.One
	default:
		return s, false
	}
	s.names, s.domain = s.names.Find(open...), c.restrict(n, s.domain, keep)
	return s, true
}

// loop lowers a sum or a product. It is computed once for each value of the
// outer indices that it mentions, and of the loops in keep.
func (c *compiler) loop(n *expr.Node, s scope, keep uint64) *graph.Node {
	g := c.graph
	s, reached := c.confine(n, s, keep)
	if !reached {
		return g.Zero
	}
	inner := c.enter(expr.Range{Index: n.Name, First: n.Args[0], Last: n.Args[1]}, s, true)
	var body *graph.Node
	switch nested := n.Args[2]; {
	case inner.domain.Count == 0 && n.Op == expr.Sum:
		return g.Zero
	case inner.domain.Count == 0 || c.err != nil:
		return g.One
	case nested.Op == n.Op && !c.survey.Shared(nested):
		body = c.loop(nested, inner, inner.domain.Loops) // one nest, and counted as such
	default:
		body = c.lower(nested, inner)
	}
	if n.Op == expr.Prod {
		return c.tournament(graph.Mul, n, inner, body)
	}
	return c.elements(n, s, total{s.domain, inner.domain, body})(s.domain.Ordinal(g))
}

// elements returns a function that gives the element of t at an address.
func (c *compiler) elements(n *expr.Node, s scope, t total) func(address *graph.Node) *graph.Node {
	if !t.body.Active {
		table := c.tabulate(n, t, s.fixed != "")
		return func(address *graph.Node) *graph.Node { return c.graph.Load(table.region, table.bank, address) }
	}
	number, ok := c.totals[t]
	if !ok {
		c.gauge.count(t.body)
		number = len(c.symbols)
		c.totals[t], c.symbols = number, append(c.symbols, symbol{total: t})
	}
	return func(address *graph.Node) *graph.Node { return c.graph.Symbol(number, address, nil) }
}

// tournament folds body over the innermost loop of s. The operands are stored,
// and combined a few at a time in a tree of totals. Nothing is divided and no
// logarithm is taken, so a product's derivatives are exact at zero and negative factors.
func (c *compiler) tournament(op graph.Op, n *expr.Node, s scope, body *graph.Node) *graph.Node {
	const fanIn = 4
	g, level, outer := c.graph, s.domain, s.domain.Parent
	for c.err == nil {
		operand := c.elements(n, s, total{level, level, body})
		length := g.Affine(g.Add(g.Sub(level.Loop.Args[1], level.Loop.Args[0]), g.One))
		next, group := outer, g.Zero
		if level.Longest > fanIn {
			last := g.Call(graph.Floor, g.Div(g.Sub(length, g.One), g.Int(fanIn)))
			group = g.Index(s.depth-1, g.Zero, last)
			next = c.nest(n, outer, group)
		}
		operands := make([]*graph.Node, min(fanIn, level.Longest))
		for k := range operands {
			at := g.Add(g.Mul(g.Int(fanIn), group), g.Int(k))
			operands[k] = g.Select(g.Apply(graph.Less, at, length), operand(g.Affine(g.Add(level.Start(g), at))), g.Identity(op))
		}
		if body, level = g.Fold(op, operands), next; level == outer {
			break
		}
	}
	return body
}
