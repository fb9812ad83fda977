package autodiff

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/text/natural"
)

// Undefined returns the innermost subexpression that makes the objective, or
// else a row, NaN or infinite at x, and the loop indices there as text such as
// "i=3, j=1". The node is nil if all are finite.
func (e *Evaluator) Undefined(x []float64) (*expr.Node, string) {
	rows := sized(&e.rowErrors, e.program.rows)
	e.Rows(rows, x)
	if ieee.Finite(e.Value(x)) && !slices.ContainsFunc(rows, func(c float64) bool { return !ieee.Finite(c) }) {
		return nil, ""
	}
	return (&tracer{Evaluator: e, x: x}).search()
}

// Underflowed returns a subexpression with variables whose value or slope is
// lost to the range or the precision of floating point at x, as with exp(-800),
// 1/(1+exp(800)) or erf(30), and its loop indices as in [Evaluator.Undefined].
// A function may look flat there although it is not. The node is nil if there is none.
func (e *Evaluator) Underflowed(x []float64) (*expr.Node, string) {
	return (&tracer{Evaluator: e, x: x, underflow: true}).search()
}

// A tracer evaluates the user's tree node by node, to find the one to blame.
type tracer struct {
	*Evaluator
	x         []float64
	underflow bool // what is sought; else a value that is not finite
	loops     []*counter
	steps     int
}

// A counter is a loop index.
type counter struct {
	name  string
	value float64
}

// A reading is a node's value, and the blame if that is suspect.
type reading struct {
	value  float64
	active bool
	blame  *blame
}

type blame struct {
	node  *expr.Node
	where string
}

// A probe evaluates a node at the current values of the loop indices.
type probe func() reading

func (t *tracer) search() (*expr.Node, string) {
	t.stopped = false
	families := t.program.system.Rows
	if objective := t.program.system.Objective; objective != nil {
		families = slices.Concat([]Family{{Body: objective}}, families)
	}
	for _, f := range families {
		body := f.Body
		for _, r := range slices.Backward(f.For) {
			body = &expr.Node{Op: expr.Sum, Name: r.Index, Args: []*expr.Node{r.First, r.Last, body}}
		}
		if found := t.compile(body)().blame; found != nil && !t.stopped {
			return found.node, found.where
		}
	}
	return nil, ""
}

func blameAt(n *expr.Node, loops []*counter) *blame {
	where := make([]string, len(loops))
	for k, c := range loops {
		where[k] = fmt.Sprintf("%s=%.0f", c.name, c.value)
	}
	return &blame{n, strings.Join(where, ", ")}
}

// apply returns op(a, b) as computed at the node n.
func (t *tracer) apply(n *expr.Node, loops []*counter, op graph.Op, a, b reading) reading {
	r := reading{op.Apply(a.value, b.value), a.active || b.active, a.blame}
	if r.blame == nil {
		r.blame = b.blame
	}
	switch {
	case !t.underflow && ieee.Finite(r.value):
		r.blame = nil
	case r.blame == nil && (!t.underflow || r.active && saturated(op, a.value, b.value, r.value)):
		r.blame = blameAt(n, loops)
	}
	return r
}

// saturated reports whether r = op(a, b) has left the range in which its slope can be seen.
func saturated(op graph.Op, a, b, r float64) bool {
	const tiny = 1e-300
	switch size := math.Abs(r); op {
	case graph.Exp, graph.Cosh:
		return size < tiny || size > 1/tiny
	case graph.Sinh:
		return size > 1/tiny
	case graph.Expm1:
		return math.Exp(a) < tiny || size > 1/tiny
	case graph.Tanh:
		return graph.Sech2.Apply(a, 0) < tiny
	case graph.Erf:
		return math.Exp(-a*a) < tiny
	case graph.Atan:
		return a*a > 1/tiny
	case graph.Pow:
		return a != 0 && (size < tiny || size > 1/tiny)
	case graph.Mul, graph.Div:
		return a != 0 && b != 0 && (size < tiny || size > 1/tiny)
	}
	return false
}

