// Package convexity decides from the formulas alone whether a problem is convex.
package convexity

import (
	"context"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/internal/tree"
)

// A Form is what the formulas prove. A field that is false claims nothing.
type Form struct {
	// Convex says that the minimised objective is convex, and so is the feasible
	// set: the bounds, the rows and the domains of the functions together.
	Convex bool
	// Attained says that the problem is Convex, and that a finite infimum is a minimum.
	Attained bool
}

// A Problem is to minimise System.Objective, with each family of rows compared with 0.
type Problem struct {
	System       autodiff.System
	Relations    []expr.Op // one for each of System.Rows
	Variables    []autodiff.Variable
	Lower, Upper []float64 // nil without bounds
}

type curvature struct{ constant, convex, concave bool }

// Of returns the form of p. It fails only if ctx ends.
func Of(ctx context.Context, p Problem) (Form, error) {
	roots := []*expr.Node{p.System.Objective}
	for _, f := range p.System.Rows {
		roots = append(roots, tree.SumOver(f.For, f.Body))
	}
	walk := tree.NewWalk(tree.NewSurvey(roots...), func(n *expr.Node, args []curvature, free bool) curvature {
		if free && tree.IsVariable(n, p.System.Params, p.System.Free) {
			return curvature{false, true, true}
		}
		return compose(n, args)
	})
	convex := walk.Of(roots[0], nil).convex
	for k, op := range p.Relations {
		c := walk.Of(roots[k+1], nil)
		convex = convex && (c.convex || op == expr.GreaterEqual) && (c.concave || op == expr.LessEqual)
	}
	return Form{convex, convex}, ctx.Err()
}

func compose(n *expr.Node, args []curvature) curvature {
	sum, varying := curvature{true, true, true}, 0
	for _, a := range args {
		sum = curvature{sum.constant && a.constant, sum.convex && a.convex, sum.concave && a.concave}
		if !a.constant {
			varying++
		}
	}
	affine := sum.convex && sum.concave
	switch {
	case sum.constant, n.Op == expr.Add, n.Op == expr.Sum:
		return sum
	case n.Op == expr.Neg:
		return curvature{false, sum.concave, sum.convex}
	case affine && varying == 1 && (n.Op == expr.Mul || n.Op == expr.Div && args[1].constant):
		return sum
	case affine && n.Op == expr.Pow && n.Args[1].Op == expr.Number && n.Args[1].Value == 2:
		return curvature{convex: true}
	}
	return curvature{}
}
