package tree

import (
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/compute/ieee"
)

// A Dependence is how a formula depends on the variables.
type Dependence struct {
	Degree int // 0 if it has none, 1 if it is affine in them together, and otherwise 2
	Uses   int // of variables, as if written out; 2 stands for any more
}

// Dependences is the walk that finds them.
type Dependences struct{ *Walk[Dependence] }

// Dependences takes the free uses that isVariable accepts for the variables.
func (s *Survey) Dependences(isVariable func(use *expr.Node) bool) Dependences {
	return Dependences{NewWalk(s, func(n *expr.Node, args []Dependence, free bool) (d Dependence) {
		if free && isVariable(n) {
			d = Dependence{1, 1}
		}
		for k, arg := range args {
			d.Uses += arg.Uses
			switch {
			case n.Op == expr.Mul:
				d.Degree += arg.Degree
			case n.Op == expr.Add, n.Op == expr.Neg, n.Op == expr.Sum, n.Op == expr.Div && k == 0, n.Op == expr.If && k > 0:
				d.Degree = max(d.Degree, arg.Degree)
			case arg.Degree > 0:
				d.Degree = 2
			}
		}
		return Dependence{min(d.Degree, 2), min(d.Uses, 2)}
	})}
}

// An Affine is Slope·Variable + Offset, where Offset has no variable.
type Affine struct {
	Variable, Offset *expr.Node
	Slope            float64
}

// Affine splits a formula that has one use of a variable, under signs, sums and
// numeric factors that are not 0. bound is as for [Walk.Of].
func (d Dependences) Affine(n *expr.Node, bound func(name string) bool) (Affine, bool) {
	if d.usesUpToTwo(n, bound, 2) != 1 {
		return Affine{}, false
	}
	return d.affine(n, bound)
}

// usesUpToTwo goes through some levels of sums one term at a time, so that it reads
// little of a long row.
func (d Dependences) usesUpToTwo(n *expr.Node, bound func(name string) bool, levels int) (uses int) {
	if n.Op != expr.Add || levels == 0 {
		return d.Of(n, bound).Uses
	}
	for k := 0; k < len(n.Args) && uses < 2; k++ {
		uses += d.usesUpToTwo(n.Args[k], bound, levels-1)
	}
	return uses
}

func (d Dependences) affine(n *expr.Node, bound func(name string) bool) (Affine, bool) {
	switch {
	case d.Of(n, bound) != Dependence{1, 1}, n.Op == expr.Sum, n.Op == expr.If:
		return Affine{}, false
	case IsUse(n):
		return Affine{n, Number(0), 1}, true
	}
	k := slices.IndexFunc(n.Args, func(arg *expr.Node) bool { return d.Of(arg, bound).Uses > 0 })
	a, ok := d.affine(n.Args[k], bound)
	if !ok {
		return a, false
	}
	around := func(part *expr.Node) *expr.Node {
		args := slices.Clone(n.Args)
		args[k] = part
		return folded(Apply(n.Op, args...))
	}
	if a.Offset = around(a.Offset); n.Op != expr.Add {
		a.Slope, ok = Literal(around(Number(a.Slope)))
	}
	return a, ok && a.Slope != 0
}

// folded returns arithmetic on signed numbers as one number.
func folded(n *expr.Node) *expr.Node {
	numbers := true
	total := Compute(n, func(arg *expr.Node) float64 {
		v, ok := Literal(arg)
		numbers = numbers && ok
		return v
	})
	if !numbers || !ieee.Finite(total) {
		return n
	}
	return Number(total)
}
