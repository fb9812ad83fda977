package tree

import (
	"maps"
	"math"
	"slices"

	"github.com/optd-go/optd/expr"
)

// A Walk computes something for each node of a survey's trees, from the leaves up.
type Walk[T any] struct {
	survey *Survey
	visit  func(n *expr.Node, args []T, free bool) T
	plain  []memo[T]     // for each landmark, where none of its names is bound
	known  map[reading]T // the other readings
	most   int           // readings, past which it gives up

	outside func(name string) bool
	inside  []string // the indices of the loops that it is in
	stack   []T
}

type memo[T any] struct {
	result T
	known  bool
}

// A reading is a landmark, with those of its open names that are bound.
type reading struct {
	landmark int
	bound    string
}

// NewWalk returns the walk that calls visit with a node, its results for the node's
// arguments, and whether the node is a use of a name that no loop binds. visit must
// not keep args. It may be called once or several times for a shared node.
func NewWalk[T any](s *Survey, visit func(n *expr.Node, args []T, free bool) T) *Walk[T] {
	return &Walk[T]{survey: s, visit: visit, most: math.MaxInt}
}

// Of returns the result for n. bound, unless it is nil, tells the indices of the
// loops round n. Landmarks are remembered from one call to the next.
func (w *Walk[T]) Of(n *expr.Node, bound func(name string) bool) T {
	w.outside = bound
	return w.of(n)
}

func (w *Walk[T]) binds(name string) bool {
	return slices.Contains(w.inside, name) || w.outside != nil && w.outside(name)
}

func (w *Walk[T]) of(n *expr.Node) T {
	at := reading{landmark: w.survey.Number(n)}
	if at.landmark == 0 {
		return w.compute(n)
	}
	for _, name := range w.survey.Open(n) {
		if w.binds(name) {
			at.bound += name + "\x00"
		}
	}
	if at.bound == "" {
		if w.plain == nil {
			w.plain = make([]memo[T], len(w.survey.landmarks)+1)
		}
		if !w.plain[at.landmark].known {
			w.plain[at.landmark] = memo[T]{w.compute(n), true}
		}
		return w.plain[at.landmark].result
	}
	result, ok := w.known[at]
	if ok || len(w.known) > w.most {
		return result
	}
	if result = w.compute(n); w.known == nil {
		w.known = map[reading]T{}
	}
	w.known[at] = result
	return result
}

func (w *Walk[T]) compute(n *expr.Node) T {
	base, loops := len(w.stack), len(w.inside)
	for k, arg := range n.Args {
		if k == 2 && IsLoop(n) {
			w.inside = append(w.inside, n.Name)
		}
		result := w.of(arg)
		w.stack = append(w.stack, result)
	}
	args := w.stack[base:]
	w.stack, w.inside = w.stack[:base], w.inside[:loops]
	return w.visit(n, args, IsUse(n) && !w.binds(n.Name))
}

// Rewriter returns the walk that replaces each free use of a name. Subscripts are
// rewritten before the name that they belong to, and what was shared stays so.
func (s *Survey) Rewriter(replace func(use *expr.Node) *expr.Node) *Walk[*expr.Node] {
	return NewWalk(s, func(n *expr.Node, args []*expr.Node, free bool) *expr.Node {
		if n = WithArgs(n, args); free {
			return replace(n)
		}
		return n
	})
}

// Rewrite applies a [Survey.Rewriter] to one tree.
func Rewrite(n *expr.Node, replace func(use *expr.Node) *expr.Node) *expr.Node {
	return NewSurvey(n).Rewriter(replace).Of(n, nil)
}

// FreeNames returns the uses of names that no loop in the trees binds, in order.
func FreeNames(roots ...*expr.Node) (uses []*expr.Node) {
	w := NewSurvey(roots...).Rewriter(func(use *expr.Node) *expr.Node {
		uses = append(uses, use)
		return use
	})
	for _, root := range roots {
		w.Of(root, nil)
	}
	return uses
}

// Substitute replaces free names by formulas in the user's names. A loop whose index
// would capture one of those gets another index.
func Substitute(n *expr.Node, formulas map[string]*expr.Node) *expr.Node {
	if s := NewSurvey(n); len(s.indices) > 0 {
		n = s.renameLoops(n, FreeNames(slices.Collect(maps.Values(formulas))...))
	}
	return Rewrite(n, func(use *expr.Node) *expr.Node {
		if formula := formulas[use.Name]; formula != nil && use.Op == expr.Name {
			return formula
		}
		return use
	})
}

// renameLoops gives each loop whose index is among the taken names a fresh one.
func (s *Survey) renameLoops(n *expr.Node, taken []*expr.Node) *expr.Node {
	fresh := map[string]string{}
	for _, use := range taken {
		fresh[use.Name] = use.Name + "′" // no user's name has a prime
		for s.indices[fresh[use.Name]] {
			fresh[use.Name] += "′"
		}
	}
	return NewWalk(s, func(n *expr.Node, args []*expr.Node, free bool) *expr.Node {
		if n = WithArgs(n, args); fresh[n.Name] == "" || !IsLoop(n) && (n.Op != expr.Name || free) {
			return n
		}
		return &expr.Node{Op: n.Op, Name: fresh[n.Name], Args: n.Args, Span: n.Span}
	}).Of(n, nil)
}
