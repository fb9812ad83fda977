package pieces

import (
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework/internal/derived"
	"github.com/optd-go/optd/framework/internal/verdict"
	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/tree"
)

// cones are the sites that are norms ‖u‖. The gauge has, for each, a family of zeros
// with a row for each instance, and then a family for each component of u.
type cones struct {
	sites []cone
	gauge *autodiff.Program
	owner []int // for each row of the gauge, the row of its instance
}

type cone struct {
	family     int // in the gauge
	scope      derived.Scope
	components []component
}

// A tip is an instance of a cone that is pinned, as the rows t = 0 and u = 0 of a
// form. The variable t stands for ‖u‖.
type tip struct {
	axis       int
	components []int
	gauged     []int // the components' rows in the gauge
}

func mayBeCone(n *expr.Node) bool {
	id, ok := tree.Function(n)
	return ok && (id == function.Hypot || id == function.Sqrt) || isPower(n, 0.5)
}

// rewriteCones replaces each cone, innermost first.
func rewriteCones(b *derived.Builder, replace func(n *expr.Node, site cone) *expr.Node) {
	w, family := derived.NewWalker(&b.System, derived.Formulas(&b.System), mayBeCone), 0
	var visit derived.Visitor
	visit = func(n *expr.Node, s derived.Scope, _ func() *expr.Node) *expr.Node {
		components := componentsOf(w, n, s)
		if components == nil {
			return nil
		}
		for k, c := range components {
			components[k].value = w.Walk(c.value, c.scope, visit)
		}
		site := cone{family, s, components}
		family += 1 + len(components)
		return replace(n, site)
	}
	w.Rewrite(&b.System, visit)
}

func (p *Problem) findCones() *cones {
	b := derived.NewBuilder(p.ctx, p.Problem)
	var sites []cone
	rewriteCones(b, func(n *expr.Node, site cone) *expr.Node {
		sites = append(sites, site)
		return n
	})
	return newCones(b, sites)
}

// newCones returns nil if there are no sites.
func newCones(b *derived.Builder, sites []cone) *cones {
	var rows []autodiff.Family
	for _, site := range sites {
		rows = append(rows, site.scope.Family(tree.Number(0), absent))
		for _, c := range site.components {
			rows = append(rows, c.scope.Family(c.value, absent))
		}
	}
	if len(rows) == 0 {
		return nil
	}
	c := &cones{sites: sites, gauge: b.Compile(nil, rows)}
	if c.gauge == nil {
		return nil
	}
	for _, site := range sites {
		first, count := c.gauge.FamilyRows(site.family)
		for j := range count {
			c.owner = append(c.owner, first+j)
		}
		for k := range site.components {
			c.own(site, site.family+1+k)
		}
	}
	return c
}

// own gives each row of a family of components to the instance with the same outer indices.
func (c *cones) own(site cone, family int) {
	instance, _ := c.gauge.FamilyRows(site.family)
	first, count := c.gauge.FamilyRows(family)
	for j := first; j < first+count; j++ {
		outer := c.gauge.RowIndices(j)[:len(site.scope.Ranges)]
		for !slices.Equal(c.gauge.RowIndices(instance), outer) {
			instance++
		}
		c.owner = append(c.owner, instance)
	}
}

// atTips marks the rows of the instances whose components are all marked as small,
// and those components. It returns nil if there are none.
func (c *cones) atTips(u []float64, small []bool) []bool {
	marks := make([]bool, len(u))
	for j, owner := range c.owner { // an instance comes before its components
		if u[j] != absent {
			marks[owner] = j == owner || marks[owner] && small[j]
		}
	}
	for j, owner := range c.owner {
		marks[j] = marks[owner] && u[j] != absent
	}
	if !slices.Contains(marks, true) {
		return nil
	}
	return marks
}

// near is atTips for the components that are within tol of zero.
func (c *cones) near(f *Form, tol float64) []bool {
	if c == nil {
		return nil
	}
	p := f.newProbe(c.gauge)
	return c.atTips(p.values(f.X), p.near(tol, func(_ int, u float64) float64 { return math.Abs(u) }))
}

// spans returns, at each instance's row, how much its norm may change when the
// variables move by their sizes.
func (c *cones) spans(f *Form) []float64 {
	span := f.newProbe(c.gauge).reach(f.X, f.units())
	for j, owner := range c.owner {
		span[owner] = max(span[owner], span[j])
	}
	return span
}

