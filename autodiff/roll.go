package autodiff

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/tree"
)

// A long written-out sum, product, min or max is usually a few shapes repeated,
// with other numbers and variables each time. Rolling each shape back into a
// loop over tables has it differentiated once, and evaluated in blocks. The
// same holds for rows that are written out one by one.

// leastRolled is the number of like terms that are worth a loop.
const leastRolled = 24

// A roll is the terms of one shape.
type roll struct {
	terms  []*expr.Node
	leaves []*expr.Node // of each term in turn: the numbers and variables that may differ
	places []int        // where each term stands among all
}

// A shaper reads the shape of a term.
type shaper struct {
	*compiler
	key    []byte
	leaves []*expr.Node
}

// isLeaf reports whether n may differ between terms of one shape. An exponent
// may not, since it decides how the power is computed.
func (s *shaper) isLeaf(n *expr.Node, exponent bool) bool {
	if n.Op == expr.Name {
		return s.system.isVariable(n)
	}
	return n.Op == expr.Number && !exponent
}

// signed returns n, with a minus sign moved into the number that it stands
// before. That is exact, and gives 2*x - 3*y the shape of 2*x + 3*y.
func signed(n *expr.Node) *expr.Node {
	if n.Op != expr.Neg {
		return n
	}
	switch a := n.Args[0]; {
	case a.Op == expr.Number:
		return &expr.Node{Op: expr.Number, Value: -a.Value, Span: n.Span}
	case a.Op == expr.Mul && len(a.Args) > 0 && a.Args[0].Op == expr.Number:
		factors := slices.Clone(a.Args)
		factors[0] = &expr.Node{Op: expr.Number, Value: -factors[0].Value, Span: factors[0].Span}
		return &expr.Node{Op: expr.Mul, Args: factors, Span: n.Span}
	}
	return n
}

// read adds n to the key and the leaves, and reports whether it can be rolled.
func (s *shaper) read(n *expr.Node, exponent bool) bool {
	if tree.IsLoop(n) || n.Op == expr.If || n.Op == expr.Index && !s.plainElement(n) || len(n.Args) > 0 && !s.rolling.Allows(n) {
		return false
	}
	n = signed(n)
	s.key = append(s.key, byte(n.Op))
	if s.isLeaf(n, exponent) {
		s.leaves = append(s.leaves, n)
		return true
	}
	s.key = append(append(s.key, n.Name...), 0)
	s.key = binary.AppendUvarint(binary.AppendUvarint(s.key, math.Float64bits(n.Value)), uint64(len(n.Args)))
	for k, a := range n.Args {
		if !s.read(a, exponent || n.Op == expr.Pow && k == 1) {
			return false
		}
	}
	return true
}

// plainElement reports whether the subscripts of n are numbers that no check
// will refuse. A fault has to be reported at its own term.
func (s *shaper) plainElement(n *expr.Node) bool {
	param, given := s.system.Params[n.Name]
	for k, a := range n.Args {
		if a.Op != expr.Number || a.Value != math.Floor(a.Value) || given && (k >= len(param.Shape) || a.Value < 1 || a.Value > float64(param.Shape[k])) {
			return false
		}
	}
	return true
}

// template returns a copy of n, and notes its leaves in the order that read does.
func (s *shaper) template(n *expr.Node, exponent bool) *expr.Node {
	n = signed(n)
	copied := *n
	if s.isLeaf(n, exponent) {
		s.leaves = append(s.leaves, &copied)
	}
	copied.Args = slices.Clone(n.Args)
	for k, a := range n.Args {
		copied.Args[k] = s.template(a, exponent || n.Op == expr.Pow && k == 1)
	}
	return &copied
}

// alike returns the roll that each term belongs to, or nil for one that stands alone.
func (c *compiler) alike(terms []*expr.Node) []*roll {
	shapes, rolls, reader := map[string]*roll{}, make([]*roll, len(terms)), shaper{compiler: c}
	for k, term := range terms {
		reader.key, reader.leaves = reader.key[:0], reader.leaves[:0]
		if term == nil || !reader.read(term, false) {
			continue
		}
		r := shapes[string(reader.key)]
		if r == nil {
			r = new(roll)
			shapes[string(reader.key)] = r
		}
		rolls[k], r.terms, r.leaves, r.places = r, append(r.terms, term), append(r.leaves, reader.leaves...), append(r.places, k)
	}
	for k, r := range rolls {
		// A few very long terms are better rolled each within itself.
		if r != nil && (len(r.terms) < leastRolled || len(r.leaves) > 16*len(r.terms)*len(r.terms)) {
			rolls[k] = nil
		}
	}
	return rolls
}