func (t *tracer) compile(n *expr.Node) probe {
	loops := slices.Clip(t.loops)
	switch n.Op {
	case expr.Number:
		return func() reading { return reading{value: n.Value} }
	case expr.Sum, expr.Prod:
		return t.compileLoop(n)
	case expr.If:
		test, taken, other := t.compileTest(n.Args[0]), t.compile(n.Args[1]), t.compile(n.Args[2])
		return func() reading {
			if test() {
				return taken()
			}
			return other()
		}
	}
	args := make([]probe, len(n.Args))
	for k, a := range n.Args {
		args[k] = t.compile(a)
	}
	switch op, _ := operation(n); {
	case n.Op == expr.Name || n.Op == expr.Index:
		return t.compileName(n, args)
	case n.Op == expr.Neg:
		return func() reading { return t.apply(n, loops, graph.Mul, args[0](), reading{value: -1}) }
	case op.Arity() == 1:
		return func() reading { return t.apply(n, loops, op, args[0](), reading{}) }
	case len(args) > 0:
		return func() reading {
			r := args[0]()
			for _, next := range args[1:] {
				r = t.apply(n, loops, op, r, next())
			}
			return r
		}
	}
	return func() reading { return reading{} }
}

func (t *tracer) compileTest(n *expr.Node) func() bool {
	if len(n.Args) != 2 {
		return func() bool { return false }
	}
	if op, a, b, ok := comparison(n); ok {
		left, right := t.compile(a), t.compile(b)
		return func() bool { return op.Apply(left().value, right().value) != 0 }
	}
	left, right := t.compileTest(n.Args[0]), t.compileTest(n.Args[1])
	if n.Op == expr.And {
		return func() bool { return left() && right() }
	}
	return func() bool { return left() || right() }
}

func (t *tracer) compileName(n *expr.Node, args []probe) probe {
	for _, c := range slices.Backward(t.loops) {
		if c.name == n.Name {
			return func() reading { return reading{value: c.value} }
		}
	}
	if value, ok := t.program.system.constant(n.Name); ok && n.Op == expr.Name {
		return func() reading { return reading{value: value} }
	}
	param, given := t.program.system.Params[n.Name]
	v, data, loops := &Variable{First: []int{1, 1}, Shape: param.Shape}, param.Data, slices.Clip(t.loops)
	if !given {
		all := t.program.variables
		k, ok := slices.BinarySearchFunc(all, n.Name, func(v Variable, name string) int { return natural.Compare(v.Name, name) })
		if !ok {
			return func() reading { return reading{} } // never reached
		}
		v, data = &all[k], t.x
	}
	subscripts := make([]float64, len(args))
	return func() reading {
		for k, a := range args {
			subscripts[k] = a().value
		}
		at, ok := v.position(subscripts)
		if !ok {
			return reading{}
		}
		r := reading{value: data[at], active: !given}
		if !t.underflow && !ieee.Finite(r.value) {
			r.blame = blameAt(n, loops)
		}
		return r
	}
}

// compileLoop remembers the loop's result while the outer indices that it mentions stay the same.
func (t *tracer) compileLoop(n *expr.Node) probe {
	outer, index := slices.Clip(t.loops), &counter{name: n.Name}
	first, last := t.compile(n.Args[0]), t.compile(n.Args[1])
	t.loops = append(outer, index)
	body := t.compile(n.Args[2])
	t.loops = outer
	mentioned := slices.DeleteFunc(slices.Clone(outer), func(c *counter) bool { return !mentions(n, c.name) })
	op, empty := graph.Add, 0.0
	if n.Op == expr.Prod {
		op, empty = graph.Mul, 1
	}
	var result reading
	at, known := make([]float64, len(mentioned)), false
	return func() reading {
		for k, c := range mentioned {
			known, at[k] = known && at[k] == c.value, c.value
		}
		if known {
			return result
		}
		result, known = reading{value: empty}, true
		end := math.Round(last().value)
		for index.value = math.Round(first().value); index.value <= end && result.blame == nil && t.proceeds(); index.value++ {
			result = t.apply(n, outer, op, result, body())
		}
		return result
	}
}

func (t *tracer) proceeds() bool {
	if t.steps++; t.steps%4096 == 0 && t.machine.Err() != nil {
		t.stopped = true
	}
	return !t.stopped
}

// mentions reports whether the name stands in n outside any loop that binds it.
func mentions(n *expr.Node, name string) bool {
	if n == nil {
		return false
	}
	args := n.Args
	if n.Name == name {
		switch n.Op {
		case expr.Name, expr.Index:
			return true
		case expr.Sum, expr.Prod:
			args = args[:2]
		}
	}
	return slices.ContainsFunc(args, func(a *expr.Node) bool { return mentions(a, name) })
}
