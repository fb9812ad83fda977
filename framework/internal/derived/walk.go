package derived

import (
	"cmp"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/tree"
)

// A Visitor returns a site's replacement, or nil to go on inside it. It may call
// inside for the site with its arguments visited.
type Visitor func(site *expr.Node, s Scope, inside func() *expr.Node) *expr.Node

// A Walker visits the sites of one kind that depend on variables, outermost first.
// Any of them may be left as it is, so it passes over what is shared between too
// many scopes. Two walkers of one system visit the same sites in the same order.
type Walker struct {
	// Choices makes it enter an if whose condition depends on variables. A site in
	// there counts whichever branch is taken.
	Choices bool
	// Tangled is set once a site may act on more than its own [Term].
	Tangled bool

	isSite      func(*expr.Node) bool
	survey      *tree.Survey
	dependences tree.Dependences
	depths      *tree.Walk[int]
	ration      limit.Ration[*expr.Node]
	terms       int
}

// deepest is the most sites that may nest in a shared node that a walk enters. A recursion such as
// s = max(0, s + u) can nest thousands. Replacing a few of them would leave the problem
// as rough as it was, with a copy of the recursion in each new row.
const deepest = 10

// NewWalker returns a walker for some formulas of a system.
func NewWalker(system *autodiff.System, formulas []autodiff.Family, isSite func(*expr.Node) bool) *Walker {
	trees := make([]*expr.Node, len(formulas))
	for k, f := range formulas {
		trees[k] = tree.SumOver(f.For, f.Body)
	}
	s, params, free := tree.NewSurvey(trees...), system.Params, system.Free
	isVariable := func(use *expr.Node) bool { return tree.IsVariable(use, params, free) }
	return &Walker{isSite: isSite, survey: s, dependences: s.Dependences(isVariable), ration: limit.Ration[*expr.Node]{Steps: s.Steps()}}
}

// Formulas returns the rows of a system and, last, its objective if it has one.
func Formulas(system *autodiff.System) []autodiff.Family {
	if system.Objective == nil {
		return system.Rows
	}
	return append(slices.Clip(system.Rows), autodiff.Family{Body: system.Objective})
}

// Rewrite walks the objective and the rows of a system, and replaces them.
func (w *Walker) Rewrite(system *autodiff.System, visit Visitor) {
	top, rows := NewScope(nil), len(system.Rows)
	if system.Objective != nil {
		system.Objective = w.Walk(system.Objective, top, visit)
	}
	for k := range rows {
		family, s := system.Rows[k], top
		if len(family.For) > 0 {
			s = NewScope(family.For)
		}
		body := w.Walk(family.Body, s, visit)
		system.Rows[k].Body, w.Tangled = body, w.Tangled || body != family.Body
	}
}

// Walk returns n with its sites replaced.
func (w *Walker) Walk(n *expr.Node, s Scope, visit Visitor) *expr.Node {
	switch {
	case !w.survey.Shared(n):
		return w.replace(n, s, visit)
	case w.tooDeep(n):
		return n
	case s.done[n] == nil:
		s.done[n] = w.replace(n, s, visit)
	case s.done[n] != n:
		w.Tangled = true
	}
	return s.done[n]
}

func (w *Walker) tooDeep(n *expr.Node) bool {
	if w.depths == nil {
		w.depths = tree.NewWalk(w.survey, func(n *expr.Node, args []int, _ bool) (depth int) {
			for _, arg := range args {
				depth = max(depth, arg)
			}
			if w.isSite(n) {
				depth++
			}
			return depth
		})
	}
	return w.depths.Of(n, nil) > deepest
}

// Allows counts a step, and reports whether a walk that writes shared nodes out may enter n.
func (w *Walker) Allows(n *expr.Node) bool { return w.ration.Allows(n) }

func (w *Walker) replace(n *expr.Node, s Scope, visit Visitor) *expr.Node {
	if len(n.Args) == 0 || n.Op == expr.Index || !w.Allows(n) {
		return n
	}
	if s.Term.Number == 0 && !w.isLinear(n, s) {
		w.terms++
		s.Term = Term{w.terms, len(s.Ranges)}
	}
	inside := func() *expr.Node {
		args := slices.Clone(n.Args)
		for k, arg := range args {
			if inner, ok := w.enter(n, k, s); ok {
				args[k] = w.Walk(arg, inner, visit)
			}
		}
		return tree.WithArgs(n, args)
	}
	if w.isSite(n) && w.Varies(n, s) {
		if replacement := visit(n, w.neededBy(n, s), inside); replacement != nil {
			return replacement
		}
	}
	return inside()
}

// enter returns the scope of the k-th argument of n, if the walk goes there.
func (w *Walker) enter(n *expr.Node, k int, s Scope) (Scope, bool) {
	switch {
	case tree.IsLoop(n):
		return s.Within(n), k == 2 && !s.Binds(n.Name)
	case n.Op == expr.If && !w.Choices && w.Varies(n.Args[0], s):
		return s, false
	case k > 0 && (n.Op == expr.If || n.Op == expr.And || n.Op == expr.Or):
		holds := k == 1 && n.Op != expr.Or
		if condition := w.onIndices(n.Args[0], holds, s); condition != nil {
			return s.Where(condition, holds), true
		}
	}
	return s, true
}

// onIndices returns a condition without variables that holds wherever the given one
// does, or fails wherever it fails. It returns nil if it knows of none.
func (w *Walker) onIndices(condition *expr.Node, holds bool, s Scope) *expr.Node {
	if !w.Varies(condition, s) {
		return condition
	}
	if condition.Op != expr.And && condition.Op != expr.Or || !w.Allows(condition) {
		return nil
	}
	a, b := w.onIndices(condition.Args[0], holds, s), w.onIndices(condition.Args[1], holds, s)
	switch {
	case a != nil && b != nil:
		return tree.Apply(condition.Op, a, b)
	case (condition.Op == expr.And) == holds: // both sides are as the whole is
		return cmp.Or(a, b)
	default:
		return nil
	}
}

// isLinear reports whether n is a sum of its arguments, with constant weights.
func (w *Walker) isLinear(n *expr.Node, s Scope) bool {
	switch n.Op {
	case expr.Add, expr.Neg, expr.Sum:
		return true
	case expr.If:
		return !w.Varies(n.Args[0], s)
	case expr.Div:
		return !w.Varies(n.Args[1], s)
	case expr.Mul:
		varies := func(factor *expr.Node) bool { return w.Varies(factor, s) }
		return !slices.ContainsFunc(n.Args[slices.IndexFunc(n.Args, varies)+1:], varies)
	default:
		return false
	}
}

// Varies reports whether n depends on a variable.
func (w *Walker) Varies(n *expr.Node, s Scope) bool { return w.dependences.Of(n, s.Binds).Uses > 0 }

// neededBy leaves out the loops of s that n does not depend on.
func (w *Walker) neededBy(n *expr.Node, s Scope) Scope {
	open := w.survey.Open(n)
	for _, g := range s.guards {
		open = slices.Concat(open, w.survey.Open(g.condition))
	}
	own := Scope{Term: s.Term, guards: s.guards, done: s.done}
	for k, r := range slices.Backward(s.Ranges) {
		if slices.Contains(open, r.Index) {
			own.Ranges = slices.Insert(own.Ranges, 0, r)
			open = slices.Concat(open, w.survey.Open(r.First), w.survey.Open(r.Last))
		} else if k < s.Term.Loops {
			w.Tangled = true
		}
	}
	if len(own.Ranges) < len(s.Ranges) {
		own.done = map[*expr.Node]*expr.Node{}
	}
	return own
}
