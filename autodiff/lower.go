package autodiff

import (
	"errors"
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/autodiff/internal/tape"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/limit"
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

	columns map[*expr.Node]*graph.Node // what stands for each leaf of a rolled term
}

type binding struct {
	name  string
	index *graph.Node
	outer *binding
}

func (c *compiler) top() scope { return scope{domain: c.nests.Point, guard: c.graph.One} }

func (b *binding) find(name string) *graph.Node {
	for ; b != nil; b = b.outer {
		if b.name == name {
			return b.index
		}
	}
	return nil
}

// lower returns the graph of n. After a fault it returns a constant.
func (c *compiler) lower(n *expr.Node, s scope) *graph.Node {
	if c.lowered++; c.lowered%4096 == 0 {
		c.check(n, c.machine.Err())
	}
	node := c.translate(n, s)
	if c.gauge.count(node); c.gauge.operations > c.mostCode && c.err == nil {
		c.check(nil, limit.Code.Check(c.gauge.operations))
	}
	return node
}

func (c *compiler) translate(n *expr.Node, s scope) *graph.Node {
	g := c.graph
	if c.err != nil {
		return g.One
	}
	if !wellFormed(n) {
		c.check(nil, errMalformed)
		return g.One
	}
	if column := s.columns[n]; column != nil {
		return column
	}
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
	op, ok := operation(n)
	switch {
	case !ok:
		return c.fail(n, "%s is not a formula that has a value", n)
	case op.Arity() == 1:
		return g.Call(op, c.lower(n.Args[0], s))
	default:
		return c.fold(op, n.Args, s)
	}
}

func (c *compiler) lowerAll(args []*expr.Node, s scope) []*graph.Node {
	nodes := make([]*graph.Node, len(args))
	for k, a := range args {
		nodes[k] = c.lower(a, s)
	}
	return nodes
}

var errMalformed = errors.New("the formula's tree has an operation with the wrong arguments")

// wellFormed reports whether n has as many arguments as it should. The parser's trees do.
func wellFormed(n *expr.Node) bool {
	if n == nil || slices.Contains(n.Args, nil) {
		return false
	}
	count := len(n.Args)
	switch n.Op {
	case expr.Number, expr.Name:
		return count == 0
	case expr.Index:
		return count == 1 || count == 2
	case expr.Neg:
		return count == 1
	case expr.Add, expr.Mul:
		return true
	case expr.If, expr.Sum, expr.Prod:
		return count == 3
	case expr.Call:
		op, known := graph.Function(n.Name)
		return known && count == op.Arity() || count > 2 && (op == graph.Min || op == graph.Max)
	}
	return count == 2
}

// operation returns the operation that n applies to its arguments, from the left.
func operation(n *expr.Node) (graph.Op, bool) {
	switch n.Op {
	case expr.Add:
		return graph.Add, true
	case expr.Mul:
		return graph.Mul, true
	case expr.Div:
		return graph.Div, true
	case expr.Pow:
		return graph.Pow, true
	case expr.Call:
		return graph.Function(n.Name)
	}
	return 0, false
}

// comparison returns the operation of the comparison n, and its operands.
func comparison(n *expr.Node) (op graph.Op, a, b *expr.Node, ok bool) {
	a, b = n.Args[0], n.Args[1]
	switch n.Op {
	case expr.Less:
		return graph.Less, a, b, true
	case expr.LessEqual:
		return graph.LessEqual, a, b, true
	case expr.Greater:
		return graph.Less, b, a, true
	case expr.GreaterEqual:
		return graph.LessEqual, b, a, true
	case expr.Equal:
		return graph.Equal, a, b, true
	}
	return graph.NotEqual, a, b, n.Op == expr.NotEqual
}

// constant returns the value of pi or e, unless the name means something else.
func (s *System) constant(name string) (float64, bool) {
	if _, given := s.Params[name]; given || name != "pi" && name != "e" || slices.Contains(s.Free, name) {
		return 0, false
	}
	if name == "e" {
		return math.E, true
	}
	return math.Pi, true
}

// name lowers a name, with its subscripts if it has any.
func (c *compiler) name(n *expr.Node, s scope) *graph.Node {
	if index := s.names.find(n.Name); index != nil {
		if n.Op == expr.Index {
			return c.fail(n, "%s is a loop index, and has no elements", n.Name)
		}
		return index
	}
	if _, ok := c.system.Params[n.Name]; ok {
		return c.parameter(n, s)
	}
	if value, ok := c.system.constant(n.Name); ok && n.Op == expr.Name {
		return c.graph.Const(value)
	}
	if s.fixed != "" {
		return c.fail(n, "%s has no value, and %s cannot depend on a variable; give %[1]s a value as a parameter", n.Name, s.fixed)
	}
	return c.variable(n, s)
}

// varies reports whether n mentions a variable.
func (c *compiler) varies(n *expr.Node, names *binding) bool {
	if !wellFormed(n) {
		return true
	}
	if n.Op == expr.Name || n.Op == expr.Index {
		_, given := c.system.Params[n.Name]
		_, constant := c.system.constant(n.Name)
		return !given && (!constant || n.Op == expr.Index) && names.find(n.Name) == nil
	}
	for k, a := range n.Args {
		if k == 2 && (n.Op == expr.Sum || n.Op == expr.Prod) {
			names = &binding{n.Name, c.graph.One, names}
		}
		if c.varies(a, names) {
			return true
		}
	}
	return false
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
	g := c.graph
	if len(n.Args) != 2 || !wellFormed(n) {
		return condition{c.fail(n, "if needs a comparison first"), g.One, g.One}
	}
	if n.Op == expr.And || n.Op == expr.Or {
		return c.junction(n, s)
	}
	op, a, b, ok := comparison(n)
	if !ok {
		c.fail(n, "if needs a comparison first")
	}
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
