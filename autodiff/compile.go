package autodiff

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/autodiff/internal/tape"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/tree"
)

// A compiler turns a System into code in three steps. Lowering makes a graph
// in which variables and sums are symbols, and checks every index; the layout
// then places the variables; and splitting makes the graph into patterns.
type compiler struct {
	*code
	machine tape.Machine // its banks hold the tables
	system  System
	err     error // the first fault, after which nothing more is evaluated

	survey      *tree.Survey
	dependences tree.Dependences
	values      map[instance]*graph.Node
	conditions  map[instance]condition
	standIns    map[*expr.Node]*graph.Node // the leaves of the templates of rolled terms
	cells       []cell                     // by the number of the landmark
	rolling     limit.Ration[*expr.Node]

	arrays        map[string]*array
	spare         []array       // allocated together
	plain         *graph.Region // all of x, for the variables without subscripts
	mentions      []mention
	symbols       []symbol
	totals        map[total]int // each one's symbol
	lowered       int           // nodes, to space the looks at the context
	mostVariables float64
	mostCode      float64
	gauge         gauge
	stored        float64 // entries in tables
	hoisted       map[*graph.Node]*graph.Node
	costs         map[*graph.Node]cost
	supports      map[*graph.Node][]*graph.Node
}

func newCompiler(ctx context.Context, s System) (*compiler, error) {
	survey, err := tree.Check(s.trees()...)
	if err != nil {
		return nil, err
	}
	c := &compiler{
		code:   &code{graph: graph.New(), nests: tape.NewNests(), params: map[string]*parameter{}, steps: survey.Steps()},
		system: s, mostVariables: limit.Variables.Max(), mostCode: limit.Code.Max(),
		arrays: make(map[string]*array, len(s.Rows)), // a model has about as many variables as rows
		totals: map[total]int{},
		survey: survey, values: map[instance]*graph.Node{}, conditions: map[instance]condition{}, standIns: map[*expr.Node]*graph.Node{},
		rolling: limit.Ration[*expr.Node]{Steps: survey.Steps()},
	}
	c.machine.Init(ctx, 1, make([][]float64, firstTable, firstTable+len(s.Params)))
	return c, nil
}

// Compile checks the system and prepares it for evaluation. Derivatives are
// compiled when first asked for. A fault in a formula is an [*expr.Error].
func Compile(ctx context.Context, s System) (*Program, error) {
	c, err := newCompiler(ctx, s)
	if err != nil {
		return nil, err
	}
	c.findCells()
	objective := c.graph.Zero
	if s.Objective != nil {
		objective = c.lower(s.Objective, c.top())
	}
	rows := c.lowerRows()
	c.mention(s.Mentioned)
	if c.err == nil {
		c.layOut()
	}
	if c.err == nil {
		c.split(objective, rows)
	}
	if c.err != nil {
		return nil, c.err
	}
	s.Params, s.Rows, s.Mentioned, s.Free = maps.Clone(s.Params), slices.Clone(s.Rows), slices.Clone(s.Mentioned), slices.Clone(s.Free)
	return &Program{c.code, s, c.machine.Banks}, nil
}

// Tabulate returns the values of a formula without variables, in loop order.
func Tabulate(ctx context.Context, body Family, params map[string]Array) ([]float64, error) {
	c, err := newCompiler(ctx, System{Rows: []Family{body}, Params: params})
	if err != nil {
		return nil, err
	}
	return c.valuesOf(body)
}

func (c *compiler) valuesOf(body Family) ([]float64, error) {
	s := c.top()
	s.fixed = "this formula"
	domain, value := c.family(body, s)
	if value.Op == graph.Const && domain.Count == 1 && c.err == nil {
		return []float64{value.Value}, nil
	}
	table := c.tabulate(body.Body, total{domain, domain, value}, true)
	if c.err != nil {
		return nil, c.err
	}
	return table.region.Data, nil
}

// A block is the rows that one body gives over a domain.
type block struct {
	part
	region graph.Region
	row    *graph.Node // within the region
}

// gatherRows gathers the families that are one row each. A family with ranges is
// left whole.
func (c *compiler) gatherRows(families []Family, added bool) (rolls []*roll, rest []*expr.Node) {
	singles := make([]*expr.Node, len(families))
	for k, f := range families {
		if len(f.For) == 0 {
			singles[k] = f.Body
		}
	}
	if rest = singles; len(families) >= leastLong {
		rolls, rest = c.gather(singles, added)
	}
	for k, f := range families {
		if len(f.For) > 0 {
			rest[k] = f.Body
		}
	}
	return rolls, rest
}

// lowerRows numbers the rows of the families, and lowers them.
func (c *compiler) lowerRows() (blocks []block) {
	rolls, rest := c.gatherRows(c.system.Rows, true)
	c.families = make([]family, len(rest))
	for k, f := range c.system.Rows {
		domain := c.nests.Point
		if rest[k] != nil {
			var body *graph.Node
			if domain, body = c.family(Family{rest[k], f.For}, c.top()); domain.Count > 0 {
				blocks = append(blocks, block{part{domain, body}, graph.Region{Offset: c.rows, Len: domain.Count, Active: true}, domain.Ordinal(c.graph)})
			}
		}
		c.families[k] = family{first: c.rows, domain: domain}
		if c.rows += domain.Count; domain.Count > 1 {
			c.check(f.Body, limit.Entries.Check(float64(c.rows)))
		}
	}
	for _, r := range rolls {
		rows := make([]float64, len(r.places))
		for at, place := range r.places {
			rows[at] = float64(c.families[place].first)
		}
		if body, inner := c.roll(r, c.top()); c.err == nil {
			blocks = append(blocks, block{part{inner.domain, body}, graph.Region{Len: c.rows, Active: true}, c.sequence(rows, inner.domain.Loop)})
		}
	}
	return blocks
}

// mention lowers formulas only for the variables that they reach.
func (c *compiler) mention(families []Family) {
	rolls, rest := c.gatherRows(families, false)
	for k, f := range families {
		if rest[k] != nil {
			c.family(f, c.top())
		}
	}
	for _, r := range rolls {
		c.roll(r, c.top())
	}
}

// family lowers the ranges and the body of f.
func (c *compiler) family(f Family, s scope) (*tape.Domain, *graph.Node) {
	for k, r := range f.For {
		if slices.ContainsFunc(f.For[:k], func(outer expr.Range) bool { return outer.Index == r.Index }) {
			c.fail(r.First, "the index %s has two ranges", r.Index)
		}
		if s.domain.Count > 0 {
			s = c.enter(r, s, false)
		}
	}
	if s.domain.Count == 0 {
		return s.domain, c.graph.Zero
	}
	return s.domain, c.lower(f.Body, s)
}

// fail records a fault at n, unless there is one already.
func (c *compiler) fail(n *expr.Node, format string, args ...any) *graph.Node {
	if c.err == nil {
		var at expr.Span
		if n != nil {
			at = n.Span
		}
		c.err = expr.Errorf(at, format, args...)
	}
	return c.graph.One
}

// check records err, at n if it is a limit, and reports whether all is still well.
func (c *compiler) check(n *expr.Node, err error) bool {
	if _, ok := errors.AsType[*limit.Error](err); ok {
		c.fail(n, "%w", err)
	} else if c.err == nil {
		c.err = err
	}
	return c.err == nil
}

// restrict is [tape.Nests.Restrict], with its fault recorded.
func (c *compiler) restrict(n *expr.Node, d *tape.Domain, loops uint64) *tape.Domain {
	if restricted, err := c.nests.Restrict(&c.machine, d, loops); c.check(n, err) {
		return restricted
	}
	return d
}
