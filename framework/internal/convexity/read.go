package convexity

import (
	"context"
	"math"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/tree"
)

// A scope gives each loop index its term: a number, or in a summary its whole range.
type scope = tree.Scope[*term]

// An instance is a shared node, with all that its term depends on.
type instance struct {
	node    *expr.Node
	scope   *scope
	unrolls bool
}

// A reader makes terms. Its methods return nil for a formula that no rule can
// serve, and that ends the reading.
type reader struct {
	*Problem
	ctx    context.Context
	survey *tree.Survey

	unrolls       bool // loops are written out, and not summarised
	hasSummarised bool

	// These are apart, so that a loop which was written out is not then dropped for want of steps.
	reading, algebra budget
	ration           limit.Ration[*term]

	known    map[instance]*term
	unknowns map[string]unknown
	hulls    map[string]interval // of whole arrays
	terms    slab[term]
	lists    slab[*term]
}

func newReader(ctx context.Context, p *Problem) *reader {
	b := newBudget(ctx, p)
	return &reader{Problem: p, ctx: ctx, survey: p.Survey.Fork(), reading: b, algebra: b, ration: limit.Ration[*term]{Steps: b.left}}
}

func (r *reader) new(t term) *term {
	made := &r.terms.take(1)[0]
	*made = t
	return made
}

func (r *reader) list(terms ...*term) []*term { return append(r.lists.take(len(terms))[:0], terms...) }

func (r *reader) number(v float64) *term {
	if math.IsNaN(v) {
		return nil
	}
	return r.new(term{kind: number, values: point(v)}).complete()
}

func (r *reader) read(n *expr.Node, s *scope) *term {
	if !r.reading.spend(1) {
		return nil
	}
	if !r.survey.Shared(n) {
		return r.translate(n, s)
	}
	at := instance{n, s.Find(r.survey.Open(n)...), r.unrolls}
	t, ok := r.known[at]
	if !ok {
		if t = r.translate(n, at.scope); r.known == nil {
			r.known = map[instance]*term{}
		}
		r.known[at] = t
	}
	return t
}

func (r *reader) translate(n *expr.Node, s *scope) *term {
	switch n.Op {
	case expr.Number:
		return r.number(n.Value)
	case expr.If:
		return r.choice(n, s)
	case expr.Sum, expr.Prod:
		return r.loop(n, s)
	case expr.And, expr.Or:
		return r.junction(n, s)
	}
	args := r.lists.take(len(n.Args))
	for k, arg := range n.Args {
		if args[k] = r.read(arg, s); args[k] == nil {
			return nil
		}
	}
	if f, ok := tree.Function(n); ok {
		return r.apply(f, args)
	}
	switch {
	case tree.IsUse(n):
		return r.name(n, args, s)
	case n.Op == expr.Neg:
		return r.apply(function.Mul, r.list(minusOne, args[0]))
	}
	return r.comparison(n.Op, args[0], args[1])
}

// Constants are never changed once they are complete, so all readers share these.
var (
	one      = (&term{kind: number, values: point(1)}).complete()
	minusOne = (&term{kind: number, values: point(-1)}).complete()
	half     = (&term{kind: number, values: point(0.5)}).complete() // the exponent of sqrt, and no other
)

// comparison returns a condition, which is the number 0 or 1 if it is decided.
func (r *reader) comparison(op expr.Op, a, b *term) *term {
	switch {
	case !a.constant() || !b.constant():
		return nil
	case a.kind != number || b.kind != number:
		return r.undecided()
	}
	u, v := a.values.lo, b.values.lo
	return r.number(ieee.Truth(u < v && (op == expr.Less || op == expr.LessEqual || op == expr.NotEqual) ||
		u > v && (op == expr.Greater || op == expr.GreaterEqual || op == expr.NotEqual) ||
		u == v && (op == expr.LessEqual || op == expr.GreaterEqual || op == expr.Equal)))
}

func (r *reader) undecided() *term { return r.new(term{values: interval{0, 1}}) }

func (r *reader) junction(n *expr.Node, s *scope) *term {
	a := r.read(n.Args[0], s)
	if a == nil || a.values == point(ieee.Truth(n.Op == expr.Or)) {
		return a
	}
	if b := r.read(n.Args[1], s); b == nil || a.kind == number {
		return b
	}
	return r.undecided()
}

func (r *reader) choice(n *expr.Node, s *scope) *term {
	test := r.read(n.Args[0], s)
	switch {
	case test == nil:
		return nil
	case test.kind == number:
		return r.read(n.Args[2-int(test.values.lo)], s)
	}
	a := r.read(n.Args[1], s)
	if a == nil {
		return nil
	}
	b := r.read(n.Args[2], s)
	if b == nil {
		return nil
	}
	// What two terms have in common is what their sum keeps.
	return r.new(term{shape: a.plus(b.shape), values: a.values.hull(b.values), inherited: a.with(b.inherited)}).complete()
}

func (r *reader) loop(n *expr.Node, s *scope) *term {
	var bodies []*term
	count, ok := r.iterate(expr.Range{Index: n.Name, First: n.Args[0], Last: n.Args[1]}, s, func(s *scope) bool {
		bodies = append(bodies, r.read(n.Args[2], s))
		return bodies[len(bodies)-1] != nil
	})
	switch writtenOut := r.unrolls || len(bodies) == 0; {
	case !ok:
		return nil
	case writtenOut && n.Op == expr.Sum:
		return r.apply(function.Add, bodies)
	case writtenOut:
		return r.apply(function.Mul, bodies)
	}
	b := bodies[0]
	if n.Op == expr.Sum {
		return r.new(term{shape: b.plus(b.shape), values: count.times(b.values), inherited: b.inherited}).complete()
	}
	if b.constant() {
		return r.new(term{values: line}).complete()
	}
	return nil
}

// iterate calls visit with the scope inside a loop, until it returns false: once for a
// summary, or else once for each value of the index. It returns the loop's length.
func (r *reader) iterate(over expr.Range, s *scope, visit func(*scope) bool) (count interval, ok bool) {
	first, last := r.read(over.First, s), r.read(over.Last, s)
	if first == nil || last == nil {
		return count, false
	}
	lo, hi := math.Round(first.values.lo), math.Round(last.values.hi)
	count = interval{max(math.Round(last.values.lo)-math.Round(first.values.hi)+1, 0), max(hi-lo+1, 0)}.valid()
	switch {
	case count.hi == 0:
		return count, true
	case !r.unrolls:
		r.hasSummarised = true
		return count, visit(&scope{Index: over.Index, Meaning: r.new(term{values: interval{lo, hi}}).complete(), Outer: s})
	case count.lo != count.hi:
		return count, false
	}
	previous := math.Inf(1)
	for k := 0.0; k < count.hi; k++ {
		before := r.reading.left
		if !r.reading.spend(1) || !visit(&scope{Index: over.Index, Meaning: r.number(lo + k), Outer: s}) {
			return count, false
		}
		// Give up early on a loop that will not fit. Where its turns shrink, it is taken as a triangle.
		cost := float64(before - r.reading.left)
		if rest := cost * (count.hi - k - 1); rest > float64(r.reading.left)*(1+ieee.Truth(cost < previous)) {
			return count, false
		}
		previous = cost
	}
	return count, true
}
