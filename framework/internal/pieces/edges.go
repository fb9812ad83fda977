package pieces

import (
	"iter"
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework/internal/derived"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/tree"
)

// inverses holds the functions that are finite at an end of their domain, but for
// powers. Each has an infinite slope there, and so an inverse that is smooth.
var inverses = map[function.ID]string{function.Sqrt: "a^2", function.Asin: "sin(a)", function.Acos: "cos(a)", function.Acosh: "cosh(a)"}

// edges are the sites at which a function φ(u) ends. The gauge has a family u for
// each, followed by a family with the exponent of each.
type edges struct {
	sites []edge
	gauge *autodiff.Program
}

type edge struct {
	id     function.ID
	ranges []expr.Range
	moving bool // it is a power whose exponent depends on variables
}

func isEdge(n *expr.Node) bool {
	id, ok := tree.Function(n)
	if ok && id == function.Pow {
		p, isNumber := tree.Literal(n.Args[1])
		return !isNumber || p > 0 && p != math.Floor(p)
	}
	return ok && inverses[id] != ""
}

// rewriteEdges replaces each edge, innermost first. A norm is not one, since the
// argument of its root never leaves the domain.
func rewriteEdges(b *derived.Builder, replace func(n *expr.Node, s derived.Scope, site edge) *expr.Node) {
	w := derived.NewWalker(&b.System, derived.Formulas(&b.System), isEdge)
	w.Rewrite(&b.System, func(n *expr.Node, s derived.Scope, inside func() *expr.Node) *expr.Node {
		if !w.Varies(n.Args[0], s) || componentsOf(w, n, s) != nil {
			return nil
		}
		id, _ := tree.Function(n)
		return replace(inside(), s, edge{id, s.Ranges, w.Varies(exponent(n), s)})
	})
}

// exponent returns that of a power, and otherwise ½, which is how the others begin.
func exponent(n *expr.Node) *expr.Node {
	if len(n.Args) == 2 {
		return n.Args[1]
	}
	return tree.Number(0.5)
}

func (p *Problem) findEdges() *edges {
	b, e := derived.NewBuilder(p.ctx, p.Problem), new(edges)
	var arguments, exponents []autodiff.Family
	rewriteEdges(b, func(n *expr.Node, s derived.Scope, site edge) *expr.Node {
		e.sites = append(e.sites, site)
		arguments, exponents = append(arguments, s.Family(n.Args[0], absent)), append(exponents, s.Family(exponent(n), 0))
		return n
	})
	if len(e.sites) == 0 {
		return nil
	}
	if e.gauge = b.Compile(nil, append(arguments, exponents...)); e.gauge == nil {
		return nil
	}
	return e
}

// instances yields the gauge's row for the u of each instance, with its site.
func (e *edges) instances() iter.Seq2[int, edge] {
	return func(yield func(int, edge) bool) {
		for k, site := range e.sites {
			first, count := e.gauge.FamilyRows(k)
			for j := first; j < first+count; j++ {
				if !yield(j, site) {
					return
				}
			}
		}
	}
}

// An edgeReading is the state of the instances of the edges at a point.
type edgeReading struct {
	u, power []float64
	end      []float64 // of the domain, nearest to u; NaN where there is none
	near     []bool
}

func (e *edges) read(p *probe, tol float64) edgeReading {
	values := p.values(p.X)
	count := len(values) / 2
	r := edgeReading{u: values[:count], power: values[count:], end: slices.Repeat([]float64{math.NaN()}, 2*count)}
	for j, site := range e.instances() {
		switch domain := site.id.Row().Domain; {
		case !(r.power[j] > 0) || r.power[j] == math.Floor(r.power[j]) || !ieee.Finite(r.u[j]):
		case domain.Upper-r.u[j] < r.u[j]-domain.Lower:
			r.end[j] = domain.Upper
		default:
			r.end[j] = domain.Lower
		}
	}
	r.near = p.near(tol, func(j int, u float64) float64 { return math.Abs(u - r.end[j]) })
	return r
}

func (f *Form) onEdge(tol float64) bool {
	e := f.edges()
	return e != nil && slices.Contains(e.read(f.newProbe(e.gauge), tol).near, true)
}

// onUnstatedEdge is onEdge for those that the bounds do not keep a method from crossing.
func (f *Form) onUnstatedEdge(tol float64) bool {
	e := f.edges()
	if e == nil {
		return false
	}
	p := f.newProbe(e.gauge)
	r := e.read(p, tol)
	if !slices.Contains(r.near, true) {
		return false
	}
	jacobian := p.e.Jacobian(f.X)
	for j, site := range e.instances() {
		outwards := 1.0
		if r.end[j] == site.id.Row().Domain.Lower {
			outwards = -1
		}
		index, slopes := p.row(jacobian, j)
		if r.near[j] && f.room(index, slopes, outwards) > 2*math.Abs(r.u[j]-r.end[j]) {
			return true
		}
	}
	return false
}

