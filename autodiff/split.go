package autodiff

import (
	"cmp"
	"slices"

	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/autodiff/internal/tape"
	"github.com/optd-go/optd/internal/limit"
)

// A pattern is terms that are added to their targets at each point of a domain.
// Each term reads a few variables and intermediates, and has no loop in it.
type pattern struct {
	domain *tape.Domain
	level  int // above that of every pattern whose target it reads
	terms  []tape.Store

	pairs  []pair // the second derivatives, once paired is set
	paired bool
}

// resultLevel is the level of the patterns whose target is the objective or a row.
const resultLevel = 1 << 30

// An intermediate is an array of values that patterns compute and others read.
type intermediate struct {
	region  graph.Region
	level   int
	degree  int     // as a polynomial
	support float64 // at least the number of variables that an element depends on
}

// A side is the patterns of the objective, or those of the rows.
type side struct {
	patterns []*pattern // by level
	from, to int        // the positions of its intermediates
	passes   [modes]lazy[[]*tape.Tape]
}

// widest is the most references in one term. A wider formula is cut into
// intermediates, which keeps differentiation linear in its length.
const widest = 24

// mostFactors is how many nested constant factors are multiplied into the terms of a
// sum. Each costs a node for every term, so below them the sum stays whole.
const mostFactors = 32

// A splitter makes the patterns of one side.
type splitter struct {
	*compiler
	side     *side
	patterns map[placing]*pattern
	made     map[int]*intermediate // by symbol
	resolved map[*graph.Node]*graph.Node

	// Sums are taken apart. One that is shared too often stays whole.
	peeling, dividing limit.Ration[*graph.Node]
}

type placing struct {
	domain *tape.Domain
	level  int
}

// A part is a value to be summed over a domain.
type part struct {
	domain *tape.Domain
	value  *graph.Node
}

func (c *compiler) split(objective *graph.Node, rows []block) {
	g := c.graph
	c.hoisted, c.costs = map[*graph.Node]*graph.Node{}, map[*graph.Node]cost{}
	c.supports, c.intermediates = map[*graph.Node][]*graph.Node{}, map[*graph.Region]*intermediate{}
	c.splitSide(&c.objective, func(s *splitter) {
		f := g.Load(&graph.Region{Len: 1, Active: true}, bank(values, inObjective), g.Zero)
		s.add(f, resultLevel, s.fuse(s.parts(objective, c.nests.Point)))
	})
	c.splitSide(&c.constraints, func(s *splitter) {
		for _, b := range rows {
			s.add(g.Load(&b.region, bank(values, inRows), b.row), resultLevel, s.parts(b.value, b.domain))
		}
	})
	c.check(nil, limit.Terms.Check(c.terms))
}

func (c *compiler) splitSide(side *side, add func(*splitter)) {
	side.from = c.inner
	ration := limit.Ration[*graph.Node]{Steps: c.steps}
	add(&splitter{c, side, map[placing]*pattern{}, map[int]*intermediate{}, map[*graph.Node]*graph.Node{}, ration, ration})
	side.to = c.inner
	slices.SortStableFunc(side.patterns, func(a, b *pattern) int {
		// The largest is the first on the way down, and clears the gradient as it goes.
		return cmp.Or(cmp.Compare(a.level, b.level), cmp.Compare(a.domain.Count, b.domain.Count))
	})
}

// add makes the parts terms of the target.
func (s *splitter) add(target *graph.Node, level int, parts []part) {
	for _, part := range parts {
		p := s.patterns[placing{part.domain, level}]
		if p == nil {
			p = &pattern{domain: part.domain, level: level}
			s.patterns[placing{part.domain, level}], s.side.patterns = p, append(s.side.patterns, p)
			s.terms += float64(part.domain.Count)
		}
		p.terms = append(p.terms, tape.Store{To: target, Value: part.value})
	}
}

