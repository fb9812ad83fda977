package symbolic

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/text/natural"
	"github.com/optd-go/optd/internal/tree"
)

// An Equation says that the derivative by the members of Left is Right, or
// that the one member of Left stands for Right.
type Equation struct {
	Left  []*expr.Node
	Right *expr.Node
}

// A Problem is a formula, with what its names mean.
type Problem struct {
	Formula   *expr.Node
	Survey    *tree.Survey
	Variables map[string]int  // the number of subscripts of each
	Names     map[string]bool // all that no loop binds
	Euler     bool            // e is the constant
}

// An entry is a derivative of the first or the second order.
type entry struct {
	by    []*term
	cases []partial
}

// Derive returns the gradient, the upper triangle of the Hessian, and the definitions that they use.
func Derive(ctx context.Context, p Problem) (definitions, gradient, hessian []Equation, err error) {
	a := newAlgebra(ctx, p.Survey)
	for name := range p.Variables {
		a.variables[name] = true
	}
	if p.Euler {
		a.euler = a.node(expr.Name, "e")
	}
	f := a.read(p.Formula, nil, 0)
	w := newWriter(a, p.Names)
	a.foresee([]*term{f})
	elements, general := survey(f)
	first, second := a.forward(general, p.Variables, w), a.forward(general, p.Variables, w)
	for k, t := range elements {
		elements[k] = cmp.Or(first.general[t.name], t)
	}
	firsts := entries(nil, first.gradient(f), elements)
	var slopes []*term
	for _, e := range firsts {
		for _, c := range e.cases {
			slopes = append(slopes, c.value)
		}
	}
	a.foresee(slopes)
	var seconds []entry
	for _, e := range firsts {
		seconds = append(seconds, second.derive(e)...)
	}
	if a.err != nil {
		return nil, nil, nil, a.err
	}
	equations := w.equations(slices.Concat(firsts, seconds))
	return w.definitions, equations[:len(firsts):len(firsts)], equations[len(firsts):], a.err
}

// foresee refuses at once terms whose gradients would pass the limit. Each part
// has a derivative by every reference in it, and counting those is cheap.
func (a *algebra) foresee(terms []*term) {
	work, references := a.work, map[*term][]int{}
	var visit func(*term) []int
	visit = func(t *term) []int {
		ids, seen := references[t]
		if seen || !t.active || work > a.most {
			return ids
		}
		if t.op == expr.Name || t.op == expr.Index {
			ids = []int{t.id}
		}
		for _, arg := range t.args {
			ids = append(ids, visit(arg)...)
		}
		work += float64(stepsPerTerm / 2 * len(ids))
		slices.Sort(ids)
		references[t] = slices.Compact(ids)
		return references[t]
	}
	for _, t := range terms {
		visit(t)
	}
	if a.err == nil {
		a.err = limit.Algebra.Check(work)
	}
}

// survey returns the references to variables in t, and the arrays whose subscripts are not all numbers.
func survey(t *term) (elements []*term, general map[string]bool) {
	general = map[string]bool{}
	seen := map[*term]bool{}
	var visit func(*term)
	visit = func(t *term) {
		if seen[t] || !t.active {
			return
		}
		seen[t] = true
		if t.op == expr.Name || t.op == expr.Index {
			elements = append(elements, t)
			if slices.ContainsFunc(t.args, func(s *term) bool { return s.op != expr.Number }) {
				general[t.name] = true
			}
		}
		for _, arg := range t.args {
			visit(arg)
		}
	}
	visit(t)
	return elements, general
}

// forward returns forward mode with free indices of its own.
func (a *algebra) forward(general map[string]bool, ranks map[string]int, w *writer) *forward {
	f := &forward{algebra: a, general: map[string]*term{}, known: map[*term][]partial{}}
	var indices []*term
	for _, name := range slices.Sorted(maps.Keys(general)) {
		for len(indices) < ranks[name] {
			indices = append(indices, w.freeIndex())
		}
		f.general[name] = a.node(expr.Index, name, indices[:ranks[name]]...)
	}
	return f
}

// compareElements is the order of x. It takes elements at free indices to be equal.
func compareElements(p, q *term) int {
	return cmp.Or(natural.Compare(p.name, q.name), slices.CompareFunc(p.args, q.args, func(s, t *term) int {
		if s.op != expr.Number || t.op != expr.Number {
			return 0
		}
		return s.numbers[0].Cmp(t.numbers[0])
	}))
}

// entries groups the partials by variable, with an entry for each of always.
func entries(before []*term, partials []partial, always []*term) []entry {
	cases := map[*term][]partial{}
	for _, t := range always {
		cases[t] = nil
	}
	for _, d := range partials {
		cases[d.by] = append(cases[d.by], d)
	}
	var grouped []entry
	for _, by := range slices.SortedFunc(maps.Keys(cases), compareElements) {
		grouped = append(grouped, entry{append(slices.Clip(before), by), cases[by]})
	}
	return grouped
}

// derive returns the row of the Hessian for a member of the gradient, from the diagonal on.
func (f *forward) derive(e entry) []entry {
	var p partials
	for _, c := range e.cases {
		for _, d := range f.gradient(c.value) {
			if f.err == nil && compareElements(e.by[0], d.by) <= 0 {
				d.where = f.all(c.where, d.where)
				d = f.tidy(d)
				f.note(&p, d.seed, d.value)
			}
		}
	}
	return entries(e.by, f.total(&p), nil)
}

// tidy uses each equation in the second free indices to remove that index from the rest.
func (f *forward) tidy(d partial) partial {
	for _, l := range d.by.free {
		if root, ok := f.pinned(d.where, l); ok && !root.indexed {
			d.where = f.all(f.test(isZero, f.sub(l, root)), f.substitute(d.where, l, root))
			d.value = f.substitute(d.value, l, root)
		}
	}
	return d
}
