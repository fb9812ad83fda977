package derived

import (
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/tree"
)

// A Scope is the loops around a site, and the conditions on their indices under
// which it counts.
type Scope struct {
	Ranges []expr.Range
	Term   Term
	guards []guard
	done   map[*expr.Node]*expr.Node // the shared nodes that a walk has met in this scope
}

// A Term is a summand of the objective, taken as a sum with constant weights of as
// many parts as can be. Sites in different terms, or in different passes of the
// loops round one term, add their effects.
type Term struct {
	Number int // from 1; 0 above the terms
	Loops  int // how many of the scope's loops are round it
}

type guard struct {
	condition *expr.Node
	holds     bool
}

// NewScope returns the scope of a formula in some loops.
func NewScope(ranges []expr.Range) Scope {
	return Scope{Ranges: ranges, done: map[*expr.Node]*expr.Node{}}
}

// Within returns the scope of the body of a sum or a product in s.
func (s Scope) Within(loop *expr.Node) Scope {
	s.Ranges = append(slices.Clip(s.Ranges), expr.Range{Index: loop.Name, First: loop.Args[0], Last: loop.Args[1]})
	s.done = map[*expr.Node]*expr.Node{}
	return s
}

// Where returns the part of s in which a condition holds, or fails.
func (s Scope) Where(condition *expr.Node, holds bool) Scope {
	s.guards, s.done = append(slices.Clip(s.guards), guard{condition, holds}), map[*expr.Node]*expr.Node{}
	return s
}

// Binds reports whether name is the index of one of the loops.
func (s Scope) Binds(name string) bool {
	return slices.ContainsFunc(s.Ranges, func(r expr.Range) bool { return r.Index == name })
}

// Family returns the rows of body over the loops. Where a guard fails, the row is a constant.
func (s Scope) Family(body *expr.Node, otherwise float64) autodiff.Family {
	for _, g := range slices.Backward(s.guards) {
		if g.holds {
			body = tree.Apply(expr.If, g.condition, body, tree.Number(otherwise))
		} else {
			body = tree.Apply(expr.If, g.condition, tree.Number(otherwise), body)
		}
	}
	return autodiff.Family{Body: body, For: s.Ranges}
}

// Total returns the sum of body over all but the outermost loops of s, wherever the guards allow.
func (s Scope) Total(body *expr.Node, outermost int) *expr.Node {
	return tree.SumOver(s.Ranges[outermost:], s.Family(body, 0).Body)
}
