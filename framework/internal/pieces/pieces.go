// Package pieces turns a problem into smooth ones at the places where its formulas
// stop being smooth. Such a place is a site, and has an instance for each pass of
// the loops round it:
//
//   - a branch: a comparison, sign, floor or mod. It is frozen at one value, with
//     its boundary as a constraint (branches.go). A point on a boundary is judged on
//     every piece that meets there (junction.go).
//   - an edge: a function such as sqrt that is defined up to an end of its domain.
//     Its value becomes a bounded variable (edges.go).
//   - a cone: the Euclidean norm of some formulas. It is pinned at its tip (cones.go),
//     where the multipliers must lie in the dual cone (dual.go). Rounding the tips
//     off shows which to pin (rounding.go).
//
// Kinks are lifted in between, by package kinks.
package pieces

import (
	"context"
	"sync"

	"github.com/optd-go/optd/autodiff"
	"github.com/optd-go/optd/framework/internal/derived"
	"github.com/optd-go/optd/framework/internal/kinks"
	"github.com/optd-go/optd/framework/internal/verdict"
	"github.com/optd-go/optd/internal/compute/ieee"
	"github.com/optd-go/optd/internal/compute/vec"
)

// A Problem is one whose sites are found and compiled on first need. It serves one goroutine.
type Problem struct {
	*derived.Problem
	ctx      context.Context
	branches func() *branches
	edges    func() *edges
	cones    func() *cones
	squared  func() squaredCones
}

// New returns p as a Problem. Its structure spares the search for sites that it cannot have.
func New(ctx context.Context, p *derived.Problem, s autodiff.Structure) *Problem {
	q := newProblem(ctx, p)
	if !s.Nonsmooth {
		q.branches = func() *branches { return nil }
	}
	if s.LinearRows {
		q.squared = func() squaredCones { return squaredCones{} }
	}
	if s.LinearRows && s.Quadratic {
		q.edges, q.cones = func() *edges { return nil }, func() *cones { return nil }
	}
	return q
}

func newProblem(ctx context.Context, p *derived.Problem) *Problem {
	q := &Problem{Problem: p, ctx: ctx}
	q.branches, q.edges = sync.OnceValue(q.findBranches), sync.OnceValue(q.findEdges)
	q.cones, q.squared = sync.OnceValue(q.findCones), sync.OnceValue(q.findSquaredCones)
	return q
}

// Context returns the one that ends p's work.
func (p *Problem) Context() context.Context { return p.ctx }

// A Form is a problem with a point in it.
type Form struct {
	*Problem
	X    []float64
	Size []float64 // the magnitude against which each component is judged
	Y    []float64 // a hint at the multipliers, or nil

	kink, edge bool // it was derived for one that X lies on
	tips       []tip
}

// An Examiner classifies the point of a form, taking its problem to be smooth.
type Examiner func(*Form) verdict.Finding

// derive returns the form of a problem derived from f's, with the new variables at
// zero, or nil if p is nil.
func (f *Form) derive(p *derived.Problem) *Form {
	if p == nil {
		return nil
	}
	g, n := *f, p.Program.Dim()
	g.Problem, g.X, g.Size = newProblem(f.ctx, p), derived.Extended(f.X, n, 0), derived.Extended(f.Size, n, 0)
	if f.Y != nil {
		g.Y = derived.Extended(f.Y, p.Program.NumRows(), 0)
	}
	return &g
}

// at returns f with another point.
func (f *Form) at(x []float64) *Form {
	g := *f
	g.X = x
	return &g
}

// lifted returns f with its kinks lifted.
func (f *Form) lifted() *Form {
	lifting := kinks.Lift(f.ctx, f.Problem.Problem, f.X)
	if lifting == nil {
		return f
	}
	g, e := f.derive(lifting.Problem), lifting.Program.NewEvaluator(f.ctx, 1)
	point, onKink := lifting.Point(e, f.X)
	g.X, g.Size, g.kink = point, lifting.Sizes(e, point, f.Size), f.kink || onKink
	return g
}