// examineTips classifies the point of a form whose only sites are cones. It reports
// false if that is a minimum with the cones pinned, but they are not shown to hold.
func (f *Form) examineTips(examine Examiner) (found verdict.Finding, ok bool) {
	marks := f.cones().near(f, tolerance)
	g := f.pin(marks, nil)
	if found = examine(g); found.Class.Solved() && !g.holdsTips(found) {
		if found, ok = g.reexamine(found, examine); !ok {
			return found, false
		}
	}
	if found.Class.Solved() && len(g.tips) > 0 {
		if rays := g.criticalRays(found.Y); len(rays) > 0 {
			if g = f.pin(marks, rays); g == f {
				return found, false
			}
			g.Y = found.Y
			found = examine(g)
		}
	}
	found.Kink = found.Kink || g.kink
	return found, true
}

func (f *Form) onTip(tol float64) bool { return f.cones().near(f, tol) != nil }

// passesTip reports whether a step from the point of f to x turns some u round.
func (f *Form) passesTip(x []float64) bool {
	const reversed = -0.9 // the cosine between u before the step and after it
	c := f.cones()
	if c == nil {
		return false
	}
	p := f.newProbe(c.gauge)
	u, v := p.values(f.X), p.values(x)
	uu, uv, vv := make([]float64, len(u)), make([]float64, len(u)), make([]float64, len(u))
	for j, owner := range c.owner {
		if u[j] != absent {
			uu[owner], uv[owner], vv[owner] = uu[owner]+u[j]*u[j], uv[owner]+u[j]*v[j], vv[owner]+v[j]*v[j]
		}
	}
	for j := range uv {
		if uv[j] < reversed*math.Sqrt(uu[j]*vv[j]) {
			return true
		}
	}
	return false
}

// pin holds the marked cones at their tips. One that has a ray, given by the gauge's
// rows of its components, may move out along that: its rows are t ≥ 0 and u = t·ray.
func (f *Form) pin(marks []bool, rays map[int]float64) *Form {
	if marks == nil {
		return f
	}
	c, b := f.cones(), derived.NewBuilder(f.ctx, f.Problem.Problem)
	marked := func(j int) bool { return marks[j] }
	var added []int // for each new row, that of the gauge
	axes := map[int]*expr.Node{}
	rewriteCones(b, func(_ *expr.Node, site cone) *expr.Node {
		ranges := site.scope.Ranges
		t := b.NewVariable(ranges)
		axes[site.family] = t
		added = append(added, addRows(b, c.gauge, site.family, ranges, marked, t)...)
		for k, u := range site.components {
			family, body := site.family+1+k, u.value
			if len(rays) > 0 {
				body = tree.Difference(body, tree.Apply(expr.Mul, lookup(b, c.gauge, family, u.scope.Ranges, rays), t))
			}
			added = append(added, addRows(b, c.gauge, family, u.scope.Ranges, marked, body)...)
		}
		return choose(b, c.gauge, site.family, ranges, marked, t, tree.Call(function.Sqrt, sumOfSquares(site.components, len(ranges))))
	})
	g := f.derive(b.Problem())
	if g == nil {
		return f
	}
	g.kink = true
	places := map[int]int{}
	for k, j := range added {
		if row := len(f.RowLower) + k; c.owner[j] == j {
			places[j], g.tips = len(g.tips), append(g.tips, tip{axis: row})
		} else {
			t := &g.tips[places[c.owner[j]]]
			t.components, t.gauged = append(t.components, row), append(t.gauged, j)
			if rays[j] != 0 {
				g.RowUpper[t.axis] = math.Inf(1)
			}
		}
	}
	span := c.spans(f)
	for j, i := range positions(g.Program, c.gauge, axes) {
		g.Size[i] = span[j]
	}
	return g
}

// ontoTips moves x onto the tips that f has pinned, which a method meets only to a tolerance.
func (f *Form) ontoTips(x []float64) []float64 {
	var targets []target
	for _, t := range f.tips {
		for _, j := range t.components {
			targets = append(targets, target{row: j})
		}
	}
	return f.newProbe(f.Program).sweep(x, targets, 0)
}
