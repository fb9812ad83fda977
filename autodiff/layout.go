package autodiff

import (
	"slices"

	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/autodiff/internal/tape"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/text/natural"
	"github.com/optd-go/optd/internal/tree"
)

// An array is a name that stands for variables.
type array struct {
	Variable
	symbol  int
	rank    int
	reached bool
	extents [2]extent
	used    []bool        // for each position in the range
	region  *graph.Region // nil for a plain variable, which is in compiler.plain
}

// A mention is a reference to elements of an array.
type mention struct {
	array      *array
	source     *expr.Node
	scope      scope
	subscripts []*graph.Node
}

func (a *array) size() float64 {
	size := 1.0
	for _, e := range a.extents[:a.rank] {
		size *= e.len()
	}
	return size
}

// array returns the array that n refers to.
func (c *compiler) array(n *expr.Node) *array {
	a := c.arrays[n.Name]
	if a == nil {
		if len(c.spare) == 0 {
			c.spare = vec.Make[array](min(len(c.arrays)+4, 1<<14))
		}
		a, c.spare = &c.spare[0], c.spare[1:]
		*a = array{Variable: Variable{Name: n.Name}, symbol: len(c.symbols), rank: len(n.Args), extents: [2]extent{noExtent, noExtent}}
		c.arrays[n.Name], c.symbols = a, append(doubled(c.symbols, 1), symbol{array: a})
	}
	if a.rank != len(n.Args) {
		c.check(n, mixedRanks(n, a.rank))
	}
	return a
}

// variable lowers a reference to a variable, and notes which elements it reaches.
func (c *compiler) variable(n *expr.Node, s scope) *graph.Node {
	a := c.array(n)
	if c.err != nil {
		return c.graph.One
	}
	if a.rank == 0 {
		a.reached = a.reached || c.reached(n, s)
		return c.graph.Symbol(a.symbol, nil, nil)
	}
	subscripts := c.subscripts(n, s)
	c.walk(n, s, subscripts, func(strips []tape.Strip) {
		a.reached = true
		for k := range strips {
			a.extents[k].include(&strips[k])
			if e := a.extents[k]; !(max(-e.lo, e.hi) <= largestIndex) {
				c.fail(n, "the index of %s is beyond the limit of %g", tree.Brief(n), largestIndex)
			}
		}
		if a.size() > c.mostVariables {
			c.check(n, limit.Variables.Check(a.size()))
		}
	})
	c.mentions = append(c.mentions, mention{a, n, s, subscripts})
	if a.rank == 1 {
		return c.graph.Symbol(a.symbol, subscripts[0], nil)
	}
	return c.graph.Symbol(a.symbol, subscripts[0], subscripts[1])
}

func mixedRanks(n *expr.Node, earlier int) error {
	return expr.Errorf(n.Span, "%s is used here as %s, and earlier as %s", n.Name, kinds[len(n.Args)], kinds[earlier])
}

// layOut finds the elements that are variables, and gives them their places in x.
func (c *compiler) layOut() {
	arrays, size := make([]*array, 0, len(c.arrays)), 0.0
	for _, s := range c.symbols {
		if s.array != nil && s.array.reached {
			arrays, size = append(arrays, s.array), size+s.array.size()
		}
	}
	slices.SortFunc(arrays, func(a, b *array) int { return natural.Compare(a.Name, b.Name) })
	if !c.check(nil, limit.Variables.Check(size)) {
		return
	}
	for _, a := range arrays {
		for _, e := range a.extents[:a.rank] {
			a.First, a.Shape = append(a.First, int(e.lo)), append(a.Shape, int(e.len()))
		}
		if a.rank > 0 {
			a.used = make([]bool, int(a.size()))
		}
	}
	for _, m := range c.mentions {
		if m.array.reached {
			at := address(c.graph, m.subscripts, m.array.First, m.array.Shape)
			c.walk(m.source, m.scope, []*graph.Node{at}, func(strips []tape.Strip) { m.array.mark(&strips[0]) })
		}
	}
	c.variables = vec.Make[Variable](len(arrays))
	for k, a := range arrays {
		a.place(c.dim)
		c.variables[k], c.dim = a.Variable, c.dim+a.Count
	}
	c.plain = &graph.Region{Len: c.dim, Active: true}
}

// element returns the load of a symbol of variables.
func (c *compiler) element(n *graph.Node, s symbol, d *tape.Domain) *graph.Node {
	g, a := c.graph, s.array
	switch {
	case a == nil:
		positions := make([]float64, len(s.members))
		for k, member := range s.members {
			positions[k] = float64(member.Offset)
		}
		return g.Load(c.plain, bank(values, inX), c.sequence(positions, n.Args[0]))
	case !a.reached:
		return g.Zero
	case a.rank == 0:
		return g.Load(c.plain, bank(values, inX), g.Int(a.Offset))
	}
	return g.Load(a.region, bank(values, inX), c.hoist(address(g, n.Args[:a.rank], a.First, a.Shape), d))
}

func (a *array) mark(addresses *tape.Strip) {
	if addresses.Values != nil {
		for _, at := range addresses.Values {
			a.used[int(at)] = true
		}
		return
	}
	at, count := int(addresses.First), addresses.Len
	switch addresses.Stride {
	case 0:
		count = 1
	case 1:
		run := a.used[at : at+count]
		run[0] = true
		for done := 1; done < count; done *= 2 {
			copy(run[done:], run[:done])
		}
		return
	}
	for range count {
		a.used[at] = true
		at += addresses.Stride
	}
}

// place puts the array's variables in x from offset on.
func (a *array) place(offset int) {
	a.Offset, a.Count = offset, max(len(a.used), 1)
	if a.rank == 0 {
		return
	}
	a.region = &graph.Region{Offset: offset, Len: a.Count, Active: true}
	if slices.Contains(a.used, false) {
		a.region.Via = make([]int32, len(a.used))
		for at, used := range a.used {
			a.region.Via[at] = -1
			if used {
				a.region.Via[at], a.Used = int32(len(a.Used)), append(a.Used, int32(at))
			}
		}
		a.Count = len(a.Used)
	}
	a.used = nil
}