// parts returns narrow terms without symbols that add up to n at each point of d.
func (s *splitter) parts(n *graph.Node, d *tape.Domain) []part {
	var sums, parts []part
	if rest := s.peel(n, d, &sums, 0); !rest.Is(0) {
		for _, piece := range s.pieces(nil, rest, d, 0) {
			parts = append(parts, part{d, piece})
		}
	}
	for _, sum := range sums {
		parts = append(parts, s.parts(sum.value, sum.domain)...)
	}
	return parts
}

// scaling returns the operand that has variables, if n is that times or over a constant.
func scaling(n *graph.Node) (operand *graph.Node, ok bool) {
	a, b := n.Args[0], n.Args[1]
	switch {
	case (n.Op == graph.Mul || n.Op == graph.Div) && a.Active && !b.Active:
		return a, true
	case n.Op == graph.Mul && b.Active && !a.Active:
		return b, true
	}
	return nil, false
}

// rescale returns the scaling n with another operand.
func rescale(g *graph.Graph, n, operand *graph.Node) *graph.Node {
	return g.Rebuild(n, func(a *graph.Node) *graph.Node {
		if a.Active {
			return operand
		}
		return a
	})
}

// peel moves to sums the loops that enter n linearly, which then need no
// intermediate, and returns the rest.
func (s *splitter) peel(n *graph.Node, d *tape.Domain, sums *[]part, factors int) *graph.Node {
	if len(s.totals) == 0 || !n.Active || factors > mostFactors || !s.peeling.Allows(n) {
		return n
	}
	if operand, ok := scaling(n); ok {
		from := len(*sums)
		rest := s.peel(operand, d, sums, factors+1)
		for k := from; k < len(*sums); k++ {
			(*sums)[k].value = rescale(s.graph, n, (*sums)[k].value)
		}
		if rest.Is(0) {
			return rest
		}
		return rescale(s.graph, n, rest)
	}
	if n.Op == graph.Add {
		return s.graph.Add(s.peel(n.Args[0], d, sums, factors), s.peel(n.Args[1], d, sums, factors))
	}
	if n.Op == graph.Symbol {
		if t := s.symbols[int(n.Value)].total; t.over == d && t.domain != d && n.Args[0] == d.Ordinal(s.graph) {
			*sums = append(*sums, part{t.domain, t.body})
			return s.graph.Zero
		}
	}
	return n
}

// pieces appends resolved terms that add up to n: one, unless it would be too wide.
func (s *splitter) pieces(list []*graph.Node, n *graph.Node, d *tape.Domain, factors int) []*graph.Node {
	if factors > mostFactors || !s.dividing.Allows(n) {
		return append(list, s.resolve(n, d))
	}
	return s.divide(list, n, d, factors)
}

func (s *splitter) divide(list []*graph.Node, n *graph.Node, d *tape.Domain, factors int) []*graph.Node {
	from := len(list)
	if operand, ok := scaling(n); ok {
		list = s.pieces(list, operand, d, factors+1)
		for k := from; k < len(list); k++ {
			list[k] = s.graph.Rebuild(n, func(a *graph.Node) *graph.Node {
				if a.Active {
					return list[k]
				}
				return s.hoist(a, d)
			})
		}
		return list
	}
	if n.Op != graph.Add || !n.Active {
		return append(list, s.resolve(n, d))
	}
	list = s.pieces(s.pieces(list, n.Args[0], d, factors), n.Args[1], d, factors)
	if len(list) == from+2 {
		if sum := s.graph.Add(list[from], list[from+1]); len(s.support(sum)) <= widest {
			return append(list[:from], sum)
		}
	}
	return list
}

