package kinks

import (
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/tree"
)

// A scope is the loops around a kink, and the conditions on their indices under
// which it counts.
type scope struct {
	ranges []expr.Range
	guards []guard
}

type guard struct {
	condition *expr.Node
	holds     bool
}

// A visitor returns a kink's replacement, or nil to go on inside it. It may call
// inside for the kink with its arguments visited.
type visitor func(kink *expr.Node, s scope, inside func() *expr.Node) *expr.Node

// walk visits the kinks of n that can be lifted, outermost first.
func (l *lifter) walk(n *expr.Node, s scope, visit visitor) *expr.Node {
	inside := func() *expr.Node {
		return tree.MapArgs(n, func(k int, arg *expr.Node) *expr.Node {
			switch {
			case tree.IsLoop(n) && k == 2 && !s.binds(n.Name):
				loop := expr.Range{Index: n.Name, First: n.Args[0], Last: n.Args[1]}
				return l.walk(arg, scope{append(slices.Clip(s.ranges), loop), s.guards}, visit)
			case n.Op == expr.If && k > 0 && !l.varies(n.Args[0], s):
				return l.walk(arg, scope{s.ranges, append(slices.Clip(s.guards), guard{n.Args[0], k == 1})}, visit)
			case tree.IsLoop(n) || n.Op == expr.If || n.Op == expr.Index:
				return arg
			default:
				return l.walk(arg, s, visit)
			}
		})
	}
	if sense(n) != 0 && l.varies(n, s) {
		// A variable has two indices at most.
		if own := s.neededBy(n); len(own.ranges) <= 2 {
			if replacement := visit(n, own, inside); replacement != nil {
				return replacement
			}
		}
	}
	return inside()
}

func (s scope) binds(name string) bool {
	return slices.ContainsFunc(s.ranges, func(r expr.Range) bool { return r.Index == name })
}

// varies reports whether n depends on a variable.
func (l *lifter) varies(n *expr.Node, s scope) bool {
	return slices.ContainsFunc(tree.FreeNames(n), func(use *expr.Node) bool {
		return !s.binds(use.Name) && tree.IsVariable(use, l.system.Params, l.system.Free)
	})
}

// neededBy leaves out the loops that n does not depend on.
func (s scope) neededBy(n *expr.Node) scope {
	uses := tree.FreeNames(n)
	for _, g := range s.guards {
		uses = append(uses, tree.FreeNames(g.condition)...)
	}
	own := scope{guards: s.guards}
	for _, r := range slices.Backward(s.ranges) {
		if slices.ContainsFunc(uses, func(use *expr.Node) bool { return use.Name == r.Index }) {
			own.ranges = slices.Insert(own.ranges, 0, r)
			uses = slices.Concat(uses, tree.FreeNames(r.First), tree.FreeNames(r.Last))
		}
	}
	return own
}

// variable returns a variable with an element for each pass of the loops.
func (s scope) variable(name string) *expr.Node {
	v := tree.Name(name)
	for _, r := range s.ranges {
		v.Op, v.Args = expr.Index, append(v.Args, tree.Name(r.Index))
	}
	return v
}

// family returns the rows of body over the loops. Where a guard fails, the row
// is a constant that meets its bound.
func (s scope) family(body *expr.Node) autodiff.Family {
	for _, g := range slices.Backward(s.guards) {
		if g.holds {
			body = tree.Apply(expr.If, g.condition, body, tree.Number(-1))
		} else {
			body = tree.Apply(expr.If, g.condition, tree.Number(-1), body)
		}
	}
	return autodiff.Family{Body: body, For: s.ranges}
}