// fold lowers the terms, and combines them with op.
func (c *compiler) fold(op graph.Op, terms []*expr.Node, s scope) *graph.Node {
	var rolls []*roll
	if len(terms) >= leastRolled && s.depth == 0 && s.fixed == "" && s.guard.Is(1) {
		rolls = c.alike(terms)
	}
	parts := make([]*graph.Node, 0, len(terms))
	for k, term := range terms {
		if rolls == nil || rolls[k] == nil {
			parts = append(parts, c.lower(term, s))
		} else if rolls[k].places[0] == k {
			parts = append(parts, c.foldRoll(op, rolls[k], s))
		}
	}
	return c.graph.Fold(op, parts)
}

func (c *compiler) foldRoll(op graph.Op, r *roll, s scope) *graph.Node {
	switch body, inner := c.roll(r, s); {
	case c.err != nil:
		return c.graph.One
	case op == graph.Add:
		return c.elements(r.terms[0], s, total{s.domain, inner.domain, body})(c.graph.Zero)
	default:
		return c.tournament(op, r.terms[0], inner, body)
	}
}

// roll lowers the terms as the body of a loop, and returns the scope inside that.
func (c *compiler) roll(r *roll, s scope) (*graph.Node, scope) {
	g, reader := c.graph, shaper{compiler: c}
	body := reader.template(r.terms[0], false)
	inner := s
	inner.depth, inner.domain = 1, c.nest(body, s.domain, g.Index(0, g.Zero, g.Int(len(r.terms)-1)))
	if c.err != nil {
		return g.One, s
	}
	c.columns = map[*expr.Node]*graph.Node{}
	width, earlier := len(reader.leaves), map[uint64][]int{}
	for k, leaf := range reader.leaves {
		column := r.column(k, width)
		digest := digest(column)
		if l := slices.IndexFunc(earlier[digest], func(l int) bool { return slices.EqualFunc(column, r.column(l, width), sameLeaf) }); l >= 0 {
			c.columns[leaf] = c.columns[reader.leaves[earlier[digest][l]]]
		} else {
			c.columns[leaf], earlier[digest] = c.column(column, inner), append(earlier[digest], k)
		}
	}
	return c.lower(body, inner), inner
}

func (r *roll) column(k, width int) []*expr.Node {
	column := make([]*expr.Node, len(r.terms))
	for i := range column {
		column[i] = r.leaves[i*width+k]
	}
	return column
}

func sameLeaf(a, b *expr.Node) bool { return a.Name == b.Name && a.Value == b.Value }

// digest is the same for equal columns, and seldom for others.
func digest(column []*expr.Node) (h uint64) {
	for _, leaf := range column[:leastRolled] {
		h = h*31 + math.Float64bits(leaf.Value)>>7
		for _, b := range []byte(leaf.Name) {
			h = h*31 + uint64(b)
		}
	}
	return h
}

// column returns the node that is each of the leaves in turn, in the loop of s.
func (c *compiler) column(leaves []*expr.Node, s scope) *graph.Node {
	if !slices.ContainsFunc(leaves, func(n *expr.Node) bool { return !sameLeaf(n, leaves[0]) }) {
		return c.lower(leaves[0], c.top())
	}
	if leaves[0].Op == expr.Number {
		numbers := make([]float64, len(leaves))
		for k, leaf := range leaves {
			numbers[k] = leaf.Value
		}
		return c.sequence(numbers, s.domain.Loop)
	}
	members := make([]*array, len(leaves))
	for k, leaf := range leaves {
		members[k] = c.array(leaf)
		members[k].reached = true
	}
	c.symbols = append(c.symbols, symbol{members: members})
	return c.graph.Symbol(len(c.symbols)-1, s.domain.Loop, nil)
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
