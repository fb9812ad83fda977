package pieces

import (
	"iter"
	"math"
	"slices"

	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework/internal/derived"
	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/tree"
)

// Which cones end at their tips is found by rounding the tips off: ‖u‖ becomes
// √(‖u‖² + μ²) - μ. As μ shrinks, a cone whose multipliers are at the share ρ of their
// limit has ‖u‖ = μρ/√(1-ρ²), and one that does not end at its tip keeps away.

const (
	// μ is these shares of a cone's span in turn. A method follows a hundredfold change
	// in a few dozen steps, and the last is below the tolerance.
	firstRounding, lastRounding, roundingRatio = 1e-2, 1e-9, 100.0
	// tipRadius times μ takes in the tips up to ρ = 0.9994.
	tipRadius = 30
)

// guesses yields f with some cones pinned, as ever finer roundings suggest.
func (f *Form) guesses(s Solver) iter.Seq[*Form] {
	return func(yield func(*Form) bool) {
		c, span := f.cones(), f.cones().spans(f)
		var tried [][]bool
		for part := firstRounding; part >= lastRounding; part /= roundingRatio {
			x, solved := s.solve(f.rounded(span, part, s.HandlesRows))
			if x == nil || !solved && part == firstRounding { // then the tips are not the trouble
				return
			}
			f = f.at(x[:len(f.X)])
			marks := c.within(f, span, tipRadius*part)
			if part == firstRounding || slices.ContainsFunc(tried, func(m []bool) bool { return slices.Equal(m, marks) }) {
				continue
			}
			tried = append(tried, marks)
			if !yield(f.pin(marks, nil)) {
				return
			}
		}
	}
}

// rounded returns f with μ at a share of each cone's span, or nil. Newton's method
// overshoots on the root, so a method that takes rows gets a variable t for it, with
// (‖u‖² + μ²)/t = t.
func (f *Form) rounded(span []float64, part float64, byRows bool) *Form {
	c, b := f.cones(), derived.NewBuilder(f.ctx, f.Problem.Problem)
	u, mu := f.newProbe(c.gauge).values(f.X), share(span, part)
	present := func(j int) bool { return u[j] != absent }
	roots := map[int]*expr.Node{}
	rewriteCones(b, func(_ *expr.Node, site cone) *expr.Node {
		ranges := site.scope.Ranges
		first, count := c.gauge.FamilyRows(site.family)
		radius := b.Lookup(mu[first:first+count], b.Ordinal(ranges))
		square := tree.Apply(expr.Add, sumOfSquares(site.components, len(ranges)), tree.Apply(expr.Mul, radius, radius))
		root := tree.Call(function.Sqrt, square)
		if byRows {
			root = b.NewVariable(ranges)
			roots[site.family] = root
			addRows(b, c.gauge, site.family, ranges, present, tree.Difference(tree.Apply(expr.Div, square, root), root))
		}
		return tree.Difference(root, radius)
	})
	g := f.derive(b.Problem())
	if g == nil {
		return nil
	}
	norm := slices.Clone(mu)
	for j, owner := range c.owner {
		if present(j) {
			norm[owner] = math.Hypot(norm[owner], u[j])
		}
	}
	for j, i := range positions(g.Program, c.gauge, roots) {
		g.X[i], g.Size[i] = norm[j], span[j]
		g.Bound(i, mu[j]/2, math.Inf(1)) // never active, and keeps to the positive root
	}
	return g
}

// within is atTips for the components that are below a share of their cone's span.
func (c *cones) within(f *Form, span []float64, part float64) []bool {
	u := f.newProbe(c.gauge).values(f.X)
	small := make([]bool, len(u))
	for j, owner := range c.owner {
		small[j] = math.Abs(u[j]) <= part*span[owner]
	}
	return c.atTips(u, small)
}
