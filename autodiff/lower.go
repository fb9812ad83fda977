package autodiff

import (
	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/autodiff/internal/tape"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/tree"
)

// A scope is where a formula stands.
type scope struct {
	names  *binding     // the loop indices, innermost first
	depth  int          // how many there are
	domain *tape.Domain // the loops among them that matter here
	guard  *graph.Node  // the condition on indices under which the formula is reached

	// fixed names the thing being lowered if its value must be known now, such
	// as "an index". The parameters in it become part of the structure.
	fixed string
}

// A binding gives each loop index its node.
type binding = tree.Scope[*graph.Node]

// An instance is a shared node, with as much of a scope as it depends on.
type instance struct {
	node   *expr.Node
	names  *binding
	domain *tape.Domain
	guard  *graph.Node
	fixed  bool
}

func (c *compiler) top() scope { return scope{domain: c.nests.Point, guard: c.graph.One} }

// lower returns the graph of n. After a fault it returns a constant.
func (c *compiler) lower(n *expr.Node, s scope) *graph.Node {
	node := once(c, c.values, n, s, c.graph.Zero, c.translate)
	if c.gauge.count(node); c.gauge.operations > c.mostCode && c.err == nil {
		c.check(nil, limit.Code.Check(c.gauge.operations))
	}
	return node
}

// once lowers n by translate, unless it is shared and known has its instance.
func once[T *graph.Node | condition](c *compiler, known map[instance]T, n *expr.Node, s scope, unreached T, translate func(*expr.Node, scope) T) T {
	if c.lowered++; c.lowered%4096 == 0 {
		c.check(n, c.machine.Err())
		// Under nested conditions on indices, the instances can multiply.
		c.check(nil, limit.Code.Check(float64(c.lowered-c.survey.Size)))
	}
	if !c.survey.Shared(n) {
		return translate(n, s)
	}
	s, reached := c.confine(n, s, 0)
	if !reached {
		return unreached
	}
	at := instance{n, s.names, s.domain, s.guard, s.fixed != ""}
	if _, ok := known[at]; !ok {
		known[at] = translate(n, s)
	}
	return known[at]
}

func (c *compiler) translate(n *expr.Node, s scope) *graph.Node {
	if c.err != nil {
		return c.graph.One
	}
	if len(n.Args) == 0 && c.standIns[n] != nil {
		return c.standIns[n]
	}
	if cell := c.cell(n); cell.class != nil && s.names == nil && s.fixed == "" {
		return c.lowerCell(n, cell)
	}
	return c.compute(n, s)
}

// compute lowers n from its arguments.
func (c *compiler) compute(n *expr.Node, s scope) *graph.Node {
	g := c.graph
	switch n.Op {
	case expr.Number:
		return g.Const(n.Value)
	case expr.Name, expr.Index:
		return c.name(n, s)
	case expr.If:
		return c.choice(n, s)
	case expr.Sum, expr.Prod:
		return c.loop(n, s, 0)
	case expr.Neg:
		return g.Neg(c.lower(n.Args[0], s))
	}
	f, _ := tree.Function(n)
	if f.Arity() == 1 {
		return g.Call(graph.Of(f), c.lower(n.Args[0], s))
	}
	return c.fold(graph.Of(f), n, s)
}

var comparisons = [...]graph.Op{
	expr.Less: graph.Less, expr.Greater: graph.Less, expr.LessEqual: graph.LessEqual, expr.GreaterEqual: graph.LessEqual,
	expr.Equal: graph.Equal, expr.NotEqual: graph.NotEqual,
}

// comparison returns the operation of the comparison n, and its operands.
func comparison(n *expr.Node) (op graph.Op, a, b *expr.Node) {
	if n.Op == expr.Greater || n.Op == expr.GreaterEqual {
		return comparisons[n.Op], n.Args[1], n.Args[0]
	}
	return comparisons[n.Op], n.Args[0], n.Args[1]
}

// name lowers a name, with its subscripts if it has any.
func (c *compiler) name(n *expr.Node, s scope) *graph.Node {
	if index := s.names.Find(n.Name); index != nil {
		if n.Op == expr.Index {
			return c.fail(n, "%s is a loop index, and has no elements", n.Name)
		}
		return index.Meaning
	}
	if _, ok := c.system.Params[n.Name]; ok {
		return c.parameter(n, s)
	}
	if value, ok := c.system.constant(n); ok {
		return c.graph.Const(value)
	}
	if s.fixed != "" {
		return c.fail(n, "%s has no value, and %s cannot depend on a variable; give %[1]s a value as a parameter", n.Name, s.fixed)
	}
	return c.variable(n, s)
}

// varies reports whether n mentions a variable.
func (c *compiler) varies(n *expr.Node, names *binding) bool {
	if c.dependences.Walk == nil {
		c.dependences = c.survey.Dependences(c.system.isVariable)
	}
	return c.dependences.Of(n, names.Binds).Uses > 0
}

// A condition is a lowered test, with what is known of the indices where it
// holds and where it fails.
type condition struct {
	test, holds, fails *graph.Node
}

func (c *compiler) choice(n *expr.Node, s scope) *graph.Node {
	when := c.condition(n.Args[0], s)
	branch := func(body *expr.Node, guard *graph.Node) *graph.Node {
		if inner := c.under(guard, s); !inner.guard.Is(0) {
			return c.lower(body, inner)
		}
		return c.graph.Zero
	}
	return c.graph.Select(when.test, branch(n.Args[1], when.holds), branch(n.Args[2], when.fails))
}

func (c *compiler) under(guard *graph.Node, s scope) scope {
	s.guard = c.graph.And(s.guard, guard)
	return s
}

func (c *compiler) condition(n *expr.Node, s scope) condition {
	return once(c, c.conditions, n, s, condition{c.graph.Zero, c.graph.Zero, c.graph.One}, c.translateCondition)
}

func (c *compiler) translateCondition(n *expr.Node, s scope) condition {
	g := c.graph
	if c.err != nil {
		return condition{g.One, g.One, g.One}
	}
	if n.Op == expr.And || n.Op == expr.Or {
		return c.junction(n, s)
	}
	op, a, b := comparison(n)
	if s.fixed == "" && c.varies(n, s.names) {
		return condition{g.Apply(op, c.lower(a, s), c.lower(b, s)), g.One, g.One}
	}
	if s.fixed == "" {
		s.fixed = "a condition"
	}
	test := g.Apply(op, c.lower(a, s), c.lower(b, s))
	return condition{test, test, g.Not(test)}
}

// junction lowers a && b or a || b, where b is reached only if a does not decide.
func (c *compiler) junction(n *expr.Node, s scope) condition {
	g, a := c.graph, c.condition(n.Args[0], s)
	undecided := a.holds
	if n.Op == expr.Or {
		undecided = a.fails
	}
	if undecided.Is(0) {
		return a
	}
	b := c.condition(n.Args[1], c.under(undecided, s))
	if n.Op == expr.Or {
		return condition{g.Or(a.test, b.test), g.Or(a.holds, b.holds), g.And(a.fails, b.fails)}
	}
	return condition{g.And(a.test, b.test), g.And(a.holds, b.holds), g.Or(a.fails, b.fails)}
}