// InDoubt reports whether a point may lie on an edge or a tip. Derivatives that show a
// solution and can be trusted rule that out.
func InDoubt(found verdict.Finding) bool { return !found.Class.Solved() || found.Rough || found.Kink }

// Judge classifies the point of f if it lies on a site, given what the derivatives
// of f's own formulas showed. It reports false if it has nothing to add to that.
func (f *Form) Judge(found verdict.Finding, examine Examiner) (verdict.Finding, bool) {
	doubtful := InDoubt(found)
	if doubtful {
		f = f.unsquared(tolerance)
	}
	if j := f.junction(); j != nil {
		return j.judge(found, examine)
	}
	// Samples and probes may have met a branch that is not near, and its piece sees further.
	searched := (found.Kink || found.Class == verdict.Stationary) && f.branches() != nil
	if !doubtful && !searched {
		return found, false
	}
	g := f.frozen()
	if !searched && !g.onEdge(edgeTolerance) && !g.onTip(tolerance) {
		return found, false
	}
	there, ok := g.examineSmooth(examine)
	// A pinned cone may be all that makes its form infeasible.
	if !ok || there.Class == verdict.Infeasible || !found.Feasible && !there.Class.Solved() {
		return found, false
	}
	there = f.translate(there, found)
	if there.Edge && there.Class.Solved() && there.Better == nil {
		// One unit in the last place from an edge costs f half its digits.
		if x := g.onto(f.X); x != nil && f.improves(x, false) {
			there.Better, there.Snapped = x, true
		}
	}
	return there, true
}

// translate returns the finding on a derived form as one on f, of which own was found.
func (f *Form) translate(there, own verdict.Finding) verdict.Finding {
	if there.ActiveRows == nil { // nothing is defined there
		own.Class = verdict.Unfinished
		return own
	}
	there.Restrict(len(f.X), len(f.RowLower))
	if f.Lower == nil {
		there.Z, there.AtBound = nil, nil
	}
	there.F, there.Violation, there.Rough = own.F, own.Violation, own.Rough
	if there.Better != nil && !f.improves(there.Better, there.Class.Solved()) {
		there.Better, there.Snapped = nil, false
	}
	if there.Class == verdict.Saddle && there.Better == nil {
		there.Class = verdict.Unfinished
	}
	if there.Class == verdict.Unfinished && there.Better == nil {
		there.Better = own.Better
	}
	return there
}

// improves reports whether f is lower at x than at the form's point or, if a tie is
// enough, no higher.
func (f *Form) improves(x []float64, tie bool) bool {
	e := f.Program.NewEvaluator(f.ctx, 1)
	there, here := e.Value(x), e.Value(f.X)
	return (there < here || tie && there == here) && f.isDefined(x)
}

// isDefined reports whether the objective and the rows are finite at x.
func (p *Problem) isDefined(x []float64) bool {
	e, c := p.Program.NewEvaluator(p.ctx, 1), make([]float64, p.Program.NumRows())
	e.Rows(c, x)
	return ieee.Finite(e.Value(x)) && vec.Finite(c)
}

// isFeasible reports whether x is in the domain, and meets the rows exactly.
func (p *Problem) isFeasible(x []float64) bool {
	c := make([]float64, p.Program.NumRows())
	p.Program.NewEvaluator(p.ctx, 1).Rows(c, x)
	for j, v := range c {
		if v < p.RowLower[j] || v > p.RowUpper[j] {
			return false
		}
	}
	return p.isDefined(x)
}

// examineSmooth is [Form.examineTips] for a form that may also have kinks and edges.
func (f *Form) examineSmooth(examine Examiner) (verdict.Finding, bool) {
	g := f.lifted().inverted(edgeTolerance)
	found, ok := g.examineTips(examine)
	found.Edge = g.edge
	return found, ok
}
