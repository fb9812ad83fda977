package autodiff

import (
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/expr"
)

// fold lowers the arguments of n, and combines them with op.
func (c *compiler) fold(op graph.Op, n *expr.Node, s scope) *graph.Node {
	var rolls []*roll
	terms := n.Args
	if s.depth == 0 && s.fixed == "" && s.guard.Is(1) && (len(terms) >= leastRolled || c.width(n, 1) > widest) {
		rolls, terms = c.gather(terms, op == graph.Add)
	}
	parts := make([]*graph.Node, 0, min(len(terms), leastRolled))
	for k, term := range terms {
		if term != nil {
			parts = append(parts, c.lower(term, s))
		}
		for ; len(rolls) > 0 && int(rolls[0].places[0]) == k; rolls = rolls[1:] {
			parts = append(parts, c.foldRoll(op, rolls[0], s))
		}
	}
	return c.graph.Fold(op, parts)
}

func (c *compiler) foldRoll(op graph.Op, r *roll, s scope) *graph.Node {
	switch body, inner := c.roll(r, s); {
	case c.err != nil:
		return c.graph.One
	case op == graph.Add:
		return c.elements(r.first, s, total{s.domain, inner.domain, body})(c.graph.Zero)
	default:
		return c.tournament(op, r.first, inner, body)
	}
}

// roll lowers the terms as the body of a loop, and returns the scope inside that.
func (c *compiler) roll(r *roll, s scope) (*graph.Node, scope) {
	g, inner := c.graph, s
	inner.depth, inner.domain = 1, c.nest(r.first, s.domain, g.Index(0, g.Zero, g.Int(len(r.places)-1)))
	if c.err != nil {
		return g.One, s
	}
	t := templater{compiler: c, leaves: r.leaves, inner: inner, copies: 1, earlier: map[uint64][]column{}}
	if r.uses > 0 {
		return c.lower(t.operation(r.first, 1, false), inner), inner
	}
	return c.lower(t.template(r.first, 1, false), inner), inner
}

// A templater copies a roll's first term, with stand-ins for what differs between the
// terms. It meets the leaves in the order in which a shaper does.
type templater struct {
	*compiler
	inner   scope
	leaves  []float64           // as in a roll
	met     int                 // of the first term's leaves
	copies  float64             // how often what it copies is written out
	earlier map[uint64][]column // by digest
}

// A column is one leaf of all the terms.
type column struct {
	role   role
	class  *roll // of a cell
	leaves []float64
	node   *graph.Node
}

func (t *templater) template(n *expr.Node, sign float64, fixed bool) *expr.Node {
	n, sign = t.signed(n, sign, fixed)
	role := t.role(n, fixed)
	if role == asOperation {
		return t.operation(n, sign, fixed)
	}
	// It reads as a variable, which is right for a comparison: each in a roll has one.
	standIn := &expr.Node{Op: expr.Name, Span: n.Span}
	t.standIns[standIn] = t.column(role, n)
	return standIn
}

func (t *templater) operation(n *expr.Node, sign float64, fixed bool) *expr.Node {
	copied := *n
	copied.Args = make([]*expr.Node, len(n.Args))
	for k, a := range n.Args {
		copied.Args[k], sign = t.template(a, sign, fixed || t.fixes(n, k)), 1
	}
	return &copied
}

// column returns the node that is the next leaf of each term in turn. Equal columns
// give one node, so that x*x is known for a square.
func (t *templater) column(role role, first *expr.Node) *graph.Node {
	leaves, digest, class := make([]float64, t.inner.domain.Count), uint64(0), t.cell(first).class
	width := len(t.leaves) / len(leaves)
	for k := range leaves {
		leaves[k] = t.leaves[k*width+t.met]
		digest = digest*0x100000001b3 ^ math.Float64bits(leaves[k])>>32 // the FNV prime
	}
	t.met++
	for _, other := range t.earlier[digest] {
		if other.role == role && other.class == class && slices.Equal(other.leaves, leaves) {
			return other.node
		}
	}
	var node *graph.Node
	switch same := !slices.ContainsFunc(leaves, func(v float64) bool { return math.Float64bits(v) != math.Float64bits(leaves[0]) }); {
	case same && role == asNumber:
		return t.graph.Const(leaves[0])
	case same:
		return t.lower(first, t.top())
	case role == asNumber:
		node = t.sequence(leaves, t.inner.domain.Loop)
	case role == asVariable:
		node = t.variableAt(leaves, t.inner.domain.Loop)
	case t.copies*class.copies() <= mostCopies:
		node = t.writeOut(class, leaves, first)
	default:
		node = t.member(class, t.sequence(leaves, t.inner.domain.Loop))
	}
	t.earlier[digest] = append(t.earlier[digest], column{role, class, leaves, node})
	return node
}

// writeOut lowers the cells of a class at the indices, in the loop that reads them.
func (t *templater) writeOut(class *roll, indices []float64, first *expr.Node) *graph.Node {
	width := len(class.leaves) / len(class.places)
	inside := templater{compiler: t.compiler, inner: t.inner, copies: t.copies * class.copies(), earlier: t.earlier}
	inside.leaves = make([]float64, 0, width*len(indices))
	for _, index := range indices {
		inside.leaves = append(inside.leaves, class.leaves[int(index)*width:][:width]...)
	}
	return t.lower(inside.operation(first, 1, false), t.inner)
}

// variableAt returns the variable whose symbol is symbols[index].
func (c *compiler) variableAt(symbols []float64, index *graph.Node) *graph.Node {
	members := make([]*array, len(symbols))
	for k, number := range symbols {
		members[k] = c.symbols[int(number)].array
		members[k].reached = true
	}
	c.symbols = append(c.symbols, symbol{members: members})
	return c.graph.Symbol(len(c.symbols)-1, index, nil)
}

// sequence returns numbers[index]: a formula if they are whole and evenly spaced, and else a table.
func (c *compiler) sequence(numbers []float64, index *graph.Node) *graph.Node {
	g, stride, whole := c.graph, numbers[1]-numbers[0], allWhole(numbers)
	for k, v := range numbers {
		if !whole || v != numbers[0]+float64(k)*stride {
			return g.Load(&graph.Region{Len: len(numbers), Data: numbers, Whole: whole}, 0, index)
		}
	}
	return g.Add(g.Mul(g.Const(stride), index), g.Const(numbers[0]))
}
