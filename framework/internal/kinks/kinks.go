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
	"strconv"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/tree"
)

// mostLevels bounds the nesting that is followed, since abs doubles its argument.
const mostLevels = 5

// A Lifting is the smooth problem. Its variables and its rows are the original
// ones, followed by the new. Each new row is at most zero.
type Lifting struct {
	Program *autodiff.Program
	System  autodiff.System

	n      int
	levels [][]piece // the new row families, by the nesting of their kinks
}

// A piece is a family of rows sign·(argument - t).
type piece struct {
	family int
	sign   float64 // 1 for max, -1 for min
}

// A host is a formula in which kinks are sought.
type host struct {
	family int     // its place in the rows, or -1 for the objective
	want   float64 // 1 if it should be small, -1 if large
}

type lifter struct {
	ctx      context.Context
	original autodiff.System
	system   autodiff.System
	x        []float64
	names    int
	pieces   []piece
}

// Lift returns the lifting that suits the neighbourhood of x, or nil if no kink
// there calls for one. For each family of rows, wants says whether it should be
// small (1), large (-1) or neither (0).
func Lift(ctx context.Context, system autodiff.System, wants []float64, x []float64) *Lifting {
	l := &lifter{ctx: ctx, original: system, system: system, x: x}
	l.system.Rows = slices.Clone(system.Rows)
	var hosts []host
	if system.Objective != nil {
		hosts = append(hosts, host{-1, 1})
	}
	for k, want := range wants {
		if want != 0 {
			hosts = append(hosts, host{k, want})
		}
	}
	lifting := &Lifting{n: len(x)}
	for len(hosts) > 0 && len(lifting.levels) < mostLevels {
		if l.pieces = nil; !l.liftAll(hosts) || len(l.pieces) == 0 {
			break
		}
		lifting.levels, hosts = append(lifting.levels, l.pieces), nil
		for _, p := range l.pieces {
			hosts = append(hosts, host{p.family, 1})
		}
	}
	if len(lifting.levels) == 0 {
		return nil
	}
	lifting.System = l.system
	if lifting.Program = l.compile(l.system); lifting.Program == nil {
		return nil
	}
	return lifting
}

// compile returns nil unless the original variables come first, as they were.
func (l *lifter) compile(system autodiff.System) *autodiff.Program {
	system.Mentioned = slices.Concat(l.original.Mentioned, l.original.Rows)
	if l.original.Objective != nil {
		system.Mentioned = append(system.Mentioned, autodiff.Family{Body: l.original.Objective})
	}
	program, err := autodiff.Compile(l.ctx, system)
	if err != nil {
		return nil
	}
	variables := program.Variables()
	first := slices.IndexFunc(variables, func(v autodiff.Variable) bool { return isNew(v.Name) })
	if first < 0 || variables[first].Offset != len(l.x) {
		return nil
	}
	return program
}

// newPrefix begins the names of new variables, which so sort after any user's.
const newPrefix = "\U0010FFFF"

func isNew(name string) bool { return len(name) > len(newPrefix) && name[:len(newPrefix)] == newPrefix }

func (l *lifter) newName() string {
	l.names++
	return newPrefix + strconv.Itoa(l.names)
}

func (l *lifter) formula(h host) autodiff.Family {
	if h.family < 0 {
		return autodiff.Family{Body: l.system.Objective}
	}
	return l.system.Rows[h.family]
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
		body := w.walk(family.Body, newScope(family.For, nil), func(kink *expr.Node, s scope, _ func() *expr.Node) *expr.Node {
			if p := pressure[site{k, kink}]; sense(kink) > 0 && p.down || sense(kink) < 0 && p.up {
				return nil
			}
			return l.lift(kink, s)
		})
		if h.family < 0 {
			l.system.Objective = body
		} else {
			l.system.Rows[h.family].Body = body
		}
	}
	return true
}

func (l *lifter) lift(kink *expr.Node, s scope) *expr.Node {
	t, sign := s.variable(l.newName()), sense(kink)
	for _, argument := range arguments(nil, kink, sign, map[*expr.Node]bool{}) {
		body := tree.Difference(argument, t)
		if sign < 0 {
			body = tree.Difference(t, argument)
		}
		l.pieces = append(l.pieces, piece{len(l.system.Rows), sign})
		l.system.Rows = append(l.system.Rows, s.family(body))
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
		dx[i] = 1e-6 * math.Abs(v)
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

// eachRow visits the rows of the pieces, each with its own new variable: the
// first in the row, since those of inner kinks were made later.
func (l *Lifting) eachRow(pieces []piece, jacobian *autodiff.Sparse, visit func(row, t int, sign float64)) {
	for _, p := range pieces {
		first, count := l.Program.FamilyRows(p.family)
		for row := first; row < first+count; row++ {
			columns, _ := jacobian.Row(row)
			if at, _ := slices.BinarySearch(columns, int32(l.n)); at < len(columns) {
				visit(row, int(columns[at]), p.sign)
			}
		}
	}
}
