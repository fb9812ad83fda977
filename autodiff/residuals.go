package autodiff

import (
	"context"
	"math"
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/limit"
	"github.com/optd-go/optd/internal/tree"
)

// Residuals reports whether the objective is a constant plus squares with
// weights that are not negative, written out or in sums. If so it returns a
// program on the same variables, with no objective, whose rows r make the
// objective that constant plus Σ r².
func (p *Program) Residuals(ctx context.Context) (*Program, bool) {
	if p.system.Objective == nil {
		return nil, false
	}
	c, err := newCompiler(ctx, p.system)
	if err != nil {
		return nil, false
	}
	f := squareFinder{compiler: c, ration: limit.Ration[*expr.Node]{Steps: c.steps}}
	if !f.find(p.system.Objective, weighting{}) || len(f.rows) == 0 || !nonnegative(ctx, System{Rows: f.weights, Params: p.system.Params}) {
		return nil, false
	}
	s := p.system
	s.Objective, s.Rows, s.Mentioned = nil, f.rows, slices.Concat(s.Rows, s.Mentioned)
	residuals, err := Compile(ctx, s)
	if err != nil || residuals.dim != p.dim {
		return nil, false
	}
	return residuals, true
}

// nonnegative reports whether every row of a system without variables is at least 0.
func nonnegative(ctx context.Context, s System) bool {
	c, err := newCompiler(ctx, s)
	return err == nil && !slices.ContainsFunc(s.Rows, func(f Family) bool {
		values, err := c.valuesOf(f)
		return err != nil || slices.ContainsFunc(values, func(v float64) bool { return !(v >= 0) })
	})
}

type squareFinder struct {
	*compiler
	rows, weights []Family
	ration        limit.Ration[*expr.Node]
}

// A weighting is what stands around a part of the objective.
type weighting struct {
	ranges []expr.Range
	names  *binding
	weight *expr.Node   // nil for 1
	unless []*expr.Node // the choices that lead here, with nil for the branch that does
	depth  int          // of the part; a row costs as much
}

// scaled returns w with its weight multiplied or divided by n.
func (w weighting) scaled(op expr.Op, n *expr.Node) weighting {
	if w.weight == nil {
		w.weight = tree.Number(1)
	}
	w.weight = tree.Apply(op, w.weight, n)
	return w
}

// where returns n where the choices of w lead to it, and 0 elsewhere.
func (w weighting) where(n *expr.Node) *expr.Node {
	for _, choice := range slices.Backward(w.unless) {
		args := slices.Clone(choice.Args)
		args[slices.Index(args, nil)] = n
		n = tree.Apply(expr.If, args...)
	}
	return n
}

// find adds the rows of n, and reports whether it has the form wanted.
func (f *squareFinder) find(n *expr.Node, w weighting) bool {
	if w.depth++; len(n.Args) > 0 && !f.ration.Allows(n) {
		return false
	}
	if n.Op == expr.Add {
		return !slices.ContainsFunc(n.Args, func(term *expr.Node) bool { return !f.find(term, w) })
	}
	if !f.varies(n, w.names) {
		return true
	}
	switch n.Op {
	case expr.Neg:
		return f.find(n.Args[0], w.scaled(expr.Mul, tree.Number(-1)))
	case expr.Div:
		return !f.varies(n.Args[1], w.names) && f.find(n.Args[0], w.scaled(expr.Div, n.Args[1]))
	case expr.Mul:
		return f.findInProduct(n, w)
	case expr.Pow:
		power := n.Args[1].Value
		if n.Args[1].Op != expr.Number || power <= 0 || math.Mod(power, 2) != 0 {
			return false
		}
		root := n.Args[0]
		if root.Op == expr.Call && root.Name == "abs" {
			root = root.Args[0]
		}
		f.add(tree.Apply(expr.Pow, root, tree.Number(power/2)), w)
		return true
	case expr.If:
		taken, other := w, w
		taken.unless = append(slices.Clip(w.unless), tree.Apply(expr.If, n.Args[0], nil, tree.Number(0)))
		other.unless = append(slices.Clip(w.unless), tree.Apply(expr.If, n.Args[0], tree.Number(0), nil))
		return !f.varies(n.Args[0], w.names) && f.find(n.Args[1], taken) && f.find(n.Args[2], other)
	case expr.Sum:
		// The weight moves inside the loop, where its names must mean the same.
		inside := &binding{Index: n.Name, Outer: w.names}
		if w.names.Binds(n.Name) || len(w.unless) > 0 || w.weight != nil && slices.Contains(f.survey.Open(w.weight), n.Name) {
			return false
		}
		w.names, w.ranges = inside, append(slices.Clip(w.ranges), expr.Range{Index: n.Name, First: n.Args[0], Last: n.Args[1]})
		return f.find(n.Args[2], w)
	}
	return false
}

func (f *squareFinder) findInProduct(n *expr.Node, w weighting) bool {
	var varying []*expr.Node
	for _, factor := range n.Args {
		if f.varies(factor, w.names) {
			varying = append(varying, factor)
		} else {
			w = w.scaled(expr.Mul, factor)
		}
	}
	if len(varying) == 1 {
		return f.find(varying[0], w)
	}
	square := len(varying) == 2 && f.equal(varying[0], varying[1])
	if square {
		f.add(varying[0], w)
	}
	return square
}

func (f *squareFinder) equal(a, b *expr.Node) bool {
	return a == b || a.Op == b.Op && a.Name == b.Name && a.Value == b.Value &&
		(len(a.Args) == 0 || f.ration.Allows(a)) && slices.EqualFunc(a.Args, b.Args, f.equal)
}

// add adds the rows whose square, weighted, is a part of the objective.
func (f *squareFinder) add(root *expr.Node, w weighting) {
	if f.ration.Steps -= w.depth; w.weight != nil {
		check := Family{Body: w.where(w.weight), For: w.ranges}
		if w.names.Find(f.survey.Open(check.Body)...) == nil {
			check.For = nil
		}
		f.weights = append(f.weights, check)
		root = tree.Apply(expr.Mul, tree.Apply(expr.Pow, w.weight, tree.Number(0.5)), root)
	}
	f.rows = append(f.rows, Family{Body: w.where(root), For: w.ranges})
}
