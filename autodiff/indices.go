package autodiff

import (
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff/internal/graph"
	"github.com/optd-go/optd/autodiff/internal/tape"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/tree"
)

// largestIndex keeps all arithmetic on indices exact.
const largestIndex = 1e15

func allWhole(numbers []float64) bool {
	return !slices.ContainsFunc(numbers, func(v float64) bool { return v != math.Floor(v) || math.Abs(v) > largestIndex })
}

// walk visits the values of the nodes wherever the scope is reached.
func (c *compiler) walk(n *expr.Node, s scope, nodes []*graph.Node, visit func([]tape.Strip)) {
	if c.err != nil {
		return
	}
	loops := s.guard.Loops
	for _, v := range nodes {
		loops |= v.Loops
	}
	strips := make([]tape.Strip, len(nodes))
	walker := tape.NewWalker(c.restrict(n, s.domain, loops), append([]*graph.Node{s.guard}, nodes...)...)
	c.check(n, walker.Walk(&c.machine, func(_ int, all []tape.Strip) error {
		for from, to := range all[0].Runs {
			for k := range strips {
				strips[k] = all[k+1].Slice(from, to)
			}
			visit(strips)
		}
		return c.err
	}))
}

// reached reports whether the scope's guard ever holds.
func (c *compiler) reached(n *expr.Node, s scope) bool {
	reached := s.guard.Is(1)
	if !reached {
		c.walk(n, s, nil, func([]tape.Strip) { reached = true })
	}
	return reached
}

// whole lowers an index or the bound of a range, which must be a whole number
// but for rounding, as 0.1*n may be.
func (c *compiler) whole(n *expr.Node, s scope, what string) *graph.Node {
	g := c.graph
	s.fixed = what
	v := c.lower(n, s)
	if v.Whole && !v.Wild && !(math.Abs(v.Value) > largestIndex) {
		return g.Affine(v)
	}
	c.walk(n, s, []*graph.Node{v}, func(strips []tape.Strip) {
		for k := range strips[0].Len {
			at := strips[0].At(k)
			if math.Abs(at) > largestIndex {
				c.fail(n, "%s is %g, which is beyond the limit of %g", what, at, largestIndex)
			} else if !(math.Abs(at-math.Round(at)) <= 1e-15*max(math.Abs(at), 8)) {
				c.fail(n, "%s must be a whole number, but %s is %v", what, tree.Brief(n), at)
			}
		}
	})
	switch {
	case c.err != nil || v.Op == graph.Const && v.Wild: // or else never reached
		return g.One
	case v.Whole:
		return g.Affine(v)
	}
	return g.Call(graph.Floor, g.Add(v, g.Const(0.5)))
}

// An extent is the least and the greatest value of an index.
type extent struct{ lo, hi float64 }

var noExtent = extent{math.Inf(1), math.Inf(-1)}

func (e extent) len() float64 { return max(e.hi-e.lo+1, 0) }

func (e *extent) include(s *tape.Strip) {
	lo, hi := s.Range()
	e.lo, e.hi = min(e.lo, lo), max(e.hi, hi)
}

func (c *compiler) subscripts(n *expr.Node, s scope) []*graph.Node {
	subscripts := make([]*graph.Node, len(n.Args))
	for k, a := range n.Args {
		subscripts[k] = c.whole(a, s, "an index")
	}
	return subscripts
}

// address returns the row-major offset of an element.
func address(g *graph.Graph, subscripts []*graph.Node, first, shape []int) *graph.Node {
	offset := g.Zero
	for k, s := range subscripts {
		offset = g.Add(g.Mul(g.Int(shape[k]), offset), g.Sub(s, g.Int(first[k])))
	}
	return g.Affine(offset)
}

var kinds = [...]string{"a number", "a vector", "a matrix"}
