// Package kinks turns a problem with abs, min and max into a smooth one.
//
// A kink max(a, b) that the problem wants small is replaced by a new variable t
// with the rows a ≤ t and b ≤ t; min is its mirror image, and abs(u) is
// max(u, -u). The original problem lives inside this epigraph form, at t equal to
// the kink's value. So a local minimum of the lifted problem that has such a t is
// always one of the original, whichever kinks were lifted.
//
// A kink that the problem wants large is left in place: f falls away on both
// sides of it, so no minimum lies on it.
package kinks

import (
	"context"
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework/internal/derived"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
	"github.com/optd-go/optd/internal/tree"
)

// mostLevels bounds the nesting that is followed, since abs doubles its argument.
const mostLevels = 5

// A Lifting is the smooth problem. Each of its new rows is at most zero.
type Lifting struct {
	*derived.Problem

	n      int
	levels [][]epigraph // the new row families, by the nesting of their kinks
}

// An epigraph is a family of rows sign·(argument - t).
type epigraph struct {
	family int
	sign   float64 // 1 for max, -1 for min
}

// A host is a formula in which kinks are sought.
type host struct {
	family int     // its place in the rows, or -1 for the objective
	want   float64 // 1 if it should be small, -1 if large
}

type lifter struct {
	*derived.Builder
	ctx       context.Context
	x         []float64
	epigraphs []epigraph
}

// Lift returns the lifting that suits the neighbourhood of x, or nil if no kink
// there calls for one.
func Lift(ctx context.Context, p *derived.Problem, x []float64) *Lifting {
	l := &lifter{Builder: derived.NewBuilder(ctx, p), ctx: ctx, x: x}
	var hosts []host
	if p.System.Objective != nil {
		hosts = append(hosts, host{-1, 1})
	}
	for k := range p.System.Rows {
		if want := p.Sense(k); want != 0 {
			hosts = append(hosts, host{k, want})
		}
	}
	lifting := &Lifting{n: len(x)}
	for len(hosts) > 0 && len(lifting.levels) < mostLevels {
		l.epigraphs = nil
		if !l.liftAll(hosts) || len(l.epigraphs) == 0 {
			break
		}
		lifting.levels, hosts = append(lifting.levels, l.epigraphs), nil
		for _, p := range l.epigraphs {
			hosts = append(hosts, host{p.family, 1})
		}
	}
	if len(lifting.levels) == 0 {
		return nil
	}
	if lifting.Problem = l.Problem(); lifting.Problem == nil {
		return nil
	}
	vec.Fill(lifting.RowLower[p.Program.NumRows():], math.Inf(-1))
	return lifting
}

func (l *lifter) formula(h host) autodiff.Family {
	if h.family < 0 {
		return autodiff.Family{Body: l.System.Objective}
	}
	return l.System.Rows[h.family]
}

func (l *lifter) newWalker(hosts []host) *derived.Walker {
	formulas := make([]autodiff.Family, len(hosts))
	for k, h := range hosts {
		formulas[k] = l.formula(h)
	}
	return derived.NewWalker(&l.System, formulas, func(n *expr.Node) bool { return sense(n) != 0 })
}

// liftAll lifts the outermost kinks of the hosts that press the right way.
func (l *lifter) liftAll(hosts []host) bool {
	pressure, ok := l.pressures(hosts)
	if !ok {
		return false
	}
	w := l.newWalker(hosts)
	for k, h := range hosts {
		family := l.formula(h)
		body := w.Walk(family.Body, derived.NewScope(family.For), func(kink *expr.Node, s derived.Scope, _ func() *expr.Node) *expr.Node {
			if p := pressure[site{k, kink}]; sense(kink) > 0 && p.down || sense(kink) < 0 && p.up {
				return nil
			}
			return l.lift(kink, s)
		})
		if h.family < 0 {
			l.System.Objective = body
		} else {
			l.System.Rows[h.family].Body = body
		}
	}
	return true
}

