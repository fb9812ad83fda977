package autodiff

import (
	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/autodiff/internal/tape"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/limit"
)

// A table is an array that does not depend on the variables.
type table struct {
	region *graph.Region
	bank   int
}

// A recipe computes the table in a bank from those in others.
type recipe struct {
	bank  int
	reads []int
	tape  *tape.Tape
}

func (c *compiler) newTable(r *graph.Region, data []float64) table {
	c.machine.Banks = append(c.machine.Banks, data)
	return table{r, len(c.machine.Banks) - 1}
}

// tabulate computes a total without variables. One that is fixed never changes.
func (c *compiler) tabulate(n *expr.Node, t total, fixed bool) table {
	c.stored += float64(t.over.Count)
	if !c.check(n, limit.Entries.Check(c.stored)) || t.over.Count == 0 {
		return table{region: &graph.Region{}}
	}
	data := vec.Make[float64](t.over.Count)
	made := c.newTable(&graph.Region{Len: len(data), Wild: t.body.Wild, Whole: t.body.Whole}, data)
	to := c.graph.Load(made.region, made.bank, t.over.Ordinal(c.graph))
	fill, err := tape.Compile(&c.machine, t.domain, []tape.Store{{To: to, Value: t.body}})
	if c.check(n, err) && !c.machine.Run(fill) {
		c.check(n, c.machine.Err())
	}
	if fixed {
		constant := *made.region
		constant.Data = data
		return table{region: &constant}
	}
	r := recipe{bank: made.bank, tape: fill}
	t.body.Visit(map[*graph.Node]bool{}, func(n *graph.Node) {
		if n.Op == graph.Load {
			r.reads = append(r.reads, n.Bank)
		}
	})
	c.recipes = append(c.recipes, r)
	return made
}

// A cost says whether a node without variables is worth a table.
type cost uint8

const (
	cheap       cost = iota // about as quick to compute as to read
	costlyParts             // parts that depend on fewer loops are worth tables
	costly
)

func (c *compiler) cost(n *graph.Node) cost {
	if n.Loops == 0 {
		return cheap
	}
	if known, ok := c.costs[n]; ok {
		return known
	}
	found := cheap
	switch n.Op {
	case graph.Index, graph.Load, graph.Add, graph.Mul, graph.Min, graph.Max, graph.Abs, graph.Select,
		graph.Less, graph.LessEqual, graph.Equal, graph.NotEqual:
		for _, a := range n.Operands() {
			if part := c.cost(a); a.Loops == n.Loops {
				found = max(found, part)
			} else {
				found = max(found, min(part, costlyParts))
			}
		}
	default:
		found = costly
	}
	c.costs[n] = found
	return found
}

// hoist returns n, which has no variables, with its costly parts read from tables.
func (c *compiler) hoist(n *graph.Node, d *tape.Domain) *graph.Node {
	if c.cost(n) == cheap || c.err != nil {
		return n
	}
	if known := c.hoisted[n]; known != nil {
		return known
	}
	// A table is an economy, so it leaves room for what is a need.
	over, err := c.nests.Project(&c.machine, d, n.Loops)
	worthwhile := err == nil && c.cost(n) == costly && c.stored+float64(over.Count) <= limit.Entries.Max()/2
	if worthwhile {
		made := c.tabulate(nil, total{over, over, c.hoistSmaller(n, over, map[*graph.Node]*graph.Node{})}, false)
		c.hoisted[n] = c.graph.Load(made.region, made.bank, over.Ordinal(c.graph))
		if negative := c.graph.Negative(n); negative != nil {
			c.graph.MarkLogarithm(c.hoisted[n], c.hoist(negative, d))
		}
	} else {
		c.hoisted[n] = c.graph.Rebuild(n, func(a *graph.Node) *graph.Node { return c.hoist(a, d) })
	}
	return c.hoisted[n]
}

// hoistSmaller hoists only the parts of n that depend on fewer loops than d has.
func (c *compiler) hoistSmaller(n *graph.Node, d *tape.Domain, known map[*graph.Node]*graph.Node) *graph.Node {
	return c.graph.Rebuild(n, func(a *graph.Node) *graph.Node {
		switch {
		case a.Loops != d.Loops:
			return c.hoist(a, d)
		case d.Depth < 2 || a.Op == graph.Mul && a.Args[0] == a.Args[1]:
			return a
		case known[a] == nil:
			known[a] = c.hoistSmaller(a, d, known)
		}
		return known[a]
	})
}
