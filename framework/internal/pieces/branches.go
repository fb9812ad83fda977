package pieces

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/expr"
	"github.com/optd-go/optd/framework/internal/derived"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/function"
	"github.com/optd-go/optd/internal/tree"
)

// branches are the sites that choose by a switching function u. A choice is a whole
// number: the floor of u for floor and mod, and else a sign of u.
//
// The gauge has the problem's objective and rows, and then a family u for each site.
// It has a variable for each instance, which is a choice to impose, or unforced.
type branches struct {
	sites   []branch
	gauge   *autodiff.Program
	site    []int // for each row of the gauge that is an instance; -1 for the others
	forcing []int // for each instance's row, its variable among the gauge's own, or -1
	tangled bool  // the sites' effects are not known to add, term by term
}

// unforced is no whole number.
const unforced = 0.5

type branch struct {
	node  *expr.Node
	scope derived.Scope
}

func isComparison(n *expr.Node) bool { return expr.Less <= n.Op && n.Op <= expr.NotEqual }

func isCall(n *expr.Node, id function.ID) bool { return n.Op == expr.Call && n.Name == id.Row().Name }

func hasSteps(n *expr.Node) bool { return isCall(n, function.Floor) || isCall(n, function.Mod) }

func isBranch(n *expr.Node) bool { return isComparison(n) || isCall(n, function.Sign) || hasSteps(n) }

// switching returns the u of a branch.
func switching(n *expr.Node) *expr.Node {
	switch {
	case isComparison(n):
		return tree.Difference(n.Args[0], n.Args[1])
	case isCall(n, function.Mod):
		return tree.Apply(expr.Div, n.Args...)
	default:
		return n.Args[0]
	}
}

// chosen returns a branch with a formula for its choice.
func chosen(n, choice *expr.Node) *expr.Node {
	switch {
	case isComparison(n):
		return tree.Apply(n.Op, choice, tree.Number(0))
	case isCall(n, function.Mod):
		return tree.Difference(n.Args[0], tree.Apply(expr.Mul, n.Args[1], choice))
	default:
		return choice
	}
}

// choice returns the one at u. Where zero belongs to one side, it has that side's sign.
func (b branch) choice(u float64) float64 {
	switch op := b.node.Op; {
	case hasSteps(b.node):
		return math.Floor(u)
	case u == 0 && (op == expr.Less || op == expr.GreaterEqual):
		return 1
	case u == 0 && (op == expr.Greater || op == expr.LessEqual):
		return -1
	default:
		return ieee.Sign(u)
	}
}

// limit returns the value nearest to u at which the choice changes.
func (b branch) limit(u float64) float64 {
	if hasSteps(b.node) {
		return math.Round(u)
	}
	return 0
}

// interval returns the closure of the values of u that give a choice.
func (b branch) interval(choice float64) (lower, upper float64) {
	switch {
	case hasSteps(b.node):
		return choice, choice + 1
	case choice < 0:
		return math.Inf(-1), 0
	case choice > 0:
		return 0, math.Inf(1)
	default:
		return 0, 0
	}
}

// rewriteBranches gives each branch a formula for its choice, innermost first. It
// reports whether they are tangled.
func rewriteBranches(b *derived.Builder, choice func(k int, site branch, u *expr.Node) *expr.Node) bool {
	w, count := derived.NewWalker(&b.System, derived.Formulas(&b.System), isBranch), 0
	w.Choices = true
	w.Rewrite(&b.System, func(n *expr.Node, s derived.Scope, inside func() *expr.Node) *expr.Node {
		inner := inside()
		count++
		return chosen(inner, choice(count-1, branch{n, s}, switching(inner)))
	})
	return w.Tangled
}

func (p *Problem) findBranches() *branches {
	b, all := derived.NewBuilder(p.ctx, p.Problem), new(branches)
	var rows []autodiff.Family
	var variables []*expr.Node
	all.tangled = rewriteBranches(b, func(_ int, site branch, u *expr.Node) *expr.Node {
		forced, natural := b.NewVariable(site.scope.Ranges), tree.Call(function.Sign, u)
		if hasSteps(site.node) {
			natural = tree.Call(function.Floor, u)
		}
		all.sites, rows, variables = append(all.sites, site), append(rows, site.scope.Family(u, absent)), append(variables, forced)
		return tree.Apply(expr.If, tree.Apply(expr.Equal, forced, tree.Number(unforced)), natural, forced)
	})
	if len(rows) == 0 {
		return nil
	}
	if all.gauge = b.Compile(b.System.Objective, append(b.System.Rows, rows...)); all.gauge == nil {
		return nil
	}
	all.site = slices.Repeat([]int{-1}, len(p.RowLower))
	all.forcing = slices.Clone(all.site)
	for k, v := range variables {
		_, count := all.gauge.FamilyRows(len(p.System.Rows) + k)
		for pass := range count {
			i, ok := derived.Position(all.gauge, v, pass)
			i -= p.Program.Dim()
			if !ok {
				i = -1
			}
			all.site, all.forcing = append(all.site, k), append(all.forcing, i)
		}
	}
	return all
}

