package pieces

import (
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework/internal/derived"
	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/tree"
)

// squaredCones are the rows ‖u‖² ≤ t², with t as the last component of each. At the
// apex such a row has no gradient, and a minimum has no multipliers.
type squaredCones struct {
	*cones
	families []int // of the problem's rows, for each site
}

func (p *Problem) findSquaredCones() squaredCones {
	b := derived.NewBuilder(p.ctx, p.Problem)
	w := derived.NewWalker(&b.System, b.System.Rows, nil)
	var sites []cone
	var families []int
	next := 0
	for k, row := range p.System.Rows {
		sense, s := p.Sense(k), derived.NewScope(row.For)
		if sense == 0 {
			continue
		}
		var u, t []component
		for _, c := range squaresOf(w, row.Body, s) {
			if c.negative == (sense > 0) {
				t = append(t, c)
			} else {
				u = append(u, c)
			}
		}
		if len(u) > 0 && len(t) == 1 && len(t[0].scope.Ranges) == len(row.For) && w.Varies(t[0].value, s) {
			sites, families = append(sites, cone{next, s, append(u, t[0])}), append(families, k)
			next += len(u) + 2
		}
	}
	return squaredCones{newCones(b, sites), families}
}

// unsquared rewrites the rows that are within tol of their apex as ‖u‖ ≤ |t|. The two
// halves of that set are the branches of an if.
func (f *Form) unsquared(tol float64) *Form {
	c := f.squared()
	marks := c.near(f, tol)
	if marks == nil {
		return f
	}
	b := derived.NewBuilder(f.ctx, f.Problem.Problem)
	for k, site := range c.sites {
		row, last := &b.System.Rows[c.families[k]], len(site.components)-1
		t := site.components[last].scope.Total(site.components[last].value, len(row.For))
		magnitude := tree.Apply(expr.If, tree.Apply(expr.GreaterEqual, t, tree.Number(0)), t, tree.Apply(expr.Neg, t))
		gap := tree.Difference(tree.Call(function.Sqrt, sumOfSquares(slices.Clip(site.components[:last]), len(row.For))), magnitude)
		body := tree.Apply(expr.Mul, tree.Number(f.Sense(c.families[k])), gap)
		*row = autodiff.Family{For: row.For, Body: choose(b, c.gauge, site.family, row.For, func(j int) bool { return marks[j] }, body, row.Body)}
	}
	if g := f.derive(b.Problem()); g != nil {
		return g
	}
	return f
}