// inverted replaces every φ(u) by a variable w in the range of φ, with the row
// u = φ⁻¹(w), if any is within tol of its edge. The two problems have the same local
// minima, and the new one has finite slopes. For uᵖ with p > 1, w is a lower power of u.
func (f *Form) inverted(tol float64) *Form {
	e := f.edges()
	if e == nil {
		return f
	}
	r := e.read(f.newProbe(e.gauge), tol)
	if !slices.Contains(r.near, true) {
		return f
	}
	b := derived.NewBuilder(f.ctx, f.Problem.Problem)
	var variables []*expr.Node
	rewriteEdges(b, func(n *expr.Node, _ derived.Scope, site edge) *expr.Node {
		k, w := len(variables), b.NewVariable(site.ranges)
		variables = append(variables, w)
		first, count := e.gauge.FamilyRows(k)
		value, argument := site.invert(b, n, w, r.power[first:first+count])
		chosen := func(j int) bool { return !math.IsNaN(r.end[j]) }
		addRows(b, e.gauge, k, site.ranges, chosen, tree.Difference(n.Args[0], argument))
		return choose(b, e.gauge, k, site.ranges, chosen, value, n)
	})
	g := f.derive(b.Problem())
	if g == nil {
		return f
	}
	g.edge = true
	span := f.newProbe(e.gauge).reach(f.X, share(f.Size, 1))
	for k, site := range e.sites {
		first, count := e.gauge.FamilyRows(k)
		for j := first; j < first+count; j++ {
			if i, ok := derived.Position(g.Program, variables[k], j-first); ok {
				site.place(g, i, r, j, span[j])
			}
		}
	}
	return g
}

// invert returns the value and the argument of the edge n, in its new variable w.
func (site edge) invert(b *derived.Builder, n, w *expr.Node, powers []float64) (value, argument *expr.Node) {
	switch {
	case site.id != function.Pow:
		return w, tree.Substitute(tree.Rule(inverses[site.id]), map[string]*expr.Node{"a": w})
	case site.moving:
		return tree.Apply(expr.Pow, w, n.Args[1]), w
	}
	outer, inner, pass := make([]float64, len(powers)), make([]float64, len(powers)), b.Ordinal(site.ranges)
	for j, p := range powers {
		outer[j], inner[j] = p/site.root(p), 1/site.root(p)
	}
	return tree.Apply(expr.Pow, w, b.Lookup(outer, pass)), tree.Apply(expr.Pow, w, b.Lookup(inner, pass))
}

// root returns the power of u that the new variable of uᵖ stands for. It makes the slope
// of uᵖ finite or, if that is so already, its curvature.
func (site edge) root(p float64) float64 {
	switch {
	case site.moving || !(p > 0 && p < 2):
		return 1
	case p < 1:
		return p
	default:
		return 0.5
	}
}

// place sets the value, the size and the bounds of the variable for instance j.
func (site edge) place(g *Form, i int, r edgeReading, j int, span float64) {
	domain := site.id.Row().Domain
	w := func(u float64) float64 {
		u = min(max(u, domain.Lower), domain.Upper)
		if site.id == function.Pow {
			return math.Pow(u, site.root(r.power[j]))
		}
		return site.id.Apply(u, 0)
	}
	a, b := w(domain.Lower), w(domain.Upper)
	g.Bound(i, min(a, b), max(a, b))
	g.X[i], g.Size[i] = w(r.u[j]), max(math.Abs(w(r.u[j])), math.Abs(w(domain.Lower+span)))
	if r.near[j] {
		g.X[i] = w(r.end[j])
	}
}

// onto returns x moved onto the edges that it has all but reached, or has crossed,
// and to their defined side. It returns nil if it finds no such point.
func (f *Form) onto(x []float64) []float64 {
	e := f.edges()
	if e == nil {
		return nil
	}
	p := f.at(x).newProbe(e.gauge)
	r := e.read(p, tolerance)
	var ends, domains []target
	for j, site := range e.instances() {
		if r.near[j] {
			ends = append(ends, target{j, r.end[j], r.end[j]})
		}
		if domain := site.id.Row().Domain; !math.IsNaN(r.end[j]) {
			domains = append(domains, target{j, domain.Lower, domain.Upper})
		}
	}
	if len(ends) > 0 {
		x = p.sweep(p.sweep(x, ends, 0), ends, 0) // two Newton steps square the tolerance, and more
	}
	return p.relax(x, domains, f.isDefined)
}