// resolve returns n with loads for its symbols and tables for its constants, and no wider than widest.
func (s *splitter) resolve(n *graph.Node, d *tape.Domain) *graph.Node {
	if !n.Active {
		return s.hoist(n, d)
	}
	if known := s.resolved[n]; known != nil {
		return known
	}
	var r *graph.Node
	switch n.Op {
	case graph.Symbol:
		r = s.load(n, d)
	case graph.Add:
		if pieces := s.divide(nil, n, d, 0); len(pieces) == 1 {
			r = pieces[0]
		} else {
			r = s.cut(pieces, n.Loops, d)
		}
	default:
		r = s.graph.Rebuild(n, func(a *graph.Node) *graph.Node { return s.resolve(a, d) })
		r = s.narrow(r, d)
	}
	s.resolved[n] = r
	return r
}

// narrow makes intermediates of the wide operands of n, if n is too wide.
func (s *splitter) narrow(n *graph.Node, d *tape.Domain) *graph.Node {
	if len(s.support(n)) <= widest {
		return n
	}
	return s.graph.Rebuild(n, func(a *graph.Node) *graph.Node {
		if len(s.support(a)) <= widest/3 {
			return a
		}
		load := s.cut([]*graph.Node{a}, a.Loops, d)
		if negative := s.graph.Negative(a); negative != nil {
			s.graph.MarkLogarithm(load, negative)
		}
		return load
	})
}

// cut returns the load of a new intermediate that is the sum of the pieces.
func (s *splitter) cut(pieces []*graph.Node, loops uint64, d *tape.Domain) *graph.Node {
	over, err := s.nests.Project(&s.machine, d, loops)
	if !s.check(nil, err) {
		return s.graph.One
	}
	parts := make([]part, len(pieces))
	for k, piece := range pieces {
		parts[k] = part{over, piece}
	}
	return s.graph.Load(&s.intermediate(over, parts).region, bank(values, inIntermediates), over.Ordinal(s.graph))
}

func (s *splitter) load(n *graph.Node, d *tape.Domain) *graph.Node {
	number := int(n.Value)
	if symbol := s.symbols[number]; symbol.total.body == nil {
		return s.element(n, symbol, d)
	}
	if s.made[number] == nil {
		t := s.symbols[number].total
		s.made[number] = s.intermediate(t.over, s.parts(t.body, t.domain))
	}
	return s.graph.Load(&s.made[number].region, bank(values, inIntermediates), s.hoist(n.Args[0], d))
}

// intermediate adds the array whose elements are the sums of the parts at each point of over.
func (s *splitter) intermediate(over *tape.Domain, parts []part) *intermediate {
	m := &intermediate{region: graph.Region{Offset: s.inner, Len: over.Count, Active: true, Wild: true}}
	for _, part := range parts {
		for _, load := range s.support(part.value) {
			support := 1.0
			if below := s.intermediates[load.Region]; below != nil {
				m.level, support = max(m.level, below.level+1), below.support
			}
			support *= min(points(part.domain, load.Loops&^over.Loops), float64(load.Region.Len))
			m.support = min(m.support+support, float64(s.dim))
		}
	}
	s.inner += over.Count
	s.check(nil, limit.Entries.Check(float64(s.inner)))
	s.intermediates[&m.region], s.order = m, append(s.order, m)
	s.add(s.graph.Load(&m.region, bank(values, inIntermediates), over.Ordinal(s.graph)), m.level, parts)
	return m
}

// support returns the active loads in n, by ID.
func (c *compiler) support(n *graph.Node) []*graph.Node {
	if !n.Active {
		return nil
	}
	loads, ok := c.supports[n]
	if ok {
		return loads
	}
	if n.Op == graph.Load {
		loads = []*graph.Node{n}
	}
	for _, a := range n.Operands() {
		if more := c.support(a); len(loads) == 0 {
			loads = more
		} else if len(more) > 0 {
			loads = slices.Concat(loads, more)
			slices.SortFunc(loads, func(a, b *graph.Node) int { return cmp.Compare(a.ID, b.ID) })
			loads = slices.Compact(loads)
		}
	}
	c.supports[n] = loads
	return loads
}