func (l *lifter) lift(kink *expr.Node, s derived.Scope) *expr.Node {
	t, sign := l.NewVariable(s.Ranges), sense(kink)
	for _, argument := range arguments(nil, kink, sign, map[*expr.Node]bool{}) {
		body := tree.Difference(argument, t)
		if sign < 0 {
			body = tree.Difference(t, argument)
		}
		l.epigraphs = append(l.epigraphs, epigraph{l.AddRows(s.Family(body, -1)), sign})
	}
	return t
}

// sense returns 1 for a maximum, -1 for a minimum and 0 for anything else.
func sense(n *expr.Node) float64 {
	switch {
	case n.Op != expr.Call:
		return 0
	case n.Name == "abs" || n.Name == "max":
		return 1
	case n.Name == "min":
		return -1
	default:
		return 0
	}
}

// arguments appends what n is the maximum or minimum of, through nested ones not yet seen.
func arguments(all []*expr.Node, n *expr.Node, sign float64, seen map[*expr.Node]bool) []*expr.Node {
	switch {
	case sense(n) != sign:
		return append(all, n)
	case seen[n]:
		return all
	case n.Name == "abs":
		return append(all, n.Args[0], tree.Apply(expr.Neg, n.Args[0]))
	}
	seen[n] = true
	for _, arg := range n.Args {
		all = arguments(all, arg, sign, seen)
	}
	return all
}

// onTie is the relative move within which two arguments of a kink are taken to tie. It is
// ten times the verdict's tolerance, so that no kink which matters to that is missed.
const onTie = 1e-6

// Point returns x with each new variable at its kink's value, and whether x lies
// on or next to any kink.
func (l *Lifting) Point(e *autodiff.Evaluator, x []float64) (point []float64, onKink bool) {
	point = make([]float64, l.Program.Dim())
	copy(point, x)
	c, done := make([]float64, l.Program.NumRows()), make([]bool, len(point))
	jacobian := e.Jacobian(point)
	for _, level := range slices.Backward(l.levels) {
		e.Rows(c, point)
		l.eachRow(level, jacobian, func(row, t int, sign float64) {
			if value := sign * c[row]; !done[t] || sign*value > sign*point[t] {
				point[t], done[t] = value, true
			}
		})
	}
	dx, near, ties := make([]float64, len(point)), make([]float64, len(c)), make([]int, len(point))
	for i, v := range point {
		dx[i] = onTie * math.Abs(v)
	}
	e.Rows(c, point)
	e.RowRounding(near, point, dx)
	l.eachRow(slices.Concat(l.levels...), jacobian, func(row, t int, _ float64) {
		if -c[row] <= near[row] {
			ties[t]++
		}
	})
	return point, slices.Max(ties) > 1
}

// Sizes extends the sizes of the original variables to a point of the lifted problem.
// A new variable is often zero, so it is measured by how far those can move its kink.
func (l *Lifting) Sizes(e *autodiff.Evaluator, point, size []float64) []float64 {
	size, span := derived.Extended(size, len(point), 0), make([]float64, l.Program.NumRows())
	jacobian := e.Jacobian(point)
	for _, level := range slices.Backward(l.levels) {
		e.RowRounding(span, point, size)
		l.eachRow(level, jacobian, func(row, t int, _ float64) {
			size[t] = max(size[t], math.Abs(point[t]))
			if ieee.Finite(span[row]) {
				size[t] = max(size[t], span[row])
			}
		})
	}
	return size
}

// eachRow visits the rows of the epigraphs, each with its own new variable: the
// first in the row, since those of inner kinks were made later.
func (l *Lifting) eachRow(epigraphs []epigraph, jacobian *autodiff.Sparse, visit func(row, t int, sign float64)) {
	for _, p := range epigraphs {
		first, count := l.Program.FamilyRows(p.family)
		for row := first; row < first+count; row++ {
			columns, _ := jacobian.Row(row)
			if at, _ := slices.BinarySearch(columns, int32(l.n)); at < len(columns) {
				visit(row, int(columns[at]), p.sign)
			}
		}
	}
}
