package kinks

import (
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/tree"
)

// A scope is the loops around a kink, and the conditions on their indices under
// which it counts.
type scope struct {
	ranges []expr.Range
	guards []guard
	done   map[*expr.Node]*expr.Node // the shared nodes that a walk has met in this scope
}

func newScope(ranges []expr.Range, guards []guard) scope {
	return scope{ranges, guards, map[*expr.Node]*expr.Node{}}
}

type guard struct {
	condition *expr.Node
	holds     bool
}

// A visitor returns a kink's replacement, or nil to go on inside it. It may call
// inside for the kink with its arguments visited.
type visitor func(kink *expr.Node, s scope, inside func() *expr.Node) *expr.Node

// A walker visits the kinks that can be lifted, outermost first. Any of them may
// be left as it is, so it passes over what is shared between too many scopes.
type walker struct {
	survey      *tree.Survey
	dependences tree.Dependences
	depths      *tree.Walk[int]
	ration      limit.Ration[*expr.Node]
}

// deepest is the most kinks that may nest in a shared node that a walk enters. A recursion such as
// s = max(0, s + u) can nest thousands. Lifting mostLevels of them would leave the problem
// as rough as it was, with a copy of the recursion in each new row.
const deepest = 2 * mostLevels

func (w *walker) tooDeep(n *expr.Node) bool {
	if w.depths == nil {
		w.depths = tree.NewWalk(w.survey, func(n *expr.Node, args []int, _ bool) (depth int) {
			for _, arg := range args {
				depth = max(depth, arg)
			}
			return depth + int(math.Abs(sense(n)))
		})
	}
	return w.depths.Of(n, nil) > deepest
}

func (l *lifter) newWalker(hosts []host) *walker {
	trees := make([]*expr.Node, len(hosts))
	for k, h := range hosts {
		trees[k] = tree.SumOver(l.formula(h).For, l.formula(h).Body)
	}
	s := tree.NewSurvey(trees...)
	isVariable := func(use *expr.Node) bool { return tree.IsVariable(use, l.system.Params, l.system.Free) }
	return &walker{survey: s, dependences: s.Dependences(isVariable), ration: limit.Ration[*expr.Node]{Steps: s.Steps()}}
}

func (w *walker) walk(n *expr.Node, s scope, visit visitor) *expr.Node {
	if !w.survey.Shared(n) {
		return w.replace(n, s, visit)
	}
	if w.tooDeep(n) {
		return n
	}
	if s.done[n] == nil {
		s.done[n] = w.replace(n, s, visit)
	}
	return s.done[n]
}

func (w *walker) replace(n *expr.Node, s scope, visit visitor) *expr.Node {
	if len(n.Args) == 0 || !w.ration.Allows(n) {
		return n
	}
	inside := func() *expr.Node {
		args := slices.Clone(n.Args)
		for k, arg := range args {
			switch {
			case tree.IsLoop(n) && k == 2 && !s.binds(n.Name):
				loop := expr.Range{Index: n.Name, First: n.Args[0], Last: n.Args[1]}
				args[k] = w.walk(arg, newScope(append(slices.Clip(s.ranges), loop), s.guards), visit)
			case n.Op == expr.If && k > 0 && !w.varies(n.Args[0], s):
				args[k] = w.walk(arg, newScope(s.ranges, append(slices.Clip(s.guards), guard{n.Args[0], k == 1})), visit)
			case !tree.IsLoop(n) && n.Op != expr.If && n.Op != expr.Index:
				args[k] = w.walk(arg, s, visit)
			}
		}
		return tree.WithArgs(n, args)
	}
	if sense(n) != 0 && w.varies(n, s) {
		// A variable has two indices at most.
		if own := w.neededBy(n, s); len(own.ranges) <= 2 {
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
func (w *walker) varies(n *expr.Node, s scope) bool { return w.dependences.Of(n, s.binds).Uses > 0 }

// neededBy leaves out the loops of s that n does not depend on.
func (w *walker) neededBy(n *expr.Node, s scope) scope {
	open := w.survey.Open(n)
	for _, g := range s.guards {
		open = slices.Concat(open, w.survey.Open(g.condition))
	}
	own := scope{guards: s.guards}
	for _, r := range slices.Backward(s.ranges) {
		if slices.Contains(open, r.Index) {
			own.ranges = slices.Insert(own.ranges, 0, r)
			open = slices.Concat(open, w.survey.Open(r.First), w.survey.Open(r.Last))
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
