package autodiff

import (
	"math"
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/tree"
)

// Underflowed returns a subexpression with variables whose value or slope is
// lost to the range or the precision of floating point at x, as with exp(-800),
// 1/(1+exp(800)) or erf(30), and its loop indices as in [Evaluator.Undefined].
// A function may look flat there although it is not. The node is nil if there is none.
func (e *Evaluator) Underflowed(x []float64) (*expr.Node, string) {
	return (&tracer{Evaluator: e, x: x, underflow: true}).search()
}

// Saturated lists such subexpressions of the objective, up to the given number, with
// numbers in place of the indices of the loops around them. It includes those that
// are lost only beside other terms, as exp(-40) is beside 1. A product that vanishes
// with one of its factors is listed too, and before them.
func (e *Evaluator) Saturated(x []float64, most int) []*expr.Node {
	objective := e.program.system.Objective
	if objective == nil {
		return nil
	}
	t := &tracer{Evaluator: e, x: x, underflow: true, census: census{room: most}}
	t.stopped, t.survey, t.shared = false, tree.NewSurvey(objective), map[site]probe{}
	t.compile(objective)()
	var parts []*expr.Node
	for _, b := range slices.Concat(t.products, t.factors) {
		indices := map[string]*expr.Node{}
		for _, c := range b.loops {
			indices[c.Index] = tree.Number(c.Meaning)
		}
		if len(parts) < most && t.proceeds() {
			parts = append(parts, tree.Substitute(b.node, indices))
		}
	}
	return parts
}

// A census is what a tracer gathers for [Evaluator.Saturated].
type census struct {
	room              int
	products, factors []*blame
}

// count enters r = op(a, b) at the node n, if it is saturated.
func (c *census) count(n *expr.Node, loops *counter, op function.ID, a, b reading, r *reading) {
	lost := r.active && (saturated(op, a.value, b.value, r.value) || faint(op, a, r.value))
	switch isProduct := op == function.Mul || op == function.Div || op == function.Pow; {
	case isProduct && (lost && op != function.Pow || r.blame != nil && math.Abs(r.value) < tiny):
		// It takes the place of the product that it extends.
		if last := len(c.products) - 1; last >= 0 && (c.products[last] == a.blame || c.products[last] == b.blame) {
			c.products = c.products[:last]
		}
		if len(c.products) < c.room {
			r.blame = blameAt(n, loops)
			c.products = append(c.products, r.blame)
		}
	case lost && len(c.factors) < c.room:
		r.blame = blameAt(n, loops)
		c.factors = append(c.factors, r.blame)
	case !isProduct:
		r.blame = nil
	}
}

// faint reports whether r = op(a, …) is an exponential, or the like, whose slope is below the roundoff.
func faint(op function.ID, a reading, r float64) bool {
	const share = 0.05 // about log(roundoff)/log(tiny)
	if op == function.Pow {
		return !a.active && math.Abs(r) < ieee.Roundoff
	}
	return op.Row().Saturation > 0 && math.Abs(a.value) > share*op.Row().Saturation
}

// tiny is near the least normal number, with room for a few more factors.
const tiny = 1e-300

// saturated reports whether r = op(a, b) has left the range in which its slope can be seen.
func saturated(op function.ID, a, b, r float64) bool {
	switch size := math.Abs(r); op {
	case function.Pow, function.Mul, function.Div:
		return a != 0 && (b != 0 || op == function.Pow) && ieee.Finite(a) && ieee.Finite(b) && (size < tiny || size > 1/tiny)
	}
	return op.Row().Saturation > 0 && math.Abs(a) > op.Row().Saturation
}