// A forcing gives choices to some instances, by their rows in the gauge.
type forcing map[int]float64

// probe returns one of the gauge with some choices imposed.
func (b *branches) probe(f *Form, forced forcing) *probe {
	p := f.newProbe(b.gauge)
	b.impose(p, forced)
	return p
}

func (b *branches) impose(p *probe, forced forcing) {
	p.extra = derived.Extended(nil, b.gauge.Dim()-len(p.X), unforced)
	for j, choice := range forced {
		if i := b.forcing[j]; i >= 0 {
			p.extra[i] = choice
		}
	}
}

// choices returns those of all the instances at the point of f.
func (b *branches) choices(f *Form, forced forcing) forcing {
	all := forcing{}
	for j, u := range b.probe(f, forced).values(f.X) {
		if choice, isForced := forced[j]; isForced {
			all[j] = choice
		} else if b.forcing[j] >= 0 {
			all[j] = b.sites[b.site[j]].choice(u)
		}
	}
	return all
}

// freeze returns the piece on which every instance keeps its choice. Its new rows
// keep some of the switching functions within walls. A tilt, if one is given, takes
// the place of the objective. It returns nil if the piece cannot be compiled.
func (b *branches) freeze(f *Form, choices forcing, walls []target, tilt *slope) *Form {
	builder := derived.NewBuilder(f.ctx, f.Problem.Problem)
	byRow := map[int]target{}
	for _, t := range walls {
		byRow[t.row] = t
	}
	var added []int
	var objective *expr.Node
	rewriteBranches(builder, func(k int, site branch, u *expr.Node) *expr.Node {
		family, ranges := len(f.System.Rows)+k, site.scope.Ranges
		added = append(added, addRows(builder, b.gauge, family, ranges, func(j int) bool { _, ok := byRow[j]; return ok }, u)...)
		if tilt != nil && b.site[tilt.row] == k {
			instance := builder.Only(ranges, [][]int{b.gauge.RowIndices(tilt.row)})
			objective = tree.Apply(expr.Mul, tree.Number(tilt.sign), tree.SumOver(instance, u))
		}
		return lookup(builder, b.gauge, family, ranges, choices)
	})
	if objective != nil { // f stays in it, for the edges of its domain
		domain := tree.Apply(expr.Mul, tree.Number(0), cmp.Or(builder.System.Objective, tree.Number(0)))
		builder.System.Objective = tree.Apply(expr.Add, objective, domain)
	}
	g := f.derive(builder.Problem())
	if g == nil {
		return nil
	}
	for k, j := range added {
		g.RowLower[len(f.RowLower)+k], g.RowUpper[len(f.RowLower)+k] = byRow[j].lower, byRow[j].upper
	}
	return g
}

// A slope is the objective sign·u, for the u of a row of the gauge.
type slope struct {
	row  int
	sign float64
}

// frozen returns f with every branch as it is at its point, and no walls.
func (f *Form) frozen() *Form {
	b := f.branches()
	if b == nil {
		return f
	}
	return cmp.Or(b.freeze(f, b.choices(f, nil), nil, nil), f)
}

// targets returns the intervals that give the choices, in the order of the rows.
func (b *branches) targets(choices forcing) (all []target) {
	for _, j := range slices.Sorted(maps.Keys(choices)) {
		lower, upper := b.sites[b.site[j]].interval(choices[j])
		all = append(all, target{j, lower, upper})
	}
	return all
}

// enter returns a point beside x at which the formulas themselves make the choices, or nil.
func (b *branches) enter(f *Form, x []float64, choices forcing) []float64 {
	p, own := b.probe(f, choices), f.Program.NewEvaluator(f.ctx, 1)
	return p.relax(x, b.targets(choices), func(x []float64) bool {
		u := p.values(x)
		for j, choice := range choices {
			if b.sites[b.site[j]].choice(u[j]) != choice {
				return false
			}
		}
		// The remainder in mod is exact, though the quotient in its u is rounded.
		point := p.point(x)
		return !(math.Abs(own.Value(x)-p.e.Value(point)) > 2*safety*p.e.Rounding(nil, point, nil, 1, nil))
	})
}
