package autodiff

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/text/natural"
	"github.com/optd-go/optd/internal/tree"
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

// A tracer evaluates the user's tree node by node, to find the one to blame.
type tracer struct {
	*Evaluator
	x         []float64
	underflow bool // what is sought; else a value that is not finite
	survey    *tree.Survey
	shared    map[site]probe
	loops     *counter
	steps     int
	census    // if it has room, all that is saturated is sought, and not the first
}

// A counter is a loop index with its value, and those outside it.
type counter = tree.Scope[float64]

// A site is a shared node, with the innermost index that it mentions.
type site struct {
	node  *expr.Node
	loops *counter
}

// A reading is a node's value, and the blame if that is suspect.
type reading struct {
	value  float64
	active bool
	blame  *blame

	// A logarithm of what is not negative counts as 0 beside a factor that is 0.
	logarithmic bool    // there is one among the factors
	vanished    float64 // the value with 0 for each
}

// beside returns what r counts as in a product with other.
func (r reading) beside(other float64) float64 {
	if r.logarithmic && other == 0 {
		return r.vanished
	}
	return r.value
}

type blame struct {
	node  *expr.Node
	loops []counter // outermost first
}

func (b *blame) where() string {
	where := make([]string, len(b.loops))
	for k, c := range b.loops {
		where[k] = fmt.Sprintf("%s=%.0f", c.Index, c.Meaning)
	}
	return strings.Join(where, ", ")
}

// A probe evaluates a node at the current values of the loop indices.
type probe func() reading

func (t *tracer) search() (*expr.Node, string) {
	t.stopped = false
	s := t.program.system
	s.Mentioned = nil
	trees := s.trees()
	t.survey, t.shared = tree.NewSurvey(trees...), map[site]probe{}
	for _, root := range trees {
		if found := t.compile(root)().blame; found != nil && !t.stopped {
			return found.node, found.where()
		}
	}
	return nil, ""
}

func blameAt(n *expr.Node, loops *counter) *blame {
	b := &blame{node: n}
	for c := loops; c != nil; c = c.Outer {
		b.loops = slices.Insert(b.loops, 0, *c)
	}
	return b
}

// apply returns op(a, b) as computed at the node n.
func (t *tracer) apply(n *expr.Node, loops *counter, op function.ID, a, b reading) reading {
	r := reading{value: op.Apply(a.value, b.value), active: a.active || b.active, blame: cmp.Or(a.blame, b.blame)}
	switch {
	case op.Is(function.Logarithm):
		r.logarithmic = !(a.value < op.Row().Domain.Lower)
	case op == function.Mul:
		r.value = a.beside(b.value) * b.beside(a.value)
		r.logarithmic, r.vanished = a.logarithmic || b.logarithmic, a.beside(0)*b.beside(0)
	case op == function.Div:
		r.logarithmic, r.vanished = a.logarithmic, a.vanished/b.value
	}
	switch {
	case t.room > 0:
		t.count(n, loops, op, a, b, &r)
	case !t.underflow && ieee.Finite(r.value):
		r.blame = nil
	case r.blame == nil && (!t.underflow || r.active && saturated(op, a.value, b.value, r.value)):
		r.blame = blameAt(n, loops)
	}
	return r
}

// compile returns the probe of n. That of a loop or a shared node remembers its result.
func (t *tracer) compile(n *expr.Node) probe {
	switch {
	case !t.proceeds():
		return func() reading { return reading{} }
	case t.survey.Shared(n):
		outer := t.loops
		at := site{n, outer.Find(t.survey.Open(n)...)}
		if t.shared[at] == nil {
			t.loops = at.loops
			t.shared[at] = t.remembered(n)
			t.loops = outer
		}
		return t.shared[at]
	case tree.IsLoop(n):
		return t.remembered(n)
	}
	return t.translate(n)
}

// remembered evaluates n again only when an index that it mentions has changed.
func (t *tracer) remembered(n *expr.Node) probe {
	var mentioned []*counter
	for _, name := range t.survey.Open(n) {
		if c := t.loops.Find(name); c != nil {
			mentioned = append(mentioned, c)
		}
	}
	var result reading
	evaluate, at, known := t.translate(n), make([]float64, len(mentioned)), false
	return func() reading {
		for k, c := range mentioned {
			known, at[k] = known && at[k] == c.Meaning, c.Meaning
		}
		if !known {
			result, known = evaluate(), true
		}
		return result
	}
}

func (t *tracer) translate(n *expr.Node) probe {
	if tree.IsLoop(n) {
		return t.compileLoop(n)
	}
	loops, args := t.loops, make([]probe, len(n.Args))
	for k, a := range n.Args {
		args[k] = t.compile(a)
	}
	switch op, _ := tree.Function(n); {
	case tree.IsUse(n):
		return t.compileName(n, args)
	case len(args) == 0:
		return func() reading { return reading{value: n.Value} }
	case n.Op >= expr.Less:
		return compileTest(n, args[0], args[1])
	case n.Op == expr.If:
		return func() reading { return args[2-int(args[0]().value)]() }
	case n.Op == expr.Neg:
		return func() reading { return t.apply(n, loops, function.Mul, args[0](), reading{value: -1}) }
	case op.Arity() == 1:
		return func() reading { return t.apply(n, loops, op, args[0](), reading{}) }
	default:
		return func() reading {
			r := args[0]()
			for _, next := range args[1:] {
				r = t.apply(n, loops, op, r, next())
			}
			return r
		}
	}
}

// compileTest returns a probe that reads 1 where the condition n holds, and else 0.
func compileTest(n *expr.Node, left, right probe) probe {
	if n.Op == expr.And || n.Op == expr.Or {
		return func() reading {
			if r := left(); (r.value != 0) == (n.Op == expr.Or) {
				return r
			}
			return right()
		}
	}
	op, first, _ := comparison(n)
	if first != n.Args[0] {
		left, right = right, left
	}
	return func() reading { return reading{value: op.Apply(left().value, right().value)} }
}

func (t *tracer) compileName(n *expr.Node, args []probe) probe {
	if c := t.loops.Find(n.Name); c != nil {
		return func() reading { return reading{value: c.Meaning} }
	}
	if value, ok := t.program.system.constant(n); ok {
		return func() reading { return reading{value: value} }
	}
	param, given := t.program.system.Params[n.Name]
	v, data, loops := &Variable{First: []int{1, 1}, Shape: param.Shape}, param.Data, t.loops
	if !given {
		all := t.program.variables
		k, ok := slices.BinarySearchFunc(all, n.Name, func(v Variable, name string) int { return natural.Compare(v.Name, name) })
		if !ok {
			return func() reading { return reading{} } // never reached
		}
		v, data = &all[k], t.x
	}
	subscripts := make([]int, len(args))
	return func() reading {
		for k, a := range args {
			subscripts[k] = int(math.Round(a().value))
		}
		at, ok := v.Position(subscripts...)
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

func (t *tracer) compileLoop(n *expr.Node) probe {
	first, last := t.compile(n.Args[0]), t.compile(n.Args[1])
	index := &counter{Index: n.Name, Outer: t.loops}
	t.loops = index
	body := t.compile(n.Args[2])
	t.loops = index.Outer
	op, empty := function.Add, 0.0
	if n.Op == expr.Prod {
		op, empty = function.Mul, 1
	}
	return func() reading {
		result, end := reading{value: empty}, math.Round(last().value)
		for index.Meaning = math.Round(first().value); index.Meaning <= end && (result.blame == nil || t.room > 0) && t.proceeds(); index.Meaning++ {
			result = t.apply(n, index.Outer, op, result, body())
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
