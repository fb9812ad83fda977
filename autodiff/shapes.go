package autodiff

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/tree"
)

// A long written-out sum, product, min or max is usually a few shapes repeated,
// with other numbers and variables each time. So are rows that are written out one
// by one, or else their terms. This file finds the shapes, and roll.go makes each a
// loop over tables, which is differentiated once and evaluated in blocks.

// A loop pays for this many like terms, or for a few that are long.
const (
	leastRolled      = 24
	leastLong        = 4
	leastLongLeaves  = 512 // of all the terms together
	widestOutOfCount = 16  // a term with a long sum is rolled within itself if it has this many leaves for each like it
)

// A roll is the terms of one shape.
type roll struct {
	number int // among those of its sorter
	first  *expr.Node
	leaves []float64 // of each term in turn, what may differ: a number, a variable's symbol or a cell's index
	places []int32   // the item that each term is, or is a part of
	length int       // the leaves of one term with its cells written out, up to leastLongLeaves
	hasSum bool      // that could be rolled itself

	// Of a class of cells:
	uses    int                                 // of them all
	element func(index *graph.Node) *graph.Node // once they are lowered
}

func (r *roll) pays() bool {
	count := len(r.places)
	if r.hasSum && len(r.leaves) > widestOutOfCount*count*count {
		return false
	}
	return count >= leastRolled || count >= leastLong && count*r.length >= leastLongLeaves
}

// gather finds the like ones among items, of which some may be nil. If they are to be
// added to something, then those that are unlike or long are taken apart into terms.
// It returns the rolls by their first places, and what is left of each item, or nil.
func (c *compiler) gather(items []*expr.Node, added bool) (rolls []*roll, rest []*expr.Node) {
	rest = slices.Clone(items)
	whole := sorter{shaper: shaper{compiler: c}}
	for k, item := range items {
		if item != nil && (!added || c.width(item, 1) <= widest) {
			whole.add(item, k)
		}
	}
	for _, r := range whole.paying() {
		for _, k := range r.places {
			rest[k] = nil
		}
		rolls = append(rolls, r)
	}
	if added {
		rolls = append(rolls, c.gatherTerms(rest)...)
		slices.SortStableFunc(rolls, func(a, b *roll) int { return cmp.Compare(a.places[0], b.places[0]) })
	}
	return rolls, rest
}

// gatherTerms finds the like ones among the terms of all the items, and takes them out.
func (c *compiler) gatherTerms(items []*expr.Node) []*roll {
	var terms []*expr.Node
	var rollOf []*roll
	parts, ends := sorter{shaper: shaper{compiler: c}}, make([]int, len(items))
	for k, item := range items {
		if item != nil {
			terms = c.appendTerms(terms, item, false)
		}
		for _, term := range terms[len(rollOf):] {
			rollOf = append(rollOf, parts.add(term, k))
		}
		ends[k] = len(terms)
	}
	from := 0
	for k, to := range ends {
		left := terms[from:from]
		for t := from; t < to; t++ {
			if rollOf[t] == nil || !rollOf[t].pays() {
				left = append(left, terms[t])
			}
		}
		switch {
		case len(left) == 0:
			items[k] = nil
		case len(left) < to-from || len(left) > widest: // or each level of a nest of sums would be taken apart again
			items[k] = &expr.Node{Op: expr.Add, Args: slices.Clip(left), Span: items[k].Span}
		}
		from = to
	}
	return parts.paying()
}

// comesApart reports whether n is a sum, or the negative of one.
func (c *compiler) comesApart(n *expr.Node) bool {
	return (n.Op == expr.Add || n.Op == expr.Neg && n.Args[0].Op == expr.Add) && c.survey.Uses(n) <= mostCopies
}

// width adds to count how many more terms than one n has, until that passes widest.
func (c *compiler) width(n *expr.Node, count int) int {
	if !c.comesApart(n) {
		return count
	}
	if n.Op == expr.Add {
		count += max(len(n.Args)-1, 1)
	}
	for k := 0; k < len(n.Args) && count <= widest; k++ {
		count = c.width(n.Args[k], count)
	}
	return count
}

func (c *compiler) appendTerms(terms []*expr.Node, n *expr.Node, negated bool) []*expr.Node {
	switch {
	case c.comesApart(n) && c.rolling.Allows(n):
		for _, arg := range n.Args {
			terms = c.appendTerms(terms, arg, negated != (n.Op == expr.Neg))
		}
		return terms
	case negated:
		return append(terms, &expr.Node{Op: expr.Neg, Args: []*expr.Node{n}, Span: n.Span})
	}
	return append(terms, n)
}

// A sorter groups terms by their shapes.
type sorter struct {
	shaper
	shapes map[string]*roll
	rolls  []*roll // in the order of their first terms
}

// add returns the roll that the term joins, or nil if it cannot be rolled.
func (p *sorter) add(term *expr.Node, place int) *roll {
	return p.join(term, p.shape(term, false), place)
}

// join adds a term whose shape has just been read, if that could be done.
func (p *sorter) join(term *expr.Node, read bool, place int) *roll {
	if !read {
		return nil
	}
	r := p.shapes[string(p.key)]
	if r == nil {
		if r = p.begin(term); p.shapes == nil {
			p.shapes = map[string]*roll{}
		}
		p.shapes[string(p.key)] = r
	}
	r.leaves, r.places = append(doubled(r.leaves, len(p.leaves)), p.leaves...), append(r.places, int32(place))
	return r
}

func (p *sorter) begin(first *expr.Node) *roll {
	r := &roll{number: len(p.rolls), first: first, length: min(len(p.leaves)+p.within, leastLongLeaves), hasSum: p.hasSum}
	p.rolls = append(p.rolls, r)
	return r
}

// doubled returns a list with room for more. Growing by a quarter, as append does, would
// copy a long list five times over.
func doubled[T any](list []T, more int) []T {
	if len(list)+more <= cap(list) {
		return list
	}
	return append(vec.Make[T](2*len(list) + more)[:0], list...)
}

func (p *sorter) paying() []*roll {
	return slices.DeleteFunc(p.rolls, func(r *roll) bool { return !r.pays() })
}

// A shaper reads the shape of a term.
type shaper struct {
	*compiler
	key    []byte
	leaves []float64
	within int // the leaves in its cells
	hasSum bool
}

// A role is how a node of a term is read: with its arguments, or as a leaf.
type role byte

const (
	asOperation role = iota
	asNumber
	asVariable
	asCell
)

// role returns that of n. fixed is set within an exponent that must not differ.
func (c *compiler) role(n *expr.Node, fixed bool) role {
	switch {
	case fixed:
	case n.Op == expr.Number:
		return asNumber
	case n.Op == expr.Name && c.system.isVariable(n):
		return asVariable
	case c.cell(n).class != nil:
		return asCell
	}
	return asOperation
}

// fixes reports whether n's k-th argument is an exponent that decides how the power
// is computed: any constant, but for a number that is no multiple of a half.
func (c *compiler) fixes(n *expr.Node, k int) bool {
	if n.Op != expr.Pow || k != 1 {
		return false
	}
	if p, ok := tree.Literal(n.Args[1]); ok {
		return 2*p == math.Floor(2*p)
	}
	return !c.varies(n.Args[1], nil)
}

// signed returns the operand of a minus sign, if that can be moved into a number: the
// operand, or its first factor. That is exact, and gives 2*x - 3*y the shape of 2*x + 3*y.
func (c *compiler) signed(n *expr.Node, sign float64, fixed bool) (*expr.Node, float64) {
	if n.Op != expr.Neg || fixed {
		return n, sign
	}
	if a := n.Args[0]; a.Op == expr.Number || a.Op == expr.Mul && len(a.Args) > 0 && a.Args[0].Op == expr.Number && !c.survey.Shared(a) {
		return a, -sign
	}
	return n, sign
}

// shape reads a term, or what is inside a cell, and reports whether it can be rolled.
func (s *shaper) shape(n *expr.Node, inside bool) bool {
	s.key, s.leaves, s.within, s.hasSum = s.key[:0], s.leaves[:0], 0, false
	if inside {
		return s.operation(n, 1, false)
	}
	return s.read(n, 1, false)
}

// read adds sign·n to the key and the leaves.
func (s *shaper) read(n *expr.Node, sign float64, fixed bool) bool {
	n, sign = s.signed(n, sign, fixed)
	role := s.role(n, fixed)
	switch s.key = append(s.key, byte(role)); role {
	case asNumber:
		s.leaves = append(s.leaves, sign*n.Value)
	case asVariable:
		s.leaves = append(s.leaves, float64(s.array(n).symbol))
	case asCell:
		cell := s.cell(n)
		s.key = binary.AppendUvarint(s.key, uint64(cell.class.number))
		s.leaves, s.within = append(s.leaves, float64(cell.index)), s.within+cell.class.length
	default:
		return s.operation(n, sign, fixed)
	}
	return true
}

func (s *shaper) operation(n *expr.Node, sign float64, fixed bool) bool {
	if !s.rollable(n) {
		return false
	}
	s.key = append(append(append(s.key, byte(n.Op)), n.Name...), 0)
	s.key = binary.AppendUvarint(binary.AppendUvarint(s.key, math.Float64bits(n.Value)), uint64(len(n.Args)))
	s.hasSum = s.hasSum || len(n.Args) >= leastRolled
	for k, a := range n.Args {
		if !s.read(a, sign, fixed || s.fixes(n, k)) {
			return false
		}
		sign = 1
	}
	return true
}

func (s *shaper) rollable(n *expr.Node) bool {
	switch {
	case tree.IsLoop(n), len(n.Args) > 0 && !s.rolling.Allows(n):
		return false
	case n.Op == expr.Index:
		return s.plainElement(n)
	case expr.Less <= n.Op && n.Op <= expr.NotEqual:
		return s.varies(n, nil) // any other decides at once which variables there are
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
